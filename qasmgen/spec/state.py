"""The `state` table."""

import hashlib
import math
from collections.abc import Iterator
from itertools import count, cycle, islice
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from qasmgen.errors import Problem, shorten
from qasmgen.spec.base import Index, Section, as_list, in_order, one_of, read_number, schema
from qasmgen.spec.expression_parser import tidy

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
MIXED = "mixed"
"""A site at infinite temperature."""

_SAMPLES = 32


def _read_spin(value: Any) -> str | list[float]:
    if isinstance(value := as_list(value), list | tuple) and len(value) == 2:
        return [read_number(angle) for angle in value]
    if (name := tidy(str(value)).replace(" ", "")) not in (names := [*NAMED_SPINS, MIXED]):
        raise ValueError(
            f"{shorten(value)} is no spin; use one of {', '.join(names)} in quotes, or [theta, phi]"
        )
    return name


Spin = Annotated[Any, PlainValidator(_read_spin), schema("string", "integer", {"type": "array"})]


class State(Section):
    kind: Annotated[StateKind, one_of(StateKind)]
    sites: Annotated[tuple[Index, ...], BeforeValidator(as_list)] | None = Field(
        default=None, description="for `occupied`: the sites that start in |1⟩"
    )
    spins: Annotated[tuple[Spin, ...], BeforeValidator(in_order)] | None = Field(
        default=None,
        description="for `product`: each site's 0, 1, +, -, +i, -i, mixed or [theta, phi]; a short list repeats",
    )
    pairs: Index | None = Field(default=None, description="for `ground`: the number of pairs")
    samples: Annotated[Index, Field(ge=2)] | None = Field(
        default=None,
        description=f"for mixed sites: the most basis states to average over; {_SAMPLES} by default",
    )
    seed: Index | None = Field(
        default=None, description="for mixed sites: from which those are drawn; 0 by default"
    )

    @property
    def is_mixed(self) -> bool:
        return MIXED in (self.spins or ())

    def spins_on(self, sites: int) -> list[Any]:
        return list(islice(cycle(self.spins or ()), sites))

    def preparation_count(self, sites: int) -> int:
        return min(1 << self.spins_on(sites).count(MIXED), self.samples or _SAMPLES)

    def preparations(self, sites: int) -> list[str]:
        """The basis states of the mixed sites to average over, as bits from the lowest site up: all, or a sample.

        They are drawn by a hash, since the stream of a random generator may change between its releases.
        """
        width, wanted = self.spins_on(sites).count(MIXED), self.preparation_count(sites)
        numbers, draws = set(range(wanted) if wanted == 2**width else ()), count()
        while len(numbers) < wanted:
            digest = hashlib.shake_128(f"{self.seed or 0} {next(draws)}".encode()).digest(
                width // 8 + 1
            )
            numbers.add(int.from_bytes(digest) % 2**width)
        return [f"{number:0{width}b}" for number in sorted(numbers)] if width else []

    def prepared(self, bits: str, sites: int) -> "State":
        """With the mixed sites in one of their basis states."""
        remaining = iter(bits)
        spins = tuple(
            next(remaining, "0") if spin == MIXED else spin for spin in self.spins_on(sites)
        )
        return State(kind="product", spins=spins)

    def problems(self, sites: int | None) -> Iterator[Problem]:
        if (self.kind == "occupied") != (self.sites is not None):
            yield Problem(
                "state.sites", 'kind = "occupied" and `sites` go together; give both or neither'
            )
        if (self.kind == "product") != (self.spins is not None):
            yield Problem(
                "state.spins", 'kind = "product" and `spins` go together; give both or neither'
            )
        # A list that is only a little short has more likely lost an entry than been meant to repeat.
        if (
            sites
            and self.spins is not None
            and (given := len(self.spins)) != sites
            and not 0 < 2 * given <= sites + 1
        ):
            remedy = f"give one for each of the {sites} sites, or a pattern of up to {(sites + 1) // 2} to repeat"
            yield Problem("state.spins", f"there are {given} spins; {remedy}")
        for key in ("samples", "seed"):
            if getattr(self, key) is not None and not self.is_mixed:
                yield Problem(f"state.{key}", f'only "mixed" spins take `{key}`; remove it')
        if self.pairs is not None and self.kind != "ground":
            yield Problem("state.pairs", 'only kind = "ground" takes `pairs`; remove it')
        if self.sites and len(set(self.sites)) < len(self.sites):
            yield Problem("state.sites", "a site is listed twice; list each once")
        if sites and self.sites and max(self.sites) >= sites:
            yield Problem(
                "state.sites", f"{max(self.sites)} is out of range; the sites are 0 to {sites - 1}"
            )
        if sites and self.pairs and self.pairs > sites:
            yield Problem(
                "state.pairs", f"{sites} sites cannot hold {self.pairs} pairs; ask for fewer"
            )
