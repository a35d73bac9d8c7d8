"""Synthesising one stage of a sequence.

A stage runs many times, on states that are not known in advance. So its circuit must be valid for
every state, and leaves the sites where it found them. A stage whose terms commute gets an exact
circuit. Any other stage gets a search of its own, with the spec's methods.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from threading import get_ident
from typing import NamedTuple

from qasmgen.errors import SpecError
from qasmgen.ir.circuit import Circuit
from qasmgen.physics.models import model_hamiltonian
from qasmgen.product_formulas.factors import factors_commute
from qasmgen.product_formulas.problem import EvolutionProblem, NotApplicableError
from qasmgen.spec.spec import Output, Spec
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods import exact, families_of_methods, load_method
from qasmgen.synthesis.methods.sweep.catalogue import PlanCatalogue
from qasmgen.synthesis.search.objectives import FINEST_TOLERANCE, CircuitSearch
from qasmgen.synthesis.task import Machine, Synthesis, Task

_CACHED_STAGES = 16  # all the time points of a spec ask for the same stages


class RoundTrip(NamedTuple):
    """Two circuits for the same stage, which save the swaps that would bring the sites back.

    Attributes:
        there: A circuit that leaves the sites permuted.
        back: The inverse of such a circuit for −H. It gives the same evolution, but starts from
            the permuted layout and undoes the permutation.
    """

    there: Circuit
    back: Circuit


class StageSynthesiser:
    """Finds circuits for one stage, and reuses its work from one tolerance to the next."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self._exact = _exact_circuit(task)  # if there is one, no other circuit is looked for

    def with_given_steps(self) -> Synthesis:
        """Return the exact circuit if there is one, and else the one with the spec's steps."""
        if self._exact:
            return self._exact
        method = self._task.spec.evolution.methods[0]
        if method == "gaudin" and self._task.spec.model.kind != "bcs":
            raise SpecError.at(
                "evolution.method", "`gaudin` works only for the `bcs` model; use auto"
            )
        return load_method(method).with_given_steps(self._task)

    def cheapest_within(self, tolerance: float) -> Synthesis | None:
        """Return the exact circuit, or else the cheapest that meets a tolerance, if any does."""
        if self._exact:
            return self._exact
        found = self._search.cheapest(tolerance)
        return found.synthesis if found else None

    @cached_property
    def round_trip(self) -> RoundTrip | None:
        """The round trip of an exact stage, or None if that would save no gates."""
        task = self._task
        if not self._exact or task.controlled or not task.machine.needs_swaps:
            return None
        cost_with_swaps = task.cost(self._exact.circuit)
        if not cost_with_swaps:
            return None
        free_output = Output(readout="none", layout="free")
        free_task = replace(task, spec=task.spec.model_copy(update={"output": free_output}))
        there = _exact_circuit(free_task)
        if not there or task.cost(there.circuit) >= cost_with_swaps:
            return None
        negated_terms = tuple(term._replace(weight=-term.weight) for term in task.hamiltonian.terms)
        negated = replace(task.hamiltonian, terms=negated_terms)
        back = _exact_circuit(replace(free_task, hamiltonian=negated))
        return RoundTrip(there.circuit, back.circuit.inverse()) if back else None

    @cached_property
    def _search(self) -> CircuitSearch:
        task = self._task
        methods = task.spec.evolution.methods
        max_sites = task.spec.limits.operator_sites
        if task.spec.width > max_sites:
            # The verifier can follow free fermions through a sequence only by simulating them.
            methods = [name for name in methods if name != "free-fermion"]
        if not methods:
            raise SpecError.at(
                "evolution.method",
                f"`free-fermion` works for a sequence only up to {max_sites} sites; use auto",
            )
        return CircuitSearch(task, list(families_of_methods(task, ErrorMeter(task), methods)))


def stage_synthesiser(stage: EvolutionProblem, machine: Machine) -> StageSynthesiser:
    """Return a stage's cached synthesiser. Its search has state, so each thread has its own."""
    return _cached_stage_synthesiser(stage.spec, machine, get_ident())


@lru_cache(maxsize=_CACHED_STAGES)
def _cached_stage_synthesiser(spec: Spec, machine: Machine, thread: int) -> StageSynthesiser:
    hamiltonian = model_hamiltonian(spec.model)
    return StageSynthesiser(Task(spec, hamiltonian, None, spec.evolution.time[0], machine))


def _exact_circuit(task: Task) -> Synthesis | None:
    """Return the cheapest exact circuit of a stage, or None if the method `exact` has none."""
    try:
        families = exact.candidate_families(task, ErrorMeter(task))
        offered = [family.of_size(1).most_accurate().synthesis for family in families]
    except NotApplicableError:
        return None
    options = [each for each in offered if (each.error or 0.0) <= FINEST_TOLERANCE]
    if not options:
        return None
    if (
        not task.controlled
        and task.cost(options[0].circuit)
        and factors_commute(task.hamiltonian, with_fields=True)
    ):
        # One first-order sweep is then exact too, and may need fewer moves into a resonator.
        catalogue = PlanCatalogue(task)
        sweep = catalogue.synthesis(catalogue.cheapest(1, 1))
        options.append(replace(options[0], circuit=sweep.circuit))
    return min(options, key=lambda each: task.cost(each.circuit))
