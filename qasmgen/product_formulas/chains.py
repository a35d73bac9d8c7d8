"""The exact solution of free-fermion chains, for any time dependence.

The model must consist of open chains. Neighbours may be coupled by XX, YY, XY and YX, and each
site may have a Z field. Every site can have its own frame for these axes, and the sites of a chain
can have any numbers. The XY chain and the transverse-field Ising chain are examples.

The Jordan–Wigner transformation gives site m of a chain two Majorana operators,
γ_2m = Z…Z X_m and γ_2m+1 = Z…Z Y_m, with a Z on every earlier site. Every term of H is a product
of two of them, so the evolution only rotates the γ into each other. On n sites that rotation is a
2n × 2n matrix, which follows from a differential equation of the same size.
"""

import numpy as np

from qasmgen.pauli import MATRIX_OF_LETTER, kron
from qasmgen.physics.exact import propagate
from qasmgen.physics.signal_intervals import SignalInterval
from qasmgen.product_formulas import exact_solutions
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.product_formulas.term_layout import TermLayout

MAJORANAS = np.array(
    [kron(MATRIX_OF_LETTER[high], MATRIX_OF_LETTER[low]) for high, low in ("XI", "YI", "ZX", "ZY")]
)
"""The four Majorana operators of two neighbouring sites, as 4×4 matrices.

The earlier site of the chain is the higher bit of the index, as the hub is in the matrix of a
two-qubit block. That is the opposite of the order in `pauli.pauli_matrix`.
"""


class FreeFermionChains(exact_solutions.ExactSolution):
    """The exact solution of a model that consists of free-fermion chains.

    Attributes:
        chains: The sites of each chain, in their order along it.
        frames: An array [site, 3, 3] of rotation matrices. The columns of each are the directions
            that play the parts of X, Y and Z on that site.

    Raises:
        NotApplicableError: The model is of another kind.
    """

    def __init__(self, layout: TermLayout, interval: SignalInterval) -> None:
        self._layout = layout
        self.interval = interval
        self.chains = _find_chains(layout)
        pairs = [factor.sites for factor in layout.factors]
        self._pairs = np.array(pairs, dtype=int).reshape(-1, 2)

        fields, couplings = exact_solutions.active_terms(layout, interval)
        self.frames = np.tile(np.eye(3), (layout.hamiltonian.sites, 1, 1))
        if any(part.any() for part in self._misaligned_parts(fields, couplings)):
            self.frames = self._best_frames(fields, couplings)
        dropped_fields, dropped_couplings = self._misaligned_parts(fields, couplings)
        if (
            exact_solutions.is_misaligned(dropped_fields, fields).any()
            or exact_solutions.is_misaligned(dropped_couplings, couplings).any()
        ):
            raise _not_chains("its couplings do not lie in one plane with the fields across it")
        dropped = self._misaligned_parts(*exact_solutions.quadrature_terms(layout, interval))
        self.error = exact_solutions.dropping_error(interval, *dropped)

    def rotation(self, chain: list[int], start: float, end: float) -> np.ndarray:
        """Return the rotation of one chain's Majorana operators from `start` to `end`.

        This is the real matrix R with U γ_a U† = Σ_b R[b, a] γ_b. It obeys dR/dt = −2hR, where h
        is the antisymmetric matrix with H = −i Σ_{a<b} h[a, b] γ_a γ_b.
        """
        from scipy.sparse import csr_array

        hamiltonian = self._layout.hamiltonian
        terms_by_signal = hamiltonian.term_values(np.eye(len(hamiltonian.signals)))
        by_signal = self._to_frames(*self._layout.fields_and_couplings(terms_by_signal))
        matrices = [
            csr_array(-2j * self._majorana_matrix(chain, fields, couplings))
            for fields, couplings in zip(*by_signal, strict=True)
        ]
        return propagate(hamiltonian, matrices, np.eye(2 * len(chain)), end, start).real

    def _majorana_matrix(
        self, chain: list[int], fields: np.ndarray, couplings: np.ndarray
    ) -> np.ndarray:
        """Return one chain's matrix h, for fields and couplings that are in the sites' frames."""
        size = 2 * len(chain)
        first_mode = {site: 2 * place for place, site in enumerate(chain)}
        upper = np.zeros((size, size))
        upper[range(0, size, 2), range(1, size, 2)] = fields[chain, 2]
        for (first, second), coupling in zip(self._pairs.tolist(), couplings, strict=True):
            if first not in first_mode:
                continue  # the pair belongs to another chain
            mode = min(first_mode[first], first_mode[second])
            plane = coupling[:2, :2]
            if first_mode[first] != mode:
                plane = plane.T  # its rows must belong to the earlier site of the chain
            upper[mode : mode + 2, mode + 2 : mode + 4] = -plane[1], plane[0]
        return upper - upper.T

    def _best_frames(self, fields: np.ndarray, couplings: np.ndarray) -> np.ndarray:
        """Return frames whose Z lies along each site's field, and perpendicular to its couplings.

        Each site gets a matrix M for which zᵀ·M·z measures how much of its terms an axis z would
        drop. The best axis is the eigenvector of the smallest eigenvalue.
        """
        has_field = exact_solutions.term_norms(fields) > 0
        penalties = (np.eye(3) - exact_solutions.direction_matrices(fields)) * has_field[
            :, None, None
        ]
        exact_solutions.add_coupling_directions(penalties, self._pairs, couplings)
        _, eigenvectors = np.linalg.eigh(penalties)
        frames = eigenvectors[..., ::-1].copy()
        frames[..., 0] *= np.linalg.det(frames)[:, None].round()  # make each frame right-handed
        return frames

    def _to_frames(
        self, fields: np.ndarray, couplings: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the fields and couplings in the sites' own frames, as new arrays."""
        first_frames, second_frames = self.frames[self._pairs.T]
        fields = (fields[..., None, :] @ self.frames)[..., 0, :]
        return fields, first_frames.swapaxes(1, 2) @ couplings @ second_frames

    def _misaligned_parts(
        self, fields: np.ndarray, couplings: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return what the solution drops: X and Y fields, and couplings with a Z, in the frames."""
        fields, couplings = self._to_frames(fields, couplings)
        fields[..., 2] = 0.0
        couplings[..., :2, :2] = 0.0
        return fields, couplings


def _find_chains(layout: TermLayout) -> list[list[int]]:
    """Return the sites of each chain in order, starting from its end with the lower number.

    A site without couplings is a chain by itself.
    """
    neighbours = _neighbours(layout)
    chains: list[list[int]] = []
    for site, partners in enumerate(neighbours):
        is_end = len(partners) < 2
        if not is_end or any(chain[-1] == site for chain in chains):
            continue
        chain = [site]
        while onward := [other for other in neighbours[chain[-1]] if other not in chain[-2:]]:
            chain += onward
        chains.append(chain)
    if sum(map(len, chains)) < len(neighbours):
        raise _not_chains("its couplings close a ring")
    return chains


def _neighbours(layout: TermLayout) -> list[list[int]]:
    """Return the sites that each site is coupled to, and check that there are at most two."""
    neighbours: list[list[int]] = [[] for _ in range(layout.hamiltonian.sites)]
    for factor in layout.factors:
        if factor.letters:
            raise _not_chains(f"{factor} acts on more than two sites")
        first, second = factor.sites
        neighbours[first].append(second)
        neighbours[second].append(first)
    for site, partners in enumerate(neighbours):
        if len(partners) > 2:
            raise _not_chains(f"site {site} has more than two neighbours")
    return neighbours


def _not_chains(reason: str) -> NotApplicableError:
    needed = "open chains of XX, YY, XY and YX with Z fields, in any frame"
    return NotApplicableError(f"needs {needed}, but {reason}; use auto")
