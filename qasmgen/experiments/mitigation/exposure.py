"""Predict from the device table how strongly noise acts on each expectation value.

A measured Pauli string is carried backwards through the circuit. Each gate turns it into a sum of strings, and a
*path* picks one of them at random, preferring those with large coefficients. A path is damped only by the noise on the
qubits where its string is not the identity. So a weak qubit or coupler affects the observables that depend on it, and
spares the others.

The paths have no signs and never meet the initial state, so they know nothing of the exact answer. The work grows
linearly with the number of gates, on a register of any size.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.device.fidelity import operation_loss
from qasmgen.experiments.outcomes import Product
from qasmgen.experiments.simulation.channels import Channels, NoisyProgram, Repeated
from qasmgen.experiments.simulation.density import transfer_matrix
from qasmgen.qasm.echoes import PULSE
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import tally

_PATHS = 128  # for each product; the share of the paths that meet a weak qubit is then known to within 0.05
_MOST_PASSES = (
    32  # of a loop; by then a string has spread, and the later passes are taken to damp it alike
)
_BATCH = 256  # products that are followed at once, which bounds the memory
_NOISELESS = 1e-4  # a loss of fidelity that no affordable number of shots would show

# A path picks a string with a probability that is this power of its coefficient. The power 2 would be right if the
# paths never interfered, and 1 if they always added up, as the small rotations of successive Trotter steps do.
_POWER = 1.25
_SMALLEST = 1e-9  # it only keeps a logarithm finite


class Paths(NamedTuple):
    """The damping of a product's paths. Each array has one entry for each path."""

    rates: np.ndarray
    """The path is multiplied by exp(−rate × noise factor), through gate errors, T1 and T2."""
    dephasing: np.ndarray
    """The path is multiplied by exp(−dephasing) through T2* and decoupling pulses, which are not folded."""
    initialisation: np.ndarray
    """The same exponent for the initialisation errors of the qubits on which the path begins."""
    calibration: np.ndarray
    """The exponent that readout mitigation removes, because it takes initialisation errors for readout errors."""
    weights: np.ndarray
    """They sum to 1. Paths that begin on few qubits count more, since long strings seldom have a large mean."""


_UNDAMPED = Paths(np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1), np.ones(1))


class _Step(NamedTuple):
    """One channel, as the chance that each Pauli string leads back to each other one."""

    qubits: list[int]
    cumulative: np.ndarray
    """The cumulative probabilities of each row, plus the row's index, so that one search serves all rows."""
    losses: np.ndarray
    """For each string, −ln of the factor by which the channel shrinks it."""
    times: float
    """How many such channels it stands for."""


class Exposure:
    """The paths of the products that one unfolded program measures."""

    def __init__(self, program: LoadedProgram) -> None:
        assert program.header
        self._program, self._header = program, program.header
        self._losses = program.losses(program.device, program.header.duration)
        self._found: dict[Product, Paths] = {}

    def paths(self, products: Sequence[Product]) -> list[Paths]:
        """Return the paths of each product. They do not depend on which other products are asked for."""
        if self._losses.total < _NOISELESS:
            return [_UNDAMPED] * len(products)
        keys = [
            Product.parity(product.bits) if len(product.bits) == 1 else product
            for product in products
        ]
        new = [key for key in dict.fromkeys(keys) if key not in self._found]
        if any(
            len(key.bits) == 1 for key in new
        ):  # the occupations will ask for all the other bits, one by one
            new = list(
                dict.fromkeys(
                    [*new, *(Product.parity([bit]) for bit in range(self._header.spec.width))]
                )
            )
        for start in range(0, len(new), _BATCH):
            batch = new[start : start + _BATCH]
            self._found |= zip(batch, self._walk(batch), strict=True)
        return [self._found[key] for key in keys]

    def _walk(self, products: Sequence[Product]) -> Iterator[Paths]:
        device, size = self._program.device, self._program.listing.qubits
        letters = np.zeros(
            (size, len(products), _PATHS), dtype=np.uint8
        )  # 0 to 3 stand for I, X, Y and Z
        for index, product in enumerate(products):
            letters[[self._header.layout.end[bit] for bit in product.bits], index] = (
                3 * _strings_of(product)
            )
        flips = np.array([device.error_rate("initialisation", (qubit,)) for qubit in range(size)])
        flip_losses = -np.log((1 - 2 * flips).clip(_SMALLEST))
        calibration = np.tensordot(flip_losses, letters > 0, 1)
        rates, presence, visits = (
            np.zeros(letters.shape[1:]),
            np.zeros(letters.shape),
            np.zeros(size),
        )
        random = np.random.default_rng(0)
        for qubits, cumulative, losses, times in self._steps:
            strings = sum(
                letters[qubit].astype(int) << 2 * place for place, qubit in enumerate(qubits)
            )
            rates += times * losses[strings]
            strings = np.searchsorted(cumulative, strings + random.random(_PATHS), "right") % len(
                losses
            )
            for place, qubit in enumerate(qubits):
                earlier = strings >> 2 * place & 3
                presence[qubit] += times * ((letters[qubit] | earlier) > 0)
                letters[qubit] = earlier
            visits[qubits] += times
        dephasing = np.tensordot(self._dephasing(size) / visits.clip(1), presence, 1)
        weights = 1 / (letters > 0).sum(axis=0).clip(1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        return map(
            Paths, rates, dephasing, np.tensordot(flip_losses, letters > 0, 1), calibration, weights
        )

    def _dephasing(self, size: int) -> np.ndarray:
        """Return for each qubit the exponent by which T2* and the pulses against it damp its coherence."""
        fidelities = np.exp([-self._losses.detunings.get(qubit, 0.0) for qubit in range(size)])
        exponents = -np.log((2 * fidelities - 1).clip(_SMALLEST))
        for op, times in tally(self._program.echoes.nodes):
            if op.name == PULSE:  # two of the three Pauli errors flip the sign of a letter
                exponents[op.qubits[0]] += (
                    4 / 3 * times * operation_loss(self._program.device, "rx", op.qubits)
                )
        return exponents

    @cached_property
    def _steps(self) -> list[_Step]:
        return _steps_of(NoisyProgram(self._program, twirled=True).before_readout())


def _strings_of(product: Product) -> np.ndarray:
    """Choose the Z string from which each path starts, as an array [bit, path] of zeros and ones.

    A projector onto an outcome is the mean of the Z strings on all subsets of its bits.
    """
    if product.spread == 1:
        return np.ones((len(product.bits), _PATHS), dtype=int)
    strings = np.random.default_rng(0).integers(2, size=(len(product.bits), _PATHS))
    return strings | ~strings.any(
        axis=0
    )  # the identity does not decay, so the full string takes its place


def _steps_of(channels: Channels) -> list[_Step]:
    """Convert the channels into steps, the last channel first."""
    steps = []
    for channel in reversed(channels):
        if isinstance(channel, Repeated):
            passes = min(channel.times, _MOST_PASSES)
            body = [
                step._replace(times=step.times * channel.times / passes)
                for step in _steps_of(channel.body)
            ]
            steps += body * passes
        else:
            sizes = np.abs(transfer_matrix(channel)) + _SMALLEST**2
            sums = (sizes**_POWER).cumsum(axis=1)
            cumulative = sums / sums[:, -1:] + np.arange(len(sums))[:, None]
            losses = -np.log(np.linalg.norm(sizes, axis=1).clip(max=1))
            steps.append(_Step(list(channel[1]), cumulative.ravel(), losses, 1.0))
    return steps
