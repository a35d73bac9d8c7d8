"""The ladders of `sweep`: for each order, one on tours and one on Pauli networks. A rung is a number of steps."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial

from qasmgen.product_formulas.factors import StringOrder, TermOrdering
from qasmgen.spec.spec import Precompute
from qasmgen.support.progress import report
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.solvable_part import solvable_part_ladders
from qasmgen.synthesis.methods.sweep.stages import Stages, Trial
from qasmgen.synthesis.methods.sweep.tuning import Tuner
from qasmgen.synthesis.search.ladder import Candidate, Ladder, doubling_brackets
from qasmgen.synthesis.task import Synthesis, Task


def plain(task: Task) -> Synthesis:
    evolution, catalogue = task.spec.evolution, Catalogue(task)
    return catalogue.synthesis(catalogue.cheapest(evolution.order or 2, evolution.steps or 1))


def ladders(task: Task, meters: Meters) -> Iterator[Ladder]:
    tuner, wanted = Tuner(task, meters), task.spec.evolution.order
    for order in [wanted] if wanted else [2, 4, 6, 1]:
        yield _StepLadder(tuner, order, tuner.catalogue.orderings)
        if networks := tuner.catalogue.networks(order):
            yield _StepLadder(tuner, order, networks)
    yield from solvable_part_ladders(task, meters)


class _StepLadder(Ladder):
    def __init__(
        self, tuner: Tuner, order: int, orderings: Sequence[TermOrdering | StringOrder]
    ) -> None:
        super().__init__(tuner.task)
        catalogue, limits = tuner.catalogue, tuner.task.spec.limits
        self._tuner, self._plain = (
            tuner,
            replace(catalogue.plain(order, 1, orderings[0]), spacing=catalogue.spacings[0]),
        )
        self._step_cost = catalogue.cost(self._plain)
        written = (
            math.inf
            if self.task.hamiltonian.is_constant
            else limits.gates / max(self._step_cost, 1)
        )
        self._most = int(min(limits.steps, written))
        self._stages = Stages(tuner, self._plain, orderings, self._most)

    def brackets(self) -> Iterable[Sequence[int]]:
        return doubling_brackets(self._most, self.task.spec.evolution.steps)

    def least_cost(self, size: int) -> float:
        return SETTINGS.cheapest_ordering * size * self._step_cost + self.task.overhead

    def candidates(self, size: int) -> Iterator[Candidate]:
        """The untuned one is provisional: a tuned tour may be cheaper, and a looser target must not cost more."""
        report(f"sweep: order {self._plain.order}, {size} steps")
        provisional = not self.task.spec.evolution.steps
        for trial in self._stages.trials(size):
            slow_error, build = (
                cache(partial(self._tuner.slow_error, trial.plan)),
                partial(self._finished, trial),
            )
            yield Candidate(self.task, build, trial.error, slow_error, trial.outlook, provisional)
            provisional = False

    def _finished(self, trial: Trial) -> Synthesis:
        meters, catalogue = self._tuner.meters, self._tuner.catalogue
        result = catalogue.synthesis(trial.plan, trial.fitted() if trial.fitted else None)
        if meters.measures:
            if (trial.plan.tuning or trial.plan.spacing) and self.task.cost(
                result.circuit
            ) <= SETTINGS.tiny_cost:
                result = replace(
                    result, formula=None
                )  # it would take about as much text as the gates
            is_tuned = trial.plan.ordering is not self._plain.ordering or bool(
                result.settings["tuned"]
            )
            return meters.measured(result, tuned=is_tuned)
        error, kind = self._tuner.large_error(trial.plan)
        if kind == "measured":
            return replace(
                result, error=error, error_kind=kind, precompute="fit", valid_for="state"
            )
        precompute: Precompute = "fit" if meters.reference else "none"
        return replace(
            result,
            error=max(error, trial.error),
            error_kind=kind,
            precompute=precompute,
            valid_for=self.task.validity,
        )
