"""Turning a program's nodes into a Qiskit `QuantumCircuit`.

By default, the circuit's instructions are built directly, which is fast. With `reference`, the
standard gates go through qiskit-qasm3-import instead, as an independent check of the direct route.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import groupby
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Delay, Measure, Reset

from qasmgen.errors import ProgramError
from qasmgen.qasm.limits import OWN_PROGRAMS
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, Call, Op, unroll_operations
from qasmgen.qasm.qiskit_gates import qiskit_gate, rust_standard_gate
from qasmgen.qasm.reading.library import INCLUDES
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.sources import Source
from qasmgen.support.units import NANOSECOND


def circuit_from_text(text: str, *, reference: bool = False) -> QuantumCircuit:
    """Read a whole program into a circuit, with its loops, boxes and defined gates unrolled.

    The device's gates stay single instructions, so that a backend with those gates takes the
    circuit as it is. The exceptions are `crot`, which Qiskit lacks, and `rzz` on a device that does
    not list its one-qubit gates.

    Raises:
        ProgramError: If the text is invalid, or if its gates or its timing cannot be evaluated.
    """
    options = ReadOptions(reference=reference, limits=OWN_PROGRAMS)
    program = LoadedProgram.read(Source("program", text), options)
    listing = program.listing
    if skip := listing.skip_reason("physics") or listing.skip_reason("timing"):
        raise ProgramError(skip.reason, skip.line)
    unrolled = ("crot",) if program.device.table.gates else ("crot", "rzz")
    native = [name for name in program.native if name not in unrolled]
    ops = unroll_operations(listing.nodes, native)
    places = {qubit: qubit for qubit in range(listing.qubits)}
    dt = program.header.spec.delay_unit if program.header else None
    return circuit_of_operations(ops, places, bits=listing.bits, dt=dt, reference=reference)


def circuit_of_operations(
    ops: Iterable[Op | Call],
    places: Mapping[int, int],
    *,
    qubits: int = 0,
    bits: int = 0,
    dt: int | None = None,
    reference: bool = False,
) -> QuantumCircuit:
    """Build a circuit, leaving out global phases and measurements whose result is not kept.

    Args:
        ops: The operations. A call becomes Qiskit's gate of that name, and its body is ignored.
        places: The circuit's qubit for each of the program's qubits.
        qubits: The width of the circuit. The default, 0, stands for the length of `places`.
        bits: The number of classical bits.
        dt: If given, delays are in the unit `dt`, which has this many femtoseconds.
        reference: Whether the gates of `stdgates.inc` go through qiskit-qasm3-import.
    """
    circuit = QuantumCircuit(qubits or len(places), bits)

    @cache
    def wires_of(qubits: tuple[int, ...]) -> tuple[Any, ...]:
        return tuple(circuit.qubits[places[qubit]] for qubit in qubits)

    instructions: dict[object, CircuitInstruction] = {}
    imported_names = INCLUDES["stdgates.inc"].values() if reference else ()
    for is_imported, group in groupby(ops, key=lambda op: op.name in imported_names):
        if is_imported:
            circuit.compose(_import_standard_gates(group, places), inplace=True)
            continue
        for node in group:
            op = node.op if isinstance(node, Call) else node
            key = op[1:]  # all but the line
            if key not in instructions:
                if op.name == "gphase" or (op.name == "measure" and op.bit is None):
                    continue
                instructions[key] = _instruction(op, wires_of(op.qubits), circuit, dt)
            circuit._append(instructions[key])
    return circuit


def _instruction(
    op: Op, wires: tuple[Any, ...], circuit: QuantumCircuit, dt: int | None
) -> CircuitInstruction:
    if op.name not in NOT_GATES:
        standard = rust_standard_gate(op.name) if op.modifiers is None else None
        if standard is not None:
            return CircuitInstruction.from_standard(standard, wires, op.angles)
        return CircuitInstruction(qiskit_gate(op.name, op.angles, op.modifiers), wires)
    if op.name == "measure":
        return CircuitInstruction(Measure(), wires, (circuit.clbits[op.bit],))
    if op.name == "delay":
        return CircuitInstruction(_delay(op.length or 0, len(wires), dt), wires)
    return CircuitInstruction(Reset() if op.name == "reset" else Barrier(len(wires)), wires)


def _delay(length: int, width: int, dt: int | None) -> Any:
    """Return a delay on `width` qubits. As in OpenQASM, it starts when the last of them is free."""
    duration, unit = (length // dt, "dt") if dt and not length % dt else (length / NANOSECOND, "ns")
    if width == 1:
        return Delay(duration, unit)
    circuit = QuantumCircuit(width)
    circuit.barrier()
    circuit.delay(duration, unit=unit)
    return circuit.to_instruction(label="delay")


def _import_standard_gates(ops: Iterable[Op | Call], places: Mapping[int, int]) -> QuantumCircuit:
    """Build standard gates with qiskit-qasm3-import.

    It is given a syntax tree of plain gate calls, which avoids every construct in which that
    importer departs from the language.
    """
    from openqasm3 import ast
    from qiskit_qasm3_import import convert

    register = ast.Identifier("q")
    declaration = ast.QubitDeclaration(register, ast.IntegerLiteral(len(places)))
    statements: list[Any] = [ast.Include("stdgates.inc"), declaration]
    for op in ops:
        operands: list[Any] = [
            ast.IndexedIdentifier(register, [[ast.IntegerLiteral(places[qubit])]])
            for qubit in op.qubits
        ]
        angles: list[Any] = [ast.FloatLiteral(angle) for angle in op.angles]
        statements.append(ast.QuantumGate([], ast.Identifier(op.name), angles, operands))
    return convert(ast.Program(statements, "3.0"))
