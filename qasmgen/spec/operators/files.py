"""A spec's `terms_file` -> its terms."""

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
from qasmgen.spec.base import Section, beside_spec, one_of
from qasmgen.spec.coefficients import read_coefficient
from qasmgen.spec.expression import Constant, Expression
from qasmgen.spec.expression_parser import checking_capitals
from qasmgen.spec.limits import Limits, limits_of
from qasmgen.spec.operators.formats import summands_in
from qasmgen.spec.operators.numbers import EULER
from qasmgen.spec.operators.orbitals import OrbitalKind
from qasmgen.spec.operators.sizes import check_term_count
from qasmgen.spec.operators.summands import Summand, Warn, at, hermitian
from qasmgen.spec.quantities import scale_of
from qasmgen.spec.terms import write_pauli
from qasmgen.support.files import decode, read_text, text_blocks

_HDF5 = b"\x89HDF"
_MEANINGS = {"the time": re.compile(r"(?<![\w.])t(?![\w.])", re.I), "Euler's number": EULER}
"""Names that a formula knows, but by which another tool may have meant a hopping or an energy."""


class TermsFile(Section):
    file: str
    key: str | None = None
    unit: str | None = None
    orbitals: Annotated[OrbitalKind, one_of(OrbitalKind)] | None = None


def read_terms_file(value: Any, info: ValidationInfo) -> list[dict[str, Any]]:
    """Tables with a `pauli` and a `coefficient`, as in a spec."""
    source = TermsFile.model_validate(value) if isinstance(value, Mapping) else None
    path, key = beside_spec(source.file if source else value, info), source.key if source else None
    doubts: list[str] = []
    try:
        text = _text_of(path, key, limits_of(info))
        with (
            checking_capitals()
        ):  # `_formulas` gives its own warnings about T and E, which name the line.
            summands = summands_in(
                text, limits_of(info), doubts.append, source.orbitals if source else None
            )
            formulas = _formulas(summands, info, doubts.append)
        summands = hermitian(summands)
    except InputError as error:
        raise ValueError(str(error)) from None
    except (ValueError, RecursionError, csv.Error) as error:
        raise ValueError(f"{path.name}: {error}") from None
    for doubt in doubts:
        warnings.warn(f"{path.name}: {doubt}", QasmgenWarning, stacklevel=2)
    has_numbers = any(not isinstance(summand.coefficient, str) for summand in summands)
    scale = (
        scale_of(source.unit if source else None, "energy", path.name, info) if has_numbers else 1.0
    )
    return [
        {
            "pauli": write_pauli(pauli),
            "coefficient": formulas[c] if isinstance(c, str) else Constant(scale * c.real),
        }
        for pauli, c, _ in summands
    ]


def _text_of(path: Path, key: str | None, limits: Limits) -> str:
    """Return the text of the operator in a file, unless a quick count shows that it has too many terms."""
    if _starts_with(path, _HDF5):
        content = _data_set(path, key)
        check_term_count(text_blocks(io.BytesIO(content)), limits)
        return decode(content)
    if path.is_file():
        if key is not None:
            raise ValueError("only an HDF5 file has data sets; remove `key`")
        with (
            suppress(OSError),
            path.open("rb") as file,
        ):  # `read_text` explains why a file cannot be read.
            check_term_count(text_blocks(file), limits)
    return read_text(path)


def _formulas(summands: list[Summand], info: ValidationInfo, warn: Warn) -> dict[str, Expression]:
    """They are read here, where their lines are still known."""
    formulas, unmet = dict[str, Expression](), dict(_MEANINGS)
    for _, text, place in summands:
        if isinstance(text, str) and text not in formulas:
            with at(place):
                formulas[text] = read_coefficient(text, info)
            for meaning, pattern in list(unmet.items()):
                if name := pattern.search(text):
                    warn(
                        f"{place}: `{name[0]}` is read as {meaning}; if it stands for a coupling, put its number in"
                    )
                    del unmet[meaning]
    return formulas


def _starts_with(path: Path, mark: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(len(mark)) == mark
    except (OSError, ValueError):
        return False  # reading it as text will say why


def _data_set(path: Path, key: str | None) -> bytes:
    """HamLib keeps each Hamiltonian as OpenFermion's text."""
    try:
        import h5py
    except ImportError:
        raise ValueError(
            'reading HDF5 needs h5py; install it with pip install "qasmgen[hdf5]"'
        ) from None
    try:
        with h5py.File(path, "r") as file:
            names: list[str] = []
            file.visititems(
                lambda name, entry: names.append(name) if isinstance(entry, h5py.Dataset) else None
            )
            if key is None and len(names) != 1:
                choose = f'terms_file = {{ file = "{path.name}", key = "{names[0] if names else "..."}" }}'
                fault = f"it holds {len(names)} data sets ({shorten(names[:6], 200)})"
                raise ValueError(f"{fault}; choose one, as in {choose}")
            if (name := names[0] if key is None else key.lstrip("/")) not in names:
                raise ValueError(
                    f"it has no data set {shorten(key)}; {suggestion(name, names[:1000])[:300]}"
                )
            content = file[name][()] if file[name].shape == () else None
    except (OSError, RuntimeError, KeyError) as error:
        raise ValueError(f"it is damaged ({error}); fetch it again") from None
    if not isinstance(content, bytes):
        raise ValueError(
            f"the data set {shorten(name)} is not an operator's text; choose another `key`"
        )
    return content
