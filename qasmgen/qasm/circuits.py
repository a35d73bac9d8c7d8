"""Nodes -> Qiskit circuits, directly or through qiskit-qasm3-import."""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import groupby
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure, Reset

from qasmgen.errors import ProgramError
from qasmgen.qasm.limits import OWN_PROGRAMS
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, Call, Op, unrolled
from qasmgen.qasm.qiskit_gates import native_gate, qiskit_gate
from qasmgen.qasm.reading.library import INCLUDES
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import Source
from qasmgen.support.units import NANOSECOND


def circuit_from_text(text: str, *, reference: bool = False) -> QuantumCircuit:
    """The whole program, with its loops, boxes and own gates unrolled. Only a resonator's `r` and `move` stay whole."""
    program = LoadedProgram.read(
        Source("program", text), ReadOptions(reference=reference, limits=OWN_PROGRAMS)
    )
    listing, whole = program.listing, program.native if program.device.table.is_resonator else ()
    if doubt := listing.doubt("physics") or listing.doubt("timing"):
        raise ProgramError(doubt.reason, doubt.line)
    places = {qubit: qubit for qubit in range(listing.qubits)}
    return circuit_of(
        unrolled(listing.nodes, whole), places, bits=listing.bits, reference=reference
    )


def circuit_of(
    ops: Iterable[Op | Call],
    places: Mapping[int, int],
    *,
    qubits: int = 0,
    bits: int = 0,
    reference: bool = False,
) -> QuantumCircuit:
    """`places` gives the circuit's qubit for each of the program's. A call becomes the gate of its name."""
    circuit = QuantumCircuit(qubits or len(places), bits)
    wires = cache(lambda qubits: tuple(circuit.qubits[places[qubit]] for qubit in qubits))
    made: dict[object, CircuitInstruction] = {}
    standard = INCLUDES["stdgates.inc"].values() if reference else ()
    for imported, group in groupby(ops, key=lambda op: op.name in standard):
        if imported:
            circuit.compose(_imported(group, places), inplace=True)
            continue
        for op in (each.op if isinstance(each, Call) else each for each in group):
            if (key := op[1:]) not in made:
                if op.name == "gphase" or (op.name == "measure" and op.bit is None):
                    continue
                made[key] = _instruction(op, wires(op.qubits), circuit)
            circuit._append(made[key])
    return circuit


def _instruction(op: Op, wires: tuple[Any, ...], circuit: QuantumCircuit) -> CircuitInstruction:
    if op.name not in NOT_GATES:
        if op.modifiers is None and (standard := native_gate(op.name)) is not None:
            return CircuitInstruction.from_standard(standard, wires, op.angles)
        return CircuitInstruction(qiskit_gate(op.name, op.angles, op.modifiers), wires)
    if op.name == "measure":
        return CircuitInstruction(Measure(), wires, (circuit.clbits[op.bit],))
    if op.name == "delay" and len(wires) == 1:
        return CircuitInstruction(Delay((op.length or 0) / NANOSECOND, "ns"), wires)
    if op.name == "delay":  # it starts when the last of its qubits is free
        waiting = QuantumCircuit(len(wires))
        waiting.barrier()
        waiting.delay((op.length or 0) / NANOSECOND, unit="ns")
        return CircuitInstruction(waiting.to_instruction(label="delay"), wires)
    return CircuitInstruction(Reset() if op.name == "reset" else Barrier(len(wires)), wires)


def _imported(ops: Iterable[Op | Call], places: Mapping[int, int]) -> QuantumCircuit:
    """Standard gates through the reference importer, as a syntax tree that holds none of its traps."""
    from openqasm3 import ast
    from qiskit_qasm3_import import convert

    register = ast.Identifier("q")
    declaration = ast.QubitDeclaration(register, ast.IntegerLiteral(len(places)))
    statements: list[Any] = [ast.Include("stdgates.inc"), declaration]
    for op in ops:
        operands: list[Any] = [
            ast.IndexedIdentifier(register, [[ast.IntegerLiteral(places[q])]]) for q in op.qubits
        ]
        angles: list[Any] = [ast.FloatLiteral(angle) for angle in op.angles]
        statements.append(ast.QuantumGate([], ast.Identifier(op.name), angles, operands))
    return convert(ast.Program(statements, "3.0"))
