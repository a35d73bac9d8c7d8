"""Which combinations of its signals a Hamiltonian takes within a time interval.

A signal is a time dependence that terms share. The values of all signals at one time form a
vector, and during an interval that vector stays within some subspace. For example, while a pulse
is off, the subspace has no component along the pulse's signal. A basis of the subspace gives a few
constant Hamiltonians of which H(t) is always a linear combination.

The exact solutions use this to test their conditions on those few Hamiltonians instead of at
every time. For example, two parts of H commute at all times if they commute across the basis.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.spec.smoothness import NODES, sample_times

# A piece shorter than this fraction of the whole time is an instant, and may contain a jump.
_INSTANT = 2.0**-40
# The weights with which samples at the Chebyshev nodes give the mean over a piece.
_QUADRATURE_WEIGHTS = np.sqrt(1 - NODES**2) / np.sqrt(1 - NODES**2).sum()


class SignalInterval(NamedTuple):
    """A time interval, with a summary of the values that the signals take in it.

    Attributes:
        start: The time at which the interval starts.
        end: The time at which it ends.
        basis: Orthogonal rows, as an array [row, signal]. At any time but the instants of a jump,
            the vector of the signals' values is a linear combination of them.
        quadrature: Rows [row, signal] that integrate squares. For any weights w, the sum of
            (row·w)² over the rows approximates the integral of (signals(t)·w)² over the interval.
        jumps: For each signal, a bound on the integral of its absolute value over the instants
            that `basis` and `quadrature` leave out.
    """

    start: float
    end: float
    basis: np.ndarray
    quadrature: np.ndarray
    jumps: np.ndarray

    @classmethod
    def join(cls, parts: Sequence["SignalInterval"]) -> "SignalInterval":
        """Join consecutive intervals into one."""
        basis = _compress_rows(np.vstack([part.basis for part in parts]))
        quadrature = _compress_rows(np.vstack([part.quadrature for part in parts]))
        jumps = np.sum([part.jumps for part in parts], axis=0)
        return cls(parts[0].start, parts[-1].end, basis, quadrature, jumps)

    def spans(self, other: "SignalInterval") -> bool:
        """Return whether this interval's basis also spans the basis of another interval."""
        unit_rows = self.basis / np.linalg.norm(self.basis, axis=1, keepdims=True)
        projected = other.basis @ unit_rows.T @ unit_rows
        return bool((np.abs(projected - other.basis) <= 1e-14 * np.abs(other.basis).sum()).all())

    def integral_bound(self, coefficients: np.ndarray) -> float:
        """Return a bound on ∫Σ|coefficient(t)| dt over the interval, for some terms.

        This is the Cauchy–Schwarz inequality, times 2 to cover the error of the quadrature.

        Args:
            coefficients: Each term's coefficient for each row of `quadrature`, as [row, term].
        """
        root_integrals = np.linalg.norm(coefficients, axis=0)
        return 2 * (self.end - self.start) ** 0.5 * float(root_integrals.sum())


def smooth_intervals(hamiltonian: Hamiltonian, time: float) -> Iterator[SignalInterval]:
    """Cut [0, time] into intervals on which all signals are smooth, and yield them in order."""
    edges = hamiltonian.smooth_edges(time)
    times = sample_times(edges[:-1], edges[1:])
    samples = np.stack([signal.at(times) for signal in hamiltonian.signals], axis=-1)
    for start, end, values in zip(edges[:-1].tolist(), edges[1:].tolist(), samples, strict=True):
        if end - start < _INSTANT * time:
            no_rows = values[:0]
            jumps = (end - start) * np.abs(values).max(axis=0)
            yield SignalInterval(start, end, no_rows, no_rows, jumps)
        else:
            quadrature = values * np.sqrt((end - start) * _QUADRATURE_WEIGHTS)[:, None]
            no_jumps = np.zeros(values.shape[1])
            yield SignalInterval(start, end, _compress_rows(values), quadrature, no_jumps)


def _compress_rows(rows: np.ndarray) -> np.ndarray:
    """Return as few orthogonal rows as possible with the same span and the same rowsᵀ·rows."""
    if not len(rows):
        return rows
    _, singular_values, directions = np.linalg.svd(rows, full_matrices=False)
    is_significant = singular_values > 1e-15 * singular_values[0]
    return (singular_values[:, None] * directions)[is_significant]
