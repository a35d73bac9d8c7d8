"""The key `device.couplings`, which lists the coupled pairs of a device that is not a pure star.

Programs are still generated for a star: the device's hub, and the qubits that are coupled to it.
If the table leaves the hub open, `numbering.py` chooses it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from qasmgen.errors import Problem, shorten, suggestion
from qasmgen.spec.base import (
    WrongKeyError,
    array_to_list,
    normalise_keyword,
    read_integer,
    require_ordered,
    with_normalised_keys,
)
from qasmgen.spec.by_qubit import ByQubit, as_table, qubits_of_key

if TYPE_CHECKING:
    from qasmgen.spec.device import DeviceTable

Pair = tuple[int, int]
"""Two qubits. For a directed gate, the control comes first."""

BROKEN_ERROR_RATE = 0.5
"""The error rate from which a qubit or a coupling counts as broken, and gets no gates."""

COUPLING_VALUES = ("two_qubit", "per_radian", "move")
"""The keys of `durations` and `errors` whose values belong to a coupling, and not to a qubit."""

BACKEND_ENTANGLERS = ("cz", "cx", "ecr", "rzz")
"""The two-qubit gates of backends that a device can have, in order of preference."""

_EXAMPLE = "as in [[0, 1], [1, 2]]"


def read_couplings(value: Any) -> tuple[Pair, ...]:
    """Read a list of pairs, or a Qiskit `CouplingMap`. A pair that is listed twice counts once."""
    if hasattr(value, "get_edges"):
        value = list(value.get_edges())
    value = require_ordered(value)
    if not isinstance(value, list | tuple):
        raise ValueError(f"{shorten(value)} is not a list of pairs; write one {_EXAMPLE}")
    return tuple(dict.fromkeys(map(_read_pair, value)))


def _read_pair(entry: Any) -> Pair:
    qubits = array_to_list(entry)
    if isinstance(entry, str) and (match := re.fullmatch(r"\s*(\d+)\s*[-–]\s*(\d+)\s*", entry)):
        qubits = match.groups()
    if not isinstance(qubits, list | tuple) or len(qubits) != 2:
        raise ValueError(f"{shorten(entry)} is not a pair of qubits; write the pairs {_EXAMPLE}")
    first, second = map(read_integer, qubits)
    if first == second or min(first, second) < 0:
        raise ValueError(f"{shorten(entry)} is not a coupling; give two different qubits from 0 up")
    return first, second


_INDEX_SCHEMA = {"type": "integer", "minimum": 0}
_PAIR_SCHEMA = {"type": "array", "items": _INDEX_SCHEMA, "minItems": 2, "maxItems": 2}
_PAIRS_SCHEMA = {"type": "array", "items": _PAIR_SCHEMA}
Couplings = Annotated[
    tuple[Pair, ...],
    PlainValidator(read_couplings),
    PlainSerializer(lambda pairs: [list(pair) for pair in pairs]),
    WithJsonSchema(_PAIRS_SCHEMA),
]
"""The field `device.couplings`."""


def _read_other_gates(value: Any) -> tuple[tuple[str, tuple[Pair, ...]], ...]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{shorten(value)} is not a table; write one such as {{ecr = [[0, 1]]}}")
    table = with_normalised_keys(value)
    for name in table.keys() - set(BACKEND_ENTANGLERS):
        raise ValueError(f"{shorten(name)} is not known; {suggestion(name, BACKEND_ENTANGLERS)}")
    return tuple((name, read_couplings(table[name])) for name in sorted(table))


OtherGates = Annotated[
    tuple[tuple[str, tuple[Pair, ...]], ...],
    PlainValidator(_read_other_gates),
    PlainSerializer(lambda gates: {name: list(map(list, pairs)) for name, pairs in gates}),
    WithJsonSchema({"type": "object", "additionalProperties": _PAIRS_SCHEMA}),
]
"""The field `device.other_gates`, which holds the name of each gate with its pairs."""


def with_coupling_defaults(table: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in the defaults that `couplings` implies, in a table that is not validated yet.

    The size follows from the pairs, and an `ecr` runs only as listed. The preset's hub is dropped,
    so that the best one can be chosen, unless some key treats the hub differently.

    Args:
        table: The table, merged with its preset.
        own: The table without its preset.
    """
    try:
        pairs = read_couplings(table["couplings"])
    except ValueError:  # The field's own validator reports it.
        return table
    table = {"qubits": max(map(max, pairs), default=0) + 1, **table}
    if "direction" not in own and normalise_keyword(table.get("entangler")) == "ecr":
        table["direction"] = "as-listed"
    if "hub" in own or _singles_out_hub(table):
        return table
    for key, by_qubit in _written_values(table):
        if key.rpartition(".")[2] in COUPLING_VALUES and any(map(str.isdigit, by_qubit)):
            raise WrongKeyError(
                f"device.{key}",
                'a single qubit does not name a coupling; write pairs such as "3-4" as the keys, '
                "or give device.hub",
            )
    return {key: value for key, value in table.items() if key != "hub"}


def _singles_out_hub(table: Mapping[str, Any]) -> bool:
    words = {normalise_keyword(value) for value in table.values()}
    if words & {"resonator", "hub", "crot", "hub-to-leaf", "leaf-to-hub"}:
        return True
    return any(by_qubit.keys() & {"hub", "leaves"} for _, by_qubit in _written_values(table))


def _written_values(table: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the dotted key and the entries of each value that may differ between qubits."""
    for key in ("t1", "t2", "t2_star"):
        yield key, as_table(table.get(key))
    for group in ("durations", "errors"):
        for key, value in as_table(table.get(group)).items():
            yield f"{group}.{key}", as_table(value)


def values_by_qubit(device: "DeviceTable") -> Iterator[tuple[str, ByQubit[Any]]]:
    """Yield each of a device's values that may differ between qubits, with its dotted key."""
    for prefix, section in (
        ("", device),
        ("durations.", device.durations),
        ("errors.", device.errors),
    ):
        for key, value in section or ():
            if isinstance(value, ByQubit):
                yield prefix + key, value


def with_values(device: "DeviceTable", values: Mapping[str, ByQubit[Any] | None]) -> "DeviceTable":
    """Return a copy of a table with new values by dotted key. An empty value removes its key."""
    changes: dict[str, Any] = {}
    for key, value in values.items():
        value = value if value and value.entries else None
        group, _, name = key.rpartition(".")
        if group:
            section = changes.get(group) or getattr(device, group)
            changes[group] = section.model_copy(update={name: value})
        else:
            changes[name] = value
    return device.model_copy(update=changes)


def working_neighbours(device: "DeviceTable") -> dict[int, list[int]]:
    """Return the neighbours of each qubit, in the order of `couplings`, except the broken ones."""
    rates = [(key, value) for key, value in device.errors or () if value]

    def works(pair: Pair) -> bool:
        for key, rate in rates:
            loci = [pair] if key in COUPLING_VALUES else [pair[:1], pair[1:]]
            if any((rate.at(locus, device.hub) or 0) >= BROKEN_ERROR_RATE for locus in loci):
                return False
        return True

    neighbours: defaultdict[int, dict[int, None]] = defaultdict(dict)
    for first, second in filter(works, device.couplings or ()):
        neighbours[first][second] = neighbours[second][first] = None
    return {qubit: list(others) for qubit, others in neighbours.items()}


def coupling_problems(device: "DeviceTable") -> Iterator[Problem]:
    """Yield the ways in which the couplings, or the values for pairs, contradict a device."""
    yield from _pair_key_problems(device)
    other_gates = dict(device.other_gates or ())
    if other_gates and (not device.couplings or device.entangler in other_gates):
        yield Problem(
            "device.other_gates", f"list the pairs of `{device.entangler}` in device.couplings"
        )
    if device.couplings is None:
        if device.direction == "as-listed":
            yield Problem("device.direction", "there is no list to follow; give device.couplings")
        return
    for pair in _all_pairs(device):
        absent = [each for each in pair if each >= (device.qubits or 0) and each != device.hub]
        if absent:
            yield Problem("device.couplings", f"there is no qubit {absent[0]}; raise device.qubits")
            return
        if device.is_resonator and device.hub not in pair:
            yield Problem(
                "device.couplings",
                f"{list(pair)} leaves out the resonator, qubit {device.hub}; list only its pairs",
            )
            return


def _all_pairs(device: "DeviceTable") -> list[Pair]:
    others = (pair for _, pairs in device.other_gates or () for pair in pairs)
    return [*(device.couplings or ()), *others]


def _pair_key_problems(device: "DeviceTable") -> Iterator[Problem]:
    """Yield a problem for each value that is given for a pair to which it cannot apply."""
    coupled = {frozenset(pair) for pair in _all_pairs(device)}
    for key, by_qubit in values_by_qubit(device):
        for pair in (qubits_of_key(name) for name, _ in by_qubit.entries):
            if len(pair) != 2:
                continue
            if key.rpartition(".")[2] not in COUPLING_VALUES:
                fault = "is a pair, but this value belongs to one qubit; give its index"
            elif frozenset(pair) in coupled or (
                device.couplings is None and pair.count(device.hub) == 1
            ):
                continue
            else:
                fault = "is not a coupling of the device; remove it, or add it to device.couplings"
            yield Problem(f"device.{key}", f"{pair[0]}-{pair[1]} {fault}")
            break
