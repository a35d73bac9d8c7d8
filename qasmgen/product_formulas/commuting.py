"""The exact solution of a model whose parts commute at all times, so that each evolves on its own.

The Hamiltonian is split into parts of three kinds:

- A coupled pair of sites. It includes the field of either site that is in no other pair.
- The field of a site that is in no pair, or in several.
- A Pauli string on three or more sites.

Two pairs that share a site commute if both act on it along one axis, and the site's field must lie
along that axis too. A longer string has to commute with every term. A part need not commute with
itself at different times, since it has at most two sites and can be solved numerically.

A driven Hamiltonian may switch from one such model to another, as under kicks. Time is then cut
into intervals, and each interval is solved separately.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import MATRIX_OF_LETTER, commute, kron, masks_of
from qasmgen.physics.exact import propagate
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import term_integrals
from qasmgen.physics.signal_intervals import SignalInterval, smooth_intervals
from qasmgen.product_formulas import exact_solutions
from qasmgen.product_formulas.factors import Factor
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.product_formulas.term_layout import TermLayout

TABLE_LETTERS = "XYZI"
"""The letters of the rows and columns of a Pauli table, which describes an operator on two sites.

Its entry [a, b] is the coefficient of the letter a on the first site times b on the second.
"""

# The 4×4 matrix for each entry of a Pauli table, with the first site as the higher bit.
_TABLE_MATRICES = np.array(
    [
        [kron(MATRIX_OF_LETTER[first], MATRIX_OF_LETTER[second]) for second in TABLE_LETTERS]
        for first in TABLE_LETTERS
    ]
)


class PartEvolution(NamedTuple):
    """The evolution of every part between two times.

    Each 4×4 array is either a unitary or a Pauli table of angles, depending on the method that
    returned it. A unitary has the pair's first site as the higher bit of its index, which is the
    order that the router takes.

    Attributes:
        phase: The angle φ of the global phase exp(−iφ).
        pairs: A 4×4 array for each coupled pair.
        sites: A 4×4 array for each site that is a part by itself. That site stands in the place of
            a pair's second site, so its own unitary is the upper left 2×2 block.
        angles: For each factor, the sum of the angles of its Pauli strings. This describes a longer
            string completely, and also a pair that has only one string.
    """

    phase: float
    pairs: dict[Factor, np.ndarray]
    sites: dict[int, np.ndarray]
    angles: dict[Factor, float]


def commuting_solutions(hamiltonian: Hamiltonian, time: float) -> Iterator["CommutingParts"]:
    """Cut [0, time] into intervals whose parts commute, and yield the solution of each in turn.

    Each interval is extended for as long as it can still be solved.

    Raises:
        NotApplicableError: At some time, the parts do not commute.
    """
    layout = TermLayout(hamiltonian)
    pieces = smooth_intervals(hamiltonian, time)
    current = next(pieces)
    CommutingParts(layout, current)  # raises if this piece cannot be solved
    for piece in pieces:
        longer = SignalInterval.join([current, piece])
        if current.spans(piece) or _is_solvable(layout, longer):
            current = longer
        else:
            yield CommutingParts(layout, current)
            current = piece
            CommutingParts(layout, current)  # likewise
    yield CommutingParts(layout, current)


def _is_solvable(layout: TermLayout, interval: SignalInterval) -> bool:
    try:
        CommutingParts(layout, interval)
    except NotApplicableError:
        return False
    return True


class CommutingParts(exact_solutions.ExactSolution):
    """The exact solution on a time interval in which the parts of a model commute.

    Attributes:
        factors: The factors that are switched on in this interval.
        degrees: For each site, the number of pairs among those factors that it belongs to.
        has_bare_couplings: Whether no site is in exactly one pair, so that no pair includes fields.

    Raises:
        NotApplicableError: The parts do not commute.
    """

    def __init__(self, layout: TermLayout, interval: SignalInterval) -> None:
        self._layout = layout
        self.interval = interval
        fields, couplings = exact_solutions.active_terms(layout, interval)
        strengths = exact_solutions.term_norms(couplings)
        self.factors = [factor for factor, index in layout.factors.items() if strengths[index]]
        self._pairs = [factor for factor in self.factors if not factor.letters]
        self._pair_indices = [layout.factors[pair] for pair in self._pairs]
        self._pair_sites = np.array([pair.sites for pair in self._pairs], dtype=int).reshape(-1, 2)
        self.degrees = np.bincount(self._pair_sites.ravel(), minlength=layout.hamiltonian.sites)
        self.has_bare_couplings = bool((self.degrees != 1).all())

        self._projectors = self._allowed_directions(couplings[:, self._pair_indices])
        self._require_commuting_strings(fields, couplings)
        self._require_aligned_terms(fields, couplings)
        dropped = self._misaligned_parts(*exact_solutions.quadrature_terms(layout, interval))
        self.error = exact_solutions.dropping_error(interval, *dropped)

    def gates(self, start: float, end: float) -> PartEvolution:
        """Return the unitary of each part, from one time within the interval to another."""
        integrals = self._term_integrals(start, end)
        if not self._needs_no_time_ordering:
            return self._by_part(integrals, self._solve_parts(start, end))
        exponents = self._part_matrices(*self._layout.fields_and_couplings(integrals))[0]
        energies, bases = np.linalg.eigh(exponents)
        unitaries = bases * np.exp(-1j * energies)[:, None] @ bases.conj().swapaxes(1, 2)
        return self._by_part(integrals, unitaries)

    def exponents(self) -> PartEvolution:
        """Return the evolution of each part over the whole interval, as a Pauli table of angles.

        The part's unitary is exp(−i Σ table[a, b]·σ_a⊗σ_b), with the letters of `TABLE_LETTERS`.
        """
        from scipy.linalg import schur

        start, end = self.interval.start, self.interval.end
        integrals = self._term_integrals(start, end)
        if self._needs_no_time_ordering:
            tables = self._part_tables(*self._layout.fields_and_couplings(integrals))[0]
            return self._by_part(integrals, tables)
        logarithms = []
        for unitary in self._solve_parts(start, end):
            diagonal, basis = schur(unitary, output="complex")
            logarithms.append(-basis * np.angle(np.diag(diagonal)) @ basis.conj().T)
        tables = np.einsum("pij,abji->pab", np.array(logarithms), _TABLE_MATRICES).real / 4
        return self._by_part(integrals, tables)

    def _term_integrals(self, start: float, end: float) -> np.ndarray:
        """Return the integral of each term's coefficient, as an array [1, term]."""
        hamiltonian = self._layout.hamiltonian
        return term_integrals(hamiltonian, self.interval.end, np.array([start]), np.array([end]))

    def _by_part(self, integrals: np.ndarray, arrays: np.ndarray) -> PartEvolution:
        """Label 4×4 arrays, which are in the order of `_part_tables`, with their parts."""
        layout = self._layout
        pair_count = len(self._pairs)
        single_sites = np.flatnonzero(self.degrees != 1).tolist()
        _, couplings = layout.fields_and_couplings(integrals[0])
        totals = couplings.sum(axis=(1, 2)).tolist()
        return PartEvolution(
            phase=layout.identity_part(integrals[0]),
            pairs=dict(zip(self._pairs, arrays[:pair_count], strict=True)),
            sites=dict(zip(single_sites, arrays[pair_count:], strict=True)),
            angles={factor: totals[layout.factors[factor]] for factor in self.factors},
        )

    @cached_property
    def _needs_no_time_ordering(self) -> bool:
        """Whether each part commutes with itself at all times, so that U = exp(−i∫H dt)."""
        matrices = self._part_matrices(*exact_solutions.active_terms(self._layout, self.interval))
        products = matrices[:, None] @ matrices
        rounding = 1e-15 * np.abs(products).max(initial=0)
        return np.allclose(products, products.swapaxes(0, 1), rtol=0, atol=rounding)

    def _solve_parts(self, start: float, end: float) -> np.ndarray:
        """Return the time-ordered unitaries of all parts, solved as one block-diagonal system."""
        from scipy.sparse import block_diag

        hamiltonian = self._layout.hamiltonian
        terms_by_signal = hamiltonian.term_values(np.eye(len(hamiltonian.signals)))
        by_signal = self._part_matrices(*self._layout.fields_and_couplings(terms_by_signal))
        matrices = [block_diag(list(parts), format="csr") for parts in by_signal]
        identities = np.tile(np.eye(4), (by_signal.shape[1], 1))
        return propagate(hamiltonian, matrices, identities, end, start).reshape(-1, 4, 4)

    def _part_matrices(self, fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
        """Return the Hamiltonian of each part as a matrix, with the axes [row, part, 4, 4]."""
        return np.tensordot(self._part_tables(fields, couplings), _TABLE_MATRICES, 2)

    def _part_tables(self, fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
        """Return the Hamiltonian of each part as a Pauli table, with the axes [row, part, 4, 4].

        The pairs come first, and then the sites that are parts by themselves. Longer strings have
        no table.
        """
        fields, couplings = self._aligned_parts(fields, couplings)
        single_fields = fields[:, self.degrees != 1]
        pair_fields = fields * (self.degrees == 1)[:, None]
        tables = np.zeros((len(fields), len(self._pairs) + single_fields.shape[1], 4, 4))
        pair_tables, single_tables = np.split(tables, [len(self._pairs)], axis=1)
        pair_tables[..., :3, :3] = couplings[:, self._pair_indices]
        pair_tables[..., :3, 3] = pair_fields[:, self._pair_sites[:, 0]]
        pair_tables[..., 3, :3] = pair_fields[:, self._pair_sites[:, 1]]
        single_tables[..., 3, :3] = single_fields
        return tables

    def _allowed_directions(self, pair_couplings: np.ndarray) -> np.ndarray:
        """Return, for each site, the 3×3 projector onto the directions that its terms may have.

        A site that is in several pairs is confined to the main axis of their couplings. Any other
        site is free, and gets the identity.
        """
        directions = np.zeros((len(self.degrees), 3, 3))
        exact_solutions.add_coupling_directions(directions, self._pair_sites, pair_couplings)
        _, eigenvectors = np.linalg.eigh(directions)
        main_axes = eigenvectors[..., -1:]
        is_shared = (self.degrees > 1)[:, None, None]
        return np.where(is_shared, main_axes @ main_axes.swapaxes(1, 2), np.eye(3))

    def _aligned_parts(
        self, fields: np.ndarray, couplings: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what the solution keeps: the active terms, projected on the allowed directions."""
        on_first, on_second = self._projectors[self._pair_sites.T]
        active_indices = [self._layout.factors[factor] for factor in self.factors]
        is_active = np.isin(range(couplings.shape[1]), active_indices)
        kept = couplings * is_active[:, None, None]
        kept[:, self._pair_indices] = on_first @ couplings[:, self._pair_indices] @ on_second
        return (self._projectors @ fields[..., None])[..., 0], kept

    def _misaligned_parts(
        self, fields: np.ndarray, couplings: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what the solution drops from the fields and couplings."""
        kept_fields, kept_couplings = self._aligned_parts(fields, couplings)
        return fields - kept_fields, couplings - kept_couplings

    def _require_aligned_terms(self, fields: np.ndarray, couplings: np.ndarray) -> None:
        """Check that all terms on a site that is in several pairs point along one axis."""
        dropped_fields, dropped_couplings = self._misaligned_parts(fields, couplings)
        bad_sites = np.flatnonzero(exact_solutions.is_misaligned(dropped_fields, fields)).tolist()
        is_bad_factor = exact_solutions.is_misaligned(dropped_couplings, couplings)
        for factor, is_bad in zip(self._layout.factors, is_bad_factor, strict=True):
            if is_bad:
                bad_sites += [site for site in factor.sites if self.degrees[site] > 1]
        if bad_sites:
            raise _not_commuting(f"the terms on site {bad_sites[0]} do not commute")

    def _require_commuting_strings(self, fields: np.ndarray, couplings: np.ndarray) -> None:
        """Check that each string on three or more sites commutes with every active term."""
        long_strings = [factor for factor in self.factors if factor.letters]
        if not long_strings:
            return
        is_active = couplings.any(axis=0).ravel()
        others = [masks_of(pauli) for pauli, slot in self._layout.slots.items() if is_active[slot]]
        for site, axis in np.argwhere(fields.any(axis=0)).tolist():
            others.append(masks_of(((site, "XYZ"[axis]),)))
        for factor in long_strings:
            masks = masks_of(factor.pauli)
            if not all(commute(masks, other) for other in others):
                raise _not_commuting(f"{factor} does not commute with the other terms")


def _not_commuting(reason: str) -> NotApplicableError:
    return NotApplicableError(f"needs a model whose parts commute, but {reason}; use auto")
