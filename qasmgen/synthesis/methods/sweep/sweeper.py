"""A product formula as blocks on the star."""

from functools import partial

import numpy as np

from qasmgen.ir.circuit import Circuit
from qasmgen.ir.rotations import exponentials
from qasmgen.product_formulas.angles import Angles, Integrator
from qasmgen.product_formulas.factors import StringOrder, TermOrdering
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.parity import IsingAxes, route_parities
from qasmgen.synthesis.routing.router import Router

MOST_UNROLLED = 32
"""Steps of first order that each start where the last left the sites. More swap them back, so as to form a loop."""

Shortcut = IsingAxes | Network
"""For couplings that commute, whose order does not matter: their Ising axes, or a closed network."""


class Sweeper:
    """Sweeps along a tour or a Pauli network. A shortcut gives a tour's very unitary in other gates."""

    def __init__(
        self,
        integrator: Integrator,
        ordering: TermOrdering | StringOrder,
        shortcut: Shortcut | None = None,
    ) -> None:
        self._integrator = integrator
        self._axes = shortcut if isinstance(shortcut, tuple) else None
        self._network = next(
            (each for each in (shortcut, ordering) if isinstance(each, Network)), None
        )
        diagonal = integrator.diagonal.tolist()
        self._stops = [
            (hub, sum(factor.sites) - hub, factor, index, diagonal[index] and not factor.letters)
            for hub, factor in (() if isinstance(ordering, StringOrder) else ordering)
            for index in [integrator.factors[factor]]
        ]

    def circuit(self, router: Router, angles: Angles) -> Circuit:
        if self._network:
            angles = angles._replace(stops=self._integrator.along(self._network, angles))
        router.phase(self._integrator.phase)
        done = 0
        for step, count in angles.distinct_steps():
            body = partial(self.step, router, angles, step, restoring=count > MOST_UNROLLED)
            router.repeat(f"{{}} of {sum(angles.repeats)}", count, body, done + 1)
            done += count
        return router.finish()

    def step(self, router: Router, angles: Angles, step: int, *, restoring: bool = False) -> None:
        """All the sweeps of one step. The sites end where they began, but at first order only if `restoring`."""
        sweeps = angles.before.shape[1]
        if restoring := restoring and sweeps == 1:
            router.release()
            router.to_hub(self._first_hub(router))
        layout = list(router.layout)
        for sweep in range(sweeps):
            self.sweep(router, angles, step, sweep)
        if restoring:
            router.release()
            router.restore(layout)

    def sweep(self, router: Router, angles: Angles, step: int, sweep: int) -> None:
        couplings = angles.couplings[step, sweep]
        _fields(router, angles.before[step, sweep])
        if self._network:
            stops = self._integrator.along(self._network, angles)[step, sweep]
            self._network.route(router, stops.tolist(), backward=sweep % 2 == 1)
        elif self._axes:
            totals = couplings.sum(axis=(1, 2)).tolist()
            pairs = {
                factor.sites: totals[index] for factor, index in self._integrator.factors.items()
            }
            route_parities(router, self._axes, pairs, backward=sweep % 2 == 1)
        else:
            diagonals = np.diagonal(couplings, axis1=1, axis2=2).tolist()
            for hub, partner, factor, index, plain in (
                reversed(self._stops) if sweep % 2 else self._stops
            ):
                if plain:
                    router.couple(hub, partner, *diagonals[index])
                elif factor.letters:
                    router.string(hub, factor.pauli, diagonals[index][0])
                elif couplings[index].any():
                    router.couple_any(
                        hub, partner, couplings[index] if hub < partner else couplings[index].T
                    )
        _fields(router, angles.after[step, sweep])

    def _first_hub(self, router: Router) -> int:
        if self._network:
            return self._network.hub
        return next((site for site, *_ in self._axes or self._stops), router.hub)


def _fields(router: Router, fields: np.ndarray) -> None:
    sites = np.flatnonzero(fields.any(axis=1))
    for site, (a, b) in zip(sites.tolist(), exponentials(fields[sites]).tolist(), strict=True):
        router.field(site, (a, b))
