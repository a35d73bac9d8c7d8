"""Constructing a Pauli network for Ising couplings on any graph, without a search.

A Pauli network is a Clifford circuit in which each term, at some point, acts on a single qubit (see
`network.py`). This module yields only the Clifford gates. `network_search.py` then finds the points
at which the rotations go.

Write s_j for the bit of site j along its Ising axis, which is the one Pauli letter that the site
has in all its couplings. A site's *partners* are the sites that it is coupled to. With site a on
the hub, a CX makes a leaf hold the parity s_a ⊕ s_j. A Z rotation of that leaf is then the coupling
of a and j, and a second CX restores the leaf. So a coupling normally takes two gates.

Midway through the swap that replaces a by b on the hub, the hub holds s_a ⊕ s_b. At that point one
CX turns a leaf's s_a ⊕ s_j straight into s_b ⊕ s_j. So each partner that two consecutive hubs share
saves a gate, and the order of the hubs is chosen greedily to share many.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from qasmgen.pauli import LETTER_CODES, Pauli
from qasmgen.synthesis.routing.cliffords import GATE_LETTERS, LeafGate

_HubVisit = tuple[int, set[int]]
"""A site on the hub, and the partners that it is coupled to while it is there."""

# In choosing the next hub, each coupling that a site has left counts as this many saved gates. All
# four weights are tried.
_DEGREE_WEIGHTS = (-0.01, 0.01, 0.4, 1.0)


def ising_network_gates(
    paulis: Sequence[Pauli], hubs: Sequence[int]
) -> tuple[int, list[LeafGate]] | None:
    """Return the best of `hubs` to start on the hub, and the gates of the network.

    The best one is the site that leads to the fewest gates. The result is None unless every string
    acts on two sites, and every site has just one letter in them.
    """
    axes = {site: letter for pauli in paulis for site, letter in pauli}
    partners: dict[int, set[int]] = defaultdict(set)
    for pauli in paulis:
        if len(pauli) != 2 or any(axes[site] != letter for site, letter in pauli):
            return None
        (first, _), (second, _) = pauli
        partners[first].add(second)
        partners[second].add(first)
    networks = (
        (hub, list(_gates_for_visits(_plan_visits(partners, hub, weight), axes)))
        for hub, weight in product(hubs, _DEGREE_WEIGHTS)
    )
    return min(networks, key=lambda network: len(network[1]))


def _plan_visits(
    partners: Mapping[int, set[int]], hub: int, degree_weight: float
) -> list[_HubVisit]:
    """Choose one hub after another, starting with `hub`, until every coupling has been applied."""
    remaining = {site: set(own) for site, own in partners.items()}
    visits = []
    while True:
        hub_partners = remaining.pop(hub, set())
        visits.append((hub, hub_partners))
        for site in hub_partners:
            remaining[site].remove(hub)
            if not remaining[site]:
                del remaining[site]
        if not remaining:
            return visits
        # As the next hub, a site saves one gate for each partner that it shares with this hub. It
        # saves two more if it is a partner itself, since the swap then yields their parity.
        saved = Counter(other for site in hub_partners for other in remaining.get(site, ()))
        saved.update({site: 2 for site in hub_partners if site in remaining})
        hub = max(
            sorted(saved or remaining),
            key=lambda site: saved[site] + degree_weight * len(remaining[site]),
        )


def _gates_for_visits(visits: Sequence[_HubVisit], axes: Mapping[int, str]) -> Iterator[LeafGate]:
    """Yield the CX gates of the visits, and of the swaps between them.

    A qubit is numbered by the site that it held at the start, and keeps that site's axis as its Z.
    """
    hub_qubit = visits[0][0]
    qubit_of = {site: site for site in axes}

    def cx(leaf: int, *, from_hub: bool = True) -> LeafGate:
        # The control's letter is its own axis. The target's letter must anticommute with its axis,
        # so it is the next of the letter codes 1, 2, 3, taken cyclically.
        hub_axis = LETTER_CODES.index(axes.get(hub_qubit, "Z"))
        leaf_axis = LETTER_CODES.index(axes.get(leaf, "Z"))
        letters = (hub_axis, leaf_axis % 3 + 1) if from_hub else (hub_axis % 3 + 1, leaf_axis)
        return leaf, GATE_LETTERS.index(letters)

    # The swap yields the coupling with the next hub, so that partner needs no gate of its own.
    hubs = [hub for hub, _ in visits]
    leaf_partners = [
        hub_partners - set(hubs[index + 1 : index + 2])
        for index, (_, hub_partners) in enumerate(visits)
    ]
    handed_on: set[int] = set()  # the sites whose leaves keep a parity from one hub to the next
    for index, partners in enumerate(leaf_partners):
        is_last = index + 1 == len(visits)
        # Put each partner's parity with this hub on its leaf, unless the last swap has done so.
        for site in sorted(partners - handed_on):
            yield cx(qubit_of[site])
        # Restore the leaves, except for the partners that the next hub shares.
        handed_on = set() if is_last else partners & leaf_partners[index + 1]
        for site in sorted(partners - handed_on):
            yield cx(qubit_of[site])
        if not is_last:
            # Swap the hubs with three CX. After the first, convert the shared partners' parities.
            swapped_leaf = qubit_of[hubs[index + 1]]
            qubit_of[hubs[index]] = swapped_leaf
            yield cx(swapped_leaf, from_hub=False)
            for site in sorted(handed_on):
                yield cx(qubit_of[site])
            yield cx(swapped_leaf)
            yield cx(swapped_leaf, from_hub=False)
