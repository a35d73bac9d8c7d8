"""The reduced BCS model, Eqs. (1) and (7) of Ruh et al. An excitation, |1⟩, is an orbital that holds a Cooper pair.

H = Σ 2ε_j n_j − g Σ_jk σ⁺_j σ⁻_k = Σ (g/2 − ε_j) Z_j − (g/2) Σ_{j<k} (X_jX_k + Y_jY_k) + Σε_j − ng/2
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.spec.expression import TIME, Constant, Expression, apply
from qasmgen.spec.models import Bcs, Strength


def terms(model: Bcs) -> Iterator[tuple[Pauli, Expression]]:
    half = coupling(model) / 2
    minus_half = half * -1
    for site, level in enumerate(model.levels):
        yield from (
            (((site, "Z"),), half),
            (((site, "Z"),), level * -1),
            ((), level),
            ((), minus_half),
        )
    for j, k in combinations(range(model.site_count), 2):
        for letter in "XY":
            yield ((j, letter), (k, letter)), minus_half


def coupling(model: Bcs) -> Expression:
    """Eq. (45): g(t) = g₀ + (g_c − g₀) r(t − start) r(end − t), with r(x) = ½ + arctan(x/width)/π."""
    before = _coupling_of(model, model)
    if (quench := model.quench) is None:
        return before

    def rise(x: Expression) -> Expression:
        return apply("atan", x / quench.width) / math.pi + 0.5 if quench.width else apply("step", x)

    window = rise(TIME - quench.start)
    if quench.end is not None:
        window = window * rise(Constant(quench.end) - TIME)
    return before + (_coupling_of(quench, model) - before) * window


def equal_levels(levels: Sequence[float]) -> list[list[int]]:
    """The sites, in groups whose levels differ by no more than rounding."""
    close = 1e-9 * max(map(abs, levels))
    groups: dict[int, list[int]] = {}
    for site, level in enumerate(levels):
        groups.setdefault(
            next(j for j, other in enumerate(levels) if abs(other - level) <= close), []
        ).append(site)
    return list(groups.values())


def initial_levels(model: Bcs) -> np.ndarray:
    return np.array([level.initial for level in model.levels])


def coupling_for_gap(levels: np.ndarray, gap: float, temperature: float) -> float:
    """The gap equation, Eq. (B9): 2/g = Σ tanh(E_j / 2T) / E_j, with E_j = √(ε_j² + Δ²)."""
    energies = np.hypot(levels, gap)
    with np.errstate(over="ignore"):
        thermal = np.tanh(energies / (2 * temperature)) if temperature else 1.0
    return float(2 / np.sum(thermal / energies))


def gap_for_coupling(levels: np.ndarray, strength: float, temperature: float) -> float:
    """The gap equation solved for Δ; 0 where no positive gap exists."""
    from scipy.optimize import brentq

    high = strength * len(levels)  # the sum is at most n/Δ
    low = high * 1e-15
    if strength <= 0 or coupling_for_gap(levels, low, temperature) >= strength:
        return 0.0
    return float(
        brentq(
            lambda gap: coupling_for_gap(levels, gap, temperature) - strength, low, high, xtol=low
        )
    )


def initial_gap(model: Bcs) -> float:
    return model.gap or gap_for_coupling(
        initial_levels(model), _coupling_of(model, model).initial, model.temperature
    )


def _coupling_of(strength: Strength, model: Bcs) -> Expression:
    if strength.coupling is not None:
        return strength.coupling
    assert strength.gap is not None
    return Constant(coupling_for_gap(initial_levels(model), strength.gap, model.temperature))
