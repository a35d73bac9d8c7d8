"""Estimating a product formula's error from the motion of classical spins, on the whole register at once.

In a collective model, such as the Lipkin-Meshkov-Glick or the BCS model, many spins move together. Their Trotter
errors then add coherently, which a cluster of a few sites cannot show. Classical spins do show it, at a polynomial
cost, and they become more accurate as the model grows.

The method is Vaníček's dephasing representation of the fidelity, on discrete Wigner samples. The fluctuations of a
product state are sampled by giving each spin the component 1 along its own direction, and ±1 along two perpendicular
ones. Each sample is moved through the product formula, and gathers a slightly different action than under the exact
evolution. That difference is a phase. A phase that all samples share is harmless, so the error is the standard
deviation of the phase over the samples.

The "exact" evolution is a finer formula of sixth order. It restarts from the product formula's own trajectory after
each short segment, so that chaos cannot drive the two trajectories apart.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from qasmgen.accuracy.commutators import Commutators
from qasmgen.accuracy.reference import resolving_steps
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.splitting import scheme
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.angles import Angles, Integrator
from qasmgen.product_formulas.factors import Factor, StringOrder, TermOrdering
from qasmgen.product_formulas.plan import Intervals, Plan

_LONGEST_STRING = 4  # longer ones are left to the clusters, since a product of classical components is a poor model

# A site's coordination is its effective number of couplings. A model is collective if one site has more of them than a
# cluster can hold, or if many sites have about six, as on a cubic lattice. A chain with 1/r² couplings stays below 5.
_HUB_COORDINATION, _DENSE_COORDINATION = 8.5, 5.5

FEWEST_SPINS = 13
"""A cluster holds two thirds of any smaller model, and the clusters' safety factor covers the rest."""

_SAMPLES = 128  # the standard deviation is then uncertain by about 6%
_SPIN_LENGTH = math.sqrt(3)  # that of a discrete Wigner sample, whose three components are ±1
_REFERENCE_ORDER = 6
_DECIMALS = 4  # of a spinor between segments; chaos would otherwise amplify the rounding that differs between machines


def is_collective(model: Commutators) -> bool:
    """Tell whether the sites are coupled so widely that their errors may add coherently.

    On a sparse model, also one with weak long-range tails, classical spins would only overstate the error. A pure star
    does not count either: all its couplings meet on the hub, where the cluster estimate adds their errors linearly.
    """
    strengths: defaultdict[tuple[int, ...], float] = defaultdict(float)
    for pauli, angle in zip(model.paulis, model.angles.tolist(), strict=True):
        if 1 < len(pauli) <= _LONGEST_STRING:
            strengths[tuple(site for site, _ in pauli)] += angle
    sums, squares = np.zeros((2, model.hamiltonian.sites))
    for sites, strength in strengths.items():
        for site in sites:
            sums[site] += strength
            squares[site] += strength**2
    coordination = sums**2 / np.maximum(squares, 1e-300)
    if np.count_nonzero(coordination > _DENSE_COORDINATION) >= FEWEST_SPINS:
        return True
    hubs = np.flatnonzero(coordination > _HUB_COORDINATION).tolist()
    is_large = int(np.count_nonzero(sums)) >= FEWEST_SPINS
    return is_large and any(hub not in sites for hub in hubs for sites in strengths)


class ClassicalSpins:
    """Samples of a product state, on which any product formula of one model can be tried."""

    def __init__(self, hamiltonian: Hamiltonian, time: float, state: ProductState) -> None:
        self._integrator, self._state = Integrator(hamiltonian, time), state
        self._resolving_steps = max(1.0, float(resolving_steps(hamiltonian, time)[1].sum()))
        self._reference = lru_cache(maxsize=1)(self._reference_step)

    def error(self, plan: Plan) -> float:
        """Estimate the trace distance between the exact final state and that of the product formula."""
        from qasmgen.accuracy.spin_kernel import run_sweeps

        integrator, paulis = self._integrator, self._in_order(plan.ordering)
        strings, slots = _as_letters(paulis), [integrator.slots[pauli] for pauli in paulis]

        def moved(
            start: np.ndarray, steps: Iterable[tuple[Angles, int]]
        ) -> tuple[np.ndarray, np.ndarray]:
            spinors, action = start.copy(), np.zeros(start.shape[2])
            for angles, step in steps:
                couplings = (
                    angles.couplings[step]
                    .reshape(angles.couplings.shape[1], -1)
                    .take(slots, axis=1)
                )
                before, after = (
                    np.ascontiguousarray(fields[step]) for fields in (angles.before, angles.after)
                )
                action += run_sweeps(spinors, _SPIN_LENGTH, strings, before, couplings, after)
            return spinors, action

        spinors, phases, formula = (
            _wigner_samples(self._state),
            np.zeros(_SAMPLES),
            integrator.angles(plan),
        )
        for steps, spans in self._segments(plan):
            exact, exact_action = moved(spinors, ((self._reference(*span), 0) for span in spans))
            found, action = moved(spinors, ((formula, step) for step in steps))
            overlaps = (_as_complex(exact).conj() * _as_complex(found)).sum(axis=1)
            phases += _SPIN_LENGTH * np.angle(overlaps).sum(axis=0) + action - exact_action
            spinors = found.round(_DECIMALS)
            spinors /= np.linalg.norm(spinors, axis=1, keepdims=True)
        return min(1.0, float(phases.std()))

    def _segments(self, plan: Plan) -> Iterator[tuple[list[int], list[tuple[float, float]]]]:
        """Yield the plan's steps in groups, each with the start and length of the reference's steps over that time.

        One step of sixth order can stand in for several of a lower order. The number of groups makes its leading error
        term the same power of the step's angle as the plan's, and its coefficient is far smaller.
        """
        is_constant = self._integrator.hamiltonian.is_constant
        intervals = plan.intervals(self._integrator.time, constant=is_constant)
        steps = np.repeat(np.arange(len(intervals.repeats)), intervals.repeats)
        lengths = (intervals.ends[:, -1] - intervals.starts[:, 0])[steps]
        wanted = self._resolving_steps * (plan.steps / self._resolving_steps) ** (
            plan.order / _REFERENCE_ORDER
        )
        substeps = 2 if wanted >= plan.steps or plan.order == _REFERENCE_ORDER else 1
        for first, last in pairwise(
            [*range(0, plan.steps, max(1, int(plan.steps / wanted))), plan.steps]
        ):
            length = float(lengths[first:last].sum()) / substeps
            starts = [
                0.0 if is_constant else intervals.starts[first, 0] + k * length
                for k in range(substeps)
            ]
            yield steps[first:last].tolist(), [(start, length) for start in starts]

    def _reference_step(self, start: float, length: float) -> Angles:
        """Return the angles of one step. They are computed sweep by sweep, which takes a fraction of the memory."""
        edges, nodes = (
            start + length * shares for shares in scheme(_REFERENCE_ORDER, commuting=False)
        )
        times = np.stack([edges[:-1], nodes, edges[1:]], axis=1)[..., None, None]
        sweeps = [
            self._integrator.between(Intervals(first, node, last, [1]))[:3]
            for first, node, last in times
        ]
        before, couplings, after = (
            np.concatenate(parts, axis=1) for parts in zip(*sweeps, strict=True)
        )
        return Angles(before, couplings, after, [1])

    def _in_order(self, ordering: TermOrdering | StringOrder) -> list[Pauli]:
        """List the Pauli strings of a forward sweep, but for those that are too long."""
        if isinstance(ordering, StringOrder):
            paulis = ordering.terms
        else:
            members: defaultdict[Factor, list[Pauli]] = defaultdict(list)
            for pauli in sorted(self._integrator.slots):
                members[Factor.of(pauli)].append(pauli)
            paulis = [pauli for _, factor in ordering for pauli in members[factor]]
        return [pauli for pauli in paulis if len(pauli) <= _LONGEST_STRING]


def _as_letters(paulis: list[Pauli]) -> np.ndarray:
    """Write Pauli strings as the array that `run_sweeps` reads."""
    letters = np.full((len(paulis), _LONGEST_STRING), -1)
    for row, pauli in zip(letters, paulis, strict=True):
        row[: len(pauli)] = [3 * site + "XYZ".index(letter) for site, letter in pauli]
    return letters


def _wigner_samples(state: ProductState) -> np.ndarray:
    """Draw seeded discrete Wigner samples, as spinors with the axes [site, part, sample]."""
    up = state.factors
    down = np.stack([-up[:, 1].conj(), up[:, 0].conj()], axis=1)
    tilt = math.acos(1 / _SPIN_LENGTH)
    azimuths = np.pi / 4 + np.pi / 2 * np.random.default_rng(0).integers(
        4, size=(len(up), 1, _SAMPLES)
    )
    spinors = (
        math.cos(tilt / 2) * up[..., None]
        + math.sin(tilt / 2) * np.exp(1j * azimuths) * down[..., None]
    )
    return np.stack([spinors.real, spinors.imag], axis=2).reshape(len(up), 4, _SAMPLES)


def _as_complex(spinors: np.ndarray) -> np.ndarray:
    return spinors[:, ::2] + 1j * spinors[:, 1::2]
