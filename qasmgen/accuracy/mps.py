"""A product state after a formula, as one of quimb's matrix product states, with the sites in their own order.

Each gate on several sites is followed by a truncation. The parts that one sweep along the chain discards are
orthogonal, so their sizes add in quadrature. Those of different sweeps need not be: a weak resonant drive adds a little
to the same amplitude in every sweep, and all of it may be discarded. The sweeps' losses are therefore added linearly.
"""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import groupby
from types import ModuleType
from typing import Any

import numpy as np

from qasmgen.accuracy.fusion import MatrixGate, StringGate, fused
from qasmgen.pauli import XYZ_MATRICES, Pauli
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.exponentials import Exponential, Run

# The seconds of one decomposition at a bond of dimension χ are about 1.2e-3 + 1e-8·χ³. A model and not a clock, so
# that every machine gives up at the same point.
_CALL, _CUBE = 1.2e-3, 1e-8
_MEMORY = 100  # decompositions, over which the recent pace is averaged
_LETTERS = dict(zip("XYZ", XYZ_MATRICES, strict=True))


class OutOfReachError(Exception):
    """The state takes more time than is allowed."""


class MatrixProductState:
    def __init__(
        self, state: ProductState, runs: Sequence[Run], accuracy: float, seconds: float
    ) -> None:
        """Apply the runs to the product state.

        Args:
            accuracy: The largest distance by which all truncations together may move the state.
            seconds: The modelled time that it may take. `OutOfReachError` is raised as soon as it is set to take more.
        """
        require_reach(
            sum(run.times * _span_of_couplings(run.exponentials) for run in runs), seconds
        )
        self.seconds = 0.0
        """Those that it took, by the model."""
        gates = _to_and_fro(
            fused(each for run in runs for _ in range(run.times) for each in run.exponentials)
        )
        left = sum(len(_cuts(gate)) for gate in gates)
        require_reach(2 * left, seconds)

        self._tensors, self._centre = (
            _quimb().MPS_product_state(list(state.factors)),
            dict[str, Any](),
        )
        self._accuracy, self._sweeps = accuracy, _sweep_count(gates)
        options, pace = (
            {"cutoff": accuracy**2 / max(left * self._sweeps, 1), "cutoff_mode": "rsum2"},
            _CALL,
        )
        for gate in gates:
            self._apply(gate, options)
            for cut in _cuts(gate):
                spent = _CALL + _CUBE * self._tensors.bond_size(cut, cut + 1) ** 3
                left, self.seconds, pace = (
                    left - 1,
                    self.seconds + spent,
                    pace + (spent - pace) / _MEMORY,
                )
            if self.seconds + left * pace > seconds:
                raise OutOfReachError
        self._norm = abs(self._tensors.overlap(self._tensors))

    @property
    def truncation(self) -> float:
        """The most that truncation can have moved the state, which it does if all sweeps lost equally and in phase.

        The cutoff keeps that within the accuracy, even where rounding hides how little of the norm was lost.
        """
        return min(self._accuracy, (self._sweeps * abs(1 - self._norm)) ** 0.5)

    @property
    def bond_dimension(self) -> int:
        return int(self._tensors.max_bond())

    def fidelity(self, other: "MatrixProductState") -> float:
        return min(
            1.0, float(abs(self._tensors.overlap(other._tensors)) ** 2 / self._norm / other._norm)
        )

    def probability(self, state: ProductState) -> float:
        return self.fidelity(MatrixProductState(state, [], 0.0, math.inf))

    def distance(self, other: "MatrixProductState") -> float:
        return (1 - self.fidelity(other)) ** 0.5

    def mean(self, pauli: Pauli) -> float:
        first, last = pauli[0][0], pauli[-1][0]
        self._tensors.canonicalize_(first, info=self._centre)
        turned = self._tensors.copy()
        for site, letter in pauli:
            turned.gate_(_LETTERS[letter], site, contract=True)
        return float(
            turned[first : last + 1].overlap(self._tensors[first : last + 1]).real / self._norm
        )

    def _apply(self, gate: MatrixGate | StringGate, options: dict[str, Any]) -> None:
        tensors, centre, operators = self._tensors, self._centre, _quimb().MatrixProductOperator
        if isinstance(gate, StringGate):
            if gate.pauli:
                operator = operators(list(_arrays(gate)), sites=gate.sites, L=tensors.L)
                tensors.gate_with_submpo_(operator, info=centre, **options)
        elif len(gate.sites) == 1:
            tensors.gate_(gate.matrix, gate.sites[0], contract=True)
        elif len(_cuts(gate)) == 1:
            tensors.gate_with_auto_swap_(gate.matrix, gate.sites, info=centre, **options)
        else:
            operator = operators.from_dense(
                gate.matrix, sites=gate.sites, L=tensors.L, cutoff=1e-24
            )
            tensors.gate_with_submpo_(operator, info=centre, **options)


def require_reach(span: int, seconds: float) -> None:
    """For couplings that cross this many bonds in all. Fusing them where a sweep turns saves half at most."""
    if span / 2 * _CALL > seconds:
        raise OutOfReachError


def _quimb() -> ModuleType:
    """Import quimb's tensor networks. quimb caches compiled code on import, and must be told where it cannot."""
    try:
        from quimb import tensor
    except RuntimeError:
        os.environ["QUIMB_NUMBA_CACHE"] = "False"
        from quimb import tensor
    return tensor


def _sweep_count(gates: Sequence[MatrixGate | StringGate]) -> int:
    """Count the groups of consecutive gates that move along the chain in one direction, and cross no bond twice."""
    count, direction, last = 0, 0, None
    for cuts in filter(None, map(_cuts, gates)):
        move = 0 if last is None else (cuts.start >= last.stop) - (cuts.stop <= last.start)
        if not move or move == -direction:
            count, move = count + 1, 0
        direction, last = move, cuts
    return count


def _span_of_couplings(exponentials: Sequence[Exponential]) -> int:
    """One-site terms take a little time too."""
    spans = sum(
        sites[-1] - sites[0] for sites, _ in groupby(each.sites for each in exponentials) if sites
    )
    return max(spans, -(-len(exponentials) // 10))


def _to_and_fro(gates: Sequence[MatrixGate | StringGate]) -> list[MatrixGate | StringGate]:
    """In layers that run right and left by turns, since each move along the chain costs a decomposition."""
    depths: dict[int, int] = {}
    keys = []
    for gate in gates:
        depth = 1 + max((depths.get(site, 0) for site in gate.sites), default=0)
        depths |= dict.fromkeys(gate.sites, depth)
        keys.append((depth, (-1) ** depth * sum(gate.sites[:1])))
    return [gates[index] for index in sorted(range(len(gates)), key=keys.__getitem__)]


def _cuts(gate: MatrixGate | StringGate) -> range:
    return range(gate.sites[0], gate.sites[-1]) if gate.sites else range(0)


def _arrays(gate: StringGate) -> Iterator[np.ndarray]:
    """cos·1 − i sin·pauli, as an operator of bond dimension 2."""
    first, *middle, last = (np.array([np.eye(2), _LETTERS[letter]]) for _, letter in gate.pauli)
    yield first * np.array([math.cos(gate.angle), -1j * math.sin(gate.angle)])[:, None, None]
    yield from (np.eye(2)[:, :, None, None] * both for both in middle)
    yield last
