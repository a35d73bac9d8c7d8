"""`exact`: a model whose parts on one or two sites commute at all times, each part evolved exactly."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qasmgen.ir.header import ControlledPart
from qasmgen.ir.rotations import exchanged, exponentials, logarithm
from qasmgen.physics.integrals import term_integrals
from qasmgen.product_formulas.commuting import CommutingParts, commuting_stretches
from qasmgen.product_formulas.factors import factors_commute
from qasmgen.product_formulas.slots import Slots
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.solvable import solved
from qasmgen.synthesis.networks import Networks
from qasmgen.synthesis.routing.kak import decompose
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.orderings import walk
from qasmgen.synthesis.routing.parity import IsingAxes, ising_axes, route_parities
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.ladder import Ladder, OneRung
from qasmgen.synthesis.task import Task

_DECIMALS = (
    12  # of the angles in a header; the rest is far below what the verifier counts as rounding
)


def ladders(task: Task, meters: Meters) -> Iterator[Ladder]:
    solutions = list(commuting_stretches(task.hamiltonian, task.time))
    parts: list[ControlledPart] | None = [] if task.controlled else None
    by_ordering = replace(
        solved(task, "exact", solutions, partial(route_parts, record=parts)), parts=parts
    )
    yield OneRung(task, by_ordering)
    if len(solutions) == 1 and factors_commute(task.hamiltonian, with_fields=True):
        slots = Slots(task.hamiltonian)
        for network in Networks(task, tuple(slots.slots)).closed(
            task.cost(by_ordering.circuit), homeward=not task.free_end
        ):
            yield OneRung(
                task, solved(task, "exact", solutions, partial(_route_network, slots, network))
            )
    axes = (
        ising_axes(task.hamiltonian) if task.machine.needs_swaps and not task.controlled else None
    )
    if axes and all(solution.has_bare_couplings for solution in solutions):
        yield OneRung(task, solved(task, "exact", solutions, partial(route_parts, axes=axes)))


def route_parts(
    solution: CommutingParts,
    router: Router,
    start: float,
    end: float,
    *,
    axes: IsingAxes | None = None,
    record: list[ControlledPart] | None = None,
) -> float:
    """Given the `axes` of Ising couplings, it uses the parity network. Each factor is added to the `record`."""
    evolved, error = solution.gates(start, end), 0.0
    router.phase(evolved.phase)
    for site, gate in evolved.sites.items():
        router.field(site, (complex(gate[0, 0]), complex(gate[1, 0])))
    if axes:
        route_parities(
            router,
            axes,
            {pair.sites: angle for pair, angle in evolved.angles.items()},
            backward=False,
        )
        return error
    order = [router.hub, *np.argsort(-solution.degrees, kind="stable").tolist()]
    for hub, factor in walk(
        sorted(solution.factors), order, lambda hub, factor: not factor.letters
    ):
        if factor.letters:
            router.string(hub, factor.pauli, evolved.angles[factor])
        else:
            gate = evolved.pairs[factor]
            gate = gate if hub == factor.sites[0] else exchanged(gate)
            error += router.unitary(hub, sum(factor.sites) - hub, gate)
        if record is not None:
            record.append(
                (
                    str(factor),
                    [] if factor.letters else _pieces(gate, hub_first=hub == factor.sites[0]),
                )
            )
    return error


def _route_network(
    slots: Slots, network: Network, _: CommutingParts, router: Router, start: float, end: float
) -> float:
    """For a model all of whose terms commute."""
    (integrals,) = term_integrals(slots.hamiltonian, end, np.array([start]), np.array([end]))
    fields, couplings = slots.sorted(integrals)
    router.phase(slots.constant(integrals))
    for site, (a, b) in enumerate(exponentials(fields).tolist()):
        router.field(site, (a, b))
    network.route(router, slots.at_stops(network, couplings).tolist(), backward=False)
    return 0.0


def _pieces(gate: np.ndarray, *, hub_first: bool) -> list[float]:
    """As the router splits it. Under a control each piece takes gates of its own, which the verifier has to know."""
    block, *after = decompose(gate, 1)
    fields = (
        [logarithm(each) for each in pair[:: 1 if hub_first else -1]]
        for pair in (block[1:3], after)
    )
    return np.concatenate([*next(fields), block.angles, *next(fields)]).round(_DECIMALS).tolist()
