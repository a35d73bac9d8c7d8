"""Applying channels to state vectors, for more qubits than a density matrix allows.

Each channel is handed to Aer as a list of Kraus operators. In one *trajectory*, Aer draws one
operator of each channel at random, so the state stays a vector. The mean of the outcome
probabilities over many trajectories approaches those of the density matrix.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Qubit
from qiskit_aer.library import SaveProbabilities

from qasmgen.experiments.simulation.channels import ChannelLoop, Channels, qubits_of_channels
from qasmgen.qasm.aer import run_on_aer

_NEGLIGIBLE_WEIGHT = 1e-14


def kraus_circuit(channels: Channels, measured: Sequence[int]) -> QuantumCircuit:
    """Return a circuit that applies the channels, and saves the measured qubits' probabilities."""
    qubits = dict.fromkeys([*measured, *qubits_of_channels(channels)])
    circuit = QuantumCircuit(len(qubits))
    wires = dict(zip(qubits, circuit.qubits, strict=True))
    for instruction in _kraus_instructions(channels, wires):
        circuit._append(instruction)
    circuit.append(SaveProbabilities(len(measured)), circuit.qubits[: len(measured)])
    return circuit


def mean_probabilities(circuit: QuantumCircuit, trajectories: int, seed: int) -> np.ndarray:
    """Run a `kraus_circuit`, and return each outcome's probability averaged over trajectories."""
    result = run_on_aer(circuit, "statevector", shots=trajectories, seed_simulator=seed)
    return np.asarray(result.data()["probabilities"])


def _kraus_instructions(
    channels: Channels, wires: Mapping[int, Qubit]
) -> Iterator[CircuitInstruction]:
    for item in channels:
        if isinstance(item, ChannelLoop):
            yield from list(_kraus_instructions(item.body, wires)) * item.times
        else:
            superoperator, qubits = item
            kraus = Instruction("kraus", len(qubits), 0, _kraus_operators(superoperator))
            yield CircuitInstruction(kraus, [wires[qubit] for qubit in qubits])


def _kraus_operators(superoperator: np.ndarray) -> list[np.ndarray]:
    """Return a channel's Kraus operators, which are the scaled eigenvectors of its Choi matrix.

    The likeliest operator comes first, since Aer tries them in turn.
    """
    dimension = round(len(superoperator) ** 0.5)
    choi = superoperator.reshape((dimension,) * 4).transpose(1, 3, 0, 2)
    weights, vectors = np.linalg.eigh(choi.reshape(superoperator.shape))
    return [
        weight**0.5 * vector.reshape(dimension, dimension)
        for weight, vector in zip(weights[::-1], vectors.T[::-1], strict=True)
        if weight > _NEGLIGIBLE_WEIGHT
    ]
