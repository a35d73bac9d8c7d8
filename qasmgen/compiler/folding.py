"""The local folding of Giurgica-Tiron et al.: each gate G as G G† G …, which changes nothing but the noise."""

import math
from collections.abc import Sequence

from qasmgen.ir.operations import Operation, Step
from qasmgen.ir.roles import Role


def folded(steps: Sequence[Step], role: Role, *, has_loops: bool) -> list[Step]:
    """A half takes every other gate of the text, in which a dialect without loops has all the passes."""
    if role.fold == 1:
        return list(steps)
    if role.half is not None and not has_loops:
        steps = [step._replace(repeat=1) for step in steps for _ in range(step.repeat)]
    runs = role.runs()
    return [
        step._replace(
            operations=[each for gate in step.operations for each in _fold(gate, runs(gate.name))]
        )
        for step in steps
    ]


def _fold(gate: Operation, runs: int) -> list[Operation]:
    return [gate, *[_inverse(gate), gate] * (runs // 2)]


def _inverse(gate: Operation) -> Operation:
    if not gate.angles:
        return gate
    first, *others = gate.angles
    first = (
        round(first + math.pi, 14) if gate.name == "crot" else -first
    )  # crot turns about the opposite axis
    return gate._replace(angles=(first, *others))
