"""Means of products, with wrong readings undone and forbidden outcomes left out.

In the tensor-product model of Bravyi et al. (2021) each bit is misread on its own, so the correction of a product is a
product again. So is each term of a projector onto an excitation number k, written as Σ_z z^(N − k)/M over the M-th
roots of unity. The work therefore grows with the outcomes that were seen, and never as 2ⁿ.
"""

from typing import NamedTuple

import numpy as np

from qasmgen.experiments.outcomes import Outcomes, Product
from qasmgen.physics.conservation import Selection

LEAST_CONTRAST = 0.1
"""Between the readings of 0 and 1."""

_ENTRIES, _FEWEST_CALIBRATIONS = (
    2**20,
    6,
)  # of the largest array; and the replicas of a calibration that it must hold


class Misreadings(NamedTuple):
    """[replica, bit]: how often a 1 is read."""

    from_zeros: np.ndarray
    from_ones: np.ndarray

    @classmethod
    def none(cls, width: int) -> "Misreadings":
        return cls(np.zeros((1, width)), np.ones((1, width)))

    @property
    def contrast(self) -> np.ndarray:
        return self.from_ones - self.from_zeros

    def inverse_confusion_matrices(self) -> np.ndarray:
        """[replica, bit, true value, value that was read]. Some entries are negative, which keeps means unbiased."""
        false, true = self
        entries = np.array([[true, true - 1], [-false, 1 - false]]) / self.contrast.clip(
            LEAST_CONTRAST / 10
        )
        return entries.transpose(2, 3, 0, 1)


class Means:
    """Those of one program. With a selection, each sums the kept outcomes, and is not yet divided by their share."""

    def __init__(
        self,
        outcomes: Outcomes,
        replicas: np.ndarray,
        misreadings: Misreadings,
        selection: Selection | None,
    ) -> None:
        self._table, self._replicas = outcomes.table, replicas
        self._phases, self._weights = _projector(selection, self._table.shape[1])
        most = max(_FEWEST_CALIBRATIONS, _ENTRIES // (len(self._weights) * len(self._table)))
        self._inverses = misreadings.inverse_confusion_matrices()[: 1 + most]
        self._factors = np.einsum(
            "zjt,cjtr->czjr", self._phases, self._inverses
        )  # none is smaller than 1
        self._terms = np.ones((1, 1, 1))
        if selection:
            logarithms = np.log(self._factors)
            totals = (
                logarithms[..., 0].sum(axis=2, keepdims=True)
                + np.diff(logarithms)[..., 0] @ self._table.T
            )
            self._terms = self._weights[:, None] * np.exp(totals)

    def of(self, product: Product) -> np.ndarray:
        """[replica]. The calibration's noise is added to first order."""
        terms = self._terms
        for bit, factors in zip(*product, strict=True):
            own = np.einsum("zt,ctr->czr", self._phases[:, bit] * factors, self._inverses[:, bit])
            terms = terms * (own / self._factors[:, :, bit])[..., self._table[:, bit]]
        values = np.broadcast_to(terms.real.sum(axis=1), (len(self._inverses), len(self._table)))
        shifts = (values[1:] - values[0]) @ self._replicas[0]
        return self._replicas @ values[0] + np.append(
            0.0, np.resize(shifts, len(self._replicas) - 1)
        )

    def when_scrambled(self, product: Product) -> float:
        """The mean if all true outcomes were equally likely."""
        factors = np.ones(self._phases.shape[1:])
        factors[list(product.bits)] = np.reshape(product.factors, (-1, 2))
        return float((self._weights @ (self._phases * factors).mean(axis=2).prod(axis=1)).real)

    def parities(self, masks: np.ndarray) -> np.ndarray:
        """[replica, mask], for masks as [mask, bit]. All outcomes count, whatever the selection."""
        signs = (self._inverses[0, :, 0] - self._inverses[0, :, 1])[
            range(masks.shape[1]), self._table
        ]
        sizes, is_odd = np.log(np.abs(signs)) @ masks.T, (signs < 0) @ masks.T.astype(float) % 2
        return self._replicas @ (np.exp(sizes) * (1 - 2 * is_odd))


def _projector(selection: Selection | None, width: int) -> tuple[np.ndarray, np.ndarray]:
    """Its terms' factors as [term, bit, true value], and their weights. Of two conjugate terms, one stands for both."""
    if selection is None:
        return np.ones((1, width, 2)), np.ones(1)
    order = 2 if selection.is_parity else width + 1
    powers = np.arange(order // 2 + 1)
    roots = np.exp(2j * np.pi * powers / order)
    counted = np.arange(2) != selection.flipped(width)[:, None]
    return roots[:, None, None] ** counted, np.where(
        2 * powers % order, 2, 1
    ) * roots**-selection.ones / order
