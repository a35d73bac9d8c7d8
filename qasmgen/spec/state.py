"""The `state` table."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from qasmgen.errors import Problem, shorten
from qasmgen.spec.base import Index, Section, as_list, one_of, read_number, schema
from qasmgen.spec.formula import tidy

StateKind = Literal["mean-field", "occupied", "product", "ground", "none"]

_QUARTER = math.pi / 2
NAMED_SPINS = {
    "0": (0.0, 0.0),
    "1": (math.pi, 0.0),
    "+": (_QUARTER, 0.0),
    "-": (_QUARTER, math.pi),
    "+i": (_QUARTER, _QUARTER),
    "-i": (_QUARTER, -_QUARTER),
}
"""(θ, φ) on the Bloch sphere."""


def _read_spin(value: Any) -> str | list[float]:
    if isinstance(value := as_list(value), list | tuple) and len(value) == 2:
        return [read_number(angle) for angle in value]
    if (name := tidy(str(value)).replace(" ", "")) not in NAMED_SPINS:
        raise ValueError(f"{shorten(value)} is no spin; use one of {', '.join(NAMED_SPINS)} in quotes, or [theta, phi]")
    return name


Spin = Annotated[Any, PlainValidator(_read_spin), schema("string", "integer", {"type": "array"})]


class State(Section):
    kind: Annotated[StateKind, one_of(StateKind)]
    sites: Annotated[tuple[Index, ...], BeforeValidator(as_list)] | None = Field(
        default=None, description="for `occupied`: the sites that start in |1⟩"
    )
    spins: Annotated[tuple[Spin, ...], BeforeValidator(as_list)] | None = Field(
        default=None, description="for `product`: each site's 0, 1, +, -, +i, -i or [theta, phi]"
    )
    pairs: Index | None = Field(default=None, description="for `ground`: the number of pairs")

    def problems(self, sites: int | None) -> Iterator[Problem]:
        if (self.kind == "occupied") != (self.sites is not None):
            yield Problem("state.sites", 'kind = "occupied" and `sites` go together; give both or neither')
        if (self.kind == "product") != (self.spins is not None):
            yield Problem("state.spins", 'kind = "product" and `spins` go together; give both or neither')
        if sites and self.spins is not None and len(self.spins) != sites:
            yield Problem("state.spins", f"there are {len(self.spins)} spins; give one for each of the {sites} sites")
        if self.pairs is not None and self.kind != "ground":
            yield Problem("state.pairs", 'only kind = "ground" takes `pairs`; remove it')
        if self.sites and len(set(self.sites)) < len(self.sites):
            yield Problem("state.sites", "a site is listed twice; list each once")
        if sites and self.sites and max(self.sites) >= sites:
            yield Problem("state.sites", f"{max(self.sites)} is out of range; the sites are 0 to {sites - 1}")
        if sites and self.pairs and self.pairs > sites:
            yield Problem("state.pairs", f"{sites} sites cannot hold {self.pairs} pairs; ask for fewer")
