"""Ising couplings on any graph, as a network in which one hub hands its leaves on to the next.

A CX from the hub a makes a leaf hold s_a ⊕ s_j, and another undoes that. Midway through the swap of a for b the hub
holds s_a ⊕ s_b, and there one CX turns such a leaf into s_b ⊕ s_j. So each partner that they share saves a gate.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from qasmgen.pauli import Pauli
from qasmgen.synthesis.routing.cliffords import GATES, LETTERS

Leg = tuple[int, set[int]]
"""A site on the hub, and the partners that it meets there."""

_GREEDS = (
    -0.01,
    0.01,
    0.4,
    1.0,
)  # what a site's remaining pairs count beside the gates that it saves


def relay_gates(
    paulis: Sequence[Pauli], hubs: Sequence[int]
) -> tuple[int, list[tuple[int, int]]] | None:
    """The best of `hubs` to start on, and the leaves and gates. None unless each site has its pairs along one axis."""
    axes, partners = (
        dict(letter for pauli in paulis for letter in pauli),
        defaultdict[int, set[int]](set),
    )
    for pauli in paulis:
        if len(pauli) != 2 or any(axes[site] != letter for site, letter in pauli):
            return None
        (first, _), (second, _) = pauli
        partners[first].add(second)
        partners[second].add(first)
    networks = (
        (hub, list(_gates(_legs(partners, hub, greed), axes)))
        for hub, greed in product(hubs, _GREEDS)
    )
    return min(networks, key=lambda network: len(network[1]))


def _legs(partners: Mapping[int, set[int]], hub: int, greed: float) -> list[Leg]:
    left, legs = {site: set(own) for site, own in partners.items()}, list[Leg]()
    while True:
        legs.append((hub, met := left.pop(hub, set())))
        for site in met:
            left[site].remove(hub)
            if not left[site]:
                del left[site]
        if not left:
            return legs
        saved = Counter(other for site in met for other in left.get(site, ()))
        saved.update(2 * [site for site in met if site in left])
        hub = max(sorted(saved or left), key=lambda site: saved[site] + greed * len(left[site]))


def _gates(legs: Sequence[Leg], axes: Mapping[int, str]) -> Iterator[tuple[int, int]]:
    """A qubit goes by the site that it held at first, and keeps that site's axis as its Z."""
    centre, qubits, held = legs[0][0], {site: site for site in axes}, set[int]()

    def cx(leaf: int, *, outward: bool = True) -> tuple[int, int]:
        on_hub, on_leaf = (LETTERS.index(axes.get(qubit, "Z")) for qubit in (centre, leaf))
        return leaf, GATES.index(
            (on_hub, on_leaf % 3 + 1) if outward else (on_hub % 3 + 1, on_leaf)
        )

    hubs = [hub for hub, _ in legs]
    rounds = [met - {*hubs[index + 1 : index + 2]} for index, (_, met) in enumerate(legs)]
    for index, met in enumerate(rounds):
        yield from (cx(qubits[site]) for site in sorted(met - held))
        held = met & rounds[index + 1] if index + 1 < len(rounds) else set()
        yield from (cx(qubits[site]) for site in sorted(met - held))
        for following in hubs[index + 1 : index + 2]:
            qubits[hubs[index]] = leaf = qubits[following]
            yield cx(leaf, outward=False)
            yield from (cx(qubits[site]) for site in sorted(held))
            yield from (cx(leaf), cx(leaf, outward=False))
