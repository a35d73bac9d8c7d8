"""The `model` table: one class for each kind."""

import operator
from collections.abc import Iterator, Mapping
from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from qasmgen.errors import Problem, shorten, suggestion
from qasmgen.spec.base import Count, Section, WrongKeyError, plain_keys, plain_word
from qasmgen.spec.coefficients import Coefficient, Coefficients, Levels, Ratios
from qasmgen.spec.limits import limits_of
from qasmgen.spec.operators.files import read_terms_file
from qasmgen.spec.operators.labels import is_operator, terms_of_operator
from qasmgen.spec.quantities import Energy, Time
from qasmgen.spec.sequence import Stage
from qasmgen.spec.terms import Term, term_problems


def _read_terms(value: Any, info: ValidationInfo) -> Any:
    if is_operator(value):
        limits_of(info).check("terms", len(value), "terms")
    terms = terms_of_operator(value) if is_operator(value) else value
    if isinstance(terms, list | tuple):
        limits_of(info).check("terms", len(terms), "terms")
    return terms


def _read_terms_file(value: Any, info: ValidationInfo) -> Any:
    return _read_terms(read_terms_file(value, info), info)


class Model(Section):
    """What every kind has: extra Pauli terms, listed or from a file."""

    kind: str
    terms: Annotated[tuple[Term, ...], BeforeValidator(_read_terms)] = Field(
        default=(), description="Pauli terms, added to the model's own"
    )
    terms_file: Annotated[
        tuple[Term, ...],
        BeforeValidator(_read_terms_file, json_schema_input_type=str | dict[str, str]),
    ] = Field(
        (),
        exclude=True,
        description="more terms, from a file of another tool; or {file, key, unit, orbitals}",
    )
    sequence: Annotated[tuple[Stage, ...], Field(min_length=1)] | None = Field(
        default=None, description="one period: stages with a `duration` and `terms`, and kicks"
    )

    @property
    def site_count(self) -> int:
        raise NotImplementedError

    @property
    def term_count(self) -> int:
        """About how many terms the Hamiltonian has, known before it is built."""
        return sum(term.count(self.site_count) for term in self.listed_terms)

    @property
    def listed_terms(self) -> list[Term]:
        return [*self.terms, *(term for stage in self.sequence or () for term in stage.own_terms)]

    @property
    def period(self) -> float:
        """Of the sequence. One that has only kicks counts as one unit of time."""
        return sum(stage.duration or 0.0 for stage in self.sequence or ()) or 1.0

    def during(self, stage: Stage) -> "Model":
        """The model whose plain evolution is one stage of the sequence."""
        if stage.kick:
            return Spin.model_construct(kind="spin", sites=self.site_count, terms=stage.kick)
        return self.model_copy(update={"terms": self.terms + stage.own_terms, "sequence": None})

    def whole(self) -> Self:
        """The model with the terms of its file moved into `terms`."""
        return self.model_copy(update={"terms": self.terms + self.terms_file, "terms_file": ()})

    def problems(self) -> Iterator[Problem]:
        """Faults that involve more than one key."""
        yield from term_problems(self.terms, "model.terms", self.site_count)
        yield from term_problems(self.terms_file, "model.terms_file", self.site_count)
        for index, stage in enumerate(self.sequence or ()):
            yield from stage.problems(f"model.sequence[{index}]", self.site_count)
        has_own_terms = self.kind != "spin" or self.terms or self.terms_file
        if self.sequence and has_own_terms and all(stage.kick for stage in self.sequence):
            yield Problem(
                "model.sequence",
                "kicks leave the model's own terms no time to act; add a `duration`",
            )


class Strength(Section):
    """The pairing strength, given directly or through the gap that it opens."""

    gap: Annotated[Energy, Field(gt=0)] | None = Field(
        default=None, description="Δ; the gap equation gives g"
    )
    coupling: Coefficient | None = Field(default=None, description="g")

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return {"coupling": None, **table}  # so that the check below always runs

    @field_validator("coupling")
    @classmethod
    def _only_one(cls, coupling: Any, info: ValidationInfo) -> Any:
        if "gap" in info.data and (info.data["gap"] is None) == (coupling is None):
            state = "neither is given" if coupling is None else "both are given"
            raise ValueError(f"give either `gap` or `coupling`; {state}")
        return coupling


class Quench(Strength):
    start: Time
    end: Time | None = None
    width: Annotated[Time, Field(ge=0)] = Field(default=0.0, description="0 is a step")

    @field_validator("end")
    @classmethod
    def _after_start(cls, end: float | None, info: ValidationInfo) -> float | None:
        if end is not None and end <= info.data.get("start", end - 1):
            raise ValueError("the quench ends before it starts; make `end` later than `start`")
        return end


class Bcs(Strength, Model):
    kind: Literal["bcs"]
    levels: Annotated[Levels, Field(min_length=1)] = Field(
        description="a list, {count, spacing} or a CSV file"
    )
    temperature: Annotated[Energy, Field(ge=0)] = 0.0
    quench: Quench | None = None

    @property
    def site_count(self) -> int:
        return len(self.levels)

    @property
    def term_count(self) -> int:
        return self.site_count**2 + super().term_count


class CentralSpin(Model):
    kind: Literal["central-spin"]
    couplings: Coefficients = Field(description="one for each site but the central one")
    field: Coefficient = Field(default=0.0, validate_default=True)
    moments: Ratios | None = Field(default=None, description="one for each site; 1 by default")

    @property
    def site_count(self) -> int:
        return len(self.couplings) + 1

    @field_validator("moments")
    @classmethod
    def _one_each(cls, moments: Any, info: ValidationInfo) -> Any:
        if "couplings" in info.data and len(moments) != (count := len(info.data["couplings"]) + 1):
            raise ValueError(
                f"there are {len(moments)} moments; give {count}, one more than couplings"
            )
        return moments


class Spin(Model):
    kind: Literal["spin"]
    sites: Count

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if is_operator(table.get("terms")):
            return {"sites": table["terms"].num_qubits, **table}
        return table

    @property
    def site_count(self) -> int:
        return self.sites

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if not self.listed_terms and not self.terms_file:
            yield Problem(
                "model.terms",
                "a spin model needs terms; give `terms`, `terms_file` or a `sequence`",
            )


MODELS: dict[str, type[Model]] = {"bcs": Bcs, "central-spin": CentralSpin, "spin": Spin}


def read_model(table: Any, info: ValidationInfo) -> Model:
    if is_operator(table):
        table = {"kind": "spin", "terms": table}
    if not isinstance(table, Mapping):
        raise ValueError(f"{shorten(table)} is not a table; write [model] with a `kind`")
    table = plain_keys(table)
    kind = plain_word(table.get("kind", ""))
    if kind not in MODELS:
        fault = f"{shorten(kind)} is not known" if kind else "missing"
        raise WrongKeyError("model.kind", f"{fault}; {suggestion(kind, MODELS)}")
    return MODELS[kind].model_validate({**table, "kind": kind}, context=info.context)


AnyModel = Annotated[
    Model,
    PlainValidator(read_model, json_schema_input_type=reduce(operator.or_, MODELS.values())),
    PlainSerializer(lambda model: model.to_dict()),
]
