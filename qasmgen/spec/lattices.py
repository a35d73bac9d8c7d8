"""Lattices: the values of a term's key `on`, which repeats the term over many sites.

For example, { pauli = "ZZ", on = "chain" } stands for Z0 Z1, Z1 Z2 and so on. The sites of one such
copy are its support.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from qasmgen.errors import shorten, suggestion
from qasmgen.spec.base import (
    accepted_json_types,
    array_to_list,
    normalise_keyword,
    read_integer,
    with_normalised_keys,
)

Support = tuple[int, ...]
"""The site of each of a term's Pauli letters, in the order of the letters."""

_NAMED_LATTICES = ("chain", "ring", "star", "all")


@dataclass(frozen=True)
class Lattice:
    """A rule that lists the supports of a term.

    The methods take `letters`, the number of Pauli letters in the term, and `sites`, the number of
    sites in the model.

    Attributes:
        kind: One of "chain", "ring", "star", "all", "grid" and "list".
        shape: The length of each side of a grid, such as (rows, columns).
        listed: The supports, if the spec lists them one by one.
    """

    kind: str
    shape: tuple[int, ...] = ()
    listed: tuple[Support, ...] = ()

    @property
    def has_only_neighbours(self) -> bool:
        """Whether every pair on this lattice joins nearest neighbours."""
        return self.kind in ("chain", "ring", "grid")

    def supports(self, letters: int, sites: int) -> Iterator[Support]:
        """Return the supports of a term, in the order in which a list of coefficients applies."""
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
        return combinations(range(sites), letters)  # "all", or single sites of a grid

    def count(self, letters: int, sites: int) -> int:
        """Return the number of supports, without listing them."""
        match self.kind:
            case "ring" if sites >= max(letters, 3):  # A ring of two sites has only one bond.
                return sites
            case "chain" | "ring" | "star":
                return max(0, sites - letters + 1)
            case "grid" if letters == 2:
                return sum(sites // side * (side - 1) for side in self.shape)
            case "list":
                return len(self.listed)
        return math.comb(sites, letters)

    def distance(self, pair: Support) -> int:
        """Return the distance of a pair: 1 on a chain, a ring or a grid, and |j − k| otherwise."""
        return 1 if self.has_only_neighbours else abs(pair[0] - pair[1])

    def why_unusable(self, letters: int, sites: int) -> str | None:
        """Return a message if this lattice cannot hold such a term, and None if it can."""
        if self.kind == "star" and letters != 2:
            return "`star` makes pairs; give two letters, or use `all` for each site"
        if self.kind == "grid":
            if letters > 2:
                return "a grid makes sites and pairs; give one letter or two, or list the sites"
            size = math.prod(self.shape)
            if size != sites:
                return f"the grid has {size:,} sites, and the model {sites:,}; make them agree"
        for support in self.listed:
            if len(support) != letters:
                return (
                    f"{shorten(list(support))} does not match {letters} letter(s); "
                    "give a site for each letter"
                )
            if max(support) >= sites:
                return f"{max(support)} is out of range; the sites are 0 to {sites - 1}"
        if not self.count(letters, sites):
            return f"{letters} letters do not fit on {sites} site(s); add sites"
        return None

    def _grid_bonds(self) -> Iterator[Support]:
        """Yield each site's bond to the right and then its bond downwards, row by row."""
        strides = [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]
        last_axis_first = list(zip(strides, self.shape, strict=True))[::-1]
        for site in range(math.prod(self.shape)):
            for stride, side in last_axis_first:
                coordinate = site // stride % side
                if coordinate < side - 1:
                    yield site, site + stride


def _read_lattice(value: Any) -> Lattice:
    if isinstance(value, Lattice):
        return value
    if normalise_keyword(value) in _NAMED_LATTICES:
        return Lattice(normalise_keyword(value))
    if isinstance(value, Mapping):
        table = with_normalised_keys(value)
        if list(table) == ["grid"]:
            return _read_grid(table["grid"])
    if _is_list(value) and len(value):
        return Lattice("list", listed=tuple(map(_read_support, value)))
    if isinstance(value, str):
        hint = suggestion(normalise_keyword(value), _NAMED_LATTICES)
    else:
        hint = f"use one of {', '.join(_NAMED_LATTICES)}"
    raise ValueError(
        f"{shorten(value)} is not a lattice; "
        f"give {{ grid = [3, 4] }}, a list of sites or of pairs, or {hint}"
    )


def _read_grid(sides: Any) -> Lattice:
    shape = tuple(map(read_integer, sides)) if _is_list(sides) else ()
    if not shape or min(shape) < 1:
        raise ValueError(f"{shorten(sides)} is not a grid; give its rows and columns, as in [3, 4]")
    return Lattice("grid", shape=shape)


def _read_support(value: Any) -> Support:
    """Read one entry of a listed lattice: a site, or a list of sites."""
    support = tuple(map(read_integer, value if _is_list(value) else [value]))
    if not support or min(support) < 0 or len(set(support)) < len(support):
        raise ValueError(f"{shorten(value)} is not valid; give different sites, counted from 0")
    return support


def _is_list(value: Any) -> bool:
    return isinstance(array_to_list(value), list | tuple | range)


def _write_lattice(lattice: Lattice) -> Any:
    if lattice.kind == "list":
        return [list(support) if len(support) > 1 else support[0] for support in lattice.listed]
    if lattice.kind == "grid":
        return {"grid": list(lattice.shape)}
    return lattice.kind


LatticeField = Annotated[
    Lattice,
    PlainValidator(_read_lattice),
    PlainSerializer(_write_lattice),
    accepted_json_types("string", {"type": ["array", "object"]}),
]
"""A field that holds a `Lattice`."""
