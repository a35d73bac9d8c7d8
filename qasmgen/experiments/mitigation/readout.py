"""Compute means with readout errors undone, and with post-selection on a conserved quantity.

Readout mitigation follows the tensor-product model of Bravyi et al. (2021), in which each bit is
misread independently. Each bit then has a 2×2 confusion matrix, which two calibration programs
measure. Applying the inverse matrices to a `BitProduct` gives another product of one factor for
each bit, whose mean over the raw outcomes is the mitigated mean.

Post-selection keeps only the outcomes with the right number k of excitations, or the right parity.
It has to act on the true bits, before they are misread, so shots cannot simply be discarded.
Instead the projector onto N = k is written as Σ_z z^(N − k)/M, where z runs over the M-th roots of
unity. M is 2 for a parity, and otherwise one more than the number of bits. Each term z^N is again a
product over the bits, so the same inverse matrices apply to it.

The work therefore grows with the number of observed outcomes, and never as 2ⁿ.
"""

from typing import NamedTuple

import numpy as np

from qasmgen.experiments.outcomes import BitProduct, Outcomes
from qasmgen.physics.conservation import PostSelectionRule

MIN_CONTRAST = 0.1
"""The smallest `ReadoutCalibration.contrast` at which a bit's 0 and 1 can still be told apart."""

# The calibration's bootstrap samples are limited so that the largest array has about this many
# entries. However, at least this many samples are used.
_MAX_ARRAY_ENTRIES = 2**20
_MIN_CALIBRATION_SAMPLES = 6


class ReadoutCalibration(NamedTuple):
    """The probability of reading a 1 from each bit, as arrays [sample, bit].

    Attributes:
        one_given_zero: The probability of reading 1 if the bit is really 0.
        one_given_one: The probability of reading 1 if the bit is really 1.
    """

    one_given_zero: np.ndarray
    one_given_one: np.ndarray

    @classmethod
    def perfect(cls, width: int) -> "ReadoutCalibration":
        """Return the calibration of `width` bits that are never misread."""
        return cls(np.zeros((1, width)), np.ones((1, width)))

    @property
    def contrast(self) -> np.ndarray:
        """The difference of the two probabilities: 1 for a perfect readout, 0 for a useless one."""
        return self.one_given_one - self.one_given_zero

    def inverse_confusion_matrices(self) -> np.ndarray:
        """Return the inverse matrices, as an array [sample, bit, true value, value that was read].

        Some entries are negative. They are kept, because that is what makes the means unbiased.
        """
        given_zero, given_one = self
        adjugates = np.array([[given_one, given_one - 1], [-given_zero, 1 - given_zero]])
        inverses = adjugates / self.contrast.clip(MIN_CONTRAST / 10)
        return inverses.transpose(2, 3, 0, 1)


class ProgramMeans:
    """Computes means over one program's outcomes, with the readout errors undone.

    With post-selection, a mean is the sum over the kept outcomes only. The caller must still divide
    it by the fraction that is kept.
    """

    def __init__(
        self,
        outcomes: Outcomes,
        bootstrap: np.ndarray,
        calibration: ReadoutCalibration,
        selection: PostSelectionRule | None,
    ) -> None:
        """Precompute the part of the work that all means share.

        Args:
            outcomes: The program's outcomes.
            bootstrap: Their probabilities, as an array [sample, outcome].
            calibration: The readout errors to undo.
            selection: The outcomes to keep, or None to keep all.
        """
        self._bit_table = outcomes.bit_table
        self._bootstrap = bootstrap
        self._phases, self._term_weights = _projector_terms(selection, self._bit_table.shape[1])
        affordable = _MAX_ARRAY_ENTRIES // (len(self._term_weights) * len(self._bit_table))
        samples = max(_MIN_CALIBRATION_SAMPLES, affordable)
        self._inverses = calibration.inverse_confusion_matrices()[: 1 + samples]

        # The indices are c: calibration sample, z: term of the projector, j: bit, t: true value and
        # r: value that was read. No factor is smaller than 1 in size, so it is safe to divide by.
        self._bit_factors = np.einsum("zjt,cjtr->czjr", self._phases, self._inverses)

        # This is the value of each term of the projector, as [calibration sample, term, outcome].
        self._projector = np.ones((1, 1, 1))
        if selection:
            # Logarithms turn the product over the bits into one matrix product.
            logarithms = np.log(self._bit_factors)
            for_all_zeros = logarithms[..., 0].sum(axis=2, keepdims=True)
            for_the_ones = np.diff(logarithms)[..., 0] @ self._bit_table.T
            self._projector = self._term_weights[:, None] * np.exp(for_all_zeros + for_the_ones)

    def mean(self, product: BitProduct) -> np.ndarray:
        """Return the mitigated mean of a product, as an array [sample].

        The bootstrap samples include the shot noise of the calibration, to first order.
        """
        terms = self._projector
        for bit, factors in zip(product.bits, product.factors, strict=True):
            # Replace the projector's factor for this bit by one that includes the product's factor.
            joint = np.einsum("zt,ctr->czr", self._phases[:, bit] * factors, self._inverses[:, bit])
            terms = terms * (joint / self._bit_factors[:, :, bit])[..., self._bit_table[:, bit]]
        shape = (len(self._inverses), len(self._bit_table))
        values = np.broadcast_to(terms.real.sum(axis=1), shape)  # [calibration sample, outcome]

        # There may be fewer samples of the calibration than of the counts, so they are repeated.
        calibration_shifts = (values[1:] - values[0]) @ self._bootstrap[0]
        repeated_shifts = np.resize(calibration_shifts, len(self._bootstrap) - 1)
        return self._bootstrap @ values[0] + np.append(0.0, repeated_shifts)

    def mean_if_fully_mixed(self, product: BitProduct) -> float:
        """Return the mean that a product would have if all true outcomes were equally likely."""
        factors = np.ones(self._phases.shape[1:])  # [bit, true value]
        factors[list(product.bits)] = np.reshape(product.factors, (-1, 2))
        by_term = (self._phases * factors).mean(axis=2).prod(axis=1)
        return float((self._term_weights @ by_term).real)

    def parity_means(self, masks: np.ndarray) -> np.ndarray:
        """Return the mitigated means of many parities at once, without any post-selection.

        Args:
            masks: An array [parity, bit] that is 1 for the bits of each parity, and else 0.

        Returns:
            An array [sample, parity]. The shot noise of the calibration is left out.
        """
        z_by_reading = self._inverses[0, :, 0] - self._inverses[0, :, 1]  # [bit, value read]
        z_values = z_by_reading[range(masks.shape[1]), self._bit_table]  # [outcome, bit]
        # The product over a mask's bits is done by matrix products, for its size and for its sign.
        log_sizes = np.log(np.abs(z_values)) @ masks.T
        is_negative = (z_values < 0) @ masks.T.astype(float) % 2
        return self._bootstrap @ (np.exp(log_sizes) * (1 - 2 * is_negative))


def _projector_terms(
    selection: PostSelectionRule | None, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """Write the projector onto the selected outcomes as a weighted sum of products over the bits.

    Returns:
        The factors, as an array [term, bit, true value], and the weight of each term. Of two
        complex conjugate terms only one is listed, with twice the weight, so the caller must take
        the real part of the sum.
    """
    if selection is None:
        return np.ones((1, width, 2)), np.ones(1)
    order = 2 if selection.is_parity else width + 1
    powers = np.arange(order // 2 + 1)
    roots = np.exp(2j * np.pi * powers / order)
    is_excitation = np.arange(2) != selection.flipped(width)[:, None]  # [bit, true value]
    multiplicities = np.where(2 * powers % order, 2, 1)  # A real root is its own conjugate.
    return roots[:, None, None] ** is_excitation, multiplicities * roots**-selection.ones / order
