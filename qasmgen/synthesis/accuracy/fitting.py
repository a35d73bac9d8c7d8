"""Fitting the angles of gates so that they take some inputs to given outputs, up to one phase."""

from collections.abc import Iterator

import numpy as np

from qasmgen.physics.distance import deviation
from qasmgen.synthesis.accuracy.simulator import Gates, flattened, parities, simulate

_MEMORY = 30  # past steps from which L-BFGS learns the curvature


def levenberg_marquardt(
    gates: Gates, free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Ever better (angles, error), until no step helps. `free` lists the rows to fit, all Pauli rotations."""
    from scipy.linalg import cho_factor, cho_solve

    from qasmgen.synthesis.accuracy.kernel import tangents

    norm = np.linalg.norm(outputs)
    wanted = flattened(outputs) / norm

    def mismatch(angles: np.ndarray) -> np.ndarray:
        found = flattened(simulate([gates._replace(angles=angles)], inputs)) / norm
        return found - wanted * np.vdot(wanted, found)

    angles, damping = gates.angles, 1.0
    residual = mismatch(angles)
    while True:
        error = float(np.linalg.norm(residual))
        yield angles, error
        moves = tangents(flattened(inputs) / norm, gates.rows, angles, gates.matrices, parities(len(inputs)), free)
        jacobian = (moves - np.outer(moves @ wanted.conj(), wanted)).view(float)
        normal, gradient = jacobian @ jacobian.T, jacobian @ residual.view(float)
        for _ in range(8):
            damped = normal + (damping * error**2 + 1e-12) * np.eye(len(free))
            trial = angles.copy()
            trial[free] -= cho_solve(cho_factor(damped, overwrite_a=True, check_finite=False), gradient)
            if np.linalg.norm(outcome := mismatch(trial)) < error:
                angles, residual, damping = trial, outcome, damping / 3
                break
            damping *= 4
        else:
            return


def quasi_newton(
    gates: Gates, free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Like `levenberg_marquardt` for the rows that `free` marks, by L-BFGS. A step costs four simulations."""
    angles = gates.angles
    error, gradient = _error_and_gradient(gates, free, inputs, outputs)
    history: list[tuple[np.ndarray, np.ndarray]] = []
    while gradient.any():
        yield angles, error
        move = -_inverse_hessian(history, gradient) if history else -gradient * error**2 / (gradient @ gradient) / 4
        for _ in range(10):
            new_error, new_gradient = _error_and_gradient(gates._replace(angles=angles + move), free, inputs, outputs)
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
    from qasmgen.synthesis.accuracy.kernel import slopes

    norm = np.linalg.norm(outputs)
    found, wanted = flattened(simulate([gates], inputs)) / norm, flattened(outputs) / norm
    error = float(np.linalg.norm(deviation(wanted, found)))
    pull = 2 * (found - wanted * np.vdot(wanted, found))
    adjoints = np.ascontiguousarray(gates.matrices.conj().swapaxes(1, 2))
    return error, free * slopes(pull, found, gates.rows, gates.angles, adjoints, parities(len(inputs)))


def _inverse_hessian(history: list[tuple[np.ndarray, np.ndarray]], vector: np.ndarray) -> np.ndarray:
    """Nocedal's two loops. SciPy's L-BFGS cannot be paused between two tolerances, and then go on alike."""
    weights = []
    for move, change in reversed(history):
        weights.append(move @ vector / (move @ change))
        vector = vector - weights[-1] * change
    move, change = history[-1]
    vector = vector * (move @ change) / (change @ change)
    for (move, change), weight in zip(history, reversed(weights), strict=True):
        vector = vector + (weight - change @ vector / (move @ change)) * move
    return vector
