"""Gate folding for zero-noise extrapolation: the local folding of Giurgica-Tiron et al.

A gate G is replaced by G G† G …, which has the same effect but more noise. Each G† takes
as many pulses as G, so the number of pulses grows by exactly the noise scale factor.
"""

import math
from collections.abc import Sequence

from qasmgen.ir.operations import Operation, Step
from qasmgen.ir.roles import Role


def fold_gates(steps: Sequence[Step], role: Role, *, has_loops: bool) -> list[Step]:
    """Fold the gates of one section to the noise scale factor of the role.

    Args:
        has_loops: Whether the dialect writes a repeated step as a loop.
    """
    if role.fold == 1:
        return list(steps)
    if role.half is not None and not has_loops:
        # The factor 2 folds every other gate of the text, which here spells out each repetition.
        steps = [step._replace(repeat=1) for step in steps for _ in range(step.repeat)]
    folded_length = role.fold_counter()
    result = []
    for step in steps:
        operations = []
        for gate in step.operations:
            extra_pairs = folded_length(gate.name) // 2
            operations += [gate, *[*_inverse(gate), gate] * extra_pairs]
        result.append(step._replace(operations=operations))
    return result


def _inverse(gate: Operation) -> list[Operation]:
    """Return the inverse of one of the device's gates, in the device's gates."""
    if gate.name == "sx":  # the same pulse, in a frame that is turned by π
        turn = Operation("rz", gate.qubits, (round(math.pi, 14),))
        return [turn, gate, turn._replace(angles=(-turn.angles[0],))]
    if not gate.angles:  # the other gates without angles are their own inverses
        return [gate]
    first, *others = gate.angles
    if gate.name == "crot":  # its first angle is the axis, and the inverse has the opposite axis
        first = round(first + math.pi, 14)
        return [gate._replace(angles=(first, *others))]
    if gate.name == "u2":  # it is u3(π/2, φ, λ), and a turn by π on each side reverses its θ
        angles = (-others[0] - math.pi, math.pi - first)
        return [gate._replace(angles=tuple(round(angle, 14) + 0.0 for angle in angles))]
    if gate.name in ("u", "u3"):
        others = [0.0 - angle for angle in reversed(others)]  # unlike −angle, this is never −0.0
    return [gate._replace(angles=(0.0 - first if gate.name in ("u", "u3") else -first, *others))]
