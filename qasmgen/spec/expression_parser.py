"""Formulas in `t`. Python's parser builds the tree; nothing is ever run."""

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
from qasmgen.spec.expression import FUNCTIONS, TIME, Call, Constant, Expression, apply

MAX_DEPTH = 150

_NAMES: dict[str, Expression] = {"t": TIME, "pi": Constant(math.pi), "e": Constant(math.e)}
_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ln": "log", "heaviside": "step"}
_SYMBOLS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "π": "pi", "^": "**"}
)
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
_WORD = re.compile(r"(?<![\w.])[A-Za-z_]\w*|(?<=[\d.])J\b")
_CAPITALS = {"T": "the time t", "E": "Euler's number e"}
"""Names that are read like their lower-case forms, although a physicist may mean a duration or an energy by them."""

_doubts: ContextVar[dict[str, str] | None] = ContextVar("doubts", default=None)


@contextmanager
def checking_capitals() -> Iterator[dict[str, str]]:
    """Check the use of `T` and `E` in every expression that is parsed inside this block.

    An expression with both `t` and `T`, or both `e` and `E`, is refused. Outside the block, letter case is ignored, so
    that the specs stored in programs and manifests keep the meaning with which they were generated.

    Yields:
        A dictionary that receives a warning for each of the two capitals, when it is first used on its own.
    """
    doubts: dict[str, str] = {}
    token = _doubts.set(doubts)
    try:
        yield doubts
    finally:
        _doubts.reset(token)


def tidy(text: str) -> str:
    """Plain lower-case ASCII for what word processors and spreadsheets make of arithmetic."""
    return " ".join(_normalised(text).lower().translate(_TYPOGRAPHY).split())


def _normalised(text: str) -> str:
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text)
    text = re.sub("[¼-¾⅐-⅞]", "?", text)  # NFKC would turn 1½ into 11/2
    return unicodedata.normalize("NFKC", text)


def parse_formula(text: str) -> Expression:
    """Read a formula such as "0.3*cos(2*t)". Raises ValueError with a remedy."""
    source, words = tidy(text), _WORD.findall(_normalised(text))
    try:
        tree = _syntax_tree(source)
        expression = _convert(tree, words, 0)
        _check_capitals(text, words)
    except ValueError as error:
        comma = re.search(r"\d,\d", source)
        reason = f"'{comma[0]}' looks like a decimal comma; write a point" if comma else error
        raise ValueError(f"cannot read {shorten(text)}: {reason}") from None
    return (
        replace(expression, text=ast.unparse(tree)) if isinstance(expression, Call) else expression
    )


def _check_capitals(text: str, words: list[str]) -> None:
    if (doubts := _doubts.get()) is None:
        return
    for capital in (name for name in _CAPITALS if name in words):
        meaning, remedy = _CAPITALS[capital], f"replace '{capital}' with its value"
        if capital.lower() in words:
            raise ValueError(
                f"it has both '{capital.lower()}' and '{capital}', and both would be {meaning}; {remedy}"
            )
        doubts.setdefault(
            capital,
            f"in {shorten(text)}, '{capital}' is read as {meaning}; write '{capital.lower()}' if you mean that, "
            f"and otherwise {remedy}",
        )


def _unknown_name(name: str, words: list[str]) -> ValueError:
    """Build the error for a name with no value, spelt as the user wrote it."""
    written = next((word for word in words if word.lower() == name), name)
    if written in ("i", "j"):
        return ValueError(
            f"'{written}' is complex if it is the imaginary unit, and otherwise an unknown name; "
            "give a real number, since H must be Hermitian"
        )
    return ValueError(
        f"unknown name '{written}'; replace it with its value, since only t, pi and e are defined"
    )


def _syntax_tree(source: str) -> ast.expr:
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


def _convert(node: ast.expr, words: list[str], depth: int) -> Expression:
    """Convert a syntax tree to an expression. `words` holds its names in their original letter case."""
    if depth > MAX_DEPTH:
        raise ValueError(
            f"it nests deeper than {MAX_DEPTH} levels; bracket long sums, or use a table"
        )
    result: Expression
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            if number.imag and "J" in words:  # Python reads 2J as an imaginary number.
                raise _unknown_name("j", words)
            if number.imag:
                raise ValueError("it is complex; coefficients must be real for H to be Hermitian")
            result = Constant(float(number.real) if abs(number) < 1e308 else math.inf)
        case ast.Name(id=name):
            if name in ("nan", "inf", "infinity"):
                raise ValueError("it is not finite; give a finite number")
            if name not in _NAMES:
                raise _unknown_name(name, words)
            result = _NAMES[name]
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            result = _convert(operand, words, depth + 1)
            result = result * -1 if isinstance(sign, ast.USub) else result
        case ast.BinOp(left=left, op=symbol, right=right) if type(symbol) in _SYMBOLS:
            result = apply(
                _SYMBOLS[type(symbol)],
                _convert(left, words, depth + 1),
                _convert(right, words, depth + 1),
            )
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            name = _SYNONYMS.get(name, name)
            if name not in FUNCTIONS:
                raise ValueError(f"unknown function '{name}'; {suggestion(name, FUNCTIONS)}")
            if len(arguments) != (count := 2 if name in ("min", "max") else 1):
                raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}")
            result = apply(name, *[_convert(argument, words, depth + 1) for argument in arguments])
        case _:
            raise ValueError("a formula may hold only numbers, t, pi, e, + - * / ^ and functions")
    if isinstance(result, Constant) and not math.isfinite(result.value):
        raise ValueError(f"{shorten(ast.unparse(node))} is not a finite real number")
    return result
