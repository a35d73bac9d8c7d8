"""The results of Qiskit, Braket and IQM as those tools save them, each read in its own order of bits."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

from qasmgen.errors import shorten
from qasmgen.support.files import decoded_array

BitOrder = Literal["qiskit", "braket"]


class Tally(NamedTuple):
    """One program's result."""

    counts: Any
    """By outcome; probabilities if there are `shots`."""
    order: BitOrder | None = None
    """If the format says."""
    shots: Any = None
    qubits: Sequence[int] | None = None
    """That each bit was read from, where a tool names those and not the bits."""


def tallies(result: Any) -> list[Tally] | None:
    """One for each program in a tool's result; None if this is no such thing."""
    try:
        return _tallies(_saved(result))
    except (KeyError, IndexError, TypeError, AttributeError) as error:
        raise ValueError(f"the result is incomplete ({shorten(error)}); save all of it again") from None


def _saved(result: Any) -> Any:
    """The tools' objects as what they would save."""
    if hasattr(result, "measurement_counts"):
        return {"measurement_counts": result.measurement_counts, "measured_qubits": result.measured_qubits}
    if hasattr(result, "join_data"):
        return {"bit_array": result.join_data()}
    if type(result).__name__ == "PrimitiveResult":
        return {"pub_results": list(result)}
    if hasattr(result, "model_dump") or hasattr(result, "measuredQubits"):
        return result.model_dump(mode="json") if hasattr(result, "model_dump") else result.dict()
    return result.to_dict() if hasattr(result, "to_dict") else result


def _tallies(result: Any) -> list[Tally] | None:
    match result:
        case {"__type__": "BitArray", "__value__": bits}:
            rows = decoded_array(bits["array"])
            counts = Counter(int.from_bytes(row.tobytes()) for row in rows.reshape(-1, rows.shape[-1]))
            return [Tally({f"{value:0{bits['num_bits']}b}": count for value, count in counts.items()}, "qiskit")]
        case {"bit_array": bits}:
            return [Tally(bits.get_counts(), "qiskit")]
        case {"__value__": inner} | {"field_names": ["c"], "fields": {"c": inner}} | {"data": Mapping() as inner}:
            return _tallies(inner) or [Tally(inner["counts"], "qiskit")]
        case {"measurement_keys": keys, "counts": counts}:
            return [_iqm(keys, counts)]
        case {"measurement_counts": counts} | {"measurementCounts": counts}:
            return [Tally(counts, "braket", None, result.get("measured_qubits") or result.get("measuredQubits"))]
        case {"measuredQubits": qubits, "measurements": [_, *_] as shots}:
            return [Tally(Counter("".join(map(str, shot)) for shot in shots), "braket", None, qubits)]
        case {"measuredQubits": qubits, "measurementProbabilities": probabilities}:
            return [Tally(probabilities, "braket", result["taskMetadata"]["shots"], qubits)]
        case {"probabilities": probabilities} | {"counts": Mapping() as probabilities} if "shots" in result:
            return [Tally(probabilities, None, result["shots"])]
        case {"pub_results": parts} | {"results": parts} | {"counts_batch": parts} | {"measurements": parts}:
            return [tally for part in parts for tally in _tallies(_saved(part)) or [Tally(part)]]
        case Mapping() if result and all(
            isinstance(shots, list) and _IQM_KEY.fullmatch(str(key)) for key, shots in result.items()
        ):
            shots = zip(*result.values(), strict=True)
            return [_iqm(list(result), Counter("".join(str(bit) for (bit,) in shot) for shot in shots))]
    return None


_IQM_KEY = re.compile(r"\w+_\d+_0_(\d+)")  # the register's name, size and number, and the bit


def _iqm(keys: Sequence[str], counts: Mapping[str, int]) -> Tally:
    """An outcome's characters follow the keys."""
    bits = [int(match[1]) if (match := _IQM_KEY.fullmatch(key)) else -1 for key in keys]
    if sorted(bits) != list(range(len(bits))) or any(len(outcome) != len(bits) for outcome in counts):
        raise ValueError(f"the measurement keys {shorten(keys)} are not the outcomes' bits; run the program unchanged")
    places = [bits.index(bit) for bit in range(len(bits))]
    return Tally({"".join(outcome[place] for place in places): count for outcome, count in counts.items()}, "braket")
