"""Load hardware counts, check them against their programs, and put their bits in one order.

`read_counts` works in three steps. It loads any JSON files, pairs each result with a program (see
`pairing.py`), and converts each result into `Outcomes`. An outcome may be written as a bit string,
with a `0b` or `0x` prefix, or as an integer. The values may be counts or probabilities.

Tools disagree about the order of the bits in a string: Qiskit writes c[0] on the right, and Braket
on the left. A vendor's own format fixes the order. Plain counts are read in the order that the user
names, or else in Qiskit's, and they get a warning if the other order seems more likely.
"""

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
from qasmgen.experiments.counts.pairing import ProgramIndex
from qasmgen.experiments.counts.vendors import BitOrder, RawCounts, read_vendor_result
from qasmgen.experiments.outcomes import Outcomes
from qasmgen.ir.header import Header
from qasmgen.ir.manifest import COUNTS_FOLDER, counts_file_name, program_digest
from qasmgen.spec.documents import reject_duplicate_keys
from qasmgen.support.files import read_text, strip_code_fence

Counts = Any
"""Hardware results as a user gives them, either by file name or in the order of the programs.

They may be JSON files, a folder of JSON files, the contents of such files, or a vendor's objects.
"""

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.A | re.I)
_MAX_SHOTS = 1e15  # A double counts exactly up to about this number.


class ExpectedCounts(NamedTuple):
    """What the counts of one program must agree with.

    Attributes:
        width: The number of bits in an outcome.
        digest: The digest of the program's text. Counts that `run` saved carry it too.
    """

    width: int
    digest: str

    @classmethod
    def for_program(cls, text: str, header: Header) -> "ExpectedCounts":
        """Return the expectations of the program with this text and header."""
        return cls(header.spec.width, program_digest(text))


@dataclass(frozen=True)
class ProgramCounts:
    """The checked hardware counts of one program.

    Attributes:
        as_read: The outcomes. Bit j is c[j], unless `qubits` is given.
        assumed_order: The bit order in which they were read, or None if their format fixed it.
        qubits: The qubit that each bit was measured on, for a format that names qubits in place of
            classical bits, as Braket's does.
    """

    as_read: Outcomes
    assumed_order: BitOrder | None
    qubits: Sequence[int] | None = None

    def outcomes(self, header: Header) -> Outcomes:
        """Return the outcomes with c[j] as bit j, given the header of their program.

        Raises:
            InputError: The counts name other qubits than the program measures.
        """
        if self.qubits is None:
            return self.as_read
        layout, device = header.layout.end, header.spec.device
        if device.readout == "hub" and set(self.qubits) == {device.hub}:
            # Every bit was measured on the hub, and such a result lists the bits in their order.
            return self.as_read
        if sorted(self.qubits) != sorted(layout):
            raise InputError(
                f"the counts were measured on the qubits {shorten(self.qubits)}, "
                f"but the program measures {layout}"
            )
        return self.as_read.permute_bits([list(self.qubits).index(qubit) for qubit in layout])

    def with_reversed_bits(self) -> "ProgramCounts":
        """Return the counts as they would be if they had been read in the other bit order."""
        width = self.as_read.bit_table.shape[1]
        return replace(self, as_read=self.as_read.permute_bits(range(width)[::-1]))

    def overlap(self, ideal: Outcomes) -> float:
        """Return the Bhattacharyya coefficient Σ√(p·q) with a distribution over all 2ⁿ outcomes."""
        bit_table = self.as_read.bit_table
        indices = bit_table @ (1 << np.arange(bit_table.shape[1]))
        products = self.as_read.batches[0] * ideal.batches[0, indices]
        return float(np.sqrt(products.clip(0)).sum())


class _LoadedCounts(NamedTuple):
    """Results whose files have been read, and the name by which messages refer to them."""

    origin: str
    document: Any


def read_counts(
    source: Counts,
    expected: Mapping[str, ExpectedCounts | None],
    *,
    bit_order: str | None = None,
    shots: int | None = None,
) -> dict[str, ProgramCounts]:
    """Read hardware results, and return the counts of each program that has any, by file name.

    Args:
        source: The results.
        expected: What each program expects of its counts, by file name and in the order of the
            programs. None marks a program whose file is missing, and whose counts are ignored.
        bit_order: "qiskit" or "braket", for results whose format does not fix the order.
        shots: The number of shots, for probabilities that come without it.

    Raises:
        InputError: The results cannot be read, or do not fit the programs.
    """
    if bit_order is not None:
        bit_order = bit_order.strip().lower()
        if bit_order not in get_args(BitOrder):
            raise InputError(
                f"bit order {shorten(bit_order)}: "
                "use qiskit (c[0] on the right) or braket (on the left)"
            )
    order: BitOrder = "braket" if bit_order == "braket" else "qiskit"
    origin, document = load_counts(source, list(expected))
    index = ProgramIndex({file: own.digest if own else None for file, own in expected.items()})
    try:
        raw_by_file = index.pair_results(document)
        counts = {}
        for file, raw in raw_by_file.items():
            if own := expected[file]:
                counts[file] = _check_counts(raw, own, file, order, shots)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin}: {error}") from None

    overruled = [file for file, raw in raw_by_file.items() if raw.order not in (None, order)]
    if bit_order and overruled:
        warnings.warn(
            f"{origin}: the bit order '{bit_order}' was not applied to {overruled[0]}, because the "
            "format of that result fixes its own order; "
            "leave --bit-order out, or give plain counts",
            QasmgenWarning,
            stacklevel=3,
        )
    return counts


def load_counts(source: Counts, files: Sequence[str]) -> Counts:
    """Read any files that `source` names. The result can be passed to `read_counts`.

    Calling this early reveals a faulty file before the programs are generated.

    Args:
        source: The results.
        files: The file names of the programs, by which results are looked up in a folder.
    """
    if isinstance(source, _LoadedCounts):
        return source
    if isinstance(source, str | OsPath):
        return _LoadedCounts(str(source), _read_json(Path(source), files))
    is_filled_list = type(source) in (list, tuple) and len(source) > 0
    if is_filled_list and all(isinstance(path, str | OsPath) for path in source):
        origin = ", ".join(map(str, source))
        documents = [_read_json(Path(path), files) for path in source]
        try:
            return _LoadedCounts(origin, _merge_documents(documents))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{origin}: {error}") from None
    return _LoadedCounts("counts", source)


def bit_order_warning(assumed: BitOrder, *, is_for_braket: bool, fits_reversed: bool) -> str | None:
    """Return a warning if the assumed bit order of plain counts seems wrong, and otherwise None.

    Args:
        assumed: The order in which the counts were read.
        is_for_braket: Whether the program is in Braket's dialect, and the user named no order.
        fits_reversed: Whether the counts fit the ideal outcomes far better when reversed.
    """
    if fits_reversed:
        reason = "they fit far better the other way round"
    elif is_for_braket and assumed == "qiskit":
        reason = "Braket puts it on the left"
    else:
        return None
    side, other_order = ("right", "braket") if assumed == "qiskit" else ("left", "qiskit")
    return (
        f"the counts were read with c[0] on the {side}, but {reason}; "
        f"if so, give --bit-order {other_order}"
    )


def warn_once_of_bit_order(messages: Iterable[str]) -> None:
    """Give just one of the programs' warnings about the bit order, if there are any."""
    # The evidence of the data is preferred to that of the dialect, and its message sorts last.
    if message := max(messages, default=None):
        warnings.warn(message, QasmgenWarning, stacklevel=4)


def _read_json(path: Path, files: Sequence[str]) -> Any:
    """Parse a JSON file. For a folder, parse NAME.json for each program NAME.qasm that has one."""
    if path.is_dir():
        folder = path / COUNTS_FOLDER if (path / COUNTS_FOLDER).is_dir() else path
        paths = {file: folder / counts_file_name(file) for file in files}
        documents = {file: _read_json(own, files) for file, own in paths.items() if own.is_file()}
        if not documents:
            raise InputError(
                f"{path}: there is no {paths[files[0]].name} in it; "
                "name each result after its program"
            )
        return documents
    try:
        return json.loads(
            strip_code_fence(read_text(path)), object_pairs_hook=reject_duplicate_keys
        )
    except (ValueError, RecursionError) as error:
        example = f'{{"{files[0]}": {{"010": 12}}}}'
        raise InputError(f"{path}: not valid JSON ({error}); write {example}") from None


def _merge_documents(documents: list[Any]) -> Any:
    """Join the contents of several files. All hold vendors' results, or all counts by file name."""
    is_vendor_result = [read_vendor_result(document) is not None for document in documents]
    if all(is_vendor_result):
        return documents
    if any(is_vendor_result) or not all(isinstance(document, Mapping) for document in documents):
        raise ValueError(
            "several files must all hold a tool's results, or all hold counts by file name"
        )
    try:
        return reject_duplicate_keys([pair for document in documents for pair in document.items()])
    except ValueError as error:
        raise ValueError(f"{error}; add its counts up") from None


def _check_counts(
    raw: RawCounts, expected: ExpectedCounts, file: str, default_order: BitOrder, shots: int | None
) -> ProgramCounts:
    """Check one program's counts, and convert them. Raise ValueError if they cannot be used."""
    width = expected.width
    if not isinstance(raw.counts, Mapping):
        raise ValueError(f'{file}: expected counts such as {{"{"0" * width}": 512}}')
    if raw.digest not in (None, expected.digest):
        raise ValueError(
            f"{file}: these are the counts of another program with that name; "
            "analyse them with the one that ran"
        )
    keys_are_integers = _keys_are_integers(raw.counts)
    totals = defaultdict[str, float](float)  # by bit string, with c[0] on the left
    for key, count in raw.counts.items():
        bits = _parse_outcome(key, width, file, is_integer=keys_are_integers)
        if (raw.order or default_order) == "qiskit":
            bits = bits[::-1]
        totals[bits] += _parse_count(count, file)

    observed = sorted(bits for bits, total in totals.items() if total)
    if not observed:
        raise ValueError(f"{file}: there are no shots; remove the entry")
    weights = np.array([totals[bits] for bits in observed])
    shot_count = _number_of_shots(weights, raw.shots or shots, file)
    digits = np.frombuffer("".join(observed).encode(), np.uint8) - ord("0")
    outcomes = Outcomes((weights / weights.sum())[None], shot_count, digits.reshape(-1, width))
    return ProgramCounts(outcomes, None if raw.order else default_order, raw.qubits)


def _normalise_key(key: Any) -> str:
    return str(key).replace(" ", "").lower()


def _keys_are_integers(counts: Mapping[Any, Any]) -> bool:
    """Return whether the outcomes are written as decimal integers, and not as bit strings."""
    if all(isinstance(key, int | np.integer) for key in counts):
        return True
    # JSON turns integer keys into text, and then only a digit above 1 tells them from bit strings.
    texts = [_normalise_key(key) for key in counts]
    all_decimal = all(re.fullmatch(r"0|[1-9]\d{0,99}", text, re.A) for text in texts)
    return all_decimal and any(text.strip("01") for text in texts)


def _parse_outcome(key: Any, width: int, file: str, *, is_integer: bool) -> str:
    """Return an outcome as a string of `width` bits, in the order in which it was written."""
    text = _normalise_key(key)
    if is_integer or isinstance(key, int) or re.fullmatch("0x[0-9a-f]+", text):
        bits = f"{int(text, 0):0{width}b}"
    elif re.fullmatch(f"[01]{{{width}}}|0b[01]+", text):
        bits = text.removeprefix("0b").zfill(width)
    else:
        raise ValueError(
            f"{file}: {shorten(key)} is not an outcome of {width} bits; "
            "write one 0 or 1 for each bit"
        )
    if not re.fullmatch(f"[01]{{{width}}}", bits):
        raise ValueError(
            f"{file}: {shorten(key)} is not an outcome of {width} bits; "
            "check that these counts belong to this program"
        )
    return bits


def _parse_count(count: Any, file: str) -> float:
    """Return a count or a probability, which may be given as text, as a finite number."""
    if not _DECIMAL.fullmatch(str(count).strip()) or not abs(float(count)) < _MAX_SHOTS:
        raise ValueError(
            f"{file}: {shorten(count)} is not a number of shots; give a count that is not negative"
        )
    return float(count)


def _number_of_shots(totals: np.ndarray, stated: Any, file: str) -> int:
    """Return the stated number of shots for probabilities, and the sum for counts.

    Probabilities may be negative, as the quasi-probabilities of another tool's error mitigation
    can be. Counts may not.
    """
    if stated and math.isclose(totals.sum(), 1, abs_tol=0.02):
        if not re.fullmatch(r"[1-9]\d{0,14}(\.0*)?", str(stated), re.A):
            raise ValueError(
                f"{file}: {shorten(stated)} is not a number of shots; give a whole number"
            )
        return int(float(stated))
    if (totals % 1).any():
        raise ValueError(
            f"{file}: give counts, not probabilities; "
            "or give probabilities that add up to 1, together with --shots"
        )
    if totals.min() < 0:
        raise ValueError(
            f"{file}: {totals.min():g} is not a number of shots; give a count that is not negative"
        )
    return int(totals.sum())
