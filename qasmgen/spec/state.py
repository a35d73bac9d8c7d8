"""The `state` table, which describes the initial state.

In a product state, a site may be "mixed", which means at infinite temperature. No single program
can prepare that. Results are therefore averaged over preparations, each of which puts the mixed
sites in one computational basis state.
"""

import hashlib
import math
from collections.abc import Iterator
from itertools import cycle, islice
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator

from qasmgen.errors import Problem, shorten
from qasmgen.spec.base import (
    Index,
    Section,
    accepted_json_types,
    array_to_list,
    one_of,
    read_number,
    require_ordered,
)
from qasmgen.spec.expression_parser import normalise_text

StateKind = Literal["mean-field", "occupied", "product", "ground", "none"]

_HALF_PI = math.pi / 2
NAMED_SPINS = {
    "0": (0.0, 0.0),
    "1": (math.pi, 0.0),
    "+": (_HALF_PI, 0.0),
    "-": (_HALF_PI, math.pi),
    "+i": (_HALF_PI, _HALF_PI),
    "-i": (_HALF_PI, -_HALF_PI),
}
"""The angles (θ, φ) on the Bloch sphere of each one-site state that has a name."""
MIXED = "mixed"
"""The entry of `spins` for a site in the maximally mixed state."""

_DEFAULT_SAMPLES = 32


def _read_spin(value: Any) -> str | list[float]:
    """Read the state of one site: a name, or the angles [θ, φ]."""
    value = array_to_list(value)
    if isinstance(value, list | tuple) and len(value) == 2:
        return [read_number(angle) for angle in value]
    name = normalise_text(str(value)).replace(" ", "")
    names = [*NAMED_SPINS, MIXED]
    if name not in names:
        raise ValueError(
            f"{shorten(value)} is not a spin state; "
            f"use one of {', '.join(names)} in quotes, or [theta, phi]"
        )
    return name


Spin = Annotated[
    Any, PlainValidator(_read_spin), accepted_json_types("string", "integer", {"type": "array"})
]
"""A field that holds the state of one site."""


class State(Section):
    """The initial state, which the program prepares."""

    kind: Annotated[StateKind, one_of(StateKind)] = Field(
        description=(
            "The kind of state. "
            "With `none`, nothing is prepared, and the tolerance holds for every input state."
        )
    )
    sites: Annotated[tuple[Index, ...], BeforeValidator(array_to_list)] | None = Field(
        default=None, description="For `occupied`: the sites that start in |1⟩."
    )
    spins: Annotated[tuple[Spin, ...], BeforeValidator(require_ordered)] | None = Field(
        default=None,
        description=(
            "For `product`: the state of each site, as 0, 1, +, -, +i, -i, mixed or [theta, phi]. "
            "A short list repeats. It may be at most half as long as the register, rounded up."
        ),
    )
    pairs: Index | None = Field(
        default=None,
        description=(
            "For `ground`: the number of sites in |1⟩, which are Cooper pairs in a BCS model."
        ),
    )
    samples: Annotated[Index, Field(ge=2)] | None = Field(
        default=None,
        description=(
            "The most basis states of the mixed sites to average over. "
            f"It is {_DEFAULT_SAMPLES} by default."
        ),
    )
    seed: Index | None = Field(
        default=None,
        description=(
            "The seed with which basis states of the mixed sites are drawn. It is 0 by default."
        ),
    )

    @property
    def is_mixed(self) -> bool:
        """Whether any site is mixed."""
        return MIXED in (self.spins or ())

    def spins_on(self, sites: int) -> list[Any]:
        """Return the state of each of this many sites, repeating a short list of `spins`."""
        return list(islice(cycle(self.spins or ()), sites))

    def preparation_count(self, sites: int) -> int:
        """Return the number of preparations to average over. It is 1 without mixed sites."""
        mixed_sites = self.spins_on(sites).count(MIXED)
        return min(2**mixed_sites, self.samples or _DEFAULT_SAMPLES)

    def preparations(self, sites: int) -> list[str]:
        """Return the basis states of the mixed sites to average over: all, or a random sample.

        Each is a string with one bit for each mixed site, lowest site first. The list is sorted,
        and is empty if no site is mixed.
        """
        width = self.spins_on(sites).count(MIXED)
        if not width:
            return []
        wanted = self.preparation_count(sites)
        numbers = set(range(wanted)) if wanted == 2**width else set()
        draw = 0
        while len(numbers) < wanted:
            # A hash is used because a library's random numbers may change between its releases.
            hashed = hashlib.shake_128(f"{self.seed or 0} {draw}".encode())
            numbers.add(int.from_bytes(hashed.digest(width // 8 + 1)) % 2**width)
            draw += 1
        return [f"{number:0{width}b}" for number in sorted(numbers)]

    def with_preparation(self, bits: str, sites: int) -> "State":
        """Return the pure product state in which the mixed sites have these bits, in order."""
        remaining = iter(bits)
        spins = tuple(
            next(remaining, "0") if spin == MIXED else spin for spin in self.spins_on(sites)
        )
        return State(kind="product", spins=spins)

    def problems(self, sites: int | None) -> Iterator[Problem]:
        """Yield this table's problems. If `sites` is None or 0, checks that need it are skipped."""
        if (self.kind == "occupied") != (self.sites is not None):
            yield Problem(
                "state.sites", 'kind = "occupied" and `sites` go together; give both or neither'
            )
        if (self.kind == "product") != (self.spins is not None):
            yield Problem(
                "state.spins", 'kind = "product" and `spins` go together; give both or neither'
            )
        if sites and self.spins is not None:
            yield from _spin_count_problems(len(self.spins), sites)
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


def _spin_count_problems(given: int, sites: int) -> Iterator[Problem]:
    # A list that is only a little short has probably lost an entry, and is not meant to repeat.
    longest_pattern = (sites + 1) // 2
    if given != sites and not 0 < given <= longest_pattern:
        yield Problem(
            "state.spins",
            f"there are {given} spins; give one for each of the {sites} sites, "
            f"or a pattern of up to {longest_pattern} to repeat",
        )
