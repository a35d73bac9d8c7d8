"""The circuits of one stage. Each serves every state, and leaves the sites where it found them."""

from dataclasses import replace
from functools import cached_property, lru_cache
from threading import get_ident
from typing import NamedTuple

from qasmgen.errors import SpecError
from qasmgen.ir.circuit import Circuit
from qasmgen.physics.models import model_hamiltonian
from qasmgen.product_formulas.factors import factors_commute
from qasmgen.product_formulas.problem import EvolutionProblem, UnsuitedError
from qasmgen.spec.spec import Output, Spec
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods import exact, ladders_of, method_named
from qasmgen.synthesis.methods.sweep.catalogue import Catalogue
from qasmgen.synthesis.search.objectives import FINEST_TOLERANCE, Search
from qasmgen.synthesis.task import Machine, Synthesis, Task

_REMEMBERED = 16  # stages; all the times of a spec ask for the same ones


class Passage(NamedTuple):
    """Two ways to run a stage without swapping the sites home."""

    there: Circuit
    back: Circuit
    """The inverse of the circuit for −H. It is the same evolution, and undoes the permutation."""


class StageCircuits:
    def __init__(self, task: Task) -> None:
        self._task, self.exact = task, _exact(task)
        """Where the terms commute. No other circuit is then looked for."""

    def plain(self) -> Synthesis:
        """With the spec's steps."""
        if self.exact:
            return self.exact
        if (
            method := self._task.spec.evolution.methods[0]
        ) == "gaudin" and self._task.spec.model.kind != "bcs":
            raise SpecError.at("evolution.method", "`gaudin` serves only `bcs`; use auto")
        return method_named(method).plain(self._task)

    def within(self, tolerance: float) -> Synthesis | None:
        if self.exact:
            return self.exact
        return found.synthesis if (found := self._search.cheapest(tolerance)) else None

    @cached_property
    def passage(self) -> Passage | None:
        """None unless it saves gates."""
        task = self._task
        if (
            not self.exact
            or task.controlled
            or not task.machine.needs_swaps
            or not task.cost(self.exact.circuit)
        ):
            return None
        free = replace(
            task,
            spec=task.spec.model_copy(update={"output": Output(readout="none", layout="free")}),
        )
        if not (there := _exact(free)) or task.cost(there.circuit) >= task.cost(self.exact.circuit):
            return None
        negated = tuple(term._replace(weight=-term.weight) for term in task.hamiltonian.terms)
        back = _exact(replace(free, hamiltonian=replace(task.hamiltonian, terms=negated)))
        return Passage(there.circuit, back.circuit.inverse()) if back else None

    @cached_property
    def _search(self) -> Search:
        """The verifier can follow free fermions through a sequence only by simulating them."""
        task, meters, names = self._task, Meters(self._task), self._task.spec.evolution.methods
        if task.spec.width > (most := task.spec.limits.operator_sites):
            names = [name for name in names if name != "free-fermion"]
        if not names:
            raise SpecError.at(
                "evolution.method", f"`free-fermion` serves a sequence up to {most} sites; use auto"
            )
        return Search(task, list(ladders_of(task, meters, names)))


def circuits_of(stage: EvolutionProblem, machine: Machine) -> StageCircuits:
    """A search goes on where it stopped, so each thread has its own."""
    return _remembered(stage.spec, machine, get_ident())


@lru_cache(maxsize=_REMEMBERED)
def _remembered(spec: Spec, machine: Machine, thread: int) -> StageCircuits:
    return StageCircuits(
        Task(spec, model_hamiltonian(spec.model), None, spec.evolution.time[0], machine)
    )


def _exact(task: Task) -> Synthesis | None:
    """Where all the terms commute, one sweep is exact too, and may take fewer of a resonator's moves."""
    try:
        found = [
            ladder.rung(1).most_accurate().synthesis for ladder in exact.ladders(task, Meters(task))
        ]
    except UnsuitedError:
        return None
    if not (found := [each for each in found if (each.error or 0.0) <= FINEST_TOLERANCE]):
        return None
    if (
        not task.controlled
        and task.cost(found[0].circuit)
        and factors_commute(task.hamiltonian, with_fields=True)
    ):
        catalogue = Catalogue(task)
        found.append(
            replace(found[0], circuit=catalogue.synthesis(catalogue.cheapest(1, 1)).circuit)
        )
    return min(found, key=lambda each: task.cost(each.circuit))
