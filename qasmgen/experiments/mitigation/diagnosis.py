"""Decide which mitigated values get a warning.

Noise of known size goes into the error bar. A warning is for a value whose error bar cannot be
trusted: its signal is lost, the noise-scaled circuits do not behave as added noise would make them,
or there is noise of unknown size.

Each value is judged by its own means, by the device table, and by the main program, which is the
one for the spec's `readout`. None of these depends on the other observables of the spec, so asking
for another observable does not remove a warning.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping

from qasmgen.experiments.mitigation.extrapolation import SIGNIFICANT, Decay, Extrapolator
from qasmgen.experiments.mitigation.noise_forecast import NoiseForecast
from qasmgen.experiments.observables import MeanSource, MeasuredObservable

# If the first fold leaves less of the signal, what is left decays more slowly than what was lost.
_MIN_FOLD_SURVIVAL = 0.25
# A drift of the machine between two programs cannot explain a signal that grows by more.
_MAX_FOLD_SURVIVAL = 1.05
# In simulations, under a tenth of the values with less survival came within 0.02 of the exact one.
_MIN_PREDICTED_SURVIVAL = 0.2
# A smaller loss of fidelity cannot have wiped out a signal.
_HARMLESS_LOSS = 0.1
# On the fake Deneb, the counts alone failed to show a lost signal from about 110 two-qubit gates.
_MAX_GATES_OF_UNKNOWN_NOISE = 80
# A sum is warned of if the affected terms carry this fraction of its squared coefficients. If they
# carry less, its error bar covers them.
_AFFECTED_FRACTION = 0.5

_OWN_SIGNAL_LOST = (
    "its own signal is gone once the gates are folded; "
    "look for a weak qubit or coupler, or shorten the circuit"
)
_SIGNAL_LOST = (
    "the signal is gone, or nearly so, in the noise-scaled circuits; "
    "shorten the circuit, or take more shots"
)
_SETTLED = (
    "the signal is gone: the noise-scaled circuits have settled on the state that the machine's "
    "damping leads to; shorten the circuit"
)
_SIGNAL_GROWS = (
    "gate folding strengthens the outcomes, so they show the machine's damping and not the signal"
)
_NO_ADDED_NOISE = (
    "gate folding did not add noise; "
    "if the machine has any, switch off the optimiser that cancels the folded gates"
)
_PREDICTED_LOST = (
    f"the device table predicts that less than {_MIN_PREDICTED_SURVIVAL:.0%} of its signal "
    "survives; shorten the circuit, or avoid the weakest qubits"
)
_UNKNOWN_GATE_NOISE = (
    "the gates' noise is neither mitigated nor known; "
    "add `extrapolation` to output.mitigation, or give device.errors.two_qubit"
)
_HIDDEN_LOSS = "damping can hide a lost signal in a circuit this long; give device.errors.two_qubit"
_UNKNOWN_READOUT_NOISE = (
    "the readout error is neither mitigated nor known; "
    "add `readout` to output.mitigation, or give device.errors.readout"
)


def warnings_from_device_table(
    observable: MeasuredObservable,
    sources: list[MeanSource],
    forecast: NoiseForecast,
    mitigation: tuple[str, ...],
) -> Iterator[str]:
    """Warn if the device table predicts a lost signal, or omits noise that matters.

    Args:
        observable: The value to judge.
        sources: The means from which it was computed.
        forecast: What the device table predicts.
        mitigation: The spec's `output.mitigation`.
    """
    faint = {source for source in sources if forecast.survival(source) < _MIN_PREDICTED_SURVIVAL}
    if _is_mostly_affected(observable, faint):
        yield _PREDICTED_LOST
    if not forecast.knows_gate_noise:
        if "extrapolation" in mitigation:
            gates_felt = forecast.noise_fraction(observable.max_bits) * forecast.noise_length
            if gates_felt > _MAX_GATES_OF_UNKNOWN_NOISE:
                yield _HIDDEN_LOSS
        elif forecast.has_two_qubit_gates:
            yield _UNKNOWN_GATE_NOISE
    if not forecast.knows_readout_noise and "readout" not in mitigation:
        yield _UNKNOWN_READOUT_NOISE


def warnings_from_scaled_circuits(
    observable: MeasuredObservable,
    extrapolators: Mapping[MeanSource, Extrapolator],
    main: Extrapolator | None,
    forecast: NoiseForecast,
) -> Iterator[str]:
    """Warn if the counts of the noise-scaled circuits show that extrapolation cannot work.

    Args:
        observable: The value to judge.
        extrapolators: The extrapolator for each of its means.
        main: The extrapolator of the main program, if that has counts. It shows how the whole
            register decays.
        forecast: What the device table predicts.
    """
    affected: defaultdict[str, set[MeanSource]] = defaultdict(set)
    for source, extrapolator in extrapolators.items():
        trend = extrapolator.trend(source.product)
        if not trend.is_healthy:
            decay = main.decay_for(source.product) if main else None
            if decay is None or not decay.is_well_measured:
                decay = extrapolator.decay_of_own_bits(source.product)
            predicted_drop = 1 - forecast.survival_of_fold(source, extrapolator.scale_step)
            has_changed = trend.has_changed or decay.has_changed
            if warning := _diagnose_decay(decay, predicted_drop, forecast, has_changed=has_changed):
                affected[warning].add(source)
        if trend.is_lost:
            affected[_OWN_SIGNAL_LOST].add(source)
    for warning, sources in affected.items():
        if _is_mostly_affected(observable, sources):
            yield warning


def _diagnose_decay(
    decay: Decay, predicted_drop: float, forecast: NoiseForecast, *, has_changed: bool
) -> str | None:
    """Return the warning that a measured decay calls for, or None if it looks sound.

    Args:
        decay: The measured decay.
        predicted_drop: The fraction of the signal that the first fold should remove, according to
            the device table.
        forecast: What the device table predicts.
        has_changed: Whether the first fold changed any signal by more than the shot noise.
    """
    margin = SIGNIFICANT * decay.survival_error
    if decay.survival < max(margin, _MIN_FOLD_SURVIVAL):
        is_nearly_noiseless = not forecast.has_two_qubit_gates or (
            forecast.knows_gate_noise and forecast.losses.gates < _HARMLESS_LOSS
        )
        if is_nearly_noiseless and not decay.is_well_measured:
            return None  # Nothing was lost. The state has no signal on these bits to begin with.
        return _SIGNAL_LOST
    if decay.change_ratio < _MIN_FOLD_SURVIVAL and not forecast.knows_gate_noise:
        return _SETTLED
    if decay.survival > _MAX_FOLD_SURVIVAL + margin:
        return _SIGNAL_GROWS
    shows_no_decay = decay.survival > 1 - margin - 1e-12 and not has_changed
    is_too_small_to_see = forecast.knows_gate_noise and predicted_drop < 2 * margin
    if forecast.has_two_qubit_gates and shows_no_decay and not is_too_small_to_see:
        return _NO_ADDED_NOISE
    return None


def _is_mostly_affected(observable: MeasuredObservable, affected: Collection[MeanSource]) -> bool:
    """Return whether the affected means make up enough of an observable to call for a warning.

    A term counts as affected if any of its sources is.
    """
    affected_terms = [
        term
        for term, sources in observable.terms.items()
        if any(source in affected for source in sources)
    ]
    affected_weight = sum(observable.weight(term) ** 2 for term in affected_terms)
    total_weight = sum(observable.weight(term) ** 2 for term in observable.terms)
    return total_weight > 0 and affected_weight >= (_AFFECTED_FRACTION - 1e-9) * total_weight
