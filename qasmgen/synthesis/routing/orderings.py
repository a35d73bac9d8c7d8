"""Term orderings: the order in which a sweep applies the factors, and each factor's hub site.

A factor is all the terms on one pair of sites, or one longer Pauli string. The ordering decides how
many swaps a sweep needs, and much of its Trotter error.

All orderings here have the same shape. The site on the hub applies all its remaining factors, and
then hands the hub to a site of the last one. The swap fuses with that factor's block, which makes
it cost at most one CX in place of three. The orderings differ in which sites take the hub first,
and in how each site sorts its factors.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import zip_longest

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import mean_magnitudes, total_integrals
from qasmgen.product_formulas.factors import Factor, TermOrdering, Visit, factors_of
from qasmgen.synthesis.routing.gate_counter import GateCounter
from qasmgen.synthesis.routing.hub_path import find_hub_path


def greedy_ordering(
    factors: Sequence[Factor], sites: Sequence[int], priority: Callable[[int, Factor], float]
) -> TermOrdering:
    """Order the factors by letting each site on the hub apply all that it has left.

    The next hub is a site with factors left, from the latest factor that has such a site. That
    factor is moved to the end, so that its block absorbs the swap.

    Args:
        sites: The order in which sites take the hub when no partner has factors left.
        priority: Takes the hub site and a factor. Each hub applies its factors by rising priority.
    """
    remaining: dict[int, dict[Factor, None]] = defaultdict(dict)  # an ordered set for each site
    for factor in factors:
        for site in factor.sites:
            remaining[site][factor] = None
    ordering: list[Visit] = []
    for first in sites:
        hub: int | None = first
        while hub is not None and remaining[hub]:
            own_factors = sorted(remaining[hub], key=partial(priority, hub))
            for factor in own_factors:
                for site in factor.sites:
                    del remaining[site][factor]
            handovers = (
                (factor, site)
                for factor in reversed(own_factors)
                for site in factor.sites
                if remaining[site]
            )
            last, next_hub = next(handovers, (own_factors[-1], None))
            ordering += [Visit(hub, factor) for factor in own_factors if factor != last]
            ordering.append(Visit(hub, last))
            hub = next_hub
    return tuple(ordering)


def swap_optimised_ordering(counter: GateCounter) -> TermOrdering:
    """Return an ordering with few gates for swaps, for a model whose factors are all pairs."""
    handover_costs: dict[int, dict[int, int]] = defaultdict(dict)
    for factor, (alone, with_swap) in counter.pair_costs.items():
        first, second = factor.sites
        handover_costs[first][second] = handover_costs[second][first] = with_swap - alone
    path = find_hub_path(handover_costs, counter.swap_cost)
    former_hubs: set[int] = set()
    ordering: list[Visit] = []
    for hub, next_hub in zip_longest(path, path[1:]):
        partners = [site for site in handover_costs[hub] if site not in former_hubs]
        partners.sort(key=lambda site: site == next_hub)  # the next hub comes last
        ordering += [Visit(hub, Factor((min(hub, site), max(hub, site)), "")) for site in partners]
        former_hubs.add(hub)
    return tuple(ordering)


def standard_orderings(hamiltonian: Hamiltonian, time: float) -> list[TermOrdering]:
    """Return up to ten distinct orderings that are often good.

    The sites are ranked by their local field, the strength of their couplings, or their number of
    terms, and each ranking gives two orderings. In the first of all, the hub zigzags between the
    sites with the highest and the lowest fields.
    """
    fields, strengths, degrees = np.zeros((3, hamiltonian.sites))
    sizes, angles = mean_magnitudes(hamiltonian, time), total_integrals(hamiltonian, time)
    for term, size, angle in zip(hamiltonian.terms, sizes, angles, strict=True):
        if len(term.pauli) == 1:
            fields[term.pauli[0][0]] += angle
        else:
            for site, _ in term.pauli:
                strengths[site] += size
                degrees[site] += 1
    rankings = dict.fromkeys(
        tuple(np.argsort(keys.round(9), kind="stable").tolist())
        for keys in (-fields, fields, -strengths, -degrees, degrees)
    )
    factors = factors_of(hamiltonian)
    orderings: list[TermOrdering] = []
    for ranking in rankings:
        orderings += _orderings_for_ranking(factors, ranking)
    return list(dict.fromkeys(orderings))


def _orderings_for_ranking(
    factors: Sequence[Factor], ranking: Sequence[int]
) -> Iterator[TermOrdering]:
    """Yield two orderings: each hub meets its partners by rising, or falling, distance in rank."""
    rank = {site: position for position, site in enumerate(ranking)}
    # Longer Pauli strings go before all pairs, sorted so that neighbours share sites and letters.
    string_priority = {
        factor: index - len(factors) - len(ranking) for index, factor in enumerate(sorted(factors))
    }

    def priority(direction: int, hub: int, factor: Factor) -> float:
        if factor.letters:
            return string_priority[factor]
        first, second = factor.sites
        return direction * abs(rank[first] - rank[second])

    for direction in (1, -1):
        yield greedy_ordering(factors, ranking, partial(priority, direction))


def perturb_ordering(ordering: TermOrdering, random: np.random.Generator) -> TermOrdering:
    """Return a similar ordering, in which one factor has moved or two sites have traded roles."""
    factors = [visit.factor for visit in ordering]
    hub_sites = [visit.hub for visit in ordering]
    all_sites = [site for factor in factors for site in factor.sites]
    sites = list(dict.fromkeys(hub_sites + all_sites))
    position = {factor: float(index) for index, factor in enumerate(factors)}
    if random.random() < 0.6:
        index = int(random.integers(len(factors)))
        position[factors[index]] = index + random.normal(0, len(sites) / 2)
    else:
        first, second = random.choice(sites, 2, replace=False).tolist()
        trade = {first: second, second: first}
        traded_position = {}
        for factor in factors:
            traded_sites = tuple(sorted(trade.get(site, site) for site in factor.sites))
            counterpart = Factor(traded_sites, factor.letters)
            traded_position[factor] = position.get(counterpart, position[factor])
        position = traded_position
        if random.random() < 0.8:
            sites = [trade.get(site, site) for site in sites]
    return greedy_ordering(factors, sites, lambda hub, factor: position[factor])
