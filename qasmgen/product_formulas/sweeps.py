"""A plan as a header names it, and as exponentials. docs/format.md defines both.

The angles are worked out here from the spec's terms, apart from those that the synthesis routes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from qasmgen.ir.header import ProductFormula
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import equal_shares, term_integrals, total_integrals
from qasmgen.physics.splitting import NAMES
from qasmgen.product_formulas.angles import Integrator
from qasmgen.product_formulas.exponentials import Exponential, Run, Shape
from qasmgen.product_formulas.factors import Factor, StringOrder, TermOrdering, Visit, factors_of
from qasmgen.product_formulas.plan import Intervals, Plan, TunedCoefficients
from qasmgen.spec.terms import write_pauli


class FormulaError(ValueError):
    """What a header names is no formula for this model."""


def described(plan: Plan) -> ProductFormula:
    ordering = plan.ordering
    names = (
        map(write_pauli, ordering.terms)
        if isinstance(ordering, StringOrder)
        else (str(visit.factor) for visit in ordering)
    )
    return ProductFormula(
        scheme=NAMES[plan.order],
        steps=plan.steps,
        tour=list(names),
        merged=plan.commuting and plan.order > 2,
        network=isinstance(ordering, StringOrder),
        edges=equal_shares(*plan.spacing, plan.steps).tolist() if plan.spacing else None,
        corrections=plan.tuning
        and {name: each.tolist() for name, each in plan.tuning._asdict().items()},
    )


def plan_of(formula: ProductFormula, hamiltonian: Hamiltonian, time: float) -> Plan:
    """The inverse of `described`."""
    plan = Plan(
        formula.order, formula.steps, ordering_of(formula, hamiltonian), bool(formula.merged)
    )
    if formula.network and plan.order > 1 and plan.sweeps_per_step % 2:
        raise FormulaError(
            "beyond first order, a Pauli network needs a backward sweep for each forward one"
        )
    if edges := formula.edges:
        if hamiltonian.is_constant or len(edges) != plan.steps + 1 or not spans(edges, time):
            raise FormulaError("its edges are not those of its steps, or the model is constant")
        if len(set(edges)) < len(edges):
            raise FormulaError("one of its steps takes no time")
        plan = replace(plan, spacing=(np.array(edges), np.ones(plan.steps)))
    if given := formula.corrections:
        weighted = len(factors_of(hamiltonian)) if given.get("factor_weights") else 0
        zeros = plan.zero_tuning(weighted)._asdict() if plan.order > 1 else {}
        if {name: len(each) for name, each in given.items()} != {
            name: len(each) for name, each in zeros.items()
        }:
            raise FormulaError("its corrections are not those of its scheme")
        plan = replace(
            plan, tuning=TunedCoefficients(**{name: np.array(each) for name, each in given.items()})
        )
    return plan


def spans(edges: Sequence[float], time: float) -> bool:
    """Whether they rise from the start to the end."""
    return edges[0] == 0 and edges[-1] == time and list(edges) == sorted(edges)


def ordering_of(formula: ProductFormula, hamiltonian: Hamiltonian) -> TermOrdering | StringOrder:
    """A header does not say which site is on the hub, since that changes nothing in the formula."""
    strings = (
        {write_pauli(p): p for p, _, _ in hamiltonian.terms if len(p) > 1}
        if formula.network
        else {}
    )
    factors = {} if formula.network else {str(factor): factor for factor in factors_of(hamiltonian)}
    if sorted(formula.tour) != sorted([*strings, *factors]):
        raise FormulaError("its tour does not visit each of the spec's couplings once")
    if formula.network:
        return StringOrder(tuple(strings[name] for name in formula.tour), (False,) * len(strings))
    return tuple(Visit(factors[name].sites[0], factors[name]) for name in formula.tour)


def sweep_runs(hamiltonian: Hamiltonian, time: float, plan: Plan) -> Iterator[Run]:
    intervals = plan.intervals(time, constant=hamiltonian.is_constant)
    sweeps = Sweeps(hamiltonian, time, plan.ordering, intervals, plan.tuning)
    yield phase_run(hamiltonian, time)
    for step, repeat in enumerate(intervals.repeats):
        yield Run(
            [
                each
                for sweep in range(plan.sweeps_per_step)
                for each in sweeps.exponentials(step, sweep)
            ],
            repeat,
        )


def phase_run(hamiltonian: Hamiltonian, time: float) -> Run:
    """That of the constant in H."""
    angle = total_integrals(hamiltonian, time)[[not term.pauli for term in hamiltonian.terms]].sum()
    return Run([Exponential.of([((), float(angle))])])


class Sweeps:
    """Each sweep applies the one-site terms up to its node, every factor of the tour, and the other one-site terms."""

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        time: float,
        ordering: TermOrdering | StringOrder,
        intervals: Intervals,
        tuning: TunedCoefficients | None = None,
    ) -> None:
        members: defaultdict[Factor, list[Pauli]] = defaultdict(list)
        paulis = sorted({term.pauli for term in hamiltonian.terms if term.pauli})
        for pauli in paulis:
            members[Factor.of(pauli)].append(pauli)
        columns = {
            pauli: index
            for index, pauli in enumerate([(), *(p for each in members.values() for p in each)])
        }
        fields = [group for factor, group in members.items() if len(factor.sites) == 1]
        factors = (
            [[p] for p in ordering.terms]
            if isinstance(ordering, StringOrder)
            else [members[f] for _, f in ordering]
        )
        self._fields, self._factors = (
            [(Shape(each), columns[each[0]]) for each in part] for part in (fields, factors)
        )
        self._is_network = isinstance(ordering, StringOrder)
        self._before, self._after = np.zeros((2, *intervals.starts.shape, len(columns)))
        for angles, span in ((self._before, intervals[:2]), (self._after, intervals[1:3])):
            integrals = term_integrals(hamiltonian, time, *span)
            np.add.at(angles.T, [columns[term.pauli] for term in hamiltonian.terms], integrals.T)
        if tuning:
            integrator = Integrator(hamiltonian, time)
            scales, shifts = integrator.adjustments(intervals, tuning)
            for pauli, angles in product(paulis, (self._before, self._after)):
                if len(pauli) == 1:
                    angles[..., columns[pauli]] += shifts[
                        ..., pauli[0][0], "XYZ".index(pauli[0][1])
                    ]
                else:
                    angles[..., columns[pauli]] *= scales[..., integrator.factors[Factor.of(pauli)]]

    def exponentials(self, step: int, sweep: int) -> list[Exponential]:
        """In a network the sites are themselves only at its near end, so all one-site terms act there."""
        before, after, backward = (
            self._before[step, sweep],
            self._after[step, sweep],
            sweep % 2 == 1,
        )
        factors = _at(self._factors[:: -1 if backward else 1], before + after)
        if self._is_network:
            fields = _at(self._fields, before + after)
            return [*factors, *fields] if backward else [*fields, *factors]
        return [*_at(self._fields, before), *factors, *_at(self._fields, after)]


def _at(shapes: Iterable[tuple[Shape, int]], angles: np.ndarray) -> Iterator[Exponential]:
    """Each shape comes with the place of its first angle. A pair of sites has at most nine."""
    values = angles.tolist()
    return (each for shape, first in shapes for each in shape.at(values[first : first + 9]))
