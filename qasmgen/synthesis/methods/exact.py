"""The method `exact`, for a model that splits into parts which commute at all times.

A part is one site, one pair of sites, or one longer Pauli string. Since the parts commute, each is
evolved exactly on its own, and their order does not matter. `product_formulas/commuting.py` finds
the parts and their gates. If the Hamiltonian switches between such models, each time interval is
solved separately.

The method offers up to three circuits for the same unitary, and the search takes the cheapest: one
block for each pair, a closed Pauli network, and the parity network for Ising couplings.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qasmgen.ir.header import ControlledPart
from qasmgen.ir.rotations import exponentials, logarithm, swap_operands
from qasmgen.physics.integrals import term_integrals
from qasmgen.product_formulas.commuting import CommutingParts, commuting_solutions
from qasmgen.product_formulas.factors import factors_commute
from qasmgen.product_formulas.term_layout import TermLayout
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods.solvable import RouteSolution, synthesise_solutions
from qasmgen.synthesis.network_finder import NetworkFinder
from qasmgen.synthesis.routing.kak import kak_decompose
from qasmgen.synthesis.routing.network import PauliNetwork
from qasmgen.synthesis.routing.orderings import greedy_ordering
from qasmgen.synthesis.routing.parity import IsingAxes, ising_axes, route_parity_network
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.families import CandidateFamily, SingleCircuitFamily
from qasmgen.synthesis.task import Synthesis, Task

# The decimals of the angles in a header. What they leave out is far below what the verifier counts
# as a rounding error.
_HEADER_DECIMALS = 12


def candidate_families(task: Task, meter: ErrorMeter) -> Iterator[CandidateFamily]:
    """Yield a family with one circuit for each way of routing the commuting parts.

    Raises:
        NotApplicableError: The model's parts do not commute.
    """
    hamiltonian = task.hamiltonian
    solutions = list(commuting_solutions(hamiltonian, task.time))

    def synthesise(route: RouteSolution[CommutingParts]) -> Synthesis:
        return synthesise_solutions(task, "exact", solutions, route)

    parts: list[ControlledPart] | None = [] if task.controlled else None
    by_blocks = replace(synthesise(partial(route_commuting_parts, record=parts)), parts=parts)
    yield SingleCircuitFamily(task, by_blocks)

    if len(solutions) == 1 and factors_commute(hamiltonian, with_fields=True):
        slots = TermLayout(hamiltonian)
        networks = NetworkFinder(task, tuple(slots.slots)).closed_networks(
            task.cost(by_blocks.circuit), return_home=not task.layout_freedom.end
        )
        for network in networks:
            yield SingleCircuitFamily(task, synthesise(partial(_route_by_network, slots, network)))

    if task.machine.needs_swaps and not task.controlled:
        axes = ising_axes(hamiltonian)
        if axes and all(solution.has_bare_couplings for solution in solutions):
            yield SingleCircuitFamily(task, synthesise(partial(route_commuting_parts, axes=axes)))


def route_commuting_parts(
    solution: CommutingParts,
    router: Router,
    start: float,
    end: float,
    *,
    axes: IsingAxes | None = None,
    record: list[ControlledPart] | None = None,
) -> float:
    """Apply the evolution of commuting parts between two times, and return its angles' error.

    Args:
        axes: If given, the couplings are Ising couplings along these axes, and the parity network
            applies them. Otherwise each pair gets one block.
        record: If given, each factor is appended to this list with its pieces, for the header of a
            controlled program.
    """
    evolved = solution.gates(start, end)
    router.add_phase(evolved.phase)
    for site, gate in evolved.sites.items():
        router.evolve_site(site, (complex(gate[0, 0]), complex(gate[1, 0])))
    if axes:
        angles = {pair.sites: angle for pair, angle in evolved.angles.items()}
        route_parity_network(router, axes, angles, backward=False)
        return 0.0

    # Start with the site that is on the hub, and go on with those that have the most couplings.
    # Each applies its longer Pauli strings before its pairs.
    hubs = [router.hub, *np.argsort(-solution.degrees, kind="stable").tolist()]
    ordering = greedy_ordering(
        sorted(solution.factors), hubs, lambda hub, factor: 0 if factor.letters else 1
    )
    error = 0.0
    for hub, factor in ordering:
        pieces = []
        if factor.letters:
            router.evolve_pauli(hub, factor.pauli, evolved.angles[factor])
        else:
            first, second = factor.sites
            hub_first = hub == first
            gate = evolved.pairs[factor] if hub_first else swap_operands(evolved.pairs[factor])
            error += router.evolve_by_matrix(hub, second if hub_first else first, gate)
            if record is not None:
                pieces = _piece_angles(gate, hub_first=hub_first)
        if record is not None:
            record.append((str(factor), pieces))
    return error


def _route_by_network(
    slots: TermLayout,
    network: PauliNetwork,
    _: CommutingParts,
    router: Router,
    start: float,
    end: float,
) -> float:
    """Apply a model whose terms all commute, as one rotation about each term."""
    (integrals,) = term_integrals(slots.hamiltonian, end, np.array([start]), np.array([end]))
    fields, couplings = slots.fields_and_couplings(integrals)
    router.add_phase(slots.identity_part(integrals))
    for site, (a, b) in enumerate(exponentials(fields).tolist()):
        router.evolve_site(site, (a, b))
    network.route(router, slots.at_stops(network, couplings).tolist(), backward=False)
    return 0.0


def _piece_angles(gate: np.ndarray, *, hub_first: bool) -> list[float]:
    """Return the 15 angles of the five pieces into which the router splits a pair's gate.

    The pieces are a rotation of each site, the interaction, and another rotation of each site.
    Under a control each piece has gates of its own, so the verifier has to know how the gate was
    split.

    Args:
        gate: The 4×4 unitary, with the hub as its higher bit.
        hub_first: Whether the hub is the pair's first site. The header lists the first site first.
    """
    block, after_hub, after_leaf = kak_decompose(gate, 1)
    before = [logarithm(block.on_hub), logarithm(block.on_leaf)]
    after = [logarithm(after_hub), logarithm(after_leaf)]
    if not hub_first:
        before.reverse()
        after.reverse()
    return np.concatenate([*before, block.angles, *after]).round(_HEADER_DECIMALS).tolist()
