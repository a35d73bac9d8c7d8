"""Gate fusion: merging a formula's exponentials into fewer gates, to simulate them faster.

Consecutive exponentials on the same one or two sites are multiplied into one matrix. A Pauli string
on three or more sites stays a rotation of its own.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import as_rows, matrix_row, pauli_row
from qasmgen.accuracy.simulator import GateTable
from qasmgen.pauli import Pauli, kron, pauli_of
from qasmgen.product_formulas.exponentials import Exponential, Run

_IDENTITY = np.eye(2, dtype=complex)


class MatrixGate(NamedTuple):
    """A unitary matrix on one or two sites.

    Attributes:
        sites: The sites in falling order. The first is the lowest bit of the matrix's index.
            Reversing them thus gives the order that quimb takes, with no change to the matrix.
        matrix: The 2×2 or 4×4 unitary.
    """

    sites: tuple[int, ...]
    matrix: np.ndarray


class StringGate(NamedTuple):
    """The rotation exp(−i·angle·pauli) on three or more sites, or a global phase on none."""

    pauli: Pauli
    angle: float

    @property
    def sites(self) -> tuple[int, ...]:
        """The sites of the Pauli string, in rising order."""
        return tuple(site for site, _ in self.pauli)


FusedGate = MatrixGate | StringGate
"""A gate that `fuse_exponentials` can return."""


def fuse_exponentials(exponentials: Iterable[Exponential]) -> list[FusedGate]:
    """Merge exponentials into as few gates as a single pass over them finds.

    An exponential is multiplied into an earlier two-site gate if that is the latest gate on all of
    its sites. Failing that, a one-site exponential waits, and joins the next pair on its site.
    """
    gates: list[FusedGate] = []
    latest: dict[int, int] = {}  # for each site, the index of the latest gate on it
    waiting: dict[int, np.ndarray] = {}  # for each site, the product of its waiting exponentials
    for exponential in exponentials:
        sites = exponential.sites
        indices = {latest.get(site) for site in sites}
        index = indices.pop() if len(indices) == 1 else None
        if index is not None and isinstance(gate := gates[index], MatrixGate):
            gates[index] = MatrixGate(gate.sites, exponential.unitary(gate.sites) @ gate.matrix)
        elif len(sites) == 1:
            waiting[sites[0]] = exponential.unitary(sites) @ waiting.get(sites[0], _IDENTITY)
        elif len(sites) == 2:
            falling = sites[::-1]
            low_bit, high_bit = (waiting.pop(site, _IDENTITY) for site in falling)
            matrix = exponential.unitary(falling) @ kron(high_bit, low_bit)
            latest |= dict.fromkeys(sites, len(gates))
            gates.append(MatrixGate(falling, matrix))
        else:
            gates += [MatrixGate((site,), waiting.pop(site)) for site in sites if site in waiting]
            latest |= dict.fromkeys(sites, len(gates))
            gates.append(StringGate(pauli_of(*exponential.strings[0]), exponential.angles[0]))
    return gates + [MatrixGate((site,), matrix) for site, matrix in waiting.items()]


def fused_gate_tables(runs: Iterable[Run]) -> Iterator[GateTable]:
    """Fuse the exponentials of each run, and yield them as a table for `simulator.simulate`."""
    for run in runs:
        gates = fuse_exponentials(run.exponentials)
        rows = []
        angles = np.zeros(len(gates))
        matrices = np.zeros((len(gates), 4, 4), dtype=complex)
        for index, gate in enumerate(gates):
            if isinstance(gate, StringGate):
                rows.append(pauli_row(gate.pauli))
                angles[index] = gate.angle
            else:
                rows.append(matrix_row(gate.sites, index))
                matrices[index, : len(gate.matrix), : len(gate.matrix)] = gate.matrix
        yield GateTable(as_rows(rows), angles, matrices, run.times)
