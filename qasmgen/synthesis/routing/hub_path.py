"""Choosing which sites of a sparse coupling graph take the hub, and in which order.

Every coupled pair needs one of its two sites on the hub, so the sites that take the hub form a
vertex cover of the graph. Handing the hub to a coupled partner is cheap, because the swap fuses
with the pair's own block. Handing it to any other site takes a whole swap. This is a variant of
the travelling salesman problem, and it is solved approximately: a greedy path is improved by a
random local search with a fixed seed.
"""

from collections.abc import Mapping
from itertools import pairwise
from random import Random

HandoverCosts = Mapping[int, Mapping[int, int]]
"""For each site and each of its partners, the gates that a swap adds to the block of that pair."""

# Ten times as many trials save under 1% of the gates, on lattices and on random graphs.
_TRIALS_PER_SITE = 60


def find_hub_path(costs: HandoverCosts, swap_cost: int) -> list[int]:
    """Return the sites that take the hub, in an order that needs few gates for swaps.

    The local search has two moves. It drops a site whose partners are all on the path, and it
    reverses a part of the path so that two partners become neighbours (Pósa's rotation).

    Args:
        swap_cost: The gates of a swap that fuses with no block.
    """
    greedy_paths = [_greedy_path(costs, prefer_busy=busy) for busy in (False, True)]
    path = min(greedy_paths, key=lambda greedy: _path_cost(greedy, costs, swap_cost))
    index_of = {site: index for index, site in enumerate(path)}
    random = Random(0)

    def cost(first: int, second: int) -> int:
        """Return the cost of a handover between two indices of the path, or 0 beyond its ends."""
        if first < 0 or second >= len(path):
            return 0
        return costs[path[first]].get(path[second], swap_cost)

    def splice(start: int, end: int, sites: list[int]) -> None:
        """Replace `path[start:end]` by `sites`, and update the indices of the sites that moved."""
        path[start:end] = sites
        moved_end = end if len(sites) == end - start else len(path)
        index_of.update(zip(path[start:moved_end], range(start, moved_end), strict=True))

    for _ in range(_TRIALS_PER_SITE * len(costs)):
        here = int(random.random() * len(path))
        partners = list(costs[path[here]])
        there = index_of.get(partners[int(random.random() * len(partners))])
        is_redundant = all(partner in index_of for partner in partners)
        if is_redundant and cost(here - 1, here + 1) < cost(here - 1, here) + cost(here, here + 1):
            del index_of[path[here]]
            splice(here, here + 1, [])
        elif there is not None:
            shift = 1 if random.random() < 0.5 else 0
            low, high = min(here, there) + shift, max(here, there) + shift
            old_cost = cost(low - 1, low) + cost(high - 1, high)
            new_cost = cost(low - 1, high - 1) + cost(low, high)
            if new_cost <= old_cost:
                splice(low, high, path[low:high][::-1])
    return path


def _greedy_path(costs: HandoverCosts, *, prefer_busy: bool) -> list[int]:
    """Build a path by always moving on to the partner with the fewest couplings left.

    That is Warnsdorff's rule, which strands the fewest sites. With `prefer_busy`, the path moves
    to the partner with the most couplings left instead.
    """
    remaining = {site: dict.fromkeys(partners) for site, partners in costs.items()}
    choose = max if prefer_busy else min
    path: list[int] = []
    partners: list[int] = []
    while True:
        choices = [site for site in partners if remaining[site]]
        if not choices:
            choices = [site for site in remaining if remaining[site]]
        if not choices:
            return path
        hub = choose(choices, key=lambda site: len(remaining[site]))
        path.append(hub)
        partners = list(remaining[hub])
        remaining[hub] = {}
        for partner in partners:
            del remaining[partner][hub]


def _path_cost(path: list[int], costs: HandoverCosts, swap_cost: int) -> int:
    return sum(costs[here].get(there, swap_cost) for here, there in pairwise(path))
