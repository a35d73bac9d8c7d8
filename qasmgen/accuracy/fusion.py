"""A formula's exponentials as few gates: a matrix for all that happens in a row on two sites."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qasmgen.accuracy.rows import as_rows, matrix_row, pauli_row
from qasmgen.accuracy.simulator import Gates
from qasmgen.pauli import Pauli, kron, pauli_of
from qasmgen.product_formulas.exponentials import Exponential, Run

_IDENTITY = np.eye(2, dtype=complex)


class MatrixGate(NamedTuple):
    sites: tuple[int, ...]
    """One or two, rising. The first is the higher bit."""
    matrix: np.ndarray


class StringGate(NamedTuple):
    """exp(−i angle pauli), on no site or on more than two."""

    pauli: Pauli
    angle: float

    @property
    def sites(self) -> tuple[int, ...]:
        return tuple(site for site, _ in self.pauli)


def fused(exponentials: Iterable[Exponential]) -> list[MatrixGate | StringGate]:
    """An exponential joins the last gate on its sites, if that has them all. Else those on one site join the next."""
    gates: list[MatrixGate | StringGate] = []
    last: dict[int, int] = {}  # by site: the index of the gate that it may join
    turns: dict[int, np.ndarray] = {}
    for exponential in exponentials:
        sites = exponential.sites
        indices = {last.get(site) for site in sites}
        if (
            len(indices) == 1
            and (index := indices.pop()) is not None
            and isinstance(gate := gates[index], MatrixGate)
        ):
            gates[index] = gate._replace(matrix=exponential.matrix(gate.sites) @ gate.matrix)
        elif len(sites) == 1:
            turns[sites[0]] = exponential.matrix(sites) @ turns.get(sites[0], _IDENTITY)
        elif len(sites) == 2:
            last |= dict.fromkeys(sites, len(gates))
            gates.append(
                MatrixGate(
                    sites,
                    exponential.matrix(sites) @ kron(*(turns.pop(j, _IDENTITY) for j in sites)),
                )
            )
        else:
            gates += [MatrixGate((site,), turns.pop(site)) for site in sites if site in turns]
            last |= dict.fromkeys(sites, len(gates))
            gates.append(StringGate(pauli_of(*exponential.strings[0]), exponential.angles[0]))
    return gates + [MatrixGate((site,), turn) for site, turn in turns.items()]


def gates_of(runs: Iterable[Run]) -> Iterator[Gates]:
    """For the state-vector simulator."""
    for run in runs:
        gates = fused(run.exponentials)
        rows, angles, stack = [], np.zeros(len(gates)), np.zeros((len(gates), 4, 4), dtype=complex)
        for index, gate in enumerate(gates):
            if isinstance(gate, StringGate):
                rows.append(pauli_row(gate.pauli))
                angles[index] = gate.angle
            else:
                rows.append(matrix_row(gate.sites, index))
                stack[index, : len(gate.matrix), : len(gate.matrix)] = gate.matrix
        yield Gates(as_rows(rows), angles, stack, run.times)
