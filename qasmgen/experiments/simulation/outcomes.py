"""The probabilities of a program's outcomes, from its text. Bit j of an outcome's index is c[j]."""

from itertools import cycle
from statistics import NormalDist

import numpy as np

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

DENSITY_QUBITS = 9
TRAJECTORIES = 200
_BATCHES = 20
_MOST_DETUNINGS, _DETUNING_EFFORT = (
    160,
    2e9,
)  # draws of the detunings; and draws × operations × entries of a state


def import_program(
    text: str, file: str = "program", limits: ReadLimits = OWN_PROGRAMS
) -> LoadedProgram:
    """Read one of our programs. For one that comes from a file, give the `limits` that it is held to."""
    try:
        return LoadedProgram.read(Source(file, text), ReadOptions(limits=limits))
    except ProgramError as error:
        raise type(error)(error.message, error.line, file) from None


def ideal_outcomes(program: LoadedProgram) -> Outcomes:
    gates, measurements = split_measurements(
        without_opening_resets(program.on_qubits(program.untimed))[0]
    )
    qubits = [qubit for _, (qubit, _) in sorted(measurements.items()) if qubit is not None]
    return Outcomes(np.abs(Register(qubits).state(gates))[None] ** 2)


def noisy_outcomes(
    program: LoadedProgram, *, trajectories: int | None = None, seed: int = 0
) -> Outcomes:
    """By density matrix where the register is small, unless `trajectories` are asked for."""
    noisy, random = NoisyProgram(program), np.random.default_rng(seed)
    qubits = len(
        {
            qubit
            for op, _ in program.uses
            if op.name not in ("delay", "barrier")
            for qubit in op.qubits
        }
    )
    whole = trajectories is None and qubits <= DENSITY_QUBITS
    draws = 1 if whole else _BATCHES
    if noisy.widths:
        affordable = _DETUNING_EFFORT / (noisy.size * max(4**qubits if whole else 2**qubits, 4**6))
        draws = _BATCHES * max(1, int(min(affordable, _MOST_DETUNINGS) // _BATCHES))
    each = -(-(trajectories or TRAJECTORIES) // draws)
    shots = (noisy.channels(detunings) for detunings in _detunings(noisy.widths, draws, random))
    if whole:
        found = np.array([density_probabilities(channels, noisy.holders) for channels in shots])
    else:
        circuits = cycle(kraus_circuit(channels, noisy.holders) for channels in shots)
        seeds = random.integers(2**31, size=draws).tolist()
        found = np.array(
            [mean_probabilities(next(circuits), each, batch_seed) for batch_seed in seeds]
        )
    batches = found.reshape(-1, min(draws, _BATCHES), found.shape[1]).mean(axis=0)
    for bit, (_, qubit) in noisy.records.items():
        zero, one = (
            program.device.error_rate(kind, (qubit,)) for kind in ("readout_0", "readout_1")
        )
        batches = (
            np.array([[1 - zero, one], [zero, 1 - one]]) @ batches.reshape(-1, 2, 2**bit)
        ).reshape(batches.shape)
    return Outcomes(batches)


def _detunings(
    widths: dict[int, float], draws: int, random: np.random.Generator
) -> list[dict[int, float]]:
    """A Latin hypercube: each qubit gets every quantile of its Gaussian once."""
    quantiles = [NormalDist().inv_cdf((rank + 0.5) / draws) for rank in range(draws)]
    columns = {qubit: width * random.permutation(quantiles) for qubit, width in widths.items()}
    return [
        {qubit: column[draw] for qubit, column in columns.items()}
        for draw in range(draws if widths else 1)
    ]
