"""The stages of `model.sequence`."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from qasmgen.errors import Problem
from qasmgen.spec.base import Section
from qasmgen.spec.expression import Constant
from qasmgen.spec.operators.labels import is_operator, terms_of_operator
from qasmgen.spec.quantities import Time
from qasmgen.spec.terms import KickTerm, Term, term_problems


def _read_terms(value: Any) -> Any:
    return (
        terms_of_operator(value)
        if is_operator(value)
        else [value]
        if isinstance(value, dict)
        else value
    )


class Stage(Section):
    """Terms that act for a while, beside the model's own; or a kick, exp(−i Σ c·P), which takes no time."""

    duration: Annotated[Time, Field(ge=0)] | None = None
    terms: Annotated[tuple[Term, ...], BeforeValidator(_read_terms)] | None = None
    kick: (
        Annotated[tuple[KickTerm, ...], BeforeValidator(_read_terms), Field(min_length=1)] | None
    ) = None

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "kick" in table and table.keys() & {"duration", "terms"}:
            raise ValueError("a kick takes no time and no other terms; make it a stage of its own")
        if table.keys() <= {"terms"}:
            raise ValueError("give the stage a `duration`, or its terms as a `kick`")
        return table

    @property
    def own_terms(self) -> tuple[Term, ...]:
        return self.kick or self.terms or ()

    @property
    def length(self) -> float:
        """The time for which its terms act, if a kick's are taken as a Hamiltonian."""
        return 1.0 if self.duration is None else self.duration

    def problems(self, key: str, sites: int) -> Iterator[Problem]:
        key += ".kick" if self.kick else ".terms"
        yield from term_problems(self.own_terms, key, sites)
        for index, term in enumerate(self.own_terms):
            if not all(isinstance(coefficient, Constant) for coefficient in term.coefficients):
                message = "a stage cannot depend on t; split it into constant stages, or do without the sequence"
                yield Problem(f"{key}[{index}].coefficient", message)
