"""The product formula of Ruh et al. for the BCS model, and its error bound.

Equation numbers are theirs. With L = ΣZ_j/2, Eq. (9) writes the BCS Hamiltonian as

    H = −Σ_q G_q + gL + gL² + a constant,
    G_q = ε_q Z_q + Σ_{j≠q} ε_q g / (2(ε_q − ε_j)) σ_q·σ_j.

All these summands commute, so only each Gaudin Hamiltonian G_q needs Trotter steps. It couples the
site q to all others, which fits a star. Sites with equal levels share one Gaudin Hamiltonian, in
which each pair of them has the coupling g/2.

A time-dependent H is cut into time slices, and replaced by its average in each. Any extra terms of
the spec are applied between the slices. `slicing.py` chooses the slices and their steps.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from qasmgen.ir.header import ProductFormula, Slices
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import integrate, time_profile
from qasmgen.physics.models import bcs, extra_terms
from qasmgen.product_formulas.exponentials import Exponential, ExponentialBuilder, Run
from qasmgen.product_formulas.plan import SweepTimes
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sweeps import (
    FormulaError,
    SweepWriter,
    edges_cover,
    ordering_from_header,
    phase_run,
)
from qasmgen.spec.models import Bcs

GaudinFactor = tuple[list[Pauli], float]
"""Commuting Pauli strings and their common angle: one Z, or the XX, YY and ZZ of one pair."""


def gaudin_runs(problem: EvolutionProblem, formula: ProductFormula) -> Iterator[Run]:
    """Yield the exponentials of a header's formula that has `slices`.

    Raises:
        FormulaError: The formula does not fit the problem.
    """
    model, time, order = problem.spec.model, problem.time, formula.order
    slices = formula.slices
    assert slices is not None
    if not isinstance(model, Bcs) or order > 2 or formula.network:
        raise FormulaError("only `bcs` has slices, at order 1 or 2 and without a Pauli network")
    if (
        len(slices.edges) != len(slices.steps) + 1
        or sum(slices.steps) != formula.steps
        or not edges_cover(slices.edges, time)
    ):
        raise FormulaError("its slices do not add up to the steps and the time")

    edges = np.array(slices.edges)
    extra = extra_hamiltonian(model)
    ordering = ordering_from_header(formula, extra)
    extra_sweeps = SweepWriter(extra, time, ordering, extra_term_times(edges, order))
    # Up to a constant, gL + gL² has the coefficient g/2 on each Z and each ZZ.
    z_strings: list[Pauli] = [((site, "Z"),) for site in range(problem.spec.sites)]
    z_strings += [first + second for first, second in combinations(z_strings, 2)]
    total_spin = ExponentialBuilder(z_strings, commuting=True)

    yield phase_run(problem.hamiltonian, time)
    for index, (coupling, *levels) in enumerate(slice_angles(model, time, edges)):
        yield Run(extra_sweeps.exponentials(index, 0))
        counts = steps_in_slice(slices, index, levels)
        for factors, steps in zip(gaudin_hamiltonians(coupling, levels), counts, strict=True):
            yield Run(_trotter_step(factors, steps, order), steps)
        yield Run(total_spin.build([coupling / 2] * len(z_strings)))
        if order == 2:
            yield Run(extra_sweeps.exponentials(index, 1))


def _trotter_step(factors: Sequence[GaudinFactor], steps: int, order: int) -> list[Exponential]:
    """Return one of `steps` Trotter steps: a forward sweep, and at order 2 also a backward one."""
    forward = [
        ExponentialBuilder(paulis).build([angle / (steps * order)] * len(paulis))
        for paulis, angle in factors
    ]
    step = forward + forward[::-1] if order == 2 else forward
    return [exponential for factor in step for exponential in factor]


def gaudin_bound(problem: EvolutionProblem, order: int, slices: Slices) -> float:
    """Return a loose upper bound on the formula's error, which may exceed 1.

    The bound on the Trotter steps follows from Eqs. (31) and (32), with each commutator replaced by
    twice the product of the norms. A second part covers the change of H within each slice, and the
    splitting of any extra terms from the rest.
    """
    model = problem.spec.model
    assert isinstance(model, Bcs)
    edges = np.array(slices.edges)
    error = 0.0
    for index, (coupling, *levels) in enumerate(slice_angles(model, problem.time, edges)):
        counts = steps_in_slice(slices, index, levels)
        for norm, steps in zip(gaudin_norms(coupling, levels), counts, strict=True):
            error += norm ** (order + 1) / steps**order / 2
    has_extra = extra_hamiltonian(model).locality > 0
    if has_extra or not problem.hamiltonian.is_constant:
        times, sizes, changes = time_profile(problem.hamiltonian, problem.time)
        change_so_far = np.concatenate([[0], np.cumsum(changes)])
        change_in_slice = np.diff(np.interp(edges, times, change_so_far))
        extra_size = sizes.max() if has_extra else 0.0
        error += np.diff(edges) ** 2 @ (change_in_slice + extra_size) * sizes.max()
    return float(error)


def gaudin_hamiltonians(coupling: float, levels: Sequence[float]) -> Iterator[list[GaudinFactor]]:
    """Yield the factors of −G for each group of equal levels, in the order in which they act.

    Args:
        coupling: The integral of g over one slice.
        levels: The integral of each ε_j over that slice.
    """
    for group in bcs.equal_levels(levels):
        yield [factor for q in group for factor in _factors_of_site(q, group, coupling, levels)]


def _factors_of_site(
    q: int, group: Sequence[int], coupling: float, levels: Sequence[float]
) -> Iterator[GaudinFactor]:
    """Yield the factors of −G_q, where `group` holds the sites whose level equals that of q."""
    yield [((q, "Z"),)], -levels[q]
    for j, level in enumerate(levels):
        if j not in group:
            angle = -levels[q] * coupling / (2 * (levels[q] - level))
        elif j > q:  # a pair within the group appears once, with its lower site
            angle = -coupling / 2
        else:
            continue
        yield [((min(j, q), letter), (max(j, q), letter)) for letter in "XYZ"], angle


def gaudin_norms(coupling: float, levels: Sequence[float]) -> list[float]:
    """Return the sum of the absolute angles of each Gaudin Hamiltonian's Pauli strings.

    This is the Λ_q that sets the number of its steps in Ruh et al.
    """
    return [
        sum(abs(angle) * len(paulis) for paulis, angle in factors)
        for factors in gaudin_hamiltonians(coupling, levels)
    ]


def steps_in_slice(slices: Slices, index: int, levels: Sequence[float]) -> list[int]:
    """Return the number of Trotter steps of each Gaudin Hamiltonian in the slice `index`.

    Raises:
        FormulaError: `slices.shares` has the wrong length, or its mean is not the slice's steps.
    """
    groups = len(bcs.equal_levels(levels))
    mean_steps = slices.steps[index]
    if slices.shares is None:
        return [mean_steps] * groups
    shares = slices.shares[index] if len(slices.shares) == len(slices.steps) else []
    if len(shares) != groups or sum(shares) != groups * mean_steps:
        raise FormulaError("the shares of its Gaudin Hamiltonians do not add up to the steps")
    return shares


def slice_angles(model: Bcs, time: float, edges: np.ndarray) -> list[list[float]]:
    """Return the list [∫g, ∫ε_0, ∫ε_1, …] for each slice between two of the edges."""
    expressions = (bcs.coupling(model), *model.levels)
    integrals = [integrate(expression, time, edges[:-1], edges[1:]) for expression in expressions]
    return np.stack(integrals, axis=1).tolist()


def extra_hamiltonian(model: Bcs) -> Hamiltonian:
    """Return the Hamiltonian of only those terms that the spec adds to the BCS model."""
    return Hamiltonian.from_terms(model.site_count, extra_terms(model))


def extra_term_times(edges: np.ndarray, order: int) -> SweepTimes:
    """Return the times of the two sweeps of the extra terms, before and after each slice.

    At second order each sweep covers half of the slice. At first order the first covers all of it,
    and the second is empty.
    """
    starts, ends = edges[:-1], edges[1:]
    splits = (starts + ends) / 2 if order == 2 else ends
    sweep_edges = np.stack([starts, splits, ends], axis=1)
    sweep_starts, sweep_ends = sweep_edges[:, :2], sweep_edges[:, 1:]
    return SweepTimes(sweep_starts, (sweep_starts + sweep_ends) / 2, sweep_ends, repeats=[])
