"""Labels such as XXIZ, where site 0 is the last letter: Qiskit's lists and print-outs, IBM's JSON, and tables."""

import ast
import csv
import re
from collections.abc import Mapping
from typing import Any

from qasmgen.errors import shorten
from qasmgen.spec.operators.numbers import Terms, number_of, real_coefficient
from qasmgen.spec.terms import write_pauli
from qasmgen.support.files import decoded_array

_LABEL = re.compile("[IXYZ]+", re.I)
_PRINTED = re.compile(r"SparsePauliOp\(\s*\[([^\]]*)\]\s*,\s*coeffs\s*=\s*\[([^\]]*)\]\s*\)")
_COMPLEX = re.compile(r"(?:\b(?:np|numpy)\.\w+)?\(([^()\[\]'\",]*)\)")


def terms_from_labels(pairs: Any, places: list[str] | None = None) -> Terms:
    """From (label, coefficient) pairs. `places` names each in messages."""
    if isinstance(pairs, Mapping):
        inner = pairs.get("__value__", pairs)
        pairs = _encoded_operator(inner) if isinstance(inner, Mapping) and "data" in inner else list(inner.items())
    if not isinstance(pairs, list) or not pairs:
        raise ValueError('expected a list of labels with coefficients, as in [["IXZ", 0.5]]')
    terms, width = [], None
    for place, pair in zip(places or (f"entry {position}" for position in range(len(pairs))), pairs, strict=True):
        match pair:
            case [str(label), value] if _LABEL.fullmatch(label := label.strip().upper()):
                if len(label) != (width := width or len(label)):
                    raise ValueError(f"{place}: labels differ in length; pad {shorten(label)} with I")
                pauli = tuple((site, letter) for site, letter in enumerate(reversed(label)) if letter != "I")
                try:
                    terms.append({"pauli": write_pauli(pauli), "coefficient": real_coefficient(value)})
                except ValueError as error:
                    raise ValueError(f"{place}: {error}") from None
            case _:
                raise ValueError(f'{place}: {shorten(pair)} is not a pair such as ["IXZ", 0.5]')
    return terms


def is_operator(value: Any) -> bool:
    """Qiskit's `SparsePauliOp`."""
    return hasattr(value, "paulis")


def terms_of_operator(operator: Any) -> Terms:
    return terms_from_labels(operator.to_list())


def printed_operator(text: str) -> Terms:
    if not (match := _PRINTED.fullmatch(text.strip())):
        raise ValueError("this is not one whole printed SparsePauliOp; save all of it, or save its to_list()")
    labels, values = ([entry.strip(" \n\t'\"") for entry in part.split(",")] for part in match.groups())
    if len(labels) != len(values) or not all(values):
        raise ValueError(f"there are {len(labels)} labels and {sum(map(bool, values))} coefficients; save it again")
    return terms_from_labels(list(zip(labels, values, strict=True)))


def python_list(text: str) -> Terms:
    """What `to_list()` prints."""
    try:
        return terms_from_labels(ast.literal_eval(_COMPLEX.sub(lambda match: repr(match[1]), text.strip())))
    except (SyntaxError, TypeError, MemoryError):
        raise ValueError("this is not a whole list such as [('IXZ', 0.5)]; save it again") from None


def table(text: str) -> Terms:
    """A label and a coefficient on each line, in either order, below any headings."""
    pairs, places, headings = list[tuple[str, str]](), [], list[str]()
    for number, line in enumerate(text.split("\n"), start=1):
        cells = _cells(line)
        labels = [cell for cell in cells if _LABEL.fullmatch(cell)]
        others = [cell for cell in cells if not _LABEL.fullmatch(cell)]
        is_text = not labels and all(isinstance(number_of(cell), str) for cell in cells)
        if not cells or (is_text and not pairs and not re.search(r"\b[IXYZ]{2,}\b", line)):
            headings = [cell.lower() for cell in cells] or headings
            continue
        if len(cells) == len(headings) and (named := [i for i, text in enumerate(headings) if text.startswith("coef")]):
            others = [cells[index] for index in named]
        if len(labels) != 1 or len(others) != 1:
            raise ValueError(f"line {number}: expected one label and one coefficient, such as 0.5 XXIZ")
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", others[0]):
            raise ValueError(f"line {number}: {others[0]} may hold a decimal comma or group thousands; write a point")
        if re.fullmatch(r"\([\d., ]+\)", others[0]):
            raise ValueError(f"line {number}: the brackets of {others[0]} may mean a minus; save plain signed numbers")
        pairs.append((labels[0], re.sub(r"^([-+−]?\d+),(?=\d+([eE][-+]?\d+)?$)", r"\1.", others[0])))
        places.append(f"line {number}")
    if not pairs:
        raise ValueError("it holds no terms; write them as -0.5 [X0 Z1] + 2.0 [], or as 0.5 XXIZ on each line")
    return terms_from_labels(pairs, places)


def _cells(line: str) -> list[str]:
    line = re.sub(r"^\s*([-+]) +", r"\1", line.strip().rstrip("+"))
    if spaced := re.fullmatch(r"([IXYZ]+)[ :*]+([^,;\t|][^;\t|]*)|([^;\t|]*[^,;\t| *])[ *]+([IXYZ]+) *", line, re.I):
        return [cell.strip() for cell in spaced.groups() if cell]
    separator = next((mark for mark in ";\t|" if mark in line), ",")
    row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    cells = (cell.strip().strip("'") for cell in row)
    return [cell for cell in cells if cell]


def _encoded_operator(settings: Mapping[str, Any]) -> list[tuple[str, complex]]:
    """A SparsePauliOp as IBM's RuntimeEncoder writes it."""
    try:
        labels = settings["data"]["__value__"]["data"]
        return list(zip(labels, decoded_array(settings["coeffs"]).astype(complex).tolist(), strict=True))
    except (KeyError, TypeError):
        raise ValueError("this JSON holds no SparsePauliOp; save its to_list()") from None
