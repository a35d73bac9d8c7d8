"""A sequence as its stages, each a problem of its own for every state, and the order in which they run."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qasmgen.physics.models import model_hamiltonian
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.spec.sequence import Stage
from qasmgen.spec.spec import Output
from qasmgen.spec.state import State


class Round(NamedTuple):
    """Some stages in a row, by their numbers, and how often they all run."""

    stages: Sequence[int]
    times: int


class Repetition:
    """Stages that do nothing are left out. If a period ends with the terms that it began with, as a spin echo does,
    those two stages join between the periods. That one comes last in `stages`, and has the steps of both."""

    def __init__(self, problem: EvolutionProblem) -> None:
        spec, self.periods = problem.spec, problem.spec.periods_at(problem.time) or 0
        listed = [
            (index, each, _problem_of(problem, each))
            for index, each in enumerate(spec.model.sequence or ())
        ]
        acting = [
            (index, each, own) for index, each, own in listed if own.time and own.hamiltonian.terms
        ]
        self.stages = [own for _, _, own in acting]
        self.keys = [f"model.sequence[{index}]" for index, _, _ in acting]
        """Where the spec has each stage."""
        self.rounds = [Round(range(len(acting)), self.periods)]
        if len(acting) > 2 and self.periods > 1:
            first, last, joined = acting[0][1], acting[-1][1], len(acting)
            if first.duration and last.duration and first.own_terms == last.own_terms:
                both = first.model_copy(update={"duration": first.length + last.length})
                self.stages.append(_problem_of(problem, both, joins=2))
                self.keys.append(self.keys[0])
                middle = range(1, joined - 1)
                self.rounds = [
                    Round([0], 1),
                    Round([*middle, joined], self.periods - 1),
                    Round(range(1, joined), 1),
                ]

    def is_joined(self, stage: int) -> bool:
        return len(self.rounds) > 1 and stage == len(self.stages) - 1

    def total(self, errors: Sequence[float]) -> float:
        """A bound for the whole run, from one on each stage's worst case."""
        return min(
            1.0, sum(times * errors[stage] for stages, times in self.rounds for stage in stages)
        )

    def runs(self, formulas: Sequence[Sequence[Run]]) -> Iterator[Run]:
        """From the formula of each stage, whose own loops are written out."""
        written = [
            [
                each if each.layer is None else each._replace(layer=stage)
                for run in formula
                for each in [*run.exponentials] * run.times
            ]
            for stage, formula in enumerate(formulas)
        ]
        return (
            Run([each for stage in stages for each in written[stage]], times)
            for stages, times in self.rounds
        )


def _problem_of(whole: EvolutionProblem, stage: Stage, joins: int = 1) -> EvolutionProblem:
    spec, model = whole.spec, whole.spec.model.during(stage)
    own = {"time": (stage.length,), "periods": None, "controlled": whole.controlled}
    asked = {
        "steps": spec.evolution.steps and joins * spec.evolution.steps,
        "max_two_qubit": None,
        "optimize": "gates",
    }
    evolution = spec.evolution.model_copy(update=own | asked)
    tables = {
        "model": model,
        "state": State(kind="none"),
        "evolution": evolution,
        "output": Output(readout="none"),
    }
    return EvolutionProblem(
        spec.model_copy(update=tables), model_hamiltonian(model), None, stage.length
    )
