"""Fitting a short circuit that prepares a given state from |0…0⟩.

The circuit starts with an X and a Z rotation on every qubit. Then come entangling gates between the
hub and a leaf, each followed by an X and a Z rotation on both its qubits. An entangling gate is
exp(−iπ/4 ZZ), which is a CZ up to rotations. The rotations' angles are fitted by least squares,
from random starting points.

Each gate adds four angles, and a state of n qubits has 2ⁿ⁺¹ − 2 parameters, so a generic state
needs (2ⁿ − n − 1)/2 gates. The state is given in tapered form, which has fewer qubits if it has
conserved parities.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import as_rows, pauli_row
from qasmgen.accuracy.simulator import GateTable
from qasmgen.ir.circuit import QUARTER_PI
from qasmgen.ir.rotations import ROTATION_ABOUT, inverse
from qasmgen.pauli import Pauli
from qasmgen.support.jobs import single_threaded_blas
from qasmgen.synthesis.fitting import fit_rotations
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.routing.tapering import TaperedState

MAX_FITTED_STATE_SITES = 10
"""The largest number of sites for which a state's circuit is fitted."""

CONVERGED_ERROR = 1e-11
"""A fit with less error than this counts as exact."""

# A fit has stalled if this many iterations leave more than this share of its error.
_STALL_ITERATIONS = 8
_STALL_RATIO = 0.95

_TRIAL_ITERATIONS = 12  # enough to tell on which leaf a further gate helps most

# A long circuit has few local minima. So beyond this product of gates and amplitudes, the number of
# random starts falls in inverse proportion to the product.
_MAX_STARTS = 6
_SIZE_FOR_MAX_STARTS = 1500


class StateFit(NamedTuple):
    """A fitted circuit.

    Attributes:
        leaves: The leaf of each entangling gate, as a bit of the tapered vector.
        angles: The angle of each gate, including the fixed angles of the entangling ones.
        error: The trace distance from the wanted state.
    """

    leaves: tuple[int, ...]
    angles: np.ndarray
    error: float


def qubit_entanglement(vector: np.ndarray) -> list[float]:
    """Return each qubit's smaller Schmidt coefficient, which is zero if it is not entangled."""
    qubits = len(vector).bit_length() - 1
    tensor = vector.reshape((2,) * qubits)
    coefficients = []
    for bit in range(qubits):
        matrix = np.moveaxis(tensor, -1 - bit, 0).reshape(2, -1)
        coefficients.append(np.linalg.svd(matrix, compute_uv=False)[1:].sum())
    return coefficients


class StateFitter:
    """Fits circuits of any number of gates to one state, whose bit 0 is on the hub."""

    def __init__(self, state: TaperedState) -> None:
        self.state = state
        self._qubits = len(state.kept_qubits)
        entanglement = qubit_entanglement(state.vector)
        self._entangled_leaves = [
            bit for bit in range(1, self._qubits) if entanglement[bit] > CONVERGED_ERROR
        ]

    @property
    def generic_gate_count(self) -> int:
        """The gates that give as many angles as a state of the entangled qubits has parameters."""
        qubits = len(self._entangled_leaves) + 1
        return math.ceil((2**qubits - qubits - 1) / 2)

    def cyclic_fits(self, gate_count: int) -> Iterator[StateFit]:
        """Yield a fit for each random start, whose gates visit the entangled leaves in turn."""
        size = gate_count * len(self.state.vector) + 1
        starts = int(np.clip(_MAX_STARTS * _SIZE_FOR_MAX_STARTS / size, 1, _MAX_STARTS))
        for seed in range(starts):
            random = np.random.default_rng([gate_count, seed])
            order = self._entangled_leaves
            if seed > 1:
                order = random.permutation(order).tolist()
            leaves = tuple(islice(cycle(order), gate_count))
            yield self._fit(leaves, random.uniform(0, math.pi, len(self._generators(leaves))))

    def greedy_fits(self) -> Iterator[StateFit]:
        """Yield fits of 0, 1, 2, … gates without end, adding each gate where it helps most.

        This finds shorter circuits than `cyclic_fits` for a weakly entangled state.
        """
        random = np.random.default_rng(self._qubits)
        fit = min(self.cyclic_fits(0), key=lambda each: each.error)
        while True:
            yield fit
            trials = []
            for leaf in self._entangled_leaves:
                leaves = (*fit.leaves, leaf)
                angle_count = len(self._generators(leaves))
                new_angles = random.uniform(0, math.pi, angle_count - len(fit.angles))
                warm_start = np.append(fit.angles, new_angles)
                cold_start = random.uniform(0, math.pi, angle_count)
                trials.append(self._fit(leaves, warm_start, _TRIAL_ITERATIONS))
                trials.append(self._fit(leaves, cold_start, _TRIAL_ITERATIONS))
            best = min(trials, key=lambda each: each.error, default=fit)
            fit = self._fit(best.leaves, best.angles)

    def route(
        self, fit: StateFit, router: Router, sites: Sequence[int], *, undo: bool = False
    ) -> None:
        """Apply a fitted circuit, followed by the gates that undo the tapering.

        Args:
            sites: The router's site for each qubit of the untapered state. The first is on the hub.
            undo: Whether to apply the inverse, which takes the state back to |0…0⟩.
        """
        # Each rotation is (site, letters, angle). The site of a ZZ rotation is its leaf.
        rotations = []
        for pauli, angle in zip(self._generators(fit.leaves), fit.angles.tolist(), strict=True):
            last_bit, _ = pauli[-1]
            letters = "".join(letter for _, letter in pauli)
            rotations.append((sites[self.state.kept_qubits[last_bit]], letters, angle))
        rotations += [(sites[qubit], "X", math.pi / 2) for qubit in self.state.one_qubits]

        cx_gates = [
            (sites[target], "X", "Z") if control == 0 else (sites[control], "Z", "X")
            for control, target in self.state.cx_gates
        ]
        if undo:
            rotations.reverse()
            for cx_gate in reversed(cx_gates):
                router.controlled_pauli(*cx_gate)
        for site, letters, angle in rotations:
            if letters == "ZZ":
                router.interact(site, 0.0, 0.0, -angle if undo else angle)
            else:
                rotation = ROTATION_ABOUT[letters](2 * angle)
                router.rotate(site, inverse(rotation) if undo else rotation)
        if not undo:
            for cx_gate in cx_gates:
                router.controlled_pauli(*cx_gate)

    def _generators(self, leaves: Sequence[int]) -> list[Pauli]:
        """Return the Pauli string of each rotation in the circuit with gates on these leaves."""
        paulis: list[Pauli] = [((bit, letter),) for bit in range(self._qubits) for letter in "XZ"]
        for leaf in leaves:
            paulis.append(((0, "Z"), (leaf, "Z")))
            paulis += [((bit, letter),) for bit in (0, leaf) for letter in "XZ"]
        return paulis

    def _fit(
        self, leaves: tuple[int, ...], angles: np.ndarray, max_iterations: int | None = None
    ) -> StateFit:
        """Fit from the given angles, until the fit converges, stalls or runs out of iterations."""
        paulis = self._generators(leaves)
        is_free = np.array([len(pauli) == 1 for pauli in paulis])
        gates = GateTable(
            as_rows(list(map(pauli_row, paulis))), np.where(is_free, angles, QUARTER_PI)
        )
        zero_state = np.eye(1, len(self.state.vector))[0]
        errors: list[float] = []
        with single_threaded_blas():
            iterates = fit_rotations(gates, np.flatnonzero(is_free), zero_state, self.state.vector)
            for new_angles, error in islice(iterates, max_iterations):
                angles = new_angles
                errors.append(error)
                if error < CONVERGED_ERROR or _has_stalled(errors):
                    break
        return StateFit(leaves, angles, errors[-1])


def _has_stalled(errors: Sequence[float]) -> bool:
    """Return whether the last iterations have improved neither the error nor the fidelity.

    Far from the wanted state the error stays near 1 for long, and only the fidelity shows progress.
    """
    if len(errors) <= _STALL_ITERATIONS:
        return False
    error, earlier = errors[-1], errors[-1 - _STALL_ITERATIONS]
    return error > _STALL_RATIO * earlier and 1 - earlier**2 > _STALL_RATIO * (1 - error**2)
