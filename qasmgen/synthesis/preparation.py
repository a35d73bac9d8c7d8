"""Gates on the star that prepare a state from |0…0⟩."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from qasmgen.accuracy.simulator import reorder
from qasmgen.ir.circuit import Circuit, Segment
from qasmgen.ir.rotations import HADAMARD, Rotation, inverse, ry, rz, then
from qasmgen.physics.states import EntangledState, ProductState, PureState
from qasmgen.synthesis.routing.builder import Freedom
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.routing.tapering import tapered
from qasmgen.synthesis.state_fit import CONVERGED, MOST_SITES, Fit, StateFitter

Move = Callable[[Router, bool], None]
"""One gate; applied inverted if the flag is set."""

_EMPTY = 1e-12
_SPARE_GATES = (
    0.0,
    0.04,
    0.1,
    0.25,
)  # shares of the generic size; a fit with none to spare often stalls


def prepare(state: PureState, layout: Sequence[int], width: int, *, undo: bool = False) -> Segment:
    """Prepare `state` with site j on qubit layout[j], or undo that. Other qubits stay in |0⟩."""
    if isinstance(state, ProductState):
        turns = zip(layout, _rotations(state), strict=False)
        return Segment(
            "", (), {qubit: inverse(rotation) if undo else rotation for qubit, rotation in turns}
        )
    return _entangling(state, tuple(layout[: len(state.vector).bit_length() - 1]), width)[undo]


def _rotations(state: ProductState) -> list[Rotation]:
    return [
        then(ry(theta), rz(phi))
        for theta, phi in zip(state.thetas.tolist(), state.phis.tolist(), strict=True)
    ]


@lru_cache(maxsize=8)
def _entangling(
    state: EntangledState, layout: tuple[int, ...], width: int
) -> tuple[Segment, Segment]:
    """The preparation and its undoing: constructed bit by bit, or fitted where that is shorter."""
    qubits = sorted(layout, reverse=True)  # the hub is made last
    moves = _moves(reorder(state.vector, [qubits.index(qubit) for qubit in layout]), qubits)
    forward, backward = Router(width), Router(width)
    for move, opposite in zip(moves, reversed(moves), strict=True):
        move(forward, False)
        opposite(backward, True)
    if len(layout) <= MOST_SITES:
        fitter = StateFitter(tapered(reorder(state.vector, layout)))
        if fit := _shortest_exact(fitter, len(forward.open_blocks) - len(fitter.state.gates)):
            forward, backward = Router(width), Router(width)
            fitter.route(fit, forward, range(width))
            fitter.route(fit, backward, range(width), undo=True)
    return _only_segment(forward.finish()), _only_segment(backward.finish())


def _shortest_exact(fitter: StateFitter, to_beat: int) -> Fit | None:
    least = fitter.generic_size
    sizes = (
        size
        for size in sorted({least + math.ceil(least * share) for share in _SPARE_GATES})
        if size < to_beat
    )
    fits = (fit for size in sizes for fit in fitter.fits(size))
    return next((fit for fit in fits if fit.error < CONVERGED), None)


def hadamard_test(
    state: PureState, end: Sequence[int], shortcut: bool, phase: float, *, swaps: bool
) -> tuple[Segment, Segment]:
    """What goes before an evolution, and after its `end`. The ancilla, the last site, then has ⟨Z⟩ = Re e^{i phase}⟨U⟩.

    With `shortcut` the ancilla controls the preparation, and the evolution is a plain one.
    """
    sites = (
        len(state.thetas) if isinstance(state, ProductState) else len(state.vector).bit_length() - 1
    )
    after = Router(sites + 1, swaps=swaps)
    after.start_from(end)
    resident = after.hub
    if shortcut:
        assert isinstance(state, ProductState)
        before = Router(sites + 1, Freedom(True, True), swaps=swaps)  # all qubits are alike in |0⟩
        before.turn(sites, HADAMARD)
        for router in (before, after):
            _prepare_under(sites, state, router)
        before.to_hub(0)
        opening = _only_segment(before.finish())
    else:
        segment = prepare(state, range(sites), sites + 1)
        opening = Segment("", segment.blocks, {**segment.closing, sites: HADAMARD})
    after.turn(sites, rz(phase))
    after.turn(sites, HADAMARD)
    after.to_hub(resident)
    return opening, _only_segment(after.finish())


def _prepare_under(control: int, state: ProductState, router: Router) -> None:
    """Prepare `state` where `control` is |1⟩, with one gate a site. Doing it twice undoes it."""
    router.to_hub(control)
    for site, halfway in enumerate(_rotations(ProductState(state.thetas / 2, state.phis))):
        if state.thetas[site]:  # a reflection that takes |0⟩ to the site's state
            router.turn(site, inverse(halfway))
            router.controlled_pauli(site, "Z", "Z")
            router.turn(site, halfway)


def _only_segment(circuit: Circuit) -> Segment:
    (segment,) = circuit.segments
    return segment


def _moves(vector: np.ndarray, qubits: list[int]) -> list[Move]:
    """Make one bit at a time on the hub, by rotations that depend on the bits before it, then move it out."""
    levels: list[list[Move]] = []
    for bit in reversed(range(len(qubits))):
        zero, one = vector.reshape(2, -1)
        norms = np.hypot(np.abs(zero), np.abs(one))
        if np.abs(vector.imag).max() < _EMPTY:
            tilts, twists, vector = 2 * np.arctan2(one.real, zero.real), np.zeros(len(zero)), norms
        else:
            tilts, twists = (
                2 * np.arctan2(np.abs(one), np.abs(zero)),
                np.angle(one) - np.angle(zero),
            )
            vector = norms * np.exp(0.5j * (np.angle(one) + np.angle(zero)))
        patterns = np.flatnonzero(norms > _EMPTY)
        tilting = _parity_angles(tilts, patterns, bit)
        twisting = _parity_angles(twists, patterns, bit) if twists[patterns].any() else []
        stays = not any(
            mask for mask, _ in tilting + twisting
        )  # a bit that depends on no other is made in place
        place = qubits[bit] if stays else 0
        # The walk starts from |0⟩, where a CZ does nothing, so the tilts need not return to the empty parity.
        level = _walk(tilting, qubits, place, "Z", ry)[::-1] + _walk(
            [*twisting, (0, 0.0)], qubits, place, "X", rz
        )
        if place != qubits[bit]:
            level += [partial(_gate, qubits[bit], *letters) for letters in ("XZ", "ZX")]
        levels.append(level)
    return [move for level in reversed(levels) for move in level]


def _parity_angles(angles: np.ndarray, patterns: np.ndarray, bits: int) -> list[tuple[int, float]]:
    """Few (mask, α) with Σ α·(−1)^parity(x & mask) = angles[x] on the patterns that occur, in Gray order."""

    def signs(masks: np.ndarray) -> np.ndarray:
        return (-1.0) ** np.bitwise_count(patterns[:, None] & masks)

    wanted = angles[patterns]
    for masks in (
        np.array([0]),
        np.array([0, 2**bits - 1]),
    ):  # a bit that is free, or fixed by the excitation number
        solution = np.linalg.lstsq(signs(masks), wanted)[0]
        if np.abs(signs(masks) @ solution - wanted).max() < _EMPTY:
            break
    else:
        masks = np.arange(2**bits) ^ (np.arange(2**bits) >> 1)
        if len(patterns) < len(masks):
            masks = masks[_independent(signs(masks))]
        solution = np.linalg.solve(signs(masks), wanted)
    return [
        (int(mask), float(angle))
        for mask, angle in zip(masks, solution, strict=True)
        if abs(angle) > _EMPTY
    ]


def _independent(columns: np.ndarray) -> list[int]:
    """The first columns that span the space."""
    basis = np.zeros((len(columns), len(columns)))
    kept: list[int] = []
    for index, column in enumerate(columns.T):
        known = basis[: len(kept)]
        rest = column - known @ column @ known
        if (length := np.linalg.norm(rest)) > 1e-5:
            rest -= known @ rest @ known
            basis[len(kept)] = rest / length
            kept.append(index)
    return kept


def _walk(
    stops: list[tuple[int, float]],
    qubits: list[int],
    place: int,
    letter: str,
    rotation: Callable[[float], Rotation],
) -> list[Move]:
    """Rotate qubit `place` at each mask, and go from mask to mask by controlled gates that flip the rotation's sign."""
    moves: list[Move] = []
    current = 0
    for mask, angle in stops:
        moves += [
            partial(_gate, qubit, "Z", letter)
            for bit, qubit in enumerate(qubits)
            if (mask ^ current) >> bit & 1
        ]
        moves.append(partial(_turn, place, rotation(math.remainder(angle, 4 * math.pi))))
        current = mask
    return moves


def _gate(qubit: int, letter: str, hub_letter: str, router: Router, undo: bool) -> None:
    router.controlled_pauli(qubit, letter, hub_letter)


def _turn(qubit: int, rotation: Rotation, router: Router, undo: bool) -> None:
    router.turn(qubit, inverse(rotation) if undo else rotation)
