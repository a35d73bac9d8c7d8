"""Simulating circuits that often differ from the first one only near their end, as when its angles are probed."""

from collections.abc import Sequence

import numpy as np

from qasmgen.accuracy.simulator import Gates, simulate

_PIECES = 8  # of the last run; more cost more calls than they save gates
_WORTH = 2**20  # rows × amplitudes of a run, which then takes about a millisecond


class Checkpoints:
    """For one set of input states, and circuits with the same rows."""

    def __init__(self) -> None:
        self._known: list[tuple[Gates, np.ndarray]] = []

    def simulate(self, runs: Sequence[Gates], states: np.ndarray) -> np.ndarray:
        *pieces, last = runs
        count = _PIECES if last.repeat == 1 and len(last.rows) * states.size > _WORTH else 1
        parts = zip(
            np.array_split(last.rows, count), np.array_split(last.angles, count), strict=True
        )
        pieces += [last._replace(rows=rows, angles=angles) for rows, angles in parts]
        if not self._known:
            for piece in pieces:
                self._known.append((piece, states := simulate([piece], states)))
            return states
        for known, after in self._known:
            if not np.array_equal(known.angles, pieces[0].angles) or not np.array_equal(
                known.matrices, pieces[0].matrices
            ):
                break
            states, pieces = after, pieces[1:]
        return simulate(pieces, states)
