"""The Levenberg–Marquardt solver that fits the angles of circuits.

Each step solves the linearised least-squares problem with a damping term, which is raised when a
step fails and lowered when it succeeds. The solver is a generator that yields each iterate. So a
search can stop at one tolerance, and later go on through the same circuits to a tighter one.
SciPy's solvers cannot be paused like that.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

# After this many failed steps in a row, the damping has grown 4⁸-fold, and the point is taken to be
# a local minimum.
_MAX_REJECTIONS = 8

# The least damping, as a share of the normal matrix's trace. It is just above its rounding errors.
_MIN_DAMPING = 1e-14

_DIFFERENCE_STEP = 1e-4  # for finite differences in parameters of size about 1


class LeastSquaresProblem(Protocol):
    """A residual to minimise over a vector of parameters, which is called a point."""

    def residual(self, point: np.ndarray, /) -> np.ndarray:
        """Return the real vector whose length is to be minimised."""

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Return the derivatives of the residual, indexed by [parameter, entry of the residual].

        The solver calls this only for the point of its latest call of `residual`, so an
        implementation may reuse the work of that call.
        """


class SecantProblem:
    """A least-squares problem for a residual function that has no derivatives.

    The first Jacobian comes from finite differences, and each later one from Broyden's update.
    """

    def __init__(self, residual: Callable[[np.ndarray], np.ndarray]) -> None:
        self.residual = residual
        self._previous: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """Return an approximate Jacobian, indexed by [parameter, entry of the residual]."""
        if self._previous is None:
            offsets = _DIFFERENCE_STEP * np.eye(len(point))
            jacobian = np.array([self.residual(point + offset) - residual for offset in offsets])
            jacobian /= _DIFFERENCE_STEP
        else:
            previous_point, previous_residual, jacobian = self._previous
            step = point - previous_point
            change = residual - previous_residual
            jacobian += np.outer(step / (step @ step), change - step @ jacobian)
        self._previous = point, residual, jacobian
        return jacobian


def levenberg_marquardt(
    problem: LeastSquaresProblem, point: np.ndarray, damping: float = 1.0
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield the starting point and then ever better ones, until no step helps.

    Args:
        damping: The initial damping. It is in units of the squared residual, so that it vanishes
            near an exact solution. After each step it is adjusted by Nielsen's rule, from the ratio
            of the actual gain to the predicted one.

    Yields:
        Each point, with the length of its residual.
    """
    residual = problem.residual(point)
    while True:
        squared_length = float(residual @ residual)
        yield point, squared_length**0.5
        jacobian = problem.jacobian(point, residual)
        normal = jacobian @ jacobian.T
        gradient = jacobian @ residual
        if not gradient.any():
            return
        for _ in range(_MAX_REJECTIONS):
            ridge = damping * squared_length + _MIN_DAMPING * normal.trace()
            step = np.linalg.solve(normal + ridge * np.eye(len(point)), gradient)
            trial_residual = problem.residual(point - step)
            gain = squared_length - trial_residual @ trial_residual
            if gain > 0:
                break
            damping *= 4
        else:
            return
        predicted_gain = step @ (2 * gradient - normal @ step)
        ratio = gain / max(predicted_gain, gain)
        damping *= max(1 / 3, 1 - (2 * ratio - 1) ** 3)
        point = point - step
        residual = trial_residual
