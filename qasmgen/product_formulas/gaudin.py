"""The algorithm of Ruh et al. for the BCS model, as exponentials, and its error bound. Equation numbers are theirs."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from qasmgen.ir.header import ProductFormula, Slices
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import integrate, profile
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.product_formulas.exponentials import Run, Shape
from qasmgen.product_formulas.plan import Intervals
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sweeps import FormulaError, Sweeps, ordering_of, phase_run, spans
from qasmgen.spec.models import Bcs


def gaudin_runs(problem: EvolutionProblem, formula: ProductFormula) -> Iterator[Run]:
    """H = −Σ G_q + gL + gL² + a constant, in each slice: Eq. (9). Equal levels share their G."""
    model, time, sites, order = problem.spec.model, problem.time, problem.spec.sites, formula.order
    assert formula.slices is not None
    edges, counts = np.array(formula.slices.edges), formula.slices.steps
    if not isinstance(model, Bcs) or order > 2 or formula.network:
        raise FormulaError("only `bcs` has slices, at order 1 or 2 and on a tour")
    if (
        len(edges) != len(counts) + 1
        or sum(counts) != formula.steps
        or not spans(formula.slices.edges, time)
    ):
        raise FormulaError("its slices do not add up to the steps and the time")
    extra = Hamiltonian.from_terms(sites, extra_terms(model))
    sweeps = Sweeps(extra, time, ordering_of(formula, extra), halves_of(edges, order))
    fields: list[Pauli] = [((j, "Z"),) for j in range(sites)]
    total_spin = Shape(fields + [a + b for a, b in combinations(fields, 2)], commuting=True)
    yield phase_run(problem.hamiltonian, time)
    for index, (g, *levels) in enumerate(slice_angles(model, time, edges)):
        yield Run(sweeps.exponentials(index, 0))
        for terms, count in zip(
            gaudin_hamiltonians(g, levels), steps_in(formula.slices, index, levels), strict=True
        ):
            step = [
                Shape(paulis).at([angle / (count * order)] * len(paulis)) for paulis, angle in terms
            ]
            yield Run(
                [each for factor in step + step[::-1] * (order - 1) for each in factor], count
            )
        yield Run(total_spin.at([g / 2] * (sites * (sites + 1) // 2)))
        if order == 2:
            yield Run(sweeps.exponentials(index, 1))


def gaudin_bound(problem: EvolutionProblem, order: int, slices: Slices) -> float:
    """Loosened from Eqs. (31) and (32), with each commutator at twice the product of its norms."""
    model, edges, error = problem.spec.model, np.array(slices.edges), 0.0
    assert isinstance(model, Bcs)
    for index, (g, *levels) in enumerate(slice_angles(model, problem.time, edges)):
        for norm, count in zip(
            gaudin_norms(g, levels), steps_in(slices, index, levels), strict=True
        ):
            error += norm ** (order + 1) / count**order / 2
    has_extra = Hamiltonian.from_terms(problem.spec.sites, extra_terms(model)).locality > 0
    if has_extra or not problem.hamiltonian.is_constant:
        times, size, change = profile(problem.hamiltonian, problem.time)
        variation = np.diff(np.interp(edges, times, np.concatenate([[0], np.cumsum(change)])))
        error += np.diff(edges) ** 2 @ (variation + size.max() * has_extra) * size.max()
    return float(error)


def gaudin_norms(g: float, levels: Sequence[float]) -> list[float]:
    """The sum of each G's coefficients: the Λ_q that sets its steps in Ruh et al."""
    return [
        sum(abs(angle) * len(paulis) for paulis, angle in terms)
        for terms in gaudin_hamiltonians(g, levels)
    ]


def steps_in(slices: Slices, index: int, levels: Sequence[float]) -> list[int]:
    """The steps of each G in one slice."""
    groups, mean = len(bcs.equal_levels(levels)), slices.steps[index]
    if slices.shares is None:
        return [mean] * groups
    shares = slices.shares[index] if len(slices.shares) == len(slices.steps) else []
    if (len(shares), sum(shares)) != (groups, groups * mean):
        raise FormulaError("the shares of its Gaudin Hamiltonians do not add up to the steps")
    return shares


def slice_angles(model: Bcs, time: float, edges: np.ndarray) -> list[list[float]]:
    """∫g and each ∫ε, for each slice."""
    values = (bcs.coupling(model), *model.levels)
    return np.stack([integrate(value, time, edges[:-1], edges[1:]) for value in values], 1).tolist()


def halves_of(edges: np.ndarray, order: int) -> Intervals:
    """The sweeps of the extra terms, before and after each slice. At first order the second is empty."""
    cuts = np.stack(
        [edges[:-1], (edges[:-1] + edges[1:]) / 2 if order == 2 else edges[1:], edges[1:]], 1
    )
    return Intervals(cuts[:, :2], (cuts[:, :2] + cuts[:, 1:]) / 2, cuts[:, 1:], [])


def gaudin_hamiltonians(
    g: float, levels: Sequence[float]
) -> Iterator[list[tuple[list[Pauli], float]]]:
    """Yield the factors of each Gaudin Hamiltonian, as Pauli strings with their common angle."""
    for group in bcs.equal_levels(levels):
        yield [term for q in group for term in _terms(q, group, g, levels)]


def _terms(
    q: int, group: Sequence[int], g: float, levels: Sequence[float]
) -> Iterator[tuple[list[Pauli], float]]:
    """The factors of −G_q in turn: their strings, and the angle of each."""
    yield [((q, "Z"),)], -levels[q]
    for j, level in enumerate(levels):
        if j not in group or j > q:
            angle = -g / 2 if j in group else -levels[q] * g / (2 * (levels[q] - level))
            yield [((min(j, q), letter), (max(j, q), letter)) for letter in "XYZ"], angle
