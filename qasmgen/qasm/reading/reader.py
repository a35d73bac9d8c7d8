"""The reader's entry point, which runs through a program's statements and follows its includes."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from openqasm3 import ast

from qasmgen.errors import InputError, ProgramError
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.nodes import Annotation, Box, Listing, Node
from qasmgen.qasm.reading.classical import ClassicalStatements
from qasmgen.qasm.reading.context import ALL_CHECKS, Context, Variable
from qasmgen.qasm.reading.control_flow import ControlFlow, Jump
from qasmgen.qasm.reading.expressions import Evaluator
from qasmgen.qasm.reading.fast_path import (
    PlainRun,
    PlainStatement,
    Skeleton,
    build_skeleton,
    strip_comments,
)
from qasmgen.qasm.reading.library import INCLUDE_VERSIONS, INCLUDES, USUAL_INCLUDES
from qasmgen.qasm.reading.parser import as_version_3, parse_skeleton, version_of
from qasmgen.qasm.reading.quantum import Modifier, QuantumStatements
from qasmgen.qasm.reading.values import Unknown, duration_literal
from qasmgen.support.files import read_text

_PRAGMA_ON_QUBITS = re.compile(r"\s*braket\s+(unitary|noise)\b")
_JUMP_KEYWORDS = {
    ast.BreakStatement: "break",
    ast.ContinueStatement: "continue",
    ast.EndStatement: "end",
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The user's choices on how programs are read."""

    limits: ReadLimits = field(default_factory=ReadLimits)
    reference: bool = False
    """Send every line through the reference parser, and every gate through Qiskit's importer."""


def read_program(
    text: str,
    options: ReadOptions,
    *,
    dt: int | None = None,
    folder: Path | None = None,
    min_qubits: int = 0,
    device_gates: Collection[str] = (),
) -> Listing:
    """Read OpenQASM 2 or 3 into nodes.

    Args:
        text: The whole program.
        options: The limits, and whether to avoid the fast path.
        dt: The unit `dt` in femtoseconds. If None, durations in that unit are unknown.
        folder: The only folder in which includes are followed. If None, none is.
        min_qubits: The least number of qubits of a program that uses physical ones. The text cannot
            show this, since it never names a qubit that stays idle.
        device_gates: The device's gates. An `opaque` gate with such a name is the device's gate.

    Raises:
        ProgramError: If the text is invalid or exceeds a limit.
    """
    text = strip_comments(text)
    context = Context(options.limits, dt, version_of(text), text.count("\n"), min_qubits)
    reader = _Reader(context, options, folder, device_gates)
    try:
        reader.read(text)
    except Jump:  # an `end` statement
        pass
    except ProgramError as error:
        # A construct that could not be followed, such as `while`, may be the true cause.
        for skip in context.skip_reasons:
            if skip.reason.startswith("`"):
                message = f"{error.message} (besides, on line {skip.line}, {skip.reason})"
                raise type(error)(message, error.line) from None
        raise
    except RecursionError:
        raise context.error("this statement nests too deeply to read; simplify it") from None

    declares_qubits = context.uses_physical_qubits is False
    qubits = context.qubits if declares_qubits else max(context.qubits, min_qubits)
    if context.first_global_width not in (None, qubits) and min_qubits != qubits:
        # A barrier or delay without operands also covers the qubits that appeared after it.
        return read_program(
            text, options, dt=dt, folder=folder, min_qubits=qubits, device_gates=device_gates
        )
    return Listing(
        nodes=context.nodes,
        qubits=qubits,
        bits=context.bits,
        version=context.version,
        has_include=reader.quantum.has_include,
        declares_qubits=declares_qubits,
        skip_reasons=list(context.skip_reasons),
        defined_gates=reader.quantum.defined_gates,
        bit_registers=context.bit_registers,
    )


class _Reader:
    """Hands each statement to the part of the reader that runs it, and keeps track of its line."""

    def __init__(
        self,
        context: Context,
        options: ReadOptions,
        folder: Path | None,
        device_gates: Collection[str],
    ) -> None:
        self._context = context
        self._options = options
        self._folder = folder
        self._main_skeleton: Skeleton | None = None
        self._open_includes: list[Path] = []
        # Each standard include so far, after the paths of the includes that led to it.
        self._standard_includes: set[tuple[object, ...]] = set()
        # While this is positive, the statements come from an include. They have no line in the main
        # file, so they take the line of the statement that made them run.
        self._included_depth = 0

        self.quantum = QuantumStatements(context, device_gates)
        self._evaluator = Evaluator(
            context,
            lambda name, arguments: self._classical.call_subroutine(name, arguments),
            self.quantum.measure,
        )
        self._classical: ClassicalStatements = ClassicalStatements(
            context, self._evaluator, self.quantum
        )
        self._flow = ControlFlow(context, self._evaluator, self._run_statements)

    def read(self, text: str) -> None:
        """Parse and run the main file or an include. Its comments must be removed already."""
        if self._context.version == 2:
            text = as_version_3(text)
        fast = not self._options.reference and not self._open_includes
        skeleton = build_skeleton(text, fast=fast)
        if self._main_skeleton is None:
            self._main_skeleton = skeleton
        self._run_statements(parse_skeleton(skeleton, self._options.limits))

    def _run_statements(self, statements: Sequence[Any]) -> None:
        context = self._context
        for statement in statements:
            annotations = getattr(statement, "annotations", ())
            for annotation in annotations:
                text = f"@{annotation.keyword} {annotation.command or ''}".strip()
                context.nodes.append(Annotation(self._line_of(annotation), text))
            # A statement's span begins at its annotations, each of which takes one line.
            context.line = self._line_of(statement, offset=len(annotations))
            context.charge(1)
            self._run_statement(statement)

    def _line_of(self, node: Any, offset: int = 0) -> int:
        """Return the line in the main file of a syntax node, or `offset` skeleton lines later."""
        if self._included_depth:
            return self._context.line
        assert self._main_skeleton
        lines = self._main_skeleton.lines
        return lines[min(node.span.start_line + offset, len(lines)) - 1]

    def _body_runner(self, statements: Sequence[Any]) -> Callable[[], None]:
        """Return a function that runs the body of a gate or a subroutine that is being defined."""
        extra_depth = 1 if self._open_includes else 0

        def run_body() -> None:
            self._included_depth += extra_depth
            try:
                self._run_statements(statements)
            finally:
                self._included_depth -= extra_depth

        return run_body

    # Dispatch

    def _run_statement(self, node: Any) -> None:
        """Offer a statement to each handler in turn. A handler returns whether it ran the node."""
        was_run = (
            self._run_placeholder(node)
            or self._run_quantum_statement(node)
            or self._run_control_flow(node)
            or self._run_definition_or_directive(node)
            or self._classical.run(node)
        )
        if not was_run:
            reason = f"a statement of the kind {type(node).__name__} cannot be judged"
            self._context.skip_checks(reason, ALL_CHECKS)

    def _run_placeholder(self, node: Any) -> bool:
        assert self._main_skeleton
        match node:
            case ast.ExpressionStatement(ast.Identifier(name)) if name in self._main_skeleton.runs:
                self._run_plain_statements(self._main_skeleton.runs[name])
                return True
        return False

    def _run_quantum_statement(self, node: Any) -> bool:
        evaluator, quantum = self._evaluator, self.quantum
        match node:
            case ast.QuantumGate(modifiers, name, arguments, qubits):
                if node.duration is not None:
                    reason = "a gate with a duration of its own cannot be judged"
                    self._context.skip_checks(reason, ("timing",))
                self._run_gate(name.name, arguments, qubits, modifiers)
            case ast.QuantumPhase(modifiers, argument, qubits):
                self._run_gate("gphase", [argument], qubits, modifiers)
            case ast.QuantumMeasurementStatement(ast.QuantumMeasurement(qubit), target):
                self._classical.measure_into(target, evaluator.value(qubit))
            case ast.QuantumReset(qubit):
                quantum.reset([evaluator.value(qubit)])
            case ast.QuantumBarrier(qubits):
                quantum.barrier(self._values(qubits))
            case ast.DelayInstruction(duration, qubits):
                quantum.delay(evaluator.duration(duration), self._values(qubits))
            case ast.Box(duration, body):
                self._run_box(None if duration is None else evaluator.duration(duration), body)
            case _:
                return False
        return True

    def _run_control_flow(self, node: Any) -> bool:
        match node:
            case ast.ForInLoop():
                self._flow.run_for(node)
            case ast.WhileLoop():
                self._flow.run_while(node)
            case ast.BranchingStatement(condition, if_block, else_block):
                self._flow.run_if(condition, if_block, else_block)
            case ast.SwitchStatement():
                self._flow.run_switch(node)
            case ast.CompoundStatement(statements):
                self._flow.run_block(statements)
            case ast.BreakStatement() | ast.ContinueStatement() | ast.EndStatement():
                raise Jump(_JUMP_KEYWORDS[type(node)])
            case _:
                return False
        return True

    def _run_definition_or_directive(self, node: Any) -> bool:
        context = self._context
        match node:
            case ast.QubitDeclaration(name, size):
                count = None if size is None else self._evaluator.integer(size)
                context.declare(name.name, Variable(context.allocate(count, quantum=True)))
            case ast.QuantumGateDefinition(name, parameters, qubits, body):
                parameter_names = [parameter.name for parameter in parameters]
                qubit_names = [qubit.name for qubit in qubits]
                run_body = self._body_runner(body)
                self.quantum.define_gate(name.name, parameter_names, qubit_names, run_body)
            case ast.SubroutineDefinition():
                self._classical.define_subroutine(node, self._body_runner(node.body))
            case ast.CalibrationDefinition(name):
                self._note_calibration("defcal")
                self.quantum.declare_opaque_gate(name.name)
            case ast.CalibrationStatement():
                self._note_calibration("cal")
            case ast.Include(name) if name in INCLUDES:
                self._include_library(name)
            case ast.Include(name):
                self._include_file(name)
            case ast.Pragma(command):
                self._note_pragma(command)
            case ast.CalibrationGrammarDeclaration():
                pass
            case _:
                return False
        return True

    # Single statements

    def _values(self, nodes: Sequence[Any]) -> list[Any]:
        return list(map(self._evaluator.value, nodes))

    def _run_gate(
        self, name: str, arguments: Sequence[Any], qubits: Sequence[Any], modifiers: Sequence[Any]
    ) -> None:
        angles = list(map(self._evaluator.angle, arguments))
        operands = self._values(qubits)
        self.quantum.gate(name, angles, operands, list(map(self._evaluate_modifier, modifiers)))

    def _evaluate_modifier(self, node: ast.QuantumGateModifier) -> Modifier:
        context = self._context
        keyword = node.modifier.name
        if keyword == "pow":
            return keyword, self._evaluator.angle(node.argument)
        count = 1 if node.argument is None else self._evaluator.integer(node.argument)
        if not 0 < count <= context.limits.nesting:
            what = "the number of controls is below 1 or"
            raise context.limits.refusal("nesting", what, context.line)
        return keyword, count

    def _run_box(self, duration: int | Unknown | None, statements: Sequence[Any]) -> None:
        context = self._context
        if isinstance(duration, Unknown):
            context.skip_checks(duration, ("timing",))
            duration = None
        body: list[Node] = []  # filled afterwards, so that the box survives a jump out of it
        context.nodes.append(Box(context.line, duration, body))
        with context.collect_nodes() as collected:
            try:
                self._flow.run_block(statements)
            finally:
                body += collected

    def _note_calibration(self, keyword: str) -> None:
        # In version 2, a `defcal` stands for an `opaque` gate, which matters only where it is used.
        if self._context.version != 2:
            reason = f"`{keyword}` leaves a gate's effect and length to the hardware"
            self._context.skip_checks(reason, ("timing", "physics"))

    def _note_pragma(self, command: str) -> None:
        if match := _PRAGMA_ON_QUBITS.match(command):
            reason = f"the pragma `braket {match[1]}` acts on qubits, but only on Braket"
            self._context.skip_checks(reason, ALL_CHECKS if match[1] == "unitary" else ("physics",))

    # Includes

    def _include_library(self, name: str) -> None:
        """Include a standard library. Several files may include it, but each only once."""
        context = self._context
        if INCLUDE_VERSIONS[name] != context.version:
            raise context.error(
                f'"{name}" belongs to OpenQASM {INCLUDE_VERSIONS[name]}; '
                f'include "{USUAL_INCLUDES[context.version]}" instead'
            )
        route = (*self._open_includes, name)
        if route in self._standard_includes:
            raise context.error(
                f'"{name}" is included twice, which defines its gates twice; remove one'
            )
        if not any(earlier[-1] == name for earlier in self._standard_includes):
            self.quantum.include_library(name)
        self._standard_includes.add(route)

    def _include_file(self, name: str) -> None:
        """Run a file of the user's own. An error in it is reported on the line of the include."""
        context = self._context
        path = self._path_of_include(name)
        if path in self._open_includes or len(self._open_includes) >= context.limits.nesting:
            raise context.error(f'"{name}" includes itself, or includes nest too deeply')
        line = context.line
        self._open_includes.append(path)
        self._included_depth += 1
        try:
            text = read_text(path, megabytes=context.limits.megabytes)
            context.charge(text.count("\n") + 100)
            self.read(strip_comments(text))
        except ProgramError as error:
            raise type(error)(f'in "{name}": {error.message}', line) from None
        except InputError as error:
            raise ProgramError(f'in "{name}": {error}', line) from None
        self._open_includes.pop()
        self._included_depth -= 1

    def _path_of_include(self, name: str) -> Path:
        """Resolve an include, and refuse one that leads out of the program's folder."""
        if self._folder and "\0" not in name:
            path = (self._folder / name).resolve()
            if path.is_relative_to(self._folder.resolve()):
                return path
        raise self._context.error(
            f'include "{name}" is not followed outside the folder of the file; copy it there'
        )

    # The fast path

    def _run_plain_statements(self, run: PlainRun) -> None:
        """Run plain statements. One that was seen before, in the same scope, copies its nodes."""
        context = self._context
        nodes = context.nodes
        new_tuple = tuple.__new__  # quicker than the constructor of a NamedTuple
        context.charge(len(run))
        for line, statement in run:
            if cached := context.fast_path_cache.get(statement):
                templates, cost = cached
                for node_type, fields in templates:
                    nodes.append(new_tuple(node_type, (line, *fields)))
                context.statements_left -= cost
                continue
            context.line = line
            first_new, statements_before = len(nodes), context.statements_left
            self._run_plain_statement(statement)
            if statement.name != "measure":  # which has an effect beyond its nodes, on its bit
                templates = [(type(node), node[1:]) for node in nodes[first_new:]]
                cost = statements_before - context.statements_left
                context.fast_path_cache[statement] = templates, cost
        context.charge(0)  # raises if the copies have passed the limit

    def _run_plain_statement(self, statement: PlainStatement) -> None:
        context, quantum = self._context, self.quantum
        name, arguments, operand_text = statement
        if name == "@":
            context.nodes.append(Annotation(context.line, str(arguments[0])))
            return
        operands = context.fast_path_cache.get(operand_text)
        if not operands:
            operands = list(map(self._plain_operand, operand_text.split(",")))
            context.fast_path_cache[operand_text] = operands

        if name == "delay":
            number, unit = arguments
            duration = duration_literal(float(number), str(unit), context.dt)
            quantum.delay(self._evaluator.to_femtoseconds(duration), operands)
        elif name == "measure":
            target = str(arguments[0])
            register, index = _split_operand(target)
            bits = self._plain_operand(target)
            indices = [ast.IntegerLiteral(int(index))]
            self._classical.store_measurement(register, bits, operands[0], indices)
        elif name == "reset":
            quantum.reset(operands)
        elif name == "barrier":
            quantum.barrier(operands)
        else:
            quantum.gate(name, arguments, operands)

    def _plain_operand(self, text: str) -> Any:
        name, index = _split_operand(text)
        value = self._evaluator.value_of_name(name)
        return self._evaluator.element(value, int(index)) if index else value


def _split_operand(text: str) -> tuple[str, str]:
    """Split "q[3]" into "q" and "3". The index is empty if there are no brackets."""
    name, _, index = text.strip(" ]").partition("[")
    return name, index
