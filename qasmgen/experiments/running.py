"""The probabilities of a program's outcomes, from its text. Bit j of an outcome's index is c[j]."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit_aer.library import SaveProbabilities

from qasmgen.experiments.channels import NoisyProgram
from qasmgen.verifier.aer import run
from qasmgen.verifier.checks.measurements import split_measurements, without_opening_resets
from qasmgen.verifier.loaded import LoadedProgram, Source
from qasmgen.verifier.reading.reader import ReadOptions
from qasmgen.verifier.register import Register

DENSITY_QUBITS = 9
TRAJECTORIES = 200
_BATCHES = 20


@dataclass(frozen=True)
class Outcomes:
    """A distribution of outcomes, and what limits its precision."""

    batches: np.ndarray
    """[batch, outcome]. There are several batches if they are averages over trajectories."""
    shots: int | None = None

    def sampled(self, shots: int | None, random: np.random.Generator) -> Self:
        if shots is None:
            return self
        weights = self.batches.clip(0) / self.batches.clip(0).sum(axis=1, keepdims=True)
        if len(weights) == 1:
            return type(self)(random.multinomial(shots, weights) / shots, shots)
        mean = weights.mean(axis=0)  # the batches keep their spread around the sampled mean
        return type(self)(weights - mean + random.multinomial(shots, mean) / shots, shots)

    def probability(self, members: np.ndarray) -> tuple[float, float | None]:
        """The probability of a set of outcomes, and its standard error if it has one."""
        values = self.batches[:, members].sum(axis=1)
        mean = float(np.clip(values.mean(), 0, 1))
        variance = values.var(ddof=1) / len(values) if len(values) > 1 else 0.0
        if self.shots:
            shrunk = (mean * self.shots + 0.5) / (self.shots + 1)  # so that 0 of 100 still has an error bar
            variance += shrunk * (1 - shrunk) / self.shots
        return mean, float(variance**0.5) if self.shots or len(values) > 1 else None

    def bit(self, index: int) -> tuple[float, float | None]:
        """The probability that one bit is 1."""
        return self.probability(np.arange(self.batches.shape[1]) >> index & 1 == 1)

    def all_zeros(self) -> tuple[float, float | None]:
        return self.probability(np.array([0]))


def import_program(text: str) -> LoadedProgram:
    return LoadedProgram.read(Source("program", text), ReadOptions())


def ideal_outcomes(program: LoadedProgram) -> Outcomes:
    gates, readings = split_measurements(without_opening_resets(program.untimed)[0])
    qubits = [qubit for _, (qubit, _) in sorted(readings.items()) if qubit is not None]
    return Outcomes(np.abs(Register(qubits).state(gates))[None] ** 2)


def noisy_outcomes(program: LoadedProgram, *, trajectories: int | None = None, seed: int = 0) -> Outcomes:
    """By density matrix where the register is small, unless `trajectories` are asked for."""
    noisy = NoisyProgram(program)
    records = [record for _, (record, _) in sorted(noisy.records.items())]
    used = dict.fromkeys([*records, *(qubit for _, qubits in noisy.channels for qubit in qubits)])
    circuit = QuantumCircuit(len(used))
    wires = dict(zip(used, circuit.qubits, strict=True))
    whole = trajectories is None and len(used) <= DENSITY_QUBITS
    for matrix, qubits in noisy.channels:
        name, parts = ("superop", [matrix]) if whole else ("kraus", _kraus(matrix))
        circuit._append(Instruction(name, len(qubits), 0, parts), [wires[qubit] for qubit in qubits], [])
    circuit.append(SaveProbabilities(len(records)), circuit.qubits[: len(records)])
    if whole:
        results = [run(circuit, "density_matrix")]
    else:
        each = -(-(trajectories or TRAJECTORIES) // _BATCHES)
        seeds = np.random.default_rng(seed).integers(2**31, size=_BATCHES).tolist()
        results = [run(circuit, "statevector", shots=each, seed_simulator=batch_seed) for batch_seed in seeds]
    batches = np.array([result.data()["probabilities"] for result in results])
    for bit, (_, qubit) in noisy.records.items():
        rate, halves = program.device.error_rate("readout", (qubit,)), batches.reshape(-1, 2, 2**bit)
        batches = ((1 - rate) * halves + rate * halves[:, ::-1]).reshape(batches.shape)
    return Outcomes(batches)


def _kraus(channel: np.ndarray) -> list[np.ndarray]:
    """The likeliest operator first, since the simulator tries them in turn."""
    size = round(len(channel) ** 0.5)
    choi = channel.reshape((size,) * 4).transpose(1, 3, 0, 2).reshape(channel.shape)
    weights, vectors = np.linalg.eigh(choi)
    return [
        weight**0.5 * vector.reshape(size, size)
        for weight, vector in zip(weights[::-1], vectors.T[::-1], strict=True)
        if weight > 1e-14
    ]
