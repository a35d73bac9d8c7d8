"""Running through a program's statements, and noting what they do to qubits."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from openqasm3 import ast

from qasmgen.errors import InputError, ProgramError
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.nodes import Box, Listing, Mark, Node
from qasmgen.qasm.reading.classical import Classical
from qasmgen.qasm.reading.context import EVERYTHING, Context, Variable
from qasmgen.qasm.reading.expressions import Evaluator
from qasmgen.qasm.reading.flow import Flow, Jump
from qasmgen.qasm.reading.library import INCLUDES, VERSIONS
from qasmgen.qasm.reading.operations import Modifier, Operations
from qasmgen.qasm.reading.parser import as_version_3, parse, version_of
from qasmgen.qasm.reading.plain import Plain, Skeleton, skeleton, without_comments
from qasmgen.qasm.reading.values import Unknown, span_of
from qasmgen.support.files import read_text

_ACTING_PRAGMA = re.compile(r"\s*braket\s+(unitary|noise)\b")
_JUMPS = {ast.BreakStatement: "break", ast.ContinueStatement: "continue", ast.EndStatement: "end"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    limits: ReadLimits = field(default_factory=ReadLimits)
    reference: bool = False
    """Send every line through the reference parser, and every gate through Qiskit's importer."""


def read_program(
    text: str,
    options: ReadOptions,
    *,
    tick: int | None = None,
    folder: Path | None = None,
    width: int = 0,
) -> Listing:
    """`tick` is the length of `dt`. Includes are followed only within `folder`. Raises ProgramError.

    A file never names an idle physical qubit, so `width` says how many there are at least.
    """
    text = without_comments(text)
    context = Context(options.limits, tick, version_of(text), text.count("\n"), width)
    reader = _Reader(context, options, folder)
    try:
        reader.read(text)
    except Jump:
        pass
    except ProgramError as error:
        if doubt := next((doubt for doubt in context.doubts if doubt.reason.startswith("`")), None):
            raise type(error)(
                f"{error.message} (besides, on line {doubt.line}, {doubt.reason})", error.line
            ) from None
        raise
    except RecursionError:
        raise context.error("this statement nests too deeply to read; simplify it") from None
    has_include, doubts = reader.operations.has_include, list(context.doubts)
    declares = context.physical is False
    qubits = context.qubits if declares else max(context.qubits, width)
    if (
        context.narrowest not in (None, qubits) and width != qubits
    ):  # it covers the qubits that come later too
        return read_program(text, options, tick=tick, folder=folder, width=qubits)
    return Listing(
        context.nodes, qubits, context.bits, context.version, has_include, declares, doubts
    )


class _Reader:
    def __init__(self, context: Context, options: ReadOptions, folder: Path | None) -> None:
        self._context, self._options, self._folder = context, options, folder
        self._source: Skeleton | None = None
        self._includes: list[Path] = []
        self._standard: set[tuple[object, ...]] = (
            set()
        )  # each standard include, with the files that led to it
        self._pinned = (
            0  # while positive, the statements are an include's, and the line stays where it is
        )
        self.operations = Operations(context)
        self._evaluator = Evaluator(
            context,
            lambda name, values: self._classical.call(name, values),
            self.operations.measure,
        )
        self._classical: Classical = Classical(context, self._evaluator, self.operations)
        self._flow = Flow(context, self._evaluator, self._run)

    def read(self, text: str) -> None:
        fast = not self._options.reference and not self._includes
        source = skeleton(as_version_3(text) if self._context.version == 2 else text, fast=fast)
        self._source = self._source or source
        self._run(parse(source, self._options.limits))

    def _run(self, statements: Sequence[Any]) -> None:
        context = self._context
        assert self._source
        for statement in statements:
            for annotation in getattr(statement, "annotations", ()):
                text = f"@{annotation.keyword} {annotation.command or ''}".strip()
                context.nodes.append(Mark(self._line_of(annotation), text))
            context.line = self._line_of(statement, len(getattr(statement, "annotations", ())))
            context.spend(1)
            self._statement(statement)

    def _line_of(self, node: Any, skipped: int = 0) -> int:
        assert self._source
        lines = self._source.lines
        return (
            self._context.line
            if self._pinned
            else lines[min(node.span.start_line + skipped, len(lines)) - 1]
        )

    def _body(self, statements: Sequence[Any]) -> Callable[[], None]:
        """A way to run the body of a definition. One from an include has no lines in this file."""
        pinned = bool(self._includes)

        def run() -> None:
            self._pinned += pinned
            try:
                self._run(statements)
            finally:
                self._pinned -= pinned

        return run

    def _statement(self, node: Any) -> None:
        context, evaluator, operations = self._context, self._evaluator, self.operations
        match node:
            case ast.ExpressionStatement(ast.Identifier(name)) if (
                self._source and name in self._source.runs
            ):
                self._plain_run(self._source.runs[name])
            case ast.QuantumGate(modifiers, name, arguments, qubits):
                if node.duration is not None:
                    context.doubt("a gate with a duration of its own cannot be judged", ("timing",))
                angles = list(map(evaluator.angle, arguments))
                operations.gate(
                    name.name, angles, self._values(qubits), list(map(self._modifier, modifiers))
                )
            case ast.QuantumPhase(modifiers, argument, qubits):
                angles, operands = [evaluator.angle(argument)], self._values(qubits)
                operations.gate("gphase", angles, operands, list(map(self._modifier, modifiers)))
            case ast.QuantumMeasurementStatement(ast.QuantumMeasurement(qubit), target):
                self._classical.measure_into(target, evaluator.value(qubit))
            case ast.QuantumReset(qubit):
                operations.each("reset", self._values([qubit]))
            case ast.QuantumBarrier(qubits):
                operations.together("barrier", self._values(qubits))
            case ast.DelayInstruction(duration, qubits):
                operations.delay(evaluator.duration(duration), self._values(qubits))
            case ast.QuantumGateDefinition(name, parameters, qubits, body):
                operations.define(
                    name.name,
                    [p.name for p in parameters],
                    [q.name for q in qubits],
                    self._body(body),
                )
            case ast.QubitDeclaration(name, size):
                count = None if size is None else evaluator.integer(size)
                context.declare(name.name, Variable(context.allocate(count, quantum=True)))
            case ast.Box(duration, body):
                self._box(None if duration is None else evaluator.duration(duration), body)
            case ast.ForInLoop():
                self._flow.for_loop(node)
            case ast.WhileLoop():
                self._flow.while_loop(node)
            case ast.BranchingStatement(condition, chosen, otherwise):
                self._flow.branch(condition, chosen, otherwise)
            case ast.SwitchStatement():
                self._flow.switch(node)
            case ast.CompoundStatement(statements):
                self._flow.block(statements)
            case ast.BreakStatement() | ast.ContinueStatement() | ast.EndStatement():
                raise Jump(_JUMPS[type(node)])
            case ast.SubroutineDefinition():
                self._classical.define(node, self._body(node.body))
            case ast.CalibrationDefinition() | ast.CalibrationStatement():
                word = (
                    "opaque"
                    if context.version == 2
                    else "defcal"
                    if hasattr(node, "name")
                    else "cal"
                )
                if word != "opaque":  # an opaque gate is doubted where it is used
                    context.doubt(
                        f"`{word}` leaves a gate's effect and length to the hardware",
                        ("timing", "physics"),
                    )
                operations.calibrate(node.name.name if hasattr(node, "name") else "")
            case ast.Include(name):
                self._include(name)
            case ast.Pragma(command) if acting := _ACTING_PRAGMA.match(command):
                checks = EVERYTHING if acting[1] == "unitary" else ("physics",)
                context.doubt(
                    f"the pragma `braket {acting[1]}` acts on qubits, but only on Braket", checks
                )
            case ast.Pragma() | ast.CalibrationGrammarDeclaration():
                pass
            case _ if not self._classical.statement(node):
                context.doubt(
                    f"a statement of the kind {type(node).__name__} cannot be judged", EVERYTHING
                )

    def _values(self, nodes: Sequence[Any]) -> list[Any]:
        return list(map(self._evaluator.value, nodes))

    def _modifier(self, node: ast.QuantumGateModifier) -> Modifier:
        if (kind := node.modifier.name) == "pow":
            return kind, self._evaluator.angle(node.argument)
        count = 1 if node.argument is None else self._evaluator.integer(node.argument)
        if not 0 < count <= self._context.limits.nesting:
            raise self._context.limits.refusal(
                "nesting", "the number of controls is below 1 or", self._context.line
            )
        return kind, count

    def _box(self, duration: int | Unknown | None, statements: Sequence[Any]) -> None:
        context, line = self._context, self._context.line
        if isinstance(duration, Unknown):
            context.doubt(duration, ("timing",))
        nodes: list[Node] = []  # filled afterwards, so that the box survives a jump out of it
        context.nodes.append(Box(line, None if isinstance(duration, Unknown) else duration, nodes))
        with context.collecting() as body:
            try:
                self._flow.block(statements)
            finally:
                nodes += body

    def _include(self, name: str) -> None:
        context = self._context
        if name in INCLUDES:
            if VERSIONS[name] != context.version:
                right = next(
                    other for other, version in VERSIONS.items() if version == context.version
                )
                raise context.error(
                    f'"{name}" belongs to OpenQASM {VERSIONS[name]}; include "{right}" instead'
                )
            if (place := (*self._includes, name)) in self._standard:
                raise context.error(
                    f'"{name}" is included twice, which defines its gates twice; remove one'
                )
            if not any(earlier[-1] == name for earlier in self._standard):
                self.operations.include(name)
            self._standard.add(place)
            return
        path = self._folder and "\0" not in name and (self._folder / name).resolve()
        if not path or not self._folder or not path.is_relative_to(self._folder.resolve()):
            raise context.error(
                f'include "{name}" is not followed outside the folder of the file; copy it there'
            )
        if path in self._includes or len(self._includes) >= context.limits.nesting:
            raise context.error(f'"{name}" includes itself, or includes nest too deeply')
        line = context.line
        self._includes.append(path)
        self._pinned += 1
        try:
            text = read_text(path, megabytes=context.limits.megabytes)
            context.spend(text.count("\n") + 100)
            self.read(without_comments(text))
        except InputError as error:
            message = error.message if isinstance(error, ProgramError) else str(error)
            kind = type(error) if isinstance(error, ProgramError) else ProgramError
            raise kind(f'in "{name}": {message}', line) from None
        self._includes.pop()
        self._pinned -= 1

    def _plain_run(self, run: Sequence[tuple[int, Plain]]) -> None:
        """A line that has been seen before, in the same scope, becomes a copy of the same nodes."""
        context, nodes, make = self._context, self._context.nodes, tuple.__new__
        context.spend(len(run))
        for line, statement in run:
            if seen := context.resolved.get(statement):
                for kind, fields in seen[0]:
                    nodes.append(make(kind, (line, *fields)))
                context.allowance -= seen[1]
                continue
            context.line, count, allowance = line, len(nodes), context.allowance
            self._plain(statement)
            if statement.name != "measure":  # which also changes what its bit holds
                made = [(type(node), node[1:]) for node in nodes[count:]]
                context.resolved[statement] = made, allowance - context.allowance
        context.spend(0)

    def _plain(self, statement: Plain) -> None:
        name, arguments, text = statement
        context, operations = self._context, self.operations
        if name == "@":
            context.nodes.append(Mark(context.line, str(arguments[0])))
            return
        if not (operands := context.resolved.get(text)):
            operands = context.resolved[text] = list(map(self._operand, text.split(",")))
        if name == "delay":
            number, unit = arguments
            operations.delay(
                self._evaluator.length(span_of(float(number), str(unit), context.tick)), operands
            )
        elif name == "measure":
            register, _, index = str(arguments[0]).strip(" ]").partition("[")
            indices = [ast.IntegerLiteral(int(index))] if index else []
            self._classical.store_measurement(
                register, self._operand(str(arguments[0])), operands[0], indices
            )
        elif name == "reset":
            operations.each(name, operands)
        elif name == "barrier":
            operations.together(name, operands)
        else:
            operations.gate(name, arguments, operands)

    def _operand(self, text: str) -> Any:
        name, _, index = text.strip(" ]").partition("[")
        value = self._evaluator.named(name)
        return self._evaluator.element(value, int(index)) if index else value
