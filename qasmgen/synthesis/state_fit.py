"""Short circuits that prepare a state: CZ gates from the hub, with the rotations between them fitted."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import as_rows, pauli_row
from qasmgen.accuracy.simulator import Gates
from qasmgen.ir.circuit import QUARTER
from qasmgen.ir.rotations import ABOUT, inverse
from qasmgen.pauli import Pauli
from qasmgen.support.jobs import one_thread
from qasmgen.synthesis.fitting import fit_rotations
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.routing.tapering import Tapered

MOST_SITES = 10
CONVERGED = 1e-11

_PATIENCE, _PROGRESS = (
    8,
    0.95,
)  # a fit has stalled once that many iterations leave that share of its error
_TRIAL_ITERATIONS = 12  # enough to tell which leaf helps most
_RESTARTS, _RESTARTED_SIZE = (
    6,
    1500,
)  # restarts fall with gates × amplitudes: a long circuit has few local minima


class Fit(NamedTuple):
    leaves: tuple[int, ...]
    """The partner of each CZ, as a bit of the tapered vector."""
    angles: np.ndarray
    error: float


class StateFitter:
    def __init__(self, state: Tapered) -> None:
        self.state = state
        self._bits = len(state.live)
        rows = (
            np.moveaxis(state.vector.reshape((2,) * self._bits), -1 - bit, 0)
            for bit in range(self._bits)
        )
        self.entanglement = [
            np.linalg.svd(row.reshape(2, -1), compute_uv=False)[1:].sum() for row in rows
        ]
        self._leaves = [bit for bit in range(1, self._bits) if self.entanglement[bit] > CONVERGED]

    @property
    def generic_size(self) -> int:
        """The CZ gates that have as many angles as a state of the entangled qubits has parameters."""
        qubits = len(self._leaves) + 1
        return -(-(2**qubits - qubits - 1) // 2)

    def fits(self, size: int) -> Iterator[Fit]:
        """Of `size` gates that go round the leaves, from several random starts."""
        restarts = int(
            np.clip(_RESTARTS * _RESTARTED_SIZE / (size * len(self.state.vector) + 1), 1, _RESTARTS)
        )
        for seed in range(restarts):
            random = np.random.default_rng([size, seed])
            order = random.permutation(self._leaves).tolist() if seed > 1 else self._leaves
            leaves = tuple(islice(cycle(order), size))
            yield self._fitted(leaves, random.uniform(0, math.pi, len(self._paulis(leaves))))

    def greedily(self) -> Iterator[Fit]:
        """Fits of 0, 1, 2… gates, each with one more on the leaf that helps most. It suits weak entanglement."""
        random = np.random.default_rng(self._bits)
        fit = min(self.fits(0), key=lambda each: each.error)
        while True:
            yield fit
            trials = []
            for leaf in self._leaves:
                leaves = (*fit.leaves, leaf)
                added = random.uniform(0, math.pi, len(self._paulis(leaves)) - len(fit.angles))
                for angles in (
                    np.append(fit.angles, added),
                    random.uniform(0, math.pi, len(fit.angles) + len(added)),
                ):
                    trials.append(self._fitted(leaves, angles, _TRIAL_ITERATIONS))
            best = min(trials, key=lambda each: each.error, default=fit)
            fit = self._fitted(best.leaves, best.angles)

    def route(self, fit: Fit, router: Router, sites: Sequence[int], *, undo: bool = False) -> None:
        """Qubit j of the state is the router's sites[j], and sites[0] is on the hub."""
        live = [sites[qubit] for qubit in self.state.live]
        rotations = zip(self._paulis(fit.leaves), fit.angles.tolist(), strict=True)
        turns = [(live[pauli[-1][0]], pauli, angle) for pauli, angle in rotations]
        turns += [(sites[qubit], ((0, "X"),), math.pi / 2) for qubit in self.state.filled]
        gates = self.state.gates
        flips = [
            (sites[control + target], "XZ"[control > 0], "ZX"[control > 0])
            for control, target in gates
        ]
        for flip in reversed(flips) if undo else ():
            router.controlled_pauli(*flip)
        for site, pauli, angle in reversed(turns) if undo else turns:
            if len(pauli) == 2:
                router.interact(site, 0.0, 0.0, -angle if undo else angle)
            else:
                rotation = ABOUT[pauli[0][1]](2 * angle)
                router.turn(site, inverse(rotation) if undo else rotation)
        for flip in () if undo else flips:
            router.controlled_pauli(*flip)

    def _paulis(self, leaves: Sequence[int]) -> list[Pauli]:
        paulis: list[Pauli] = [((bit, letter),) for bit in range(self._bits) for letter in "XZ"]
        for leaf in leaves:
            paulis += [
                ((0, "Z"), (leaf, "Z")),
                *(((bit, letter),) for bit in (0, leaf) for letter in "XZ"),
            ]
        return paulis

    def _fitted(
        self, leaves: tuple[int, ...], angles: np.ndarray, iterations: int | None = None
    ) -> Fit:
        paulis, vector = self._paulis(leaves), self.state.vector
        free = np.array([len(pauli) == 1 for pauli in paulis])
        gates = Gates(as_rows(list(map(pauli_row, paulis))), np.where(free, angles, QUARTER))
        errors: list[float] = []
        with one_thread():
            iterates = fit_rotations(gates, np.flatnonzero(free), np.eye(1, len(vector))[0], vector)
            for found, error in islice(iterates, iterations):
                angles = found
                errors.append(error)
                if error < CONVERGED or (
                    len(errors) > _PATIENCE and _has_stalled(error, errors[-1 - _PATIENCE])
                ):
                    break
        return Fit(leaves, angles, errors[-1])


def _has_stalled(error: float, earlier: float) -> bool:
    """Far from the state the error is near 1 for long, and it is the overlap that has to grow."""
    return error > _PROGRESS * earlier and 1 - earlier**2 > _PROGRESS * (1 - error**2)
