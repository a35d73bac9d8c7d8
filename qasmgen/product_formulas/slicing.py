"""How the `gaudin` method divides its Trotter steps among time slices and Gaudin Hamiltonians.

The rule has three parts. It first chooses the number of slices. It then places their edges, closer
together where H changes fast, and gives each slice steps in proportion to its length. At second
order it finally moves steps between the Gaudin Hamiltonians of a slice, towards the larger ones.

The rule is part of the file format, and docs/reference/format.md specifies it. The generator
follows it, and the verifier requires it of a header. A change to it or to its constants needs a new
format version.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.ir.header import Slices
from qasmgen.physics.integrals import equal_share_edges, time_profile
from qasmgen.physics.models import bcs
from qasmgen.product_formulas.gaudin import extra_hamiltonian, gaudin_norms, slice_angles
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.spec.models import Bcs

MIN_STEPS_PER_SLICE = 6
"""The fewest steps that the rule aims to put in an average slice of a time-dependent model.

Each slice costs about as many gates as one more step.
"""


_MAX_STEPS_PER_SLICE = 64  # more would save under 2% of the gates

# A slice gets this many times the steps that the error bound asks for. In eight driven test cases,
# the values 1 and 3 took as many gates or more.
_STEPS_OVER_BOUND = 2

# Up to this many slices, each has the minimum of steps. The bound underrates the number of slices
# that a sudden quench needs.
_FIRST_SLICES = 6

# A header's edges may differ from the rule's by this fraction of the whole time. Machines differ
# by far less, and so small a shift cannot hide a step.
_EDGE_TOLERANCE = 1e-6

# Another machine may round a number of steps the other way if it is this close to a half.
_ROUNDING_TIE = 1e-9


class _SliceDemand(NamedTuple):
    """Where a time-dependent Hamiltonian needs slices.

    Attributes:
        times: Rising times from the start to the end of the evolution.
        demands: The relative number of slices that each interval between two times needs.
        largest_size: The largest Σ|coefficient| of H.
    """

    times: np.ndarray
    demands: np.ndarray
    largest_size: float


class Slicing:
    """Computes the slices of one BCS problem at one order, for any number of steps.

    Attributes:
        is_sliced: Whether more than one slice can be needed, which is the case if H depends on
            time or has extra terms.
    """

    def __init__(self, problem: EvolutionProblem, order: int, *, adaptive: bool = True) -> None:
        """Prepare the rule for a problem and an order of product formula.

        If not `adaptive`, the simpler rule of format 2 applies: six steps in each slice, and equal
        steps for all Gaudin Hamiltonians.
        """
        assert isinstance(problem.spec.model, Bcs)
        self._problem = problem
        self._model = problem.spec.model
        self._order = order
        self._adaptive = adaptive
        self._has_extra = extra_hamiltonian(self._model).locality > 0
        self.is_sliced = self._has_extra or not problem.hamiltonian.is_constant

    def slices(self, steps: int, bias: float = 0.0) -> Slices:
        """Return the edges of the slices and the steps in each, for a total number of steps.

        Args:
            bias: A small number that is added to each count of steps before it is rounded.
        """
        edges = self._edges(self._slice_count(steps))
        counts = _apportion(steps, edges[1:], bias)
        slices = Slices(edges=edges.tolist(), steps=counts)
        # First order keeps equal steps, since it is the circuit whose gates the paper counts.
        if self._order == 1 or not self._adaptive:
            return slices
        angles = slice_angles(self._model, self._problem.time, edges)
        shares = [
            _steps_by_hamiltonian(mean_steps, coupling, levels, bias)
            for mean_steps, (coupling, *levels) in zip(counts, angles, strict=True)
        ]
        if all(len(set(each)) == 1 for each in shares):
            return slices
        return slices.model_copy(update={"shares": shares})

    def allows(self, slices: Slices, steps: int) -> bool:
        """Return whether the rule gives these slices for this many steps, up to rounding."""
        if len(slices.edges) != self._slice_count(steps) + 1:
            return False
        for bias in (0.0, _ROUNDING_TIE, -_ROUNDING_TIE):
            expected = self.slices(steps, bias)
            if slices.steps == expected.steps and slices.shares == expected.shares:
                tolerance = _EDGE_TOLERANCE * self._problem.time
                return np.allclose(slices.edges, expected.edges, rtol=0, atol=tolerance)
        return False

    def _slice_count(self, steps: int) -> int:
        if not self.is_sliced:
            return 1
        if self._has_extra:
            return steps  # the extra terms take one Trotter step in each slice
        most = math.ceil(steps / MIN_STEPS_PER_SLICE)
        if not self._adaptive:
            return most
        return max(min(_FIRST_SLICES, most), math.ceil(steps / self._steps_per_slice))

    def _edges(self, count: int) -> np.ndarray:
        """Return the edges of `count` slices. Half are spread evenly, and half follow demand."""
        time = self._problem.time
        if self._problem.hamiltonian.is_constant:
            return np.linspace(0, time, count + 1)
        times, demands, _ = self._demand
        weights = demands / (demands.sum() or 1) + np.diff(times) / time
        return equal_share_edges(times, weights, count)

    @cached_property
    def _demand(self) -> _SliceDemand:
        """The need for slices over time, given that a slice's error goes as length³ × dH/dt."""
        times, sizes, changes = time_profile(self._problem.hamiltonian, self._problem.time)
        return _SliceDemand(times, np.cbrt(changes * np.diff(times) ** 2), sizes.max())

    @cached_property
    def _steps_per_slice(self) -> int:
        """The number of steps that an average slice should have.

        The error bound is A/steps² + B/slices². If a slice costs as much as one more step, then
        the bound is least for given gates at steps/slices = ∛(A/B).
        """
        time = self._problem.time
        coupling, *levels = slice_angles(self._model, time, np.array([0.0, time]))[0]
        step_error = sum(norm**3 for norm in gaudin_norms(coupling, levels)) / 2
        slice_error = self._demand.largest_size * self._demand.demands.sum() ** 3
        ratio = np.cbrt(step_error / slice_error) if slice_error else np.inf
        return round(np.clip(_STEPS_OVER_BOUND * ratio, MIN_STEPS_PER_SLICE, _MAX_STEPS_PER_SLICE))


def _apportion(steps: int, running_weights: np.ndarray, bias: float) -> list[int]:
    """Give each recipient one step, and share the rest in proportion to their weights.

    Args:
        running_weights: The cumulative sums of the recipients' weights. Rounding these, and not
            the single weights, keeps the total exact.
    """
    spare = steps - len(running_weights)
    running_steps = np.round(spare * running_weights / running_weights[-1] + bias)
    return (1 + np.diff(running_steps, prepend=0)).astype(int).tolist()


def _steps_by_hamiltonian(
    mean_steps: int, coupling: float, levels: list[float], bias: float
) -> list[int]:
    """Return the steps of each Gaudin Hamiltonian in one slice.

    The error of each goes as norm³/steps², so the sum is least when the steps are in proportion to
    the norms. Only the Hamiltonians of single, nonzero levels trade steps, because their steps cost
    the same number of gates. The others keep the mean.
    """
    groups = bcs.equal_levels(levels)
    steps = [mean_steps] * len(groups)
    trading = [index for index, group in enumerate(groups) if len(group) == 1 and levels[group[0]]]
    if trading:
        norms = gaudin_norms(coupling, levels)
        running_norms = np.cumsum([norms[index] for index in trading])
        counts = _apportion(mean_steps * len(trading), running_norms, bias)
        for index, count in zip(trading, counts, strict=True):
            steps[index] = count
    return steps
