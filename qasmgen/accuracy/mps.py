"""Applying a formula to a product state as a matrix product state (MPS), with the library quimb.

The sites form a chain in the order of their numbers. A bond is the link between two neighbours in
that chain. A gate on several sites raises the dimension of each bond that it spans, and is followed
by a truncation, which costs one singular value decomposition for each such bond.

The parts that one sweep along the chain discards are orthogonal, so their sizes add in quadrature.
Those of different sweeps need not be: a weak resonant drive adds a little to the same amplitude in
every sweep, and all of it may be discarded. The losses of the sweeps are therefore added linearly.

The time that this takes is limited. It is counted by a cost model and not by a clock, so that every
machine gives up at the same point.
"""

import math
import os
from collections.abc import Iterator, Sequence
from itertools import groupby
from types import ModuleType
from typing import Any

import numpy as np

from qasmgen.accuracy.fusion import FusedGate, StringGate, fuse_exponentials
from qasmgen.pauli import MATRIX_OF_LETTER, Pauli
from qasmgen.physics.states import ProductState
from qasmgen.product_formulas.exponentials import Exponential, Run

# One decomposition at a bond of dimension χ takes about _SVD_OVERHEAD + _SVD_CUBIC·χ³ seconds.
_SVD_OVERHEAD = 1.2e-3
_SVD_CUBIC = 1e-8

_AVERAGED_SVDS = 100  # the time still needed is predicted from about this many recent ones


class TooSlowError(Exception):
    """Computing a matrix product state would take more modelled time than is allowed."""


class MatrixProductState:
    """The state that some runs of exponentials make of a product state.

    Attributes:
        seconds: The modelled time that it took to compute the state.
    """

    def __init__(
        self, state: ProductState, runs: Sequence[Run], accuracy: float, seconds: float
    ) -> None:
        """Apply the runs to the product state.

        Args:
            accuracy: The largest distance by which all truncations together may move the state.
            seconds: The modelled time that it may take.

        Raises:
            TooSlowError: It is set to take longer. This is raised as soon as that can be foreseen.
        """
        require_time(sum(run.times * _bonds_crossed(run.exponentials) for run in runs), seconds)
        unrolled = (each for run in runs for _ in range(run.times) for each in run.exponentials)
        gates = _in_zigzag_order(fuse_exponentials(unrolled))
        decompositions = sum(len(_bonds(gate)) for gate in gates)
        if decompositions * _SVD_OVERHEAD > seconds:
            raise TooSlowError

        self._tensors = _quimb().MPS_product_state(list(state.factors))
        self._gauge: dict[str, Any] = {}  # where quimb tracks the centre of the canonical form
        self._accuracy = accuracy
        self._sweeps = _count_sweeps(gates)
        self.seconds = 0.0
        self._apply_all(gates, decompositions, seconds)
        self._squared_norm = abs(self._tensors.overlap(self._tensors))

    @property
    def truncation(self) -> float:
        """An upper bound on the distance by which truncation has moved the state.

        The bound follows from the lost norm, and is reached if all sweeps lost equal parts in
        phase. The cutoff keeps the distance within the accuracy, even where rounding hides how
        little of the norm was lost.
        """
        return min(self._accuracy, (self._sweeps * abs(1 - self._squared_norm)) ** 0.5)

    @property
    def bond_dimension(self) -> int:
        """The largest dimension of any bond."""
        return int(self._tensors.max_bond())

    def fidelity(self, other: "MatrixProductState") -> float:
        """Return |⟨self|other⟩|², with both states normalised."""
        squared_overlap = abs(self._tensors.overlap(other._tensors)) ** 2
        return min(1.0, float(squared_overlap / self._squared_norm / other._squared_norm))

    def probability(self, state: ProductState) -> float:
        """Return the probability of finding this state in a given product state."""
        return self.fidelity(MatrixProductState(state, [], 0.0, math.inf))

    def distance(self, other: "MatrixProductState") -> float:
        """Return the trace distance to another state."""
        return (1 - self.fidelity(other)) ** 0.5

    def mean(self, pauli: Pauli) -> float:
        """Return the expectation value of a Pauli string, which must not be the identity."""
        first, last = pauli[0][0], pauli[-1][0]
        # In this canonical form, the sites outside the string's range contract to the identity.
        self._tensors.canonicalize_(first, info=self._gauge)
        applied = self._tensors.copy()
        for site, letter in pauli:
            applied.gate_(MATRIX_OF_LETTER[letter], site, contract=True)
        overlap = applied[first : last + 1].overlap(self._tensors[first : last + 1])
        return float(overlap.real / self._squared_norm)

    def _apply_all(self, gates: Sequence[FusedGate], decompositions: int, seconds: float) -> None:
        """Apply the gates, and give up once the recent pace would exceed `seconds`."""
        # Each decomposition may discard this weight, so that all of them stay within the accuracy.
        cutoff = self._accuracy**2 / max(decompositions * self._sweeps, 1)
        remaining = decompositions
        recent_cost = _SVD_OVERHEAD
        for gate in gates:
            self._apply(gate, cutoff)
            for bond in _bonds(gate):
                cost = _SVD_OVERHEAD + _SVD_CUBIC * self._tensors.bond_size(bond, bond + 1) ** 3
                self.seconds += cost
                recent_cost += (cost - recent_cost) / _AVERAGED_SVDS
                remaining -= 1
            if self.seconds + remaining * recent_cost > seconds:
                raise TooSlowError

    def _apply(self, gate: FusedGate, cutoff: float) -> None:
        tensors = self._tensors
        operator_type = _quimb().MatrixProductOperator
        options = {"info": self._gauge, "cutoff": cutoff, "cutoff_mode": "rsum2"}
        if isinstance(gate, StringGate):
            if gate.pauli:  # a global phase changes nothing that is measured here
                arrays = list(_rotation_tensors(gate))
                operator = operator_type(arrays, sites=gate.sites, L=tensors.L)
                tensors.gate_with_submpo_(operator, **options)
            return
        sites = gate.sites[::-1]  # quimb takes the first listed site as the highest bit
        if len(sites) == 1:
            tensors.gate_(gate.matrix, sites[0], contract=True)
        elif len(_bonds(gate)) == 1:
            tensors.gate_with_auto_swap_(gate.matrix, sites, **options)
        else:
            operator = operator_type.from_dense(gate.matrix, sites=sites, L=tensors.L, cutoff=1e-24)
            tensors.gate_with_submpo_(operator, **options)


def require_time(bonds_crossed: int, seconds: float) -> None:
    """Raise TooSlowError if couplings that span this many bonds in all cannot fit into the time.

    Fusing the gates where a sweep reverses saves at most half of the decompositions.
    """
    if bonds_crossed / 2 * _SVD_OVERHEAD > seconds:
        raise TooSlowError


def _quimb() -> ModuleType:
    """Import quimb's tensor networks, also where quimb cannot cache its compiled code on disk."""
    try:
        from quimb import tensor
    except RuntimeError:
        os.environ["QUIMB_NUMBA_CACHE"] = "False"
        from quimb import tensor
    return tensor


def _bonds(gate: FusedGate) -> range:
    """Return the bonds that a gate spans. Bond j lies between the sites j and j + 1."""
    sites = gate.sites
    return range(min(sites), max(sites)) if sites else range(0)


def _bonds_crossed(exponentials: Sequence[Exponential]) -> int:
    """Return the total number of bonds that exponentials span, as a measure of their cost.

    Consecutive exponentials on the same sites count once. One-site terms span no bond, but take a
    little time too, so the result is at least a tenth of the number of exponentials.
    """
    supports = (sites for sites, _ in groupby(each.sites for each in exponentials))
    bonds = sum(sites[-1] - sites[0] for sites in supports if sites)
    return max(bonds, math.ceil(len(exponentials) / 10))


def _in_zigzag_order(gates: Sequence[FusedGate]) -> list[FusedGate]:
    """Sort gates into layers that run along the chain in alternating directions.

    Each move along the chain costs a decomposition, and this order keeps the moves short. Gates
    that share a site keep their order.
    """
    depth_at: dict[int, int] = {}
    keys = []
    for gate in gates:
        depth = 1 + max((depth_at.get(site, 0) for site in gate.sites), default=0)
        depth_at |= dict.fromkeys(gate.sites, depth)
        position = min(gate.sites, default=0)
        keys.append((depth, -position if depth % 2 else position))
    return [gates[index] for index in sorted(range(len(gates)), key=keys.__getitem__)]


def _count_sweeps(gates: Sequence[FusedGate]) -> int:
    """Count the groups of consecutive gates that move in one direction and span no bond twice."""
    count = 0
    direction = 0  # +1 to the right, −1 to the left, and 0 at the first gate of a sweep
    previous = None
    for bonds in filter(None, map(_bonds, gates)):
        if previous and bonds.start >= previous.stop and direction != -1:
            direction = 1
        elif previous and bonds.stop <= previous.start and direction != 1:
            direction = -1
        else:
            count += 1
            direction = 0
        previous = bonds
    return count


def _rotation_tensors(gate: StringGate) -> Iterator[np.ndarray]:
    """Yield the tensors of cos(angle) − i·sin(angle)·pauli as a matrix product operator.

    Its bonds have the dimension 2: one value selects the identity, and the other the Pauli string.
    """
    choices = [np.array([np.eye(2), MATRIX_OF_LETTER[letter]]) for _, letter in gate.pauli]
    amplitudes = np.array([math.cos(gate.angle), -1j * math.sin(gate.angle)])
    yield choices[0] * amplitudes[:, None, None]
    for choice in choices[1:-1]:
        yield np.eye(2)[:, :, None, None] * choice
    yield choices[-1]
