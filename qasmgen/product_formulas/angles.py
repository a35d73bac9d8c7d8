"""The rotation angles of a product formula, as arrays.

A term with the Pauli string P is applied as exp(−i·angle·P). In one sweep, the angle of a coupling
is the integral of its coefficient over the sweep's time interval. A one-site term has two angles,
since it is applied both before and after the couplings. `plan.py` defines the intervals, and
`term_layout.py` the layout of the arrays. One-site terms are also called *fields*, and a *factor*
is the couplings that one exponential covers (see `factors.py`).

A tuned plan then adjusts these angles. With F for the one-site terms and C for a factor, a sweep
of length h has an error of about h³/24 times double commutators such as [F, [F, C]]. The part of
that error that is a multiple of C can be cancelled by scaling the angles of C, and the part that
consists of one-site terms by shifting their angles. This module computes the size of those parts.
The tuned coefficients say how much of each to apply.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import mean_magnitudes, term_integrals, total_integrals
from qasmgen.product_formulas.factors import Factor, NetworkOrdering
from qasmgen.product_formulas.plan import Plan, SweepTimes, TunedCoefficients, values_at_both_ends
from qasmgen.product_formulas.term_layout import TermLayout

_SAME_ANGLE = 1e-14  # radians; steps whose angles differ by less count as identical


class FormulaAngles(NamedTuple):
    """All the angles of one product formula, in radians.

    Attributes:
        before: The one-site terms before each sweep, as [step, sweep, site, axis].
        couplings: The factors of each sweep, as [step, sweep, factor, 3, 3].
        after: The one-site terms after each sweep, as [step, sweep, site, axis].
        repeats: How many times in a row each listed step runs.
        stops: The angle of each rotation (*stop*) along a Pauli network, as [step, sweep, stop]. If
            set, they take the place of `couplings`. A fit sets them, since it can also use the
            spare stops, which rotate about strings that are no terms of H.
    """

    before: np.ndarray
    couplings: np.ndarray
    after: np.ndarray
    repeats: list[int]
    stops: np.ndarray | None = None

    def distinct_steps(self) -> Iterator[tuple[int, int]]:
        """Group consecutive steps that have the same angles, so that each group can be a loop.

        Yields:
            The index of a group's first step, and the number of times that step runs.
        """
        first, count = 0, 0
        for step, repeat in enumerate(self.repeats):
            if count and not self._are_alike(step, first):
                yield first, count
                first, count = step, 0
            count += repeat
        yield first, count

    def _are_alike(self, step: int, other: int) -> bool:
        arrays = [self.before, self.couplings, self.after]
        if self.stops is not None:
            arrays.append(self.stops)
        return all(np.abs(each[step] - each[other]).max(initial=0) < _SAME_ANGLE for each in arrays)


class _DoubleCommutators(NamedTuple):
    """The parts of the leading Trotter error that tuning can cancel, for the time average of H.

    F stands for all one-site terms, C for a factor, and C′ for another factor on one of its sites.

    Attributes:
        with_fields: For each factor, the multiple of C that [F, [F, C]] contains.
        with_neighbours: For each factor, a rough size of Σ [C′, [C′, C]] relative to C.
        on_fields: The one-site part of Σ [C, [C, F]] over all pairs C, as [site, axis]. It is zero
            on any axis along which H has no term.
    """

    with_fields: np.ndarray
    with_neighbours: np.ndarray
    on_fields: np.ndarray


class AngleIntegrator(TermLayout):
    """Computes the angles of any plan, for one Hamiltonian and the evolution from 0 to `time`."""

    def __init__(self, hamiltonian: Hamiltonian, time: float) -> None:
        super().__init__(hamiltonian)
        self.time = time

    @cached_property
    def phase(self) -> float:
        """The angle φ of the global phase exp(−iφ), which comes from the identity term of H."""
        return self.identity_part(total_integrals(self.hamiltonian, self.time))

    @cached_property
    def typical_sizes(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean absolute coefficients, as fields [site, 3] and couplings [factor, 3, 3]."""
        return self.fields_and_couplings(mean_magnitudes(self.hamiltonian, self.time))

    @cached_property
    def has_diagonal_coupling(self) -> np.ndarray:
        """For each factor, whether it has only XX, YY and ZZ terms, and no mixed one such as XY.

        This is always true for a Pauli string on three or more sites.
        """
        _, couplings = self.typical_sizes
        return couplings[:, ~np.eye(3, dtype=bool)].sum(axis=1) == 0

    def angles(self, plan: Plan) -> FormulaAngles:
        """Return the angles of a plan, with its tuned coefficients applied."""
        times = plan.sweep_times(self.time, constant=self.hamiltonian.is_constant)
        before, couplings, after, repeats, _ = self.integrate_sweeps(times)
        if plan.tuning:
            scales, shifts = self.tuning_adjustments(times, plan.tuning)
            couplings = couplings * scales[..., None, None]
            before = before + shifts
            after = after + shifts
        if isinstance(plan.ordering, NetworkOrdering):
            # Between a forward and a backward sweep, the network's Clifford gates have spread each
            # site over many qubits. So the one-site terms that would act there are moved outwards.
            forward, backward = np.s_[:, ::2], np.s_[:, 1::2]
            before[forward] += after[forward]
            after[backward] += before[backward]
            after[forward] = 0.0
            before[backward] = 0.0
        return FormulaAngles(before, couplings, after, repeats)

    def network_angles(self, network: NetworkOrdering, angles: FormulaAngles) -> np.ndarray:
        """Return the angle of each stop of a Pauli network, as [step, sweep, stop]."""
        return self.at_stops(network, angles.couplings) if angles.stops is None else angles.stops

    def integrate_sweeps(self, times: SweepTimes) -> FormulaAngles:
        """Return the angles of sweeps with the given times, as plain integrals without tuning."""
        # A sweep's node is the time at which its factors act. The new first axis has the part of
        # each sweep before its node, and the part after it.
        starts = np.stack([times.starts, times.nodes])
        ends = np.stack([times.nodes, times.ends])
        integrals = term_integrals(self.hamiltonian, self.time, starts, ends)
        fields, couplings = self.fields_and_couplings(integrals)
        return FormulaAngles(fields[0], couplings[0] + couplings[1], fields[1], times.repeats)

    def tuning_adjustments(
        self, times: SweepTimes, tuning: TunedCoefficients
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the changes that tuned coefficients make to the integrated angles.

        The unit of each commutator coefficient is h³/24 for a sweep of length h. A factor's angles
        already contain one power of h, so its scale has only h²/24.

        Returns:
            The number by which each factor's angles are multiplied, as [step, sweep, factor]; and
            the angle that is added to the one-site terms, as [step, sweep, site, axis]. That angle
            is added both before and after the sweep, so it is half of the whole shift.
        """
        commutators = self._double_commutators
        lengths = times.ends - times.starts

        everywhere = tuning.field_commutator[0]
        at_ends = values_at_both_ends(tuning.field_commutator[1:], lengths.size)
        by_sweep = everywhere + at_ends.reshape(lengths.shape)
        from_fields = by_sweep[..., None] * commutators.with_fields
        from_neighbours = tuning.neighbour_commutator * commutators.with_neighbours
        scales = 1 + lengths[..., None] ** 2 / 24 * (from_fields + from_neighbours)
        if tuning.factor_weights.size:
            first_half = tuning.factor_weights.reshape(-1, len(self.factors))
            scales *= 1 + np.concatenate([first_half, first_half[::-1]])

        units = (lengths**3 / 24)[..., None, None]
        shifts = units * tuning.coupling_commutator * commutators.on_fields / 2
        return scales, shifts

    @cached_property
    def _double_commutators(self) -> _DoubleCommutators:
        """The sizes of the double commutators.

        Since [a·σ, b·σ] = 2i (a × b)·σ, each commutator with a one-site term is a cross product,
        and each double commutator has a factor of 4.
        """
        mean_coefficients = total_integrals(self.hamiltonian, self.time) / self.time
        mean_fields, mean_couplings = self.fields_and_couplings(mean_coefficients)
        field_sizes, coupling_sizes = self.typical_sizes
        squared_norms = (coupling_sizes**2).sum(axis=(1, 2))

        with_fields = np.zeros(len(self.factors))
        on_fields = np.zeros_like(mean_fields)
        for factor, index in self.factors.items():
            if factor.letters or not squared_norms[index]:
                with_fields[index] = 4 * _squared_transverse_field(factor, mean_fields)
                continue
            j, k = factor.sites
            coupling = mean_couplings[index]
            # The 3×3 coefficients of [F, C]/2i: each site's field rotates that site's own axis.
            rotated = np.cross(mean_fields[j], coupling.T).T + np.cross(mean_fields[k], coupling)
            with_fields[index] = 4 * (rotated**2).sum() / squared_norms[index]
            on_fields[j] += 4 * np.cross(coupling, rotated, axis=0).sum(axis=1)
            on_fields[k] += 4 * np.cross(coupling, rotated, axis=1).sum(axis=0)
        with_neighbours = 4 * self._sum_over_neighbours(squared_norms)
        return _DoubleCommutators(with_fields, with_neighbours, on_fields * (field_sizes > 0))

    def _sum_over_neighbours(self, values: np.ndarray) -> np.ndarray:
        """For each factor, sum the values of the other factors, once for each site they share."""
        site_totals = np.zeros(self.hamiltonian.sites)
        for factor, index in self.factors.items():
            site_totals[list(factor.sites)] += values[index]
        sums = np.zeros(len(self.factors))
        for factor, index in self.factors.items():
            sums[index] = (site_totals[list(factor.sites)] - values[index]).sum()
        return sums


def _squared_transverse_field(factor: Factor, fields: np.ndarray) -> float:
    """Sum the squares of the fields on a factor's sites that anticommute with its Pauli string.

    A pair has no letters of its own, so all the fields on its two sites count.
    """
    is_transverse = [[axis != letter for axis in "XYZ"] for letter in factor.letters or "II"]
    return (fields[list(factor.sites)][np.array(is_transverse)] ** 2).sum()
