"""The `model` table, with one class for each kind of model.

These classes only hold and check the parameters. `qasmgen/physics/models/` builds the Hamiltonians
from them.
"""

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
from qasmgen.spec.base import Count, Section, WrongKeyError, normalise_keyword, with_normalised_keys
from qasmgen.spec.coefficients import Coefficient, Coefficients, Levels, Ratios
from qasmgen.spec.limits import limits_of
from qasmgen.spec.operators.files import read_terms_file
from qasmgen.spec.operators.labels import is_qiskit_operator, terms_of_operator
from qasmgen.spec.quantities import Energy, Time
from qasmgen.spec.sequence import Stage
from qasmgen.spec.terms import Term, term_problems


def _read_terms(value: Any, info: ValidationInfo) -> Any:
    """Convert a Qiskit operator to terms, and check their number before each one is validated."""
    limits = limits_of(info)
    if is_qiskit_operator(value):
        limits.check("terms", len(value), "terms")
        value = terms_of_operator(value)  # Expanding projectors can multiply the terms.
    if isinstance(value, list | tuple):
        limits.check("terms", len(value), "terms")
    return value


def _read_terms_file(value: Any, info: ValidationInfo) -> Any:
    return _read_terms(read_terms_file(value, info), info)


class Model(Section):
    """The keys that every kind of model has: additional Pauli terms, and a pulse sequence."""

    kind: str
    terms: Annotated[tuple[Term, ...], BeforeValidator(_read_terms)] = Field(
        default=(), description="Pauli terms, which are added to the model's own."
    )
    terms_file: Annotated[
        tuple[Term, ...],
        BeforeValidator(_read_terms_file, json_schema_input_type=str | dict[str, str]),
    ] = Field(
        (),
        exclude=True,
        description=(
            "A file with more terms, as another tool wrote it. "
            "Give its name, or a table {file, key, unit, orbitals}."
        ),
    )
    sequence: Annotated[tuple[Stage, ...], Field(min_length=1)] | None = Field(
        default=None, description="One period of a Floquet or pulse sequence, as a list of stages."
    )

    @property
    def site_count(self) -> int:
        """The number of sites of the model."""
        raise NotImplementedError

    @property
    def term_count(self) -> int:
        """An estimate of the number of Pauli terms, which needs no Hamiltonian to be built."""
        return sum(term.count(self.site_count) for term in self.listed_terms)

    @property
    def listed_terms(self) -> list[Term]:
        """The entries of `terms`, followed by the terms of all stages of the sequence."""
        terms = list(self.terms)
        for stage in self.sequence or ():
            terms.extend(stage.own_terms)
        return terms

    @property
    def period(self) -> float:
        """The duration of one period of the sequence. It is 1 if no stage takes any time."""
        return sum(stage.duration or 0.0 for stage in self.sequence or ()) or 1.0

    def during(self, stage: Stage) -> "Model":
        """Return the model that, evolved for `stage.length`, performs one stage of the sequence."""
        if stage.kick:
            return Spin.model_construct(kind="spin", sites=self.site_count, terms=stage.kick)
        return self.model_copy(update={"terms": self.terms + stage.own_terms, "sequence": None})

    def with_file_terms_inlined(self) -> Self:
        """Return the model with the terms from `terms_file` appended to `terms`."""
        return self.model_copy(update={"terms": self.terms + self.terms_file, "terms_file": ()})

    def problems(self) -> Iterator[Problem]:
        """Yield the problems that involve more than one key of this table."""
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
    """The pairing strength of a BCS model. Give either the `coupling` or the `gap` it opens."""

    gap: Annotated[Energy, Field(gt=0)] | None = Field(
        default=None,
        description="The superconducting gap Δ, from which the gap equation gives the coupling g.",
    )
    coupling: Coefficient | None = Field(
        default=None, description="The pairing strength g, which may depend on time."
    )

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Add `coupling` if it is absent, because pydantic validates only keys that are present."""
        return {"coupling": None, **table}

    @field_validator("coupling")
    @classmethod
    def _require_gap_or_coupling(cls, coupling: Any, info: ValidationInfo) -> Any:
        if "gap" in info.data and (info.data["gap"] is None) == (coupling is None):
            state = "neither is given" if coupling is None else "both are given"
            raise ValueError(f"give either `gap` or `coupling`; {state}")
        return coupling


class Quench(Strength):
    """A change of the pairing strength to another `gap` or `coupling`, from `start` to `end`."""

    start: Time = Field(description="The time at which the new strength is switched on.")
    end: Time | None = Field(
        default=None,
        description="The time at which the old strength returns. By default it never does.",
    )
    width: Annotated[Time, Field(ge=0)] = Field(
        default=0.0,
        description=(
            "The time scale of the switching, which follows an arctangent. 0 is a sudden step."
        ),
    )

    @field_validator("end")
    @classmethod
    def _require_end_after_start(cls, end: float | None, info: ValidationInfo) -> float | None:
        if end is not None and end <= info.data.get("start", end - 1):
            raise ValueError("the quench ends before it starts; make `end` later than `start`")
        return end


class Bcs(Strength, Model):
    """The BCS pairing model, H = Σ 2ε_j n_j − g Σ σ⁺_j σ⁻_k. A site in |1⟩ holds a Cooper pair."""

    kind: Literal["bcs"]
    levels: Annotated[Levels, Field(min_length=1)] = Field(
        description=(
            "The energy ε_j of each site: a list, a CSV file, "
            "or {count, spacing} for spacing·(j + ½)."
        )
    )
    temperature: Annotated[Energy, Field(ge=0)] = Field(
        default=0.0, description="The temperature in the gap equation, as an energy."
    )
    quench: Quench | None = Field(
        default=None, description="A change of the pairing strength during the evolution."
    )

    @property
    def site_count(self) -> int:
        """The number of sites, which is one for each level."""
        return len(self.levels)

    @property
    def term_count(self) -> int:
        """An estimate of the number of Pauli terms. The pairing couples all pairs of sites."""
        return self.site_count**2 + super().term_count


class CentralSpin(Model):
    """The central-spin model, in which site 0 is coupled to every other site.

    H = Σ (J_j/4) σ_0·σ_j + B Σ (μ_j/2) Z_j.
    """

    kind: Literal["central-spin"]
    couplings: Coefficients = Field(
        description=(
            "The coupling J_j of each site other than the central one: a list or a CSV file."
        )
    )
    field: Coefficient = Field(
        default=0.0, validate_default=True, description="The magnetic field B, as an energy."
    )
    moments: Ratios | None = Field(
        default=None,
        description=(
            "The magnetic moment μ_j of each site, including the central one. Each is 1 by default."
        ),
    )

    @property
    def site_count(self) -> int:
        """The number of sites, including the central one."""
        return len(self.couplings) + 1

    @field_validator("moments")
    @classmethod
    def _require_one_per_site(cls, moments: Any, info: ValidationInfo) -> Any:
        if "couplings" not in info.data:  # The couplings have a problem of their own.
            return moments
        sites = len(info.data["couplings"]) + 1
        if len(moments) != sites:
            raise ValueError(
                f"there are {len(moments)} moments; give {sites}, one more than couplings"
            )
        return moments


class Spin(Model):
    """A model that consists only of the given `terms`, `terms_file` and `sequence`."""

    kind: Literal["spin"]
    sites: Count = Field(description="The number of sites.")

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Take the number of sites from a Qiskit operator, unless the table gives it."""
        if is_qiskit_operator(table.get("terms")):
            return {"sites": table["terms"].num_qubits, **table}
        return table

    @property
    def site_count(self) -> int:
        """The value of `sites`."""
        return self.sites

    def problems(self) -> Iterator[Problem]:
        """Yield the problems that any model can have, and one more if there are no terms."""
        yield from super().problems()
        if not self.listed_terms and not self.terms_file:
            yield Problem(
                "model.terms",
                "a spin model needs terms; give `terms`, `terms_file` or a `sequence`",
            )


MODELS: dict[str, type[Model]] = {"bcs": Bcs, "central-spin": CentralSpin, "spin": Spin}
"""The class for each value of `model.kind`."""


def read_model(table: Any, info: ValidationInfo) -> Model:
    """Validate a `model` table with the class for its kind. A Qiskit operator is a spin model."""
    if is_qiskit_operator(table):
        table = {"kind": "spin", "terms": table}
    if not isinstance(table, Mapping):
        raise ValueError(f"{shorten(table)} is not a table; write [model] with a `kind`")
    table = with_normalised_keys(table)
    kind = normalise_keyword(table.get("kind", ""))
    if kind not in MODELS:
        fault = f"{shorten(kind)} is not known" if kind else "missing"
        raise WrongKeyError("model.kind", f"{fault}; {suggestion(kind, MODELS)}")
    return MODELS[kind].model_validate({**table, "kind": kind}, context=info.context)


AnyModel = Annotated[
    Model,
    PlainValidator(read_model, json_schema_input_type=reduce(operator.or_, MODELS.values())),
    PlainSerializer(lambda model: model.to_dict()),
]
"""A field that holds a model of any kind."""
