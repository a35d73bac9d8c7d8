"""Estimating a product formula's error from classical spins, on the whole register at once.

In a collective model, such as the Lipkin-Meshkov-Glick or the BCS model, many spins move together.
Their Trotter errors then add coherently, which a cluster of a few sites cannot show. Classical
spins do show it, at a polynomial cost, and they become more accurate as the model grows.

The method is Vaníček's dephasing representation of the fidelity, on discrete Wigner samples. The
quantum fluctuations of a product state are sampled by giving each spin the component 1 along its
own direction, and ±1 along two perpendicular ones. Each sample is moved through the product
formula, and gathers a slightly different action than under the exact evolution. That difference is
a phase. A phase that all samples share is harmless, so the error is the standard deviation of the
phase over the samples.

A finer formula of sixth order, called the reference, stands in for the exact evolution. It restarts
from the product formula's own trajectory after each short segment of time, so that chaos cannot
drive the two trajectories apart.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.commutators import Commutators
from qasmgen.accuracy.reference import resolving_steps
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.splitting import sweep_fractions
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.angles import AngleIntegrator, FormulaAngles
from qasmgen.product_formulas.factors import Factor, NetworkOrdering, TermOrdering
from qasmgen.product_formulas.plan import Plan, SweepTimes

MIN_CLASSICAL_SPINS = 13
"""The fewest sites for which classical spins are used.

A cluster holds two thirds of any smaller model, and the estimate's safety factor covers the rest.
"""

# Longer strings are left to the clusters: a product of many classical components is a poor model.
_MAX_STRING_LENGTH = 4

# A site's coordination is its effective number of couplings, (ΣJ)²/ΣJ². A model is collective if
# one site has more of them than a cluster can hold, or if many sites have about six, as on a cubic
# lattice. A chain with 1/r² couplings stays below 5.
_HUB_COORDINATION = 8.5
_DENSE_COORDINATION = 5.5

_SAMPLES = 128  # the standard deviation is then uncertain by about 6%
_SPIN_LENGTH = math.sqrt(3)  # the three components of a discrete Wigner sample are ±1
_REFERENCE_ORDER = 6

# Spinors are rounded to this many decimals between segments. Chaos would otherwise amplify the
# rounding errors that differ between machines.
_SPINOR_DECIMALS = 4


class _Segment(NamedTuple):
    """A time interval over which the formula and the reference are compared.

    Attributes:
        steps: The formula's steps in it, as indices into the formula's angles.
        reference_steps: The start and the length of each of the reference's steps.
    """

    steps: list[int]
    reference_steps: list[tuple[float, float]]


def is_collective(model: Commutators) -> bool:
    """Return whether the sites are coupled so widely that their errors may add coherently.

    On a sparse model, even one with weak long-range tails, classical spins would only overstate the
    error. A pure star does not count either. All its couplings meet on the hub, where the cluster
    estimate already adds their errors linearly.
    """
    strengths: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for pauli, angle in zip(model.paulis, model.angles.tolist(), strict=True):
        if 1 < len(pauli) <= _MAX_STRING_LENGTH:
            strengths[tuple(site for site, _ in pauli)] += angle
    sums = np.zeros(model.hamiltonian.sites)
    squares = np.zeros(model.hamiltonian.sites)
    for sites, strength in strengths.items():
        for site in sites:
            sums[site] += strength
            squares[site] += strength**2
    coordination = sums**2 / np.maximum(squares, 1e-300)
    if np.count_nonzero(coordination > _DENSE_COORDINATION) >= MIN_CLASSICAL_SPINS:
        return True
    if np.count_nonzero(sums) < MIN_CLASSICAL_SPINS:
        return False
    hubs = np.flatnonzero(coordination > _HUB_COORDINATION).tolist()
    return any(hub not in sites for hub in hubs for sites in strengths)


class ClassicalSpins:
    """Classical samples of a product state, on which any plan for one model can be tried."""

    def __init__(self, hamiltonian: Hamiltonian, time: float, state: ProductState) -> None:
        self._integrator = AngleIntegrator(hamiltonian, time)
        self._state = state
        _, step_counts = resolving_steps(hamiltonian, time)
        self._resolving_steps = max(1.0, float(step_counts.sum()))
        self._reference_angles = lru_cache(maxsize=1)(self._compute_reference_angles)

    def error(self, plan: Plan) -> float:
        """Estimate the trace distance between the exact final state and the plan's."""
        paulis = self._forward_strings(plan.ordering)
        letters = _letter_array(paulis)
        slots = [self._integrator.slots[pauli] for pauli in paulis]
        angles = self._integrator.angles(plan)
        spinors = _wigner_samples(self._state)
        phases = np.zeros(_SAMPLES)
        for segment in self._segments(plan):
            reference = ((self._reference_angles(*step), 0) for step in segment.reference_steps)
            exact, exact_action = _evolve_spins(spinors, reference, letters, slots)
            formula = ((angles, step) for step in segment.steps)
            found, action = _evolve_spins(spinors, formula, letters, slots)
            overlaps = (_as_complex(exact).conj() * _as_complex(found)).sum(axis=1)
            phases += _SPIN_LENGTH * np.angle(overlaps).sum(axis=0) + action - exact_action
            spinors = found.round(_SPINOR_DECIMALS)
            spinors /= np.linalg.norm(spinors, axis=1, keepdims=True)
        return min(1.0, float(phases.std()))

    def _segments(self, plan: Plan) -> Iterator[_Segment]:
        """Group the plan's steps into segments, each of which the reference covers in 1 or 2 steps.

        One step of sixth order can stand in for several of a lower order. The number of segments
        is chosen so that the reference's leading error is the same power of the step's angle as the
        plan's, while its coefficient is far smaller.
        """
        is_constant = self._integrator.hamiltonian.is_constant
        times = plan.sweep_times(self._integrator.time, constant=is_constant)
        steps = np.repeat(np.arange(len(times.repeats)), times.repeats)
        step_lengths = (times.ends[:, -1] - times.starts[:, 0])[steps]

        fineness = plan.steps / self._resolving_steps
        wanted_segments = self._resolving_steps * fineness ** (plan.order / _REFERENCE_ORDER)
        steps_per_segment = max(1, int(plan.steps / wanted_segments))
        needs_half_steps = wanted_segments >= plan.steps or plan.order == _REFERENCE_ORDER
        substeps = 2 if needs_half_steps else 1
        for first, end in pairwise([*range(0, plan.steps, steps_per_segment), plan.steps]):
            length = float(step_lengths[first:end].sum()) / substeps
            if is_constant:  # only the length matters, and equal arguments reuse the cached angles
                starts = [0.0] * substeps
            else:
                starts = [times.starts[first, 0] + k * length for k in range(substeps)]
            yield _Segment(steps[first:end].tolist(), [(start, length) for start in starts])

    def _compute_reference_angles(self, start: float, length: float) -> FormulaAngles:
        """Return the angles of one reference step. Going sweep by sweep takes far less memory."""
        edge_fractions, node_fractions = sweep_fractions(_REFERENCE_ORDER, commuting=False)
        edges = start + length * edge_fractions
        nodes = start + length * node_fractions
        sweep_times = np.stack([edges[:-1], nodes, edges[1:]], axis=1)[..., None, None]
        sweeps = [
            self._integrator.integrate_sweeps(SweepTimes(first, node, last, [1]))
            for first, node, last in sweep_times
        ]
        return FormulaAngles(
            before=np.concatenate([sweep.before for sweep in sweeps], axis=1),
            couplings=np.concatenate([sweep.couplings for sweep in sweeps], axis=1),
            after=np.concatenate([sweep.after for sweep in sweeps], axis=1),
            repeats=[1],
        )

    def _forward_strings(self, ordering: TermOrdering | NetworkOrdering) -> list[Pauli]:
        """List the couplings' Pauli strings in the order of a forward sweep, without long ones."""
        if isinstance(ordering, NetworkOrdering):
            paulis = ordering.terms
        else:
            strings_of: defaultdict[Factor, list[Pauli]] = defaultdict(list)
            for pauli in sorted(self._integrator.slots):
                strings_of[Factor.of(pauli)].append(pauli)
            paulis = [pauli for visit in ordering for pauli in strings_of[visit.factor]]
        return [pauli for pauli in paulis if len(pauli) <= _MAX_STRING_LENGTH]


def _evolve_spins(
    start: np.ndarray,
    steps: Iterable[tuple[FormulaAngles, int]],
    letters: np.ndarray,
    slots: list[int],
) -> tuple[np.ndarray, np.ndarray]:
    """Move a copy of the spinors through some Trotter steps.

    Args:
        steps: For each step, the angles of a formula and the index of the step among them.
        letters: The Pauli strings of a forward sweep, from `_letter_array`.
        slots: The slot of each of those strings in the couplings.

    Returns:
        The new spinors, and each sample's action beyond what the spinors' phases record.
    """
    from qasmgen.accuracy.spin_kernel import run_sweeps

    spinors = start.copy()
    action = np.zeros(start.shape[2])
    for angles, step in steps:
        sweeps = angles.couplings.shape[1]
        couplings = angles.couplings[step].reshape(sweeps, -1).take(slots, axis=1)
        before = np.ascontiguousarray(angles.before[step])
        after = np.ascontiguousarray(angles.after[step])
        action += run_sweeps(spinors, _SPIN_LENGTH, letters, before, couplings, after)
    return spinors, action


def _letter_array(paulis: list[Pauli]) -> np.ndarray:
    """Write Pauli strings as rows of 3·site + axis, padded with −1, which `run_sweeps` reads."""
    letters = np.full((len(paulis), _MAX_STRING_LENGTH), -1)
    for row, pauli in zip(letters, paulis, strict=True):
        row[: len(pauli)] = [3 * site + "XYZ".index(letter) for site, letter in pauli]
    return letters


def _wigner_samples(state: ProductState) -> np.ndarray:
    """Draw discrete Wigner samples with a fixed seed, as the spinors that `spin_kernel.py` takes.

    Each spin is tilted away from its own direction, towards one of four corners at random.
    """
    up = state.factors
    down = np.stack([-up[:, 1].conj(), up[:, 0].conj()], axis=1)  # orthogonal to `up`
    tilt = math.acos(1 / _SPIN_LENGTH)
    corners = np.random.default_rng(0).integers(4, size=(len(up), 1, _SAMPLES))
    azimuths = np.pi / 4 + np.pi / 2 * corners
    spinors = (
        math.cos(tilt / 2) * up[..., None]
        + math.sin(tilt / 2) * np.exp(1j * azimuths) * down[..., None]
    )
    return np.stack([spinors.real, spinors.imag], axis=2).reshape(len(up), 4, _SAMPLES)


def _as_complex(spinors: np.ndarray) -> np.ndarray:
    """Convert real spinors [site, 4, sample] into complex amplitudes [site, 2, sample]."""
    return spinors[:, ::2] + 1j * spinors[:, 1::2]
