"""The least-squares solver that fits the angles of circuits.

It yields each iterate, so that a search can stop at one tolerance and go on to the same circuits at a tighter one.
SciPy's solvers cannot be paused.
"""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

_REJECTIONS = 8  # in a row; by then the damping has grown 4⁸-fold, and the point is a local minimum
_RIDGE = 1e-14  # of the normal matrix's trace: a damping just above its rounding errors
_PROBE = 1e-4  # for finite differences in parameters of about 1


class LeastSquaresProblem(Protocol):
    def residual(self, point: np.ndarray, /) -> np.ndarray:
        """The real vector to make short."""

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """[parameter, entry of the residual]. It is asked only at the point whose residual was asked last."""


class SecantProblem:
    """For a residual without derivatives: finite differences at the first point, and then Broyden's updates."""

    def __init__(self, residual: Callable[[np.ndarray], np.ndarray]) -> None:
        self.residual = residual
        self._last: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def jacobian(self, point: np.ndarray, residual: np.ndarray) -> np.ndarray:
        if self._last is None:
            jacobian = np.array(
                [self.residual(point + probe) - residual for probe in _PROBE * np.eye(len(point))]
            )
            jacobian /= _PROBE
        else:
            step, change, jacobian = point - self._last[0], residual - self._last[1], self._last[2]
            jacobian += np.outer(step / (step @ step), change - step @ jacobian)
        self._last = point, residual, jacobian
        return jacobian


def levenberg_marquardt(
    problem: LeastSquaresProblem, point: np.ndarray, damping: float = 1.0
) -> Iterator[tuple[np.ndarray, float]]:
    """The starting point and ever better ones, each with the length of its residual, until no step helps.

    `damping` is in units of the squared residual, so that it vanishes near an exact solution. After a step it follows
    the ratio of the gain to the predicted one, by Nielsen's rule.
    """
    residual = problem.residual(point)
    while True:
        squares = float(residual @ residual)
        yield point, squares**0.5
        jacobian = problem.jacobian(point, residual)
        normal, gradient = jacobian @ jacobian.T, jacobian @ residual
        for _ in range(_REJECTIONS if gradient.any() else 0):
            ridge = damping * squares + _RIDGE * normal.trace()
            step = np.linalg.solve(normal + ridge * np.eye(len(point)), gradient)
            trial = problem.residual(point - step)
            if (gain := squares - trial @ trial) > 0:
                ratio = gain / max(step @ (2 * gradient - normal @ step), gain)
                point, residual, damping = (
                    point - step,
                    trial,
                    damping * max(1 / 3, 1 - (2 * ratio - 1) ** 3),
                )
                break
            damping *= 4
        else:
            return
