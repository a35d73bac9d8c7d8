"""The probability of each outcome of a program, simulated from its text with or without noise.

Bit j of an outcome's index is the program's bit c[j].

A noisy simulation can be random in two ways: it draws the qubits' detunings if the device has a
T2*, and it samples trajectories if there are too many qubits for a density matrix. The runs are
then grouped into batches, whose spread shows the statistical error.
"""

import math
from itertools import cycle
from statistics import NormalDist

import numpy as np

from qasmgen.device.device import Device
from qasmgen.errors import ProgramError
from qasmgen.experiments.outcomes import Outcomes
from qasmgen.experiments.simulation.channels import NoisyProgram
from qasmgen.experiments.simulation.density import density_probabilities
from qasmgen.experiments.simulation.trajectories import kraus_circuit, mean_probabilities
from qasmgen.qasm.limits import OWN_PROGRAMS, ReadLimits
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.measurements import split_measurements, without_opening_resets
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.register import Register
from qasmgen.qasm.sources import Source

_MAX_DENSITY_QUBITS = 9
_DEFAULT_TRAJECTORIES = 200
_BATCHES = 20
_MAX_DETUNING_DRAWS = 160
_DETUNING_WORK = 2e9  # the budget for draws × operations × entries of a state
_MIN_CHARGED_ENTRIES = 4**6  # a smaller state counts as this large in that budget


def import_program(
    text: str, file: str = "program", limits: ReadLimits = OWN_PROGRAMS
) -> LoadedProgram:
    """Read a program that qasmgen wrote.

    Args:
        text: The OpenQASM.
        file: The name by which an error calls the program.
        limits: The default trusts the header. Give the user's limits for a text from a file.
    """
    try:
        return LoadedProgram.read(Source(file, text), ReadOptions(limits=limits))
    except ProgramError as error:
        raise type(error)(error.message, error.line, file) from None


def ideal_outcomes(program: LoadedProgram) -> Outcomes:
    """Return the exact probabilities without noise, for a program that measures all its sites."""
    nodes, _ = without_opening_resets(program.without_resonator(program.untimed))
    gates, measurements = split_measurements(nodes)
    qubits = [qubit for _, (qubit, _) in sorted(measurements.items()) if qubit is not None]
    probabilities = np.abs(Register(qubits).state(gates)) ** 2
    return Outcomes(probabilities[None])


def noisy_outcomes(
    program: LoadedProgram, *, trajectories: int | None = None, seed: int = 0
) -> Outcomes:
    """Return the probabilities under the noise of the program's device, readout errors included.

    Args:
        program: The program and its device.
        trajectories: How many trajectories to sample, at least. If None, a density matrix is used
            on up to 9 qubits, and 200 trajectories on more.
        seed: The seed for the detunings and the trajectories.
    """
    noisy = NoisyProgram(program)
    random = np.random.default_rng(seed)
    qubit_count = _count_active_qubits(program)
    uses_density = trajectories is None and qubit_count <= _MAX_DENSITY_QUBITS
    runs = _count_runs(noisy, qubit_count, uses_density)
    detunings = _draw_detunings(noisy.detuning_spreads, runs, random)

    channel_lists = map(noisy.channels, detunings)  # `bit_holders` is known once one is made
    if uses_density:
        results = [density_probabilities(each, noisy.bit_holders) for each in channel_lists]
    else:
        # Without detunings there is only one circuit, which every run uses with its own seed.
        circuits = cycle(kraus_circuit(each, noisy.bit_holders) for each in channel_lists)
        per_run = math.ceil((trajectories or _DEFAULT_TRAJECTORIES) / runs)
        run_seeds = random.integers(2**31, size=runs).tolist()
        results = [mean_probabilities(next(circuits), per_run, each) for each in run_seeds]

    batches = np.array(results).reshape(-1, min(runs, _BATCHES), len(results[0])).mean(axis=0)
    for bit, record in noisy.bit_records.items():
        batches = _apply_readout_error(batches, bit, record.measured, program.device)
    return Outcomes(batches)


def _count_active_qubits(program: LoadedProgram) -> int:
    active = (op for op, _ in program.operation_counts if op.name not in ("delay", "barrier"))
    return len({qubit for op in active for qubit in op.qubits})


def _count_runs(noisy: NoisyProgram, qubit_count: int, uses_density: bool) -> int:
    """Return how many simulations to run: one if nothing is random, and else whole batches."""
    if not noisy.detuning_spreads:
        return 1 if uses_density else _BATCHES
    entries = 4**qubit_count if uses_density else 2**qubit_count
    affordable = _DETUNING_WORK / (noisy.operation_count * max(entries, _MIN_CHARGED_ENTRIES))
    runs_per_batch = int(min(affordable, _MAX_DETUNING_DRAWS) // _BATCHES)
    return _BATCHES * max(1, runs_per_batch)


def _draw_detunings(
    spreads: dict[int, float], draws: int, random: np.random.Generator
) -> list[dict[int, float]]:
    """Draw each qubit's detuning several times, or return one empty draw if no qubit has any.

    The draws form a Latin hypercube: each qubit gets every quantile of its Gaussian once.
    """
    if not spreads:
        return [{}]
    quantiles = [NormalDist().inv_cdf((rank + 0.5) / draws) for rank in range(draws)]
    by_qubit = {qubit: spread * random.permutation(quantiles) for qubit, spread in spreads.items()}
    return [{qubit: values[draw] for qubit, values in by_qubit.items()} for draw in range(draws)]


def _apply_readout_error(batches: np.ndarray, bit: int, qubit: int, device: Device) -> np.ndarray:
    """Return each batch's probabilities after one bit has suffered a qubit's readout errors."""
    zero_read_as_one = device.error_rate("readout_0", (qubit,))
    one_read_as_zero = device.error_rate("readout_1", (qubit,))
    confusion = np.array(
        [[1 - zero_read_as_one, one_read_as_zero], [zero_read_as_one, 1 - one_read_as_zero]]
    )
    return (confusion @ batches.reshape(-1, 2, 2**bit)).reshape(batches.shape)
