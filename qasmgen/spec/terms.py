"""Pauli terms as a spec writes them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, field_serializer

from qasmgen.errors import Problem, shorten
from qasmgen.pauli import Pauli
from qasmgen.spec.base import Number, Section, as_list, read_number, schema
from qasmgen.spec.coefficients import read_coefficient, read_ratio, write_coefficient
from qasmgen.spec.expression import Constant, Expression
from qasmgen.spec.expression_parser import tidy
from qasmgen.spec.lattices import On

_FACTOR = re.compile(r"([IXYZ])_?(\d{1,9})(?!\d)")


def read_pauli(text: Any) -> Pauli:
    """Read "X0 Z3". "I" and "" are the identity."""
    if not isinstance(text, str) or _FACTOR.sub("", upper := tidy(text).upper()).strip(
        " *,"
    ) not in ("", "I"):
        raise ValueError(
            f'{shorten(text)} is not a Pauli term; write letters with sites, as in "X0 Z3"'
        )
    factors = sorted((int(site), letter) for letter, site in _FACTOR.findall(upper))
    if len({site for site, _ in factors}) < len(factors):
        raise ValueError(f"{shorten(text)} names a site twice; multiply those factors out")
    return tuple(factor for factor in factors if factor[1] != "I")


def write_pauli(pauli: Pauli) -> str:
    return " ".join(f"{letter}{site}" for site, letter in pauli) or "I"


def _one_or_each(read: Callable[[Any, ValidationInfo], Expression]) -> PlainValidator:
    def read_all(value: Any, info: ValidationInfo) -> Expression | tuple[Expression, ...]:
        is_list = isinstance(value := as_list(value), list | tuple)
        return tuple(read(each, info) for each in value) if is_list else read(value, info)

    return PlainValidator(read_all)


def _read_angle(value: Any, _: ValidationInfo) -> Expression:
    try:
        return value if isinstance(value, Constant) else Constant(read_number(value))
    except ValueError as error:
        raise ValueError(f'{error}; a kick takes an angle with no unit, such as "pi/2"') from None


_Values = Expression | tuple[Expression, ...]
_FORMS = schema("number", "string", {"type": ["array", "object"]})
_STEEPEST = 100  # a power beyond which a distance of a thousand overflows


class Term(Section):
    """With `on`, the letters of `pauli` are numbered from 0, and stand for each of the lattice's supports in turn."""

    pauli: Annotated[Pauli, PlainValidator(read_pauli), schema("string")]
    coefficient: Annotated[_Values, _one_or_each(read_coefficient), _FORMS]
    on: On | None = Field(
        default=None, description="chain, ring, star, all, {grid}, or a list of sites or of pairs"
    )
    power: Annotated[Number, Field(ge=-_STEEPEST, le=_STEEPEST)] | None = Field(
        default=None, description="divides each pair's coefficient by its distance to this power"
    )

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "pauli" not in table or ("on" not in table and not str(table["pauli"]).isalpha()):
            return table
        letters = tidy(str(table["pauli"])).upper().replace(" ", "")
        if (are_bare := bool(re.fullmatch("[XYZ]+", letters))) and "on" in table:
            return table | {
                "pauli": " ".join(f"{letter}{place}" for place, letter in enumerate(letters))
            }
        if "on" in table:
            raise ValueError(
                f'{shorten(table["pauli"])} does not go with `on`; give bare letters, as in "ZZ"'
            )
        if are_bare:
            raise ValueError(
                f'{shorten(table["pauli"])} has no sites; write them as in "X0 Z3", or add on = "chain"'
            )
        return table

    @field_serializer("pauli")
    def _write_pauli(self, pauli: Pauli) -> str:
        return "".join(letter for _, letter in pauli) if self.on else write_pauli(pauli)

    @field_serializer("coefficient")
    def _write_coefficient(self, value: Any) -> Any:
        return (
            list(map(write_coefficient, value))
            if isinstance(value, tuple)
            else write_coefficient(value)
        )

    @property
    def coefficients(self) -> tuple[Expression, ...]:
        return self.coefficient if isinstance(self.coefficient, tuple) else (self.coefficient,)

    def count(self, sites: int) -> int:
        return self.on.count(len(self.pauli), sites) if self.on else 1

    def strings(self, sites: int) -> Iterator[tuple[Pauli, Expression]]:
        """All that it stands for, with their coefficients."""
        if not self.on:
            yield self.pauli, self.coefficients[0]
            return
        for support, value in zip(
            self.on.supports(len(self.pauli), sites), cycle(self.coefficients)
        ):
            pauli = tuple(sorted((support[place], letter) for place, letter in self.pauli))
            yield pauli, value / self.on.distance(support) ** self.power if self.power else value

    def problems(self, sites: int) -> Iterator[Problem]:
        """By its own keys."""
        is_list = isinstance(self.coefficient, tuple)
        if self.power is not None and not (self.on and len(self.pauli) == 2):
            yield Problem(
                "power", "only pairs have a distance; give two letters and `on`, or remove the key"
            )
        if not self.on:
            if is_list:
                yield Problem("coefficient", "a list needs `on`; give one value")
            if self.pauli and self.pauli[-1][0] >= sites:
                yield Problem(
                    "pauli",
                    f"{shorten(write_pauli(self.pauli))} is out of range; the sites are 0 to {sites - 1}",
                )
        elif misfit := self.on.misfit(len(self.pauli), sites):
            yield Problem("on", misfit)
        elif is_list and (given := len(self.coefficients)) != (count := self.count(sites)):
            yield Problem(
                "coefficient",
                f"there are {given} values, and `on` makes {count:,} terms; give one for each",
            )


class KickTerm(Term):
    coefficient: Annotated[_Values, _one_or_each(_read_angle), _FORMS]


class ObservableTerm(Term):
    coefficient: Annotated[_Values, _one_or_each(read_ratio), _FORMS] = Field(
        default=1.0, validate_default=True
    )


def term_problems(terms: Sequence[Term], key: str, sites: int) -> Iterator[Problem]:
    for index, term in enumerate(terms):
        yield from (
            Problem(f"{key}[{index}].{name}", message) for name, message in term.problems(sites)
        )


def strings_of(terms: Iterable[Term], sites: int) -> list[tuple[Pauli, Expression]]:
    return [string for term in terms for string in term.strings(sites)]
