"""Sums as people write them, 0.5 Z0 Z1 - X0 or 0.5*ZZ - IX, and as PennyLane prints them, 0.5 * (X(3) @ Z(0))."""

import re
from functools import reduce
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.pauli import Pauli, pauli_product
from qasmgen.spec.expression import FUNCTIONS
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.labels import Labels
from qasmgen.spec.operators.numbers import UNSIGNED, Value, number_of
from qasmgen.spec.operators.products import combined
from qasmgen.spec.operators.summands import Summand, UnknownSyntaxError

ON_A_SITE = re.compile(r"(?<![^\W\d])(?:[IXYZ]_?\{?\d|(?:Pauli)?[IXYZ]\(|Identity\()")

_MODULE = r"(?:(?:qml|qp|pennylane)\.)?"
_OPERATOR = (
    rf"{_MODULE}(?:Pauli)?(?P<called>[XYZ])\(\s*(?:wires\s*=\s*)?(?:(?P<wire>\d+)|\[\s*(?P<listed>\d+)\s*\])\s*\)"
    rf"|(?P<identity>{_MODULE}(?:Identity|I)\(\s*(?:wires\s*=)?(?:[][\d\s,]|'\w*')*\))"
    r"|(?P<letter>[IXYZ])_?(?:(?P<site>\d+)|\{(?P<braced>\d+)\})(?![^\WIXYZ]|\.)"
    r"|(?P<label>[IXYZ]+)(?![\w(])"
)
_UNIT = r"\ ?(?i:[mkgt]?hz|rad/s|[munpµμ]?s)\b"
_ATOM = re.compile(
    rf"{_OPERATOR}|(?P<number>(?>{UNSIGNED})(?:{_UNIT}|(?![IXYZ])\w+)?)|(?P<name>[^\W\d][\w.]*)(?P<arguments>\()?"
)
_KNOWN_NAME = re.compile(r"(t|e|pi|π)[²³]?|[ij]", re.I)  # i and j have a message of their own
_SPACE = re.compile(r"\s*")
_ANOTHER_LABEL = re.compile(r"[ *]*[IXYZ]")
_MAY_BE_A_SYMBOL = "'I' may be a symbol here; put its number in, 1 for the identity, or 1j for i"
_IMAGINARY_PART = re.compile(rf" *[-+] *{UNSIGNED}j[ *(]*[IXYZP]")
_COLUMN = re.compile(rf"(?<=\d)[ \t]+[-+]{UNSIGNED}[ \t]*$", re.M)


class _Part(NamedTuple):
    """A sum, a product or a factor."""

    terms: list[Summand]
    is_scalar: bool = False
    has_label: bool = False
    """Of the kind XXIZ, or I alone. Beside another operator it might be a symbol, so it takes only a coefficient."""


def sum_summands(text: str, limits: Limits, place: str | None = None) -> list[Summand]:
    """`place` stands in for the lines in messages."""
    parser = _Parser(text, limits, place)
    try:
        return parser.whole()
    except UnknownSyntaxError as error:
        raise UnknownSyntaxError(f"{parser.place}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{parser.place}: {error}") from None
    except RecursionError:
        raise ValueError(
            f"{parser.place}: the brackets nest too deeply; simplify the operator"
        ) from None


class _Parser:
    """Recursive descent. Python's parser takes neither thousands of terms, nor products without a sign."""

    def __init__(self, text: str, limits: Limits, place: str | None) -> None:
        self._text, self._limits, self._place = text, limits, place
        self._labels = None if ON_A_SITE.search(text) else Labels()
        self._position, self._line, self._depth = 0, 1, 0
        self._next, self._starts_line = "", True
        self._advance(0)

    @property
    def place(self) -> str:
        return self._place or f"line {self._line}"

    def whole(self) -> list[Summand]:
        terms = self._sum().terms
        if self._next:
            raise self._unexpected()
        return terms

    def _advance(self, position: int) -> None:
        """To the first character from `position` on that is no space."""
        space = _SPACE.match(self._text, position)
        end = space.end() if space else position
        self._line += self._text.count("\n", self._position, end)
        self._starts_line = self._text.find("\n", position, end) >= 0
        self._position, self._next = end, self._text[end : end + 1]

    def _unexpected(self) -> ValueError:
        if not self._next:
            return ValueError("the sum ends in the middle of a term; save all of it")
        if re.fullmatch(r"\d,\d", self._text[self._position - 1 : self._position + 2]):
            return ValueError("this looks like a decimal comma; write a point")
        rest = self._text[self._position :].partition("\n")[0]
        return UnknownSyntaxError(f"cannot read {shorten(rest)} as a term of a sum")

    def _sum(self) -> _Part:
        parts, has_signs = [self._product()], False
        while self._next and self._next != ")":
            is_signed = self._next in "+-"
            if not is_signed and not self._starts_line:
                raise self._unexpected()
            has_signs |= is_signed and not self._starts_line
            may_go_on = has_signs and not (self._next.isdigit() or self._next == ".")
            parts.append(self._product())
            if not is_signed and (may_go_on or parts[-1].is_scalar or parts[-2].is_scalar):
                self._place = parts[-1].terms[0].place
                raise ValueError(
                    "this may be a new term or go on from the line above; put + or * between them"
                )
        terms = [term for part in parts for term in part.terms]
        if all(part.is_scalar for part in parts):
            return self._scalar(
                reduce(lambda a, b: combined(a, "+", b), (term.coefficient for term in terms))
            )
        return _Part(terms, has_label=any(part.has_label for part in parts))

    def _product(self) -> _Part:
        product = self._factor()
        while self._next and self._next not in "+-)":
            if (symbol := self._next) in "*@/":
                self._advance(self._position + 1)
            elif self._starts_line and not self._depth:
                break
            else:
                symbol = ""
            product = self._multiplied(product, symbol, self._factor())
        return product

    def _multiplied(self, left: _Part, symbol: str, right: _Part) -> _Part:
        if right.is_scalar and not symbol:
            raise ValueError(
                "a number or a symbol follows with no sign; give each term one coefficient, before it"
            )
        if symbol == "/" and not right.is_scalar:
            raise ValueError("this divides by an operator; multiply it out")
        both = not left.is_scalar and not right.is_scalar
        has_label = left.has_label or right.has_label
        if both and has_label and self._labels:
            raise ValueError(
                "one of two labels in a product may be a symbol; write one label, after its number"
            )
        if both and has_label and symbol != "@":
            raise ValueError(_MAY_BE_A_SYMBOL)
        self._limits.check("terms", len(left.terms) * len(right.terms), "terms")
        terms = []
        for first in left.terms:
            for second in right.terms:
                phase, pauli = pauli_product(first.pauli, second.pauli)
                if symbol != "@" and len(pauli) < len(first.pauli) + len(second.pauli):
                    raise ValueError(
                        "a term names a site twice; multiply those factors out, or join them with @"
                    )
                value = combined(
                    first.coefficient, "/" if symbol == "/" else "*", second.coefficient
                )
                place = second.place if left.is_scalar else first.place
                terms.append(
                    Summand(pauli, value if phase == 1 else combined(phase, "*", value), place)
                )
        return _Part(terms, left.is_scalar and right.is_scalar, has_label)

    def _factor(self) -> _Part:
        if (sign := self._next) in ("+", "-"):
            self._advance(self._position + 1)
            return (
                self._factor()
                if sign == "+"
                else self._multiplied(self._scalar(-1), "*", self._factor())
            )
        base = self._bracket() if self._next == "(" else self._atom()
        if not self._text.startswith(("^", "**"), self._position):
            return base
        self._advance(self._position + (1 if self._next == "^" else 2))
        if not (exponent := self._factor()).is_scalar or not base.is_scalar:
            raise ValueError("this is a power of operators; multiply it out, as qml.simplify does")
        return self._scalar(combined(base.terms[0].coefficient, "^", exponent.terms[0].coefficient))

    def _bracket(self) -> _Part:
        self._advance(self._position + 1)
        self._depth += 1
        inner = self._sum()
        if self._next != ")":
            raise self._unexpected()
        self._depth -= 1
        self._advance(self._position + 1)
        return inner

    def _atom(self) -> _Part:
        if not (match := _ATOM.match(self._text, self._position)):
            raise self._unexpected()
        end = self._closing(match.end()) if match["arguments"] else match.end()
        text = self._text[self._position : end]
        if (
            match["arguments"]
            and not match["name"].startswith("np.")
            and match["name"].lower() not in FUNCTIONS
        ):
            raise UnknownSyntaxError(f"{shorten(text)} is no Pauli word on numbered wires")
        if match["name"] and not match["arguments"] and not _KNOWN_NAME.fullmatch(text):
            raise UnknownSyntaxError(
                f"{shorten(text)} is no number and no operator; put its number in, or # before it"
            )
        if match["letter"] and (column := _COLUMN.match(self._text, end)):
            raise ValueError(
                f"{column[0].strip()} may be a coefficient or a constant; put it before {text}, or add I"
            )
        if match["number"] and _IMAGINARY_PART.match(self._text, end):
            raise ValueError(
                f"{text} may be a constant or a real part; put a complex coefficient in brackets"
            )
        part = (
            self._scalar(number_of(text))
            if match["number"] or match["name"]
            else self._operator(match)
        )
        self._advance(end)
        return part

    def _closing(self, position: int) -> int:
        """Where the bracket that is open at `position` ends."""
        depth = 1
        for mark in re.compile("[()]").finditer(self._text, position):
            if not (depth := depth + (1 if mark[0] == "(" else -1)):
                return mark.end()
        raise self._unexpected()

    def _operator(self, match: re.Match[str]) -> _Part:
        pauli: Pauli = ()
        if (
            (label := match["label"]) == "I"
            and self._labels
            and _ANOTHER_LABEL.match(self._text, match.end())
        ):
            raise ValueError(_MAY_BE_A_SYMBOL)
        if label and self._labels:
            pauli = self._labels.pauli(label)
        elif label and label != "I":
            raise ValueError(
                f"{shorten(label)} names no site, as the other operators do; write it as in X0 Z3"
            )
        elif (letter := match["called"] or match["letter"]) and letter != "I":
            pauli = (
                (int(match["wire"] or match["listed"] or match["site"] or match["braced"]), letter),
            )
        return _Part([Summand(pauli, 1, self.place)], has_label=bool(label))

    def _scalar(self, value: Value) -> _Part:
        return _Part([Summand((), value, self.place)], is_scalar=True)
