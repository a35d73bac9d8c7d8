"""Decide which mitigated values get a warning.

Noise of known size goes into the error bar. A warning is for a value whose bar cannot be trusted: its signal is lost,
the folds do not behave as noise would, or there is noise of unknown size.

Each value is judged by its own means, by the device table, and by the program of the spec's own readout. None of these
depends on the other observables of the spec, so asking for another observable does not remove a warning.
"""

from collections.abc import Iterator, Mapping

from qasmgen.experiments.mitigation.extrapolation import Decay, Folds
from qasmgen.experiments.mitigation.remainder import Remainder
from qasmgen.experiments.observables import Figure, Source

SIGNIFICANT = 3  # standard errors

_FAINTEST = 0.25  # of the signal, in the first fold; below it, what is left decays more slowly than what was lost
_GROWING = 1.05  # more than a drift of the machine between two programs would explain
_LEAST_SURVIVAL = (
    0.2  # in simulations, under a tenth of the values with less came within 0.02 of the exact one
)
_HARMLESS = 0.1  # a loss of fidelity that cannot have wiped out a signal
_BLIND = 80  # two-qubit gates; on the fake Deneb the counts alone hid a lost signal from about 110
_MOST_LOST = 0.5  # of the variance of a sum; where fewer terms are lost, the error bar covers them

_LOST = "its own signal is gone after the first fold; look for a weak qubit or coupler, or shorten the circuit"
_PREDICTED = (
    f"the device table predicts that less than {_LEAST_SURVIVAL:.0%} of its signal survives; "
    "shorten the circuit, or avoid the weakest qubits"
)


def warnings_of_device(
    figure: Figure, sources: list[Source], remainder: Remainder, mitigation: tuple[str, ...]
) -> Iterator[str]:
    """Warn if the device table predicts that the signal is lost, or says nothing about noise that matters."""
    if _is_mostly(
        figure, {source: remainder.survival(source) < _LEAST_SURVIVAL for source in sources}
    ):
        yield _PREDICTED
    if not remainder.is_known and "extrapolation" not in mitigation and remainder.has_gates:
        yield "the gates' noise is neither corrected nor known; add `extrapolation`, or device.errors.two_qubit"
    is_long = remainder.share(figure.width) * remainder.length > _BLIND
    if not remainder.is_known and "extrapolation" in mitigation and is_long:
        yield "damping can hide a lost signal in a circuit this long; give device.errors.two_qubit"
    if not remainder.knows_readout and "readout" not in mitigation:
        yield "the readout is neither corrected nor known; add `readout`, or device.errors.readout"


def warnings_of_folds(
    figure: Figure, folds: Mapping[Source, Folds], main: Folds | None, remainder: Remainder
) -> Iterator[str]:
    """Warn if the counts of the folded programs show that the extrapolation cannot work.

    Args:
        figure: The value to judge.
        folds: The programs that measure each of its means.
        main: The programs of the spec's own readout, if they ran. They show how the whole register decays.
        remainder: What the device table says.
    """
    found: dict[str, dict[Source, bool]] = {}
    for source, own in folds.items():
        trend = own.trend(source.product)
        if not trend.is_healthy:
            decay = main.decay(source.product) if main else None
            if decay is None or not decay.is_well_measured:
                decay = own.decay_of_bits(source.product)
            predicted = 1 - remainder.shrinking(source, own.step)
            if fault := _fault_of(
                decay, predicted, remainder, has_changed=trend.has_changed or decay.has_changed
            ):
                found.setdefault(fault, {})[source] = True
        if trend.is_lost:
            found.setdefault(_LOST, {})[source] = True
    yield from (warning for warning, sources in found.items() if _is_mostly(figure, sources))


def _fault_of(
    decay: Decay, predicted: float, remainder: Remainder, *, has_changed: bool
) -> str | None:
    """Describe what is wrong with a decay, given the share of the signal that the first fold is predicted to lose."""
    margin = SIGNIFICANT * decay.uncertainty
    if decay.shrinking < max(margin, _FAINTEST):
        had_none = not remainder.has_gates or (
            remainder.is_known and remainder.losses.gates < _HARMLESS
        )
        if had_none and not decay.is_well_measured:
            return None
        return "the signal is gone, or nearly so, in the folded programs; shorten the circuit, or take more shots"
    if decay.settling < _FAINTEST and not remainder.is_known:
        return "the signal is gone: the folds have settled on the machine's damping; shorten the circuit"
    if decay.shrinking > _GROWING + margin:
        return "the folds strengthen the outcomes, so these show the machine's damping and not the signal"
    is_too_faint = remainder.is_known and predicted < 2 * margin
    if (
        remainder.has_gates
        and decay.shrinking > 1 - margin - 1e-12
        and not is_too_faint
        and not has_changed
    ):
        return "the folds did not add noise; if the machine has any, switch off the optimiser that cancels them"
    return None


def _is_mostly(figure: Figure, flags: Mapping[Source, bool]) -> bool:
    """Check whether the flagged means make up much of a figure. A term counts if any source of it is flagged."""
    flagged = (key for key, sources in figure.sources.items() if any(map(flags.get, sources)))
    total = sum(figure.weight(key) ** 2 for key in figure.sources)
    return (
        total > 0 and sum(figure.weight(key) ** 2 for key in flagged) >= (_MOST_LOST - 1e-9) * total
    )
