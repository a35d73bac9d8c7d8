"""The parity network: all-to-all Ising couplings at one CX for each pair, plus two for each site.

Write s_j for the bit of site j along its Ising axis. CX gates make the qubits hold parities of two
sites, and a Z rotation of the parity s_j ⊕ s_k is the ZZ rotation of that pair. In round k, the
hub holds s_{k−1} ⊕ s_k and each later leaf j holds s_{k−1} ⊕ s_j. One CX from the hub turns that
into s_k ⊕ s_j, so every gate yields a new pair. A final pass leaves one site on each qubit again,
in a permuted order.
"""

from collections.abc import Mapping, Sequence
from functools import cache

from qasmgen.ir.rotations import ONTO_Z, ROTATION_ABOUT, inverse
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.synthesis.routing.router import Router

IsingAxes = tuple[tuple[int, str], ...]
"""Each coupled site, with the one Pauli letter that it has in all its couplings."""


def ising_axes(hamiltonian: Hamiltonian) -> IsingAxes | None:
    """Return the coupled sites' axes, or None unless they are four or more with Ising couplings."""
    axes: dict[int, str] = {}
    for term in hamiltonian.terms:
        if len(term.pauli) > 2:
            return None
        if len(term.pauli) == 2:
            for site, letter in term.pauli:
                if axes.setdefault(site, letter) != letter:
                    return None
    return tuple(sorted(axes.items())) if len(axes) > 3 else None


def parity_network_cost(axes: IsingAxes) -> int:
    """Return how many CX gates the parity network takes on these sites."""
    return len(axes) * (len(axes) + 3) // 2


def route_parity_network(
    router: Router, axes: IsingAxes, angles: Mapping[tuple[int, ...], float], *, backward: bool
) -> None:
    """Apply exp(−i Σ angle σ_j σ_k), where each σ is along its site's axis.

    Args:
        angles: The angle of each pair of sites (j, k), with j < k.
        backward: Whether to run the gates in reverse. A forward run leaves the sites permuted, and
            a backward run starts from that permutation and undoes it.
    """
    sites = [site for site, _ in axes]
    gates, final_contents = _parity_circuit(len(sites))
    # The router knows each wire by the site that it holds at the start. Wire 0 is the hub.
    wire_names = [sites[index] for index in final_contents] if backward else sites
    parities = [frozenset([site]) for site in wire_names]
    router.move_to_hub(wire_names[0])
    for site, letter in axes:
        router.rotate(site, ONTO_Z[letter])
    remaining_angles = dict(angles)
    for wire, from_hub in reversed(gates) if backward else gates:
        if from_hub:
            router.controlled_pauli(wire_names[wire], "X", "Z")
            control, target = 0, wire
        else:
            router.controlled_pauli(wire_names[wire], "Z", "X")
            control, target = wire, 0
        parities[target] ^= parities[control]
        if angle := remaining_angles.pop(tuple(sorted(parities[target])), 0.0):
            router.rotate(wire_names[target], ROTATION_ABOUT["Z"](2 * angle))
    router.relabel_sites({name: site for name, (site,) in zip(wire_names, parities, strict=True)})
    for site, letter in axes:
        router.rotate(site, inverse(ONTO_Z[letter]))


@cache
def _parity_circuit(wires: int) -> tuple[Sequence[tuple[int, bool]], Sequence[int]]:
    """Return the CX gates as (leaf, whether the hub is the control), and each wire's final site."""
    gates = []
    for pivot in range(1, wires):
        gates += [(leaf, True) for leaf in range(wires - 1, pivot, -1)]
        gates.append((pivot, False))
    # Leaf 1 now holds s_1, leaf k holds s_{k−2} ⊕ s_k, and the hub holds the parity of the last two
    # sites. These pairs form the path 1, 3, 5, …, 4, 2, 0. Swap s_1 onto the hub, and walk along
    # it.
    gates += [(1, True), (1, False), (1, True)]
    path = [*range(1, wires, 2), *reversed(range(0, wires, 2))]
    final_contents = [0] * wires
    for index in range(wires - 1):
        here, there = path[index : index + 2]
        wire = 1 if abs(here - there) == 1 else max(here, there)
        if index == wires - 2:
            gates.append((wire, True))
            final_contents[0], final_contents[wire] = here, there
        else:
            gates += [(wire, False), (wire, True)]
            final_contents[wire] = here
    return gates, final_contents
