"""Simulating two small circuits, to show that they differ where no walk could tell.

The probabilities of the measured bits do not depend on the layout or on any final phase. So a
difference in them needs no guess. Equal probabilities prove nothing, since only one input is tried.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qasmgen.qasm.fusion import PlacedMatrix, fuse_matrices
from qasmgen.qasm.matrices import apply_matrices
from qasmgen.verifier.equivalence.normal_form import NormalForm, Result

_MAX_WORK = 1e8  # blocks and wires times amplitudes; this takes about a second


def distance_of_results(original: NormalForm, transpiled: NormalForm) -> float | None:
    """Return the total variation distance between the final bits, for the input |0…0⟩.

    The result is None if the circuits are too large, or do not write the same bits.
    """
    results = [
        {wire.result for wire in form.wires if wire.result} for form in (original, transpiled)
    ]
    if results[0] != results[1]:
        return None
    last_writes = [
        each
        for each in results[0]
        if each.bit is not None and Result(each.bit, each.earlier + 1) not in results[0]
    ]
    first = _probabilities(original, last_writes) if last_writes else None
    second = None if first is None else _probabilities(transpiled, last_writes)
    return None if second is None else float(np.abs(first - second).sum() / 2)


def _probabilities(form: NormalForm, results: Sequence[Result]) -> np.ndarray | None:
    """Return the joint probabilities of these results, with the first as the lowest bit."""
    wire_of = {wire.result: index for index, wire in enumerate(form.wires)}
    order = [wire_of[result] for result in results]
    order += sorted({wire for block in form.blocks.values() for wire in block.wires} - set(order))
    if (len(form.blocks) + len(order)) << len(order) > _MAX_WORK:
        return None
    zeros = np.eye(1, 2 ** len(order), dtype=complex)[0]
    state = apply_matrices(fuse_matrices(_gates(form, order)), zeros)
    return (np.abs(state) ** 2).reshape(-1, 2 ** len(results)).sum(axis=0)


def _gates(form: NormalForm, order: Sequence[int]) -> Iterator[PlacedMatrix]:
    place = {wire: index for index, wire in enumerate(order)}
    for wire in order:
        yield form.wires[wire].groups[0].gate, (place[wire],)
    for block, gates_after in form.in_order():
        yield block.matrix, tuple(place[wire] for wire in block.wires)
        for wire, gate in gates_after.items():
            yield gate, (place[wire],)
