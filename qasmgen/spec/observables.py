"""The entries of `output.observables`.

An entry is a Pauli string such as "X0 X1", one of the keywords in `MODEL_OBSERVABLES`, a named sum
of terms, or a named basis state. The first two are stored as text.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationInfo

from qasmgen.errors import shorten
from qasmgen.spec.base import (
    Index,
    Section,
    accepted_json_types,
    array_to_list,
    normalise_keyword,
    with_normalised_keys,
)
from qasmgen.spec.models import Model
from qasmgen.spec.operators.labels import is_qiskit_operator, terms_of_operator
from qasmgen.spec.terms import ObservableTerm, read_pauli, term_problems, write_pauli

MODEL_OBSERVABLES = ("energy", "gap")
"""The observables that the model defines. `physics/observables.py` builds their terms."""
ENERGY_OBSERVABLES = ("energy", "gap")
"""The observables that are energies, and so are shown in the spec's unit of energy."""

_TABLE_FORMS = "{name, terms} or {name, occupied}"


def _string_to_term(value: Any) -> Any:
    return {"pauli": value} if isinstance(value, str) else value


class Named(Section):
    """An observable that is written as a table, and has a name for tables and plots."""

    name: Annotated[str, Field(min_length=1, max_length=200, coerce_numbers_to_str=True)]


class BasisState(Named):
    """The probability that the `occupied` sites are in |1⟩, and all other sites in |0⟩."""

    occupied: Annotated[tuple[Index, ...], BeforeValidator(array_to_list)]

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Refuse a table that also has the `terms` of a sum."""
        if "terms" in table:
            raise ValueError("give either `terms` or `occupied`")
        return table


class Sum(Named):
    """The expectation value of a weighted sum of Pauli strings."""

    terms: Annotated[
        tuple[Annotated[ObservableTerm, BeforeValidator(_string_to_term)], ...], Field(min_length=1)
    ]

    @classmethod
    def prepare(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Convert a Qiskit operator under `terms` to a list of terms."""
        if is_qiskit_operator(table.get("terms")):
            return table | {"terms": terms_of_operator(table["terms"])}
        return table


def convert_qiskit_observables(entries: Sequence[Any]) -> list[Any]:
    """Replace each Qiskit operator in a list of observables by an entry as a spec writes it.

    A single Pauli string with the coefficient 1 becomes that string. Any other operator becomes a
    sum that is named after its index in the list, as in "observable 2".
    """
    converted = list(entries)
    for index, entry in enumerate(entries):
        if not is_qiskit_operator(entry):
            continue
        terms = terms_of_operator(entry)
        if len(terms) == 1 and terms[0]["coefficient"] == 1:
            converted[index] = terms[0]["pauli"]
        else:
            converted[index] = {"name": f"observable {index}", "terms": terms}
    return converted


def _read_observable(value: Any, info: ValidationInfo) -> str | Named:
    if isinstance(value, Mapping):
        table_class = BasisState if "occupied" in with_normalised_keys(value) else Sum
        return table_class.model_validate(value, context=info.context)
    if normalise_keyword(value) in MODEL_OBSERVABLES:
        return normalise_keyword(value)
    try:
        return write_pauli(read_pauli(value))
    except ValueError:
        names = ", ".join(f'"{name}"' for name in MODEL_OBSERVABLES)
        raise ValueError(
            f'{shorten(value)} is not an observable; give "X0 X1", {names}, {_TABLE_FORMS}'
        ) from None


def observable_problem(observable: str | Named, model: Model) -> str | None:
    """Return a message if the observable cannot be measured in this model, and None if it can."""
    sites = model.site_count
    if observable == "gap" and model.kind != "bcs":
        return "only `bcs` has a gap; name Pauli strings, or the energy"
    if observable == "energy" and model.kind == "spin" and not model.terms and not model.terms_file:
        return (
            "the energy is that of the model's own terms, and it has only a sequence; "
            "give {name, terms}"
        )
    used_sites: Sequence[int] = ()
    if isinstance(observable, BasisState):
        used_sites = observable.occupied
        if len(set(used_sites)) < len(used_sites):
            return "a site is listed twice; list each once"
    elif isinstance(observable, Sum):
        if problem := next(term_problems(observable.terms, "terms", sites), None):
            return f"in {shorten(observable.name)}, {problem.key}: {problem.message}"
    elif isinstance(observable, str) and observable not in MODEL_OBSERVABLES:
        used_sites = [site for site, _ in read_pauli(observable)]
    if max(used_sites, default=0) >= sites:
        name = shorten(observable_name(observable))
        return f"{name} is out of range; the sites are 0 to {sites - 1}"
    return None


def observable_name(observable: str | Named) -> str:
    """Return the name under which an observable appears in results."""
    return observable if isinstance(observable, str) else observable.name


ObservableEntry = Annotated[
    str | Named,
    PlainValidator(_read_observable),
    PlainSerializer(lambda value: value if isinstance(value, str) else value.to_dict()),
    accepted_json_types("string", {"type": "object"}),
]
"""A field that holds one observable in any of its forms."""
