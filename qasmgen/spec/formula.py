"""Formulas in `t`. Python's parser builds the tree; nothing is ever run."""

import ast
import math
import re
import unicodedata
import warnings
from dataclasses import replace

from qasmgen.errors import shorten, suggestion
from qasmgen.spec.expression import FUNCTIONS, TIME, Call, Constant, Expression, apply

MAX_DEPTH = 150

_NAMES: dict[str, Expression] = {"t": TIME, "pi": Constant(math.pi), "e": Constant(math.e)}
_SYNONYMS = {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "ln": "log", "heaviside": "step"}
_SYMBOLS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "π": "pi", "^": "**"})
_SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")


def tidy(text: str) -> str:
    """Plain lower-case ASCII for what word processors and spreadsheets make of arithmetic."""
    text = _SUPERSCRIPT.sub(r"^(\g<0>)", text)
    text = re.sub("[¼-¾⅐-⅞]", "?", text)  # NFKC would turn 1½ into 11/2
    return " ".join(unicodedata.normalize("NFKC", text).lower().translate(_TYPOGRAPHY).split())


def parse_formula(text: str) -> Expression:
    """Read a formula such as "0.3*cos(2*t)". Raises ValueError with a remedy."""
    source = tidy(text)
    try:
        tree = _syntax_tree(source)
        expression = _convert(tree, 0)
    except ValueError as error:
        comma = re.search(r"\d,\d", source)
        reason = f"'{comma[0]}' looks like a decimal comma; write a point" if comma else error
        raise ValueError(f"cannot read {shorten(text)}: {reason}") from None
    return replace(expression, text=ast.unparse(tree)) if isinstance(expression, Call) else expression


def _syntax_tree(source: str) -> ast.expr:
    if stray := re.search(r"[^a-z0-9_.,+\-*/() ]", source):
        raise ValueError(f"{stray[0]!r} has no meaning here; use numbers, t, + - * / ^ and functions")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except SyntaxError:
        raise ValueError("check the brackets, and write * for every product, as in 0.3*cos(2*t)") from None
    except (RecursionError, MemoryError):
        raise ValueError(f"it nests deeper than {MAX_DEPTH} levels; use a table instead") from None


def _convert(node: ast.expr, depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise ValueError(f"it nests deeper than {MAX_DEPTH} levels; bracket long sums, or use a table")
    result: Expression
    match node:
        case ast.Constant(value=int() | float() | complex() as number):
            if number.imag:
                raise ValueError("it is complex; coefficients must be real for H to be Hermitian")
            result = Constant(float(number.real) if abs(number) < 1e308 else math.inf)
        case ast.Name(id=name):
            if name in ("nan", "inf", "infinity"):
                raise ValueError("it is not finite; give a finite number")
            if name in ("i", "j"):
                raise ValueError("it is complex; coefficients must be real for H to be Hermitian")
            if name not in _NAMES:
                raise ValueError(f"unknown name '{name}'; {suggestion(name, _NAMES)}")
            result = _NAMES[name]
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            result = _convert(operand, depth + 1)
            result = result * -1 if isinstance(sign, ast.USub) else result
        case ast.BinOp(left=left, op=symbol, right=right) if type(symbol) in _SYMBOLS:
            result = apply(_SYMBOLS[type(symbol)], _convert(left, depth + 1), _convert(right, depth + 1))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            name = _SYNONYMS.get(name, name)
            if name not in FUNCTIONS:
                raise ValueError(f"unknown function '{name}'; {suggestion(name, FUNCTIONS)}")
            if len(arguments) != (count := 2 if name in ("min", "max") else 1):
                raise ValueError(f"{name} takes {count} argument{'s' * (count > 1)}")
            result = apply(name, *[_convert(argument, depth + 1) for argument in arguments])
        case _:
            raise ValueError("a formula may hold only numbers, t, pi, e, + - * / ^ and functions")
    if isinstance(result, Constant) and not math.isfinite(result.value):
        raise ValueError(f"{shorten(ast.unparse(node))} is not a finite real number")
    return result
