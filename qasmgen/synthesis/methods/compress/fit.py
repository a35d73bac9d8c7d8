"""Fitting an ansatz to an operator: the residual is log(U†·U_exact), sector by sector, with its exact Jacobian."""

import numpy as np
from scipy.linalg import schur

from qasmgen.physics.distance import arc_distance
from qasmgen.synthesis.methods.compress.ansatz import Ansatz, Gate


class OperatorFit:
    """The sectors' blocks stand one below the other, so that one pass over the gates serves them all.

    Each generator takes a basis state to one other, so it is a permutation of the rows with factors.
    """

    def __init__(self, ansatz: Ansatz, wanted: np.ndarray) -> None:
        states, ends = np.concatenate(ansatz.sectors), np.cumsum(list(map(len, ansatz.sectors)))
        self._blocks = [
            np.s_[..., end - len(s) : end, : len(s)]
            for s, end in zip(ansatz.sectors, ends, strict=True)
        ]
        self._wanted = [
            wanted[np.ix_(s, s)] * np.exp(1j * (ansatz.phase or 0.0)) for s in ansatz.sectors
        ]
        self._identity = np.vstack(
            [np.eye(len(s), max(map(len, ansatz.sectors))) for s in ansatz.sectors]
        )
        self._free_phase = ansatz.phase is None
        actions = [_action(gate, states) for gate in ansatz.gates]
        self._sources, self._factors = map(np.array, zip(*actions, strict=True))
        self._diagonal = [set(gate.generator) == {"Z"} for gate in ansatz.gates]
        self._angles = np.array([gate.angle for gate in ansatz.gates])
        self._free = np.array([gate.free for gate in ansatz.gates])
        generators = np.array([gate.generator for gate in ansatz.gates])[self._free]
        self._tied = [] if self._free_phase else [generators == name for name in ("Z", "ZZ")]
        self.start = np.zeros(len(generators))
        self.error = 1.0
        """In the worst case, at the point whose residual was asked last."""

    def angles(self, point: np.ndarray) -> np.ndarray:
        """A point is the change of the free angles."""
        angles = self._angles.copy()
        angles[self._free] += self._keeping_sums(point.copy())
        return angles

    def _keeping_sums(self, changes: np.ndarray) -> np.ndarray:
        """The sums of the angles of Z and of ZZ fix the sectors' determinants, which are right from the start."""
        for members in self._tied:
            changes[members] -= changes[members].mean(axis=0)
        return changes

    def _partial_products(self, angles: np.ndarray) -> np.ndarray:
        """The product of the gates up to each one."""
        turns = angles[:, None, None] * self._factors[..., None]
        keeps, mixes = np.cos(turns), -1j * np.sin(turns)
        products = np.empty((len(angles), *self._identity.shape), dtype=complex)
        product = self._identity
        gates = zip(products, self._diagonal, keeps, mixes, self._sources, strict=True)
        for result, diagonal, keep, mix, sources in gates:
            if diagonal:
                product = np.multiply(keep + mix, product, out=result)
            else:
                product = np.add(keep * product, mix * product.take(sources, axis=0), out=result)
        return products

    def residual(self, point: np.ndarray) -> np.ndarray:
        """In each sector, the traceless K with U·exp(−iK) = wanted."""
        self._products, residuals, phases = self._partial_products(self.angles(point)), [], [0.0]
        for block, wanted in zip(self._blocks, self._wanted, strict=True):
            triangle, basis = schur(
                self._products[-1][block].conj().T @ wanted, output="complex", check_finite=False
            )
            eigenvalues = _traceless(-np.angle(np.diagonal(triangle)), free_phase=self._free_phase)
            residuals.append(_coordinates(basis * eigenvalues @ basis.conj().T))
            phases += eigenvalues.tolist()
        self.error = arc_distance(np.array(phases)) if np.ptp(phases) < 3 else 1.0
        return np.concatenate(residuals)

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Each free angle's generator, moved to the start of the circuit."""
        free, products = self._free, self._products[self._free]
        moved = (
            self._factors[free, :, None]
            * products[np.arange(len(products))[:, None], self._sources[free]]
        )
        parts = [
            _coordinates(products[block].conj().swapaxes(1, 2) @ moved[block])
            for block in self._blocks
        ]
        return -self._keeping_sums(np.hstack(parts))


def _action(gate: Gate, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mask = sum(1 << qubit for qubit in gate.qubits)
    odd = np.bitwise_count(states & mask) % 2
    if set(gate.generator) == {"Z"}:
        return np.arange(len(states)), 1.0 - 2 * odd
    factors, order = (
        odd * 1.0 if gate.generator == "hop" else np.ones(len(states)),
        np.argsort(states),
    )
    return order[
        np.searchsorted(states, np.where(factors, states ^ mask, states), sorter=order)
    ], factors


def _traceless(phases: np.ndarray, *, free_phase: bool) -> np.ndarray:
    """The branch of the logarithm whose eigenvalues sum to zero and are smallest."""
    ranks = np.argsort(np.argsort(phases))
    if free_phase:
        branches = phases + 2 * np.pi * (ranks < np.arange(len(phases))[:, None])
        best = branches[branches.var(axis=1).argmin()]
        return best - best.mean()
    turns = round(phases.sum() / (2 * np.pi))
    return phases - 2 * np.pi * (ranks >= len(phases) - turns) + 2 * np.pi * (ranks < -turns)


def _coordinates(hermitian: np.ndarray) -> np.ndarray:
    """Real coordinates that keep lengths, since the real part is symmetric and the imaginary part is not."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)
