"""Pauli terms as a spec writes them, such as { pauli = "X0 Z3", coefficient = 0.5 }."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, field_serializer

from qasmgen.errors import Problem, shorten
from qasmgen.pauli import Pauli
from qasmgen.spec.base import Number, Section, accepted_json_types, array_to_list, read_number
from qasmgen.spec.coefficients import read_coefficient, read_unitless_coefficient, write_coefficient
from qasmgen.spec.expression import Constant, Expression
from qasmgen.spec.expression_parser import normalise_text
from qasmgen.spec.lattices import LatticeField

_LETTER_WITH_SITE = re.compile(r"([IXYZ])_?(\d{1,9})(?!\d)")


def read_pauli(text: Any) -> Pauli:
    """Read a Pauli string such as "X0 Z3". Both "I" and the empty text are the identity.

    Raises:
        ValueError: If the value is not a Pauli string, or names a site twice.
    """
    upper = normalise_text(text).upper() if isinstance(text, str) else None
    if upper is None or _LETTER_WITH_SITE.sub("", upper).strip(" *,") not in ("", "I"):
        raise ValueError(
            f'{shorten(text)} is not a Pauli term; write letters with sites, as in "X0 Z3"'
        )
    letters = sorted((int(site), letter) for letter, site in _LETTER_WITH_SITE.findall(upper))
    if len({site for site, _ in letters}) < len(letters):
        raise ValueError(f"{shorten(text)} names a site twice; multiply those factors out")
    return tuple((site, letter) for site, letter in letters if letter != "I")


def write_pauli(pauli: Pauli) -> str:
    """Write a Pauli string as in "X0 Z3", and the identity as "I"."""
    return " ".join(f"{letter}{site}" for site, letter in pauli) or "I"


def _value_or_list_validator(read: Callable[[Any, ValidationInfo], Expression]) -> PlainValidator:
    """Return a validator that applies `read` to a single value, or to each value of a list."""

    def read_all(value: Any, info: ValidationInfo) -> Expression | tuple[Expression, ...]:
        value = array_to_list(value)
        if isinstance(value, list | tuple):
            return tuple(read(each, info) for each in value)
        return read(value, info)

    return PlainValidator(read_all)


def _read_angle(value: Any, _: ValidationInfo) -> Expression:
    try:
        return value if isinstance(value, Constant) else Constant(read_number(value))
    except ValueError as error:
        raise ValueError(f'{error}; a kick takes an angle with no unit, such as "pi/2"') from None


_OneOrMany = Expression | tuple[Expression, ...]
_COEFFICIENT_SCHEMA = accepted_json_types("number", "string", {"type": ["array", "object"]})
_MAX_POWER = 100  # A distance of a thousand sites to a much higher power overflows a float.


class Term(Section):
    """A Pauli string with its coefficient, or a pattern that is repeated over a lattice.

    With `on`, `pauli` is written as bare letters such as "ZZ". The letters are then placed on each
    site, pair or group of sites that the lattice lists.
    """

    pauli: Annotated[Pauli, PlainValidator(read_pauli), accepted_json_types("string")] = Field(
        description=(
            'Letters with their sites, such as "X0 Z3". With `on`, bare letters such as "ZZ".'
        )
    )
    coefficient: Annotated[
        _OneOrMany, _value_or_list_validator(read_coefficient), _COEFFICIENT_SCHEMA
    ] = Field(
        description=(
            "A number, an expression in t, a table {times, values} or a CSV file. "
            "With `on`, it may be a list with one value for each copy of the term."
        )
    )
    on: LatticeField | None = Field(
        default=None,
        description=(
            "Where to repeat the term: chain, ring, star, all, "
            "{grid = [rows, columns]}, or a list of sites or of pairs."
        ),
    )
    power: Annotated[Number, Field(ge=-_MAX_POWER, le=_MAX_POWER)] | None = Field(
        default=None,
        description="Divide each pair's coefficient by the pair's distance to this power.",
    )

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Give the bare letters of a lattice term indices, so that "ZZ" is stored as Z0 Z1."""
        if "pauli" not in table:
            return table
        written = table["pauli"]
        has_lattice = "on" in table
        if not has_lattice and not str(written).isalpha():
            return table
        letters = normalise_text(str(written)).upper().replace(" ", "")
        are_bare = bool(re.fullmatch("[XYZ]+", letters))
        if has_lattice and are_bare:
            numbered = " ".join(f"{letter}{index}" for index, letter in enumerate(letters))
            return table | {"pauli": numbered}
        if has_lattice:
            raise ValueError(
                f'{shorten(written)} does not go with `on`; give bare letters, as in "ZZ"'
            )
        if are_bare:
            raise ValueError(
                f'{shorten(written)} has no sites; write them as in "X0 Z3", or add on = "chain"'
            )
        return table

    @field_serializer("pauli")
    def _write_pauli(self, pauli: Pauli) -> str:
        return "".join(letter for _, letter in pauli) if self.on else write_pauli(pauli)

    @field_serializer("coefficient")
    def _write_coefficient(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [write_coefficient(each) for each in value]
        return write_coefficient(value)

    @property
    def coefficients(self) -> tuple[Expression, ...]:
        """The listed coefficients, or a tuple that holds the only one."""
        return self.coefficient if isinstance(self.coefficient, tuple) else (self.coefficient,)

    def count(self, sites: int) -> int:
        """Return how many Pauli strings this term stands for in a model with this many sites."""
        return self.on.count(len(self.pauli), sites) if self.on else 1

    def expand(self, sites: int) -> Iterator[tuple[Pauli, Expression]]:
        """Yield each Pauli string that this term stands for, with its coefficient."""
        if not self.on:
            yield self.pauli, self.coefficients[0]
            return
        supports = self.on.supports(len(self.pauli), sites)
        for support, coefficient in zip(supports, cycle(self.coefficients)):
            pauli = tuple(sorted((support[index], letter) for index, letter in self.pauli))
            if self.power:
                coefficient = coefficient / self.on.distance(support) ** self.power
            yield pauli, coefficient

    def problems(self, sites: int) -> Iterator[Problem]:
        """Yield the term's problems in a model with this many sites. Keys are the term's own."""
        is_list = isinstance(self.coefficient, tuple)
        if self.power is not None and not (self.on and len(self.pauli) == 2):
            yield Problem(
                "power", "only pairs have a distance; give two letters and `on`, or remove the key"
            )
        if not self.on:
            if is_list:
                yield Problem("coefficient", "a list needs `on`; give one value")
            if self.pauli and self.pauli[-1][0] >= sites:
                name = shorten(write_pauli(self.pauli))
                yield Problem("pauli", f"{name} is out of range; the sites are 0 to {sites - 1}")
        elif reason := self.on.why_unusable(len(self.pauli), sites):
            yield Problem("on", reason)
        elif is_list and len(self.coefficients) != self.count(sites):
            yield Problem(
                "coefficient",
                f"there are {len(self.coefficients)} values, "
                f"and `on` makes {self.count(sites):,} terms; give one for each",
            )


class KickTerm(Term):
    """A term of a kick. Its coefficient c is an angle, and the kick applies exp(−i Σ c·P)."""

    coefficient: Annotated[
        _OneOrMany, _value_or_list_validator(_read_angle), _COEFFICIENT_SCHEMA
    ] = Field(description='A constant angle with no unit. A pi pulse has "pi/2".')


class ObservableTerm(Term):
    """A term of an observable. Its coefficient has no unit, and is 1 by default."""

    coefficient: Annotated[
        _OneOrMany, _value_or_list_validator(read_unitless_coefficient), _COEFFICIENT_SCHEMA
    ] = Field(default=1.0, validate_default=True)


def term_problems(terms: Sequence[Term], key: str, sites: int) -> Iterator[Problem]:
    """Yield the problems of a list of terms, which the spec has under the dotted `key`."""
    for index, term in enumerate(terms):
        for term_key, message in term.problems(sites):
            yield Problem(f"{key}[{index}].{term_key}", message)


def expand_terms(terms: Iterable[Term], sites: int) -> list[tuple[Pauli, Expression]]:
    """Return all Pauli strings of the terms with their coefficients. Equal ones are not merged."""
    return [pair for term in terms for pair in term.expand(sites)]
