"""Exact time evolution of state vectors, U = T exp(−i∫H dt), without any circuit.

`evolve` is the entry point. A small constant Hamiltonian is diagonalised, and a pulse sequence is
applied period by period, or as a power of one period's matrix.

Every other Hamiltonian is integrated by Taylor series. Time is cut into steps so short that each
signal (a time dependence that terms of H share) is a polynomial to rounding error. The Schrödinger
equation then gives each term of the state's Taylor series from the terms before it. That takes a
fifth of the matrix products of a Runge–Kutta solver, and is accurate to rounding error.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from qasmgen.pauli import MATRIX_OF_LETTER
from qasmgen.physics.hamiltonian import Hamiltonian, Period
from qasmgen.physics.matrices import (
    MAX_MATRIX_POWER_SITES,
    apply_matrix_power,
    sector_matrices,
    signal_matrices,
    to_dense,
    total_lowering,
)
from qasmgen.spec.smoothness import DEGREE, NODES, TO_CHEBYSHEV

MAX_DIAGONALISED_SITES = 8
"""A constant H on up to this many sites is always diagonalised, so a long time costs no more."""

# The largest ∫‖H‖dt in one step. The series then peaks near 400, which costs under three digits.
_MAX_STEP_PHASE = 8.0
_MAX_TAYLOR_TERMS = 400
# A step shorter than this fraction of the whole time may contain a jump of a signal.
_INSTANT = 2.0**-42
# Columns are evolved in groups of about this many amplitudes.
_CHUNK_AMPLITUDES = 2**15
# From this length on, a single state is evolved by `_uniform_hopping_action` if that applies.
_UNIFORM_HOPPING_AMPLITUDES = 2**10
# Python's overhead for one period takes as long as the arithmetic on this many amplitudes.
_PERIOD_OVERHEAD = 2**14


class HamiltonianAction(NamedTuple):
    """How H = Σ_s signal_s(t)·H_s acts on states, in any representation of those states.

    Attributes:
        apply: A function that returns Σ_s H_s·ψ_s. Its argument has one block of rows ψ_s for each
            signal, stacked vertically.
        norms: An upper bound on the norm of each H_s.
    """

    apply: Callable[[np.ndarray], np.ndarray]
    norms: np.ndarray


def evolve(hamiltonian: Hamiltonian, states: np.ndarray, time: float) -> np.ndarray:
    """Evolve a state vector, or each column of a matrix, exactly from time 0 to `time`."""
    if period := hamiltonian.period:
        return _evolve_periods(period, states, round(time / period.duration))
    is_one_state = states.size == len(states)
    if is_one_state and len(states) >= _UNIFORM_HOPPING_AMPLITUDES:
        action = _uniform_hopping_action(hamiltonian)
        if action:
            return _evolve_by_series(hamiltonian, action, states, 0.0, time)
    return propagate(hamiltonian, signal_matrices(hamiltonian), states, time)


def propagate(
    hamiltonian: Hamiltonian,
    matrices: Sequence[Any],
    states: np.ndarray,
    time: float,
    start: float = 0.0,
) -> np.ndarray:
    """Solve i·dψ/dt = Σ_s signal_s(t)·matrices[s]·ψ from the time `start` to the time `time`.

    Args:
        hamiltonian: Supplies only the signals.
        matrices: A Hermitian matrix, dense or sparse, for each signal. They may act on any space,
            such as that of one excitation.
        states: A vector, or a matrix whose columns are evolved.
    """
    columns = states.reshape(len(states), -1)
    max_diagonalised = 1024 if columns.shape[1] > 16 else 2**MAX_DIAGONALISED_SITES
    if hamiltonian.is_constant and len(columns) <= max_diagonalised:
        energies, basis = np.linalg.eigh(to_dense(matrices[0]))
        phases = np.exp(-1j * energies * (time - start))
        columns = basis @ (phases[:, None] * (basis.conj().T @ columns))
        return columns.reshape(np.shape(states))
    norms = np.array([abs(matrix).sum(axis=1).max() for matrix in matrices])
    action = HamiltonianAction(_stack_horizontally(matrices).__matmul__, norms)
    return _evolve_by_series(hamiltonian, action, states, start, time)


def inverse_evolution(
    hamiltonian: Hamiltonian, action: HamiltonianAction, time: float
) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that applies U(time)† to a state vector."""
    steps = list(_polynomial_steps(hamiltonian, action.norms, 0.0, time, backward=True))[::-1]

    def apply_inverse(state: np.ndarray) -> np.ndarray:
        for polynomials in steps:
            state = _taylor_step(action, polynomials, state.reshape(-1, 1))
        return state.ravel()

    return apply_inverse


def _evolve_periods(period: Period, states: np.ndarray, count: int) -> np.ndarray:
    """Apply `count` periods of a pulse sequence, as a matrix power if that is quicker."""
    size = len(states)
    columns = np.array(states, dtype=complex).reshape(size, -1)
    if size <= 2**MAX_MATRIX_POWER_SITES and count * columns.shape[1] > size**2 / _PERIOD_OVERHEAD:
        columns = apply_matrix_power(_period_matrix(period), count, columns)
    elif count:
        stages = [_stage_evolution(hamiltonian, time) for hamiltonian, time in period.stages]
        for _ in range(count):
            for stage in stages:
                columns = stage(columns)
    return columns.reshape(np.shape(states))


@lru_cache(maxsize=1)  # every time point of a spec needs the same matrix
def _period_matrix(period: Period) -> np.ndarray:
    matrix = np.eye(2 ** period.stages[0][0].sites, dtype=complex)
    for hamiltonian, time in period.stages:
        matrix = _stage_evolution(hamiltonian, time)(matrix)
    return matrix


def _stage_evolution(hamiltonian: Hamiltonian, time: float) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that evolves the columns of a matrix under a constant Hamiltonian.

    Most stages of a sequence have only one-site terms, or only Z letters, and need no series.
    """
    if hamiltonian.locality <= 1:
        fields = np.zeros((hamiltonian.sites, 2, 2), dtype=complex)
        for pauli, weight, _ in hamiltonian.terms:
            site, letter = pauli[0] if pauli else (0, "I")
            fields[site] += weight * MATRIX_OF_LETTER[letter]
        energies, bases = np.linalg.eigh(fields)
        gates = bases * np.exp(-1j * time * energies)[:, None] @ bases.conj().swapaxes(1, 2)
        return partial(_apply_one_site_gates, gates)
    matrices = signal_matrices(hamiltonian)
    if all(term.is_diagonal for term in hamiltonian.terms):
        return partial(np.multiply, np.exp(-1j * time * matrices[0].diagonal())[:, None])
    return lambda columns: propagate(hamiltonian, matrices, columns, time)


def _apply_one_site_gates(gates: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Apply the 2×2 matrix gates[j] to site j of each column, for every site."""
    shape = columns.shape
    for gate in gates[::-1]:
        # Apply the gate to the highest bit, and then move that bit to the lowest place.
        columns = (gate @ columns.reshape(2, -1)).reshape(2, -1, shape[1]).swapaxes(0, 1)
    return columns.reshape(shape)


def _evolve_by_series(
    hamiltonian: Hamiltonian,
    action: HamiltonianAction,
    states: np.ndarray,
    start: float,
    time: float,
) -> np.ndarray:
    """Evolve states from `start` to `time` with one Taylor series for each step."""
    columns = np.array(states, dtype=complex).reshape(len(states), -1)
    width = max(1, _CHUNK_AMPLITUDES // len(columns))
    for polynomials in _polynomial_steps(hamiltonian, action.norms, start, time):
        for first in range(0, columns.shape[1], width):
            chunk = columns[:, first : first + width]
            chunk[...] = _taylor_step(action, polynomials, chunk)
    return columns.reshape(np.shape(states))


def _polynomial_steps(
    hamiltonian: Hamiltonian,
    norms: np.ndarray,
    start: float,
    time: float,
    *,
    backward: bool = False,
) -> Iterator[np.ndarray]:
    """Cut the time from `start` to `time` into steps, and yield the signals of each as polynomials.

    No step crosses an edge of the pieces on which the signals are smooth. Within a piece, the
    length of the steps adapts so that a bound on ∫‖H‖dt stays just below `_MAX_STEP_PHASE`.

    Args:
        norms: A bound on the norm of the operator that each signal multiplies.
        backward: If true, each step runs from its end to its start, and so has a negative length.
            The steps are still yielded from the earliest to the latest.

    Yields:
        An array [signal, power]. It holds the step's length times each signal, as a polynomial in
        the fraction of the step that has passed.
    """
    edges = hamiltonian.smooth_edges(time)
    sign = -1 if backward else 1
    for edge in edges[edges > start]:
        length = edge - start
        while start < edge:
            end = min(start + length, edge)
            times = start + (end - start) * (sign * NODES + 1) / 2
            series = np.array([signal.at(times) for signal in hamiltonian.signals]) @ TO_CHEBYSHEV
            series[np.abs(series) < 1e-14 * np.abs(series).max(axis=1, keepdims=True)] = 0.0
            if end - start < _INSTANT * time:  # no polynomial follows a jump, so use a constant
                series[:, 1:] = 0.0
            polynomials = sign * (end - start) * series @ _chebyshev_to_powers()
            phase = norms @ np.abs(polynomials) @ (1 / np.arange(1, DEGREE + 2))
            if phase > _MAX_STEP_PHASE:
                length = (end - start) * max(0.9 * _MAX_STEP_PHASE / phase, 0.25)
                continue
            degree = np.flatnonzero(polynomials.any(axis=0))[-1]
            yield polynomials[:, : degree + 1]
            start = end
            length = length * min(0.95 * _MAX_STEP_PHASE / max(phase, 1e-9), 2.0)


@cache
def _chebyshev_to_powers() -> np.ndarray:
    """Return the matrix whose row k holds the Chebyshev polynomial T_k(2x − 1) in powers of x."""
    matrix = np.zeros((DEGREE + 1, DEGREE + 1))
    matrix[0, 0] = 1
    matrix[1, :2] = -1, 2
    for k in range(1, DEGREE):
        matrix[k + 1] = 4 * np.roll(matrix[k], 1) - 2 * matrix[k] - matrix[k - 1]
    return matrix


def _taylor_step(
    action: HamiltonianAction, polynomials: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """Evolve the columns of `state` through one step of `_polynomial_steps`.

    Let x be the fraction of the step that has passed, and Σ_j H_j·x^j the step's length times H.
    The state is then Σ_m ψ_m·x^m, where (m + 1)·ψ_{m+1} = −i Σ_j H_j·ψ_{m−j}. The result is the
    sum of the ψ_m, which stops when the terms still to come are negligible.
    """
    depth = polynomials.shape[1]
    recent = np.zeros((depth, state.size), dtype=complex)  # a ring buffer: ψ_m is in row m % depth
    recent_norms = np.zeros(depth)
    # influence[k] is Σ_{j≥k} ‖H_j‖, with which the term ψ_{m−k} still enters all later terms.
    influence = np.cumsum((action.norms @ np.abs(polynomials))[::-1])[::-1]
    total = state.copy()
    term = state
    for m in range(_MAX_TAYLOR_TERMS):
        recent[m % depth] = term.ravel()
        recent_norms[m % depth] = np.vdot(term, term).real ** 0.5
        age = (m - np.arange(depth)) % depth
        if recent_norms @ influence[age] < 1e-14 * (m + 1):
            return total
        by_signal = (polynomials[:, age] @ recent.view(float)).view(complex)
        term = action.apply(by_signal.reshape(-1, state.shape[1])) * (-1j / (m + 1))
        total += term
    raise ArithmeticError("the Taylor series of the exact evolution did not converge")


def _uniform_hopping_action(hamiltonian: Hamiltonian) -> HamiltonianAction | None:
    """Return a quick action on one state, if excitations hop equally between all pairs of sites.

    The BCS model is of this kind. Its hopping terms sum to a multiple of S⁺S⁻ − N, where S⁻ = Σσ⁻
    and N counts the excitations. On n sites, applying S⁻ and then S⁺ takes 4/n of the work of
    applying the terms one by one. The result is None for any other model.
    """
    sites = hamiltonian.sites
    if hamiltonian.locality != 2 or not hamiltonian.conserves_excitations:
        return None
    hopping, _ = sector_matrices(hamiltonian)
    hops = hopping[:, ~np.eye(sites, dtype=bool)]
    if (hops != hops[:, :1]).any():
        return None
    strengths = hops[:, 0].real
    diagonal_terms = tuple(term for term in hamiltonian.terms if term.is_diagonal)
    diagonal_matrices = signal_matrices(replace(hamiltonian, terms=diagonal_terms))
    energies = np.array([matrix.diagonal().real for matrix in diagonal_matrices])
    excitations = np.bitwise_count(np.arange(energies.shape[1])).astype(float)
    possible_hops = excitations * (sites - excitations)
    norms = (np.abs(energies) + np.outer(np.abs(strengths), possible_hops)).max(axis=1)
    diagonal = energies - np.outer(strengths, excitations)
    lowering = total_lowering(sites)
    raising = lowering.T.tocsr()

    def apply(states: np.ndarray) -> np.ndarray:
        by_signal = states.reshape(diagonal.shape)
        hopped = raising @ (lowering @ (strengths @ by_signal))
        return ((diagonal * by_signal).sum(axis=0) + hopped)[:, None]

    return HamiltonianAction(apply, norms)


def _stack_horizontally(matrices: Sequence[Any]) -> Any:
    if isinstance(matrices[0], np.ndarray):
        return np.hstack(matrices)
    from scipy.sparse import hstack

    return hstack(matrices, format="csr")
