"""Nodes -> Qiskit circuits, directly or through qiskit-qasm3-import."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, lru_cache
from itertools import groupby
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Gate, Measure, Reset
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from qasmgen.errors import ProgramError
from qasmgen.units import NANOSECOND
from qasmgen.verifier.nodes import NOT_GATES, Call, Modifiers, Op, unrolled
from qasmgen.verifier.reading.library import INCLUDES, standard_gates
from qasmgen.verifier.reading.reader import ReadOptions, read_program


def circuit_from_text(text: str, *, reference: bool = False) -> QuantumCircuit:
    """The whole program, with its loops, boxes and own gates unrolled."""
    listing = read_program(text, ReadOptions(reference=reference))
    if doubt := listing.doubt("physics") or listing.doubt("timing"):
        raise ProgramError(doubt.reason, doubt.line)
    places = {qubit: qubit for qubit in range(listing.qubits)}
    return circuit_of(unrolled(listing.nodes), places, bits=listing.bits, reference=reference)


def circuit_of(
    ops: Iterable[Op | Call], places: Mapping[int, int], *, bits: int = 0, reference: bool = False
) -> QuantumCircuit:
    """`places` gives the circuit's qubit for each of the program's."""
    circuit = QuantumCircuit(len(places), bits)
    wires = cache(lambda qubits: tuple(circuit.qubits[places[qubit]] for qubit in qubits))
    made: dict[object, CircuitInstruction] = {}
    standard = INCLUDES["stdgates.inc"].values() if reference else ()
    for imported, group in groupby(ops, key=lambda op: op.name in standard):
        if imported:
            circuit.compose(_imported(group, places), inplace=True)
            continue
        for op in group:
            assert isinstance(op, Op)
            if (key := op[1:]) not in made:
                if op.name == "gphase" or (op.name == "measure" and op.params[0] is None):
                    continue
                made[key] = _instruction(op, wires(op.qubits), circuit)
            circuit._append(made[key])
    return circuit


@lru_cache(maxsize=2**16)
def matrix_of(name: str, params: tuple[float, ...], modifiers: Modifiers | None) -> np.ndarray:
    """A gate's matrix according to Qiskit; its first qubit is the lowest bit."""
    if modifiers is None and (standard := _rust_gate(name)) is not None:
        return CircuitInstruction.from_standard(standard, (), params).matrix
    gate = _gate(name, params, modifiers)
    return gate.to_matrix() if modifiers is None else Operator(gate).data


def cx_equivalent(op: Op) -> int:
    """The CX gates in Qiskit's textbook decomposition."""
    if len(op.qubits) == 1:
        return 0
    return 1 if op.name in ("cx", "cz", "crot") else _decomposed_cx(op.name, len(op.params), op.modifiers)


@cache
def _decomposed_cx(name: str, parameters: int, modifiers: Modifiers | None) -> int:
    gate = _gate(name, tuple(0.3 + 0.2 * index for index in range(parameters)), modifiers)
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    plain = transpile(circuit, basis_gates=["cx", "u"], optimization_level=0, qubits_initially_zero=False)
    return plain.count_ops().get("cx", 0)


def _rust_gate(name: str) -> Any:
    """Qiskit's native form of a standard gate, which spares making a Python object; None if it has none."""
    return getattr(standard_gates()[name], "_standard_gate", None)


def _gate(name: str, params: Sequence[float], modifiers: Modifiers | None) -> Gate:
    if modifiers is None:
        return standard_gates()[name].base_class(*params)
    gate = _gate(modifiers.gate, params, None)
    for power in modifiers.powers:
        gate = gate.inverse() if power == -1 else UnitaryGate(Operator(gate).power(power))
    state = sum(control << index for index, control in enumerate(modifiers.controls))
    return gate.control(len(modifiers.controls), ctrl_state=state, annotated=False) if modifiers.controls else gate


def _instruction(op: Op, wires: tuple[Any, ...], circuit: QuantumCircuit) -> CircuitInstruction:
    if op.name not in NOT_GATES:
        if op.modifiers is None and (standard := _rust_gate(op.name)) is not None:
            return CircuitInstruction.from_standard(standard, wires, op.params)
        return CircuitInstruction(_gate(op.name, op.params, op.modifiers), wires)
    if op.name == "measure":
        return CircuitInstruction(Measure(), wires, (circuit.clbits[op.params[0]],))
    if op.name == "delay" and len(wires) == 1:
        return CircuitInstruction(Delay(op.params[0] / NANOSECOND, "ns"), wires)
    if op.name == "delay":  # it starts when the last of its qubits is free
        waiting = QuantumCircuit(len(wires))
        waiting.barrier()
        waiting.delay(op.params[0] / NANOSECOND, unit="ns")
        return CircuitInstruction(waiting.to_instruction(label="delay"), wires)
    return CircuitInstruction(Reset() if op.name == "reset" else Barrier(len(wires)), wires)


def _imported(ops: Iterable[Op | Call], places: Mapping[int, int]) -> QuantumCircuit:
    """Standard gates through the reference importer, as a syntax tree that holds none of its traps."""
    from openqasm3 import ast
    from qiskit_qasm3_import import convert

    register = ast.Identifier("q")
    statements: list[Any] = [
        ast.Include("stdgates.inc"),
        ast.QubitDeclaration(register, ast.IntegerLiteral(len(places))),
    ]
    for op in ops:
        operands: list[Any] = [ast.IndexedIdentifier(register, [[ast.IntegerLiteral(places[q])]]) for q in op.qubits]
        angles: list[Any] = [ast.FloatLiteral(angle) for angle in op.params]
        statements.append(ast.QuantumGate([], ast.Identifier(op.name), angles, operands))
    return convert(ast.Program(statements, "3.0"))
