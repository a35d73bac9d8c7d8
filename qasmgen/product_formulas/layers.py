"""The exact evolution of commuting parts, as exponentials."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice

import numpy as np

from qasmgen.ir.header import ControlledPart
from qasmgen.pauli import Pauli
from qasmgen.product_formulas.commuting import CommutingParts
from qasmgen.product_formulas.exponentials import Exponential, Run, Shape
from qasmgen.product_formulas.sweeps import FormulaError

_NEGLIGIBLE = 1e-10  # of a part's largest angle, or of a radian: what rounding leaves, or an instant at which H jumps
_MISFIT = 1e-9  # of a pair's pieces, whose angles a header gives with 12 decimals


def layer_runs(solutions: Sequence[CommutingParts]) -> Iterator[Run]:
    """A run for each stretch, whose parts may come in any order."""
    for layer, solution in enumerate(solutions):
        evolved = solution.exponents()
        parts = [_terms((None, site), table) for site, table in evolved.sites.items()]
        parts += [_terms(pair.sites, table) for pair, table in evolved.pairs.items()]
        parts += [
            [(factor.pauli, angle)] for factor, angle in evolved.angles.items() if factor.letters
        ]
        yield Run([each for terms in parts for each in _exponentials(terms, layer)])


def piece_runs(
    solutions: Sequence[CommutingParts], parts: Sequence[ControlledPart]
) -> tuple[list[Run], float]:
    """Return the same evolution with its phase, in the order and the pieces that a header gives.

    The pieces must multiply to each pair's gate. The second result is the total distance by which they miss.
    """
    remaining, runs, residual = iter(parts), [], 0.0
    for solution in solutions:
        evolved, gates = (
            solution.exponents(),
            solution.gates(solution.stretch.start, solution.stretch.end).pairs,
        )
        factors, own = (
            {str(factor): factor for factor in solution.factors},
            list(islice(remaining, len(evolved.angles))),
        )
        if sorted(name for name, _ in own) != sorted(factors):
            raise FormulaError("its parts are not the spec's couplings")
        pieces = [
            each
            for site, table in evolved.sites.items()
            for each in _exponentials(_terms((None, site), table))
        ]
        pieces.append(_phase(evolved.phase + sum(table[3, 3] for table in evolved.sites.values())))
        for name, angles in own:
            if (factor := factors[name]).letters:
                pieces += _exponentials([(factor.pauli, evolved.angles[factor])])
            else:
                pair, distance = _pair_pieces(factor.sites, angles, gates[factor])
                pieces, residual = pieces + pair, residual + distance
        runs.append(Run(pieces))
    if next(remaining, None):
        raise FormulaError("it has more parts than the spec has couplings")
    return runs, residual


def _pair_pieces(
    sites: tuple[int, ...], angles: Sequence[float], gate: np.ndarray
) -> tuple[list[Exponential], float]:
    fault = FormulaError(
        f"its pieces do not multiply to the evolution of the sites {sites[0]} and {sites[1]}"
    )
    if len(angles) != 15:
        raise fault
    supports = [sites[:1], sites[1:], sites, sites[:1], sites[1:]]
    strings = [
        tuple((site, letter) for site in support) for support in supports for letter in "XYZ"
    ]
    terms = list(zip(strings, angles, strict=True))
    pieces = [each for first in range(0, 15, 3) for each in _exponentials(terms[first : first + 3])]
    made = reduce(
        lambda product, piece: piece.matrix(sites) @ product, pieces, np.eye(4, dtype=complex)
    )
    phase = float(np.angle(np.vdot(made, gate)))
    if not (distance := float(np.linalg.norm(made * np.exp(1j * phase) - gate))) < _MISFIT:
        raise fault
    return [*pieces, _phase(-phase)], distance


def _terms(sites: Sequence[int | None], table: np.ndarray) -> list[tuple[Pauli, float]]:
    """From the angles of σ_a σ_b, but for the identity."""
    terms = []
    for axes in np.argwhere(np.abs(table) > _NEGLIGIBLE * min(1.0, np.abs(table).max())).tolist():
        letters = zip(sites, axes, strict=True)
        if pauli := tuple(
            (site, "XYZ"[axis]) for site, axis in letters if site is not None and axis < 3
        ):
            terms.append((pauli, float(table[*axes])))
    return terms


def _exponentials(
    terms: Sequence[tuple[Pauli, float]], layer: int | None = None
) -> list[Exponential]:
    kept = [term for term in terms if term[1]]
    return Shape([pauli for pauli, _ in kept]).at([angle for _, angle in kept], layer)


def _phase(angle: float) -> Exponential:
    return Exponential.of([((), angle)])
