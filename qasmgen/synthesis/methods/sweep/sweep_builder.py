"""Routing a product formula's steps and sweeps on the star, given its ordering and its angles.

A sweep applies the one-site terms, then every factor, and then the one-site terms again. The sweeps
of a step alternate in direction. Each backward sweep undoes the swaps of the forward one before it,
and the two blocks where they meet fuse. A first-order step has no backward sweep, so it leaves the
sites permuted.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from qasmgen.ir.circuit import Circuit
from qasmgen.ir.rotations import exponentials
from qasmgen.product_formulas.angles import AngleIntegrator, FormulaAngles
from qasmgen.product_formulas.factors import Factor, NetworkOrdering, TermOrdering
from qasmgen.synthesis.routing.network import PauliNetwork
from qasmgen.synthesis.routing.parity import IsingAxes, route_parity_network
from qasmgen.synthesis.routing.router import Router

MAX_UNROLLED_STEPS = 32
"""Up to this many equal first-order steps each start from the layout that the one before left.

With more, each step swaps the sites back, so that the steps can form a loop.
"""

Shortcut = IsingAxes | PauliNetwork
"""Another way to route couplings that commute: the parity network's axes, or a closed network."""


class _FactorVisit(NamedTuple):
    """One entry of a term ordering, with what is needed to route it quickly.

    Attributes:
        partner: The pair's other site. It has no meaning for a longer Pauli string.
        row: The factor's index in the array of couplings.
        is_diagonal_pair: Whether the factor is a pair with no terms but XX, YY and ZZ.
    """

    hub: int
    partner: int
    factor: Factor
    row: int
    is_diagonal_pair: bool


class SweepBuilder:
    """Routes sweeps along a term ordering or a Pauli network.

    Args:
        shortcut: If given, it routes the couplings in place of the ordering. The unitary is the
            same.
    """

    def __init__(
        self,
        integrator: AngleIntegrator,
        ordering: TermOrdering | NetworkOrdering,
        shortcut: Shortcut | None = None,
    ) -> None:
        self._integrator = integrator
        self._axes = shortcut if isinstance(shortcut, tuple) else None
        self._network: PauliNetwork | None = None
        if isinstance(shortcut, PauliNetwork):
            self._network = shortcut
        elif isinstance(ordering, PauliNetwork):
            self._network = ordering
        self._visits: list[_FactorVisit] = []
        if not isinstance(ordering, NetworkOrdering):
            is_diagonal = integrator.has_diagonal_coupling.tolist()
            for hub, factor in ordering:
                row = integrator.factors[factor]
                partner = sum(factor.sites) - hub
                is_diagonal_pair = is_diagonal[row] and not factor.letters
                self._visits.append(_FactorVisit(hub, partner, factor, row, is_diagonal_pair))

    def circuit(self, router: Router, angles: FormulaAngles) -> Circuit:
        """Route all steps on an empty router, with equal ones as a loop, and return the circuit."""
        if self._network:  # look up the network's angles once, and not in every sweep
            angles = angles._replace(stops=self._integrator.network_angles(self._network, angles))
        router.add_phase(self._integrator.phase)
        steps_done = 0
        for step, count in angles.distinct_steps():
            body = partial(self.route_step, router, angles, step, loop=count > MAX_UNROLLED_STEPS)
            router.repeat(f"{{}} of {sum(angles.repeats)}", count, body, steps_done + 1)
            steps_done += count
        return router.finish()

    def route_step(
        self, router: Router, angles: FormulaAngles, step: int, *, loop: bool = False
    ) -> None:
        """Apply all the sweeps of one Trotter step.

        Args:
            step: An index into the first axis of `angles`.
            loop: Whether a first-order step must swap the sites back, so that it can be a loop
                body. A step of higher order restores the layout by itself.
        """
        sweeps = angles.before.shape[1]
        swaps_back = loop and sweeps == 1
        if swaps_back:
            router.release_held_gates()
            router.move_to_hub(self._first_hub(router))
        layout = list(router.layout)
        for sweep in range(sweeps):
            self.route_sweep(router, angles, step, sweep)
        if swaps_back:
            router.release_held_gates()
            router.restore_layout(layout)

    def route_sweep(self, router: Router, angles: FormulaAngles, step: int, sweep: int) -> None:
        """Apply one sweep of one step. A sweep with an odd index runs backwards."""
        backward = sweep % 2 == 1
        couplings = angles.couplings[step, sweep]
        _route_one_site_terms(router, angles.before[step, sweep])
        if self._network:
            network_angles = self._integrator.network_angles(self._network, angles)[step, sweep]
            self._network.route(router, network_angles.tolist(), backward=backward)
        elif self._axes:
            totals = couplings.sum(axis=(1, 2)).tolist()  # each Ising pair has just one term
            pairs = {factor.sites: totals[row] for factor, row in self._integrator.factors.items()}
            route_parity_network(router, self._axes, pairs, backward=backward)
        else:
            self._route_along_ordering(router, couplings, backward=backward)
        _route_one_site_terms(router, angles.after[step, sweep])

    def _route_along_ordering(
        self, router: Router, couplings: np.ndarray, *, backward: bool
    ) -> None:
        diagonals = np.diagonal(couplings, axis1=1, axis2=2).tolist()
        visits = reversed(self._visits) if backward else self._visits
        for hub, partner, factor, row, is_diagonal_pair in visits:
            if is_diagonal_pair:
                router.evolve_pair(hub, partner, *diagonals[row])
            elif factor.letters:
                router.evolve_pauli(hub, factor.pauli, diagonals[row][0])
            elif couplings[row].any():
                coupling = couplings[row] if hub < partner else couplings[row].T
                router.evolve_general_pair(hub, partner, coupling)

    def _first_hub(self, router: Router) -> int:
        """Return the site that a forward sweep first needs on the hub."""
        if self._network:
            return self._network.hub
        if self._axes:
            first_site, _ = self._axes[0]
            return first_site
        return self._visits[0].hub if self._visits else router.hub


def _route_one_site_terms(router: Router, fields: np.ndarray) -> None:
    """Apply exp(−i h·σ) on each site, for the vectors h that are given as [site, axis]."""
    sites = np.flatnonzero(fields.any(axis=1))
    for site, (a, b) in zip(sites.tolist(), exponentials(fields[sites]).tolist(), strict=True):
        router.evolve_site(site, (a, b))
