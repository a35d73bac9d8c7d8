"""Splitting a Floquet or pulse sequence into stages, and the order in which those run.

A sequence repeats one period, which consists of stages: kicks, and time intervals with a constant
Hamiltonian. Each stage becomes an evolution problem of its own. Its circuit is found once and used
in every period, so it has to be accurate for every input state.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qasmgen.physics.models import model_hamiltonian
from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.spec.sequence import Stage
from qasmgen.spec.spec import Output
from qasmgen.spec.state import State


class StageRound(NamedTuple):
    """Stages that run one after another, all repeated `times` times.

    The stages are given by their indices in `SequenceSchedule.stages`.
    """

    stages: Sequence[int]
    times: int


class SequenceSchedule:
    """The distinct stages of a sequence, and the order in which they run up to one time.

    Stages that do nothing are left out. If a period ends with the same terms that it begins with,
    as a spin echo does, those two stages are joined where two periods meet. Three periods of A B A′
    then run as A, twice (B, joined), and B A′. With given steps, the joined stage gets those of
    both its halves.

    Attributes:
        periods: The number of periods.
        stages: An evolution problem for each stage. A joined stage comes last.
        keys: For each of `stages`, the spec's key that defines it, for use in messages.
        rounds: The order in which the stages run.
    """

    def __init__(self, problem: EvolutionProblem) -> None:
        spec = problem.spec
        self.periods = spec.periods_at(problem.time) or 0
        self.stages: list[EvolutionProblem] = []
        self.keys: list[str] = []
        acting: list[Stage] = []
        for index, stage in enumerate(spec.model.sequence or ()):
            stage_problem = _stage_problem(problem, stage)
            if stage_problem.time and stage_problem.hamiltonian.terms:
                acting.append(stage)
                self.stages.append(stage_problem)
                self.keys.append(f"model.sequence[{index}]")
        self.rounds = [StageRound(range(len(acting)), self.periods)]
        if len(acting) > 2 and self.periods > 1:
            self._join_ends(problem, acting[0], acting[-1])

    def _join_ends(self, problem: EvolutionProblem, first: Stage, last: Stage) -> None:
        """Join a period's last stage with the next period's first, if they have the same terms."""
        if not (first.duration and last.duration and first.own_terms == last.own_terms):
            return
        joined = len(self.stages)
        both = first.model_copy(update={"duration": first.length + last.length})
        self.stages.append(_stage_problem(problem, both, joins=2))
        self.keys.append(self.keys[0])
        middle = range(1, joined - 1)
        self.rounds = [
            StageRound([0], 1),
            StageRound([*middle, joined], self.periods - 1),
            StageRound(range(1, joined), 1),
        ]

    def is_joined(self, stage: int) -> bool:
        """Return whether the stage with this index joins the ends of two periods."""
        return len(self.rounds) > 1 and stage == len(self.stages) - 1

    def total_error(self, errors: Sequence[float]) -> float:
        """Return a bound on the whole evolution's error, given each stage's worst-case error."""
        total = sum(times * errors[stage] for stages, times in self.rounds for stage in stages)
        return min(1.0, total)

    def runs(self, formulas: Sequence[Sequence[Run]]) -> Iterator[Run]:
        """Yield one run for each round, given the runs of each stage.

        Runs cannot be nested, so the repeated steps within a stage are written out.
        """
        unrolled = [_unroll(formula, layer=stage) for stage, formula in enumerate(formulas)]
        for stages, times in self.rounds:
            yield Run([each for stage in stages for each in unrolled[stage]], times)


def _unroll(runs: Sequence[Run], layer: int) -> list[Exponential]:
    """List all exponentials of one stage, and give those that have a layer the stage's own label.

    Without the new label, the layers of different stages would be taken to commute.
    """
    exponentials: list[Exponential] = []
    for run in runs:
        one_pass = [
            each if each.layer is None else each._replace(layer=layer) for each in run.exponentials
        ]
        exponentials += one_pass * run.times
    return exponentials


def _stage_problem(whole: EvolutionProblem, stage: Stage, joins: int = 1) -> EvolutionProblem:
    """Return the problem of evolving any state through one stage, without a readout.

    Args:
        joins: The number of the spec's stages that this one stands for. It multiplies the steps.
    """
    spec = whole.spec
    model = spec.model.during(stage)
    evolution = spec.evolution.model_copy(
        update={
            "time": (stage.length,),
            "periods": None,
            "controlled": whole.controlled,
            "steps": spec.evolution.steps and joins * spec.evolution.steps,
            "max_two_qubit": None,
            "optimize": "gates",
        }
    )
    stage_spec = spec.model_copy(
        update={
            "model": model,
            "state": State(kind="none"),
            "evolution": evolution,
            "output": Output(readout="none"),
        }
    )
    return EvolutionProblem(stage_spec, model_hamiltonian(model), None, stage.length)
