"""Apply the spec's error mitigation to a value, and give the result an error bar and warnings.

Each mean first has its readout errors undone and is post-selected (`readout.py`). It is then
extrapolated to zero noise (`extrapolation.py`), once with a line and once with a parabola. The
parabola has less bias but more shot noise, so the result moves from the line towards the parabola
only as far as their difference stands out from that noise. A step that the spec does not ask for
changes nothing.

The error bar adds these parts in quadrature:

- the shot noise, from a bootstrap of all the counts through the whole procedure;
- the next order of the extrapolation, estimated from the step from the line to the parabola;
- the readout errors in the device table, if they are not mitigated;
- the bias that the device table predicts (`noise_forecast.py`);
- the bias that the observed decay suggests, since not every mean decays at the common rate.

The package's docstring defines *mean*, *signal* and *device table*. An array [sample] holds the
result for the actual counts at index 0, followed by the result for each bootstrap sample.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.errors import InputError
from qasmgen.experiments.mitigation.diagnosis import (
    warnings_from_device_table,
    warnings_from_scaled_circuits,
)
from qasmgen.experiments.mitigation.extrapolation import (
    CONSTANT_ONE,
    SIGNIFICANT,
    Decay,
    Extrapolator,
)
from qasmgen.experiments.mitigation.noise_forecast import NoiseForecast
from qasmgen.experiments.mitigation.readout import MIN_CONTRAST, ProgramMeans, ReadoutCalibration
from qasmgen.experiments.observables import MeanSource, MeasuredObservable
from qasmgen.experiments.outcomes import BitProduct, Outcomes, bootstrap_size
from qasmgen.ir.roles import Role
from qasmgen.physics.conservation import PostSelectionRule, post_selection_rule
from qasmgen.product_formulas.problem import EvolutionProblem

NO_SHOT_KEPT = "post-selection keeps no shot; check the counts and their --bit-order"
"""The message for counts in which no outcome has the right value of the conserved quantity."""

_NOT_EXTRAPOLATED = (
    "the signal is gone, so this value is not extrapolated; shorten the circuit, or take more shots"
)

_CALIBRATION_ROLES = Role(calibration=0), Role(calibration=1)

# The following coefficients of the error bar were fitted to simulated machines, with and without a
# weak qubit. benchmarks/calibration.py checks them. Each comment says what its constant multiplies.
# The result is one part of the error of a Pauli string's expectation value.

# The step from the line to the parabola. The step to the next order is seldom larger than this.
_NEXT_ORDER_ERROR = 0.7
# The square of the common decay rate, times the step between noise scale factors.
_UNEVEN_RATES_ERROR = 0.08
# The distance from the unscaled mean to the extrapolated one, times the mean's own decay rate.
_OWN_RATE_ERROR = 0.6
# The number 1 if the noise-scaled circuits have almost none of the mean's signal, and 0 otherwise.
_LOST_MEAN_ERROR = 0.3
# The squared loss of a signal that decays faster than the device table allows.
_UNEXPLAINED_DECAY_ERROR = 0.25
# The fraction of a conserved quantity that the extrapolation fails to restore.
_SYMMETRY_SHORTFALL_ERROR = 0.7

# A decay rate counts as unexplained if it exceeds the table's whole gate loss by this much.
_UNEXPLAINED_RATE_MARGIN = 0.1


class MitigatedValue(NamedTuple):
    """A value after error mitigation.

    Attributes:
        value: The value, or None if it cannot be computed. The warnings then say why.
        error: Its estimated error relative to the ideal circuit, meant as a standard error.
        warnings: The reasons not to trust the value or its error bar.
        shot_error: The part of `error` that is shot noise.
    """

    value: float | None
    error: float | None
    warnings: list[str]
    shot_error: float = 0.0


class _MeanBias(NamedTuple):
    """A mitigated mean, and two parts of its estimated bias.

    Attributes:
        mean: The mitigated mean.
        signed: How far the true mean is expected to lie above it.
        unsigned: The standard deviation of the part of the bias whose sign is not known.
    """

    mean: float
    signed: float
    unsigned: float


class Mitigator:
    """Mitigates the values of one time point."""

    def __init__(
        self,
        problem: EvolutionProblem,
        files: Mapping[Role, str],
        outcomes: Mapping[Role, Outcomes],
        forecast: NoiseForecast,
        random: np.random.Generator,
    ) -> None:
        """Prepare to mitigate. The work for each basis is done when it is first needed, and kept.

        Args:
            problem: The spec, Hamiltonian and initial state of the programs.
            files: The file name of every program that the time point should have, by role.
            outcomes: The outcomes of those programs that ran.
            forecast: What the device table predicts.
            random: The generator that draws the bootstrap samples.
        """
        assert problem.state
        spec, state = problem.spec, problem.state
        self._files = files
        self._outcomes = outcomes
        self._forecast = forecast
        self._width = spec.width
        self._mitigation = spec.output.mitigation
        samples = bootstrap_size(outcomes.values())
        self._bootstrap = cache(lambda role: outcomes[role].bootstrap(samples, random))
        self._symmetry = cache(
            lambda basis: post_selection_rule(spec, problem.hamiltonian, state, basis)
        )
        self._why_unusable = cache(self._find_why_unusable)
        self._extrapolator = cache(
            lambda basis: self._new_extrapolator(basis, self._calibration, self._selection(basis))
        )
        self._extrapolator_with_table_readout = cache(
            lambda basis: self._new_extrapolator(
                basis, forecast.readout_calibration(), self._selection(basis)
            )
        )

    def kept_fraction(self, role: Role) -> float | None:
        """Return the fraction of a program's shots that post-selection keeps, if it applies."""
        if role not in self._outcomes or not (selection := self._selection(role.basis)):
            return None
        outcomes = self._outcomes[role]
        return float(outcomes.batches.mean(axis=0) @ selection.keeps(outcomes.bit_table))

    def mitigate(self, observable: MeasuredObservable) -> MitigatedValue:
        """Return the mitigated value of an observable, with its error bar and its warnings.

        Raises:
            InputError: The readout calibration cannot tell 0 from 1 on some bit.
        """
        reasons = {source.basis: self._why_unusable(source.basis) for source in observable.sources}
        bases = observable.usable_bases([basis for basis, reason in reasons.items() if not reason])
        if bases is None:
            return MitigatedValue(None, None, list(dict.fromkeys(filter(None, reasons.values()))))
        sources = [source for source in observable.sources if source.basis in bases]
        self._forecast.precompute_paths(sources)
        warnings = list(self._warnings(observable, sources))

        line = self._extrapolate(observable, bases, 2)
        parabola = self._extrapolate(observable, bases, 3)
        with np.errstate(all="ignore"):
            curvature = parabola - line
            # The weight is one half where the curvature is twice its own standard error.
            squared_noise = 4 * _standard_error(curvature) ** 2
            parabola_weight = curvature[0] ** 2 / (curvature[0] ** 2 + squared_noise + 1e-30)
            blend = line + parabola_weight * curvature
            value, shot_error = float(blend[0]), _standard_error(blend)

        low, high = observable.limits
        is_finite = np.isfinite([line, parabola]).all()
        if not is_finite or max(_standard_error(line), shot_error) > max(high - low, 1e-9):
            return self._without_extrapolation(observable, bases, warnings)

        shot_error = math.hypot(shot_error, observable.spread * self._one_shot_error(bases))
        next_order = _NEXT_ORDER_ERROR * abs(parabola_weight * curvature[0])
        predicted = {source: self._predicted_bias(source, parabola_weight) for source in sources}
        observed = {
            source: self._observed_bias(source, predicted[source].mean) for source in sources
        }
        error = math.hypot(
            shot_error,
            next_order,
            self._readout_bias(observable, bases),
            _combine_biases(observable, bases, predicted),
            _combine_biases(observable, bases, observed),
        )
        margin = 1e-6 + max(SIGNIFICANT * shot_error + next_order, error)
        if not low - margin <= value <= high + margin:
            impossible = f"the value is impossible, since it lies outside {low:.3g} to {high:.3g}"
            warnings.insert(0, impossible)
        return MitigatedValue(value, error, warnings, shot_error)

    # Computing the value

    def _without_extrapolation(
        self, observable: MeasuredObservable, bases: Sequence[str | None], warnings: list[str]
    ) -> MitigatedValue:
        """Fall back on the unscaled programs, with an error bar of half the observable's range."""
        value = float(self._extrapolate(observable, bases, 1)[0])
        if not math.isfinite(value):
            return MitigatedValue(None, None, [NO_SHOT_KEPT])
        low, high = observable.limits
        return MitigatedValue(value, (high - low) / 2, [_NOT_EXTRAPOLATED, *warnings])

    def _extrapolate(
        self,
        observable: MeasuredObservable,
        bases: Sequence[str | None],
        points: int,
        extrapolator_for: Callable[[str | None], Extrapolator] | None = None,
    ) -> np.ndarray:
        """Extrapolate an observable to zero noise, and return it as an array [sample].

        Args:
            points: The most noise scale factors to use. With 1 the value is not extrapolated, 2
                gives the line, and 3 gives the parabola.
            extrapolator_for: Returns the extrapolator for a basis, in place of the usual one.
        """

        def mean_of(source: MeanSource) -> np.ndarray:
            extrapolator = (extrapolator_for or self._extrapolator)(source.basis)
            return extrapolator.extrapolate(source.product, points, self._choose_decay(source))

        with np.errstate(all="ignore"):
            return observable.evaluate(mean_of, bases)

    def _choose_decay(self, source: MeanSource) -> Decay | None:
        """Choose the decay with which to extrapolate a mean, or return None if there is no ZNE.

        In some bases the state has almost no signal, so that no rate can be measured. Such a basis
        borrows the decay of the main program. If that is no better, the device table gives a rate.
        """
        if "extrapolation" not in self._mitigation:
            return None
        own = self._extrapolator(source.basis).decay_for(source.product)
        if own.is_well_measured:
            return own
        if self._main and (borrowed := self._main.decay_for(source.product)).is_well_measured:
            return borrowed
        rate = self._forecast.typical_rate(len(source.product.bits))
        return own._replace(rates=np.full_like(own.rates, rate))

    @cached_property
    def _main(self) -> Extrapolator | None:
        """The extrapolator of the main program, if there is one and its counts are usable."""
        if Role() not in self._files or self._why_unusable(None):
            return None
        return self._extrapolator(None)

    def _selection(self, basis: str | None) -> PostSelectionRule | None:
        """Return the outcomes to keep in a basis, or None if there is no post-selection in it."""
        return self._symmetry(basis) if "symmetry" in self._mitigation else None

    def _roles_in(self, basis: str | None) -> list[Role]:
        """Return the roles of the unscaled and the noise-scaled programs that measure a basis."""
        return [role for role in self._files if role.basis == basis and role.calibration is None]

    def _find_why_unusable(self, basis: str | None) -> str | None:
        """Return the reason why the means in a basis cannot be mitigated, or None if they can."""
        needed = self._roles_in(basis)
        if "readout" in self._mitigation:
            needed += _CALIBRATION_ROLES
        for role in needed:
            if role not in self._outcomes:
                return f"there are no counts for {self._files[role]}"
        for role in self._roles_in(basis):
            kept = self.kept_fraction(role)
            if kept is not None and kept <= 0:
                return NO_SHOT_KEPT
        return None

    @cached_property
    def _calibration(self) -> ReadoutCalibration:
        """The measured readout errors, or a perfect readout if the spec does not mitigate them."""
        if "readout" not in self._mitigation:
            return ReadoutCalibration.perfect(self._width)
        one_given_zero, one_given_one = (
            self._bootstrap(role) @ self._outcomes[role].bit_table for role in _CALIBRATION_ROLES
        )
        calibration = ReadoutCalibration(one_given_zero, one_given_one)
        contrasts = calibration.contrast[0]
        if contrasts.min() < MIN_CONTRAST:
            files = " and ".join(self._files[role] for role in _CALIBRATION_ROLES)
            raise InputError(
                f"the calibration cannot tell 0 from 1 on bit {contrasts.argmin()}; "
                f"check the counts of {files}"
            )
        return calibration

    def _new_extrapolator(
        self,
        basis: str | None,
        calibration: ReadoutCalibration,
        selection: PostSelectionRule | None,
    ) -> Extrapolator:
        by_scale = defaultdict(list)
        for role in sorted(self._roles_in(basis), key=lambda role: role.fold):
            means = ProgramMeans(
                self._outcomes[role], self._bootstrap(role), calibration, selection
            )
            by_scale[role.fold].append(means)
        return Extrapolator(by_scale, self._width, is_post_selected=selection is not None)

    # Estimating the error

    def _one_shot_error(self, bases: Sequence[str | None]) -> float:
        """Return the error of a Pauli string that remains even if all the kept shots agree."""
        kept_shots = [
            (self._outcomes[Role(basis)].shots or math.inf) * (self.kept_fraction(Role(basis)) or 1)
            for basis in bases
        ]
        return 2**0.5 / min(kept_shots, default=math.inf)

    def _predicted_bias(self, source: MeanSource, parabola_weight: float) -> _MeanBias:
        """Mitigate one mean, and estimate its bias from the device table."""
        extrapolator = self._extrapolator(source.basis)
        decay, product = self._choose_decay(source), source.product
        with np.errstate(all="ignore"):
            line = extrapolator.extrapolate(product, 2, decay)[0]
            parabola = extrapolator.extrapolate(product, 3, decay)[0]
        mean = line + parabola_weight * (parabola - line)
        survival, error = self._forecast.bias(
            source,
            extrapolator.scale_weights(parabola_weight, decay),
            is_post_selected=self._selection(source.basis) is not None,
        )
        signal = mean - extrapolator.mean_if_fully_mixed(product)
        lost_signal = signal * (1 / max(survival, 1e-9) - 1)

        feels_all_noise = self._forecast.noise_fraction(len(product.bits)) == 1
        if decay and not extrapolator.trend(product).is_healthy and feels_all_noise:
            shortfall = _SYMMETRY_SHORTFALL_ERROR * product.half_range * self._symmetry_shortfall
            error = max(error, shortfall)
        return _MeanBias(mean, np.clip(lost_signal, -product.half_range, product.half_range), error)

    def _observed_bias(self, source: MeanSource, mean: float) -> _MeanBias:
        """Estimate the bias of a mitigated mean from how the noise-scaled circuits decay."""
        decay, product = self._choose_decay(source), source.product
        if decay is None:
            return _MeanBias(mean, 0.0, 0.0)
        extrapolator = self._extrapolator(source.basis)
        scale_step = extrapolator.scale_step
        with np.errstate(all="ignore"):
            unscaled = extrapolator.extrapolate(product, 1, decay)[0]
        trend = extrapolator.trend(product)
        signed = _OWN_RATE_ERROR * abs(trend.rate(decay, scale_step)) * (mean - unscaled)
        uneven_rates = self._uneven_rates_error(decay, scale_step, len(product.bits))
        unsigned = math.hypot(uneven_rates, _LOST_MEAN_ERROR if trend.is_lost else 0.0)
        return _MeanBias(mean, signed, product.half_range * unsigned)

    def _uneven_rates_error(self, decay: Decay, scale_step: int, bit_count: int) -> float:
        """Estimate a Pauli string's bias from the parts of it that do not decay at the common rate.

        Amplitude damping can hide a decay, so the rate is taken to be at least the one that the
        device table predicts. If the table lacks the gate noise, `Decay.change_ratio` sets that
        floor too. A signal that decays faster than the table allows points to a weak qubit or
        coupler, which may have cost this string a part as well.
        """
        forecast = self._forecast
        rate = max(abs(decay.rates[0]), forecast.typical_rate(bit_count))
        if not forecast.knows_gate_noise:
            rate = max(rate, -math.log(decay.change_ratio) / scale_step)
        unexplained = 0.0
        if decay.fastest_rate > forecast.losses.gates + _UNEXPLAINED_RATE_MARGIN:
            unexplained = _UNEXPLAINED_DECAY_ERROR * math.expm1(-decay.fastest_rate) ** 2
        return math.hypot(_UNEVEN_RATES_ERROR * rate**2 * scale_step, unexplained)

    @cached_property
    def _symmetry_shortfall(self) -> float:
        """How badly the extrapolation fails on a value that is known, from 0 to 1.

        Without noise, every shot has the right value of a conserved quantity, so the fraction of
        such shots should extrapolate to 1. This is the amount by which it falls short, beyond what
        the shot noise and the device table explain. It reveals noise that is too strong for the
        noise-scaled circuits to resolve. It is 0 if the main program measures nothing conserved.
        """
        if not self._main or not (symmetry := self._symmetry(None)):
            return 0.0
        if "readout" in self._mitigation:
            calibration = self._calibration
        else:
            calibration = self._forecast.readout_calibration()
        extrapolator = self._new_extrapolator(None, calibration, symmetry)
        decay = self._choose_decay(MeanSource(None, CONSTANT_ONE))
        kept = extrapolator.extrapolate_unnormalised(CONSTANT_ONE, 3, decay)
        # The probability of one outcome of the whole register stands in for the kept fraction.
        all_zeros = MeanSource(None, BitProduct.indicator(dict.fromkeys(range(self._width), 0)))
        scale_weights = extrapolator.scale_weights(1.0, decay)
        explained = self._forecast.extrapolation_residual(all_zeros, scale_weights)
        return float(np.clip(1 - kept[0] - 2 * math.hypot(_standard_error(kept), explained), 0, 1))

    def _readout_bias(self, observable: MeasuredObservable, bases: Sequence[str | None]) -> float:
        """Estimate unmitigated readout bias, by undoing the errors in the device table."""
        if "readout" in self._mitigation or not self._forecast.losses.readout:
            return 0.0
        undone = self._extrapolate(observable, bases, 2, self._extrapolator_with_table_readout)[0]
        ignored = self._extrapolate(observable, bases, 2)[0]
        low, high = observable.limits
        return float(np.fmin(abs(undone - ignored), high - low))

    # Warnings

    def _warnings(self, observable: MeasuredObservable, sources: list[MeanSource]) -> Iterator[str]:
        forecast = self._forecast
        if "extrapolation" in self._mitigation:
            by_source = {source: self._extrapolator(source.basis) for source in sources}
            yield from warnings_from_scaled_circuits(observable, by_source, self._main, forecast)
            bases = dict.fromkeys(source.basis for source in sources)
            if any(self._keeps_too_few_shots(basis) for basis in bases):
                yield "the signal is gone: post-selection keeps too few shots"
        yield from warnings_from_device_table(observable, sources, forecast, self._mitigation)

    def _keeps_too_few_shots(self, basis: str | None) -> bool:
        """Return whether the extrapolated kept fraction cannot be told apart from zero."""
        if not self._selection(basis):
            return False
        decay = self._choose_decay(MeanSource(basis, CONSTANT_ONE))
        kept = self._extrapolator(basis).extrapolate_unnormalised(CONSTANT_ONE, 2, decay)
        return bool(kept[0] < SIGNIFICANT * _standard_error(kept))


def _combine_biases(
    observable: MeasuredObservable,
    bases: Sequence[str | None],
    biases: Mapping[MeanSource, _MeanBias],
) -> float:
    """Combine the biases of an observable's means into one error of the observable.

    Biases of unknown sign add in quadrature. Those of known sign may add up linearly, as when all
    the terms of an energy shrink together, so for them the larger of the two sums is taken.
    """
    value = observable.evaluate(lambda source: np.array(biases[source].mean), bases)
    shifted = observable.evaluate(
        lambda source: np.array(biases[source].mean + biases[source].signed), bases
    )
    linear_sum = abs(shifted[0] - value[0])

    by_term = []
    for term, sources in observable.terms.items():
        own = [biases[source] for source in sources if source in biases]
        sizes = [(abs(bias.signed), abs(bias.unsigned)) for bias in own]
        by_term.append(observable.weight(term) * np.mean(sizes, axis=0))
    if not by_term:
        return 0.0  # The observable is a constant.
    signed, unsigned = np.linalg.norm(by_term, axis=0)
    return math.hypot(max(signed, linear_sum), unsigned)


def _standard_error(samples: np.ndarray) -> float:
    """Return the standard deviation of the bootstrap samples in an array [sample]."""
    return float(samples[1:].std()) if len(samples) > 1 else 0.0
