"""Parsing sums of Pauli terms, as people type them and as PennyLane prints them.

Examples are 0.5 Z0 Z1 - X0, 0.5*ZZ - IX and 0.5 * (X(3) @ Z(0)). Python's parser accepts neither
thousands of terms nor products without a `*`, so this module has a recursive-descent parser:

    sum     = products, joined by +, - or a line break
    product = factors, joined by *, @, / or nothing
    factor  = a signed factor, or a bracketed sum or an atom with an optional power
    atom    = a number, a name such as t, a call such as cos(t), or a Pauli operator

Products are multiplied out as they are read. Text that could be read in two ways is refused.
"""

import re
from typing import NamedTuple

from qasmgen.errors import shorten
from qasmgen.pauli import Pauli, pauli_product
from qasmgen.spec.expression import FUNCTIONS
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.labels import DenseLabelReader
from qasmgen.spec.operators.numbers import (
    UNSIGNED_NUMBER,
    RawCoefficient,
    combine_coefficients,
    parse_coefficient,
)
from qasmgen.spec.operators.summands import Summand, UnknownSyntaxError

LETTER_ON_A_SITE = re.compile(r"(?<![^\W\d])(?:[IXYZ]_?\{?\d|(?:Pauli)?[IXYZ]\(|Identity\()")
"""Matches the start of an operator that names its site: X3, X_{3}, X(3) or PauliX(...)."""

_MODULE = r"(?:(?:qml|qp|pennylane)\.)?"
_OPERATOR = (
    # X(3), qml.PauliX(wires=[3])
    rf"{_MODULE}(?:Pauli)?(?P<called>[XYZ])\(\s*(?:wires\s*=\s*)?"
    r"(?:(?P<wire>\d+)|\[\s*(?P<listed>\d+)\s*\])\s*\)"
    # I(), Identity(wires=[0, 1])
    rf"|(?P<identity>{_MODULE}(?:Identity|I)\(\s*(?:wires\s*=)?(?:[][\d\s,]|'\w*')*\))"
    # X3, X_3, X_{3}
    r"|(?P<letter>[IXYZ])_?(?:(?P<site>\d+)|\{(?P<braced>\d+)\})(?![^\WIXYZ]|\.)"
    # XXIZ
    r"|(?P<label>[IXYZ]+)(?![\w(])"
)
_UNIT = r"\ ?(?i:[mkgt]?hz|rad/s|[munpµμ]?s)\b"
_ATOM = re.compile(
    rf"{_OPERATOR}"
    rf"|(?P<number>(?>{UNSIGNED_NUMBER})(?:{_UNIT}|(?![IXYZ])\w+)?)"
    r"|(?P<name>[^\W\d][\w.]*)(?P<arguments>\()?"
)
# i and j pass here, because `parse_coefficient` refuses them with a better message.
_KNOWN_NAME = re.compile(r"(t|e|pi|π)[²³]?|[ij]", re.I)
_SPACE = re.compile(r"\s*")
_ANOTHER_LABEL = re.compile(r"[ *]*[IXYZ]")
_MAY_BE_A_SYMBOL = "'I' may be a symbol here; put its number in, 1 for the identity, or 1j for i"
_IMAGINARY_PART = re.compile(rf" *[-+] *{UNSIGNED_NUMBER}j[ *(]*[IXYZP]")
"""What follows the 1 in "1 + 2j X0", where brackets around the coefficient may be missing."""
_TRAILING_NUMBER = re.compile(rf"(?<=\d)[ \t]+[-+]{UNSIGNED_NUMBER}[ \t]*$", re.M)
"""The end of a line such as "X0 -0.5", which could also be a row of a table."""


class _Operand(NamedTuple):
    """The value of a sum, a product or a factor.

    Attributes:
        terms: The value, multiplied out. A scalar has one term, on the identity.
        is_scalar: Whether the text has only numbers and expressions, and no operator.
        has_label: Whether the text has a dense label such as XXIZ, or a lone I. Beside another
            operator, such a label might be a symbol, so it may only be multiplied by a scalar.
    """

    terms: list[Summand]
    is_scalar: bool = False
    has_label: bool = False


def sum_summands(text: str, limits: Limits, place: str | None = None) -> list[Summand]:
    """Parse a sum. Messages name the line, or `place` if that is given."""
    parser = _Parser(text, limits, place)
    try:
        return parser.parse()
    except UnknownSyntaxError as error:
        raise UnknownSyntaxError(f"{parser.place}: {error}") from None
    except ValueError as error:
        raise ValueError(f"{parser.place}: {error}") from None
    except RecursionError:
        raise ValueError(
            f"{parser.place}: the brackets nest too deeply; simplify the operator"
        ) from None


class _Parser:
    """A parser with one method for each rule of the grammar in this module's docstring."""

    def __init__(self, text: str, limits: Limits, place: str | None) -> None:
        self._text = text
        self._limits = limits
        self._place = place
        # Dense labels are read only in a text where no operator names its site.
        self._labels = None if LETTER_ON_A_SITE.search(text) else DenseLabelReader()
        self._position = 0
        self._line = 1
        self._depth = 0  # the number of open brackets
        self._next = ""  # the character at `_position`, or "" at the end of the text
        self._starts_line = True  # whether a line break comes just before that character
        self._advance(0)

    @property
    def place(self) -> str:
        """The place to name in a message, which is usually the current line."""
        return self._place or f"line {self._line}"

    def parse(self) -> list[Summand]:
        """Parse the whole text, and return its terms."""
        terms = self._sum().terms
        if self._next:
            raise self._unexpected()
        return terms

    def _advance(self, position: int) -> None:
        """Move to the first character at or after `position` that is not white space."""
        space = _SPACE.match(self._text, position)
        end = space.end() if space else position
        self._line += self._text.count("\n", self._position, end)
        self._starts_line = self._text.find("\n", position, end) >= 0
        self._position, self._next = end, self._text[end : end + 1]

    def _unexpected(self) -> ValueError:
        """Build the error for text at the current position that fits no rule."""
        if not self._next:
            return ValueError("the sum ends in the middle of a term; save all of it")
        if re.fullmatch(r"\d,\d", self._text[self._position - 1 : self._position + 2]):
            return ValueError("this looks like a decimal comma; write a point")
        rest = self._text[self._position :].partition("\n")[0]
        return UnknownSyntaxError(f"cannot read {shorten(rest)} as a term of a sum")

    def _sum(self) -> _Operand:
        products = [self._product()]
        has_sign_within_line = False
        while self._next and self._next != ")":
            is_signed = self._next in "+-"
            if not is_signed and not self._starts_line:
                raise self._unexpected()
            if is_signed and not self._starts_line:
                has_sign_within_line = True
            # A line break alone can separate terms. But where signs separate them, a line that
            # starts with neither a sign nor a number may be the rest of a wrapped term.
            starts_with_number = self._next.isdigit() or self._next == "."
            may_be_wrapped = has_sign_within_line and not starts_with_number
            previous, product = products[-1], self._product()
            products.append(product)
            if not is_signed and (may_be_wrapped or product.is_scalar or previous.is_scalar):
                self._place = product.terms[0].place
                raise ValueError(
                    "this may be a new term or go on from the line above; put + or * between them"
                )
        terms = [term for product in products for term in product.terms]
        if not all(product.is_scalar for product in products):
            return _Operand(terms, has_label=any(product.has_label for product in products))
        total = terms[0].coefficient
        for term in terms[1:]:
            total = combine_coefficients(total, "+", term.coefficient)
        return self._scalar(total)

    def _product(self) -> _Operand:
        product = self._factor()
        while self._next and self._next not in "+-)":
            if self._next in "*@/":
                symbol = self._next
                self._advance(self._position + 1)
            elif self._starts_line and not self._depth:
                break
            else:
                symbol = ""
            product = self._multiply(product, symbol, self._factor())
        return product

    def _multiply(self, left: _Operand, symbol: str, right: _Operand) -> _Operand:
        """Multiply out two operands. `symbol` is *, @ or /, or empty if they stand side by side."""
        self._check_product(left, symbol, right)
        self._limits.check("terms", len(left.terms) * len(right.terms), "terms")
        operation = "/" if symbol == "/" else "*"
        terms = []
        for first in left.terms:
            for second in right.terms:
                phase, pauli = pauli_product(first.pauli, second.pauli)
                if symbol != "@" and len(pauli) < len(first.pauli) + len(second.pauli):
                    raise ValueError(
                        "a term names a site twice; multiply those factors out, or join them with @"
                    )
                value = combine_coefficients(first.coefficient, operation, second.coefficient)
                if phase != 1:
                    value = combine_coefficients(phase, "*", value)
                place = second.place if left.is_scalar else first.place
                terms.append(Summand(pauli, value, place))
        is_scalar = left.is_scalar and right.is_scalar
        return _Operand(terms, is_scalar, has_label=left.has_label or right.has_label)

    def _check_product(self, left: _Operand, symbol: str, right: _Operand) -> None:
        """Refuse a product that is not defined, or that probably means something else."""
        if right.is_scalar and not symbol:
            raise ValueError(
                "a number or a symbol follows with no sign; "
                "give each term one coefficient, before it"
            )
        if symbol == "/" and not right.is_scalar:
            raise ValueError("this divides by an operator; multiply it out")
        are_operators = not left.is_scalar and not right.is_scalar
        if are_operators and (left.has_label or right.has_label):
            if self._labels:
                raise ValueError(
                    "one of two labels in a product may be a symbol; "
                    "write one label, after its number"
                )
            if symbol != "@":
                raise ValueError(_MAY_BE_A_SYMBOL)

    def _factor(self) -> _Operand:
        if self._next == "+":
            self._advance(self._position + 1)
            return self._factor()
        if self._next == "-":
            self._advance(self._position + 1)
            return self._multiply(self._scalar(-1), "*", self._factor())
        base = self._bracket() if self._next == "(" else self._atom()
        if not self._text.startswith(("^", "**"), self._position):
            return base
        self._advance(self._position + (1 if self._next == "^" else 2))
        exponent = self._factor()
        if not (base.is_scalar and exponent.is_scalar):
            raise ValueError("this is a power of operators; multiply it out, as qml.simplify does")
        power = combine_coefficients(base.terms[0].coefficient, "^", exponent.terms[0].coefficient)
        return self._scalar(power)

    def _bracket(self) -> _Operand:
        self._advance(self._position + 1)
        self._depth += 1
        inner = self._sum()
        if self._next != ")":
            raise self._unexpected()
        self._depth -= 1
        self._advance(self._position + 1)
        return inner

    def _atom(self) -> _Operand:
        match = _ATOM.match(self._text, self._position)
        if not match:
            raise self._unexpected()
        end = self._end_of_bracket(match.end()) if match["arguments"] else match.end()
        text = self._text[self._position : end]
        self._check_atom(match, text, end)
        if match["number"] or match["name"]:
            atom = self._scalar(parse_coefficient(text))
        else:
            atom = self._operator(match)
        self._advance(end)
        return atom

    def _check_atom(self, match: re.Match[str], text: str, end: int) -> None:
        """Refuse an unknown name, and an atom that the text after `end` makes ambiguous."""
        name = match["name"]
        if match["arguments"]:
            if not name.startswith("np.") and name.lower() not in FUNCTIONS:
                raise UnknownSyntaxError(f"{shorten(text)} is not a Pauli word on numbered wires")
        elif name and not _KNOWN_NAME.fullmatch(text):
            raise UnknownSyntaxError(
                f"{shorten(text)} is neither a number nor an operator; "
                "put its number in, or # before it"
            )
        if match["letter"] and (number := _TRAILING_NUMBER.match(self._text, end)):
            raise ValueError(
                f"{number[0].strip()} may be a coefficient or a constant; "
                f"put it before {text}, or add I"
            )
        if match["number"] and _IMAGINARY_PART.match(self._text, end):
            raise ValueError(
                f"{text} may be a constant or a real part; put a complex coefficient in brackets"
            )

    def _end_of_bracket(self, position: int) -> int:
        """Return the position just after the bracket that closes the one open at `position`."""
        depth = 1
        for mark in re.compile("[()]").finditer(self._text, position):
            depth += 1 if mark[0] == "(" else -1
            if depth == 0:
                return mark.end()
        raise self._unexpected()

    def _operator(self, match: re.Match[str]) -> _Operand:
        """Return the Pauli operator that `_ATOM` has matched, with the coefficient 1."""
        label = match["label"]
        letter = match["called"] or match["letter"]
        pauli: Pauli = ()
        if label and self._labels:
            if label == "I" and _ANOTHER_LABEL.match(self._text, match.end()):
                raise ValueError(_MAY_BE_A_SYMBOL)
            pauli = self._labels.pauli(label)
        elif label and label != "I":
            raise ValueError(
                f"{shorten(label)} names no site, as the other operators do; write it as in X0 Z3"
            )
        elif letter and letter != "I":
            site = match["wire"] or match["listed"] or match["site"] or match["braced"]
            pauli = ((int(site), letter),)
        return _Operand([Summand(pauli, 1, self.place)], has_label=bool(label))

    def _scalar(self, value: RawCoefficient) -> _Operand:
        return _Operand([Summand((), value, self.place)], is_scalar=True)
