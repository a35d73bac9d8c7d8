"""Levenberg–Marquardt on log(U†·U_target), sector by sector, with the exact Jacobian."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve, schur

from qasmgen.physics.distance import arc_distance
from qasmgen.synthesis.methods.compress.ansatz import Ansatz, Gate


class _Sectors:
    """The sectors' blocks stand one below the other, so that one pass over the gates serves them all.

    Each generator takes a basis state to one other, so it is a permutation of the rows with factors.
    """

    def __init__(self, ansatz: Ansatz, target: np.ndarray) -> None:
        states, ends = np.concatenate(ansatz.sectors), np.cumsum(list(map(len, ansatz.sectors)))
        self._blocks = [np.s_[..., end - len(s) : end, : len(s)] for s, end in zip(ansatz.sectors, ends, strict=True)]
        self._targets = [target[np.ix_(s, s)] * np.exp(1j * (ansatz.phase or 0.0)) for s in ansatz.sectors]
        self._identity = np.vstack([np.eye(len(s), max(map(len, ansatz.sectors))) for s in ansatz.sectors])
        self._free_phase = ansatz.phase is None
        self._sources, self._factors = map(
            np.array, zip(*(_action(gate, states) for gate in ansatz.gates), strict=True)
        )
        self._diagonal = [set(gate.generator) == {"Z"} for gate in ansatz.gates]

    def products(self, angles: np.ndarray) -> np.ndarray:
        """The product of the gates up to each one."""
        turns = angles[:, None, None] * self._factors[..., None]
        keeps, mixes = np.cos(turns), -1j * np.sin(turns)
        products = np.empty((len(angles), *self._identity.shape), dtype=complex)
        product = self._identity
        for result, diagonal, keep, mix, sources in zip(
            products, self._diagonal, keeps, mixes, self._sources, strict=True
        ):
            if diagonal:
                product = np.multiply(keep + mix, product, out=result)
            else:
                product = np.add(keep * product, mix * product.take(sources, axis=0), out=result)
        return products

    def mismatch(self, operator: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In each sector, the traceless K with operator·exp(−iK) = target; and the eigenvalues of them all."""
        residuals, eigenvalues = [], []
        for block, target in zip(self._blocks, self._targets, strict=True):
            triangle, basis = schur(operator[block].conj().T @ target, output="complex", check_finite=False)
            eigenvalues.append(_traceless(-np.angle(np.diagonal(triangle)), free_phase=self._free_phase))
            residuals.append(_coordinates(basis * eigenvalues[-1] @ basis.conj().T))
        return np.concatenate(residuals), np.concatenate(eigenvalues)

    def jacobian(self, products: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Each free angle's generator, moved to the start of the circuit."""
        products = products[free]
        moved = self._factors[free, :, None] * products[np.arange(len(products))[:, None], self._sources[free]]
        return np.hstack([_coordinates(products[b].conj().swapaxes(1, 2) @ moved[b]) for b in self._blocks])


def descend(ansatz: Ansatz, target: np.ndarray) -> Iterator[tuple[np.ndarray, float, float]]:
    """Ever better (angles, worst-case error, squared residual), until no step helps."""
    sectors = _Sectors(ansatz, target)
    free = np.array([gate.free for gate in ansatz.gates])
    generators = np.array([gate.generator for gate in ansatz.gates])[free]
    tied = [generators == name for name in ("Z", "ZZ")] if ansatz.phase is not None else []

    def survey(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        products = sectors.products(angles)
        return products, *sectors.mismatch(products[-1])

    angles = np.array([gate.angle for gate in ansatz.gates])
    products, residual, phases = survey(angles)
    damping = 1.0
    while True:
        yield angles, arc_distance(np.append(phases, 0.0)) if np.ptp(phases) < 3 else 1.0, residual @ residual
        jacobian = sectors.jacobian(products, free)
        for members in tied:  # these angles keep their sum
            jacobian[members] -= jacobian[members].mean(axis=0)
        normal, gradient = jacobian @ jacobian.T, jacobian @ residual
        for _ in range(8):
            damped = normal + (damping * (residual @ residual) + 1e-9) * np.eye(len(normal))
            trial = angles.copy()
            move = cho_solve(cho_factor(damped, overwrite_a=True, check_finite=False), gradient)
            for members in tied:
                move[members] -= move[members].mean()
            trial[free] += move
            outcome = survey(trial)
            gain = (residual @ residual - outcome[1] @ outcome[1]) / (move @ (2 * gradient - normal @ move) + 1e-300)
            damping *= max(1 / 3, 1 - (2 * gain - 1) ** 3) if gain > 0 else 4
            if gain > 0:
                angles, (products, residual, phases) = trial, outcome
                break
        else:
            return


def _action(gate: Gate, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mask = sum(1 << qubit for qubit in gate.qubits)
    odd = np.bitwise_count(states & mask) % 2
    if set(gate.generator) == {"Z"}:
        return np.arange(len(states)), 1.0 - 2 * odd
    factors, order = odd * 1.0 if gate.generator == "hop" else np.ones(len(states)), np.argsort(states)
    return order[np.searchsorted(states, np.where(factors, states ^ mask, states), sorter=order)], factors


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
