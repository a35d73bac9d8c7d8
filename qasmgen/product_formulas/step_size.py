"""A quick test of whether a given number of Trotter steps is far too small. It simulates nothing.

A product formula fails when, within one step, a term is rotated through a large angle by the terms
that do not commute with it. The test estimates the error that this causes for the strongest terms.
It looks at one factor at a time, so its estimate does not grow with the register, and it can miss
an error that adds up over many sites.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from qasmgen.pauli import Pauli, pauli_product
from qasmgen.physics.integrals import integrate
from qasmgen.product_formulas.factors import Factor
from qasmgen.product_formulas.gaudin import gaudin_hamiltonians, slice_angles, steps_in_slice
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sequences import SequenceSchedule
from qasmgen.product_formulas.slicing import Slicing
from qasmgen.spec.models import Bcs
from qasmgen.spec.time_labels import time_label

_Group = Mapping[Pauli, float]
"""The Pauli strings that a formula applies as one exponential, with their angles in one step."""

_EXAMINED_FACTORS = 16  # the work for each grows with the number of terms on its sites
_SAMPLED_STEPS = 64  # a time-dependent coefficient is averaged over this many steps

# For each order, the rotation within one step, in radians, from which a factor is taken to be
# applied completely wrongly. The schemes of order 4 and 6 have 12 and 20 sweeps in a step. The
# values were chosen on random spin models.
_UNRESOLVED_ROTATION = {1: 4.0, 2: 4.0, 4: 16.0, 6: 24.0}

_MAX_FACTOR_ERROR = 1.0  # radians; an error this large on one factor brings the warning


def too_few_steps_warning(problem: EvolutionProblem) -> str | None:
    """Return a warning if the spec's steps are far too few for this time, and None otherwise."""
    spec = problem.spec
    steps = spec.evolution.steps
    if not steps or not problem.time:
        return None
    if max(_estimated_errors(problem), default=0.0) < _MAX_FACTOR_ERROR:
        return None
    span = "a stage of the sequence" if spec.model.sequence else time_label(spec, problem.time)
    return (
        f"evolution.steps = {steps} is too few for {span}, so the program is probably far from "
        "the exact evolution; raise evolution.steps, or replace it with evolution.tolerance"
    )


def _estimated_errors(problem: EvolutionProblem) -> Iterator[float]:
    """Yield the error of each of the strongest factors over the whole evolution, as an angle."""
    evolution, model = problem.spec.evolution, problem.spec.model
    order = evolution.order or 2
    steps = evolution.steps or 1
    if model.sequence:
        schedule = SequenceSchedule(problem)
        for number, stage in enumerate(schedule.stages):
            uses = sum(times for stages, times in schedule.rounds if number in stages)
            for error in _estimated_errors(stage):
                yield math.sqrt(uses) * error  # the errors of the periods seldom add in full
    elif evolution.method == "gaudin" and isinstance(model, Bcs):
        yield from _factor_errors(_gaudin_groups(problem, model, steps, order), steps, order)
    else:
        yield from _factor_errors(_sweep_groups(problem, steps), steps, order)


def _gaudin_groups(
    problem: EvolutionProblem, model: Bcs, steps: int, order: int
) -> Sequence[_Group]:
    """Return the factors of the largest Gaudin Hamiltonian in the slice with the longest steps."""
    slices = Slicing(problem, order).slices(steps)
    index = int(np.argmax(np.diff(slices.edges) / slices.steps))
    edges = np.array(slices.edges[index : index + 2])
    coupling, *levels = slice_angles(model, problem.time, edges)[0]
    counts = steps_in_slice(slices, index, levels)
    hamiltonians = []
    for factors, count in zip(gaudin_hamiltonians(coupling, levels), counts, strict=True):
        hamiltonians.append([dict.fromkeys(paulis, angle / count) for paulis, angle in factors])
    return max(hamiltonians, key=lambda groups: sum(map(_norm, groups)))


def _sweep_groups(problem: EvolutionProblem, steps: int) -> list[_Group]:
    """Group the terms of H by factor, with their angles in a typical step.

    All one-site terms form a single group, so that the effects of a uniform field can cancel.
    """
    hamiltonian, time = problem.hamiltonian, problem.time
    length = time / steps
    starts = np.unique(np.linspace(0, steps - 1, _SAMPLED_STEPS).round()) * length
    integrals = np.stack(
        [integrate(signal, time, starts, starts + length) for signal in hamiltonian.signals]
    )
    typical = np.copysign(np.abs(integrals).mean(axis=1), integrals.sum(axis=1))
    angles = hamiltonian.term_values(typical).tolist()
    groups: dict[Factor | None, defaultdict[Pauli, float]] = defaultdict(lambda: defaultdict(float))
    for term, angle in zip(hamiltonian.terms, angles, strict=True):
        if term.pauli:
            factor = Factor.of(term.pauli) if len(term.pauli) > 1 else None
            groups[factor][term.pauli] += angle
    return list(groups.values())


def _factor_errors(groups: Sequence[_Group], steps: int, order: int) -> Iterator[float]:
    """Yield the error of each of the strongest couplings among some groups, over all the steps."""
    couplings = (group for group in groups if len(_sites(group)) > 1 and _norm(group))
    strongest = heapq.nlargest(_EXAMINED_FACTORS, couplings, key=_norm)
    strings_at: dict[int, list[tuple[int, Pauli]]] = {
        site: [] for group in strongest for site in _sites(group)
    }
    for number, group in enumerate(groups):
        for pauli in group:
            for site, _ in pauli:
                if site in strings_at:
                    strings_at[site].append((number, pauli))
    for group in strongest:
        nearby = dict.fromkeys(entry for site in _sites(group) for entry in strings_at[site])
        rotation = _commutator_norm(group, groups, nearby) / _norm(group)
        yield _accumulated_error(_norm(group), rotation, steps, order)


def _commutator_norm(
    group: _Group, groups: Sequence[_Group], nearby: Iterable[tuple[int, Pauli]]
) -> float:
    """Return the norms of a group's commutators with all other groups, added in quadrature.

    Args:
        nearby: The Pauli strings that share a site with the group, each with its group's index.
    """
    commutators: defaultdict[tuple[int, Pauli], float] = defaultdict(float)
    for number, other in nearby:
        if groups[number] is group:
            continue
        for pauli, angle in group.items():
            # The commutator is twice the product if its phase is imaginary, and else zero.
            phase, product = pauli_product(pauli, other)
            commutators[number, product] += 2 * phase.imag * angle * groups[number][other]
    return math.hypot(*commutators.values())


def _accumulated_error(angle: float, rotation: float, steps: int, order: int) -> float:
    """Estimate a factor's error over all the steps.

    The errors of the steps add coherently until the factor has been rotated by about a radian, and
    at random after that.

    Args:
        angle: The factor's angle in one step.
        rotation: The angle through which the other terms rotate the factor in one step.
    """
    wrong_fraction = min(1.0, rotation / _UNRESOLVED_ROTATION[order]) ** order
    coherent_steps = min(steps, max(1.0, 1 / rotation)) if rotation else steps
    return angle * wrong_fraction * math.sqrt(steps * coherent_steps)


def _sites(group: _Group) -> list[int]:
    """Return the sites of a group's first string. All strings of a coupling have the same sites."""
    return [site for site, _ in next(iter(group))]


def _norm(group: _Group) -> float:
    return math.hypot(*group.values())
