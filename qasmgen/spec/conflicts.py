"""Faults that lie between the keys or the tables of a spec."""

from collections.abc import Iterator

from qasmgen.errors import Problem, shorten
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.limits import Limits
from qasmgen.spec.models import Model
from qasmgen.spec.observables import name_of, unsuited
from qasmgen.spec.spec import (
    HADAMARD_TESTS,
    NEEDS,
    SITES_WITHOUT_PRECOMPUTING,
    Evolution,
    Output,
    Spec,
)
from qasmgen.spec.state import State


def conflicts(
    limits: Limits,
    model: Model | None,
    state: State | None,
    evolution: Evolution | None,
    output: Output | None,
    device: DeviceTable | None,
) -> Iterator[Problem]:
    """A table is None if it has faults of its own."""
    sites = model.site_count if model else 0
    for table in (model, evolution, device):
        yield from table.problems() if table else ()
    yield from state.problems(sites) if state else ()
    yield from evolution.length_problems(model) if evolution else ()
    sizes = [
        ("model", "sites", sites),
        ("device.qubits", "sites", max(device.qubits or 0, device.hub + 1) if device else 0),
        ("evolution.steps", "steps", evolution.steps or 0 if evolution else 0),
        ("state.kind", "ground_sites", sites if state and state.kind == "ground" else 0),
    ]
    for key, name, size in sizes:
        if message := limits.excess(name, size, "steps" if name == "steps" else "sites"):
            yield Problem(key, message)
    if evolution and (message := limits.excess("steps", max(evolution.periods or [0]), "periods")):
        yield Problem("evolution.periods", message)
    if state and evolution and state.is_mixed and sites <= limits.sites:
        yield from _mixture_problems(limits, state.preparation_count(sites), evolution, output)
    if model and model.kind != "bcs":
        if state and state.kind == "mean-field":
            yield Problem(
                "state.kind",
                "only `bcs` has a mean-field state; use occupied, product, ground or none",
            )
        if evolution and evolution.method == "gaudin":
            yield Problem(
                "evolution.method", "`gaudin` serves only `bcs`; use auto, sweep or compress"
            )
    has_large_ground = state and state.kind == "ground" and sites > SITES_WITHOUT_PRECOMPUTING
    if has_large_ground and evolution and evolution.precompute == "none":
        message = (
            f"a ground state of {sites} sites has to be precomputed; use fit, or a product state"
        )
        yield Problem("evolution.precompute", message)
    hadamard = output is not None and output.readout in HADAMARD_TESTS
    if hadamard and state and state.kind == "none":
        yield Problem("state.kind", "a Hadamard test needs a state; choose one")
    if (
        device
        and device.capacity is not None
        and device.capacity < (width := width_of(model, evolution, output))
    ):
        star = (
            f", and the backend's largest star has {device.capacity}"
            if device.backend_qubits
            else ""
        )
        yield Problem(
            "device.qubits", f"the program needs {width} qubits{star}; use a device that large"
        )
    if output and device:
        yield from output.on(device).problems(device)
    if output and output.reset and state and state.kind == "none":
        yield Problem(
            "output.reset",
            "with no state, a reset would erase the input; choose a state, or remove the key",
        )


def _mixture_problems(
    limits: Limits, count: int, evolution: Evolution, output: Output | None
) -> Iterator[Problem]:
    if message := limits.excess(
        "preparations", count * len(evolution.periods or evolution.time), "preparations"
    ):
        yield Problem("state.samples", message)
    if evolution.controlled or (output and output.readout in HADAMARD_TESTS):
        yield Problem(
            "state.spins",
            "mixed sites go with no control and no Hadamard test; give each a pure state",
        )
    if NEEDS.get(evolution.method) == "state":
        yield Problem(
            "evolution.method",
            f"`{evolution.method}` prepares one final state, and no mixture; use auto",
        )


def width_of(model: Model | None, evolution: Evolution | None, output: Output | None) -> int:
    has_ancilla = bool(
        (output and output.readout in HADAMARD_TESTS) or (evolution and evolution.controlled)
    )
    return (model.site_count if model else 0) + has_ancilla


def measurement_problems(spec: Spec) -> Iterator[Problem]:
    output, names = spec.output, list(map(name_of, spec.output.observables))
    if names and (spec.state.kind == "none" or spec.width > spec.sites):
        yield Problem(
            "output.observables",
            "this needs a state, and no control or Hadamard test; remove the key",
        )
    if output.mitigation and spec.wants_worst_case:
        yield Problem(
            "output.mitigation",
            "this needs a state, and no control but a Hadamard test's; remove the key",
        )
    if output.mitigation and output.readout == "none" and not names:
        yield Problem(
            "output.mitigation", "nothing is measured; choose a readout, or name observables"
        )
    first_places: dict[str, int] = {}
    for index, observable in enumerate(output.observables):
        key = f"output.observables[{index}]"
        if first_places.setdefault(names[index], index) < index:
            yield Problem(
                key, f"{shorten(names[index])} is listed twice; give each a name of its own"
            )
        if reason := unsuited(observable, spec.model):
            yield Problem(key, reason)
