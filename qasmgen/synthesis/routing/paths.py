"""Which sites of a sparse graph take the hub, and in which order. It is a routing problem.

Every pair needs one of its sites on the hub, so those sites are a vertex cover. From one to the next the hub passes
through their own block for next to nothing, or else by a whole swap.
"""

from collections.abc import Mapping
from itertools import pairwise
from random import Random

Fares = Mapping[int, Mapping[int, int]]
"""For each site and each of its partners, the gates that it adds if their block also swaps them."""

_TRIALS = (
    60  # for each site; ten times as many save under 1% of the gates on lattices and random graphs
)


def hub_path(fares: Fares, swap: int) -> list[int]:
    """A greedy path, improved by dropping sites, and by reversals that join two partners (Pósa's rotations)."""
    path = min(
        (_greedy(fares, sign) for sign in (1, -1)), key=lambda each: _total(each, fares, swap)
    )
    places, random = {site: place for place, site in enumerate(path)}, Random(0)

    def fare(first: int, second: int) -> int:
        """Between two places. There is none beyond the ends."""
        return (
            fares[path[first]].get(path[second], swap) if first >= 0 and second < len(path) else 0
        )

    def put(start: int, end: int, sites: list[int]) -> None:
        path[start:end] = sites
        last = end if len(sites) == end - start else len(path)
        places.update(zip(path[start:last], range(start, last), strict=True))

    for _ in range(_TRIALS * len(fares)):
        here = int(random.random() * len(path))
        partners = list(fares[path[here]])
        there = places.get(partners[int(random.random() * len(partners))])
        if all(partner in places for partner in partners) and (
            fare(here - 1, here + 1) < fare(here - 1, here) + fare(here, here + 1)
        ):
            del places[path[here]]
            put(here, here + 1, [])
        elif there is not None:
            shift = int(random.random() < 0.5)
            low, high = min(here, there) + shift, max(here, there) + shift
            if fare(low - 1, high - 1) + fare(low, high) <= fare(low - 1, low) + fare(
                high - 1, high
            ):
                put(low, high, path[low:high][::-1])
    return path


def _greedy(fares: Fares, sign: int) -> list[int]:
    """On to the partner with the fewest pairs left, which strands the least (Warnsdorff's rule); or with the most."""
    left, path = {site: dict.fromkeys(partners) for site, partners in fares.items()}, list[int]()
    choices = list(left)
    while choices := [site for site in choices if left[site]] or [
        site for site in left if left[site]
    ]:
        path.append(here := min(choices, key=lambda site: sign * len(left[site])))
        choices, left[here] = list(left[here]), {}
        for partner in choices:
            del left[partner][here]
    return path


def _total(path: list[int], fares: Fares, swap: int) -> int:
    return sum(fares[here].get(there, swap) for here, there in pairwise(path))
