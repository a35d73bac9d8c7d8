"""Recognise the results that Qiskit, Braket and IQM return, as objects or as saved JSON.

A *reader* recognises one vendor's result for a single program. Vendors often wrap such results in
further layers, or return a batch of them. `read_vendor_result` removes those layers until a reader
applies, and collects the names that it meets on the way, because they may identify the program.

To support another format, write a reader and add it to `_READERS`.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any, Literal, NamedTuple

from qasmgen.errors import shorten
from qasmgen.ir.manifest import program_digest
from qasmgen.support.files import decode_runtime_array

# IQM's measurement key holds the register's name, size and number, and then the bit's index.
_IQM_KEY = re.compile(r"\w+_\d+_0_(\d+)")
# A key whose value may name a program, such as "name", "file" or "circuit_id".
_NAMING_KEY = re.compile(
    r"((file|program|circuit|qasm|task)[ _-]?)?(name|file|path|program|circuit|label|id)", re.I
)
# Qiskit keeps a circuit's name and metadata under these keys.
_METADATA_KEYS = ("header", "metadata", "circuit_metadata")

BitOrder = Literal["qiskit", "braket"]
"""The order of the bits in an outcome. Qiskit writes c[0] on the right, and Braket on the left."""


class RawCounts(NamedTuple):
    """One program's result, taken out of its vendor's format but not yet checked.

    Attributes:
        counts: The count or the probability of each outcome.
        order: The bit order, if the format fixes it.
        shots: The number of shots, if the format states it. Probabilities need it.
        qubits: The qubit that each bit was measured on, if the format names qubits and not bits.
        digest: The digest of the program that ran, in counts that `run` saved.
        source_digest: The digest of the text that was submitted, if the result includes that text.
            It need not match any program, since the user may have edited the text.
        names: The names that the result carries. Any of them may be the file name of its program.
    """

    counts: Any
    order: BitOrder | None = None
    shots: Any = None
    qubits: Sequence[int] | None = None
    digest: str | None = None
    source_digest: str | None = None
    names: tuple[str, ...] = ()


def read_vendor_result(result: Any) -> list[RawCounts] | None:
    """Return the counts of each program in a vendor's result, or None if the format is unknown.

    Raises:
        ValueError: The format is known, but the result is incomplete or inconsistent.
    """
    try:
        return _add_names(_try_readers(result), result) or _read_data(_to_plain_data(result))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(
            f"the result is incomplete ({shorten(error)}); save all of it again"
        ) from None


def _read_qasmgen(result: Any) -> RawCounts | None:
    """Read the counts that `run` saves."""
    match result:
        case {"program": str() as digest, "counts": counts}:
            return RawCounts(counts, "qiskit", digest=digest)
    return None


def _read_qiskit(result: Any) -> RawCounts | None:
    """Read a sampler's result for one circuit, or its bit array as `RuntimeEncoder` saves it."""
    if hasattr(result, "join_data"):
        return RawCounts(result.join_data().get_counts(), "qiskit")
    match result:
        case {"__type__": "BitArray", "__value__": bit_array}:
            packed = decode_runtime_array(bit_array["array"])
            shots = packed.reshape(-1, packed.shape[-1])  # [shot, byte]
            by_integer = Counter(int.from_bytes(shot.tobytes()) for shot in shots)
            width = bit_array["num_bits"]
            counts = {f"{outcome:0{width}b}": count for outcome, count in by_integer.items()}
            return RawCounts(counts, "qiskit")
    return None


def _read_braket(result: Any) -> RawCounts | None:
    """Read a Braket task's result. It names the measured qubits, and not the classical bits."""
    if hasattr(result, "measurement_counts"):
        return RawCounts(result.measurement_counts, "braket", qubits=result.measured_qubits)
    match result:
        case {"measurement_counts": counts} | {"measurementCounts": counts}:
            qubits = result.get("measured_qubits") or result.get("measuredQubits")
            return RawCounts(counts, "braket", qubits=qubits)
        case {"measuredQubits": qubits, "measurements": [_, *_] as shots}:
            counts = Counter("".join(map(str, shot)) for shot in shots)
            return RawCounts(counts, "braket", qubits=qubits)
        case {"measuredQubits": qubits, "measurementProbabilities": probabilities}:
            return RawCounts(probabilities, "braket", result["taskMetadata"]["shots"], qubits)
    return None


def _read_iqm(result: Any) -> RawCounts | None:
    """Read IQM's counts, or its measurements shot by shot. Each bit has a measurement key."""
    match result:
        case {"measurement_keys": keys, "counts": counts}:
            return _sort_iqm_bits(keys, counts)
        case Mapping() if result and all(_IQM_KEY.fullmatch(str(key)) for key in result):
            by_key = result.values()  # For each key, a list [shot][0] of its measured bits.
            are_lists = all(isinstance(shots, list) for shots in by_key)
            if not are_lists or len({len(shots) for shots in by_key}) > 1:
                raise ValueError(
                    "the measurement keys do not all have the same number of shots; "
                    "save all of the result again"
                )
            shots = zip(*by_key, strict=True)
            counts = Counter("".join(str(bit) for (bit,) in shot) for shot in shots)
            return _sort_iqm_bits(list(result), counts)
    return None


def _sort_iqm_bits(keys: Sequence[str], counts: Mapping[str, int]) -> RawCounts:
    """Rewrite outcomes whose characters follow IQM's measurement keys, so that c[0] comes first."""
    matches = [_IQM_KEY.fullmatch(key) for key in keys]
    bits = [int(match[1]) if match else -1 for match in matches]
    names_each_bit_once = sorted(bits) == list(range(len(bits)))
    if not names_each_bit_once or any(len(outcome) != len(bits) for outcome in counts):
        raise ValueError(
            f"the measurement keys {shorten(keys)} do not match the bits of the outcomes; "
            "run the program unchanged"
        )
    positions = [bits.index(bit) for bit in range(len(bits))]
    reordered = {
        "".join(outcome[position] for position in positions): count
        for outcome, count in counts.items()
    }
    return RawCounts(reordered, "braket")


_READERS = (_read_qasmgen, _read_qiskit, _read_braket, _read_iqm)
"""Each reader takes one program's result, and returns None unless it is in the reader's format.

The order of the readers does not matter.
"""


def _try_readers(result: Any) -> list[RawCounts]:
    """Return a list with the counts that a reader finds, or an empty list if no reader applies."""
    found = [counts for read in _READERS if (counts := read(result))]
    return found[:1]


def _to_plain_data(result: Any) -> Any:
    """Convert a vendor's result object into the dicts and lists that its JSON would hold."""
    if type(result).__name__ == "PrimitiveResult":
        return {"pub_results": list(result)}
    if hasattr(result, "model_dump"):
        return result.model_dump(mode="json")
    if hasattr(result, "measuredQubits"):  # Braket's schema classes use pydantic 1.
        return result.dict()
    return result.to_dict() if hasattr(result, "to_dict") else result


def _read_data(result: Any) -> list[RawCounts] | None:
    """Return the counts in a result that is plain data, each with the names of its program."""
    return _add_names(_unwrap(result), result)


def _unwrap(result: Any) -> list[RawCounts] | None:
    """Apply the readers. If none applies, look inside the wrappers and batches that vendors use."""
    if found := _try_readers(result):
        return found
    match result:
        case (
            {"__value__": inner}
            | {"field_names": ["c"], "fields": {"c": inner}}
            | {"data": Mapping() as inner}
        ):
            return _read_data(inner) or [RawCounts(inner["counts"], "qiskit")]
        case {"probabilities": values} | {"counts": Mapping() as values} if "shots" in result:
            return [RawCounts(values, None, result["shots"])]
        case (
            {"pub_results": batch}
            | {"results": batch}
            | {"counts_batch": batch}
            | {"measurements": batch}
        ):
            found = []
            for entry in batch:
                found += read_vendor_result(entry) or [RawCounts(entry)]
            return found
    return None


def _add_names(found: list[RawCounts] | None, result: Any) -> list[RawCounts] | None:
    """Add to the counts found in `result` the names and the source text that `result` carries.

    Nothing is added to a batch of several programs, because its name belongs to none of them.
    """
    if found is None or len(found) != 1:
        return found
    (counts,) = found
    # Braket keeps the submitted OpenQASM text in additionalMetadata.action.source.
    metadata = _get_field(result, "additional_metadata", "additionalMetadata")
    source = _get_field(_get_field(metadata, "action"), "source")
    digest = program_digest(source) if isinstance(source, str) else counts.source_digest
    return [counts._replace(names=(*counts.names, *_names_in(result)), source_digest=digest)]


def _names_in(result: Any) -> Iterator[str]:
    """Yield the texts under keys such as "name" or "file", in a result and in its metadata."""
    if isinstance(result, Mapping):
        for key, value in result.items():
            if isinstance(value, str | PathLike) and _NAMING_KEY.fullmatch(str(key)):
                yield str(value)
    for key in _METADATA_KEYS:
        metadata = _get_field(result, key)
        if isinstance(metadata, Mapping):
            yield from _names_in(metadata)


def _get_field(result: Any, *names: str) -> Any:
    """Return the first of these keys or attributes that a result has, or None."""
    for name in names:
        value = result.get(name) if isinstance(result, Mapping) else getattr(result, name, None)
        if value is not None:
            return value
    return None
