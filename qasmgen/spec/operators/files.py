"""Reading the file that a spec names as `terms_file`, and turning it into the spec's own terms."""

import csv
import io
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from pydantic import ValidationInfo

from qasmgen.errors import InputError, QasmgenWarning, shorten, suggestion
from qasmgen.spec.base import Section, one_of, resolve_spec_path
from qasmgen.spec.coefficients import read_coefficient
from qasmgen.spec.expression import Constant, Expression
from qasmgen.spec.expression_parser import checking_capitals
from qasmgen.spec.limits import Limits, limits_of
from qasmgen.spec.operators.formats import parse_operator
from qasmgen.spec.operators.numbers import LONE_E
from qasmgen.spec.operators.orbitals import OrbitalKind
from qasmgen.spec.operators.sizes import check_term_count
from qasmgen.spec.operators.summands import Summand, Warn, errors_located_at, with_real_coefficients
from qasmgen.spec.quantities import file_unit_scale
from qasmgen.spec.terms import write_pauli
from qasmgen.support.files import decode, read_text, read_text_blocks

_HDF5_SIGNATURE = b"\x89HDF"
_AMBIGUOUS_NAMES = {"the time": re.compile(r"(?<![\w.])t(?![\w.])", re.I), "Euler's number": LONE_E}
"""Names with a meaning in expressions, by which a file may mean a hopping or an energy."""


class TermsFile(Section):
    """The long form of `terms_file`, which adds options to the file's name.

    Attributes:
        file: The path, relative to the spec.
        key: The data set to read from an HDF5 file.
        unit: The unit of the file's numbers, such as "kHz".
        orbitals: Whether the orbitals of an FCIDUMP file are real or complex.
    """

    file: str
    key: str | None = None
    unit: str | None = None
    orbitals: Annotated[OrbitalKind, one_of(OrbitalKind)] | None = None


def read_terms_file(value: Any, info: ValidationInfo) -> list[dict[str, Any]]:
    """Read an operator file, and return its terms as tables with a `pauli` and a `coefficient`.

    `value` is the file's name, or a table with the keys of `TermsFile`.

    Raises:
        ValueError: If the file cannot be read, is too large, or holds no Hermitian operator.
    """
    if isinstance(value, Mapping):
        source = TermsFile.model_validate(value)
    else:
        source = TermsFile.model_construct(file=value)  # `resolve_spec_path` checks the name.
    path = resolve_spec_path(source.file, info)
    limits = limits_of(info)
    doubts: list[str] = []
    try:
        text = _read_operator_text(path, source.key, limits)
        # The warnings about T and E are discarded, since `_read_expressions` gives its own, which
        # name the line.
        with checking_capitals():
            summands = parse_operator(text, limits, doubts.append, source.orbitals)
            expressions = _read_expressions(summands, info, doubts.append)
        summands = with_real_coefficients(summands)
    except InputError as error:
        raise ValueError(str(error)) from None
    except (ValueError, RecursionError, csv.Error) as error:
        raise ValueError(f"{path.name}: {error}") from None
    for doubt in doubts:
        warnings.warn(f"{path.name}: {doubt}", QasmgenWarning, stacklevel=2)

    # The file's `unit` applies only to numbers. An expression must carry its own units.
    has_numbers = any(not isinstance(summand.coefficient, str) for summand in summands)
    scale = file_unit_scale(source.unit, "energy", path.name, info) if has_numbers else 1.0
    terms = []
    for pauli, raw, _ in summands:
        coefficient = expressions[raw] if isinstance(raw, str) else Constant(scale * raw.real)
        terms.append({"pauli": write_pauli(pauli), "coefficient": coefficient})
    return terms


def _read_operator_text(path: Path, key: str | None, limits: Limits) -> str:
    """Return the text of the operator in a file, unless a quick count finds too many terms."""
    if _starts_with(path, _HDF5_SIGNATURE):
        content = _read_hdf5_data_set(path, key)
        check_term_count(read_text_blocks(io.BytesIO(content)), limits)
        return decode(content)
    if path.is_file():
        if key is not None:
            raise ValueError("only an HDF5 file has data sets; remove `key`")
        # If the file cannot be read, `read_text` below explains why.
        with suppress(OSError), path.open("rb") as file:
            check_term_count(read_text_blocks(file), limits)
    return read_text(path)


def _read_expressions(
    summands: list[Summand], info: ValidationInfo, warn: Warn
) -> dict[str, Expression]:
    """Parse each coefficient that is text, and return the expressions by their text.

    This is done here, and not when the terms are validated, so that messages can name the line.
    """
    expressions: dict[str, Expression] = {}
    not_yet_warned = dict(_AMBIGUOUS_NAMES)
    for _, text, place in summands:
        if not isinstance(text, str) or text in expressions:
            continue
        with errors_located_at(place):
            expressions[text] = read_coefficient(text, info)
        for meaning, pattern in list(not_yet_warned.items()):
            if name := pattern.search(text):
                warn(
                    f"{place}: `{name[0]}` is read as {meaning}; "
                    "if it stands for a coupling, put its number in"
                )
                del not_yet_warned[meaning]
    return expressions


def _starts_with(path: Path, mark: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(mark)) == mark
    except (OSError, ValueError):
        return False  # The attempt to read the file as text will explain the failure.


def _read_hdf5_data_set(path: Path, key: str | None) -> bytes:
    """Return one data set of an HDF5 file, in which HamLib stores OpenFermion's text."""
    try:
        import h5py
    except ImportError:
        raise ValueError(
            'reading HDF5 needs h5py; install it with pip install "qasmgen[hdf5]"'
        ) from None
    names: list[str] = []

    def collect_data_set(name: str, entry: Any) -> None:
        if isinstance(entry, h5py.Dataset):
            names.append(name)

    try:
        with h5py.File(path, "r") as file:
            file.visititems(collect_data_set)
            name = _choose_data_set(names, key, path.name)
            content = file[name][()] if file[name].shape == () else None
    except (OSError, RuntimeError, KeyError) as error:
        raise ValueError(f"it is damaged ({error}); fetch it again") from None
    if not isinstance(content, bytes):
        raise ValueError(
            f"the data set {shorten(name)} is not an operator's text; choose another `key`"
        )
    return content


def _choose_data_set(names: list[str], key: str | None, file_name: str) -> str:
    """Return the name of the data set that `key` selects. Without a key there must be just one."""
    if key is None:
        if len(names) == 1:
            return names[0]
        example = names[0] if names else "..."
        raise ValueError(
            f"it holds {len(names)} data sets ({shorten(names[:6], 200)}); choose one, as in "
            f'terms_file = {{ file = "{file_name}", key = "{example}" }}'
        )
    name = key.lstrip("/")
    if name not in names:
        hint = suggestion(name, names[:1000])[:300]
        raise ValueError(f"it has no data set {shorten(key)}; {hint}")
    return name
