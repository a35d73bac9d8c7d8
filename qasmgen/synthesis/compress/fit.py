"""Levenberg–Marquardt on log(U†·U_target), sector by sector, with the exact Jacobian."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve, schur

from qasmgen.physics.distance import arc_distance
from qasmgen.synthesis.compress.ansatz import Ansatz, Gate


class _Sector:
    """Each generator takes a basis state to one other, so it is a permutation with factors."""

    def __init__(self, ansatz: Ansatz, states: np.ndarray, target: np.ndarray) -> None:
        self._target = target[np.ix_(states, states)] * np.exp(1j * (ansatz.phase or 0.0))
        self._free_phase = ansatz.phase is None
        actions = {
            gate[:2]: _action(gate, states) for gate in {gate._replace(angle=0) for gate in ansatz.gates}
        }
        self._sources, self._factors = map(
            np.array, zip(*(actions[gate[:2]] for gate in ansatz.gates), strict=True)
        )
        self._diagonal = [set(gate.generator) == {"Z"} for gate in ansatz.gates]

    def products(self, angles: np.ndarray) -> np.ndarray:
        """The product of the gates up to each one."""
        turns = angles[:, None] * self._factors
        keep, mix = np.cos(turns)[..., None], -1j * np.sin(turns)[..., None]
        products = np.empty((len(angles), *self._target.shape), dtype=complex)
        product = np.eye(len(self._target))
        for index, (diagonal, phases) in enumerate(zip(self._diagonal, keep + mix, strict=True)):
            product = (
                phases * product
                if diagonal
                else keep[index] * product + mix[index] * product[self._sources[index]]
            )
            products[index] = product
        return products

    def mismatch(self, operator: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The traceless K with operator·exp(−iK) = target, and its eigenvalues."""
        triangle, basis = schur(operator.conj().T @ self._target, output="complex")
        phases = _traceless(-np.angle(np.diagonal(triangle)), free_phase=self._free_phase)
        return _coordinates(basis * phases @ basis.conj().T), phases

    def jacobian(self, products: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Each free angle's generator, moved to the start of the circuit."""
        products = products[free]
        moved = self._factors[free, :, None] * np.take_along_axis(
            products, self._sources[free, :, None], axis=1
        )
        return _coordinates(products.conj().swapaxes(1, 2) @ moved)


def descend(ansatz: Ansatz, target: np.ndarray) -> Iterator[tuple[np.ndarray, float, float]]:
    """Ever better (angles, worst-case error, squared residual), until no step helps."""
    sectors = [_Sector(ansatz, states, target) for states in ansatz.sectors]
    free = np.array([gate.free for gate in ansatz.gates])
    generators = np.array([gate.generator for gate in ansatz.gates])[free]
    tied = [generators == name for name in ("Z", "ZZ")] if ansatz.phase is not None else []

    def survey(angles: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        products = [sector.products(angles) for sector in sectors]
        residuals, phases = zip(
            *(s.mismatch(p[-1]) for s, p in zip(sectors, products, strict=True)), strict=True
        )
        return products, np.concatenate(residuals), np.concatenate(phases)

    angles = np.array([gate.angle for gate in ansatz.gates])
    products, residual, phases = survey(angles)
    damping = 1.0
    while True:
        yield angles, arc_distance(np.append(phases, 0.0)) if np.ptp(phases) < 3 else 1.0, residual @ residual
        jacobian = np.hstack([sector.jacobian(p, free) for sector, p in zip(sectors, products, strict=True)])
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
            gain = (residual @ residual - outcome[1] @ outcome[1]) / (
                move @ (2 * gradient - normal @ move) + 1e-300
            )
            damping *= max(1 / 3, 1 - (2 * gain - 1) ** 3) if gain > 0 else 4
            if gain > 0:
                angles, (products, residual, phases) = trial, outcome
                break
        else:
            return


def _action(gate: Gate, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mask = sum(1 << qubit for qubit in gate.qubits)
    odd = np.bitwise_count(states & mask) % 2
    if gate.generator == "X":
        return np.searchsorted(states, states ^ mask), np.ones(len(states))
    if gate.generator == "hop":
        return np.searchsorted(states, np.where(odd, states ^ mask, states)), odd * 1.0
    return np.arange(len(states)), 1.0 - 2 * odd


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
