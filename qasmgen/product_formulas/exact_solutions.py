"""What the two exact solutions share: commuting parts, and free-fermion chains.

Both need the terms of H to point in certain directions on each site, in whatever frame the spec
uses. They look for those directions in the arrays of fields and couplings of `term_layout.py`.
Since H may depend on time, these arrays have one more axis in front, with an entry for each row of
a `SignalInterval`'s basis.

Rounded coefficients rarely align perfectly. A small misaligned part of a term is therefore dropped,
and the integral of its size is added to the solution's error.
"""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import mean_magnitudes
from qasmgen.physics.signal_intervals import SignalInterval, smooth_intervals
from qasmgen.product_formulas.term_layout import TermLayout

MAX_MISALIGNMENT = 1e-3
"""The largest fraction of a field or a coupling that may point the wrong way and be dropped."""

_SOLVER_ERROR_PER_RADIAN = 1e-14


class ExactSolution:
    """The base class of an exact solution on one time interval.

    Attributes:
        interval: The time interval for which the solution is valid.
        error: A bound on the error that comes from dropping misaligned terms.
    """

    interval: SignalInterval
    error: float


def solutions_error(
    hamiltonian: Hamiltonian, time: float, solutions: Iterable[ExactSolution]
) -> float:
    """Return a bound on the error of exact solutions that together cover [0, time].

    It adds up the solver's rounding, the dropped terms, and all of H during the instants at which
    a signal jumps.
    """
    rounding = _SOLVER_ERROR_PER_RADIAN * time * float(mean_magnitudes(hamiltonian, time).sum())
    errors = []
    for solution in solutions:
        during_jumps = float(np.abs(hamiltonian.term_values(solution.interval.jumps)).sum())
        errors.append(solution.error + 2 * during_jumps)
    return rounding + sum(errors)


@lru_cache(maxsize=4)
def whole_interval(hamiltonian: Hamiltonian, time: float) -> SignalInterval:
    """Return the one signal interval that covers all of [0, time]."""
    return SignalInterval.join(list(smooth_intervals(hamiltonian, time)))


def active_terms(layout: TermLayout, interval: SignalInterval) -> tuple[np.ndarray, np.ndarray]:
    """Return the fields and couplings of H for each row of an interval's basis.

    A term that is switched off in the interval comes out as exactly zero, also where that takes
    two of its signals to cancel.

    Returns:
        The fields as [row, site, 3], and the couplings as [row, factor, 3, 3].
    """
    basis = interval.basis
    basis = np.where(np.abs(basis) > 1e-14 * np.abs(basis).max(initial=0), basis, 0.0)
    coefficients = layout.hamiltonian.term_values(basis)
    fields, couplings = layout.fields_and_couplings(coefficients)
    field_scales, coupling_scales = layout.fields_and_couplings(np.abs(coefficients))
    fields = np.where(np.abs(fields) > 1e-13 * field_scales, fields, 0.0)
    couplings = np.where(np.abs(couplings) > 1e-13 * coupling_scales, couplings, 0.0)
    return fields, couplings


def quadrature_terms(layout: TermLayout, interval: SignalInterval) -> tuple[np.ndarray, np.ndarray]:
    """Return the fields and couplings of H for each row of an interval's quadrature."""
    return layout.fields_and_couplings(layout.hamiltonian.term_values(interval.quadrature))


def term_norms(terms: np.ndarray) -> np.ndarray:
    """Return the Euclidean norm of each site's field or each factor's coupling, over all rows."""
    all_but_second_axis = (0, *range(2, terms.ndim))
    return np.sqrt((terms**2).sum(axis=all_but_second_axis))


def is_misaligned(dropped: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """Return, for each site or each factor, whether too much of its terms would be dropped."""
    return term_norms(dropped) > MAX_MISALIGNMENT * term_norms(whole)


def dropping_error(interval: SignalInterval, fields: np.ndarray, couplings: np.ndarray) -> float:
    """Return a bound on the error of dropping these parts of `quadrature_terms` from H."""
    parts = [part.reshape(len(part), -1) for part in (fields, couplings) if part.size]
    return sum(interval.integral_bound(part) for part in parts)


def direction_matrices(terms: np.ndarray) -> np.ndarray:
    """Return, for each site or each factor, a 3×3 matrix that shows where its terms point.

    The matrix is Σ v·vᵀ over all its vectors v, scaled to the trace 1 unless it is zero. Its
    eigenvector of the largest eigenvalue is their main direction.

    Args:
        terms: An array [row, site or factor, ..., 3], with the vectors on the last axis.
    """
    count = terms.shape[1]
    vectors_each = terms.size // (3 * count) if count else 0
    vectors = np.moveaxis(terms, 1, 0).reshape(count, vectors_each, 3)
    matrices = vectors.swapaxes(1, 2) @ vectors
    return matrices / np.maximum(np.trace(matrices, axis1=1, axis2=2), 1e-300)[:, None, None]


def add_coupling_directions(totals: np.ndarray, pairs: np.ndarray, couplings: np.ndarray) -> None:
    """Add each coupling's direction matrix on each of its two sites to that site's total.

    Args:
        totals: An array [site, 3, 3], which is changed in place.
        pairs: The two sites of each coupling, as [pair, 2].
        couplings: An array [row, pair, 3, 3].
    """
    np.add.at(totals, pairs[:, 0], direction_matrices(couplings.swapaxes(2, 3)))
    np.add.at(totals, pairs[:, 1], direction_matrices(couplings))
