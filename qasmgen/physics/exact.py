"""Exact evolution, U = T exp(−i∫H dt). It shares no code with the synthesis.

On a short step every signal is a polynomial, so the Schrödinger equation gives the state's Taylor series by
recurrence. That takes a fifth of the matrix products of a Runge–Kutta solver, and reaches rounding error.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian, Period
from qasmgen.physics.matrices import (
    POWERED_SITES,
    dense,
    powered,
    sector_matrices,
    signal_matrices,
    total_lowering,
)
from qasmgen.spec.smoothness import DEGREE, NODES, TO_CHEBYSHEV

DIAGONALISED_SITES = 8
"""Up to which a constant H is diagonalised for any states, so that the time costs no work."""

_REACH = 8.0  # ∫‖H‖dt in one step: the series then peaks near 400, which costs under three digits
_LONGEST_SERIES = 400
_INSTANT = 2.0**-42  # of the whole time
_CHUNK = 2**15  # amplitudes evolved at once
_LARGE = 2**10  # amplitudes
_CALL = 2**14  # amplitudes that take as long as Python does for a period
_LETTERS: dict[str, Any] = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}


@cache
def _to_powers() -> np.ndarray:
    """Row k holds T_k(2x − 1) in powers of x."""
    matrix = np.zeros((DEGREE + 1, DEGREE + 1))
    matrix[0, 0], matrix[1, :2] = 1, (-1, 2)
    for k in range(1, DEGREE):
        matrix[k + 1] = 4 * np.roll(matrix[k], 1) - 2 * matrix[k] - matrix[k - 1]
    return matrix


class Generator(NamedTuple):
    """H in any representation, signal by signal."""

    apply: Callable[[np.ndarray], np.ndarray]
    """Σ_s H_s ψ_s, for the ψ_s one below the other."""
    norms: np.ndarray


def evolve(hamiltonian: Hamiltonian, states: np.ndarray, time: float) -> np.ndarray:
    """U(time) applied to a state, or to each column of a matrix."""
    if hamiltonian.period:
        return _through_periods(
            hamiltonian.period, states, round(time / hamiltonian.period.duration)
        )
    if states.size == len(states) >= _LARGE and (generator := _collective(hamiltonian)):
        return _through_steps(hamiltonian, generator, states, 0.0, time)
    return propagate(hamiltonian, signal_matrices(hamiltonian), states, time)


def _through_periods(period: Period, states: np.ndarray, count: int) -> np.ndarray:
    columns, size = np.array(states, dtype=complex).reshape(len(states), -1), len(states)
    if size <= 2**POWERED_SITES and count * columns.shape[1] > size**2 / _CALL:
        return powered(_period_matrix(period), count, columns).reshape(np.shape(states))
    stages = [_stage(hamiltonian, time) for hamiltonian, time in period.stages] if count else []
    for _ in range(count):
        for stage in stages:
            columns = stage(columns)
    return columns.reshape(np.shape(states))


@lru_cache(maxsize=1)  # each time of a spec asks for it
def _period_matrix(period: Period) -> np.ndarray:
    matrix = np.eye(2 ** period.stages[0][0].sites, dtype=complex)
    for hamiltonian, time in period.stages:
        matrix = _stage(hamiltonian, time)(matrix)
    return matrix


def _stage(hamiltonian: Hamiltonian, time: float) -> Callable[[np.ndarray], np.ndarray]:
    """A function that evolves columns under a constant H. Most stages of a sequence need no series."""
    if hamiltonian.locality <= 1:
        fields = np.zeros((hamiltonian.sites, 2, 2), dtype=complex)
        for pauli, weight, _ in hamiltonian.terms:
            site, letter = pauli[0] if pauli else (0, "I")
            fields[site] += weight * np.array(_LETTERS[letter])
        energies, bases = np.linalg.eigh(fields)
        return partial(
            _each_site, bases * np.exp(-1j * time * energies)[:, None] @ bases.conj().swapaxes(1, 2)
        )
    matrices = signal_matrices(hamiltonian)
    if all(letter == "Z" for term in hamiltonian.terms for _, letter in term.pauli):
        return partial(np.multiply, np.exp(-1j * time * matrices[0].diagonal())[:, None])
    return lambda columns: propagate(hamiltonian, matrices, columns, time)


def _each_site(gates: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Each pass turns the highest site, and makes it the lowest."""
    shape = columns.shape
    for gate in gates[::-1]:
        columns = (gate @ columns.reshape(2, -1)).reshape(2, -1, shape[1]).swapaxes(0, 1)
    return columns.reshape(shape)


def propagate(
    hamiltonian: Hamiltonian,
    matrices: Sequence[Any],
    states: np.ndarray,
    time: float,
    start: float = 0.0,
) -> np.ndarray:
    """Like `evolve`, from `start`, and in any representation: `matrices` has one entry for each signal."""
    columns = states.reshape(len(states), -1)
    if hamiltonian.is_constant and len(columns) <= (
        1024 if columns.shape[1] > 16 else 2**DIAGONALISED_SITES
    ):
        energies, basis = np.linalg.eigh(dense(matrices[0]))
        columns = basis @ (
            np.exp(-1j * energies * (time - start))[:, None] * (basis.conj().T @ columns)
        )
        return columns.reshape(np.shape(states))
    norms = np.array([abs(matrix).sum(axis=1).max() for matrix in matrices])
    return _through_steps(
        hamiltonian, Generator(_side_by_side(matrices).__matmul__, norms), states, start, time
    )


def _through_steps(
    hamiltonian: Hamiltonian, generator: Generator, states: np.ndarray, start: float, time: float
) -> np.ndarray:
    columns = np.array(states, dtype=complex).reshape(len(states), -1)
    width = max(1, _CHUNK // len(columns))
    for powers in _steps(hamiltonian, generator.norms, start, time):
        for first in range(0, columns.shape[1], width):
            chunk = columns[:, first : first + width]
            chunk[...] = _advance(generator, powers, chunk)
    return columns.reshape(np.shape(states))


def rewinder(
    hamiltonian: Hamiltonian, generator: Generator, time: float
) -> Callable[[np.ndarray], np.ndarray]:
    """A function that applies U(time)† to a state."""
    steps = list(_steps(hamiltonian, generator.norms, 0.0, time, backward=True))[::-1]

    def rewind(state: np.ndarray) -> np.ndarray:
        for powers in steps:
            state = _advance(generator, powers, state.reshape(-1, 1))
        return state.ravel()

    return rewind


def _steps(
    hamiltonian: Hamiltonian,
    norms: np.ndarray,
    start: float,
    time: float,
    *,
    backward: bool = False,
) -> Iterator[np.ndarray]:
    """For each step, length × signal as a power series in the fraction of the step: [signal, power].

    If `backward`, each step is taken from its end, with a negative length.
    """
    edges, sign = hamiltonian.smooth_edges(time), -1 if backward else 1
    for edge in edges[edges > start]:
        length = edge - start
        while start < edge:
            end = min(start + length, edge)
            times = start + (end - start) * (sign * NODES + 1) / 2
            series = np.array([signal.at(times) for signal in hamiltonian.signals]) @ TO_CHEBYSHEV
            series[np.abs(series) < 1e-14 * np.abs(series).max(axis=1, keepdims=True)] = 0.0
            if end - start < _INSTANT * time:  # it may hold a jump, which no polynomial follows
                series[:, 1:] = 0.0
            powers = sign * (end - start) * series @ _to_powers()
            reach = norms @ np.abs(powers) @ (1 / np.arange(1, DEGREE + 2))
            if reach > _REACH:
                length = (end - start) * max(0.9 * _REACH / reach, 0.25)
                continue
            yield powers[:, : np.flatnonzero(powers.any(axis=0))[-1] + 1]
            start, length = end, length * min(0.95 * _REACH / max(reach, 1e-9), 2.0)


def _advance(generator: Generator, powers: np.ndarray, state: np.ndarray) -> np.ndarray:
    """Sum ψ_m, where (m + 1) ψ_{m+1} = −i Σ_j H_j ψ_{m−j} and H_j goes with the j-th power."""
    depth = powers.shape[1]
    recent = np.zeros((depth, state.size), dtype=complex)  # a ring: ψ_m is in row m % depth
    sizes = np.zeros(depth)
    influence = np.cumsum((generator.norms @ np.abs(powers))[::-1])[
        ::-1
    ]  # of a past term on all later ones
    total, term = state.copy(), state
    for m in range(_LONGEST_SERIES):
        recent[m % depth] = term.ravel()
        sizes[m % depth] = np.vdot(term, term).real ** 0.5
        age = (m - np.arange(depth)) % depth
        if sizes @ influence[age] < 1e-14 * (m + 1):
            return total
        mixed = (powers[:, age] @ recent.view(float)).view(complex)
        term = generator.apply(mixed.reshape(-1, state.shape[1])) * (-1j / (m + 1))
        total += term
    raise ArithmeticError("the Taylor series of the exact evolution did not converge")


def _collective(hamiltonian: Hamiltonian) -> Generator | None:
    """Equal hops between all sites are S⁺S⁻ − N, which takes 4/n of their work. None for any other model."""
    if hamiltonian.locality != 2 or not hamiltonian.conserves_excitations:
        return None
    hops = sector_matrices(hamiltonian)[0][:, ~np.eye(hamiltonian.sites, dtype=bool)]
    if (hops != hops[:, :1]).any():
        return None
    diagonal = tuple(
        term for term in hamiltonian.terms if all(letter == "Z" for _, letter in term.pauli)
    )
    energies = np.array(
        [matrix.diagonal().real for matrix in signal_matrices(replace(hamiltonian, terms=diagonal))]
    )
    strengths, excitations = (
        hops[:, 0].real,
        np.bitwise_count(np.arange(energies.shape[1])).astype(float),
    )
    norms = (
        np.abs(energies)
        + np.outer(np.abs(strengths), excitations * (hamiltonian.sites - excitations))
    ).max(axis=1)
    energies, lowering = (
        energies - np.outer(strengths, excitations),
        total_lowering(hamiltonian.sites),
    )
    raising = lowering.T.tocsr()

    def apply(states: np.ndarray) -> np.ndarray:
        by_signal = states.reshape(energies.shape)
        return (
            (energies * by_signal).sum(axis=0) + raising @ (lowering @ (strengths @ by_signal))
        )[:, None]

    return Generator(apply, norms)


def _side_by_side(matrices: Sequence[Any]) -> Any:
    if isinstance(matrices[0], np.ndarray):
        return np.hstack(matrices)
    from scipy.sparse import hstack

    return hstack(matrices, format="csr")
