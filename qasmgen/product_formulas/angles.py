"""The angles of a product formula: each coefficient, integrated over each sweep's own interval."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, term_integrals, total_integrals
from qasmgen.product_formulas.factors import StringOrder
from qasmgen.product_formulas.plan import Intervals, Plan, TunedCoefficients, at_both_ends
from qasmgen.product_formulas.slots import Slots


class Angles(NamedTuple):
    """Arrays that start with the axes [step, sweep]."""

    before: np.ndarray
    """[site, axis]: the one-site terms before the sweep."""
    couplings: np.ndarray
    """[factor, axis on its first site, axis on its second]. A string has its angle at [0, 0]."""
    after: np.ndarray
    repeats: list[int]
    stops: np.ndarray | None = None
    """[stop]: the angles along a Pauli network, if a fit has chosen them."""

    def distinct_steps(self) -> Iterator[tuple[int, int]]:
        """(step, count) for each run of steps that are alike."""
        first, count = 0, 0
        parts = [
            part
            for part in (self.before, self.couplings, self.after, self.stops)
            if part is not None
        ]
        for step, repeat in enumerate(self.repeats):
            if count and not all(
                np.abs(part[step] - part[first]).max(initial=0) < 1e-14 for part in parts
            ):
                yield first, count
                first, count = step, 0
            count += repeat
        yield first, count


class Integrator(Slots):
    """Gives the angles of any plan, for one Hamiltonian up to one time."""

    def __init__(self, hamiltonian: Hamiltonian, time: float) -> None:
        super().__init__(hamiltonian)
        self.time = time

    @cached_property
    def phase(self) -> float:
        """The integral of the constant in H."""
        return self.constant(total_integrals(self.hamiltonian, self.time))

    @cached_property
    def diagonal(self) -> np.ndarray:
        """For each factor, whether it has only XX, YY and ZZ."""
        return self.typical[1][:, ~np.eye(3, dtype=bool)].sum(axis=1) == 0

    def angles(self, plan: Plan) -> Angles:
        intervals = plan.intervals(self.time, constant=self.hamiltonian.is_constant)
        angles = self.between(intervals)
        if plan.tuning:
            scales, shifts = self.adjustments(intervals, plan.tuning)
            couplings = angles.couplings * scales[..., None, None]
            angles = Angles(
                angles.before + shifts, couplings, angles.after + shifts, angles.repeats
            )
        if isinstance(
            plan.ordering, StringOrder
        ):  # its sites are themselves only before a forward sweep
            angles.before[:, ::2] += angles.after[:, ::2]
            angles.after[:, 1::2] += angles.before[:, 1::2]
            angles.after[:, ::2] = angles.before[:, 1::2] = 0.0
        return angles

    def along(self, network: StringOrder, angles: Angles) -> np.ndarray:
        """The angle of each stop, as [step, sweep, stop]."""
        return self.at_stops(network, angles.couplings) if angles.stops is None else angles.stops

    def between(self, intervals: Intervals) -> Angles:
        starts, nodes, ends, repeats = intervals
        both = term_integrals(
            self.hamiltonian, self.time, np.stack([starts, nodes]), np.stack([nodes, ends])
        )
        fields, couplings = self.sorted(both)
        return Angles(fields[0], couplings[0] + couplings[1], fields[1], repeats)

    def adjustments(
        self, intervals: Intervals, tuning: TunedCoefficients
    ) -> tuple[np.ndarray, np.ndarray]:
        """What each factor is scaled by, as [step, sweep, factor]; and what is added to the fields on either side.

        A sweep of length h leaves each double commutator with about h³/24, so that is the corrections' unit.
        """
        with_fields, with_neighbours, on_fields = self._commutators
        lengths = intervals.ends - intervals.starts
        at_ends = at_both_ends(tuning.field_commutator[1:], lengths.size).reshape(lengths.shape)
        sizes = (tuning.field_commutator[0] + at_ends)[..., None] * with_fields
        scales = 1 + lengths[..., None] ** 2 / 24 * (
            sizes + tuning.neighbour_commutator * with_neighbours
        )
        if tuning.factor_weights.size:
            own = tuning.factor_weights.reshape(-1, len(self.factors))
            scales *= 1 + np.concatenate([own, own[::-1]])
        return scales, (lengths**3 / 24)[
            ..., None, None
        ] * tuning.coupling_commutator * on_fields / 2

    @cached_property
    def _commutators(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each factor's sizes of [F, [F, C]] and of [C′, [C′, C]]; and [C, [C, F]] along each site's own fields."""
        fields, means = self.sorted(total_integrals(self.hamiltonian, self.time) / self.time)
        couplings = self.typical[1]
        squares = (couplings**2).sum(axis=(1, 2))
        with_fields, with_neighbours = np.zeros((2, len(self.factors)))
        load, on_fields = np.zeros(len(fields)), np.zeros_like(fields)
        for factor, index in self.factors.items():
            load[list(factor.sites)] += squares[index]
        for factor, index in self.factors.items():
            with_neighbours[index] = 4 * (load[list(factor.sites)] - squares[index]).sum()
            if factor.letters or not squares[index]:
                across = [[axis != letter for axis in "XYZ"] for letter in factor.letters or "II"]
                with_fields[index] = 4 * (fields[list(factor.sites)][np.array(across)] ** 2).sum()
                continue
            (j, k), signed = factor.sites, means[index]
            turned = np.cross(fields[j], signed.T).T + np.cross(fields[k], signed)
            with_fields[index] = 4 * (turned**2).sum() / squares[index]
            on_fields[j] += 4 * np.cross(signed, turned, axis=0).sum(axis=1)
            on_fields[k] += 4 * np.cross(signed, turned, axis=1).sum(axis=0)
        return with_fields, with_neighbours, on_fields * (self.typical[0] > 0)

    @cached_property
    def typical(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean absolute fields and couplings."""
        return self.sorted(magnitudes(self.hamiltonian, self.time))
