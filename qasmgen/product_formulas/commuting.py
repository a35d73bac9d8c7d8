"""A model whose parts on one or two sites commute at all times, so that each can be evolved on its own.

Two couplings that share a site commute if both act on it along one axis, and its field must lie along that axis too.
The field of any other site belongs to its one coupling. A longer string has to commute with every term. Where H
switches between such models, each stretch of time is solved on its own.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.pauli import XYZ_MATRICES, commute, kron, masks_of
from qasmgen.physics.exact import propagate
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import term_integrals
from qasmgen.physics.stretches import Stretch, smooth_stretches
from qasmgen.product_formulas.factors import Factor
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.product_formulas.slots import Slots
from qasmgen.product_formulas.solvable import (
    MISALIGNED,
    Solution,
    active_terms,
    directions,
    dropped_area,
    sizes,
)

_WITH_IDENTITY = np.array([*XYZ_MATRICES, np.eye(2)])
_PRODUCTS = kron(np.repeat(_WITH_IDENTITY, 4, axis=0), np.tile(_WITH_IDENTITY, (4, 1, 1))).reshape(
    4, 4, 4, 4
)


class Evolved(NamedTuple):
    """The parts' evolution between two times. A part's matrices have its first site as the higher bit."""

    phase: float
    pairs: dict[Factor, np.ndarray]
    sites: dict[int, np.ndarray]
    """Those that are parts by themselves, as the lower bit."""
    angles: dict[Factor, float]
    """Of each string, and of each pair's coupling if that is just one string."""


def commuting_stretches(hamiltonian: Hamiltonian, time: float) -> Iterator["CommutingParts"]:
    """The longest that can each be solved."""
    slots, pieces = Slots(hamiltonian), smooth_stretches(hamiltonian, time)
    CommutingParts(slots, current := next(pieces))
    for piece in pieces:
        longer = Stretch.joined([current, piece])
        try:
            if not current.covers(piece):
                CommutingParts(slots, longer)
        except UnsuitedError:
            yield CommutingParts(slots, current)
            CommutingParts(slots, longer := piece)
        current = longer
    yield CommutingParts(slots, current)


class CommutingParts(Solution):
    """Raises UnsuitedError if there are none."""

    def __init__(self, slots: Slots, stretch: Stretch) -> None:
        self._slots, self.stretch = slots, stretch
        fields, couplings = active_terms(slots, stretch)
        strengths = sizes(couplings)
        self.factors = [factor for factor, index in slots.factors.items() if strengths[index]]
        self._pairs = [factor for factor in self.factors if not factor.letters]
        self._indices = [slots.factors[pair] for pair in self._pairs]
        self._ends = np.array([pair.sites for pair in self._pairs], dtype=int).reshape(-1, 2)
        self.degrees = np.bincount(self._ends.ravel(), minlength=slots.hamiltonian.sites)
        self._projectors = self._common_axes(couplings[:, self._indices])
        self._require_commuting_strings(fields, couplings)
        lost_fields, lost_couplings = self._dropped(fields, couplings)
        askew = np.flatnonzero(sizes(lost_fields) > MISALIGNED * sizes(fields)).tolist()
        for factor, lost, strength in zip(
            slots.factors, sizes(lost_couplings), strengths, strict=True
        ):
            askew += (
                [site for site in factor.sites if self.degrees[site] > 1]
                if lost > MISALIGNED * strength
                else []
            )
        if askew:
            raise _unsuited(f"the terms on site {askew[0]} do not commute")
        moments = slots.sorted(slots.hamiltonian.weighted(stretch.moments))
        self.error = dropped_area(stretch, *self._dropped(*moments))
        self.has_bare_couplings = bool((self.degrees != 1).all())

    def gates(self, start: float, end: float) -> Evolved:
        """With a 4×4 unitary for each part."""
        integrals = self._integrals(start, end)
        if not self._is_steady:
            return self._by_part(integrals, self._propagated(start, end))
        energies, bases = np.linalg.eigh(self._matrices(*self._slots.sorted(integrals))[0])
        return self._by_part(
            integrals, bases * np.exp(-1j * energies)[:, None] @ bases.conj().swapaxes(1, 2)
        )

    def exponents(self) -> Evolved:
        """For the whole stretch, with each part's angles of σ_a σ_b. The fourth σ is the identity."""
        from scipy.linalg import schur

        integrals = self._integrals(self.stretch.start, self.stretch.end)
        if self._is_steady:
            return self._by_part(integrals, self._tables(*self._slots.sorted(integrals))[0])
        forms = (
            schur(gate, output="complex")
            for gate in self._propagated(self.stretch.start, self.stretch.end)
        )
        logarithms = np.array(
            [-basis * np.angle(np.diag(form)) @ basis.conj().T for form, basis in forms]
        )
        return self._by_part(integrals, np.einsum("pij,abji->pab", logarithms, _PRODUCTS).real / 4)

    def _integrals(self, start: float, end: float) -> np.ndarray:
        return term_integrals(
            self._slots.hamiltonian, self.stretch.end, np.array([start]), np.array([end])
        )

    def _by_part(self, integrals: np.ndarray, matrices: np.ndarray) -> Evolved:
        slots, alone = self._slots, np.flatnonzero(self.degrees != 1).tolist()
        totals = slots.sorted(integrals[0])[1].sum(axis=(1, 2)).tolist()
        return Evolved(
            slots.constant(integrals[0]),
            dict(zip(self._pairs, matrices, strict=False)),
            dict(zip(alone, matrices[len(self._pairs) :], strict=True)),
            {factor: totals[slots.factors[factor]] for factor in self.factors},
        )

    @cached_property
    def _is_steady(self) -> bool:
        """Whether each part commutes with itself at all times."""
        shapes = self._matrices(*active_terms(self._slots, self.stretch))
        products = shapes[:, None] @ shapes
        return np.allclose(
            products, products.swapaxes(0, 1), rtol=0, atol=1e-15 * np.abs(products).max(initial=0)
        )

    def _propagated(self, start: float, end: float) -> np.ndarray:
        from scipy.sparse import block_diag

        hamiltonian = self._slots.hamiltonian
        by_signal = self._matrices(
            *self._slots.sorted(hamiltonian.weighted(np.eye(len(hamiltonian.signals))))
        )
        matrices = [block_diag(list(parts), format="csr") for parts in by_signal]
        identities = np.tile(np.eye(4), (by_signal.shape[1], 1))
        return propagate(hamiltonian, matrices, identities, end, start).reshape(-1, 4, 4)

    def _matrices(self, fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
        return np.tensordot(self._tables(fields, couplings), _PRODUCTS, 2)

    def _tables(self, fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
        """[shape, part, 4, 4]: the pairs, and then the sites that are parts by themselves, as the lower bit."""
        fields, couplings = self._kept(fields, couplings)
        alone, own = fields[:, self.degrees != 1], fields * (self.degrees == 1)[:, None]
        table = np.zeros((len(fields), len(self._pairs) + alone.shape[1], 4, 4))
        pairs, singles = np.split(table, [len(self._pairs)], axis=1)
        pairs[..., :3, :3], singles[..., 3, :3] = couplings[:, self._indices], alone
        pairs[..., :3, 3], pairs[..., 3, :3] = own[:, self._ends[:, 0]], own[:, self._ends[:, 1]]
        return table

    def _common_axes(self, couplings: np.ndarray) -> np.ndarray:
        """For each site, the projector onto the directions that its terms may have."""
        spread = np.zeros((len(self.degrees), 3, 3))
        np.add.at(spread, self._ends[:, 0], directions(couplings.swapaxes(2, 3)))
        np.add.at(spread, self._ends[:, 1], directions(couplings))
        axes = np.linalg.eigh(spread)[1][..., -1:]
        return np.where((self.degrees > 1)[:, None, None], axes @ axes.swapaxes(1, 2), np.eye(3))

    def _kept(self, fields: np.ndarray, couplings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = self._projectors[self._ends.T]
        is_active = np.isin(
            range(couplings.shape[1]), [self._slots.factors[factor] for factor in self.factors]
        )
        kept = couplings * is_active[:, None, None]
        kept[:, self._indices] = first @ couplings[:, self._indices] @ second
        return (self._projectors @ fields[..., None])[..., 0], kept

    def _dropped(self, fields: np.ndarray, couplings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kept_fields, kept_couplings = self._kept(fields, couplings)
        return fields - kept_fields, couplings - kept_couplings

    def _require_commuting_strings(self, fields: np.ndarray, couplings: np.ndarray) -> None:
        if not (strings := [factor for factor in self.factors if factor.letters]):
            return
        present = couplings.any(axis=0).ravel()
        others = [masks_of(pauli) for pauli, slot in self._slots.slots.items() if present[slot]]
        others += [
            masks_of(((site, "XYZ"[axis]),))
            for site, axis in np.argwhere(fields.any(axis=0)).tolist()
        ]
        for string in strings:
            masks = masks_of(string.pauli)
            if not all(commute(masks, other) for other in others):
                raise _unsuited(f"{string} does not commute with the other terms")


def _unsuited(reason: str) -> UnsuitedError:
    return UnsuitedError(f"needs a model whose parts commute, but {reason}; use auto")
