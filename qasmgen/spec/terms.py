"""Pauli terms: as a spec writes them, and as OpenFermion and Qiskit do."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from qasmgen.errors import InputError, shorten
from qasmgen.files import read_text
from qasmgen.spec.base import Section, read_number, schema
from qasmgen.spec.coefficients import Coefficient
from qasmgen.spec.formula import tidy

Pauli = tuple[tuple[int, str], ...]
"""(site, letter) pairs in order of site; empty for the identity."""

_FACTOR = re.compile(r"([IXYZ])_?(\d{1,9})(?!\d)")
_OPENFERMION_TERM = re.compile(r"\s*([^\[\]]*)\[([^\[\]]*)\]")


def read_pauli(text: Any) -> Pauli:
    """Read "X0 Z3". "I" and "" are the identity."""
    if not isinstance(text, str) or _FACTOR.sub("", upper := tidy(text).upper()).strip(" *,") not in ("", "I"):
        raise ValueError(f'{shorten(text)} is not a Pauli term; write letters with sites, as in "X0 Z3"')
    factors = sorted((int(site), letter) for letter, site in _FACTOR.findall(upper))
    if len({site for site, _ in factors}) < len(factors):
        raise ValueError(f"{shorten(text)} names a site twice; multiply those factors out")
    return tuple(factor for factor in factors if factor[1] != "I")


def write_pauli(pauli: Pauli) -> str:
    return " ".join(f"{letter}{site}" for site, letter in pauli) or "I"


class Term(Section):
    pauli: Annotated[Pauli, PlainValidator(read_pauli), PlainSerializer(write_pauli), schema("string")]
    coefficient: Coefficient


def terms_from_labels(pairs: Any) -> list[dict[str, Any]]:
    """Terms from Qiskit's (label, coefficient) pairs, where qubit 0 is the last letter."""
    if isinstance(pairs, Mapping):
        pairs = list(pairs.items())
    if not isinstance(pairs, list):
        raise ValueError('expected a list of labels with coefficients, as in [["IXZ", 0.5]]')
    terms = []
    for position, pair in enumerate(pairs):
        match pair:
            case [str(label), value] if re.fullmatch("[IXYZ]+", label := label.strip().upper()):
                if len(label) != len(pairs[0][0].strip()):
                    raise ValueError(f"entry {position}: labels differ in length; pad {shorten(label)} with I")
                pauli = tuple((site, letter) for site, letter in enumerate(reversed(label)) if letter != "I")
                terms.append({"pauli": write_pauli(pauli), "coefficient": _joined(value)})
            case _:
                raise ValueError(f'entry {position}: {shorten(pair)} is not a pair such as ["IXZ", 0.5]')
    return terms


def read_terms_file(path: Path) -> list[dict[str, Any]]:
    """Terms from OpenFermion's text or from Qiskit's labels as JSON."""
    try:
        text = read_text(path)
        if path.suffix.lower() == ".json" or re.match(r'\s*(\[\s*\[|\{\s*")', text):
            return terms_from_labels(json.loads(text))
        return _openfermion_terms(text)
    except InputError as error:
        raise ValueError(str(error)) from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path.name}: {error}") from None


def _joined(value: Any) -> Any:
    """A complex number from the ways JSON spells one."""
    match value:
        case [real, imaginary] | {"real": real, "imag": imaginary}:
            return complex(read_number(real), read_number(imaginary))
    return value


def _openfermion_terms(text: str) -> list[dict[str, Any]]:
    text = re.sub(r"#.*|^\s*QubitOperator:", "", text).rstrip()
    terms, position = [], 0
    while position < len(text):
        match = _OPENFERMION_TERM.match(text, position)
        try:
            if not match:
                raise ValueError("expected a term such as -0.5 [X0 Z1]")
            read_pauli(match[2])
            terms.append({"pauli": match[2], "coefficient": _openfermion_coefficient(match[1])})
        except ValueError as error:
            line = text.count("\n", 0, len(text) - len(text[position:].lstrip(" +\n"))) + 1
            raise ValueError(f"line {line}: {error}") from None
        position = match.end()
    if not terms:
        raise ValueError("it holds no terms; write them as -0.5 [X0 Z1] + 2.0 []")
    return terms


def _openfermion_coefficient(text: str) -> Any:
    text = tidy(text).removeprefix("+").strip()
    try:
        number = complex(text + "1" if text in ("", "-") else text)
    except ValueError:
        return text  # a formula, to be read with the term
    return read_number(number.real if abs(number.imag) < 1e-12 else number)
