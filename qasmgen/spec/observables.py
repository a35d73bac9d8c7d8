"""The entries of `output.observables`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from qasmgen.errors import shorten
from qasmgen.spec.base import Index, Section, as_list, plain_keys, plain_word, schema
from qasmgen.spec.models import Model
from qasmgen.spec.operators.labels import is_operator, terms_of_operator
from qasmgen.spec.terms import ObservableTerm, read_pauli, write_pauli

OF_THE_MODEL = ("energy", "gap")
"""The observables that have a name of their own. `physics/observables.py` gives their terms."""
ENERGIES = ("energy", "gap")
"""Those that are shown in the user's unit of energy."""

_TABLES = "{name, terms} or {name, occupied}"


def _summand(value: Any) -> Any:
    return {"pauli": value} if isinstance(value, str) else value


class Named(Section):
    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]


class BasisState(Named):
    """The probability that these sites are in |1⟩, and all others in |0⟩."""

    occupied: Annotated[tuple[Index, ...], BeforeValidator(as_list)]

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        if "terms" in table:
            raise ValueError("give either `terms` or `occupied`")
        return table


class Sum(Named):
    terms: Annotated[
        tuple[Annotated[ObservableTerm, BeforeValidator(_summand)], ...], Field(min_length=1)
    ]

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return (
            table | {"terms": terms_of_operator(table["terms"])}
            if is_operator(table.get("terms"))
            else table
        )


def named_operators(entries: Sequence[Any]) -> list[Any]:
    """A `SparsePauliOp` of one plain string goes by that string, and any other by its place in the list."""

    def entry(place: int, operator: Any) -> Any:
        first, *others = terms = terms_of_operator(operator)
        is_plain = not others and first["coefficient"] == 1
        return first["pauli"] if is_plain else {"name": f"observable {place}", "terms": terms}

    return [entry(place, each) if is_operator(each) else each for place, each in enumerate(entries)]


def _read(value: Any, info: ValidationInfo) -> str | Named:
    if isinstance(value, Mapping):
        return (BasisState if "occupied" in plain_keys(value) else Sum).model_validate(
            value, context=info.context
        )
    if plain_word(value) in OF_THE_MODEL:
        return plain_word(value)
    try:
        return write_pauli(read_pauli(value))
    except ValueError:
        names = ", ".join(f'"{name}"' for name in OF_THE_MODEL)
        raise ValueError(
            f'{shorten(value)} is no observable; give "X0 X1", {names}, {_TABLES}'
        ) from None


def unsuited(observable: str | Named, model: Model) -> str | None:
    """Why a model cannot have the observable."""
    sites = model.site_count
    if observable == "gap" and model.kind != "bcs":
        return "only `bcs` has a gap; name Pauli strings, or the energy"
    if observable == "energy" and model.kind == "spin" and not model.terms and not model.terms_file:
        return "the energy is that of the model's own terms, and it has only a sequence; give {name, terms}"
    named: Sequence[int] = ()
    if isinstance(observable, BasisState):
        if len(set(named := observable.occupied)) < len(named):
            return "a site is listed twice; list each once"
    elif isinstance(observable, Sum):
        for index, term in enumerate(observable.terms):
            for key, message in term.problems(sites):
                return f"in {shorten(observable.name)}, terms[{index}].{key}: {message}"
    elif isinstance(observable, str) and observable not in OF_THE_MODEL:
        named = [site for site, _ in read_pauli(observable)]
    if max(named, default=0) >= sites:
        return f"{shorten(name_of(observable))} is out of range; the sites are 0 to {sites - 1}"
    return None


def name_of(observable: str | Named) -> str:
    return observable if isinstance(observable, str) else observable.name


ObservableEntry = Annotated[
    str | Named,
    PlainValidator(_read),
    PlainSerializer(lambda value: value if isinstance(value, str) else value.to_dict()),
    schema("string", {"type": "object"}),
]
