"""Fitting the angles of gates so that they take some inputs to given outputs, up to one phase."""

from collections.abc import Iterator

import numpy as np

from qasmgen.accuracy.simulator import Gates, flattened, parities, simulate
from qasmgen.physics.distance import deviation
from qasmgen.synthesis.least_squares import levenberg_marquardt

_MEMORY = 30  # past steps from which L-BFGS learns the curvature


def fit_rotations(
    gates: Gates, free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Ever better (angles, error), until no step helps. `free` lists the rows to fit, all of them rotations."""
    fit = RotationFit(gates, free, inputs, outputs)
    return (
        (fit.angles(point), error) for point, error in levenberg_marquardt(fit, gates.angles[free])
    )


class RotationFit:
    """The residual is the part of the gates' outputs that is orthogonal to the wanted ones."""

    def __init__(
        self, gates: Gates, free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
    ) -> None:
        self._gates, self._free = gates, free
        self._inputs, self._wanted = (
            inputs / np.linalg.norm(outputs),
            flattened(outputs) / np.linalg.norm(outputs),
        )

    def angles(self, point: np.ndarray) -> np.ndarray:
        angles = self._gates.angles.copy()
        angles[self._free] = point
        return angles

    def residual(self, point: np.ndarray) -> np.ndarray:
        found = flattened(simulate([self._gates._replace(angles=self.angles(point))], self._inputs))
        return (found - self._wanted * np.vdot(self._wanted, found)).view(float)

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        from qasmgen.accuracy.kernel import tangents

        gates, inputs = self._gates, self._inputs
        angles, signs = self.angles(point), parities(len(inputs))
        moves = tangents(flattened(inputs), gates.rows, angles, gates.matrices, signs, self._free)
        return (moves - np.outer(moves @ self._wanted.conj(), self._wanted)).view(float)


def quasi_newton(
    gates: Gates, free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Like `fit_rotations` for the rows that `free` marks, where they are too many for a Jacobian.

    It is L-BFGS, whose step costs four simulations however many angles there are.
    """
    angles = gates.angles
    error, gradient = _error_and_gradient(gates, free, inputs, outputs)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    while gradient.any():
        yield angles, error
        move = (
            -_inverse_hessian(history, gradient)
            if history
            else -gradient * error**2 / (gradient @ gradient) / 4
        )
        for _ in range(10):
            new_error, new_gradient = _error_and_gradient(
                gates._replace(angles=angles + move), free, inputs, outputs
            )
            if new_error < error:
                break
            move /= 3
        else:
            return
        if (change := new_gradient - gradient) @ move > 0:
            history = [*history[-_MEMORY:], (move, change)]
        angles, error, gradient = angles + move, new_error, new_gradient


def _error_and_gradient(
    gates: Gates, free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> tuple[float, np.ndarray]:
    """The gradient is that of the squared error."""
    from qasmgen.accuracy.kernel import slopes

    norm = np.linalg.norm(outputs)
    found, wanted = flattened(simulate([gates], inputs)) / norm, flattened(outputs) / norm
    error = float(np.linalg.norm(deviation(wanted, found)))
    bra = 2 * (found - wanted * np.vdot(wanted, found))
    adjoints = np.ascontiguousarray(gates.matrices.conj().swapaxes(1, 2))
    return error, free * slopes(
        bra, found, gates.rows, gates.angles, adjoints, parities(len(inputs))
    )


def _inverse_hessian(
    history: list[tuple[np.ndarray, np.ndarray]], vector: np.ndarray
) -> np.ndarray:
    """SciPy's product starts from the identity, so it is scaled to the curvature along the last step."""
    from scipy.optimize import LbfgsInvHessProduct

    moves, changes = map(np.array, zip(*history, strict=True))
    scale = moves[-1] @ changes[-1] / (changes[-1] @ changes[-1])
    return scale * LbfgsInvHessProduct(moves / scale, changes).matvec(vector)
