"""Predict from the device table the bias that is left after the spec's error mitigation."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from qasmgen.experiments.mitigation.exposure import Exposure, Paths
from qasmgen.experiments.mitigation.readout import Misreadings
from qasmgen.experiments.observables import Source
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import NOT_GATES, in_order
from qasmgen.spec.device import ErrorRates

_NEAR = 6  # sites whose noise a local observable is taken to feel
_AFTER_SELECTION = 0.4  # the share of the gates' errors that keep the conserved quantity
_FLIPPING = 8 / 15  # the share of the Pauli errors on a pair that flip a given one of its bits

# These were set on simulated machines, with and without a weak qubit; benchmarks/calibration.py checks them.
_RATE_PER_LOSS = (
    0.45  # the usual decay rate, divided by the loss of fidelity that the device table predicts
)
_MOST_USUAL_RATE = (
    0.6  # a greater loss often comes from one weak qubit, and only the paths tell who feels that
)
_AMPLITUDE = 0.65  # the usual size of the part of a Pauli string's expectation value that follows a set of paths
_SELECTED_AMPLITUDE = 0.45  # the same after post-selection, which discards many of the errors
_UNSCALED_AMPLITUDE = (
    0.4  # the same for noise whose mean effect is counted separately, as `Bias.shrinking`
)
_OF_DEPHASING = (
    0.6  # the share of T2* dephasing that is left, since gates refocus some and folding scales some
)


class Bias(NamedTuple):
    """What the device's noise is predicted to do to one mitigated mean."""

    shrinking: float
    """The factor by which noise that is not mitigated shrinks the signal."""
    error: float
    """The standard deviation of the further bias, whose sign is not known."""


class Remainder:
    def __init__(
        self,
        program: LoadedProgram,
        program_of: Callable[[str | None], LoadedProgram],
        *,
        is_simulated: bool,
    ) -> None:
        """Read the noise of one time's programs from their device table.

        Args:
            program: Any program of that time that is not folded.
            program_of: Loads the unfolded program that measures a basis.
            is_simulated: Whether the counts come from our simulation, which has no noise but what the table names.
        """
        assert program.header
        device, self._spec = program.device, program.header.spec
        self._device, self._measured = device, program.header.layout.end
        self._exposure = cache(lambda basis: Exposure(program_of(basis)))
        folded = takewhile(
            lambda use: use[0].name != "measure", in_order(program.listing.nodes, program.native)
        )
        self.has_gates = any(len(op.qubits) == 2 and op.name not in NOT_GATES for op, _ in folded)
        errors = device.table.errors or ErrorRates()
        self.is_known = device.table.is_noisy if is_simulated else errors.two_qubit is not None
        """Whether the device gives the noise of the gates."""
        self.knows_readout = is_simulated or any(
            (errors.readout, errors.readout_0, errors.readout_1)
        )
        self.losses = program.losses(device, program.header.duration)
        self.length = self.losses.total if self.is_known else program.two_qubit_gates
        """A figure to which the loss by all noise is about proportional."""
        from_zero, from_one = self._readout_errors(self._measured[-1])
        self.offset = abs(from_zero - from_one)
        """What uneven readout errors add to the mean of Z on the last bit."""

    def share(self, width: int) -> float:
        """Return the share of the register's noise that an observable on this many bits is taken to feel."""
        return min(1.0, max(width, _NEAR) / self._spec.width)

    def usual_rate(self, width: int) -> float:
        """Return the decay rate to expect of an observable on this many bits if the noise is evenly spread."""
        return min(_RATE_PER_LOSS * self.share(width) * self.losses.gates, _MOST_USUAL_RATE)

    def misreadings(self) -> Misreadings:
        """Return the readout errors that the device table states for each bit."""
        from_zeros, from_ones = np.transpose(
            [self._readout_errors(qubit) for qubit in self._measured]
        )
        return Misreadings(from_zeros[None], 1 - from_ones[None])

    def prepare(self, sources: Iterable[Source]) -> None:
        """Follow the paths of many means at once, which is quicker than doing so one by one."""
        by_basis: dict[str | None, list[Source]] = {}
        for source in sources:
            by_basis.setdefault(source.basis, []).append(source)
        for basis, group in by_basis.items():
            self._exposure(basis).paths([source.product for source in group])

    def survival(self, source: Source) -> float:
        """Predict the share of a mean's signal that is left in the unfolded program."""
        paths = self._paths(source)
        return float(paths.weights @ np.exp(-paths.rates - self._unscaled(paths)))

    def shrinking(self, source: Source, step: int) -> float:
        """Predict the factor by which a mean's signal shrinks when the noise factor grows by `step`."""
        paths = self._paths(source)
        return float(paths.weights @ np.exp(-step * paths.rates))

    def unrestored(self, source: Source, weights: dict[int, float]) -> float:
        """Predict the share of a mean's signal that is missing after an extrapolation with these weights."""
        paths = self._paths(source)
        restored = np.array(list(weights.values())) @ np.exp(-np.outer(list(weights), paths.rates))
        return _root_mean_square(1 - restored, paths)

    def bias(self, source: Source, weights: dict[int, float], *, selects: bool) -> Bias:
        """Predict the bias of a mitigated mean.

        Args:
            source: The mean.
            weights: The weight that the extrapolation gives to each noise factor. Without one, this is {1: 1}.
            selects: Whether the shots are post-selected.
        """
        paths = self._paths(source)
        unscaled, error = self._unscaled(paths), 0.0
        if len(weights) > 1:
            error = (_SELECTED_AMPLITUDE if selects else _AMPLITUDE) * self.unrestored(
                source, weights
            )
        else:
            caught = (
                (1 - _AFTER_SELECTION) * np.exp(-paths.rates) if selects else 0
            )  # several errors can hide each other
            unscaled = unscaled + paths.rates * (1 - caught)
        left = np.exp(-unscaled)
        lost = _root_mean_square(
            1 - left, paths
        )  # the more is lost, the less the rest says about the size of it
        error = math.hypot(error, lost * min(1.0, _UNSCALED_AMPLITUDE + lost))
        return Bias(float(paths.weights @ left), source.product.spread * error)

    def _paths(self, source: Source) -> Paths:
        return self._exposure(source.basis).paths([source.product])[0]

    def _unscaled(self, paths: Paths) -> np.ndarray:
        """Return each path's exponent of damping by the noise that folding does not scale."""
        calibrated = paths.calibration if "readout" in self._spec.output.mitigation else 0.0
        return _OF_DEPHASING * paths.dephasing + paths.initialisation - calibrated

    def _readout_errors(self, qubit: int) -> tuple[float, float]:
        """Return how often a 0 and a 1 are misread. Reading a leaf through the hub adds the error of a gate."""
        device = self._device
        read = device.hub if device.table.readout == "hub" else qubit
        flips = _FLIPPING * device.error_rate("two_qubit", (qubit,)) if read != qubit else 0.0
        from_zero, from_one = (
            device.error_rate(kind, (read,)) for kind in ("readout_0", "readout_1")
        )
        contrast = 1 - from_zero - from_one
        return from_zero + flips * contrast, from_one + flips * contrast


def _root_mean_square(values: np.ndarray, paths: Paths) -> float:
    return math.sqrt(paths.weights @ values**2)
