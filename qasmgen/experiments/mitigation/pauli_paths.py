"""Predict from the device table how strongly noise damps each expectation value.

A measured Pauli string is carried backwards through the circuit, as in the Heisenberg picture. Each
gate turns it into a sum of strings, and a *path* picks one of them at random, preferring those with
large coefficients. A path is damped only by the noise on the qubits where its string is not the
identity. So a weak qubit or coupler affects the observables that depend on it, and spares the rest.

The paths have no signs and never meet the initial state, so they know nothing of the exact answer.
The work grows linearly with the number of gates, on a register of any size.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qasmgen.device.fidelity import operation_loss
from qasmgen.experiments.outcomes import BitProduct
from qasmgen.experiments.simulation.channels import ChannelLoop, Channels, NoisyProgram
from qasmgen.experiments.simulation.density import transfer_matrix
from qasmgen.qasm.loaded import LoadedProgram

# With this many paths of a product, the fraction that meets a weak qubit is known to within 0.05.
_PATHS_PER_PRODUCT = 128
# After this many iterations of a loop a string has spread, and later ones are assumed to be alike.
_MAX_LOOP_ITERATIONS = 32
# This many products are followed at once, which bounds the memory.
_PRODUCTS_PER_BATCH = 256
# No affordable number of shots would show a smaller loss of fidelity.
_NEGLIGIBLE_LOSS = 1e-4

# A path picks a string with a probability proportional to this power of its coefficient. The power
# 2 would be right if the paths never interfered, and 1 if they always added up, as the small
# rotations of successive Trotter steps do.
_COEFFICIENT_POWER = 1.25
# This only keeps logarithms finite.
_TINY = 1e-9

# The letters I, X, Y and Z have the codes 0 to 3 here, which is their order in `transfer_matrix`.
_Z_CODE = 3


class PauliPaths(NamedTuple):
    """How much noise damps the paths of one product. Each array has one entry for each path.

    Attributes:
        rates: Gate errors, T1 and T2 multiply the path by exp(−rate × noise scale factor).
        dephasing: T2* and the decoupling pulses multiply the path by exp(−dephasing). Gate folding
            does not scale them.
        initialisation: The same kind of exponent for the initialisation errors of the qubits on
            which the path reaches the start of the circuit.
        calibration: The exponent that readout mitigation removes, because it takes the
            initialisation errors of the measured qubits for readout errors.
        weights: The weight of each path. They sum to 1. Paths that reach the start on few qubits
            weigh more, since long Pauli strings seldom have a large expectation value.
    """

    rates: np.ndarray
    dephasing: np.ndarray
    initialisation: np.ndarray
    calibration: np.ndarray
    weights: np.ndarray


_UNDAMPED = PauliPaths(np.zeros(1), np.zeros(1), np.zeros(1), np.zeros(1), np.ones(1))


class _BackwardStep(NamedTuple):
    """One noisy channel, as the probability that each Pauli string leads back to each other one.

    A string on the channel's qubits is numbered by its letter codes, with two bits for each qubit
    and the first qubit lowest.

    Attributes:
        qubits: The qubits that the channel acts on.
        cumulative: For each string, the cumulative probabilities of the strings that it leads to,
            plus its own number. The rows are joined, so that one sorted search works for all.
        losses: For each string, −ln of the factor by which the channel shrinks it.
        repeats: How many such channels the step stands for.
    """

    qubits: list[int]
    cumulative: np.ndarray
    losses: np.ndarray
    repeats: float


class PathSampler:
    """Samples the Pauli paths of the products that one unscaled program measures."""

    def __init__(self, program: LoadedProgram) -> None:
        assert program.header
        self._program = program
        self._header = program.header
        self._losses = program.losses(program.device, program.header.duration)
        self._known: dict[BitProduct, PauliPaths] = {}

    def paths(self, products: Sequence[BitProduct]) -> list[PauliPaths]:
        """Return the paths of each product. They do not depend on which others are asked for."""
        if self._losses.total < _NEGLIGIBLE_LOSS:
            return [_UNDAMPED] * len(products)
        # Any function of a single bit decays as Z on that bit does.
        keys = [
            BitProduct.parity(product.bits) if len(product.bits) == 1 else product
            for product in products
        ]
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        if any(len(key.bits) == 1 for key in new):
            # The occupations will ask for all the other bits, one by one, so do those now too.
            single_bits = [BitProduct.parity([bit]) for bit in range(self._header.spec.width)]
            new = list(dict.fromkeys(new + single_bits))
        for start in range(0, len(new), _PRODUCTS_PER_BATCH):
            batch = new[start : start + _PRODUCTS_PER_BATCH]
            self._known.update(zip(batch, self._walk_backwards(batch), strict=True))
        return [self._known[key] for key in keys]

    def _walk_backwards(self, products: Sequence[BitProduct]) -> list[PauliPaths]:
        """Follow the paths of some products from the measurements to the start of the circuit."""
        device, qubit_count = self._program.device, self._program.listing.qubits
        letters = np.zeros((qubit_count, len(products), _PATHS_PER_PRODUCT), dtype=np.uint8)
        for index, product in enumerate(products):
            measured_qubits = [self._header.layout.end[bit] for bit in product.bits]
            letters[measured_qubits, index] = _Z_CODE * _measured_z_strings(product)

        flips = np.array(
            [device.error_rate("initialisation", (qubit,)) for qubit in range(qubit_count)]
        )
        flip_losses = -np.log((1 - 2 * flips).clip(_TINY))
        calibration = np.tensordot(flip_losses, letters > 0, 1)

        rates = np.zeros(letters.shape[1:])  # [product, path]
        steps_on_qubit = np.zeros(qubit_count)
        steps_with_letter = np.zeros(letters.shape)  # Those in which a path is not the identity.
        random = np.random.default_rng(0)
        for qubits, cumulative, losses, repeats in self._steps:
            strings = sum(
                letters[qubit].astype(int) << 2 * position for position, qubit in enumerate(qubits)
            )
            rates += repeats * losses[strings]
            draws = strings + random.random(_PATHS_PER_PRODUCT)
            earlier_strings = np.searchsorted(cumulative, draws, "right") % len(losses)
            for position, qubit in enumerate(qubits):
                earlier_letters = earlier_strings >> 2 * position & 3
                steps_with_letter[qubit] += repeats * ((letters[qubit] | earlier_letters) > 0)
                letters[qubit] = earlier_letters
            steps_on_qubit[qubits] += repeats

        # A path feels a qubit's dephasing for the fraction of the steps in which it is on it.
        dephasing_per_step = self._dephasing_exponents(qubit_count) / steps_on_qubit.clip(1)
        dephasing = np.tensordot(dephasing_per_step, steps_with_letter, 1)
        initialisation = np.tensordot(flip_losses, letters > 0, 1)
        weights = 1 / (letters > 0).sum(axis=0).clip(1) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        return list(map(PauliPaths, rates, dephasing, initialisation, calibration, weights))

    def _dephasing_exponents(self, qubit_count: int) -> np.ndarray:
        """Return the exponent by which T2* and decoupling pulses damp each qubit's coherence."""
        losses = [self._losses.detunings.get(qubit, 0.0) for qubit in range(qubit_count)]
        fidelities = np.exp(-np.array(losses))
        exponents = -np.log((2 * fidelities - 1).clip(_TINY))
        for op, repeats in self._program.echoes.gates:
            # Two of the three Pauli errors flip the sign of a letter, and a flip counts twice.
            loss = operation_loss(self._program.device, op.name, op.qubits)
            exponents[op.qubits[0]] += 4 / 3 * repeats * loss
        return exponents

    @cached_property
    def _steps(self) -> list[_BackwardStep]:
        return _backward_steps(NoisyProgram(self._program, twirled=True).before_readout())


def _measured_z_strings(product: BitProduct) -> np.ndarray:
    """Choose the Z string from which each path starts, as an array [bit, path] of zeros and ones.

    A parity is the Z string on all its bits. A projector onto an outcome is the mean of the signed
    Z strings on all subsets of its bits, so each of its paths takes a random subset.
    """
    shape = (len(product.bits), _PATHS_PER_PRODUCT)
    if product.half_range == 1:
        return np.ones(shape, dtype=int)
    subsets = np.random.default_rng(0).integers(2, size=shape)
    # The empty subset is the identity, which does not decay, so the full string takes its place.
    is_empty = ~subsets.any(axis=0)
    return subsets | is_empty


def _backward_steps(channels: Channels) -> list[_BackwardStep]:
    """Convert a program's noisy channels into steps, starting with the last channel."""
    steps = []
    for channel in reversed(channels):
        if isinstance(channel, ChannelLoop):
            iterations = min(channel.times, _MAX_LOOP_ITERATIONS)
            body = [
                step._replace(repeats=step.repeats * channel.times / iterations)
                for step in _backward_steps(channel.body)
            ]
            steps += body * iterations
        else:
            sizes = np.abs(transfer_matrix(channel)) + _TINY**2  # [later string, earlier string]
            sums = (sizes**_COEFFICIENT_POWER).cumsum(axis=1)
            cumulative = sums / sums[:, -1:] + np.arange(len(sums))[:, None]
            losses = -np.log(np.linalg.norm(sizes, axis=1).clip(max=1))
            steps.append(_BackwardStep(list(channel[1]), cumulative.ravel(), losses, 1.0))
    return steps
