"""Take the preparation and the readout out of an evolution into which they were merged.

The header's `merged` names one rotation of each site at either end of the evolution. That rotation
and its inverse are inserted there, one on each side of the cut. The pair is the identity, so the
program stays the same whatever the header says. A false entry only makes a section fail its check.
"""

from collections.abc import Sequence

from qasmgen.ir.header import Header
from qasmgen.qasm.nodes import Node, Op, count_operations
from qasmgen.qasm.verdicts import Failed


def separate_sections(
    header: Header, prepare: Sequence[Node], evolve: Sequence[Node], readout: Sequence[Node]
) -> tuple[list[Node], list[Node], list[Node]]:
    """Return the gates of the three sections as they were before the compiler merged rotations."""
    merged, layout = header.merged, header.layout
    if merged is None:
        return list(prepare), list(evolve), list(readout)
    line = header.lines.get("merged", 1)
    for angles in (merged.prepare, merged.readout):
        if angles is not None and len(angles) != len(layout.start):
            raise Failed("the header's `merged` needs one rotation for each site", line)
    # A fault is blamed on the gates that the rotations were merged into.
    first_lines: dict[int, int] = {}
    for op, _ in count_operations(evolve):
        for qubit in op.qubits:
            first_lines.setdefault(qubit, op.line)
    last_line = evolve[-1].line if evolve else line
    opening = [
        Op(first_lines.get(qubit, last_line), "u", (qubit,), angles)
        for qubit, angles in zip(layout.start, merged.prepare or (), strict=False)
    ]
    closing = [
        Op(last_line, "u", (qubit,), angles)
        for qubit, angles in zip(layout.end, merged.readout or (), strict=False)
    ]
    return (
        [*prepare, *opening],
        [*map(_inverse, opening), *evolve, *map(_inverse, closing)],
        [*closing, *readout],
    )


def _inverse(gate: Op) -> Op:
    theta, phi, lam = gate.angles
    return gate._replace(angles=(-theta, -lam, -phi))
