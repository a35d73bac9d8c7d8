"""Tell whether a program is stale, which means that its spec has changed since it was made.

The spec in the header is compared key by key with the one that the user gave. Any difference makes
the program stale unless it is listed here as harmless, so a new key is covered automatically.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from qasmgen.ir.header import Header
from qasmgen.physics.models import model_hamiltonian
from qasmgen.spec.models import Model
from qasmgen.spec.scan import SCANNABLE_TABLES
from qasmgen.spec.spec import Spec

_CHECKED_ELSEWHERE = (
    "evolution.time",
    "evolution.periods",
    "evolution.tolerance",
    "evolution.method",
    "evolution.order",
    "evolution.steps",
    "evolution.precompute",
    "output.layout",
    "output.decoupling",
)
"""Other checks test the program against the new value of these keys. If it passes, it is right."""

_WITHOUT_EFFECT = (
    "device.preset",
    "device.file",
    "device.backend_qubits",
    "device.backend_gates",
    "device.other_gates",
    "device.durations.h",
    "device.durations.id",
)
"""These say where the device's numbers came from, or where a program is sent, or they concern gates
that qasmgen never writes."""

_NATIVE_GATES_OF_DURATION = {"device.durations.sx": {"sx", "u2"}, "device.durations.x": {"x"}}
"""These durations have an effect only on a device that lists one of these gates as native."""

_SUM_ROUNDING = (
    1e-14  # the relative change of a coefficient whose parts were added in another order
)


def stale_key(header: Header, spec: Spec, *, with_device: bool) -> str | None:
    """Return the first dotted key whose change makes the program stale, or None if it is current.

    Args:
        header: The program's header, which holds the spec that it was made from.
        spec: The spec that the program is checked against.
        with_device: Whether the spec's device is in force. Even then, an old file's device is not
            compared, because the presets have gained entries since it was written.
    """
    if spec is header.spec:
        return None
    compares_device = with_device and header.promises.has_complete_device
    made, asked = header.spec.to_dict(), spec.to_dict()
    for table in SCANNABLE_TABLES:
        if made[table] == asked[table] or (table == "device" and not compares_device):
            continue
        if table == "model" and is_same_model(header.spec.model, spec.model):
            continue
        for key in _differing_keys(made[table], asked[table], table):
            is_exempt = key in _CHECKED_ELSEWHERE or _has_no_effect(key, spec)
            if not is_exempt and not _means_the_same(key, header.spec, spec):
                return key
    return None


def _has_no_effect(key: str, spec: Spec) -> bool:
    if key in _NATIVE_GATES_OF_DURATION:
        return _NATIVE_GATES_OF_DURATION[key].isdisjoint(spec.device.gates or ())
    return any(key == each or key.startswith(f"{each}.") for each in _WITHOUT_EFFECT)


def _differing_keys(made: Any, asked: Any, key: str) -> Iterator[str]:
    """Yield the dotted key of each value that differs between two nested tables."""
    if made == asked:
        return
    if all(value is None or isinstance(value, Mapping) for value in (made, asked)):
        made, asked = made or {}, asked or {}
        for name in made | asked:
            yield from _differing_keys(made.get(name), asked.get(name), f"{key}.{name}")
    else:
        yield key


def _means_the_same(key: str, made: Spec, asked: Spec) -> bool:
    """Return whether a key's list has only been reordered, or its pattern written out."""
    if key == "state.sites":
        return set(made.state.sites or ()) == set(asked.state.sites or ())
    if key == "state.spins":
        return made.state.spins_on(made.sites) == asked.state.spins_on(asked.sites)
    if key == "output.mitigation":
        return set(made.output.mitigation) == set(asked.output.mitigation)
    return False


def is_same_model(made: Model, asked: Model) -> bool:
    """Return whether two models differ at most in how their lists of terms are written.

    In a sequence, the terms of each stage are compared in the same way.
    """
    if made.to_dict() == asked.to_dict():
        return True
    if _without_terms(made) != _without_terms(asked):
        return False
    pairs = [(made, asked)]
    for made_stage, asked_stage in zip(made.sequence or (), asked.sequence or (), strict=True):
        pairs.append((made.during(made_stage), asked.during(asked_stage)))
    return all(_has_same_terms(*pair) for pair in pairs)


def _without_terms(model: Model) -> dict[str, Any]:
    """Return a model's table without its terms, and with only the duration of each stage."""
    durations = [stage.duration for stage in model.sequence or ()]
    return model.to_dict() | {"terms": None, "sequence": durations}


def _has_same_terms(made: Model, asked: Model) -> bool:
    first, second = _coefficients(made), _coefficients(asked)
    if first.keys() != second.keys():
        return False
    return all(math.isclose(first[key], second[key], rel_tol=_SUM_ROUNDING) for key in first)


def _coefficients(model: Model) -> dict[tuple[Any, Any], float]:
    """Return the coefficient of each term, by its Pauli string and its time dependence."""
    hamiltonian = model_hamiltonian(model)
    return {
        (pauli, hamiltonian.signals[signal]): weight for pauli, weight, signal in hamiltonian.terms
    }
