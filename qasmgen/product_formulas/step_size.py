"""A quick test of whether a given number of steps is far too small. It simulates nothing.

A product formula fails when a term is rotated through a large angle, within one step, by the terms that do not
commute with it. The test estimates the error that this causes for the strongest terms. It looks at one factor at a
time, so it does not grow with the register, and it can miss an error that adds up over many sites.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.physics.integrals import integrate
from qasmgen.product_formulas.factors import Factor
from qasmgen.product_formulas.gaudin import gaudin_hamiltonians, slice_angles, steps_in
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sequences import Repetition
from qasmgen.product_formulas.slicing import Slicing
from qasmgen.spec.models import Bcs
from qasmgen.spec.time_labels import time_label

_Group = Mapping[Pauli, float]
"""The terms that a formula applies as one exponential, with their angles in one step."""

_EXAMINED = 16  # factors; each costs as much as its sites have terms
_SAMPLED = 64  # steps, over which a time-dependent coefficient is averaged

# For each order: the rotation within one step, in radians, from which a factor is taken to be wholly misrepresented.
# The schemes of order 4 and 6 have 12 and 20 sweeps in a step. The values were chosen on random spin models.
_UNRESOLVED = {1: 4.0, 2: 4.0, 4: 16.0, 6: 24.0}
_TOO_LARGE = 1.0  # radians of error on one factor


def too_few_steps(problem: EvolutionProblem) -> str | None:
    """Return a warning if the spec's steps are far too few for this time, and None otherwise."""
    steps = problem.spec.evolution.steps
    if not steps or not problem.time or max(_errors(problem), default=0.0) < _TOO_LARGE:
        return None
    span = (
        "a stage of the sequence"
        if problem.spec.model.sequence
        else time_label(problem.spec, problem.time)
    )
    fault = f"evolution.steps = {steps} is too few for {span}, so the program is probably far from the exact evolution"
    return f"{fault}; raise evolution.steps, or replace it with evolution.tolerance"


def _errors(problem: EvolutionProblem) -> Iterator[float]:
    evolution, model = problem.spec.evolution, problem.spec.model
    order, steps = evolution.order or 2, evolution.steps or 1
    if model.sequence:
        repetition = Repetition(problem)
        for number, stage in enumerate(repetition.stages):
            times = sum(times for stages, times in repetition.rounds if number in stages)
            yield from (
                math.sqrt(times) * error for error in _errors(stage)
            )  # the periods' errors seldom add in full
    elif evolution.method == "gaudin" and isinstance(model, Bcs):
        slices = Slicing(problem, order).slices(steps)
        index = int(np.argmax(np.diff(slices.edges) / slices.steps))
        coupling, *levels = slice_angles(
            model, problem.time, np.array(slices.edges[index : index + 2])
        )[0]
        counts = steps_in(slices, index, levels)
        hamiltonians = [
            [dict.fromkeys(paulis, angle / count) for paulis, angle in terms]
            for terms, count in zip(gaudin_hamiltonians(coupling, levels), counts, strict=True)
        ]
        yield from _factor_errors(
            max(hamiltonians, key=lambda groups: sum(map(_norm, groups))), steps, order
        )
    else:
        yield from _factor_errors(_groups(problem, steps), steps, order)


def _groups(problem: EvolutionProblem, steps: int) -> list[_Group]:
    """Group the terms by factor. All one-site terms form one group, so that a uniform field can cancel."""
    hamiltonian, length = problem.hamiltonian, problem.time / steps
    starts = np.unique(np.linspace(0, steps - 1, _SAMPLED).round()) * length
    integrals = np.stack(
        [integrate(each, problem.time, starts, starts + length) for each in hamiltonian.signals]
    )
    typical = np.copysign(np.abs(integrals).mean(axis=1), integrals.sum(axis=1))
    groups: defaultdict[Factor | None, defaultdict[Pauli, float]] = defaultdict(
        lambda: defaultdict(float)
    )
    for term, angle in zip(hamiltonian.terms, hamiltonian.weighted(typical).tolist(), strict=True):
        if term.pauli:
            groups[Factor.of(term.pauli) if len(term.pauli) > 1 else None][term.pauli] += angle
    return list(groups.values())


def _factor_errors(groups: Sequence[_Group], steps: int, order: int) -> Iterator[float]:
    """Estimate the error of each of the strongest couplings over all the steps, as an angle."""
    couplings = (group for group in groups if len(next(iter(group))) > 1 and _norm(group))
    strongest = heapq.nlargest(_EXAMINED, couplings, key=_norm)
    watched = {site for group in strongest for pauli in group for site, _ in pauli}
    at_site: defaultdict[int, list[tuple[int, Pauli]]] = defaultdict(list)
    for number, group in enumerate(groups):
        for pauli in group:
            for site, _ in pauli:
                if site in watched:
                    at_site[site].append((number, pauli))
    for group in strongest:
        commutators: defaultdict[tuple[int, Pauli], float] = defaultdict(float)
        for number, other in dict.fromkeys(
            each for site, _ in next(iter(group)) for each in at_site[site]
        ):
            for pauli, angle in group.items() if groups[number] is not group else ():
                string, factor = _commutator(pauli, other)
                commutators[number, string] += factor * angle * groups[number][other]
        rotation = math.hypot(*commutators.values()) / _norm(group)
        yield _accumulated(_norm(group), rotation, steps, order)


def _accumulated(angle: float, rotation: float, steps: int, order: int) -> float:
    """Estimate a factor's error, from its angle in one step and the rotation that the other terms give it meanwhile.

    The errors of the steps add up until the factor has been rotated by about a radian, and at random after that.
    """
    share = min(1.0, rotation / _UNRESOLVED[order]) ** order
    coherent = min(steps, max(1.0, 1 / rotation)) if rotation else steps
    return angle * share * math.sqrt(steps * coherent)


def _commutator(first: Pauli, second: Pauli) -> tuple[Pauli, float]:
    """Return the Pauli string P and the number c in [first, second] = i c P."""
    letters, phase = dict(first), 1 + 0j
    for site, letter in second:
        if (own := letters.pop(site, None)) is None:
            letters[site] = letter
        elif own != letter:
            (letters[site],) = {*"XYZ"} - {own, letter}
            phase *= 1j if own + letter in "XYZX" else -1j
    return tuple(sorted(letters.items())), 2 * phase.imag


def _norm(group: _Group) -> float:
    return math.hypot(*group.values())
