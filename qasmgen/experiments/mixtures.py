"""Averages over the preparations of mixed sites. A pure state is a mixture of one.

Where the preparations are a sample of K among M, without repeats, a mean has the variance (1 − K/M)·s²/K.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qasmgen.experiments.outcomes import Estimate, Members, Outcomes
from qasmgen.ir.roles import Role
from qasmgen.pauli import Pauli
from qasmgen.physics.observables import Observable, return_probabilities
from qasmgen.physics.states import InitialState, MixedState

Results = dict[str, dict[Role, Outcomes]]
"""By series."""


@dataclass(frozen=True)
class Ensemble:
    """The final state of each preparation."""

    returns: np.ndarray
    means: Callable[[Observable, Pauli], np.ndarray]
    """Of one of an observable's strings, in each."""
    share: float

    @classmethod
    def of(cls, initial: np.ndarray, final: np.ndarray, share: float) -> Self:
        """From states as columns."""
        return cls(
            return_probabilities(initial, final),
            lambda observable, pauli: observable.means(final, pauli),
            share,
        )

    def estimate(self, observable: Observable | None) -> Estimate:
        """Of the return probability, if there is no observable. The error is the jackknife's."""
        count = len(self.returns)
        if self.share == 1:
            return float(self._value(observable, np.mean)), None

        def whole_and_without_each(means: np.ndarray) -> np.ndarray:
            return np.append(means.mean(), (means.sum() - means) / (count - 1))

        value, *others = np.broadcast_to(self._value(observable, whole_and_without_each), count + 1)
        scatter = float(np.sqrt((1 - self.share) * (count - 1) * np.var(others)))
        return float(value), max(
            scatter, least_error(observable.spread if observable else 0.5, count, self.share)
        )

    def _value(
        self, observable: Observable | None, average: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        if observable is None:
            return average(self.returns)
        return observable.value(lambda pauli: average(self.means(observable, pauli)))


def least_error(spread: float, count: int, share: float) -> float:
    """Even a sample that all agrees may have missed one state in `count`, whose value is anywhere in the range."""
    return spread * (1 - share) ** 0.5 / count


def share_of(state: InitialState | None) -> float:
    return state.share if isinstance(state, MixedState) else 1.0


def pooled_results(
    files: Mapping[Role, str], results: Results, share: float
) -> tuple[dict[Role, str], Results]:
    """By roles without a preparation. One has outcomes only if all its programs do; else it names one with none."""
    groups: dict[Role, list[Role]] = {}
    for role in files:
        groups.setdefault(replace(role, preparation=None), []).append(role)
    measured = results.get("measured", files)
    names = {
        key: files[next((each for each in roles if each not in measured), roles[0])]
        for key, roles in groups.items()
    }
    return names, {
        series: {
            key: _pooled([found[each] for each in roles], share)
            for key, roles in groups.items()
            if all(each in found for each in roles)
        }
        for series, found in results.items()
    }


def _pooled(members: Sequence[Outcomes], share: float) -> Outcomes:
    """Each preparation counts the same, whatever its shots."""
    if len(members) == 1:
        return members[0]
    seen, batches = None, [each.batches for each in members]
    if any(each.seen is not None for each in members):
        seen, places = np.unique(
            np.vstack([each.table for each in members]), axis=0, return_inverse=True
        )
        columns = np.split(places.ravel(), np.cumsum([len(each.table) for each in members])[:-1])
        batches = [np.zeros((len(own), len(seen))) for own in batches]
        for widened, own, each in zip(batches, columns, members, strict=True):
            widened[:, own] = each.batches
    shots = [each.shots for each in members if each.shots]
    effective = round(len(members) ** 2 / sum(1 / count for count in shots)) if shots else None
    sample = Members(np.mean(batches, axis=1), share) if share < 1 else None
    return Outcomes(np.mean(batches, axis=0), effective, seen, sample)
