"""Converting a circuit of blocks to Qiskit's `u` and `cx` gates, without losing its global phase.

The compiler's `BlockDecomposer` splits each block into CX gates and rotations, but only up to a
phase. A `u` gate likewise equals a rotation only up to a phase. Both phases are worked out here,
and added to the Qiskit circuit's `global_phase`.
"""

import cmath
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit

from qasmgen.compiler.entanglers import BlockDecomposer, count_entanglers
from qasmgen.ir.circuit import Block, Circuit, Segment, interaction_matrices
from qasmgen.ir.rotations import IDENTITY, Rotation, compose, matrices
from qasmgen.pauli import kron
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.spec import Spec

_CX = np.eye(4)[[0, 1, 3, 2]]
_IDENTITY_TOLERANCE = 1e-14  # a rotation this close to ±1 differs from it only by rounding


def to_qiskit_circuit(circuit: Circuit, qubits: Sequence[int], spec: Spec) -> QuantumCircuit:
    """Convert a circuit that leaves each site on its own position, and unroll its loops.

    Args:
        qubits: The Qiskit qubit for each position of the star.

    Raises:
        SpecError: The unrolled circuit would exceed the spec's limit on gates.
    """
    assert circuit.start == circuit.end == tuple(range(len(qubits)))
    gates = sum(
        segment.repeat * count_entanglers(segment.blocks, spec.device)
        for segment in circuit.segments
    )
    spec.limits.require("gates", gates, "two-qubit gates", "evolution")
    result = QuantumCircuit(len(qubits), global_phase=circuit.phase)
    for segment in circuit.segments:
        one_pass = _convert_one_pass(segment, len(qubits), spec.device)
        for _ in range(segment.repeat):
            result.compose(one_pass, qubits, inplace=True, copy=False)
    return result


def _convert_one_pass(segment: Segment, width: int, device: DeviceTable) -> QuantumCircuit:
    result = QuantumCircuit(width)
    linker = BlockDecomposer(device)
    lost_phase = cache(lambda angles: _phase_lost_in_linking(angles, device))
    phase = sum(lost_phase(block.angles) for block in segment.blocks)
    for link in linker.decompose_blocks(segment.blocks):
        hub_phase = _append_rotation(result, link.hub, link.on_hub)
        leaf_phase = _append_rotation(result, link.leaf, link.on_leaf)
        phase += hub_phase + leaf_phase
        result.cx(link.hub, link.leaf)
    for qubit in range(width):
        last_rotation = compose(linker.pending[qubit], segment.closing.get(qubit, IDENTITY))
        phase += _append_rotation(result, qubit, last_rotation)
    result.global_phase = phase
    return result


def _phase_lost_in_linking(angles: tuple[float, float, float], device: DeviceTable) -> float:
    """Return the phase that a block's CX gates and rotations need to equal its interaction."""
    linker = BlockDecomposer(device)
    product = np.eye(4)
    for link in linker.decompose_blocks([Block(1, IDENTITY, IDENTITY, *angles)]):
        product = _CX @ kron(*matrices(np.array([link.on_hub, link.on_leaf]))) @ product
    product = kron(*matrices(np.array([linker.pending[0], linker.pending[1]]))) @ product
    return float(np.angle(np.vdot(product, interaction_matrices(np.array(angles)))))


def _append_rotation(circuit: QuantumCircuit, qubit: int, rotation: Rotation) -> float:
    """Append a rotation as a `u` gate, and return the phase that the gate needs to equal it.

    The first entry of a `u` gate is real, so that phase is the phase of the rotation's first entry.
    """
    a, b = rotation
    phase_a, phase_b = cmath.phase(a), cmath.phase(b)
    if abs(b) + abs(a.imag) > _IDENTITY_TOLERANCE:
        theta = 2 * math.atan2(abs(b), abs(a))
        circuit.u(theta, phase_b - phase_a, -phase_b - phase_a, qubit)
    return phase_a
