"""Predict from the device table how much noise the means suffer, and what mitigation leaves of it.

The counts alone cannot reveal all noise. A signal that is wiped out before the first fold looks
like a small value that hardly decays, and gate folding does not scale T2* dephasing or
initialisation errors at all. The device table knows about both. `pauli_paths.py` gives each mean a
set of paths with their own damping, and this module applies the spec's mitigation to those paths
to see how much of the damping remains. The predictions go into error bars and warnings. The only
one that can change a value is `typical_rate`, which stands in where no rate can be measured.

A *loss* is −ln of a fidelity, so the losses from different causes add up.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from qasmgen.experiments.mitigation.pauli_paths import PathSampler, PauliPaths
from qasmgen.experiments.mitigation.readout import ReadoutCalibration
from qasmgen.experiments.observables import MeanSource
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, operations_with_repeats
from qasmgen.spec.gates import ErrorRates

# A local observable is taken to feel the noise of this many sites.
_NEIGHBOURHOOD_SITES = 6
# This fraction of the gate errors keeps the conserved quantity, and so escapes post-selection.
_UNDETECTED_ERRORS = 0.4
# This fraction of the Pauli errors on a pair of qubits flips a given one of its bits.
_BIT_FLIP_FRACTION = 8 / 15

# The following constants were set on simulated machines, with and without a weak qubit.
# benchmarks/calibration.py checks them.

# The typical decay rate, divided by the loss that the device table predicts.
_RATE_PER_LOSS = 0.45
# A larger loss often comes from one weak qubit, and only the paths can tell which means feel that.
_MAX_TYPICAL_RATE = 0.6
# The typical size of the part of a Pauli string's expectation value that follows a set of paths.
_PATH_AMPLITUDE = 0.65
# The same size after post-selection, which discards many of the errors.
_POST_SELECTED_PATH_AMPLITUDE = 0.45
# The same size for noise whose average effect is counted separately, in `PredictedBias.survival`.
_UNMITIGATED_PATH_AMPLITUDE = 0.4
# The fraction of T2* dephasing that is left, since gates refocus some and folding scales some.
_REMAINING_DEPHASING = 0.6


class PredictedBias(NamedTuple):
    """What the device's noise is predicted to do to one mitigated mean.

    Attributes:
        survival: The factor by which noise that is not mitigated shrinks the signal.
        error: The standard deviation of the further bias, whose sign is not known.
    """

    survival: float
    error: float


class NoiseForecast:
    """What the device table predicts for the programs of one time point.

    Attributes:
        has_two_qubit_gates: Whether any two-qubit gate comes before the first measurement.
        knows_gate_noise: Whether the device table states the noise of the gates.
        knows_readout_noise: Whether the device table states the readout errors.
        losses: The program's predicted loss from each cause of noise.
        noise_length: A number to which the loss from all noise is roughly proportional. It is the
            total loss if the gate noise is known, and otherwise the number of two-qubit gates.
        readout_offset: The size of what asymmetric readout errors add to ⟨Z⟩ on the last bit, which
            is the ancilla of a Hadamard test.
    """

    def __init__(
        self,
        program: LoadedProgram,
        load_program: Callable[[str | None], LoadedProgram],
        *,
        is_simulated: bool,
    ) -> None:
        """Read the noise of one time point's programs from their device table.

        Args:
            program: Any program of the time point that is neither noise-scaled nor a calibration.
            load_program: Loads the unscaled program that measures a given basis.
            is_simulated: Whether the outcomes come from qasmgen's simulation, which has no noise
                but what the table states.
        """
        assert program.header
        device = program.device
        self._device = device
        self._spec = program.header.spec
        self._measured_qubits = program.header.layout.end
        self._sampler = cache(lambda basis: PathSampler(load_program(basis)))

        operations = (
            op for op, _ in operations_with_repeats(program.listing.nodes, program.native)
        )
        before_readout = takewhile(lambda op: op.name != "measure", operations)
        self.has_two_qubit_gates = any(
            len(op.qubits) == 2 and op.name not in NOT_GATES for op in before_readout
        )
        if is_simulated:
            self.knows_gate_noise = device.table.is_noisy
            self.knows_readout_noise = True
        else:
            errors = device.table.errors or ErrorRates()
            self.knows_gate_noise = errors.two_qubit is not None
            self.knows_readout_noise = any((errors.readout, errors.readout_0, errors.readout_1))
        self.losses = program.losses(device, program.header.duration)
        self.noise_length = self.losses.total if self.knows_gate_noise else program.two_qubit_gates
        misread_zero, misread_one = self._readout_errors(self._measured_qubits[-1])
        self.readout_offset = abs(misread_zero - misread_one)

    def noise_fraction(self, bit_count: int) -> float:
        """Return the fraction of the register's noise that a mean on this many bits feels."""
        return min(1.0, max(bit_count, _NEIGHBOURHOOD_SITES) / self._spec.width)

    def typical_rate(self, bit_count: int) -> float:
        """Return the decay rate of a mean on this many bits, if the noise is spread evenly."""
        rate = _RATE_PER_LOSS * self.noise_fraction(bit_count) * self.losses.gates
        return min(rate, _MAX_TYPICAL_RATE)

    def readout_calibration(self) -> ReadoutCalibration:
        """Return the readout errors that the device table states for each bit."""
        errors = [self._readout_errors(qubit) for qubit in self._measured_qubits]
        misread_zeros, misread_ones = np.transpose(errors)
        return ReadoutCalibration(misread_zeros[None], 1 - misread_ones[None])

    def precompute_paths(self, sources: Iterable[MeanSource]) -> None:
        """Follow the paths of many means at once, which is quicker than doing so one by one."""
        by_basis: dict[str | None, list[MeanSource]] = {}
        for source in sources:
            by_basis.setdefault(source.basis, []).append(source)
        for basis, group in by_basis.items():
            self._sampler(basis).paths([source.product for source in group])

    def survival(self, source: MeanSource) -> float:
        """Predict the fraction of a mean's signal that is left in the unscaled program."""
        paths = self._paths(source)
        return float(paths.weights @ np.exp(-paths.rates - self._unscaled_damping(paths)))

    def survival_of_fold(self, source: MeanSource, scale_step: int) -> float:
        """Predict the fraction of a signal that is left when the scale factor grows by a step."""
        paths = self._paths(source)
        return float(paths.weights @ np.exp(-scale_step * paths.rates))

    def extrapolation_residual(self, source: MeanSource, scale_weights: dict[int, float]) -> float:
        """Predict the fraction of a mean's signal that extrapolation fails to restore.

        `scale_weights` has the weight that the extrapolation gives to each noise scale factor. The
        result is the root mean square over the mean's paths.
        """
        paths = self._paths(source)
        damping = np.exp(-np.outer(list(scale_weights), paths.rates))  # [scale factor, path]
        restored = np.array(list(scale_weights.values())) @ damping
        return _root_mean_square(1 - restored, paths)

    def bias(
        self, source: MeanSource, scale_weights: dict[int, float], *, is_post_selected: bool
    ) -> PredictedBias:
        """Predict the bias of a mitigated mean.

        Args:
            source: The mean.
            scale_weights: The weight that the extrapolation gives to each noise scale factor.
                Without extrapolation this is {1: 1}.
            is_post_selected: Whether the shots are post-selected.
        """
        paths = self._paths(source)
        unmitigated = self._unscaled_damping(paths)
        extrapolation_error = 0.0
        if len(scale_weights) > 1:
            amplitude = _POST_SELECTED_PATH_AMPLITUDE if is_post_selected else _PATH_AMPLITUDE
            extrapolation_error = amplitude * self.extrapolation_residual(source, scale_weights)
        elif is_post_selected:
            # Under strong noise fewer errors are detected, because several can hide each other.
            detected = (1 - _UNDETECTED_ERRORS) * np.exp(-paths.rates)
            unmitigated = unmitigated + paths.rates * (1 - detected)
        else:
            unmitigated = unmitigated + paths.rates

        survivals = np.exp(-unmitigated)
        lost = _root_mean_square(1 - survivals, paths)
        # The more is lost, the less the remaining signal says about the size of the lost part.
        unmitigated_error = lost * min(1.0, _UNMITIGATED_PATH_AMPLITUDE + lost)
        error = math.hypot(extrapolation_error, unmitigated_error)
        return PredictedBias(float(paths.weights @ survivals), source.product.half_range * error)

    def _paths(self, source: MeanSource) -> PauliPaths:
        return self._sampler(source.basis).paths([source.product])[0]

    def _unscaled_damping(self, paths: PauliPaths) -> np.ndarray:
        """Return each path's exponent of damping by the noise that gate folding does not scale."""
        calibrated = paths.calibration if "readout" in self._spec.output.mitigation else 0.0
        return _REMAINING_DEPHASING * paths.dephasing + paths.initialisation - calibrated

    def _readout_errors(self, qubit: int) -> tuple[float, float]:
        """Return the probabilities that a 0 and a 1 on this qubit are misread.

        Some devices measure a leaf through the hub, which adds the error of one two-qubit gate.
        """
        device = self._device
        measured = device.hub if device.table.readout == "hub" else qubit
        flip = 0.0
        if measured != qubit:
            flip = _BIT_FLIP_FRACTION * device.error_rate("two_qubit", (qubit,))
        misread_zero = device.error_rate("readout_0", (measured,))
        misread_one = device.error_rate("readout_1", (measured,))
        contrast = 1 - misread_zero - misread_one
        return misread_zero + flip * contrast, misread_one + flip * contrast


def _root_mean_square(values: np.ndarray, paths: PauliPaths) -> float:
    return math.sqrt(paths.weights @ values**2)
