"""Lists and dictionaries, as JSON or Python writes them."""

import ast
import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

from qasmgen.errors import shorten
from qasmgen.spec.operators.numbers import UNSIGNED, number_of
from qasmgen.spec.operators.summands import UnknownSyntaxError
from qasmgen.support.files import decoded_array

_WRAPPERS = re.compile(r"((np|numpy)\.)?(array|(complex|float|u?int)\d+|str_)")


def entries_in(text: str) -> list[Any]:
    """The entries of a list, or the pairs of a dictionary."""
    try:
        document = json.loads(text, object_pairs_hook=unique_labels)
    except json.JSONDecodeError as error:
        try:
            document = _python_literal(text)
        except (SyntaxError, TypeError, MemoryError) as fault:
            if '"' in text:
                raise ValueError(f"not valid JSON: {error}; save it again") from None
            line = (getattr(fault, "lineno", None) or 1) + text[: -len(text.lstrip())].count("\n")
            raise UnknownSyntaxError(
                f"line {line}: this is not a whole list such as [('IXZ', 0.5)]"
            ) from None
    if not isinstance(document, Mapping):
        return document if isinstance(document, list) else [document]
    inner = document.get("__value__", document)
    if not isinstance(inner, Mapping):
        return [document]
    return _encoded_operator(inner) if "data" in inner else list(inner.items())


def _python_literal(text: str) -> Any:
    if capital := re.search(rf"(?<![\w.]){UNSIGNED}J\b", text):
        number_of(capital[0])  # refuses what Python's parser would take for an imaginary number
    with warnings.catch_warnings(action="ignore"):
        return _value(ast.parse(text.strip(), mode="eval").body)


def _value(node: ast.expr | None) -> Any:
    """Arithmetic comes back as text."""
    match node:
        case ast.Constant(value=value):
            return value
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return [_value(item) for item in items]
        case ast.Dict(keys=keys, values=values):
            return unique_labels(
                [(_value(key), _value(value)) for key, value in zip(keys, values, strict=True)]
            )
        case ast.Call(func=ast.Name() | ast.Attribute() as name, args=[inner]):
            if _WRAPPERS.fullmatch(ast.unparse(name)):
                return _value(inner)
        case None | ast.Call(func=ast.Tuple() | ast.Call()):  # **keys, or commas are missing
            raise SyntaxError
    return ast.unparse(node)


def unique_labels(
    pairs: list[tuple[Any, Any]], table: dict[Any, Any] | None = None
) -> dict[Any, Any]:
    """Add the pairs to `table`, or to a new dictionary, and refuse a label that is there already."""
    table = {} if table is None else table
    for label, value in pairs:
        if label in table:
            raise ValueError(f"the label {shorten(label)} is given twice; add its coefficients up")
        table[label] = value
    return table


def _encoded_operator(settings: Mapping[str, Any]) -> list[tuple[str, complex]]:
    """A SparsePauliOp as IBM's RuntimeEncoder writes it."""
    try:
        labels = settings["data"]["__value__"]["data"]
        return list(
            zip(labels, decoded_array(settings["coeffs"]).astype(complex).tolist(), strict=True)
        )
    except (KeyError, TypeError):
        raise ValueError("this JSON holds no SparsePauliOp; save its to_list()") from None
