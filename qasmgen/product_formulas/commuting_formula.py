"""The exact evolution of a model with commuting parts, written out as exponentials.

`commuting_formula` is the entry point. It solves the model with `commuting.py`. The parts of one
time interval commute, so they form a layer, which a program may apply in any order.

A controlled evolution needs more. A pair's unitary is then applied in five pieces, each of which
is controlled on its own, and the choice of pieces is not unique. The header's `parts` entry
records the generator's choice, and this module checks that the pieces multiply to the right
unitary.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from qasmgen.ir.header import ControlledPart
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.product_formulas.commuting import TABLE_LETTERS, CommutingParts, commuting_solutions
from qasmgen.product_formulas.exact_solutions import solutions_error
from qasmgen.product_formulas.exponentials import Exponential, ExponentialBuilder, Run
from qasmgen.product_formulas.sweeps import FormulaError

# An angle is dropped if it is below this fraction of both its part's largest angle and one radian.
# Such angles come from rounding, or from an instant at which H jumps.
_NEGLIGIBLE_ANGLE = 1e-10
# How far a pair's pieces may be from its unitary. A header gives their angles with 12 decimals.
_MAX_RESIDUAL = 1e-9


class CommutingFormula(NamedTuple):
    """The exact evolution of a model with commuting parts.

    Attributes:
        runs: One run for each time interval.
        error: A bound on the error from dropped terms and from rounding.
        residual: The total distance between a header's `parts` and the unitaries that they stand
            for. It is zero if no parts were given.
    """

    runs: list[Run]
    error: float
    residual: float


def commuting_formula(
    hamiltonian: Hamiltonian, time: float, parts: Sequence[ControlledPart] | None = None
) -> CommutingFormula:
    """Solve a model whose parts commute, and return its evolution up to `time` as exponentials.

    Args:
        parts: For a controlled evolution, the header's `parts`. The runs then follow their order
            and their pieces, and include the global phase. With None, the phase from the identity
            term of H is left out; `sweeps.phase_run` gives it.

    Raises:
        NotApplicableError: The model's parts do not commute.
        FormulaError: `parts` does not describe this evolution.
    """
    solutions = list(commuting_solutions(hamiltonian, time))
    error = solutions_error(hamiltonian, time, solutions)
    if parts is None:
        return CommutingFormula(list(_layer_runs(solutions)), error, residual=0.0)
    runs, residual = _piece_runs(solutions, parts)
    return CommutingFormula(runs, error, residual)


def _layer_runs(solutions: Sequence[CommutingParts]) -> Iterator[Run]:
    """Yield a run for each solution, with all its exponentials marked as one commuting layer."""
    for layer, solution in enumerate(solutions):
        evolution = solution.exponents()
        exponentials = []
        for site, table in evolution.sites.items():
            exponentials += _exponentials(_table_terms((None, site), table), layer)
        for pair, table in evolution.pairs.items():
            exponentials += _exponentials(_table_terms(pair.sites, table), layer)
        for factor, angle in evolution.angles.items():
            if factor.letters:
                exponentials += _exponentials([(factor.pauli, angle)], layer)
        yield Run(exponentials)


def _piece_runs(
    solutions: Sequence[CommutingParts], parts: Sequence[ControlledPart]
) -> tuple[list[Run], float]:
    """Return a run for each solution, in the order and the pieces that a header's `parts` give.

    Returns:
        The runs, which include the global phase, and the total distance between the pairs' pieces
        and their exact unitaries.

    Raises:
        FormulaError: `parts` does not list each solution's factors, or has the wrong angles.
    """
    remaining = iter(parts)
    runs = []
    residual = 0.0
    for solution in solutions:
        evolution = solution.exponents()
        unitaries = solution.gates(solution.interval.start, solution.interval.end).pairs
        factors = {str(factor): factor for factor in solution.factors}
        listed = list(islice(remaining, len(factors)))
        if sorted(name for name, _ in listed) != sorted(factors):
            raise FormulaError("its `parts` are not the spec's couplings")
        pieces = []
        for site, table in evolution.sites.items():
            pieces += _exponentials(_table_terms((None, site), table))
        phase_of_sites = sum(table[3, 3] for table in evolution.sites.values())
        pieces.append(_global_phase(evolution.phase + phase_of_sites))
        for name, angles in listed:
            factor = factors[name]
            if factor.letters:
                pieces += _exponentials([(factor.pauli, evolution.angles[factor])])
            else:
                pair_pieces, distance = _pair_pieces(factor.sites, angles, unitaries[factor])
                pieces += pair_pieces
                residual += distance
        runs.append(Run(pieces))
    if next(remaining, None):
        raise FormulaError("it has more `parts` than the spec has couplings")
    return runs, residual


def _pair_pieces(
    sites: tuple[int, ...], angles: Sequence[float], unitary: np.ndarray
) -> tuple[list[Exponential], float]:
    """Turn a pair's 15 angles from the header into exponentials, and check their product.

    The five pieces have three angles each: X, Y and Z on the first site; the same on the second;
    XX, YY and ZZ; and then each site again.

    Args:
        unitary: The pair's exact evolution, with its first site as the higher bit.

    Returns:
        The exponentials, followed by the global phase that makes their product equal to `unitary`,
        and the Frobenius distance that remains.
    """
    mismatch = FormulaError(
        f"its pieces do not multiply to the evolution of the sites {sites[0]} and {sites[1]}"
    )
    if len(angles) != 15:
        raise mismatch
    first, second = sites[:1], sites[1:]
    pieces = []
    for number, support in enumerate([first, second, sites, first, second]):
        paulis = [tuple((site, letter) for site in support) for letter in "XYZ"]
        piece_angles = angles[3 * number : 3 * number + 3]
        pieces += _exponentials(list(zip(paulis, piece_angles, strict=True)))
    product = np.eye(4, dtype=complex)
    for piece in pieces:
        product = piece.unitary(sites[::-1]) @ product  # reversed, to match the order of `unitary`
    phase = float(np.angle(np.vdot(product, unitary)))
    distance = float(np.linalg.norm(product * np.exp(1j * phase) - unitary))
    if not distance < _MAX_RESIDUAL:  # written this way so that NaN fails too
        raise mismatch
    return [*pieces, _global_phase(-phase)], distance


def _table_terms(sites: Sequence[int | None], table: np.ndarray) -> list[tuple[Pauli, float]]:
    """List the Pauli strings of a Pauli table with their angles, leaving out the identity.

    Args:
        sites: The table's two sites. The first is None in the table of a single site.
    """
    threshold = _NEGLIGIBLE_ANGLE * min(1.0, np.abs(table).max())
    terms = []
    for row, column in np.argwhere(np.abs(table) > threshold).tolist():
        letters = zip(sites, (TABLE_LETTERS[row], TABLE_LETTERS[column]), strict=True)
        pauli = tuple(
            (site, letter) for site, letter in letters if site is not None and letter != "I"
        )
        if pauli:
            terms.append((pauli, float(table[row, column])))
    return terms


def _exponentials(
    terms: Sequence[tuple[Pauli, float]], layer: int | None = None
) -> list[Exponential]:
    """Return exp(−i Σ angle·string), as one exponential for each string if they commute."""
    paulis = [pauli for pauli, angle in terms if angle]
    angles = [angle for _, angle in terms if angle]
    return ExponentialBuilder(paulis).build(angles, layer)


def _global_phase(angle: float) -> Exponential:
    return Exponential.of([((), angle)])
