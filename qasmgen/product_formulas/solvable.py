"""What the exact solutions share: a model's terms in any frame, and the error of those that point the wrong way."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes
from qasmgen.physics.stretches import Stretch, smooth_stretches
from qasmgen.product_formulas.slots import Slots

MISALIGNED = 1e-3
"""The share of a term that may point the wrong way, as after rounding. It is dropped, and added to the error."""

_ROUNDING = 1e-14  # of the exact solver, for each radian


class Solution:
    """The exact evolution of a model on a stretch of time."""

    stretch: Stretch
    error: float
    """A bound on the effect of what was dropped."""


def solutions_error(hamiltonian: Hamiltonian, time: float, solutions: Iterable[Solution]) -> float:
    """A bound for one after the other. It counts the instants at which H jumps as lost."""
    errors = (
        each.error + 2 * float(np.abs(hamiltonian.weighted(each.stretch.jumps)).sum())
        for each in solutions
    )
    return _ROUNDING * time * float(magnitudes(hamiltonian, time).sum()) + sum(errors)


@lru_cache(maxsize=4)
def whole_time(hamiltonian: Hamiltonian, time: float) -> Stretch:
    return Stretch.joined(list(smooth_stretches(hamiltonian, time)))


def active_terms(slots: Slots, stretch: Stretch) -> tuple[np.ndarray, np.ndarray]:
    """Fields and couplings for each shape of the stretch, rid of the rounding in those that are switched off."""
    hamiltonian = slots.hamiltonian
    shapes = np.where(
        np.abs(stretch.shapes) > 1e-14 * np.abs(stretch.shapes).max(initial=0), stretch.shapes, 0.0
    )
    parts, scales = (
        slots.sorted(each(hamiltonian.weighted(shapes))) for each in (np.positive, np.abs)
    )
    fields, couplings = (
        np.where(np.abs(p) > 1e-13 * s, p, 0.0) for p, s in zip(parts, scales, strict=True)
    )
    return fields, couplings


def sizes(terms: np.ndarray) -> np.ndarray:
    """The Euclidean size of each site's field or each factor's coupling, over all shapes."""
    return np.sqrt((terms**2).sum(axis=(0, *range(2, terms.ndim))))


def dropped_area(stretch: Stretch, *parts: np.ndarray) -> float:
    """A bound on the error of dropping these fields and couplings, given for the stretch's `moments`."""
    return sum(stretch.area(part.reshape(len(part), -1)) for part in parts if part.size)


def directions(fields: np.ndarray) -> np.ndarray:
    """[site, 3, 3]: Σ v vᵀ over the vectors on the last axis, scaled to trace 1. The second axis is kept."""
    vectors = np.moveaxis(fields, 1, 0).reshape(
        fields.shape[1], fields.size // (3 * fields.shape[1] or 1), 3
    )
    squares = vectors.swapaxes(1, 2) @ vectors
    return squares / np.maximum(np.trace(squares, axis1=1, axis2=2), 1e-300)[:, None, None]
