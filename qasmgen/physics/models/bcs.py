"""The reduced BCS model of superconductivity. Equation numbers are those of Ruh et al.

Each of the n sites is an orbital with the energy level ε_j, and is in |1⟩ if it holds a Cooper
pair. The coupling g moves pairs between any two orbitals. By Eqs. (1) and (7),

    H = Σ 2ε_j n_j − g Σ_jk σ⁺_j σ⁻_k
      = Σ (g/2 − ε_j) Z_j − (g/2) Σ_{j<k} (X_j X_k + Y_j Y_k) + Σ ε_j − ng/2.

A spec gives either g or the superconducting gap Δ. The gap equation converts one into the other.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.spec.expression import TIME, Constant, Expression, apply_operation
from qasmgen.spec.models import Bcs, Strength


def terms(model: Bcs) -> Iterator[tuple[Pauli, Expression]]:
    """Yield the Pauli strings of the Hamiltonian with their coefficients."""
    half = coupling(model) / 2
    minus_half = half * -1
    for site, level in enumerate(model.levels):
        yield ((site, "Z"),), half
        yield ((site, "Z"),), level * -1
        yield (), level
        yield (), minus_half
    for j, k in combinations(range(model.site_count), 2):
        for letter in "XY":
            yield ((j, letter), (k, letter)), minus_half


def coupling(model: Bcs) -> Expression:
    """Return the coupling g(t), including the model's quench if it has one.

    A quench moves the coupling from g₀ to g_c and back. By Eq. (45),
    g(t) = g₀ + (g_c − g₀)·r(t − start)·r(end − t), with r(x) = ½ + arctan(x/width)/π.
    A width of zero makes r a step, and without an end the last factor is left out.
    """
    before = _given_coupling(model, model)
    quench = model.quench
    if quench is None:
        return before

    def rise(x: Expression) -> Expression:
        if not quench.width:
            return apply_operation("step", x)
        return apply_operation("atan", x / quench.width) / math.pi + 0.5

    window = rise(TIME - quench.start)
    if quench.end is not None:
        window = window * rise(Constant(quench.end) - TIME)
    return before + (_given_coupling(quench, model) - before) * window


def equal_levels(levels: Sequence[float]) -> list[list[int]]:
    """Group the sites whose levels differ by no more than 1e-9 of the largest level."""
    resolution = 1e-9 * max(map(abs, levels))
    groups: dict[int, list[int]] = {}
    for site, level in enumerate(levels):
        first = next(j for j, other in enumerate(levels) if abs(other - level) <= resolution)
        groups.setdefault(first, []).append(site)
    return list(groups.values())


def initial_levels(model: Bcs) -> np.ndarray:
    """Return the levels ε_j at t = 0."""
    return np.array([level.initial for level in model.levels])


def coupling_for_gap(levels: np.ndarray, gap: float, temperature: float) -> float:
    """Return the coupling g that gives the gap Δ.

    The gap equation, Eq. (B9), is 2/g = Σ tanh(E_j / 2T) / E_j, with E_j = √(ε_j² + Δ²).
    """
    energies = np.hypot(levels, gap)
    with np.errstate(over="ignore"):
        thermal = np.tanh(energies / (2 * temperature)) if temperature else 1.0
    return float(2 / np.sum(thermal / energies))


def gap_for_coupling(levels: np.ndarray, strength: float, temperature: float) -> float:
    """Solve the gap equation for Δ at the coupling `strength`. Return 0 if no Δ > 0 solves it."""
    from scipy.optimize import brentq

    def excess_coupling(gap: float) -> float:
        return coupling_for_gap(levels, gap, temperature) - strength

    high = strength * len(levels)  # an upper bound, since the equation's sum is at most n/Δ
    low = high * 1e-15
    if strength <= 0 or excess_coupling(low) >= 0:
        return 0.0
    return float(brentq(excess_coupling, low, high, xtol=low))


def initial_gap(model: Bcs) -> float:
    """Return the gap at t = 0 without the quench, from the spec or from the gap equation."""
    if model.gap:
        return model.gap
    strength = _given_coupling(model, model).initial
    return gap_for_coupling(initial_levels(model), strength, model.temperature)


def _given_coupling(strength: Strength, model: Bcs) -> Expression:
    """Return the coupling that the model or its quench gives, either directly or as a gap."""
    if strength.coupling is not None:
        return strength.coupling
    assert strength.gap is not None
    return Constant(coupling_for_gap(initial_levels(model), strength.gap, model.temperature))
