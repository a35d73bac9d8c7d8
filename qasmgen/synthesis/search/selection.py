"""From a task to its circuit: which methods take part, and what the search seeks."""

from dataclasses import replace

from qasmgen.errors import ToleranceError
from qasmgen.ir.header import SEQUENCE
from qasmgen.spec.spec import ORDERS
from qasmgen.spec.time_labels import time_label
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods import ladders_of, method_named
from qasmgen.synthesis.methods.sweep.pruning import pruned_candidates
from qasmgen.synthesis.search.objectives import FINEST_TOLERANCE, Search
from qasmgen.synthesis.search.readings import Readings
from qasmgen.synthesis.sequences.ladder import SequenceLadder
from qasmgen.synthesis.task import Synthesis, Task


def synthesise(task: Task) -> Synthesis:
    """The evolution by the spec's method. Raises ToleranceError rather than return one that misses."""
    evolution = task.spec.evolution
    if evolution.bound and evolution.bound < FINEST_TOLERANCE:
        raise _unmet(
            task, f"rounding errors hide anything below {FINEST_TOLERANCE:g}; loosen the tolerance"
        )
    if not task.time:
        idle = Synthesis(task.router().finish(), evolution.methods[0], {}, 0.0, "measured")
        if task.spec.model.sequence:
            idle = replace(idle, method=SEQUENCE, settings={"periods": 0}, stages=[])
        return _within_budget(task, idle)
    meters = Meters(task)
    sequence = SequenceLadder(task, meters) if task.spec.model.sequence else None
    if not evolution.is_searched:
        return sequence.plain() if sequence else method_named(evolution.methods[0]).plain(task)
    search = Search(
        task, [sequence] if sequence else list(ladders_of(task, meters, evolution.methods))
    )
    if evolution.optimize == "device" and task.spec.output.mitigation:
        pruned = (
            pruned_candidates(task, meters) if "sweep" in evolution.methods and not sequence else ()
        )
        chosen = search.best_corrected(Readings(task, meters), pruned)
    elif evolution.optimize == "device":
        chosen = search.most_faithful()
    elif evolution.max_two_qubit is not None:
        chosen = search.most_accurate()
    else:
        chosen = search.cheapest(task.target or 0.0)
    if chosen is None or chosen.error > (task.target or 1.0):
        raise _unmet(task, _obstacle(task, search, chosen.error if chosen else None))
    return chosen.synthesis


def _within_budget(task: Task, synthesis: Synthesis) -> Synthesis:
    budget = task.spec.evolution.max_two_qubit
    if budget is not None and (cost := task.machine.total(task, synthesis)) > budget:
        raise _unmet(task, f"the preparation and the readout alone take {cost:,}; raise the budget")
    return synthesis


def _obstacle(task: Task, search: Search, least_error: float | None) -> str:
    evolution, limits = task.spec.evolution, task.spec.limits
    if evolution.max_two_qubit is not None and least_error is not None:
        return f"the least error within the budget is {least_error:.3g}; raise the budget, or loosen the tolerance"
    if evolution.max_two_qubit is not None and (shortest := search.shortest()):
        return f"the shortest circuit takes {shortest.cost:,} two-qubit gates; raise the budget"
    if evolution.steps:
        return f"{evolution.steps} steps are too few, so raise evolution.steps or remove it; or loosen the tolerance"
    if task.spec.model.sequence:
        return "no circuit for a period was so accurate; run fewer periods, use auto, or loosen the tolerance"
    if evolution.method not in ORDERS:
        return f"`{evolution.method}` found no circuit that is so accurate; use auto, or loosen the tolerance"
    most = f"{limits.steps:,} steps or {limits.gates:,} two-qubit gates"
    remedy = "try another method or order, or raise limits.steps and limits.gates"
    return f"it takes more than {most}, so {remedy}; or loosen the tolerance"


def _unmet(task: Task, reason: str) -> ToleranceError:
    evolution = task.spec.evolution
    asked = {"tolerance": evolution.bound, "max_two_qubit": evolution.max_two_qubit}
    demand = " with ".join(
        f"evolution.{key} = {value:g}" for key, value in asked.items() if value is not None
    )
    fault = f"{demand or 'evolution.optimize'} cannot be met at {time_label(task.spec, task.time)}"
    return ToleranceError(f"{task.spec.name}: {fault}: {reason}. Nothing was written.")
