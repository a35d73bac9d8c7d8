"""Results as the vendors' tools return or save them. A new format is a reader here, and an entry in `_READERS`."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, NamedTuple

from qasmgen.errors import shorten
from qasmgen.ir.manifest import digest_of
from qasmgen.support.files import decoded_array

_IQM_KEY = re.compile(r"\w+_\d+_0_(\d+)")  # the register's name, size and number, and the bit
_NAMING_KEY = re.compile(
    r"((file|program|circuit|qasm|task)[ _-]?)?(name|file|path|program|circuit|label|id)", re.I
)
_DESCRIPTIONS = (
    "header",
    "metadata",
    "circuit_metadata",
)  # Qiskit keeps a circuit's name and metadata under these.

BitOrder = Literal["qiskit", "braket"]
"""In an outcome, Qiskit writes c[0] on the right, and Braket on the left."""


class Tally(NamedTuple):
    counts: Any
    """By outcome; probabilities if there are `shots`."""
    order: BitOrder | None = None
    """If the format says."""
    shots: Any = None
    qubits: Sequence[int] | None = None
    """That each bit was read from, where a tool names those and not the bits."""
    digest: str | None = None
    """Of the program that ran."""
    source_digest: str | None = None
    """The digest of the text that was submitted. It need not be any program's, since the user may have edited it."""
    names: tuple[str, ...] = ()
    """The names that the result carries. Any of them may be the file name of its program."""


def _read_own(result: Any) -> Tally | None:
    """What `run` saves."""
    match result:
        case {"program": str() as digest, "counts": counts}:
            return Tally(counts, "qiskit", digest=digest)
    return None


def _read_qiskit(result: Any) -> Tally | None:
    """The result of one circuit on Qiskit's sampler, or its bit array as `RuntimeEncoder` saves it."""
    if hasattr(result, "join_data"):
        return Tally(result.join_data().get_counts(), "qiskit")
    match result:
        case {"__type__": "BitArray", "__value__": bits}:
            rows = decoded_array(bits["array"])
            counts = Counter(
                int.from_bytes(row.tobytes()) for row in rows.reshape(-1, rows.shape[-1])
            )
            return Tally(
                {f"{value:0{bits['num_bits']}b}": count for value, count in counts.items()},
                "qiskit",
            )
    return None


def _read_braket(result: Any) -> Tally | None:
    """Braket's task results. They name the measured qubits, and not the bits."""
    if hasattr(result, "measurement_counts"):
        return Tally(result.measurement_counts, "braket", qubits=result.measured_qubits)
    match result:
        case {"measurement_counts": counts} | {"measurementCounts": counts}:
            return Tally(
                counts,
                "braket",
                qubits=result.get("measured_qubits") or result.get("measuredQubits"),
            )
        case {"measuredQubits": qubits, "measurements": [_, *_] as shots}:
            return Tally(
                Counter("".join(map(str, shot)) for shot in shots), "braket", qubits=qubits
            )
        case {"measuredQubits": qubits, "measurementProbabilities": probabilities}:
            return Tally(probabilities, "braket", result["taskMetadata"]["shots"], qubits)
    return None


def _read_iqm(result: Any) -> Tally | None:
    """IQM's counts and shots. Each bit has a measurement key, and an outcome's characters follow the keys."""
    match result:
        case {"measurement_keys": keys, "counts": counts}:
            return _by_iqm_keys(keys, counts)
        case Mapping() if result and all(_IQM_KEY.fullmatch(str(key)) for key in result):
            if (
                not all(isinstance(shots, list) for shots in result.values())
                or len({*map(len, result.values())}) > 1
            ):
                raise ValueError(
                    "the measurement keys have not the same shots; save all of the result again"
                )
            shots = zip(*result.values(), strict=True)
            return _by_iqm_keys(
                list(result), Counter("".join(str(bit) for (bit,) in shot) for shot in shots)
            )
    return None


def _by_iqm_keys(keys: Sequence[str], counts: Mapping[str, int]) -> Tally:
    bits = [int(match[1]) if (match := _IQM_KEY.fullmatch(key)) else -1 for key in keys]
    if sorted(bits) != list(range(len(bits))) or any(
        len(outcome) != len(bits) for outcome in counts
    ):
        raise ValueError(
            f"the measurement keys {shorten(keys)} are not the outcomes' bits; run the program unchanged"
        )
    places = [bits.index(bit) for bit in range(len(bits))]
    return Tally(
        {"".join(outcome[place] for place in places): count for outcome, count in counts.items()},
        "braket",
    )


_READERS = (_read_own, _read_qiskit, _read_braket, _read_iqm)
"""Each takes one program's result, and returns None unless it is in its own format. Their order does not matter."""


def tallies(result: Any) -> list[Tally] | None:
    """One for each program in a tool's result; None if this is no such thing."""
    try:
        return _labelled(_by_a_reader(result), result) or _opened(_as_saved(result))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(
            f"the result is incomplete ({shorten(error)}); save all of it again"
        ) from None


def _by_a_reader(result: Any) -> list[Tally]:
    return [tally for read in _READERS if (tally := read(result))][:1]


def _as_saved(result: Any) -> Any:
    if type(result).__name__ == "PrimitiveResult":
        return {"pub_results": list(result)}
    if hasattr(result, "model_dump") or hasattr(result, "measuredQubits"):
        return result.model_dump(mode="json") if hasattr(result, "model_dump") else result.dict()
    return result.to_dict() if hasattr(result, "to_dict") else result


def _labelled(found: list[Tally] | None, result: Any) -> list[Tally] | None:
    """Add what `result` says about its program to its tally. The name of a whole batch is no program's name."""
    if found is None or len(found) != 1:
        return found
    source = _field(
        _field(_field(result, "additional_metadata", "additionalMetadata"), "action"), "source"
    )
    digest = digest_of(source) if isinstance(source, str) else found[0].source_digest
    return [found[0]._replace(names=(*found[0].names, *_names_in(result)), source_digest=digest)]


def _names_in(result: Any) -> Iterator[str]:
    """Yield the texts under keys such as "name" or "file", in a result and in its header and metadata."""
    for key, value in result.items() if isinstance(result, Mapping) else ():
        if isinstance(value, str | PathLike) and _NAMING_KEY.fullmatch(str(key)):
            yield str(value)
    for key in _DESCRIPTIONS:
        if isinstance(description := _field(result, key), Mapping):
            yield from _names_in(description)


def _field(result: Any, *names: str) -> Any:
    """Return the first of these keys or attributes that a result has, or None."""
    values = (
        result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
        for name in names
    )
    return next((value for value in values if value is not None), None)


def _opened(result: Any) -> list[Tally] | None:
    """Return the tallies in a saved result, each with the names of its program."""
    return _labelled(_unwrapped(result), result)


def _unwrapped(result: Any) -> list[Tally] | None:
    """What no reader knows may be a wrapper, or a batch."""
    match result:
        case _ if found := _by_a_reader(result):
            return found
        case (
            {"__value__": inner}
            | {"field_names": ["c"], "fields": {"c": inner}}
            | {"data": Mapping() as inner}
        ):
            return _opened(inner) or [Tally(inner["counts"], "qiskit")]
        case {"probabilities": probabilities} | {"counts": Mapping() as probabilities} if (
            "shots" in result
        ):
            return [Tally(probabilities, None, result["shots"])]
        case (
            {"pub_results": parts}
            | {"results": parts}
            | {"counts_batch": parts}
            | {"measurements": parts}
        ):
            return [tally for part in parts for tally in tallies(part) or [Tally(part)]]
    return None
