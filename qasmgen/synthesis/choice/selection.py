"""The methods, and the choice between them. A new method is one module and one entry in METHODS."""

from collections.abc import Callable

from qasmgen.errors import SpecError, ToleranceError
from qasmgen.synthesis.accuracy.estimate import Estimate
from qasmgen.synthesis.accuracy.meter import ErrorMeter, Measurement
from qasmgen.synthesis.methods.compress.ansatz import MOST_CONSERVING_SITES, MOST_SITES
from qasmgen.synthesis.methods.compress.method import compress, expected_cost
from qasmgen.synthesis.methods.gaudin import gaudin
from qasmgen.synthesis.methods.sweep.method import sweep
from qasmgen.synthesis.task import Synthesis, Task

Method = Callable[[Task, ErrorMeter | None, int | None], Synthesis | None]
"""Returns a circuit that meets the task's tolerance, or None. Without a meter it must not simulate.
The number is a cost to beat: a method that cannot beat it may give up early."""

METHODS: dict[str, Method] = {"sweep": sweep, "gaudin": gaudin, "compress": compress}

FINEST_TOLERANCE = 1e-9


def synthesise(task: Task) -> Synthesis:
    """The evolution by the spec's method. Raises ToleranceError rather than return one that misses."""
    evolution = task.spec.evolution
    name = "sweep" if evolution.method == "auto" else evolution.method
    if name == "compress" and expected_cost(task) is None:
        raise SpecError.at(
            "evolution.method",
            f"`compress` serves up to {MOST_SITES} sites, or {MOST_CONSERVING_SITES} where the pair number is "
            f"conserved, and this program has {task.spec.width}; use sweep",
        )
    if evolution.bound and evolution.bound < FINEST_TOLERANCE:
        raise ToleranceError(_failure(task, f"rounding errors hide anything below {FINEST_TOLERANCE:g}"))
    if not task.time:
        return Synthesis(task.router().finish(), name, {}, 0.0, "measured")
    meter = _meter(task)
    result = _cheapest(task, meter) if meter and evolution.method == "auto" else METHODS[name](task, meter, None)
    if result is None or not result.meets(task):
        raise ToleranceError(_failure(task, _obstacle(task)))
    return result


def _meter(task: Task) -> ErrorMeter | None:
    spec = task.spec
    if task.target is None:
        return None
    if spec.wants_worst_case and spec.width <= spec.limits.operator_sites:
        return Measurement(task, None)
    if task.state is not None and spec.sites <= spec.limits.exact_sites:
        return Measurement(task, task.state)
    return Estimate(task)


def _cheapest(task: Task, meter: ErrorMeter) -> Synthesis | None:
    """Each method has to beat the best so far. `compress` knows its cost beforehand, so it sets the first bar."""
    evolution = task.spec.evolution
    if evolution.steps:
        return sweep(task, meter, None) or gaudin(task, meter, None)
    bar = None if evolution.order or meter.kind != "measured" else expected_cost(task)
    best = None
    for name, method in METHODS.items():
        if name == "compress" and bar is None:
            continue
        ceiling = best.circuit.cost - 1 if best else None
        if name != "compress" and bar is not None:
            ceiling = bar if ceiling is None else min(bar, ceiling)
        result = method(task, meter, ceiling)
        if result and (best is None or result.circuit.cost < best.circuit.cost):
            best = result
    return best or (None if bar is None else sweep(task, meter, None))


def _obstacle(task: Task) -> str:
    evolution, limits = task.spec.evolution, task.spec.limits
    if evolution.steps:
        return f"{evolution.steps} steps are too few, so raise evolution.steps or remove it"
    if evolution.method == "compress":
        return "the fit stalled at every length that was tried, so use sweep"
    return (
        f"it takes more than {limits.steps:,} steps or {limits.gates:,} two-qubit gates, so try another method "
        "or order, or raise limits.steps and limits.gates"
    )


def _failure(task: Task, reason: str) -> str:
    return (
        f"{task.spec.name}: evolution.tolerance = {task.spec.evolution.bound:g} cannot be met at "
        f"t = {task.time:g}: {reason}; or loosen the tolerance. Nothing was written."
    )
