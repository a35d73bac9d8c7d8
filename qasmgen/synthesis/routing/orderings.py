"""The order in which a sweep visits the terms. It sets the swaps, and much of the error."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import zip_longest

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, total_integrals
from qasmgen.product_formulas.factors import Factor, TermOrdering, Visit, factors_of
from qasmgen.synthesis.routing.paths import hub_path
from qasmgen.synthesis.routing.prices import Prices


def walk(
    factors: Sequence[Factor], sites: Sequence[int], priority: Callable[[int, Factor], float]
) -> TermOrdering:
    """The site on the hub meets all that it has left, and then yields to its last partner that has work left.

    That partner's block absorbs the swap. Without one, the first of `sites` with work left takes over.
    """
    left: dict[int, dict[Factor, None]] = defaultdict(dict)
    for factor in factors:
        for site in factor.sites:
            left[site][factor] = None
    ordering: list[Visit] = []
    for first in sites:
        hub: int | None = first
        while hub is not None and left[hub]:
            here = hub
            round_ = sorted(left[here], key=lambda factor: priority(here, factor))
            for factor in round_:
                for site in factor.sites:
                    del left[site][factor]
            exits = (
                (factor, site) for factor in reversed(round_) for site in factor.sites if left[site]
            )
            last, hub = next(exits, (round_[-1], None))
            ordering += [Visit(here, factor) for factor in round_ if factor != last] + [
                Visit(here, last)
            ]
    return tuple(ordering)


def routed_ordering(prices: Prices) -> TermOrdering:
    """For a model of pairs: the tour with the fewest gates that can be found for its swaps."""
    fares: dict[int, dict[int, int]] = defaultdict(dict)
    for factor, (plain, swapping) in prices.pairs.items():
        first, second = factor.sites
        fares[first][second] = fares[second][first] = swapping - plain
    path, done, ordering = hub_path(fares, prices.swap), set[int](), list[Visit]()
    for hub, following in zip_longest(path, path[1:]):
        partners = sorted(
            (site for site in fares[hub] if site not in done), key=lambda site: site == following
        )
        ordering += [Visit(hub, Factor((min(hub, site), max(hub, site)), "")) for site in partners]
        done.add(hub)
    return tuple(ordering)


def standard_orderings(hamiltonian: Hamiltonian, time: float) -> list[TermOrdering]:
    """A few tours that are often good. The first zigzags between the two ends of the spectrum of fields."""
    factors = factors_of(hamiltonian)
    fields, strengths, degrees = np.zeros((3, hamiltonian.sites))
    sizes, angles = magnitudes(hamiltonian, time), total_integrals(hamiltonian, time)
    for term, size, angle in zip(hamiltonian.terms, sizes, angles, strict=True):
        if len(term.pauli) == 1:
            fields[term.pauli[0][0]] += angle
        for site, _ in term.pauli if len(term.pauli) > 1 else ():
            strengths[site] += size
            degrees[site] += 1
    rankings = [-fields, fields, -strengths, -degrees, degrees]
    orders = dict.fromkeys(
        tuple(np.argsort(keys.round(9), kind="stable").tolist()) for keys in rankings
    )
    return list(
        dict.fromkeys(
            ordering for order in orders for ordering in _ranked_orderings(factors, order)
        )
    )


def _ranked_orderings(factors: Sequence[Factor], order: Sequence[int]) -> Iterator[TermOrdering]:
    rank = {site: position for position, site in enumerate(order)}
    # Strings go first, sorted so that neighbours share sites and letters.
    strings = {
        factor: index - len(factors) - len(order) for index, factor in enumerate(sorted(factors))
    }
    for sign in (1, -1):

        def priority(hub: int, factor: Factor, sign: int = sign) -> float:
            return (
                strings[factor]
                if factor.letters
                else sign * abs(rank[factor.sites[0]] - rank[factor.sites[1]])
            )

        yield walk(factors, order, priority)


def varied(ordering: TermOrdering, random: np.random.Generator) -> TermOrdering:
    """A similar tour: one factor moves, or two sites trade their parts in it."""
    factors = [visit.factor for visit in ordering]
    hubs = list(
        dict.fromkeys(
            [visit.hub for visit in ordering]
            + [site for factor in factors for site in factor.sites]
        )
    )
    place = {factor: float(index) for index, factor in enumerate(factors)}
    if random.random() < 0.6:
        index = int(random.integers(len(factors)))
        place[factors[index]] = index + random.normal(0, len(hubs) / 2)
    else:
        a, b = random.choice(hubs, 2, replace=False).tolist()
        trade = {a: b, b: a}
        images = {
            f: Factor(tuple(sorted(trade.get(site, site) for site in f.sites)), f.letters)
            for f in factors
        }
        place = {factor: place.get(images[factor], place[factor]) for factor in factors}
        traded = [trade.get(site, site) for site in hubs]
        hubs = traded if random.random() < 0.8 else hubs
    return walk(factors, hubs, lambda hub, factor: place[factor])
