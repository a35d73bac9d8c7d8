"""Parsing a list or a dictionary of terms, written as JSON or as a Python literal."""

import ast
import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

from qasmgen.errors import shorten
from qasmgen.spec.operators.numbers import UNSIGNED_NUMBER, parse_coefficient
from qasmgen.spec.operators.summands import UnknownSyntaxError
from qasmgen.support.files import decode_runtime_array

_NUMPY_WRAPPERS = re.compile(r"((np|numpy)\.)?(array|(complex|float|u?int)\d+|str_)")


def parse_entries(text: str) -> list[Any]:
    """Return the entries of a list, or the (key, value) pairs of a dictionary.

    A `SparsePauliOp` in the JSON of IBM's `RuntimeEncoder` gives its (label, coefficient) pairs.
    """
    document = _parse_json_or_python(text)
    if not isinstance(document, Mapping):
        return document if isinstance(document, list) else [document]
    inner = document.get("__value__", document)  # `RuntimeEncoder` wraps each object like this.
    if not isinstance(inner, Mapping):
        return [document]
    return _decode_runtime_operator(inner) if "data" in inner else list(inner.items())


def _parse_json_or_python(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=collect_unique_labels)
    except json.JSONDecodeError as json_error:
        try:
            return _parse_python_literal(text)
        except (SyntaxError, TypeError, MemoryError) as python_error:
            if '"' in text:  # Python prints single quotes, so this was meant as JSON.
                raise ValueError(f"not valid JSON: {json_error}; save it again") from None
            blank_lines_above = text[: -len(text.lstrip())].count("\n")
            line = blank_lines_above + (getattr(python_error, "lineno", None) or 1)
            raise UnknownSyntaxError(
                f"line {line}: this is not a whole list such as [('IXZ', 0.5)]"
            ) from None


def _parse_python_literal(text: str) -> Any:
    if capital := re.search(rf"(?<![\w.]){UNSIGNED_NUMBER}J\b", text):
        # Python would read 2J as imaginary, but J may be a coupling. This call raises the error.
        parse_coefficient(capital[0])
    with warnings.catch_warnings(action="ignore"):
        return _literal_value(ast.parse(text.strip(), mode="eval").body)


def _literal_value(node: ast.expr | None) -> Any:
    """Convert a node of Python's syntax tree to a value, without evaluating anything.

    Wrappers such as np.float64(...) are dropped. Arithmetic, even -0.5, is returned as text.
    """
    match node:
        case ast.Constant(value=value):
            return value
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_literal_value(item) for item in items]
        case ast.Dict(keys=keys, values=values):
            return collect_unique_labels(
                [
                    (_literal_value(key), _literal_value(value))
                    for key, value in zip(keys, values, strict=True)
                ]
            )
        case ast.Call(func=ast.Name() | ast.Attribute() as name, args=[inner]):
            if _NUMPY_WRAPPERS.fullmatch(ast.unparse(name)):
                return _literal_value(inner)
        case None | ast.Call(func=ast.Tuple() | ast.Call()):  # from {**keys}, or a missing comma
            raise SyntaxError
    return ast.unparse(node)


def collect_unique_labels(
    pairs: list[tuple[Any, Any]], table: dict[Any, Any] | None = None
) -> dict[Any, Any]:
    """Add the pairs to `table` or to a new dictionary, and refuse a label that occurs twice."""
    table = {} if table is None else table
    for label, value in pairs:
        if label in table:
            raise ValueError(f"the label {shorten(label)} is given twice; add its coefficients up")
        table[label] = value
    return table


def _decode_runtime_operator(settings: Mapping[str, Any]) -> list[tuple[str, complex]]:
    """Return the labels and coefficients of a `SparsePauliOp` from `RuntimeEncoder`'s JSON."""
    try:
        labels = settings["data"]["__value__"]["data"]
        coefficients = decode_runtime_array(settings["coeffs"]).astype(complex).tolist()
        return list(zip(labels, coefficients, strict=True))
    except (KeyError, TypeError):
        raise ValueError("this JSON holds no SparsePauliOp; save its to_list()") from None
