"""The entry point of the synthesis, which chooses the methods and the objective for a task.

If the spec gives steps, but no tolerance, budget or device to optimise for, its product formula is
built directly and nothing is simulated. Otherwise each method that the spec allows offers its
candidate families, and `CircuitSearch` picks one circuit from them.
"""

from collections.abc import Iterable
from dataclasses import replace

from qasmgen.errors import ToleranceError
from qasmgen.ir.header import SEQUENCE_METHOD
from qasmgen.spec.spec import PRODUCT_FORMULA_ORDERS
from qasmgen.spec.time_labels import time_label
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods import families_of_methods, load_method
from qasmgen.synthesis.methods.sweep.pruning import pruned_candidates
from qasmgen.synthesis.search.families import Candidate, CandidateFamily
from qasmgen.synthesis.search.mitigated_error import MitigatedErrorModel
from qasmgen.synthesis.search.objectives import FINEST_TOLERANCE, CircuitSearch
from qasmgen.synthesis.sequences.family import SequenceFamily
from qasmgen.synthesis.task import Synthesis, Task


def synthesise(task: Task) -> Synthesis:
    """Return the best circuit for a task's evolution.

    Raises:
        ToleranceError: No circuit meets the spec's tolerance and gate budget.
        SpecError: The method that the spec names does not apply, or a limit is exceeded.
    """
    evolution = task.spec.evolution
    if evolution.effective_tolerance and evolution.effective_tolerance < FINEST_TOLERANCE:
        reason = f"rounding errors hide anything below {FINEST_TOLERANCE:g}; loosen the tolerance"
        raise _tolerance_error(task, reason)
    if not task.time:
        return _empty_evolution(task)

    meter = ErrorMeter(task)
    families: list[CandidateFamily]
    if task.spec.model.sequence:
        sequence = SequenceFamily(task, meter)
        if not evolution.is_searched:
            return sequence.with_given_steps()
        families = [sequence]
    else:
        if not evolution.is_searched:
            return load_method(evolution.methods[0]).with_given_steps(task)
        families = list(families_of_methods(task, meter, evolution.methods))

    search = CircuitSearch(task, families)
    chosen = _search_by_objective(task, meter, search)
    if chosen is None or chosen.error > (task.target_error or 1.0):
        raise _tolerance_error(task, _explain_failure(task, search, chosen))
    return chosen.synthesis


def _search_by_objective(task: Task, meter: ErrorMeter, search: CircuitSearch) -> Candidate | None:
    """Run the search for what the spec asks: a device's best, a gate budget, or a tolerance."""
    spec, evolution = task.spec, task.spec.evolution
    if evolution.optimize == "device" and spec.output.mitigation:
        pruned: Iterable[Candidate] = ()
        if "sweep" in evolution.methods and not spec.model.sequence:
            pruned = pruned_candidates(task, meter)
        return search.best_after_mitigation(MitigatedErrorModel(task, meter), pruned)
    if evolution.optimize == "device":
        return search.highest_fidelity()
    if evolution.max_two_qubit is not None:
        return search.most_accurate()
    return search.cheapest(task.target_error or 0.0)


def _empty_evolution(task: Task) -> Synthesis:
    """Return the circuit for time zero, if the rest of its program fits in the gate budget."""
    evolution = task.spec.evolution
    synthesis = Synthesis(task.new_router().finish(), evolution.methods[0], {}, 0.0, "measured")
    if task.spec.model.sequence:
        synthesis = replace(synthesis, method=SEQUENCE_METHOD, settings={"periods": 0}, stages=[])
    if evolution.max_two_qubit is not None:
        cost = task.machine.program_gates(task, synthesis)
        if cost > evolution.max_two_qubit:
            raise _tolerance_error(
                task,
                f"the preparation and the readout alone take {cost:,} two-qubit gates; "
                "raise the budget",
            )
    return synthesis


def _explain_failure(task: Task, search: CircuitSearch, closest: Candidate | None) -> str:
    """Say why the search failed, and what to do. `closest` is its too inaccurate result, if any."""
    evolution, limits = task.spec.evolution, task.spec.limits
    if evolution.max_two_qubit is not None:
        if closest is not None:
            return (
                f"the least error within the budget is {closest.error:.3g}; "
                "raise the budget, or loosen the tolerance"
            )
        if shortest := search.shortest():
            return f"the shortest circuit takes {shortest.cost:,} two-qubit gates; raise the budget"
    if evolution.steps:
        return (
            f"evolution.steps = {evolution.steps} is too few, so raise it or remove it; "
            "or loosen the tolerance"
        )
    if task.spec.model.sequence:
        return (
            "no circuit for a period is accurate enough; "
            "run fewer periods, use auto, or loosen the tolerance"
        )
    if evolution.method not in PRODUCT_FORMULA_ORDERS:
        return (
            f"`{evolution.method}` found no circuit that is accurate enough; "
            "use auto, or loosen the tolerance"
        )
    return (
        f"it takes more than {limits.steps:,} steps or {limits.gates:,} two-qubit gates, so try "
        "another method or order, or raise limits.steps and limits.gates; or loosen the tolerance"
    )


def _tolerance_error(task: Task, reason: str) -> ToleranceError:
    """Return the error that names the spec, what it asked for, the time point and the reason."""
    evolution = task.spec.evolution
    requests = {
        "tolerance": evolution.effective_tolerance,
        "max_two_qubit": evolution.max_two_qubit,
    }
    given = [f"evolution.{key} = {value:g}" for key, value in requests.items() if value is not None]
    request = " with ".join(given) or "evolution.optimize"
    return ToleranceError(
        f"{task.spec.name}: {request} cannot be met at {time_label(task.spec, task.time)}: "
        f"{reason}. Nothing was written."
    )
