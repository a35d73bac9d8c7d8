"""Blocks -> Qiskit's `u` and `cx`, with their phase."""

import cmath
import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit

from qasmgen.compiler.entanglers import Linker, gate_count
from qasmgen.ir.circuit import Block, Circuit, Segment, interactions
from qasmgen.ir.rotations import IDENTITY, Rotation, matrices, then
from qasmgen.pauli import kron
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.spec import Spec

_CX = np.eye(4)[[0, 1, 3, 2]]
_NEGLIGIBLE = 1e-14  # what rounding leaves of an identity


def qiskit_circuit(circuit: Circuit, places: Sequence[int], spec: Spec) -> QuantumCircuit:
    """`places` has the qubit of each position. Loops are written out."""
    assert circuit.start == circuit.end == tuple(range(len(places)))
    gates = sum(
        segment.repeat * gate_count(segment.blocks, spec.device) for segment in circuit.segments
    )
    spec.limits.require("gates", gates, "two-qubit gates", "evolution")
    whole = QuantumCircuit(len(places), global_phase=circuit.phase)
    for segment in circuit.segments:
        one_pass = _one_pass(segment, len(places), spec.device)
        for _ in range(segment.repeat):
            whole.compose(one_pass, places, inplace=True, copy=False)
    return whole


def _one_pass(segment: Segment, qubits: int, table: DeviceTable) -> QuantumCircuit:
    result, linker = QuantumCircuit(qubits), Linker(table)
    lost = cache(lambda angles: _lost_phase(angles, table))
    phase = sum(lost(block.angles) for block in segment.blocks)
    for link in linker.links(segment.blocks):
        phase += _turn(result, link.hub, link.on_hub) + _turn(result, link.leaf, link.on_leaf)
        result.cx(link.hub, link.leaf)
    for qubit in range(qubits):
        phase += _turn(
            result, qubit, then(linker.pending[qubit], segment.closing.get(qubit, IDENTITY))
        )
    result.global_phase = phase
    return result


def _lost_phase(angles: tuple[float, float, float], table: DeviceTable) -> float:
    """That of a block's interaction, over that of its CX gates and rotations."""
    linker, made = Linker(table), np.eye(4)
    for link in linker.links([Block(1, IDENTITY, IDENTITY, *angles)]):
        made = _CX @ kron(*matrices(np.array([link.on_hub, link.on_leaf]))) @ made
    made = kron(*matrices(np.array([linker.pending[0], linker.pending[1]]))) @ made
    return float(np.angle(np.vdot(made, interactions(np.array(angles)))))


def _turn(circuit: QuantumCircuit, qubit: int, rotation: Rotation) -> float:
    """Returns the rotation's phase over that of `u`, whose first entry is real."""
    first, second = map(cmath.phase, rotation)
    if abs(rotation[1]) + abs(rotation[0].imag) > _NEGLIGIBLE:
        circuit.u(
            2 * math.atan2(abs(rotation[1]), abs(rotation[0])),
            second - first,
            -second - first,
            qubit,
        )
    return first
