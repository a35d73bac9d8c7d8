"""Parsing text such as "0.3*cos(2*t)" into an `Expression`.

The text is first normalised to lower-case ASCII. Python's `ast` module then parses it, and the
syntax tree is converted node by node. Only numbers, t, pi, e, arithmetic and known functions are
accepted, and the text is never executed.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from qasmgen.errors import shorten, suggestion
from qasmgen.spec.expression import (
    FUNCTIONS,
    TIME,
    Constant,
    Expression,
    FunctionCall,
    apply_operation,
)

MAX_DEPTH = 150
"""The deepest nesting that is accepted. It keeps recursion over a tree within Python's limit."""

_NAMES: dict[str, Expression] = {"t": TIME, "pi": Constant(math.pi), "e": Constant(math.e)}
_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ln": "log", "heaviside": "step"}
_SYMBOLS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "π": "pi", "^": "**"}
)
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
# A name, or the J of "2J", which Python would read as part of an imaginary number.
_WORD = re.compile(r"(?<![\w.])[A-Za-z_]\w*|(?<=[\d.])J\b")
_CAPITALS = {"T": "the time t", "E": "Euler's number e"}
"""Capitals that are read as t and e, although a physicist may mean a duration or an energy."""

_capital_warnings: ContextVar[dict[str, str] | None] = ContextVar("capital_warnings", default=None)


@contextmanager
def checking_capitals() -> Iterator[dict[str, str]]:
    """Check the use of `T` and `E` in every expression that is parsed inside this block.

    An expression with both `t` and `T`, or both `e` and `E`, is refused. Outside the block, letter
    case is ignored, so that the specs stored in programs and manifests keep the meaning with which
    they were generated.

    Yields:
        A dictionary that receives a warning for each of the two capitals on its first use.
    """
    messages: dict[str, str] = {}
    token = _capital_warnings.set(messages)
    try:
        yield messages
    finally:
        _capital_warnings.reset(token)


def normalise_text(text: str) -> str:
    """Return text in lower case, with single spaces, and with ASCII for typographic arithmetic.

    For example, "2π × T²" becomes "2pi * t**(2)". Other characters outside ASCII are kept.
    """
    return " ".join(_normalise_unicode(text).lower().translate(_TYPOGRAPHY).split())


def _normalise_unicode(text: str) -> str:
    """Rewrite superscripts as powers, and apply Unicode's compatibility normalisation (NFKC)."""
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text)
    text = re.sub("[¼-¾⅐-⅞]", "?", text)  # NFKC would turn 1½ into 11/2
    return unicodedata.normalize("NFKC", text)


def parse_expression(text: str) -> Expression:
    """Parse an expression such as "0.3*cos(2*t)". One without t becomes a `Constant`.

    Raises:
        ValueError: If the text is not a valid expression. The message says how to correct it.
    """
    source = normalise_text(text)
    written_names = _WORD.findall(_normalise_unicode(text))
    try:
        tree = _parse_syntax(source)
        expression = _to_expression(tree, written_names, 0)
        _check_capitals(text, written_names)
    except ValueError as error:
        comma = re.search(r"\d,\d", source)
        reason = f"'{comma[0]}' looks like a decimal comma; write a point" if comma else error
        raise ValueError(f"cannot read {shorten(text)}: {reason}") from None
    if isinstance(expression, FunctionCall):
        return replace(expression, text=ast.unparse(tree))
    return expression


def _check_capitals(text: str, written_names: list[str]) -> None:
    """Refuse or record the capitals T and E, if `checking_capitals` is active."""
    messages = _capital_warnings.get()
    if messages is None:
        return
    for capital, meaning in _CAPITALS.items():
        if capital not in written_names:
            continue
        small = capital.lower()
        remedy = f"replace '{capital}' with its value"
        if small in written_names:
            raise ValueError(
                f"it has both '{small}' and '{capital}', and both would be {meaning}; {remedy}"
            )
        messages.setdefault(
            capital,
            f"in {shorten(text)}, '{capital}' is read as {meaning}; "
            f"write '{small}' if you mean that, and otherwise {remedy}",
        )


def _unknown_name_error(name: str, written_names: list[str]) -> ValueError:
    """Build the error for a name with no value, spelt as the user wrote it."""
    written = next((word for word in written_names if word.lower() == name), name)
    if written in ("i", "j"):
        return ValueError(
            f"'{written}' is complex if it is the imaginary unit, and otherwise an unknown name; "
            "give a real number, since H must be Hermitian"
        )
    return ValueError(
        f"unknown name '{written}'; replace it with its value, since only t, pi and e are defined"
    )


def _parse_syntax(source: str) -> ast.expr:
    """Parse normalised text with Python's parser, after refusing characters that mean nothing."""
    if stray := re.search(r"[^a-z0-9_.,+\-*/() ]", source):
        raise ValueError(
            f"{stray[0]!r} has no meaning here; use numbers, t, + - * / ^ and functions"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except SyntaxError:
        raise ValueError(
            "check the brackets, and write * for every product, as in 0.3*cos(2*t)"
        ) from None
    except (RecursionError, MemoryError):
        raise ValueError(f"it nests deeper than {MAX_DEPTH} levels; use a table instead") from None


def _to_expression(node: ast.expr, written_names: list[str], depth: int) -> Expression:
    """Convert a node of Python's syntax tree, at this depth of nesting, to an expression.

    `written_names` holds the names in the text in their original letter case, for messages.
    """
    if depth > MAX_DEPTH:
        raise ValueError(
            f"it nests deeper than {MAX_DEPTH} levels; bracket long sums, or use a table"
        )
    result: Expression
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            if number.imag and "J" in written_names:  # Python reads 2J as an imaginary number.
                raise _unknown_name_error("j", written_names)
            if number.imag:
                raise ValueError("it is complex; coefficients must be real for H to be Hermitian")
            result = Constant(float(number.real) if abs(number) < 1e308 else math.inf)
        case ast.Name(id=name):
            if name in ("nan", "inf", "infinity"):
                raise ValueError("it is not finite; give a finite number")
            if name not in _NAMES:
                raise _unknown_name_error(name, written_names)
            result = _NAMES[name]
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            result = _to_expression(operand, written_names, depth + 1)
            if isinstance(sign, ast.USub):
                result = result * -1
        case ast.BinOp(left=left, op=symbol, right=right) if type(symbol) in _SYMBOLS:
            result = apply_operation(
                _SYMBOLS[type(symbol)],
                _to_expression(left, written_names, depth + 1),
                _to_expression(right, written_names, depth + 1),
            )
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            function = _function_name(name, len(arguments))
            operands = [_to_expression(each, written_names, depth + 1) for each in arguments]
            result = apply_operation(function, *operands)
        case _:
            raise ValueError(
                "an expression may hold only numbers, t, pi, e, + - * / ^ and functions"
            )
    if isinstance(result, Constant) and not math.isfinite(result.value):
        raise ValueError(f"{shorten(ast.unparse(node))} is not a finite real number")
    return result


def _function_name(name: str, argument_count: int) -> str:
    """Return the key in `FUNCTIONS` for a called name, and check the number of arguments."""
    name = _SYNONYMS.get(name, name)
    if name not in FUNCTIONS:
        raise ValueError(f"unknown function '{name}'; {suggestion(name, FUNCTIONS)}")
    if name in ("min", "max"):
        if argument_count != 2:
            raise ValueError(f"{name} takes 2 arguments")
    elif argument_count != 1:
        raise ValueError(f"{name} takes 1 argument")
    return name
