"""How the `gaudin` method divides its steps among time slices and Gaudin Hamiltonians.

The rule is part of the file format: the generator follows it, and the verifier requires it of a header. A change to
it or to its constants therefore needs a new format version.
"""

import math
from functools import cached_property

import numpy as np

from qasmgen.ir.header import Slices
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import equal_shares, profile
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.product_formulas.gaudin import gaudin_norms, slice_angles
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.spec.models import Bcs
from qasmgen.version import FORMAT

FEWEST_STEPS = 6
"""The fewest steps in an average slice. Each slice costs about as many gates as one more step."""

_MOST_STEPS = 64  # more would save under 2%
_STRETCH = 2  # times the ratio that the bound asks for; in eight driven cases 1 and 3 took as many gates or more
_FIRST_SLICES = 6  # these have the fewest steps, since the bound underrates the slices that a sudden quench needs
_EDGE_ROUNDING = (
    1e-6  # of the whole time; machines differ by far less, and so small a shift cannot hide a step
)
_TIE = 1e-9  # of a step; another machine may round a share that ends in one half the other way


class Slicing:
    """Computes the slices of one BCS problem at one order, for any number of steps."""

    def __init__(self, problem: EvolutionProblem, order: int, version: int = FORMAT) -> None:
        """Format 2 had a simpler rule: six steps in each slice, and equal steps for all Gaudin Hamiltonians."""
        assert isinstance(problem.spec.model, Bcs)
        self._problem, self._model, self._order, self._version = (
            problem,
            problem.spec.model,
            order,
            version,
        )
        self._has_extra = (
            Hamiltonian.from_terms(problem.spec.sites, extra_terms(self._model)).locality > 0
        )
        self.is_sliced = self._has_extra or not problem.hamiltonian.is_constant
        """Whether more than one slice can be needed."""

    def slices(self, steps: int, bias: float = 0.0) -> Slices:
        """Return the edges of the slices, which are shorter where H changes fast, and the steps in each.

        `bias` is added to each share of the steps before it is rounded to a whole number.
        """
        time, count = self._problem.time, self._count(steps)
        edges = np.linspace(0, time, count + 1)
        if not self._problem.hamiltonian.is_constant:
            times, demand, _ = self._demand
            edges = equal_shares(times, demand / (demand.sum() or 1) + np.diff(times) / time, count)
        counts = _apportioned(steps, edges[1:], bias)
        slices = Slices(edges=edges.tolist(), steps=counts)
        if (
            self._order == 1 or self._version < 3
        ):  # first order is the circuit whose gates the paper counts
            return slices
        angles = zip(counts, slice_angles(self._model, time, edges), strict=True)
        shares = [_shares(mean, coupling, levels, bias) for mean, (coupling, *levels) in angles]
        return (
            slices.model_copy(update={"shares": shares})
            if any(len(set(each)) > 1 for each in shares)
            else slices
        )

    def gives(self, slices: Slices, steps: int) -> bool:
        """Tell whether the rule gives these slices for this many steps, up to rounding."""
        if len(slices.edges) != self._count(steps) + 1:
            return False
        for bias in (0.0, _TIE, -_TIE):
            expected = self.slices(steps, bias)
            if (slices.steps, slices.shares) == (expected.steps, expected.shares):
                return np.allclose(
                    slices.edges, expected.edges, rtol=0, atol=_EDGE_ROUNDING * self._problem.time
                )
        return False

    def _count(self, steps: int) -> int:
        if not self.is_sliced:
            return 1
        if self._has_extra:
            return steps
        most = math.ceil(steps / FEWEST_STEPS)
        if self._version < 3:
            return most
        return max(min(_FIRST_SLICES, most), math.ceil(steps / self._steps_per_slice))

    @cached_property
    def _demand(self) -> tuple[np.ndarray, np.ndarray, float]:
        """Return some times, the need for slices between them, and the largest norm of H."""
        times, size, change = profile(self._problem.hamiltonian, self._problem.time)
        return (
            times,
            np.cbrt(change * np.diff(times) ** 2),
            size.max(),
        )  # a slice's error goes as length³ × dH/dt

    @cached_property
    def _steps_per_slice(self) -> int:
        """Return the ratio with the least error bound for its gates, if a slice costs as much as one more step."""
        _, demand, size = self._demand
        time = self._problem.time
        coupling, *levels = slice_angles(self._model, time, np.array([0.0, time]))[0]
        of_steps, of_slices = (
            sum(norm**3 for norm in gaudin_norms(coupling, levels)) / 2,
            size * demand.sum() ** 3,
        )
        ratio = np.cbrt(of_steps / of_slices) if of_slices else np.inf
        return round(np.clip(_STRETCH * ratio, FEWEST_STEPS, _MOST_STEPS))


def _apportioned(steps: int, totals: np.ndarray, bias: float) -> list[int]:
    """Give each part one step, and the rest in proportion. The parts' weights are given as running totals."""
    rounded = np.round((steps - len(totals)) * totals / totals[-1] + bias)
    return (1 + np.diff(rounded, prepend=0)).astype(int).tolist()


def _shares(mean: int, coupling: float, levels: list[float], bias: float) -> list[int]:
    """Return the steps of each Gaudin Hamiltonian in one slice.

    The error of each goes as norm³/steps², so the sum is least when the steps are in proportion to the norms. Only
    those of single levels other than zero trade steps, because their steps cost the same number of gates.
    """
    groups, norms = bcs.equal_levels(levels), gaudin_norms(coupling, levels)
    alike = [index for index, group in enumerate(groups) if len(group) == 1 and levels[group[0]]]
    traded = (
        _apportioned(mean * len(alike), np.cumsum([norms[index] for index in alike]), bias)
        if alike
        else []
    )
    shares = dict(zip(alike, traded, strict=True))
    return [shares.get(index, mean) for index in range(len(groups))]
