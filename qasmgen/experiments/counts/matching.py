"""Counts that come back from hardware: which program each belongs to, and in which order its bits are."""

import json
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from qasmgen.errors import InputError, QasmgenWarning, shorten
from qasmgen.experiments.counts.pairing import Programs
from qasmgen.experiments.counts.vendors import BitOrder, Tally, tallies
from qasmgen.experiments.outcomes import Outcomes
from qasmgen.ir.header import Header
from qasmgen.ir.manifest import COUNTS, digest_of, result_name
from qasmgen.spec.documents import unique_keys
from qasmgen.support.files import read_text, unfenced

Counts = Any
"""Results by the programs' file names or in their order: as JSON, a folder of JSON files, or a tool's own objects."""

OTHER_ORDER: dict[BitOrder, BitOrder] = {"qiskit": "braket", "braket": "qiskit"}

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.A | re.I)
_MOST_SHOTS = 1e15  # A double counts exactly up to about this number.


class Expected(NamedTuple):
    """What a program says of its counts."""

    width: int
    digest: str

    @classmethod
    def of(cls, text: str, header: Header) -> "Expected":
        return cls(header.spec.width, digest_of(text))


@dataclass(frozen=True)
class Measured:
    """One program's counts."""

    as_read: Outcomes
    assumed: BitOrder | None
    """The order in which they were read, if the file did not say."""
    qubits: Sequence[int] | None = None
    """That each bit was read from, where a tool names those and not the bits."""

    def outcomes(self, header: Header) -> Outcomes:
        """With c[j] as bit j."""
        layout, device = header.layout.end, header.spec.device
        if self.qubits is None:
            return self.as_read
        if device.readout == "hub" and set(self.qubits) == {
            device.hub
        }:  # such a tool keeps the order of the bits
            return self.as_read
        if sorted(self.qubits) != sorted(layout):
            raise InputError(
                f"the counts are of the qubits {shorten(self.qubits)}, but the program measures {layout}"
            )
        return self.as_read.with_bits([list(self.qubits).index(qubit) for qubit in layout])

    def reversed(self) -> "Measured":
        return replace(
            self, as_read=self.as_read.with_bits(range(self.as_read.table.shape[1])[::-1])
        )

    def overlap(self, ideal: Outcomes) -> float:
        """Bhattacharyya's, with a distribution over every outcome."""
        expected = ideal.batches[
            0, self.as_read.table @ (1 << np.arange(self.as_read.table.shape[1]))
        ]
        return float(np.sqrt((self.as_read.batches[0] * expected).clip(0)).sum())


class _Loaded(NamedTuple):
    place: str
    document: Any


def loaded_counts(source: Counts, names: Sequence[str]) -> Counts:
    """With any file read, so that a faulty one shows before the programs are made."""
    if isinstance(source, str | OsPath):
        return _Loaded(str(source), _document(Path(source), names))
    if (
        type(source) in (list, tuple)
        and source
        and all(isinstance(path, str | OsPath) for path in source)
    ):
        place, documents = (
            ", ".join(map(str, source)),
            [_document(Path(path), names) for path in source],
        )
        try:
            return _Loaded(place, _merged(documents))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{place}: {error}") from None
    return source if isinstance(source, _Loaded) else _Loaded("counts", source)


def _merged(documents: list[Any]) -> Any:
    """Join the contents of several files, which either all hold a tool's results or all hold counts by file name."""
    are_results = [tallies(document) is not None for document in documents]
    if all(are_results):
        return documents
    if any(are_results) or not all(isinstance(document, Mapping) for document in documents):
        raise ValueError(
            "several files must all hold a tool's results, or all hold counts by file name"
        )
    try:
        return unique_keys([pair for document in documents for pair in document.items()])
    except ValueError as error:
        raise ValueError(f"{error}; add its counts up") from None


def read_counts(
    source: Counts,
    expected: Mapping[str, Expected | None],
    *,
    bit_order: str | None = None,
    shots: int | None = None,
) -> dict[str, Measured]:
    """`expected` has None for a program that is lost. `shots` is for probabilities that do not name their own."""
    if bit_order is not None and (bit_order := bit_order.strip().lower()) not in get_args(BitOrder):
        raise InputError(
            f"bit order {shorten(bit_order)}: use qiskit (c[0] on the right) or braket (on the left)"
        )
    place, document = loaded_counts(source, list(expected))
    order: BitOrder = "braket" if bit_order == "braket" else "qiskit"
    try:
        found = (
            Programs({name: own.digest if own else None for name, own in expected.items()})
            .paired(document)
            .items()
        )
        measured = {
            name: _measured(tally, own, name, order, shots)
            for name, tally in found
            if (own := expected[name])
        }
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: {error}") from None
    if bit_order and (
        overruled := next((name for name, tally in found if tally.order not in (None, order)), None)
    ):
        warnings.warn(
            f"{place}: the bit order '{bit_order}' was not applied to {overruled}, because the format of that result "
            "fixes its own order; leave --bit-order out, or give plain counts",
            QasmgenWarning,
            stacklevel=3,
        )
    return measured


def _document(path: Path, names: Sequence[str]) -> Any:
    if path.is_dir():
        folder = path / COUNTS if (path / COUNTS).is_dir() else path
        files = {name: folder / result_name(name) for name in names}
        if not (
            found := {
                name: _document(file, names) for name, file in files.items() if file.is_file()
            }
        ):
            raise InputError(
                f"{path}: there is no {files[names[0]].name} in it; name each result after its program"
            )
        return found
    try:
        return json.loads(unfenced(read_text(path)), object_pairs_hook=unique_keys)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: not valid JSON ({error}); write {{"{names[0]}": {{"010": 12}}}}'
        ) from None


def _measured(
    tally: Tally, expected: Expected, name: str, order: BitOrder, shots: int | None
) -> Measured:
    width = expected.width
    if not isinstance(tally.counts, Mapping):
        raise ValueError(f'{name}: expected counts such as {{"{"0" * width}": 512}}')
    if tally.digest not in (None, expected.digest):
        raise ValueError(
            f"{name}: these counts are of another program of that name; analyse them with the one that ran"
        )
    keys = [str(key).replace(" ", "").lower() for key in tally.counts]
    # JSON turns whole numbers into text, and only a digit above 1 tells them from bits.
    are_numbers = all(isinstance(key, int | np.integer) for key in tally.counts) or (
        all(re.fullmatch(r"0|[1-9]\d{0,99}", key, re.A) for key in keys)
        and any(key.strip("01") for key in keys)
    )
    totals = defaultdict[str, float](float)
    for key, (given, count) in zip(keys, tally.counts.items(), strict=True):
        if are_numbers or isinstance(given, int) or re.fullmatch("0x[0-9a-f]+", key):
            bits = f"{int(key, 0):0{width}b}"
        elif re.fullmatch(f"[01]{{{width}}}|0b[01]+", key):
            bits = key.removeprefix("0b").zfill(width)
        else:
            raise ValueError(
                f"{name}: {shorten(given)} is not an outcome of {width} bits; give one character for each"
            )
        if not re.fullmatch(f"[01]{{{width}}}", bits):
            raise ValueError(
                f"{name}: {shorten(given)} is not an outcome of {width} bits; are these its counts?"
            )
        if not _DECIMAL.fullmatch(str(count).strip()) or not abs(float(count)) < _MOST_SHOTS:
            raise ValueError(
                f"{name}: {shorten(count)} is not a number of shots; give a count that is not negative"
            )
        totals[bits if (tally.order or order) == "braket" else bits[::-1]] += float(count)
    seen = sorted(bits for bits, total in totals.items() if total)
    if not seen:
        raise ValueError(f"{name}: there are no shots; remove the entry")
    weights = np.array([totals[bits] for bits in seen])
    number, table = (
        _shots(weights, tally.shots or shots, name),
        np.frombuffer("".join(seen).encode(), np.uint8) - ord("0"),
    )
    outcomes = Outcomes((weights / weights.sum())[None], number, table.reshape(-1, width))
    return Measured(outcomes, None if tally.order else order, tally.qubits)


def _shots(totals: np.ndarray, given: Any, name: str) -> int:
    """Quasi-probabilities, as after another tool's correction, may be negative."""
    if given and math.isclose(totals.sum(), 1, abs_tol=0.02):
        if not re.fullmatch(r"[1-9]\d{0,14}(\.0*)?", str(given), re.A):
            raise ValueError(
                f"{name}: {shorten(given)} is not a number of shots; give a whole number"
            )
        return int(float(given))
    if (totals % 1).any():
        raise ValueError(
            f"{name}: give counts, not probabilities; or probabilities that add up to 1, and --shots"
        )
    if totals.min() < 0:
        raise ValueError(
            f"{name}: {totals.min():g} is not a number of shots; give a count that is not negative"
        )
    return int(totals.sum())


def order_warning(measured: Measured, *, by_dialect: bool, by_data: bool) -> str | None:
    """For counts whose order was assumed, if the dialect or the data speak for the other."""
    if measured.assumed is None or not (by_data or (by_dialect and measured.assumed == "qiskit")):
        return None
    other, side = OTHER_ORDER[measured.assumed], "right" if measured.assumed == "qiskit" else "left"
    reason = "they fit far better the other way round" if by_data else "Braket puts it on the left"
    return f"the counts were read with c[0] on the {side}, but {reason}; if so, give --bit-order {other}"


def warn_of_order(doubts: Iterable[str]) -> None:
    """Once, and by the data if they speak."""
    for doubt in sorted(doubts)[-1:]:
        warnings.warn(doubt, QasmgenWarning, stacklevel=4)
