"""A figure after the spec's corrections: its value, its standard error, and the reasons not to believe it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.errors import InputError
from qasmgen.experiments.corrections.extrapolation import EVERYTHING, Decay, Folds
from qasmgen.experiments.corrections.readout import LEAST_CONTRAST, Means, Misreadings
from qasmgen.experiments.corrections.remainder import Remainder
from qasmgen.experiments.figures import Figure, Source
from qasmgen.experiments.outcomes import Outcomes, replica_count
from qasmgen.formats.roles import Role
from qasmgen.formulas.problem import Problem
from qasmgen.physics.conservation import selection_for

NONE_KEPT = "post-selection keeps no shot; check the counts and their --bit-order"

_CALIBRATIONS = Role(calibration=0), Role(calibration=1)
_SIGNIFICANT = 3  # standard errors
_FAINTEST = 0.25  # of the signal, in the first fold; below it, what is left decays more slowly than what was lost
_GROWING = 1.05  # more than a drift of the machine between two programs would explain
_WELL_MEASURED = 0.1  # the error of a shrinking; beyond it, the rate is mostly shot noise
_NEXT_ORDER = 0.5  # of the step from the line to the parabola: the next step is seldom larger

# These three were set on IQM's fakes and on the noise of our own presets; benchmarks/calibration.py checks them.
_UNEVEN_RATES = 0.1  # of a Pauli string, times rate² × the step between noise factors
_OF_THE_STEP = 0.3  # of the way from the unfolded value to the extrapolated one, times the rate
_RATE_PER_LOSS = 0.45  # the usual rate, over the loss of fidelity that a device's figures predict


class Corrected(NamedTuple):
    value: float | None
    """None if it cannot be had."""
    error: float | None
    warnings: list[str]
    scatter: float = 0.0
    """The part of the error that shots explain."""


class Corrector:
    def __init__(
        self,
        problem: Problem,
        files: Mapping[Role, str],
        outcomes: Mapping[Role, Outcomes],
        remainder: Remainder,
        random: np.random.Generator,
    ) -> None:
        """`files` has all the programs of one time, and `outcomes` those that ran."""
        assert problem.state
        spec, state, count = problem.spec, problem.state, replica_count(outcomes.values())
        self._files, self._outcomes, self._remainder = files, outcomes, remainder
        self._width, self._mitigation = spec.width, spec.output.mitigation
        self._replicas = cache(lambda role: outcomes[role].replicas(count, random))
        self._selection = cache(
            lambda basis: (
                selection_for(spec, problem.hamiltonian, state, basis) if "symmetry" in self._mitigation else None
            )
        )
        self._folds, self._obstacle = cache(self._folds_of), cache(self._obstacle_in)

    def kept(self, role: Role) -> float | None:
        """The share of a program's shots that post-selection keeps."""
        if role not in self._outcomes or not (selection := self._selection(role.basis)):
            return None
        return float(self._outcomes[role].batches.mean(axis=0) @ selection.keeps(self._outcomes[role].table))

    def corrected(self, figure: Figure) -> Corrected:
        wanted = dict.fromkeys(source.basis for sources in figure.sources.values() for source in sources)
        obstacles = {basis: self._obstacle(basis) for basis in wanted}
        if (bases := figure.bases([basis for basis, obstacle in obstacles.items() if not obstacle])) is None:
            return Corrected(None, None, list(dict.fromkeys(filter(None, obstacles.values()))))
        line, parabola = (self._extrapolated(figure, bases, points) for points in (2, 3))
        low, high = figure.limits
        if not np.isfinite([line, parabola]).all() or _deviation(line) > max(high - low, 1e-9):
            value = float(self._extrapolated(figure, bases, 1)[0])
            doubt = "the signal is gone, so this value is not extrapolated; shorten the circuit, or take more shots"
            return (
                Corrected(value, (high - low) / 2, [doubt])
                if math.isfinite(value)
                else Corrected(None, None, [NONE_KEPT])
            )
        curvature = parabola - line  # it counts as far as it stands out from its own noise
        share = curvature[0] ** 2 / (curvature[0] ** 2 + 4 * _deviation(curvature) ** 2 + 1e-30)
        value, scatter = float(line[0] + share * curvature[0]), _deviation(line + share * curvature)
        scatter = math.hypot(scatter, figure.spread * self._one_shot(bases))
        decays = self._decays(figure, bases)
        step_taken = abs(value - self._extrapolated(figure, bases, 1)[0])
        uneven = max((self._unevenness(figure, *each, step_taken) for each in decays), default=0.0)
        selects = bool(bases) and all(map(self._selection, bases))
        remainder = self._remainder.verdict(figure.width, selects=selects)
        biases = _NEXT_ORDER * share * curvature[0], uneven, figure.spread * remainder.error
        warnings = [doubt for each in decays for doubt in self._doubts_about(*each)]
        warnings += self._doubts_about_selection(bases)
        if not low - 1e-6 - _SIGNIFICANT * scatter <= value <= high + 1e-6 + _SIGNIFICANT * scatter + abs(biases[0]):
            warnings.append(f"the value is impossible, since it lies outside {low:.3g} to {high:.3g}")
        return Corrected(
            value, math.hypot(scatter, *biases), list(dict.fromkeys(warnings + remainder.warnings)), scatter
        )

    def _extrapolated(self, figure: Figure, bases: Sequence[str | None], points: int) -> np.ndarray:
        def mean_of(source: Source) -> np.ndarray:
            return self._folds(source.basis).extrapolated(source.product, points, self._decay(source))

        with np.errstate(all="ignore"):
            return figure.value(mean_of, bases)

    def _decay(self, source: Source) -> Decay | None:
        """A basis in which the state shows next to nothing borrows that of the basis which measures it best."""
        if "extrapolation" not in self._mitigation:
            return None
        if (own := self._folds(source.basis).decay(source.product)).uncertainty < _WELL_MEASURED:
            return own
        whole = (role.basis for role in self._files if role == Role(role.basis) and not self._obstacle(role.basis))
        return min((self._folds(basis).decay(source.product) for basis in whole), key=lambda decay: decay.uncertainty)

    def _roles(self, basis: str | None) -> list[Role]:
        return [role for role in self._files if role.basis == basis and role.calibration is None]

    def _obstacle_in(self, basis: str | None) -> str | None:
        needed = [*self._roles(basis), *_CALIBRATIONS * ("readout" in self._mitigation)]
        if missing := [self._files[role] for role in needed if role not in self._outcomes]:
            return f"there are no counts for {missing[0]}"
        return (
            NONE_KEPT
            if any((kept := self.kept(role)) is not None and kept <= 0 for role in self._roles(basis))
            else None
        )

    @cached_property
    def _misreadings(self) -> Misreadings:
        if "readout" not in self._mitigation:
            return Misreadings.none(self._width)
        found = Misreadings(*(self._replicas(role) @ self._outcomes[role].table for role in _CALIBRATIONS))
        if found.contrast[0].min() < LEAST_CONTRAST:
            fault = f"the calibration cannot tell 0 from 1 on bit {found.contrast[0].argmin()}"
            raise InputError(f"{fault}; check the counts of {self._files[_CALIBRATIONS[0]]} and its partner")
        return found

    def _folds_of(self, basis: str | None) -> Folds:
        means, selection = defaultdict(list), self._selection(basis)
        for role in sorted(self._roles(basis), key=lambda role: role.fold):
            means[role.fold].append(Means(self._outcomes[role], self._replicas(role), self._misreadings, selection))
        return Folds(means, self._width, selects=selection is not None)

    def _one_shot(self, bases: Sequence[str | None]) -> float:
        """Even shots that all agree leave this much doubt."""
        shots = [(self._outcomes[Role(basis)].shots or math.inf) * (self.kept(Role(basis)) or 1) for basis in bases]
        return 2**0.5 / min(shots, default=math.inf)

    def _decays(self, figure: Figure, bases: Sequence[str | None]) -> list[tuple[Decay, int]]:
        """Each with the step between its noise factors."""
        sources = (each for sources in figure.sources.values() for each in sources if each.basis in bases)
        kinds = {(source.basis, len(source.product.bits)): source for source in sources}.values()
        return [(decay, self._folds(source.basis).step) for source in kinds if (decay := self._decay(source))]

    def _unevenness(self, figure: Figure, decay: Decay, step: int, step_taken: float) -> float:
        """What is left because the figure has rates of its own. Damping can hide the decay, so the device has a say."""
        remainder = self._remainder
        predicted = _RATE_PER_LOSS * remainder.share(figure.width) * remainder.losses.gates
        rate = max(abs(decay.rates[0]), predicted, 0 if remainder.is_known else -math.log(decay.settling) / step)
        return rate * math.hypot(_UNEVEN_RATES * figure.spread * rate * step, _OF_THE_STEP * step_taken)

    def _doubts_about(self, decay: Decay, step: int) -> Iterator[str]:
        margin = _SIGNIFICANT * decay.uncertainty
        predicted = -math.expm1(-step * self._remainder.losses.gates)
        if decay.shrinking < max(margin, _FAINTEST):
            yield "the signal is gone, or nearly so, in the folded programs; shorten the circuit, or take more shots"
        elif decay.settling < _FAINTEST and not self._remainder.is_known:
            yield "the signal is gone: the folds have settled on the machine's damping; shorten the circuit"
        elif decay.shrinking > _GROWING + margin:
            yield "the folds strengthen the outcomes, so these show the machine's damping and not the signal"
        elif (
            self._remainder.has_gates
            and decay.shrinking > 1 - margin - 1e-12
            and not self._is_too_faint(predicted, margin)
        ):
            yield "the folds did not add noise; if the machine has any, switch off the optimiser that cancels them"

    def _is_too_faint(self, predicted: float, margin: float) -> bool:
        """Whether the device's figures say that these shots could not show the decay."""
        return self._remainder.is_known and predicted < 2 * margin

    def _doubts_about_selection(self, bases: Sequence[str | None]) -> Iterator[str]:
        for basis in filter(self._selection, bases):
            kept = self._folds(basis).restored(EVERYTHING, 2, self._decay(Source(basis, EVERYTHING)))
            if kept[0] < _SIGNIFICANT * _deviation(kept):
                yield "the signal is gone: post-selection keeps too few shots"


def _deviation(replicas: np.ndarray) -> float:
    return float(replicas[1:].std()) if len(replicas) > 1 else 0.0
