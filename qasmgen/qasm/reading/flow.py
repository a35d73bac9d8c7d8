"""Loops and branches: decided while reading where they can be, and rolled up where they must stay."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any, NamedTuple

from openqasm3 import ast

from qasmgen.qasm.nodes import Branch, Loop, Node
from qasmgen.qasm.reading.context import FLOW, Context, Variable
from qasmgen.qasm.reading.expressions import Evaluator
from qasmgen.qasm.reading.values import RUN_TIME, Unknown, Wires, first_unknown

_TOO_LONG = Unknown("a loop that is too long to unroll (see --limit expansion)")


class Jump(Exception):
    """`break`, `continue`, `return` or `end`, on its way to the statement that it leaves."""

    def __init__(self, kind: str, value: Any = None) -> None:
        self.kind, self.value = kind, value


class _Survey(NamedTuple):
    statements: Sequence[Any]
    """Held so that their id stays theirs."""
    used: set[str]
    assigned: set[str]
    jumps: bool


class Flow:
    def __init__(
        self, context: Context, evaluator: Evaluator, run: Callable[[Sequence[Any]], None]
    ) -> None:
        self._context, self._evaluator, self._run = context, evaluator, run
        self._surveys: dict[int, _Survey] = {}

    def branch(self, condition: Any, chosen: Sequence[Any], otherwise: Sequence[Any]) -> None:
        if self._is_open(value := self._evaluator.value(condition)):
            self._undecided([chosen, otherwise])
        elif isinstance(value, int | float):
            self.block(chosen if value else otherwise)
        else:
            raise self._context.error("a condition must be a number or a truth value")

    def switch(self, node: ast.SwitchStatement) -> None:
        value, default = (
            self._evaluator.value(node.target),
            node.default.statements if node.default else [],
        )
        cases = [(list(map(self._evaluator.value, labels)), body) for labels, body in node.cases]
        if self._is_open(value, *(label for labels, _ in cases for label in labels)):
            self._undecided([*(body.statements for _, body in cases), default])
        else:
            matching = (body.statements for labels, body in cases if value in labels)
            self.block(next(matching, default))

    def while_loop(self, node: ast.WhileLoop) -> None:
        self._context.doubt(
            "`while` runs a number of times that only the running program knows", FLOW
        )
        self._evaluator.value(node.while_condition)
        self._undecided([node.block])

    def for_loop(self, node: ast.ForInLoop) -> None:
        context, line, name = self._context, self._context.line, node.identifier.name
        kind = self._evaluator.type_of(node.type)
        members = self._evaluator.sequence(node.set_declaration)
        _, used, assigned, jumps = self._survey(node.block)
        if isinstance(members, Unknown):
            context.doubt(f"the length of this loop depends on {members.reason}", FLOW)
            self._undecided([node.block], {name: Variable(members)})
            return
        if name in used or assigned or jumps:
            members = self._unroll(node, members, kind, to_the_end=jumps)
        if not members:
            return
        doubts = len(context.doubts)
        self._forget(node.block, _TOO_LONG)
        with context.collecting() as body:
            self.block(node.block, {name: Variable(_TOO_LONG)})
        self._forget(node.block, _TOO_LONG)
        context.nodes += body if len(members) == 1 else [Loop(line, len(members), body)]
        if any(
            _TOO_LONG.reason in new.reason and "counts" in new.checks
            for new in list(context.doubts)[doubts:]
        ):
            raise context.limits.refusal(
                "expansion", "this loop unrolls to a number of statements", line
            )

    def block(self, statements: Sequence[Any], names: dict[str, Variable] | None = None) -> None:
        with self._context.scope():
            for name, variable in (names or {}).items():
                self._context.declare(name, variable)
            self._run(statements)

    def _is_open(self, *values: Any) -> bool:
        """Both sides of a branch on a measurement count. One on a value that is not judged cannot be counted."""
        unknown = first_unknown(*map(self._evaluator.contents, values))
        if unknown and not unknown.run_time:
            self._context.doubt(unknown, FLOW)
        return unknown is not None

    def _unroll(
        self,
        node: ast.ForInLoop,
        members: Sequence[Any],
        kind: tuple[str, int | None],
        *,
        to_the_end: bool,
    ) -> Sequence[Any]:
        """Returns the members that are left because the first pass showed that they would be too many."""
        context, line = self._context, self._context.line
        for done, member in enumerate(members, start=1):
            before, index = (
                context.allowance,
                Variable(self._evaluator.convert(member, *kind), *kind, False),
            )
            context.spend(1)
            try:
                self.block(node.block, {node.identifier.name: index})
            except Jump as jump:
                if jump.kind == "break":
                    break
                if jump.kind != "continue":
                    raise
            context.line = line
            if (
                done == 1
                and not to_the_end
                and (before - context.allowance) * (len(members) - 1) > context.allowance
            ):
                return members[1:]
        return ()

    def _undecided(
        self, blocks: Sequence[Sequence[Any]], names: dict[str, Variable] | None = None
    ) -> None:
        context, line = self._context, self._context.line
        context.doubt("it branches on a value that is known only at run time", ("physics",))
        bodies: list[Sequence[Node]] = []
        before = [
            (variable, variable.value) for block in blocks for variable in self._assigned(block)
        ]
        set_bits = set(context.set_bits)
        for block in blocks:
            for variable, value in before:
                variable.value = (
                    value if len(blocks) > 1 else RUN_TIME
                )  # a single block is a loop's
            with context.collecting() as body:
                try:
                    self.block(block, names)
                except Jump as jump:
                    context.doubt(
                        f"whether this `{jump.kind}` happens is known only at run time", FLOW
                    )
            bodies.append(body)
        for variable, _ in before:
            variable.value = RUN_TIME
        context.set_bits &= set_bits
        context.nodes.append(Branch(line, bodies))

    def _forget(self, statements: Sequence[Any], reason: Unknown) -> None:
        """Variables that these statements may or may not assign have no known value."""
        for variable in self._assigned(statements):
            variable.value = reason

    def _assigned(self, statements: Sequence[Any]) -> list[Variable]:
        variables = map(self._context.names.get, self._survey(statements).assigned)
        return [
            variable for variable in variables if variable and not isinstance(variable.value, Wires)
        ]

    def _survey(self, statements: Sequence[Any]) -> _Survey:
        if id(statements) not in self._surveys:
            nodes = list(_within(statements))
            targets = [node.lvalue for node in nodes if isinstance(node, ast.ClassicalAssignment)]
            jumps = (
                ast.BreakStatement | ast.ContinueStatement | ast.ReturnStatement | ast.EndStatement
            )
            names = {node.name for node in nodes if isinstance(node, ast.Identifier)}
            has_jumps = any(isinstance(node, jumps) for node in nodes)
            self._surveys[id(statements)] = _Survey(
                statements, names, set(map(assigned_name, targets)), has_jumps
            )
        return self._surveys[id(statements)]


def _within(item: Any) -> Iterator[Any]:
    if isinstance(item, list | tuple):
        for member in item:
            yield from _within(member)
    elif is_dataclass(item) and not isinstance(item, ast.Span):
        yield item
        yield from _within(list(vars(item).values()))


def assigned_name(target: ast.Identifier | ast.IndexedIdentifier) -> str:
    return target.name if isinstance(target, ast.Identifier) else target.name.name
