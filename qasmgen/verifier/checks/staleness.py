"""Tells whether a program was made from an earlier version of the spec that it is held to."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from qasmgen.ir.header import Header
from qasmgen.physics.models import model_hamiltonian
from qasmgen.spec.models import Model
from qasmgen.spec.scan import TABLES
from qasmgen.spec.spec import Spec

# A difference in any other key makes a program stale, so a new key is covered without being listed.
_REQUIREMENTS = (
    *(
        "evolution.time",
        "evolution.periods",
        "evolution.tolerance",
        "evolution.method",
        "evolution.order",
    ),
    *("evolution.steps", "evolution.precompute", "output.layout", "output.decoupling"),
)
"""Other checks hold the program to the new value of these keys. If it meets that value, it is still right."""

_WITHOUT_EFFECT = (
    *("device.preset", "device.file", "device.backend_qubits"),
    *("device.durations.sx", "device.durations.x", "device.durations.h"),
)
"""These keys only say where the device's numbers came from, where a program is sent, or how long other gates take."""

_SUMMED = 1e-14  # the relative rounding of a coefficient whose parts were added in another order


def stale_key(header: Header, spec: Spec, *, with_device: bool) -> str | None:
    """Return the first dotted key in which the spec has changed since the program was made, if that matters.

    Args:
        header: The program's header, which holds the spec that it was made from.
        spec: The spec that it is held to.
        with_device: Whether the spec's device is in force. Its numbers are not compared before format 3, because the
            presets have gained entries since.
    """
    if spec is header.spec:
        return None
    made, asked = header.spec.to_dict(), spec.to_dict()
    for table in TABLES:
        if made[table] == asked[table] or (
            table == "device" and not (with_device and header.promises.has_complete_device)
        ):
            continue
        if table == "model" and is_same_model(header.spec.model, spec.model):
            continue
        for key in _differences(made[table], asked[table], table):
            if key not in (*_REQUIREMENTS, *_WITHOUT_EFFECT) and not _is_respelt(
                key, header.spec, spec
            ):
                return key
    return None


def _differences(made: Any, asked: Any, key: str) -> Iterator[str]:
    if made == asked:
        return
    if all(each is None or isinstance(each, Mapping) for each in (made, asked)):
        made, asked = made or {}, asked or {}
        for name in made | asked:
            yield from _differences(made.get(name), asked.get(name), f"{key}.{name}")
    else:
        yield key


def _is_respelt(key: str, made: Spec, asked: Spec) -> bool:
    """Tell whether a list has only been put in another order, or a pattern written out."""
    if key == "state.sites":
        return set(made.state.sites or ()) == set(asked.state.sites or ())
    if key == "state.spins":
        return made.state.spins_on(made.sites) == asked.state.spins_on(asked.sites)
    return key == "output.mitigation" and set(made.output.mitigation) == set(
        asked.output.mitigation
    )


def is_same_model(made: Model, asked: Model) -> bool:
    """Tell whether two models differ at most in how their lists of terms are written, also in a sequence's stages."""
    if made.to_dict() == asked.to_dict():
        return True
    if _without_terms(made) != _without_terms(asked):
        return False
    pairs = [
        (made, asked),
        *zip(*([m.during(s) for s in m.sequence or ()] for m in (made, asked)), strict=True),
    ]
    return all(_has_same_terms(*pair) for pair in pairs)


def _without_terms(model: Model) -> dict[str, Any]:
    return model.to_dict() | {
        "terms": None,
        "sequence": [stage.duration for stage in model.sequence or ()],
    }


def _has_same_terms(made: Model, asked: Model) -> bool:
    first, second = (
        {(pauli, each.signals[signal]): weight for pauli, weight, signal in each.terms}
        for each in map(model_hamiltonian, (made, asked))
    )
    return first.keys() == second.keys() and all(
        math.isclose(first[k], second[k], rel_tol=_SUMMED) for k in first
    )
