"""Channels on state vectors: Aer draws one Kraus operator of each."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Qubit
from qiskit_aer.library import SaveProbabilities

from qasmgen.experiments.simulation.channels import Channels, Repeated, qubits_of
from qasmgen.qasm.aer import run


def kraus_circuit(channels: Channels, measured: Sequence[int]) -> QuantumCircuit:
    used = dict.fromkeys([*measured, *qubits_of(channels)])
    circuit = QuantumCircuit(len(used))
    for instruction in _instructions(channels, dict(zip(used, circuit.qubits, strict=True))):
        circuit._append(instruction)
    circuit.append(SaveProbabilities(len(measured)), circuit.qubits[: len(measured)])
    return circuit


def mean_probabilities(circuit: QuantumCircuit, trajectories: int, seed: int) -> np.ndarray:
    return np.asarray(
        run(circuit, "statevector", shots=trajectories, seed_simulator=seed).data()["probabilities"]
    )


def _instructions(channels: Channels, wires: Mapping[int, Qubit]) -> Iterator[CircuitInstruction]:
    for channel in channels:
        if isinstance(channel, Repeated):
            yield from list(_instructions(channel.body, wires)) * channel.times
        else:
            matrix, qubits = channel
            yield CircuitInstruction(
                Instruction("kraus", len(qubits), 0, _kraus(matrix)), [wires[q] for q in qubits]
            )


def _kraus(channel: np.ndarray) -> list[np.ndarray]:
    """The likeliest operator first, since the simulator tries them in turn."""
    size = round(len(channel) ** 0.5)
    choi = channel.reshape((size,) * 4).transpose(1, 3, 0, 2).reshape(channel.shape)
    weights, vectors = np.linalg.eigh(choi)
    likeliest = zip(weights[::-1], vectors.T[::-1], strict=True)
    return [
        weight**0.5 * vector.reshape(size, size) for weight, vector in likeliest if weight > 1e-14
    ]
