"""A figure after the spec's corrections: its value, its standard error, and the reasons not to believe it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.errors import InputError
from qasmgen.experiments.mitigation.diagnosis import (
    SIGNIFICANT,
    warnings_of_device,
    warnings_of_folds,
)
from qasmgen.experiments.mitigation.extrapolation import EVERYTHING, Decay, Folds
from qasmgen.experiments.mitigation.readout import LEAST_CONTRAST, Means, Misreadings
from qasmgen.experiments.mitigation.remainder import Remainder
from qasmgen.experiments.observables import Figure, Source
from qasmgen.experiments.outcomes import Outcomes, Product, replica_count
from qasmgen.ir.roles import Role
from qasmgen.physics.conservation import Selection, selection_for
from qasmgen.product_formulas.problem import EvolutionProblem

NONE_KEPT = "post-selection keeps no shot; check the counts and their --bit-order"

_CALIBRATIONS = Role(calibration=0), Role(calibration=1)

# These were fitted to simulated machines, with and without a weak qubit; benchmarks/calibration.py checks them.
_NEXT_ORDER = 0.7  # of the step from the line to the parabola: the next step is seldom larger
_UNEVEN_RATES = 0.08  # of a Pauli string, times the common rate² × the step between noise factors
_OF_THE_STEP = (
    0.6  # of the way from the unfolded mean to the extrapolated one, times the mean's own rate
)
_OF_A_LOST_MEAN = 0.3  # of a Pauli string whose signal is gone after the first fold
_UNEXPLAINED = 0.25  # of a Pauli string, times the squared loss of a signal that decays faster than the table allows
_OF_THE_SHORTFALL = (
    0.7  # of a Pauli string, times what the extrapolation fails to restore of a conserved quantity
)
_RATE_MARGIN = (
    0.1  # by which a rate must exceed the table's whole loss before it counts as unexplained
)


class Corrected(NamedTuple):
    value: float | None
    """None if it cannot be had."""
    error: float | None
    warnings: list[str]
    scatter: float = 0.0
    """The part of the error that shots explain."""


class _Shift(NamedTuple):
    """A mitigated mean, and two parts of its bias."""

    mean: float
    signed: float
    """How far the true mean is expected to lie above it."""
    unsigned: float
    """The standard deviation of the part whose sign is not known."""


class Corrector:
    def __init__(
        self,
        problem: EvolutionProblem,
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
        self._symmetry = cache(lambda basis: selection_for(spec, problem.hamiltonian, state, basis))
        self._folds = cache(
            lambda basis: self._folds_of(basis, self._misreadings, self._selection(basis))
        )
        self._folds_by_table = cache(
            lambda basis: self._folds_of(basis, remainder.misreadings(), self._selection(basis))
        )
        self._obstacle = cache(self._obstacle_in)

    def _selection(self, basis: str | None) -> Selection | None:
        return self._symmetry(basis) if "symmetry" in self._mitigation else None

    def kept(self, role: Role) -> float | None:
        """The share of a program's shots that post-selection keeps."""
        if role not in self._outcomes or not (selection := self._selection(role.basis)):
            return None
        return float(
            self._outcomes[role].batches.mean(axis=0) @ selection.keeps(self._outcomes[role].table)
        )

    def corrected(self, figure: Figure) -> Corrected:
        wanted = dict.fromkeys(
            source.basis for sources in figure.sources.values() for source in sources
        )
        obstacles = {basis: self._obstacle(basis) for basis in wanted}
        if (
            bases := figure.bases([basis for basis, obstacle in obstacles.items() if not obstacle])
        ) is None:
            return Corrected(None, None, list(dict.fromkeys(filter(None, obstacles.values()))))
        sources = [
            source for group in figure.sources.values() for source in group if source.basis in bases
        ]
        self._remainder.prepare(sources)
        warnings = list(self._warnings(figure, sources))
        line, parabola = (self._extrapolated(figure, bases, points) for points in (2, 3))
        low, high = figure.limits
        with np.errstate(all="ignore"):
            curvature = parabola - line  # it counts as far as it stands out from its own noise
            share = curvature[0] ** 2 / (curvature[0] ** 2 + 4 * _deviation(curvature) ** 2 + 1e-30)
            value, scatter = (
                float(line[0] + share * curvature[0]),
                _deviation(line + share * curvature),
            )
        if not np.isfinite([line, parabola]).all() or max(_deviation(line), scatter) > max(
            high - low, 1e-9
        ):
            if not math.isfinite(value := float(self._extrapolated(figure, bases, 1)[0])):
                return Corrected(None, None, [NONE_KEPT])
            doubt = "the signal is gone, so this value is not extrapolated; shorten the circuit, or take more shots"
            return Corrected(value, (high - low) / 2, [doubt, *warnings])
        scatter = math.hypot(scatter, figure.spread * self._one_shot(bases))
        next_order = _NEXT_ORDER * abs(share * curvature[0])
        biases = [self._bias(source, share) for source in sources]
        combined = (
            _combined(figure, bases, dict(zip(sources, each, strict=True)))
            for each in zip(*biases, strict=True)
        )
        error = math.hypot(scatter, next_order, self._readout_bias(figure, bases), *combined)
        margin = 1e-6 + max(SIGNIFICANT * scatter + next_order, error)
        if not low - margin <= value <= high + margin:
            warnings.insert(
                0, f"the value is impossible, since it lies outside {low:.3g} to {high:.3g}"
            )
        return Corrected(value, error, warnings, scatter)

    def _extrapolated(
        self,
        figure: Figure,
        bases: Sequence[str | None],
        points: int,
        folds: Callable[[str | None], Folds] | None = None,
    ) -> np.ndarray:
        def mean_of(source: Source) -> np.ndarray:
            return (folds or self._folds)(source.basis).extrapolated(
                source.product, points, self._decay(source)
            )

        with np.errstate(all="ignore"):
            return figure.value(mean_of, bases)

    def _decay(self, source: Source) -> Decay | None:
        """Choose the decay with which to extrapolate a mean.

        A basis in which the state shows next to nothing borrows the decay of the spec's own readout. If that is no
        better, the device table gives the rate.
        """
        if "extrapolation" not in self._mitigation:
            return None
        own = self._folds(source.basis).decay(source.product)
        if own.is_well_measured:
            return own
        if self._main and (borrowed := self._main.decay(source.product)).is_well_measured:
            return borrowed
        return own._replace(
            rates=np.full_like(own.rates, self._remainder.usual_rate(len(source.product.bits)))
        )

    @cached_property
    def _main(self) -> Folds | None:
        """The programs of the spec's own readout, if it has one and they all have counts."""
        return self._folds(None) if Role() in self._files and not self._obstacle(None) else None

    def _roles(self, basis: str | None) -> list[Role]:
        return [role for role in self._files if role.basis == basis and role.calibration is None]

    def _obstacle_in(self, basis: str | None) -> str | None:
        needed = [*self._roles(basis), *_CALIBRATIONS * ("readout" in self._mitigation)]
        if missing := [self._files[role] for role in needed if role not in self._outcomes]:
            return f"there are no counts for {missing[0]}"
        return (
            NONE_KEPT
            if any(
                (kept := self.kept(role)) is not None and kept <= 0 for role in self._roles(basis)
            )
            else None
        )

    @cached_property
    def _misreadings(self) -> Misreadings:
        if "readout" not in self._mitigation:
            return Misreadings.none(self._width)
        found = Misreadings(
            *(self._replicas(role) @ self._outcomes[role].table for role in _CALIBRATIONS)
        )
        if found.contrast[0].min() < LEAST_CONTRAST:
            fault = f"the calibration cannot tell 0 from 1 on bit {found.contrast[0].argmin()}"
            raise InputError(
                f"{fault}; check the counts of {self._files[_CALIBRATIONS[0]]} and its partner"
            )
        return found

    def _folds_of(
        self, basis: str | None, misreadings: Misreadings, selection: Selection | None
    ) -> Folds:
        means = defaultdict(list)
        for role in sorted(self._roles(basis), key=lambda role: role.fold):
            means[role.fold].append(
                Means(self._outcomes[role], self._replicas(role), misreadings, selection)
            )
        return Folds(means, self._width, selects=selection is not None)

    def _one_shot(self, bases: Sequence[str | None]) -> float:
        """Even shots that all agree leave this much doubt."""
        shots = [
            (self._outcomes[Role(basis)].shots or math.inf) * (self.kept(Role(basis)) or 1)
            for basis in bases
        ]
        return 2**0.5 / min(shots, default=math.inf)

    def _bias(self, source: Source, curvature: float) -> tuple[_Shift, _Shift]:
        """Estimate the bias of one mitigated mean: first as the device table predicts it, then as the folds show it."""
        folds, decay, product = self._folds(source.basis), self._decay(source), source.product
        with np.errstate(all="ignore"):
            unfolded, line, parabola = (
                folds.extrapolated(product, points, decay)[0] for points in (1, 2, 3)
            )
        mean = line + curvature * (parabola - line)
        selects = self._selection(source.basis) is not None
        shrinking, error = self._remainder.bias(
            source, folds.weights(curvature, decay), selects=selects
        )
        missing = (mean - folds.when_scrambled(product)) * (1 / max(shrinking, 1e-9) - 1)
        if (
            decay
            and not folds.trend(product).is_healthy
            and self._remainder.share(len(product.bits)) == 1
        ):
            error = max(error, _OF_THE_SHORTFALL * product.spread * self._shortfall)
        predicted = _Shift(mean, np.clip(missing, -product.spread, product.spread), error)
        if decay is None:
            return predicted, _Shift(mean, 0.0, 0.0)
        trend = folds.trend(product)
        own = _OF_THE_STEP * abs(trend.rate(decay, folds.step)) * (mean - unfolded)
        others = math.hypot(
            self._unevenness(decay, folds.step, len(product.bits)), _OF_A_LOST_MEAN * trend.is_lost
        )
        return predicted, _Shift(mean, own, product.spread * others)

    def _unevenness(self, decay: Decay, step: int, width: int) -> float:
        """Estimate the bias of a Pauli string from the parts of it that do not decay at the common rate.

        Damping can hide the decay, so the device table has a say. A signal that decays faster than the table allows
        points to a weak qubit or coupler, which may have cost this string a part too.
        """
        remainder = self._remainder
        settling = 0 if remainder.is_known else -math.log(decay.settling) / step
        rate = max(abs(decay.rates[0]), remainder.usual_rate(width), settling)
        is_unexplained = decay.fastest > remainder.losses.gates + _RATE_MARGIN
        return math.hypot(
            _UNEVEN_RATES * rate**2 * step,
            is_unexplained * _UNEXPLAINED * math.expm1(-decay.fastest) ** 2,
        )

    @cached_property
    def _shortfall(self) -> float:
        """Check the extrapolation on a value that is known: without noise, every shot keeps a conserved quantity.

        Returns:
            How much more of that share is missing after the extrapolation than the shot noise and the device table
            explain. This reveals noise that is too strong for the folds to resolve. The result is 0 if the spec's own
            readout measures no conserved quantity.
        """
        if not self._main or not (symmetry := self._symmetry(None)):
            return 0.0
        misreadings = (
            self._misreadings if "readout" in self._mitigation else self._remainder.misreadings()
        )
        folds, decay = (
            self._folds_of(None, misreadings, symmetry),
            self._decay(Source(None, EVERYTHING)),
        )
        kept = folds.restored(EVERYTHING, 3, decay)
        outcome = Source(None, Product.indicator(dict.fromkeys(range(self._width), 0)))
        explained = self._remainder.unrestored(outcome, folds.weights(1.0, decay))
        return float(np.clip(1 - kept[0] - 2 * math.hypot(_deviation(kept), explained), 0, 1))

    def _readout_bias(self, figure: Figure, bases: Sequence[str | None]) -> float:
        """If the readout is not mitigated, find how far undoing the device table's errors would move the value."""
        if "readout" in self._mitigation or not self._remainder.losses.readout:
            return 0.0
        shift = (
            self._extrapolated(figure, bases, 2, self._folds_by_table)[0]
            - self._extrapolated(figure, bases, 2)[0]
        )
        return float(np.fmin(abs(shift), figure.limits[1] - figure.limits[0]))

    def _warnings(self, figure: Figure, sources: list[Source]) -> Iterator[str]:
        if "extrapolation" in self._mitigation:
            folds = {source: self._folds(source.basis) for source in sources}
            yield from warnings_of_folds(figure, folds, self._main, self._remainder)
            if any(
                self._keeps_too_few(basis)
                for basis in dict.fromkeys(source.basis for source in sources)
            ):
                yield "the signal is gone: post-selection keeps too few shots"
        yield from warnings_of_device(figure, sources, self._remainder, self._mitigation)

    def _keeps_too_few(self, basis: str | None) -> bool:
        if not self._selection(basis):
            return False
        kept = self._folds(basis).restored(EVERYTHING, 2, self._decay(Source(basis, EVERYTHING)))
        return bool(kept[0] < SIGNIFICANT * _deviation(kept))


def _combined(
    figure: Figure, bases: Sequence[str | None], shifts: Mapping[Source, _Shift]
) -> float:
    """Combine the biases of a figure's means into its own.

    Biases of unknown sign add in quadrature. Those of known sign may add up, as when all terms of an energy shrink.
    """
    value = figure.value(lambda source: np.array(shifts[source].mean), bases)
    shifted = figure.value(
        lambda source: np.array(shifts[source].mean + shifts[source].signed), bases
    )
    terms = [
        figure.weight(key)
        * np.mean([np.abs(shifts[source][1:]) for source in sources if source in shifts], axis=0)
        for key, sources in figure.sources.items()
    ]
    signed, unsigned = np.linalg.norm(terms, axis=0)
    return math.hypot(max(signed, abs(shifted[0] - value[0])), unsigned)


def _deviation(replicas: np.ndarray) -> float:
    return float(replicas[1:].std()) if len(replicas) > 1 else 0.0
