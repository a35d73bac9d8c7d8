"""Preparing a formula for the proof where some of its steps have only one-site terms.

A program merges any number of such steps into one rotation of each site. The formula is merged in
the same way here. Otherwise the walk would have to go through the steps one by one, and under a
control qubit, where a one-site term becomes a coupling, it would expect blocks for each of them.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from qasmgen.product_formulas.exponentials import Exponential, Run, controlled_run
from qasmgen.verifier.proof.special_angles import gate_to_exponentials

_IDENTITY = np.eye(2, dtype=complex)


def add_control_to_runs(runs: Iterable[Run], control: int) -> Iterator[Run]:
    """Yield the formula controlled by the site `control`.

    Runs without a coupling are merged, and become the start of the next step that has one.
    """
    product = _OneSiteProduct()
    for run in runs:
        if not _has_coupling(run):
            product.multiply(run)
            continue
        repeats = run.times
        if rotations := product.pop_exponentials():
            yield controlled_run(Run([*rotations, *run.exponentials]), control)
            repeats -= 1
        yield controlled_run(Run(run.exponentials, repeats), control)
    yield controlled_run(Run(product.pop_exponentials()), control)


def collapse_one_site_run(run: Run) -> Run:
    """Turn a repeated step without couplings into one rotation of each site. Leave other runs."""
    if run.times == 1 or _has_coupling(run):
        return run
    product = _OneSiteProduct()
    product.multiply(run)
    return Run(product.pop_exponentials())


def _has_coupling(run: Run) -> bool:
    return any(each.is_coupling and any(each.angles) for each in run.exponentials)


class _OneSiteProduct:
    """A product of one-site gates, with the global phase that matters under a control."""

    def __init__(self) -> None:
        self._phase = 0.0
        self._gates: dict[int, np.ndarray] = {}

    def multiply(self, run: Run) -> None:
        """Append all repeats of a run whose couplings, if it lists any, have the angle zero."""
        one_step: dict[int, np.ndarray] = {}
        for exponential in run.exponentials:
            sites = exponential.sites
            if not sites:
                self._phase += run.times * exponential.angles[0]
            elif len(sites) == 1:
                earlier = one_step.get(sites[0], _IDENTITY)
                one_step[sites[0]] = exponential.unitary(sites) @ earlier
        for site, gate in one_step.items():
            earlier = self._gates.get(site, _IDENTITY)
            self._gates[site] = np.linalg.matrix_power(gate, run.times) @ earlier

    def pop_exponentials(self) -> list[Exponential]:
        """Return the product as exponentials, and reset it to the identity."""
        exponentials = [Exponential.of([((), self._phase)])] if self._phase else []
        for site, gate in self._gates.items():
            exponentials += gate_to_exponentials(site, gate)
        self._phase = 0.0
        self._gates = {}
        return exponentials
