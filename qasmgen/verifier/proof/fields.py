"""Steps in which only one-site terms act. A program merges those, however many there are."""

from collections.abc import Iterable, Iterator

import numpy as np

from qasmgen.product_formulas.exponentials import Exponential, Run, controlled
from qasmgen.verifier.proof.special import rotation_of

_IDENTITY = np.eye(2, dtype=complex)


def under_control(runs: Iterable[Run], control: int) -> Iterator[Run]:
    """The runs without a coupling join the next pass that has one."""
    fields = _Fields()
    for run in runs:
        if not _couples(run):
            fields.add(run)
            continue
        if waiting := fields.taken():
            yield controlled(Run([*waiting, *run.exponentials]), control)
        yield controlled(Run(run.exponentials, run.times - bool(waiting)), control)
    yield controlled(Run(fields.taken()), control)


def multiplied_out(run: Run) -> Run:
    """A run without a coupling as one rotation of each site, so that no walk has to go through its passes."""
    if run.times == 1 or _couples(run):
        return run
    (fields := _Fields()).add(run)
    return Run(fields.taken())


def _couples(run: Run) -> bool:
    return any(each.is_coupling and any(each.angles) for each in run.exponentials)


class _Fields:
    def __init__(self) -> None:
        self._phase, self._turns = 0.0, dict[int, np.ndarray]()

    def add(self, run: Run) -> None:
        turns: dict[int, np.ndarray] = {}
        for exponential in run.exponentials:
            if not (sites := exponential.sites):
                self._phase += run.times * exponential.angles[0]
            elif len(sites) == 1:
                turns[sites[0]] = exponential.matrix(sites[::-1]) @ turns.get(sites[0], _IDENTITY)
        for site, turn in turns.items():
            self._turns[site] = np.linalg.matrix_power(turn, run.times) @ self._turns.get(
                site, _IDENTITY
            )

    def taken(self) -> list[Exponential]:
        found = [Exponential.of([((), self._phase)])] if self._phase else []
        found += [each for site, turn in self._turns.items() for each in rotation_of(site, turn)]
        self._phase, self._turns = 0.0, {}
        return found
