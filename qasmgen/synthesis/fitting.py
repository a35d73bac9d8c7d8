"""Fitting the angles of rotations so that a circuit takes given input states to given outputs.

The quantity that is minimised is the part of the circuit's outputs that is orthogonal to the wanted
ones. All the outputs count as one long vector, so they may differ from the wanted ones only by one
common phase. For a single state, the length of that part is the trace distance.

There are two optimisers. Levenberg–Marquardt needs few iterations, but a Jacobian for each. L-BFGS
needs only gradients, which suits circuits with very many angles. Both use compiled kernels, which
are imported only when needed because numba is slow to import.
"""

from collections.abc import Iterator

import numpy as np

from qasmgen.accuracy.simulator import GateTable, flatten_columns, parity_signs, simulate
from qasmgen.physics.distance import orthogonal_error
from qasmgen.synthesis.least_squares import levenberg_marquardt

_LBFGS_MEMORY = 30  # the past steps from which L-BFGS learns the curvature
_MAX_BACKTRACKS = 10


def fit_rotations(
    gates: GateTable, free_rows: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Fit angles by Levenberg–Marquardt, starting from those of `gates`, until no step helps.

    Args:
        free_rows: The indices of the gates whose angles may change. All must be rotations.
        inputs: One state vector, or several as columns.
        outputs: The wanted result for each input.

    Yields:
        The angles of all gates and their error, at the start and after each step.
    """
    problem = RotationFit(gates, free_rows, inputs, outputs)
    iterates = levenberg_marquardt(problem, gates.angles[free_rows])
    return ((problem.angles(point), error) for point, error in iterates)


class RotationFit:
    """The least-squares problem of `fit_rotations`. A point holds the angles of the free rows."""

    def __init__(
        self, gates: GateTable, free_rows: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
    ) -> None:
        self._gates = gates
        self._free_rows = free_rows
        norm = np.linalg.norm(outputs)
        self._inputs = inputs / norm
        self._wanted = flatten_columns(outputs) / norm

    def angles(self, point: np.ndarray) -> np.ndarray:
        """Return the angles of all gates, with the free ones taken from `point`."""
        angles = self._gates.angles.copy()
        angles[self._free_rows] = point
        return angles

    def residual(self, point: np.ndarray) -> np.ndarray:
        """Return the outputs' part that is orthogonal to the wanted ones, as real numbers."""
        found = flatten_columns(
            simulate([self._gates._replace(angles=self.angles(point))], self._inputs)
        )
        return (found - self._wanted * np.vdot(self._wanted, found)).view(float)

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Return the residual's exact derivatives, indexed by [free angle, entry]."""
        from qasmgen.accuracy.kernel import output_derivatives

        derivatives = output_derivatives(
            flatten_columns(self._inputs),
            self._gates.rows,
            self.angles(point),
            self._gates.matrices,
            parity_signs(len(self._inputs)),
            self._free_rows,
        )
        along_wanted = np.outer(derivatives @ self._wanted.conj(), self._wanted)
        return (derivatives - along_wanted).view(float)


def fit_rotations_lbfgs(
    gates: GateTable, is_free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> Iterator[tuple[np.ndarray, float]]:
    """Fit angles like `fit_rotations`, but by L-BFGS, for circuits too long for a Jacobian.

    A step costs as much as four simulations, however many angles there are.

    Args:
        is_free: For each gate, whether its angle may change.
    """
    angles = gates.angles
    error, gradient = _error_and_gradient(gates, is_free, inputs, outputs)
    history: list[tuple[np.ndarray, np.ndarray]] = []  # each step, and its change of the gradient
    while gradient.any():
        yield angles, error
        if history:
            step = -_apply_inverse_hessian(history, gradient)
        else:
            step = -gradient * error**2 / (gradient @ gradient) / 4
        for _ in range(_MAX_BACKTRACKS):
            trial = gates._replace(angles=angles + step)
            new_error, new_gradient = _error_and_gradient(trial, is_free, inputs, outputs)
            if new_error < error:
                break
            step /= 3
        else:
            return
        gradient_change = new_gradient - gradient
        if gradient_change @ step > 0:  # L-BFGS can learn only from positive curvature
            history = [*history[-_LBFGS_MEMORY:], (step, gradient_change)]
        angles = angles + step
        error, gradient = new_error, new_gradient


def _error_and_gradient(
    gates: GateTable, is_free: np.ndarray, inputs: np.ndarray, outputs: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the error, and the gradient of its square, which is zero for the fixed angles."""
    from qasmgen.accuracy.kernel import overlap_gradient

    norm = np.linalg.norm(outputs)
    found = flatten_columns(simulate([gates], inputs)) / norm
    wanted = flatten_columns(outputs) / norm
    error = float(np.linalg.norm(orthogonal_error(wanted, found)))
    bra = 2 * (found - wanted * np.vdot(wanted, found))
    adjoints = np.ascontiguousarray(gates.matrices.conj().swapaxes(1, 2))
    gradient = overlap_gradient(
        bra, found, gates.rows, gates.angles, adjoints, parity_signs(len(inputs))
    )
    return error, is_free * gradient


def _apply_inverse_hessian(
    history: list[tuple[np.ndarray, np.ndarray]], vector: np.ndarray
) -> np.ndarray:
    """Multiply a vector by the L-BFGS estimate of the inverse Hessian.

    SciPy's estimate starts from the identity, so it is rescaled to the curvature along the last
    step.
    """
    from scipy.optimize import LbfgsInvHessProduct

    steps, changes = map(np.array, zip(*history, strict=True))
    scale = steps[-1] @ changes[-1] / (changes[-1] @ changes[-1])
    return scale * LbfgsInvHessProduct(steps / scale, changes).matvec(vector)
