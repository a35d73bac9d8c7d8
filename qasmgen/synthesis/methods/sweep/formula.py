"""The angles of a product formula: each coefficient, integrated over each sweep's own interval."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, term_integrals, total_integrals
from qasmgen.synthesis.methods.sweep.plan import ENDS, Plan, Timeline, at_both_ends
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.slots import Slots

_FEW = 16  # factors or sites up to which each has a correction of its own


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
        parts = [part for part in (self.before, self.couplings, self.after, self.stops) if part is not None]
        for step, repeat in enumerate(self.repeats):
            if count and not all(np.abs(part[step] - part[first]).max(initial=0) < 1e-14 for part in parts):
                yield first, count
                first, count = step, 0
            count += repeat
        yield first, count


class Formula(Slots):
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
        timeline = plan.timeline(self.time, constant=self.hamiltonian.is_constant)
        angles = self.between(timeline)
        if plan.corrections:
            angles = self._corrected(angles, timeline.ends - timeline.starts, plan.corrections)
        if isinstance(plan.tour, Network):  # its sites are themselves only before a forward sweep
            angles.before[:, ::2] += angles.after[:, ::2]
            angles.after[:, 1::2] += angles.before[:, 1::2]
            angles.after[:, ::2] = angles.before[:, 1::2] = 0.0
        return angles

    def along(self, network: Network, angles: Angles) -> np.ndarray:
        """The angle of each stop, as [step, sweep, stop]."""
        if angles.stops is not None:
            return angles.stops
        slots = np.array([-1 if stop.spare else self.slots[stop.pauli] for stop in network.stops])
        return angles.couplings.reshape(*angles.couplings.shape[:2], -1)[..., slots] * (slots >= 0)

    def between(self, timeline: Timeline) -> Angles:
        starts, nodes, ends, repeats = timeline
        both = term_integrals(self.hamiltonian, self.time, np.stack([starts, nodes]), np.stack([nodes, ends]))
        fields, couplings = self.sorted(both)
        return Angles(fields[0], couplings[0] + couplings[1], fields[1], repeats)

    def correction_sizes(self, plan: Plan, *, whole: bool, fine: bool) -> dict[str, int]:
        """The corrections that tuning may use. Those of single factors and sites need the `whole` model.

        All shrink with the step, but for the `fine` ones, which serve only one number of steps.
        """
        half, factors, sites = plan.sweeps_per_step // 2, len(self.factors), self.hamiltonian.sites
        few = whole and factors <= _FEW
        return {
            "step_edges": half - 1,  # the scheme's own coefficients
            "step_nodes": half,
            "end_edges": 2 * ENDS,  # correctors at both ends
            "end_nodes": 2 * ENDS,
            "end_detuning": 2 * ENDS,
            "warp": 0 if self.hamiltonian.is_constant else 2,  # uneven steps
            "commutators": 3,  # the error terms that have the form of terms of H
            "factors": 2 * factors if few else 0,
            "stages": half * factors if few and fine else 0,  # the scheme's, for each factor
            "sites": sites if few and sites <= _FEW else 0,
        }

    def _corrected(self, angles: Angles, lengths: np.ndarray, corrections: dict[str, np.ndarray]) -> Angles:
        detuning, crowding, pull = self._commutators
        squares = lengths**2
        mean_square = np.abs(lengths).mean() ** 2
        of_detuning, of_crowding, of_pull = corrections["commutators"]
        detunings = of_detuning + at_both_ends(corrections["end_detuning"], lengths.size).reshape(lengths.shape)
        scale = (squares * detunings)[..., None] * detuning + squares[..., None] * of_crowding * crowding
        if corrections["factors"].size:
            steady, varying = np.split(corrections["factors"], 2)
            scale = scale + (mean_square * steady + squares[..., None] * varying) * (detuning + crowding)
        shift = (lengths * squares)[..., None, None] * of_pull * pull
        if corrections["sites"].size:
            shift = shift + (lengths * mean_square)[..., None, None] * corrections["sites"][:, None] * self._site_scales
        couplings = angles.couplings * (1 + scale[..., None, None] / 24)
        if corrections["stages"].size:
            own = corrections["stages"].reshape(-1, len(self.factors), 1, 1)
            couplings *= 1 + np.concatenate([own, own[::-1]])
        return Angles(angles.before + shift / 48, couplings, angles.after + shift / 48, angles.repeats)

    @cached_property
    def _commutators(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The sizes of double commutators: of a factor with the fields, of a factor with its neighbours, and of
        a site's field with its factors."""
        fields = self.sorted(total_integrals(self.hamiltonian, self.time) / self.time)[0]
        couplings = self.typical[1]
        squares = (couplings**2).sum(axis=(1, 2))
        detuning, crowding = np.zeros((2, len(self.factors)))
        load, pull = np.zeros(len(fields)), np.zeros_like(fields)
        for factor, index in self.factors.items():
            load[list(factor.sites)] += squares[index]
        for factor, index in self.factors.items():
            crowding[index] = 4 * (load[list(factor.sites)] - squares[index]).sum()
            if factor.letters or not squares[index]:
                across = [[axis != letter for axis in "XYZ"] for letter in factor.letters or "II"]
                detuning[index] = 4 * (fields[list(factor.sites)][np.array(across)] ** 2).sum()
                continue
            (j, k), signed = factor.sites, self._mean_couplings[index]
            turned = np.cross(fields[j], signed.T).T + np.cross(fields[k], signed)
            detuning[index] = 4 * (turned**2).sum() / squares[index]
            pull[j] += 4 * np.cross(signed, turned, axis=0).sum(axis=1)
            pull[k] += 4 * np.cross(signed, turned, axis=1).sum(axis=0)
        return detuning, crowding, pull

    @cached_property
    def _site_scales(self) -> np.ndarray:
        """The direction of each site's own correction, and its natural size."""
        fields, couplings = self.typical
        return (fields > 0) * np.abs(fields).max(initial=0) * 4 * (couplings**2).sum() / self.hamiltonian.sites

    @cached_property
    def _mean_couplings(self) -> np.ndarray:
        return self.sorted(total_integrals(self.hamiltonian, self.time) / self.time)[1]

    @cached_property
    def typical(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean absolute fields and couplings."""
        return self.sorted(magnitudes(self.hamiltonian, self.time))
