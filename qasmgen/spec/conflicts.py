"""Checks that involve several keys or several tables of a spec.

pydantic validates each field separately. The checks here run afterwards, even if some table is
invalid, so that the user learns of as many problems as possible at once.
"""

from collections.abc import Iterator
from typing import NamedTuple

from qasmgen.errors import Problem, shorten
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.limits import Limits
from qasmgen.spec.models import Model
from qasmgen.spec.observables import observable_name, observable_problem
from qasmgen.spec.output import HADAMARD_TESTS, Output
from qasmgen.spec.spec import (
    REQUIRED_PRECOMPUTE,
    SITES_WITHOUT_PRECOMPUTING,
    Evolution,
    Spec,
)
from qasmgen.spec.state import State


class Tables(NamedTuple):
    """The main tables of a spec. A table that failed its own validation is None."""

    model: Model | None
    state: State | None
    evolution: Evolution | None
    output: Output | None
    device: DeviceTable | None

    @property
    def sites(self) -> int:
        """The number of sites, or 0 if the model is invalid."""
        return self.model.site_count if self.model else 0

    @property
    def is_hadamard_test(self) -> bool:
        """Whether the readout is known to be a Hadamard test."""
        return self.output is not None and self.output.readout in HADAMARD_TESTS

    @property
    def has_extra_qubit(self) -> bool:
        """Whether the programs are known to have a control, or the ancilla of a Hadamard test."""
        return self.is_hadamard_test or (self.evolution is not None and self.evolution.controlled)

    @property
    def width(self) -> int:
        """The number of qubits that the programs need, as far as the valid tables show."""
        return self.sites + 1 if self.has_extra_qubit else self.sites


def cross_table_problems(tables: Tables, limits: Limits) -> Iterator[Problem]:
    """Yield the problems between keys and between tables, skipping checks on invalid tables."""
    yield from _problems_within_tables(tables)
    yield from _size_problems(tables, limits)
    yield from _mixture_problems(tables, limits)
    yield from _model_kind_problems(tables)
    yield from _state_problems(tables)
    yield from _device_problems(tables)
    if tables.output and tables.output.reset and tables.state and tables.state.kind == "none":
        yield Problem(
            "output.reset",
            "with no state, a reset would erase the input; choose a state, or remove the key",
        )


def _problems_within_tables(tables: Tables) -> Iterator[Problem]:
    for table in (tables.model, tables.evolution, tables.device):
        if table:
            yield from table.problems()
    if tables.state:
        yield from tables.state.problems(tables.sites)
    if tables.evolution:
        yield from tables.evolution.length_problems(tables.model)


def _size_problems(tables: Tables, limits: Limits) -> Iterator[Problem]:
    _, state, evolution, _, device = tables
    # Each entry has the key to report, the name of the limit, the size, and what the size counts.
    sizes = [("model", "sites", tables.sites, "sites")]
    if device:
        sizes.append(("device.qubits", "sites", max(device.qubits or 0, device.hub + 1), "sites"))
    if evolution and evolution.steps:
        sizes.append(("evolution.steps", "steps", evolution.steps, "steps"))
    if state and state.kind == "ground":
        sizes.append(("state.kind", "ground_sites", tables.sites, "sites"))
    if evolution and evolution.periods:
        sizes.append(("evolution.periods", "steps", max(evolution.periods), "periods"))
    for key, limit, size, what in sizes:
        if message := limits.excess_message(limit, size, what):
            yield Problem(key, message)


def _mixture_problems(tables: Tables, limits: Limits) -> Iterator[Problem]:
    """Check a state with mixed sites. A model that is too large has been reported already."""
    state, evolution = tables.state, tables.evolution
    if not (state and evolution and state.is_mixed) or tables.sites > limits.sites:
        return
    time_count = len(evolution.periods or evolution.time)
    preparations = state.preparation_count(tables.sites) * time_count
    if message := limits.excess_message("preparations", preparations, "preparations"):
        yield Problem("state.samples", message)
    if tables.has_extra_qubit:
        yield Problem(
            "state.spins",
            "mixed sites allow no control and no Hadamard test; give each a pure state",
        )
    if REQUIRED_PRECOMPUTE.get(evolution.method) == "state":
        yield Problem(
            "evolution.method",
            f"`{evolution.method}` prepares one final state, and no mixture; use auto",
        )


def _model_kind_problems(tables: Tables) -> Iterator[Problem]:
    """Refuse the state and the method that exist only for the BCS model."""
    if not tables.model or tables.model.kind == "bcs":
        return
    if tables.state and tables.state.kind == "mean-field":
        yield Problem(
            "state.kind", "only `bcs` has a mean-field state; use occupied, product, ground or none"
        )
    if tables.evolution and tables.evolution.method == "gaudin":
        yield Problem(
            "evolution.method", "`gaudin` works only for `bcs`; use auto, sweep or compress"
        )


def _state_problems(tables: Tables) -> Iterator[Problem]:
    state, evolution, sites = tables.state, tables.evolution, tables.sites
    if not state:
        return
    is_large_ground_state = state.kind == "ground" and sites > SITES_WITHOUT_PRECOMPUTING
    if is_large_ground_state and evolution and evolution.precompute == "none":
        yield Problem(
            "evolution.precompute",
            f"a ground state of {sites} sites has to be precomputed; use fit, or a product state",
        )
    if tables.is_hadamard_test and state.kind == "none":
        yield Problem("state.kind", "a Hadamard test needs a state; choose one")


def _device_problems(tables: Tables) -> Iterator[Problem]:
    """Check that the device is large enough, and that the output applies to it."""
    device = tables.device
    if not device:
        return
    if device.capacity is not None and device.capacity < tables.width:
        yield _capacity_problem(device, tables.width)
    if tables.output:
        yield from tables.output.for_device(device).problems(device)
        is_refused = device.lacks_written_gates and (tables.width > 1 or not device.gates)
        if tables.output.physical_qubits and is_refused:
            yield Problem(
                "output.physical_qubits",
                "qasmgen cannot write programs in the backend's gates, which are "
                f"{', '.join(device.backend_gates or ())}; remove the key, and use `run`",
            )


def _capacity_problem(device: DeviceTable, width: int) -> Problem:
    key, star, remedy = "device.qubits", "", "use a device that large"
    if device.backend_qubits:
        star = "the backend's largest star"
    elif device.has_open_hub:
        key, star = "device.couplings", "the largest star of working couplings"
    elif device.couplings is not None:
        key, star = "device.hub", f"the star of working couplings around qubit {device.hub}"
        remedy = "choose another hub, or a larger device"
    size = f", and {star} has {device.capacity}" if star else ""
    return Problem(key, f"the program needs {width} qubits{size}; {remedy}")


def measurement_problems(spec: Spec) -> Iterator[Problem]:
    """Yield the problems with the observables and the error mitigation of a spec."""
    output = spec.output
    if output.observables and (spec.state.kind == "none" or spec.width > spec.sites):
        yield Problem(
            "output.observables",
            "this needs a state, and no control or Hadamard test; remove the key",
        )
    if output.mitigation and spec.wants_worst_case:
        yield Problem(
            "output.mitigation",
            "this needs a state, and no control other than that of a Hadamard test; remove the key",
        )
    if output.mitigation and output.readout == "none" and not output.observables:
        yield Problem(
            "output.mitigation", "nothing is measured; choose a readout, or name observables"
        )
    rz_durations = spec.device.durations.rz or spec.device.durations.one_qubit
    rz_takes_time = rz_durations is not None and any(time for _, time in rz_durations.entries)
    writes_sx = {"sx", "rz"} <= set(spec.device.gates or ())
    if "extrapolation" in output.mitigation and writes_sx and rz_takes_time:
        yield Problem(
            "output.mitigation",
            "folding an `sx` adds `rz` gates, which would add noise of their own on this device; "
            'set device.durations.rz = "0ns", or remove `extrapolation`',
        )
    earlier_names = set()
    for index, observable in enumerate(output.observables):
        key = f"output.observables[{index}]"
        name = observable_name(observable)
        if name in earlier_names:
            yield Problem(key, f"{shorten(name)} is listed twice; give each a name of its own")
        earlier_names.add(name)
        if reason := observable_problem(observable, spec.model):
            yield Problem(key, reason)
