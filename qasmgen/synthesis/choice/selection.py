"""From a task to its circuit: which methods take part, and which question the search answers."""

from collections.abc import Iterator
from typing import get_args

from qasmgen.errors import SpecError, ToleranceError
from qasmgen.spec.spec import Precompute
from qasmgen.synthesis.accuracy.meter import Meters
from qasmgen.synthesis.choice.ladder import Ladder, Method, UnsuitedError
from qasmgen.synthesis.choice.search import FINEST_TOLERANCE, Search
from qasmgen.synthesis.methods import METHODS
from qasmgen.synthesis.task import Synthesis, Task


def synthesise(task: Task) -> Synthesis:
    """The evolution by the spec's method. Raises ToleranceError rather than return one that misses."""
    evolution, methods = task.spec.evolution, _eligible(task)
    if evolution.bound and evolution.bound < FINEST_TOLERANCE:
        raise _unmet(task, f"rounding errors hide anything below {FINEST_TOLERANCE:g}; loosen the tolerance")
    if not task.time:
        return _within_budget(task, Synthesis(task.router().finish(), methods[0].name, {}, 0.0, "measured"))
    if not task.is_searched:
        assert methods[0].plain
        return methods[0].plain(task)
    search = Search(task, list(_ladders(task, methods)))
    if evolution.optimize == "device":
        pick = search.most_faithful(task.target)
    elif evolution.max_two_qubit is not None:
        pick = search.most_accurate()
    else:
        pick = search.cheapest(task.target or 0.0)
    if pick is None or pick.error > (task.target or 1.0):
        raise _unmet(task, _obstacle(task, search, pick and pick.error))
    return pick.synthesis


def _eligible(task: Task) -> list[Method]:
    """Steps or an order ask for a product formula."""
    evolution, levels = task.spec.evolution, get_args(Precompute)
    return [
        method
        for method in METHODS
        if evolution.method in ("auto", method.name)
        and levels.index(method.precompute) <= levels.index(evolution.may_precompute)
        and (method.plain or not (evolution.steps or evolution.order))
    ]


def _ladders(task: Task, methods: list[Method]) -> Iterator[Ladder]:
    meters = Meters(task)
    for method in methods:
        try:
            yield from method.ladders(task, meters)
        except UnsuitedError as error:
            if task.spec.evolution.method != "auto":
                raise SpecError.at("evolution.method", f"`{method.name}` {error}") from None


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
    if not any(method.plain for method in _eligible(task)):
        return f"`{evolution.method}` found no circuit that is so accurate; use auto, or loosen the tolerance"
    return (
        f"it takes more than {limits.steps:,} steps or {limits.gates:,} two-qubit gates, so try another method "
        "or order, or raise limits.steps and limits.gates; or loosen the tolerance"
    )


def _unmet(task: Task, reason: str) -> ToleranceError:
    evolution = task.spec.evolution
    asked = {"tolerance": evolution.bound, "max_two_qubit": evolution.max_two_qubit}
    demand = " with ".join(f"evolution.{key} = {value:g}" for key, value in asked.items() if value is not None)
    return ToleranceError(
        f"{task.spec.name}: {demand or 'evolution.optimize'} cannot be met at t = {task.time:g}: {reason}. "
        "Nothing was written."
    )
