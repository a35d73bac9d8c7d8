"""The least-squares problem that fits an ansatz to an evolution operator.

For the ansatz's unitary U, the residual is the Hermitian matrix K with U·exp(−iK) = U_exact, taken
in each sector of basis states. Changing one gate's angle multiplies U by the exponential of that
gate's generator, moved to the start of the circuit. So those moved generators form the Jacobian,
and they all follow from the partial products of the gates, which the residual computes anyway.
"""

import numpy as np
from scipy.linalg import schur

from qasmgen.physics.distance import arc_distance
from qasmgen.synthesis.methods.compress.ansatz import Ansatz, AnsatzGate


class OperatorFit:
    """A `LeastSquaresProblem` whose point is the change of the ansatz's free angles.

    The sectors' matrices are stacked one below the other, so that one pass over the gates
    multiplies them all. Each generator takes a basis state to a single other one, so it acts on the
    stack as a permutation of the rows with a factor for each row.

    Attributes:
        start: The point to start from, which leaves the angles as they are.
        error: The worst-case error at the point of the latest call of `residual`.
    """

    def __init__(self, ansatz: Ansatz, wanted: np.ndarray) -> None:
        sizes = [len(sector) for sector in ansatz.sectors]
        self._sector_slices = [
            np.s_[..., end - size : end, :size]
            for size, end in zip(sizes, np.cumsum(sizes), strict=True)
        ]
        self._identity = np.vstack([np.eye(size, max(sizes)) for size in sizes])
        phase_factor = np.exp(1j * (ansatz.phase or 0.0))
        self._wanted = [wanted[np.ix_(sector, sector)] * phase_factor for sector in ansatz.sectors]
        self._has_free_phase = ansatz.phase is None

        states = np.concatenate(ansatz.sectors)
        actions = [_generator_action(gate, states) for gate in ansatz.gates]
        self._source_rows, self._row_factors = map(np.array, zip(*actions, strict=True))
        self._is_diagonal = [gate.is_diagonal for gate in ansatz.gates]
        self._initial_angles = np.array([gate.angle for gate in ansatz.gates])
        self._is_free = np.array([gate.is_free for gate in ansatz.gates])

        # Each of these masks marks some free angles whose sum must stay the same.
        generators = np.array([gate.generator for gate in ansatz.gates])[self._is_free]
        self._fixed_sums = [] if self._has_free_phase else [generators == "Z", generators == "ZZ"]
        self.start = np.zeros(len(generators))
        self.error = 1.0

    def angles(self, point: np.ndarray) -> np.ndarray:
        """Return the angles of all the ansatz's gates at a point."""
        angles = self._initial_angles.copy()
        angles[self._is_free] += self._keep_sums_fixed(point.copy())
        return angles

    def residual(self, point: np.ndarray) -> np.ndarray:
        """Return the coordinates of the traceless K with U·exp(−iK) = wanted, for each sector."""
        self._products = self._partial_products(self.angles(point))
        residuals = []
        phases = [0.0]
        for sector_slice, wanted in zip(self._sector_slices, self._wanted, strict=True):
            mismatch = self._products[-1][sector_slice].conj().T @ wanted
            triangle, basis = schur(mismatch, output="complex", check_finite=False)
            eigenvalues = _traceless_branch(
                -np.angle(np.diagonal(triangle)), free_phase=self._has_free_phase
            )
            residuals.append(_real_coordinates(basis * eigenvalues @ basis.conj().T))
            phases += eigenvalues.tolist()
        self.error = arc_distance(np.array(phases)) if np.ptp(phases) < 3 else 1.0
        return np.concatenate(residuals)

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Return −P†GP for each free gate, where G is its generator and P the product up to it."""
        free = self._is_free
        products = self._products[free]
        permuted = products[np.arange(len(products))[:, None], self._source_rows[free]]
        generator_times_product = self._row_factors[free, :, None] * permuted
        by_sector = [
            _real_coordinates(products[part].conj().swapaxes(1, 2) @ generator_times_product[part])
            for part in self._sector_slices
        ]
        return -self._keep_sums_fixed(np.hstack(by_sector))

    def _keep_sums_fixed(self, changes: np.ndarray) -> np.ndarray:
        """Remove the mean, in place, from the changes of the Z angles and from those of ZZ.

        Those sums set the sectors' determinants, which the conserving ansatz gets right at the
        start.
        """
        for mask in self._fixed_sums:
            changes[mask] -= changes[mask].mean(axis=0)
        return changes

    def _partial_products(self, angles: np.ndarray) -> np.ndarray:
        """Return the product of the gates up to and including each one, as [gate, row, column]."""
        row_angles = angles[:, None, None] * self._row_factors[..., None]
        cosines = np.cos(row_angles)
        sines = -1j * np.sin(row_angles)
        products = np.empty((len(angles), *self._identity.shape), dtype=complex)
        product = self._identity
        gates = zip(products, self._is_diagonal, cosines, sines, self._source_rows, strict=True)
        for result, is_diagonal, cosine, sine, sources in gates:
            if is_diagonal:
                product = np.multiply(cosine + sine, product, out=result)
            else:
                product = np.add(cosine * product, sine * product.take(sources, axis=0), out=result)
        return products


def _generator_action(gate: AnsatzGate, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Describe how a gate's generator G acts on a matrix M whose rows are these basis states.

    Returns:
        The arrays `sources` and `factors` for which row r of G·M is factors[r] · M[sources[r]].
    """
    mask = sum(1 << qubit for qubit in gate.qubits)
    parity = np.bitwise_count(states & mask) % 2
    if gate.is_diagonal:
        return np.arange(len(states)), 1.0 - 2 * parity
    # An X flips its bit in every state. A hop flips its two bits where they differ, and is else
    # zero.
    factors = parity * 1.0 if gate.generator == "hop" else np.ones(len(states))
    source_states = np.where(factors, states ^ mask, states)
    order = np.argsort(states)
    return order[np.searchsorted(states, source_states, sorter=order)], factors


def _traceless_branch(phases: np.ndarray, *, free_phase: bool) -> np.ndarray:
    """Add multiples of 2π to some eigenphases, so that they sum to zero and are as small as can be.

    Args:
        free_phase: Whether a common constant may be subtracted too.
    """
    ranks = np.argsort(np.argsort(phases))
    if free_phase:
        branches = phases + 2 * np.pi * (ranks < np.arange(len(phases))[:, None])
        narrowest = branches[branches.var(axis=1).argmin()]
        return narrowest - narrowest.mean()
    windings = round(phases.sum() / (2 * np.pi))
    is_lowered = ranks >= len(phases) - windings
    is_raised = ranks < -windings
    return phases - 2 * np.pi * is_lowered + 2 * np.pi * is_raised


def _real_coordinates(hermitian: np.ndarray) -> np.ndarray:
    """Flatten Hermitian matrices into real vectors of the same norm.

    The real part is symmetric and the imaginary part antisymmetric, so their sum loses nothing.
    """
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)
