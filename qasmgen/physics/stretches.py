"""Which combinations of its signals a Hamiltonian takes on, stretch by stretch."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.spec.smoothness import NODES, sample_times

_INSTANT = 2.0**-40  # of the whole time: a piece this short may hold a jump
_WEIGHTS = np.sqrt(1 - NODES**2) / np.sqrt(1 - NODES**2).sum()


class Stretch(NamedTuple):
    start: float
    end: float
    shapes: np.ndarray
    """[shape, signal]. At any time the signals are a combination of these rows."""
    moments: np.ndarray
    """Rows like `shapes`, whose squares sum to the integral of the signals' squares."""
    jumps: np.ndarray
    """Each signal's absolute integral over the instants that the rows leave out."""

    @classmethod
    def joined(cls, parts: Sequence["Stretch"]) -> "Stretch":
        shapes = _fewest_rows(np.vstack([part.shapes for part in parts]))
        moments = _fewest_rows(np.vstack([part.moments for part in parts]))
        return cls(
            parts[0].start,
            parts[-1].end,
            shapes,
            moments,
            np.sum([part.jumps for part in parts], axis=0),
        )

    def covers(self, other: "Stretch") -> bool:
        """Whether the other's shapes are combinations of these."""
        basis = self.shapes / np.linalg.norm(self.shapes, axis=1, keepdims=True)
        return bool(
            (
                np.abs(other.shapes @ basis.T @ basis - other.shapes)
                <= 1e-14 * np.abs(other.shapes).sum()
            ).all()
        )

    def area(self, sizes: np.ndarray) -> float:
        """A bound on ∫Σ|term| dt, from the size of each term for each row of `moments`: [row, term]."""
        return (
            2 * (self.end - self.start) ** 0.5 * float(np.linalg.norm(sizes, axis=0).sum())
        )  # 2 for the quadrature


def smooth_stretches(hamiltonian: Hamiltonian, time: float) -> Iterator[Stretch]:
    """One for each piece on which all signals are smooth."""
    edges = hamiltonian.smooth_edges(time)
    times = sample_times(edges[:-1], edges[1:])
    samples = np.stack([signal.at(times) for signal in hamiltonian.signals], axis=-1)
    for start, end, values in zip(edges[:-1].tolist(), edges[1:].tolist(), samples, strict=True):
        if end - start < _INSTANT * time:
            yield Stretch(
                start, end, values[:0], values[:0], (end - start) * np.abs(values).max(axis=0)
            )
        else:
            moments = values * np.sqrt((end - start) * _WEIGHTS)[:, None]
            yield Stretch(start, end, _fewest_rows(values), moments, np.zeros(values.shape[1]))


def _fewest_rows(rows: np.ndarray) -> np.ndarray:
    """Orthogonal rows with the same squares."""
    if not len(rows):
        return rows
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return (sizes[:, None] * directions)[sizes > 1e-15 * sizes[0]]
