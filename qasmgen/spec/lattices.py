"""A term's `on`: the sites over which it is repeated."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from qasmgen.errors import shorten, suggestion
from qasmgen.spec.base import as_list, plain_keys, plain_word, read_integer, schema

Support = tuple[int, ...]
"""The site of each of a term's letters."""

_NAMES = ("chain", "ring", "star", "all")


@dataclass(frozen=True)
class Lattice:
    kind: str
    """One of the names, "grid" or "list"."""
    shape: tuple[int, ...] = ()
    listed: tuple[Support, ...] = ()

    @property
    def has_only_neighbours(self) -> bool:
        return self.kind in ("chain", "ring", "grid")

    def supports(self, letters: int, sites: int) -> Iterator[Support]:
        """For a term of this many letters, in the order of its coefficients."""
        match self.kind:
            case "chain" | "ring":
                firsts = range(self.count(letters, sites))
                return (tuple((first + k) % sites for k in range(letters)) for first in firsts)
            case "star":
                return ((0, site) for site in range(1, sites))
            case "grid" if letters == 2:
                return self._grid_bonds()
            case "list":
                return iter(self.listed)
        return combinations(range(sites), letters)

    def count(self, letters: int, sites: int) -> int:
        match self.kind:
            case "ring" if sites >= max(letters, 3):  # two sites have one bond
                return sites
            case "chain" | "ring" | "star":
                return max(0, sites - letters + 1)
            case "grid" if letters == 2:
                return sum(sites // side * (side - 1) for side in self.shape)
            case "list":
                return len(self.listed)
        return math.comb(sites, letters)

    def distance(self, pair: Support) -> int:
        return 1 if self.has_only_neighbours else abs(pair[0] - pair[1])

    def misfit(self, letters: int, sites: int) -> str | None:
        """Why it cannot take such a term on this many sites."""
        if self.kind == "star" and letters != 2:
            return "`star` makes pairs; give two letters, or use `all` for each site"
        if self.kind == "grid" and letters > 2:
            return "a grid makes sites and pairs; give one letter or two, or list the sites"
        if self.kind == "grid" and (size := math.prod(self.shape)) != sites:
            return f"the grid has {size:,} sites, and the model {sites:,}; make them agree"
        for support in self.listed:
            if len(support) != letters:
                return f"{shorten(list(support))} does not suit {letters} letter(s); give a site for each letter"
            if max(support) >= sites:
                return f"{max(support)} is out of range; the sites are 0 to {sites - 1}"
        return (
            None
            if self.count(letters, sites)
            else f"{letters} letters do not fit on {sites} site(s); add sites"
        )

    def _grid_bonds(self) -> Iterator[Support]:
        """Sites are numbered row by row. Each has its bond to the right, and then the one below."""
        axes = [(math.prod(self.shape[axis + 1 :]), side) for axis, side in enumerate(self.shape)][
            ::-1
        ]
        for site in range(math.prod(self.shape)):
            yield from (
                (site, site + stride) for stride, side in axes if site // stride % side < side - 1
            )


def _read(value: Any) -> Lattice:
    if isinstance(value, Lattice):
        return value
    if isinstance(value, str) and plain_word(value) in _NAMES:
        return Lattice(plain_word(value))
    if isinstance(value, Mapping) and list(table := plain_keys(value)) == ["grid"]:
        if (
            not _is_list(table["grid"])
            or min(shape := tuple(map(read_integer, table["grid"])), default=0) < 1
        ):
            raise ValueError(
                f"{shorten(table['grid'])} is no grid; give its rows and columns, as in [3, 4]"
            )
        return Lattice("grid", shape=shape)
    if _is_list(value) and len(value):
        return Lattice("list", listed=tuple(map(_read_support, value)))
    hint = (
        suggestion(plain_word(value), _NAMES)
        if isinstance(value, str)
        else f"use one of {', '.join(_NAMES)}"
    )
    raise ValueError(
        f"{shorten(value)} is no lattice; give {{ grid = [3, 4] }}, a list of sites or of pairs, or {hint}"
    )


def _read_support(value: Any) -> Support:
    support = tuple(map(read_integer, value if _is_list(value) else [value]))
    if min(support, default=-1) < 0 or len(set(support)) < len(support):
        raise ValueError(f"{shorten(value)} will not do; give different sites, counted from 0")
    return support


def _is_list(value: Any) -> bool:
    return isinstance(as_list(value), list | tuple | range)


def _written(lattice: Lattice) -> Any:
    if lattice.kind == "list":
        return [list(support) if len(support) > 1 else support[0] for support in lattice.listed]
    return {"grid": list(lattice.shape)} if lattice.kind == "grid" else lattice.kind


On = Annotated[
    Lattice,
    PlainValidator(_read),
    PlainSerializer(_written),
    schema("string", {"type": ["array", "object"]}),
]
