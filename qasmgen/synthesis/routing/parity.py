"""Ising couplings between all pairs at one CX a pair, plus two for each site.

The qubits hold parities of two sites each, and a Z rotation on a parity is a ZZ rotation on its pair. The hub
holds s_{k−1} ⊕ s_k and each later leaf s_{k−1} ⊕ s_j, so one CX from the hub turns the latter into s_k ⊕ s_j.
"""

from collections.abc import Mapping, Sequence
from functools import cache

from qasmgen.ir.rotations import ABOUT, ONTO_Z, inverse
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.synthesis.routing.router import Router

IsingAxes = tuple[tuple[int, str], ...]
"""Each coupled site, with the one axis along which it is coupled."""


def ising_axes(hamiltonian: Hamiltonian) -> IsingAxes | None:
    """None if the couplings are not of that form."""
    axes: dict[int, str] = {}
    for term in hamiltonian.terms:
        letters = term.pauli if len(term.pauli) == 2 else ()
        if len(term.pauli) > 2 or any(
            axes.setdefault(site, letter) != letter for site, letter in letters
        ):
            return None
    return tuple(sorted(axes.items())) if len(axes) > 3 else None


def parity_gates(axes: IsingAxes) -> int:
    return len(axes) * (len(axes) + 3) // 2


def route_parities(
    router: Router, axes: IsingAxes, angles: Mapping[tuple[int, ...], float], *, backward: bool
) -> None:
    """exp(−i Σ angle σσ). Forward it leaves the sites permuted; backward it starts from there and undoes that."""
    sites = [site for site, _ in axes]
    gates, holders = _network(len(sites))
    contents = [
        frozenset([sites[holder if backward else wire]]) for wire, holder in enumerate(holders)
    ]
    router.to_hub(min(contents[0]))
    carriers = [min(content) for content in contents]  # the router's name for each wire
    for site, letter in axes:
        router.turn(site, ONTO_Z[letter])
    todo = dict(angles)
    for wire, from_hub in reversed(gates) if backward else gates:
        router.controlled_pauli(carriers[wire], *("XZ" if from_hub else "ZX"))
        source, target = (0, wire) if from_hub else (wire, 0)
        contents[target] ^= contents[source]
        if angle := todo.pop(tuple(sorted(contents[target])), 0.0):
            router.turn(carriers[target], ABOUT["Z"](2 * angle))
    router.rename(
        {carrier: min(content) for carrier, content in zip(carriers, contents, strict=True)}
    )
    for site, letter in axes:
        router.turn(site, inverse(ONTO_Z[letter]))


@cache
def _network(count: int) -> tuple[Sequence[tuple[int, bool]], Sequence[int]]:
    """The CX gates as (leaf, whether the hub controls it), and the site that each wire ends up holding."""
    gates = []
    for pivot in range(1, count):
        gates += [(leaf, True) for leaf in range(count - 1, pivot, -1)] + [(pivot, False)]
    # Leaf 1 now holds s_1, leaf k holds s_{k−2} ⊕ s_k, and the hub the last two sites. These form a path
    # 1, 3, 5, …, 4, 2, 0. Swap s_1 onto the hub and walk along it.
    gates += [(1, True), (1, False), (1, True)]
    path = [*range(1, count, 2), *reversed(range(0, count, 2))]
    holders = [0] * count
    for index in range(count - 1):
        here, there = path[index : index + 2]
        wire = 1 if abs(here - there) == 1 else max(here, there)
        if index == count - 2:
            gates.append((wire, True))
            holders[0], holders[wire] = here, there
        else:
            gates += [(wire, False), (wire, True)]
            holders[wire] = here
    return gates, holders
