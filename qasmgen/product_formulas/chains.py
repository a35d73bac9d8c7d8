"""Chains with couplings in one plane and fields across it: free fermions, for any time dependence.

With γ_2m = Z…Z X_m and γ_2m+1 = Z…Z Y_m, such a chain only rotates the γ into each other. That rotation of SO(2n)
comes from a 2n × 2n equation.
"""

import numpy as np

from qasmgen.pauli import XYZ_MATRICES, kron
from qasmgen.physics.exact import propagate
from qasmgen.physics.stretches import Stretch
from qasmgen.product_formulas import solvable
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.product_formulas.slots import Slots

MAJORANAS = kron(
    np.array([*XYZ_MATRICES[:2], XYZ_MATRICES[2], XYZ_MATRICES[2]]),
    np.array([np.eye(2), np.eye(2), *XYZ_MATRICES[:2]]),
)
"""The four γ of two neighbours, of which the earlier is the higher bit."""


class Chains(solvable.Solution):
    """Raises UnsuitedError if the model is of another kind."""

    def __init__(self, slots: Slots, stretch: Stretch) -> None:
        self._slots, hamiltonian = slots, slots.hamiltonian
        self.chains = _chains(slots)
        self._ends = np.array([factor.sites for factor in slots.factors], dtype=int).reshape(-1, 2)
        self.stretch = stretch
        terms = solvable.active_terms(slots, self.stretch)
        self.frames = np.tile(np.eye(3), (hamiltonian.sites, 1, 1))
        if any(part.any() for part in self._dropped(*terms)):
            self.frames = self._best_frames(*terms)
        parts = zip(self._dropped(*terms), terms, strict=True)
        if any(
            (solvable.sizes(lost) > solvable.MISALIGNED * solvable.sizes(whole)).any()
            for lost, whole in parts
        ):
            raise _unsuited("its couplings do not lie in one plane with the fields across it")
        moments = slots.sorted(hamiltonian.weighted(self.stretch.moments))
        self.error = solvable.dropped_area(self.stretch, *self._dropped(*moments))

    def rotation(self, chain: list[int], start: float, end: float) -> np.ndarray:
        """R with U γ_a U† = Σ_b R[b, a] γ_b. It obeys dR/dt = −2hR, where H = −i Σ_{a<b} h[a, b] γ_a γ_b."""
        from scipy.sparse import csr_array

        hamiltonian, places = (
            self._slots.hamiltonian,
            {site: 2 * place for place, site in enumerate(chain)},
        )
        by_signal = self._slots.sorted(hamiltonian.weighted(np.eye(len(hamiltonian.signals))))
        matrices = []
        for fields, couplings in zip(*self._turned(*by_signal), strict=True):
            h = np.zeros((2 * len(chain),) * 2)
            h[range(0, len(h), 2), range(1, len(h), 2)] = fields[chain, 2]
            for (first, second), coupling in zip(self._ends.tolist(), couplings, strict=True):
                if first in places:
                    low, plane = min(places[first], places[second]), coupling[:2, :2]
                    along = plane if places[first] == low else plane.T
                    h[low : low + 2, low + 2 : low + 4] = -along[1], along[0]
            matrices.append(csr_array(-2j * (h - h.T)))
        return propagate(hamiltonian, matrices, np.eye(2 * len(chain)), end, start).real

    def _best_frames(self, fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
        """Each site's axes as columns. The last is along its field, and across its couplings."""
        misfit = (np.eye(3) - solvable.directions(fields)) * (solvable.sizes(fields) > 0)[
            :, None, None
        ]
        np.add.at(misfit, self._ends[:, 0], solvable.directions(couplings.swapaxes(2, 3)))
        np.add.at(misfit, self._ends[:, 1], solvable.directions(couplings))
        frames = np.linalg.eigh(misfit)[1][..., ::-1].copy()
        frames[..., 0] *= np.linalg.det(frames)[:, None].round()
        return frames

    def _turned(self, fields: np.ndarray, couplings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = self.frames[self._ends.T]
        return (fields[..., None, :] @ self.frames)[..., 0, :], first.swapaxes(
            1, 2
        ) @ couplings @ second

    def _dropped(self, fields: np.ndarray, couplings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fields, couplings = self._turned(fields, couplings)
        fields[..., 2] = couplings[..., :2, :2] = 0.0
        return fields, couplings


def _chains(slots: Slots) -> list[list[int]]:
    """The sites of each chain in their order, from its end with the lower number."""
    neighbours: list[list[int]] = [[] for _ in range(slots.hamiltonian.sites)]
    for factor in slots.factors:
        if factor.letters:
            raise _unsuited(f"{factor} acts on more than two sites")
        for site in factor.sites:
            neighbours[site].append(sum(factor.sites) - site)
    if crowded := [site for site, partners in enumerate(neighbours) if len(partners) > 2]:
        raise _unsuited(f"site {crowded[0]} has more than two neighbours")
    chains: list[list[int]] = []
    for end in (site for site, partners in enumerate(neighbours) if len(partners) < 2):
        if all(chain[-1] != end for chain in chains):
            chains.append(chain := [end])
            while onward := [site for site in neighbours[chain[-1]] if site not in chain[-2:]]:
                chain += onward
    if sum(map(len, chains)) < len(neighbours):
        raise _unsuited("its couplings close a ring")
    return chains


def _unsuited(reason: str) -> UnsuitedError:
    return UnsuitedError(
        f"needs open chains of XX, YY, XY and YX with Z fields, in any frame, but {reason}; use auto"
    )
