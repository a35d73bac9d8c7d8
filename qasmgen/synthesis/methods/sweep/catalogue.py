"""The plans that `sweep` can choose from for a task, and what each costs. Nothing here simulates.

A plan's ordering is either a term ordering or a Pauli network. Its cost is found in one of two
ways. `GateCounter` *counts* the gates of a term ordering, which is quick but approximate. *Routing*
builds a step or two with generic angles, which is slower but includes every fusion of gates.

If all couplings commute, their order does not matter. A sweep may then be routed by a *shortcut*,
which gives the same unitary with fewer gates: the parity network, or a closed Pauli network.
"""

from functools import cache, cached_property, partial

import numpy as np

from qasmgen.physics.integrals import time_profile
from qasmgen.product_formulas.angles import AngleIntegrator, FormulaAngles
from qasmgen.product_formulas.factors import NetworkOrdering, TermOrdering, factors_commute
from qasmgen.product_formulas.plan import Plan, Spacing
from qasmgen.product_formulas.sweeps import plan_to_header
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.sweep_builder import MAX_UNROLLED_STEPS, Shortcut, SweepBuilder
from qasmgen.synthesis.network_finder import NetworkFinder
from qasmgen.synthesis.routing.gate_counter import GateCounter
from qasmgen.synthesis.routing.network import PauliNetwork
from qasmgen.synthesis.routing.orderings import standard_orderings, swap_optimised_ordering
from qasmgen.synthesis.routing.parity import ising_axes, parity_network_cost
from qasmgen.synthesis.task import Synthesis, Task


class PlanCatalogue:
    """Lists the orderings and spacings for a task, and builds the circuit of any plan.

    Attributes:
        integrator: Gives the angles of any plan for the task's Hamiltonian and time.
    """

    def __init__(self, task: Task) -> None:
        hamiltonian = task.hamiltonian
        self.integrator = AngleIntegrator(hamiltonian, task.time)
        self._task = task
        self._couplings_commute = factors_commute(hamiltonian)
        self._ising_axes = None if task.controlled else ising_axes(hamiltonian)
        self._network_finder = NetworkFinder(task, tuple(self.integrator.slots))
        self._counter = GateCounter(self.integrator, task.machine.block_gates)
        self._counted_cost = cache(self._counter.sweep_cost)
        self._round_trip_cost = cache(self._route_round_trip)

    @cached_property
    def orderings(self) -> list[TermOrdering]:
        """The term orderings that are worth trying, cheapest first.

        Short ones are ranked by routing them, since a few gates at their ends can decide the order.
        """
        hamiltonian = self._task.hamiltonian
        orderings = standard_orderings(hamiltonian, self._task.time)
        least_cost = min(map(self._counted_cost, orderings))
        if hamiltonian.locality == 2 and least_cost > self._counter.lower_bound:
            optimised = swap_optimised_ordering(self._counter)
            if self._counted_cost(optimised) < least_cost:
                orderings.append(optimised)
                least_cost = self._counted_cost(optimised)
        if least_cost <= SETTINGS.short_sweep_cost:
            return sorted(orderings, key=lambda ordering: self._round_trip_cost(ordering, None))
        return sorted(orderings, key=self._counted_cost)

    def networks(self, order: int) -> list[PauliNetwork]:
        """Return the Pauli networks that a search should try at this order, cheapest first.

        At first order they are closed. At higher orders they are open, which pays only if the model
        has Pauli strings on more than two sites.
        """
        networks = []
        if order == 1:
            networks += self._closed_networks(steps=1)
        elif self._task.hamiltonian.locality > 2:
            networks += self._network_finder.open_networks(SETTINGS.networks_compared, grouped=True)
            networks += self._network_finder.open_networks(SETTINGS.networks_compared)
        return sorted(networks, key=lambda network: network.cost)

    @cached_property
    def spacings(self) -> list[Spacing | None]:
        """The ways to space the steps in time, the most promising first. None gives equal steps.

        For a time-dependent Hamiltonian there are two more: steps that are shorter where it is
        large, and steps that are also shorter where it changes fast. A pulse puts those two first.
        """
        if self._task.hamiltonian.is_constant:
            return [None]
        times, size, change = time_profile(self._task.hamiltonian, self._task.time)
        size = size + 1e-9
        lengths = np.diff(times)
        by_size = size * lengths
        by_change = np.sqrt(size) * lengths + np.sqrt(change * lengths)
        uneven: list[Spacing | None] = [(times, by_size), (times, by_change)]
        has_pulse = size.max() > 4 * np.average(size, weights=lengths)
        return [*uneven, None] if has_pulse else [None, *uneven]

    def untuned_plan(
        self, order: int, steps: int, ordering: TermOrdering | NetworkOrdering
    ) -> Plan:
        """Return the plan with equal steps and the published coefficients of its order."""
        commuting = self._couplings_commute and not isinstance(ordering, NetworkOrdering)
        return Plan(order, steps, ordering, commuting)

    def cheapest(self, order: int, steps: int) -> Plan:
        """Return the untuned plan with the fewest gates, whatever its error.

        Plans are routed only if their counted gates are too close to decide between them.
        """
        counted = self._counted_cost(self.orderings[0])
        is_short = counted <= SETTINGS.short_sweep_cost
        networks: list[PauliNetwork] = []
        if order == 1:
            networks = self._closed_networks(steps)
        elif self._task.hamiltonian.locality > 2 and not self._couplings_commute:
            networks = self._network_finder.open_networks(1, max_gates=counted)
        orderings = self.orderings if is_short and order == 1 else self.orderings[:1]
        network_is_clearly_cheaper = (
            networks and not is_short and networks[0].cost < SETTINGS.clear_network_ratio * counted
        )
        if (
            network_is_clearly_cheaper
            and self._task.machine.needs_swaps
            and not self._parity_network_can_compete
        ):
            orderings = []
        choices: list[TermOrdering | NetworkOrdering] = [*orderings, *networks]
        plans = [self.untuned_plan(order, steps, ordering) for ordering in choices]
        return plans[0] if len(plans) == 1 else min(plans, key=self._comparable_cost)

    def cost(self, plan: Plan) -> float:
        """Return about how many two-qubit gates a plan takes.

        The count leaves out what differs at the two ends of the circuit, and at first order any
        swaps between the steps.
        """
        round_trip = self._round_trip_cost(plan.ordering, self._shortcut(plan))
        return plan.steps * plan.sweeps_per_step * round_trip / 2

    def synthesis(self, plan: Plan, fitted_angles: FormulaAngles | None = None) -> Synthesis:
        """Build a plan's circuit, without working out its error.

        Args:
            fitted_angles: Angles to use in place of the plan's own. The result then describes no
                product formula.
        """
        if not self._task.hamiltonian.is_constant:
            self._task.spec.limits.require(
                "gates", self.cost(plan), "two-qubit gates", "evolution.steps"
            )
        builder = SweepBuilder(self.integrator, plan.ordering, self._shortcut(plan))
        is_tuned = bool(plan.tuning or fitted_angles)
        settings = {"order": plan.order, "steps": plan.steps, "tuned": is_tuned}
        angles = fitted_angles or self.integrator.angles(plan)
        formula = None if fitted_angles else plan_to_header(plan)
        circuit = builder.circuit(self._task.new_router(), angles)
        return Synthesis(circuit, "sweep", settings, formula=formula)

    def _closed_networks(self, steps: int) -> list[PauliNetwork]:
        """Return a closed network for first order, if one can match the cheapest ordering."""
        ordering = self.orderings[0]
        is_loop = steps > MAX_UNROLLED_STEPS
        return_home = is_loop or (steps == 1 and not self._task.layout_freedom.end)
        max_gates = self._counted_cost(ordering)
        if return_home:  # the term ordering would then need a swap for each of its hubs
            max_gates += self._counter.swap_cost * len({hub for hub, _ in ordering})
        return self._network_finder.closed_networks(max_gates, return_home=return_home)

    def _shortcut(self, plan: Plan) -> Shortcut | None:
        """Return the shortcut by which to route a plan, or None to follow its own ordering."""
        if isinstance(plan.ordering, NetworkOrdering):
            return None
        return self._first_order_shortcut if plan.order == 1 else self._higher_order_shortcut

    @cached_property
    def _higher_order_shortcut(self) -> Shortcut | None:
        ordering = self.orderings[0]
        shortcuts: list[Shortcut | None] = [None]
        if self._parity_network_can_compete:
            shortcuts.append(self._ising_axes)
        if self._couplings_commute:
            max_gates = self._counted_cost(ordering)
            shortcuts += self._network_finder.closed_networks(max_gates, return_home=False)
        if len(shortcuts) == 1:
            return None
        return min(shortcuts, key=partial(self._round_trip_cost, ordering))

    @cached_property
    def _first_order_shortcut(self) -> Shortcut | None:
        # With no backward sweep, only swaps can undo the parity network's permutation of the sites.
        if not self._parity_network_can_compete or not self._task.machine.needs_swaps:
            return None
        return min((None, self._ising_axes), key=partial(self._first_order_cost, self.orderings[0]))

    @property
    def _parity_network_can_compete(self) -> bool:
        """Whether the parity network may beat a term ordering whose swaps back double its cost."""
        max_gates = max(2 * self._counted_cost(self.orderings[0]), SETTINGS.short_sweep_cost)
        return self._ising_axes is not None and parity_network_cost(self._ising_axes) < max_gates

    def _comparable_cost(self, plan: Plan) -> float:
        """Return a cost that ranks plans of the same order and steps, including their swaps."""
        if plan.order == 1:
            return self._first_order_cost(plan.ordering, self._shortcut(plan), plan.steps)
        return self.cost(plan)

    def _first_order_cost(
        self, ordering: TermOrdering | NetworkOrdering, shortcut: Shortcut | None, steps: int = 1
    ) -> int:
        """Route a first-order circuit and count its gates, with at most three unrolled steps."""
        fields, couplings = (part[None, None] for part in self._generic_angles)
        routed_steps = steps if steps > MAX_UNROLLED_STEPS else min(steps, 3)
        angles = FormulaAngles(fields, couplings, 0 * fields, [routed_steps])
        builder = SweepBuilder(self.integrator, ordering, shortcut)
        return self._task.cost(builder.circuit(self._task.new_router(), angles))

    def _route_round_trip(
        self, ordering: TermOrdering | NetworkOrdering, shortcut: Shortcut | None
    ) -> float:
        """Count the gates of a forward and a backward sweep in the middle of a long circuit.

        It routes two such round trips, and returns the gates that the second one adds.
        """
        fields, couplings = (
            np.broadcast_to(part, (1, 2, *part.shape)) for part in self._generic_angles
        )
        # The one-site terms act before and after each sweep, but not at an open network's far end.
        is_open = isinstance(ordering, PauliNetwork) and not ordering.closing
        acts_before = np.array([1.0, 0.0 if is_open else 1.0])[:, None, None]
        angles = FormulaAngles(fields * acts_before, couplings, fields * acts_before[::-1], [1])
        builder = SweepBuilder(self.integrator, ordering, shortcut)
        router = self._task.new_router()
        builder.route_step(router, angles, 0)
        first_cost = self._task.machine.block_gates(router.open_blocks)
        builder.route_step(router, angles, 0)
        return self._task.machine.block_gates(router.open_blocks) - first_cost

    @cached_property
    def _generic_angles(self) -> list[np.ndarray]:
        """The fields and the couplings, with an angle of no special value for each term present."""
        return [0.1 * np.sin(sizes) + 0.2 * (sizes > 0) for sizes in self.integrator.typical_sizes]
