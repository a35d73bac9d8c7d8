"""The stages of `model.sequence`, which describe one period of a Floquet or pulse sequence."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo

from qasmgen.errors import Problem
from qasmgen.spec.base import Section
from qasmgen.spec.expression import Constant
from qasmgen.spec.operators.labels import is_qiskit_operator, terms_of_operator
from qasmgen.spec.quantities import Time
from qasmgen.spec.terms import KickTerm, Term, term_problems


def _read_terms(value: Any) -> Any:
    """Accept a Qiskit operator or a single term in place of a list of terms."""
    if is_qiskit_operator(value):
        return terms_of_operator(value)
    return [value] if isinstance(value, dict) else value


class Stage(Section):
    """One part of a period: either an evolution for a `duration`, or an instantaneous `kick`."""

    duration: Annotated[Time, Field(ge=0)] | None = Field(
        default=None, description="How long the stage lasts."
    )
    terms: Annotated[tuple[Term, ...], BeforeValidator(_read_terms)] | None = Field(
        default=None,
        description="Constant terms that act during the stage, in addition to the model's own.",
    )
    kick: (
        Annotated[tuple[KickTerm, ...], BeforeValidator(_read_terms), Field(min_length=1)] | None
    ) = Field(
        default=None,
        description="The terms c·P of the rotation exp(−i Σ c·P), which takes no time.",
    )

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Refuse a stage that is both a kick and an evolution, or that is neither."""
        if "kick" in table and table.keys() & {"duration", "terms"}:
            raise ValueError("a kick takes no time and no other terms; make it a stage of its own")
        if table.keys() <= {"terms"}:
            raise ValueError("give the stage a `duration`, or its terms as a `kick`")
        return table

    @property
    def own_terms(self) -> tuple[Term, ...]:
        """The stage's terms or those of its kick, without the terms of the model."""
        return self.kick or self.terms or ()

    @property
    def length(self) -> float:
        """The time for which the stage's terms act. A kick counts as an evolution for time 1."""
        return 1.0 if self.duration is None else self.duration

    def problems(self, key: str, sites: int) -> Iterator[Problem]:
        """Yield the problems of this stage, which the spec has under the dotted `key`."""
        key += ".kick" if self.kick else ".terms"
        yield from term_problems(self.own_terms, key, sites)
        for index, term in enumerate(self.own_terms):
            if not all(isinstance(coefficient, Constant) for coefficient in term.coefficients):
                message = (
                    "a stage cannot depend on t; "
                    "split it into constant stages, or do without the sequence"
                )
                yield Problem(f"{key}[{index}].coefficient", message)
