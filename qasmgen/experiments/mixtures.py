"""Averages over the preparations of mixed sites.

A mixed site starts in |0⟩ or |1⟩ with equal probability. No single circuit prepares that, so each
*preparation*, which is one basis state of the mixed sites, has its own programs, and their results
are averaged with equal weights. A pure state is treated as a mixture with one preparation.

If there are too many preparations, only a random sample of K out of M is run, without repeats. A
mean over the sample then has the variance (1 − K/M)·s²/K, where s² is the variance between the
sampled preparations. K/M is called the sampled fraction.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qasmgen.experiments.outcomes import Estimate, Outcomes, PreparationSample
from qasmgen.experiments.points import SERIES, ObservableValues
from qasmgen.ir.roles import Role
from qasmgen.pauli import Pauli
from qasmgen.physics.observables import Observable, return_probabilities
from qasmgen.physics.states import InitialState, MixedState

OutcomesBySeries = dict[str, dict[Role, Outcomes]]
"""The outcomes of one time point's programs, by series (such as "noisy") and then by role."""


@dataclass(frozen=True)
class Ensemble:
    """The simulated final state of each preparation.

    Attributes:
        return_probabilities: The return probability of each preparation.
        term_means: Takes an observable and one of its Pauli strings, and returns the expectation
            value of that term in each final state.
        fraction: The sampled fraction of the preparations. It is 1 if all of them are here.
    """

    return_probabilities: np.ndarray
    term_means: Callable[[Observable, Pauli], np.ndarray]
    fraction: float

    @classmethod
    def from_vectors(cls, initial: np.ndarray, final: np.ndarray, fraction: float) -> Self:
        """Build an ensemble from state vectors, given as arrays [amplitude, preparation]."""
        return cls(
            return_probabilities(initial, final),
            lambda observable, pauli: observable.means(final, pauli),
            fraction,
        )

    def estimate(self, observable: Observable | None) -> Estimate:
        """Return the value of an observable in the mixture, or for None the return probability.

        If the preparations are a sample, the standard error comes from a jackknife, which computes
        the value again without each preparation in turn.
        """
        if self.fraction == 1:
            return float(self._evaluate(observable, np.mean)), None
        count = len(self.return_probabilities)

        def mean_and_leave_one_out_means(means: np.ndarray) -> np.ndarray:
            return np.append(means.mean(), (means.sum() - means) / (count - 1))

        values = self._evaluate(observable, mean_and_leave_one_out_means)
        value, *leave_one_out = np.broadcast_to(values, count + 1)  # A constant gives one number.
        variance = (1 - self.fraction) * (count - 1) * np.var(leave_one_out)
        return float(value), float(np.sqrt(variance))

    def _evaluate(
        self, observable: Observable | None, average: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Compute a value, using `average` to combine the preparations' means of each term."""
        if observable is None:
            return average(self.return_probabilities)
        return observable.value(lambda pauli: average(self.term_means(observable, pauli)))


def apply_error_floor(
    values: ObservableValues, observable: Observable | None, state: InitialState | None
) -> None:
    """Raise the standard error of each series to the least that a sample of preparations allows.

    Even if all K sampled preparations agree, the sample may have missed one state in K whose value
    lies anywhere in the observable's range. Nothing changes unless the preparations are a sample.

    Args:
        values: The values to change in place.
        observable: Their observable, or None for the return probability.
        state: The initial state.
    """
    if not isinstance(state, MixedState):
        return
    spread = observable.spread if observable else 0.5
    floor = spread * (1 - state.sampled_fraction) ** 0.5 / len(state.preparations)
    for key in (f"{series}_error" for series in SERIES):
        if values[key] is not None:
            values[key] = max(values[key], floor)


def sampled_fraction(state: InitialState | None) -> float:
    """Return the fraction of a state's preparations that have programs. A pure state gives 1."""
    return state.sampled_fraction if isinstance(state, MixedState) else 1.0


def pool_preparations(
    files: Mapping[Role, str], results: OutcomesBySeries, fraction: float
) -> tuple[dict[Role, str], OutcomesBySeries]:
    """Average the outcomes of the programs whose roles differ only in their preparation.

    Args:
        files: The file name of each program of one time point.
        results: The outcomes of those programs that have any.
        fraction: The sampled fraction of the preparations.

    Returns:
        The file names and the outcomes, both keyed by roles without a preparation. Such a role has
        outcomes only if all its programs do. Its file name serves for messages, so it is the name
        of a program that lacks counts, if there is one.
    """
    groups: dict[Role, list[Role]] = {}
    for role in files:
        groups.setdefault(replace(role, preparation=None), []).append(role)

    measured = results.get("measured", files)
    pooled_files = {}
    for pooled_role, roles in groups.items():
        without_counts = [role for role in roles if role not in measured]
        pooled_files[pooled_role] = files[(without_counts or roles)[0]]

    pooled_results: OutcomesBySeries = {}
    for series, outcomes in results.items():
        pooled_results[series] = {
            pooled_role: _average_outcomes([outcomes[role] for role in roles], fraction)
            for pooled_role, roles in groups.items()
            if all(role in outcomes for role in roles)
        }
    return pooled_files, pooled_results


def _average_outcomes(members: Sequence[Outcomes], fraction: float) -> Outcomes:
    """Average the outcomes of several preparations with equal weights, whatever their shots."""
    if len(members) == 1:
        return members[0]
    observed, batches = _on_common_outcomes(members)
    # This many shots of one program would have the same variance as the average.
    shots = [member.shots for member in members if member.shots]
    effective_shots = (
        round(len(members) ** 2 / sum(1 / count for count in shots)) if shots else None
    )
    sample = PreparationSample(np.mean(batches, axis=1), fraction) if fraction < 1 else None
    return Outcomes(np.mean(batches, axis=0), effective_shots, observed, sample)


def _on_common_outcomes(members: Sequence[Outcomes]) -> tuple[np.ndarray | None, list[np.ndarray]]:
    """List every outcome that any member has, and return each member's batches over that list.

    The list is None if each member already lists all 2ⁿ outcomes.
    """
    if all(member.observed is None for member in members):
        return None, [member.batches for member in members]
    tables = [member.bit_table for member in members]
    observed, indices = np.unique(np.vstack(tables), axis=0, return_inverse=True)
    columns_by_member = np.split(indices.ravel(), np.cumsum([len(table) for table in tables])[:-1])
    batches = []
    for member, columns in zip(members, columns_by_member, strict=True):
        widened = np.zeros((len(member.batches), len(observed)))
        widened[:, columns] = member.batches
        batches.append(widened)
    return observed, batches
