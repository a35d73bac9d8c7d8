"""Running loops and branches while a program is read.

A branch on a known value is decided at once, and leaves no trace in the nodes. A branch on an
unknown value becomes a `Branch` node with all its bodies, and every variable that they assign is
unknown afterwards.

A `for` loop whose passes are all alike is read once, and becomes a `Loop` node. A loop is unrolled
if its body uses the loop variable, assigns a variable, or can jump. If the first pass shows that
unrolling would pass the `expansion` limit, the remaining passes become a `Loop` in which the
changing values are unknown. The file is then refused only if the gate counts depend on them.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import is_dataclass
from typing import Any, NamedTuple

from openqasm3 import ast

from qasmgen.qasm.nodes import Branch, Loop, Node
from qasmgen.qasm.reading.context import FLOW_CHECKS, Context, Variable
from qasmgen.qasm.reading.expressions import Evaluator
from qasmgen.qasm.reading.values import RUN_TIME, Unknown, Wires, first_unknown

_NOT_UNROLLED = Unknown("a loop that is too long to unroll (see --limit expansion)")
_JUMP_STATEMENTS = (
    ast.BreakStatement | ast.ContinueStatement | ast.ReturnStatement | ast.EndStatement
)


class Jump(Exception):
    """A `break`, `continue`, `return` or `end`, on its way to the statement that it leaves.

    `kind` is that keyword, and `value` is what a `return` returns.
    """

    def __init__(self, kind: str, value: Any = None) -> None:
        self.kind = kind
        self.value = value


class _BlockSummary(NamedTuple):
    """What a block's syntax tree shows without running it."""

    statements: Sequence[Any]
    """The block itself. Keeping it alive stops Python from reusing its id, which is a cache key."""
    used_names: set[str]
    assigned_names: set[str]
    has_jumps: bool


class ControlFlow:
    """Carries out `if`, `switch`, `for`, `while` and plain blocks."""

    def __init__(
        self,
        context: Context,
        evaluator: Evaluator,
        run_statements: Callable[[Sequence[Any]], None],
    ) -> None:
        self._context = context
        self._evaluator = evaluator
        self._run_statements = run_statements
        self._summaries: dict[int, _BlockSummary] = {}

    def run_block(
        self, statements: Sequence[Any], variables: dict[str, Variable] | None = None
    ) -> None:
        """Run statements in a new scope, in which these variables are declared."""
        with self._context.scope():
            for name, variable in (variables or {}).items():
                self._context.declare(name, variable)
            self._run_statements(statements)

    def run_if(self, condition: Any, if_block: Sequence[Any], else_block: Sequence[Any]) -> None:
        """Run the block that the condition selects, or record both if it is unknown."""
        value = self._evaluator.value(condition)
        if self._is_undecided(value):
            self._record_branch("if", [if_block, else_block])
        elif isinstance(value, int | float):
            self.run_block(if_block if value else else_block)
        else:
            raise self._context.error("a condition must be a number or a truth value")

    def run_switch(self, node: ast.SwitchStatement) -> None:
        """Run the case that matches, or record all cases if the target or a label is unknown."""
        value = self._evaluator.value(node.target)
        default = node.default.statements if node.default else []
        cases = [(list(map(self._evaluator.value, labels)), body) for labels, body in node.cases]
        all_labels = [label for labels, _ in cases for label in labels]
        if self._is_undecided(value, *all_labels):
            self._record_branch("switch", [*(body.statements for _, body in cases), default])
        else:
            matching = (body.statements for labels, body in cases if value in labels)
            self.run_block(next(matching, default))

    def run_while(self, node: ast.WhileLoop) -> None:
        """Record a `while` loop as a branch. Its number of passes is never worked out."""
        self._context.skip_checks(
            "`while` runs a number of times that only the running program knows", FLOW_CHECKS
        )
        self._evaluator.value(node.while_condition)
        self._record_branch("while", [node.block])

    def run_for(self, node: ast.ForInLoop) -> None:
        """Unroll a `for` loop if its passes differ, and otherwise record it as a `Loop`."""
        line = self._context.line
        name = node.identifier.name
        variable_type = self._evaluator.type_of(node.type)
        members = self._evaluator.members(node.set_declaration)
        summary = self._summarise(node.block)
        if isinstance(members, Unknown):
            reason = f"the length of this loop depends on {members.reason}"
            self._context.skip_checks(reason, FLOW_CHECKS)
            self._record_branch("for", [node.block], {name: Variable(members)})
            return
        if name in summary.used_names or summary.assigned_names or summary.has_jumps:
            members = self._unroll(node, members, variable_type, may_stop=not summary.has_jumps)
        if members:
            self._record_loop(node, len(members), line)

    def _unroll(
        self,
        node: ast.ForInLoop,
        members: Sequence[Any],
        variable_type: tuple[str, int | None],
        *,
        may_stop: bool,
    ) -> Sequence[Any]:
        """Run a loop pass by pass, and return the members for which it has not been run.

        Members are left only if `may_stop` is true, and the first pass shows that the others would
        exceed the `expansion` limit.
        """
        context = self._context
        line = context.line
        kind, width = variable_type
        for index, member in enumerate(members):
            statements_before = context.statements_left
            value = self._evaluator.convert(member, kind, width)
            variable = Variable(value, kind, width, constant=False)
            context.charge(1)
            try:
                self.run_block(node.block, {node.identifier.name: variable})
            except Jump as jump:
                if jump.kind == "break":
                    break
                if jump.kind != "continue":
                    raise
            context.line = line
            if index == 0 and may_stop:
                statements_per_pass = statements_before - context.statements_left
                if statements_per_pass * (len(members) - 1) > context.statements_left:
                    return members[1:]
        return ()

    def _record_loop(self, node: ast.ForInLoop, passes: int, line: int) -> None:
        """Read a loop's body once, with all that differs between passes unknown, and record it."""
        context = self._context
        earlier_reasons = len(context.skip_reasons)
        self._forget_assigned(node.block)
        with context.collect_nodes() as body:
            self.run_block(node.block, {node.identifier.name: Variable(_NOT_UNROLLED)})
        self._forget_assigned(node.block)
        context.nodes += body if passes == 1 else [Loop(line, passes, body)]
        for skip in list(context.skip_reasons)[earlier_reasons:]:
            if _NOT_UNROLLED.reason in skip.reason and "counts" in skip.checks:
                raise context.limits.refusal(
                    "expansion", "this loop unrolls to a number of statements", line
                )

    def _is_undecided(self, *values: Any) -> bool:
        """Return whether a branch on these values cannot be decided.

        A branch on a measurement can truly go either way, so all its bodies are counted. A branch
        on a fixed value that the reader lacks goes just one way, so its gates cannot be counted.
        """
        unknown = first_unknown(*map(self._evaluator.read_bits, values))
        if unknown and not unknown.run_time:
            self._context.skip_checks(unknown, FLOW_CHECKS)
        return unknown is not None

    def _record_branch(
        self,
        keyword: str,
        blocks: Sequence[Sequence[Any]],
        variables: dict[str, Variable] | None = None,
    ) -> None:
        """Read each of some alternative blocks, and record them as a `Branch`.

        A single block is the body of a loop with an unknown number of passes.
        """
        context = self._context
        line = context.line
        context.skip_checks("it branches on a value that is known only at run time", ("physics",))
        assigned = [variable for block in blocks for variable in self._assigned_variables(block)]
        # Alternatives start from the values before the branch. A pass may start from any other.
        is_loop = len(blocks) == 1
        start_values = [RUN_TIME if is_loop else variable.value for variable in assigned]
        assigned_bits_before = set(context.assigned_bits)

        bodies: list[Sequence[Node]] = []
        for block in blocks:
            for variable, value in zip(assigned, start_values, strict=True):
                variable.value = value
            with context.collect_nodes() as body:
                try:
                    self.run_block(block, variables)
                except Jump as jump:
                    reason = f"whether this `{jump.kind}` happens is known only at run time"
                    context.skip_checks(reason, FLOW_CHECKS)
            bodies.append(body)
        for variable in assigned:
            variable.value = RUN_TIME
        context.assigned_bits &= assigned_bits_before
        context.nodes.append(Branch(line, bodies, keyword))

    def _forget_assigned(self, statements: Sequence[Any]) -> None:
        """Make each variable unknown that a loop's body may assign."""
        for variable in self._assigned_variables(statements):
            variable.value = _NOT_UNROLLED

    def _assigned_variables(self, statements: Sequence[Any]) -> list[Variable]:
        """Return the visible variables, other than bits, that these statements may assign."""
        variables = map(self._context.names.get, self._summarise(statements).assigned_names)
        return [
            variable for variable in variables if variable and not isinstance(variable.value, Wires)
        ]

    def _summarise(self, statements: Sequence[Any]) -> _BlockSummary:
        if id(statements) not in self._summaries:
            nodes = list(_syntax_nodes(statements))
            targets = [node.lvalue for node in nodes if isinstance(node, ast.ClassicalAssignment)]
            self._summaries[id(statements)] = _BlockSummary(
                statements,
                used_names={node.name for node in nodes if isinstance(node, ast.Identifier)},
                assigned_names=set(map(assigned_name, targets)),
                has_jumps=any(isinstance(node, _JUMP_STATEMENTS) for node in nodes),
            )
        return self._summaries[id(statements)]


def _syntax_nodes(item: Any) -> Iterator[Any]:
    """Yield every syntax node within a node or a list of nodes."""
    if isinstance(item, list | tuple):
        for member in item:
            yield from _syntax_nodes(member)
    elif is_dataclass(item) and not isinstance(item, ast.Span):
        yield item
        yield from _syntax_nodes(list(vars(item).values()))


def assigned_name(target: ast.Identifier | ast.IndexedIdentifier) -> str:
    """Return the name of the variable on the left of an assignment."""
    return target.name if isinstance(target, ast.Identifier) else target.name.name
