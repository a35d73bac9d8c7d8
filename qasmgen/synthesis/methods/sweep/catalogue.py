"""The plans on offer for a task, and what each costs. Nothing here simulates."""

from functools import cache, cached_property, partial

import numpy as np

from qasmgen.physics.integrals import profile
from qasmgen.product_formulas.angles import Angles, Integrator
from qasmgen.product_formulas.factors import StringOrder, TermOrdering, factors_commute
from qasmgen.product_formulas.plan import Plan, Spacing
from qasmgen.product_formulas.sweeps import described
from qasmgen.synthesis.methods.sweep.settings import SETTINGS
from qasmgen.synthesis.methods.sweep.sweeper import MOST_UNROLLED, Shortcut, Sweeper
from qasmgen.synthesis.networks import Networks
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.orderings import routed_ordering, standard_orderings
from qasmgen.synthesis.routing.parity import ising_axes, parity_gates
from qasmgen.synthesis.routing.prices import Prices
from qasmgen.synthesis.task import Synthesis, Task


class Catalogue:
    def __init__(self, task: Task) -> None:
        hamiltonian = task.hamiltonian
        self.integrator = Integrator(hamiltonian, task.time)
        self._task, self._commuting = task, factors_commute(hamiltonian)
        self._prices = Prices(self.integrator, task.machine.gates)
        self._counted, self._round_trip = (
            cache(self._prices.of_ordering),
            cache(self._measure_round_trip),
        )
        self._networks = Networks(task, tuple(self.integrator.slots))
        self._axes = None if task.controlled else ising_axes(hamiltonian)

    @cached_property
    def orderings(self) -> list[TermOrdering]:
        """Cheapest first. Short ones are routed to tell that, as a few gates at their ends can decide it."""
        orderings = standard_orderings(self._task.hamiltonian, self._task.time)
        if (
            self._task.hamiltonian.locality == 2
            and (least := min(map(self._counted, orderings))) > self._prices.least
        ):
            orderings += [
                ordering
                for ordering in [routed_ordering(self._prices)]
                if self._counted(ordering) < least
            ]
        is_short = min(map(self._counted, orderings)) <= SETTINGS.short_ordering
        return sorted(
            orderings,
            key=lambda ordering: (
                self._round_trip(ordering, None) if is_short else self._counted(ordering)
            ),
        )

    def networks(self, order: int) -> list[Network]:
        """For a search, cheapest first. Beyond first order they are open, which suits only strings."""
        if order == 1:
            found = self._closed_networks(1)
        elif self._task.hamiltonian.locality > 2:
            found = self._networks.open(SETTINGS.networks, grouped=True) + self._networks.open(
                SETTINGS.networks
            )
        else:
            found = []
        return sorted(found, key=lambda network: network.cost)

    def cheapest(self, order: int, steps: int) -> Plan:
        """With nothing simulated. Only those are routed whose counts are too close to call."""
        counted, networks = self._counted(self.orderings[0]), list[Network]()
        is_short = counted <= SETTINGS.short_ordering
        if order == 1:
            networks = self._closed_networks(steps)
        elif self._task.hamiltonian.locality > 2 and not self._commuting:
            networks = self._networks.open(1, most=counted)
        orderings = self.orderings if is_short and order == 1 else self.orderings[:1]
        is_clear = networks and not is_short and networks[0].cost < SETTINGS.close_call * counted
        if is_clear and self._task.machine.needs_swaps and not self._has_parities:
            orderings = []
        plans = [self.plain(order, steps, each) for kind in (orderings, networks) for each in kind]
        return plans[0] if len(plans) == 1 else min(plans, key=self._whole_cost)

    @cached_property
    def spacings(self) -> list[Spacing | None]:
        """Equal steps, and steps that shorten where H is large or changes fast. A pulse puts those first."""
        if self._task.hamiltonian.is_constant:
            return [None]
        times, size, change = profile(self._task.hamiltonian, self._task.time)
        lengths, size = np.diff(times), size + 1e-9
        by_change = np.sqrt(size) * lengths + np.sqrt(change * lengths)
        uneven: list[Spacing | None] = [(times, size * lengths), (times, by_change)]
        return (
            [*uneven, None]
            if size.max() > 4 * np.average(size, weights=lengths)
            else [None, *uneven]
        )

    def plain(self, order: int, steps: int, ordering: TermOrdering | StringOrder) -> Plan:
        return Plan(
            order, steps, ordering, self._commuting and not isinstance(ordering, StringOrder)
        )

    def cost(self, plan: Plan) -> float:
        """Two-qubit gates, but for the ends and, at first order, any swaps between the steps."""
        return (
            plan.steps
            * plan.sweeps_per_step
            * self._round_trip(plan.ordering, self._shortcut(plan))
            / 2
        )

    def synthesis(self, plan: Plan, fitted: Angles | None = None) -> Synthesis:
        if not self._task.hamiltonian.is_constant:
            self._task.spec.limits.require(
                "gates", self.cost(plan), "two-qubit gates", "evolution.steps"
            )
        sweeper = Sweeper(self.integrator, plan.ordering, self._shortcut(plan))
        settings = {"order": plan.order, "steps": plan.steps, "tuned": bool(plan.tuning or fitted)}
        angles = fitted or self.integrator.angles(plan)
        formula = None if fitted else described(plan)
        return Synthesis(
            sweeper.circuit(self._task.router(), angles), "sweep", settings, formula=formula
        )

    def _closed_networks(self, steps: int) -> list[Network]:
        """A tour may have to swap the sites home, which a network must beat too."""
        homeward = steps > MOST_UNROLLED or (steps == 1 and not self._task.free_end)
        swaps = homeward * self._prices.swap * len({hub for hub, _ in self.orderings[0]})
        return self._networks.closed(self._counted(self.orderings[0]) + swaps, homeward=homeward)

    def _shortcut(self, plan: Plan) -> Shortcut | None:
        if isinstance(plan.ordering, StringOrder):
            return None
        return self._for_one_way if plan.order == 1 else self._for_round_trips

    @cached_property
    def _for_round_trips(self) -> Shortcut | None:
        ordering = self.orderings[0]
        networks = (
            self._networks.closed(self._counted(ordering), homeward=False)
            if self._commuting
            else []
        )
        shortcuts = [None, *[self._axes] * self._has_parities, *networks]
        return (
            min(shortcuts, key=partial(self._round_trip, ordering)) if len(shortcuts) > 1 else None
        )

    @cached_property
    def _for_one_way(self) -> Shortcut | None:
        """The parity network leaves the sites permuted, which only swaps can undo."""
        if not self._has_parities or not self._task.machine.needs_swaps:
            return None
        return min((None, self._axes), key=partial(self._one_way, self.orderings[0]))

    @property
    def _has_parities(self) -> bool:
        """Whether the parity network can compete, even with a tour whose swaps home double it."""
        most = max(2 * self._counted(self.orderings[0]), SETTINGS.short_ordering)
        return self._axes is not None and parity_gates(self._axes) < most

    def _whole_cost(self, plan: Plan) -> float:
        return (
            self._one_way(plan.ordering, self._shortcut(plan), plan.steps)
            if plan.order == 1
            else self.cost(plan)
        )

    def _one_way(
        self, ordering: TermOrdering | StringOrder, shortcut: Shortcut | None, steps: int = 1
    ) -> int:
        """The gates of a whole circuit of first order."""
        fields, couplings = (part[None, None] for part in self._generic_angles)
        angles = Angles(
            fields, couplings, 0 * fields, [steps if steps > MOST_UNROLLED else min(steps, 3)]
        )
        return self._task.cost(
            Sweeper(self.integrator, ordering, shortcut).circuit(self._task.router(), angles)
        )

    def _measure_round_trip(
        self, ordering: TermOrdering | StringOrder, shortcut: Shortcut | None
    ) -> float:
        """Route one step and then two, and take the difference."""
        fields, couplings = (
            np.broadcast_to(part, (1, 2, *part.shape)) for part in self._generic_angles
        )
        sweeper, router = Sweeper(self.integrator, ordering, shortcut), self._task.router()
        outer = np.array(
            [1.0, 0.0 if isinstance(ordering, Network) and not ordering.closing else 1.0]
        )[:, None, None]
        totals = []
        for _ in range(2):
            sweeper.step(router, Angles(fields * outer, couplings, fields * outer[::-1], [1]), 0)
            totals.append(self._task.machine.gates(router.open_blocks))
        return totals[1] - totals[0]

    @cached_property
    def _generic_angles(self) -> list[np.ndarray]:
        """Fields and couplings of no special value."""
        return [0.1 * np.sin(sizes) + 0.2 * (sizes > 0) for sizes in self.integrator.typical]
