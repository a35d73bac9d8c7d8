"""The entries of `output.observables`."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from qasmgen.errors import shorten
from qasmgen.spec.base import Section, plain_word, schema
from qasmgen.spec.coefficients import Ratio
from qasmgen.spec.operators.labels import is_operator, terms_of_operator
from qasmgen.spec.terms import PauliText, read_pauli, write_pauli

OF_THE_MODEL = ("energy", "gap")
"""The observables that have a name of their own. `physics/observables.py` gives their terms."""
ENERGIES = ("energy", "gap")
"""Those that are shown in the user's unit of energy."""


class Summand(Section):
    pauli: PauliText
    coefficient: Ratio = Field(default=1.0, validate_default=True)


def _summand(value: Any) -> Any:
    return {"pauli": value} if isinstance(value, str) else value


class Sum(Section):
    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]
    terms: Annotated[tuple[Annotated[Summand, BeforeValidator(_summand)], ...], Field(min_length=1)]

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        return table | {"terms": terms_of_operator(table["terms"])} if is_operator(table.get("terms")) else table


def named_operators(entries: Sequence[Any]) -> list[Any]:
    """A `SparsePauliOp` of one plain string goes by that string, and any other by its place in the list."""

    def entry(place: int, operator: Any) -> Any:
        first, *others = terms = terms_of_operator(operator)
        is_plain = not others and first["coefficient"] == 1
        return first["pauli"] if is_plain else {"name": f"observable {place}", "terms": terms}

    return [entry(place, each) if is_operator(each) else each for place, each in enumerate(entries)]


def _read(value: Any, info: ValidationInfo) -> str | Sum:
    if isinstance(value, Mapping):
        return Sum.model_validate(value, context=info.context)
    if plain_word(value) in OF_THE_MODEL:
        return str(plain_word(value))
    try:
        return write_pauli(read_pauli(value))
    except ValueError:
        names = ", ".join(f'"{name}"' for name in OF_THE_MODEL)
        raise ValueError(f'{shorten(value)} is no observable; give "X0 X1", {names} or {{name, terms}}') from None


def unsuited(observable: str | Sum, model_kind: str, sites: int) -> str | None:
    """Why a model cannot have the observable."""
    if observable == "gap" and model_kind != "bcs":
        return "only `bcs` has a gap; name Pauli strings, or the energy"
    if observable not in OF_THE_MODEL:
        paulis = [read_pauli(observable)] if isinstance(observable, str) else [term.pauli for term in observable.terms]
        if any(pauli and pauli[-1][0] >= sites for pauli in paulis):
            return f"{shorten(name_of(observable))} is out of range; the sites are 0 to {sites - 1}"
    return None


def name_of(observable: str | Sum) -> str:
    return observable if isinstance(observable, str) else observable.name


ObservableEntry = Annotated[
    str | Sum,
    PlainValidator(_read),
    PlainSerializer(lambda value: value if isinstance(value, str) else value.to_dict()),
    schema("string", {"type": "object"}),
]
