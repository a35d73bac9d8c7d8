"""Simulating many circuits that share their beginning, without repeating that part.

Tuning varies one coefficient at a time, and many coefficients change only the end of a circuit.
The first circuit is therefore simulated in pieces, and the states after each piece are kept. A
later circuit resumes from the last of those checkpoints up to which its gates are the same.
"""

from collections.abc import Sequence

import numpy as np

from qasmgen.accuracy.simulator import GateTable, simulate

_PIECES = 8  # the last table is split into this many; more cost more in calls than they save
_MIN_WORK_TO_SPLIT = 2**20  # gates × amplitudes, which take about a millisecond


class Checkpoints:
    """Remembers intermediate states of the first circuit that it simulates.

    Every call must pass the same input states, and circuits with the same rows and repeat counts.
    Only the angles and matrices may differ.
    """

    def __init__(self) -> None:
        self._checkpoints: list[tuple[GateTable, np.ndarray]] = []

    def simulate(self, tables: Sequence[GateTable], states: np.ndarray) -> np.ndarray:
        """Return the same states as `simulator.simulate`, using a checkpoint where possible."""
        pieces = [*tables[:-1], *_split(tables[-1], states.size)]
        if not self._checkpoints:
            for piece in pieces:
                states = simulate([piece], states)
                self._checkpoints.append((piece, states))
            return states
        for known_piece, states_after in self._checkpoints:
            if not _have_same_values(known_piece, pieces[0]):
                break
            states = states_after
            pieces = pieces[1:]
        return simulate(pieces, states)


def _split(table: GateTable, amplitudes: int) -> list[GateTable]:
    """Split a table into pieces, unless it is a loop or too quick to be worth it."""
    is_worth_it = table.repeat == 1 and len(table.rows) * amplitudes > _MIN_WORK_TO_SPLIT
    count = _PIECES if is_worth_it else 1
    parts = zip(np.array_split(table.rows, count), np.array_split(table.angles, count), strict=True)
    return [table._replace(rows=rows, angles=angles) for rows, angles in parts]


def _have_same_values(first: GateTable, second: GateTable) -> bool:
    same_angles = np.array_equal(first.angles, second.angles)
    return same_angles and np.array_equal(first.matrices, second.matrices)
