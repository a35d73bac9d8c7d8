"""Measuring a candidate's error against exact evolution."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from qasmgen.physics.distance import deviation, operator_distance, random_states, state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.states import InitialState
from qasmgen.synthesis.accuracy.simulator import FUSE_ABOVE, Run, effort, simulate, simulate_circuit
from qasmgen.synthesis.circuit import Circuit
from qasmgen.synthesis.task import ErrorKind, Task

_SETUP = 1e-3  # modelled seconds to work out one candidate's matrices

Recipe = Callable[[Hamiltonian, Sequence[int], slice], list[Run]]
"""The gates of some of the candidates, phase included, for the part of a Hamiltonian that lies on the given sites.
Several candidates come as stacks of matrices."""


class ErrorMeter(Protocol):
    kind: ErrorKind
    is_worst_case: bool
    """Whether `error` is that of the worst state, and so above the length of a residual."""

    @property
    def spent(self) -> float:
        """The modelled effort of all residuals so far."""

    def residuals(self, recipe: Recipe, count: int) -> np.ndarray:
        """A quick look for searches: for each candidate, a vector whose length is its error, or a typical state's."""

    def error(self, circuit: Circuit) -> float:
        """The error of the finished circuit, as far as it can be measured."""


class Sample:
    """Some input states, and what exact evolution makes of them."""

    def __init__(self, hamiltonian: Hamiltonian, time: float, inputs: np.ndarray, *, controlled: bool) -> None:
        self.hamiltonian = hamiltonian
        self.spent = 0.0
        self.inputs = inputs
        self.outputs = evolve(hamiltonian, inputs, time)
        self._controlled = controlled

    def residuals(self, recipe: Recipe, sites: Sequence[int], count: int) -> np.ndarray:
        results, together = [], max(1, FUSE_ABOVE // self.inputs.size)
        for first in range(0, count, together):
            size = min(together, count - first)
            runs = recipe(self.hamiltonian, sites, slice(first, first + size))
            inputs = self.inputs if size == 1 else np.broadcast_to(self.inputs, (size, *self.inputs.shape))
            self.spent += effort(runs, inputs.shape) + _SETUP * size
            results += list(simulate(runs, inputs).reshape(size, *self.inputs.shape))
        return np.array([deviation(self.whole(self.outputs), self.whole(result)) for result in results])

    def whole(self, outputs: np.ndarray) -> np.ndarray:
        """Under a control in |+⟩, the untouched inputs are one half of the state."""
        return np.concatenate([self.inputs, outputs]) if self._controlled else outputs


class Measurement:
    """The error on the task's state, or on the worst state."""

    kind: ErrorKind = "measured"

    def __init__(self, task: Task, state: InitialState | None) -> None:
        self._task = task
        self._operator: np.ndarray | None = None
        self.is_worst_case = state is None
        size = 2**task.hamiltonian.sites
        if state is None:
            inputs = np.eye(size) if size <= 16 else random_states(size, max(2, 256 // size))
        elif task.spec.is_hadamard_test and not task.controlled:
            inputs = np.stack([np.eye(1, size)[0], state.vector], axis=1)
        else:
            inputs = state.vector[:, None]
        self._sample = Sample(task.hamiltonian, task.time, inputs, controlled=task.controlled)

    @property
    def spent(self) -> float:
        return self._sample.spent

    def residuals(self, recipe: Recipe, count: int) -> np.ndarray:
        return self._sample.residuals(recipe, range(self._task.hamiltonian.sites), count)

    def error(self, circuit: Circuit) -> float:
        sample = self._sample
        if not self.is_worst_case:
            return state_distance(sample.whole(sample.outputs), simulate_circuit(circuit, sample.whole(sample.inputs)))
        if self._operator is None:
            self._operator = exact_operator(self._task)
        return operator_distance(self._operator, simulate_circuit(circuit, np.eye(len(self._operator))))


def exact_operator(task: Task) -> np.ndarray:
    size = 2**task.hamiltonian.sites
    operator = np.eye(2 * size if task.controlled else size, dtype=complex)
    operator[-size:, -size:] = evolve(task.hamiltonian, np.eye(size), task.time)
    return operator
