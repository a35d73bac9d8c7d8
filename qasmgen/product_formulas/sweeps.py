"""Writing a plan out: as the `formula` entry of a header, and as a list of exponentials.

`plan_to_header` and `plan_from_header` convert between a plan and the header's entry, which
docs/reference/format.md specifies. `sweep_runs` lists the plan's exponentials. The verifier
compares those with a program's gates, so their angles are integrated here from the terms of H,
separately from the arrays of `angles.py` that the synthesis turns into gates. Only the adjustments
by tuned coefficients come from that module.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from qasmgen.ir.header import ProductFormula
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import equal_share_edges, term_integrals, total_integrals
from qasmgen.physics.splitting import SCHEME_NAMES
from qasmgen.product_formulas.angles import AngleIntegrator
from qasmgen.product_formulas.exponentials import Exponential, ExponentialBuilder, Run
from qasmgen.product_formulas.factors import (
    Factor,
    NetworkOrdering,
    TermOrdering,
    Visit,
    factors_of,
)
from qasmgen.product_formulas.plan import Plan, Spacing, SweepTimes, TunedCoefficients
from qasmgen.spec.terms import write_pauli

_MAX_STRINGS_IN_FACTOR = 9  # XX, XY and so on to ZZ


class FormulaError(ValueError):
    """A header describes something that is no valid formula for the spec's model.

    The message is a clause about the formula, such as "its slices do not add up".
    """


def plan_to_header(plan: Plan) -> ProductFormula:
    """Return the `formula` entry that describes a plan in a program's header."""
    ordering = plan.ordering
    if isinstance(ordering, NetworkOrdering):
        names = [write_pauli(pauli) for pauli in ordering.terms]
    else:
        names = [str(visit.factor) for visit in ordering]
    coefficients = None
    if plan.tuning:
        coefficients = {name: values.tolist() for name, values in plan.tuning._asdict().items()}
    return ProductFormula(
        scheme=SCHEME_NAMES[plan.order],
        steps=plan.steps,
        tour=names,
        merged=plan.commuting and plan.order > 2,
        network=isinstance(ordering, NetworkOrdering),
        edges=equal_share_edges(*plan.spacing, plan.steps).tolist() if plan.spacing else None,
        corrections=coefficients,
    )


def plan_from_header(formula: ProductFormula, hamiltonian: Hamiltonian, time: float) -> Plan:
    """Return the plan that a header's `formula` entry describes.

    Raises:
        FormulaError: The entry does not fit the Hamiltonian and the time, or contradicts itself.
    """
    ordering = ordering_from_header(formula, hamiltonian)
    plan = Plan(formula.order, formula.steps, ordering, bool(formula.merged))
    if formula.network and plan.order > 1 and plan.sweeps_per_step % 2:
        raise FormulaError(
            "beyond first order, a Pauli network needs a backward sweep for each forward one"
        )
    if formula.edges:
        plan = replace(plan, spacing=_read_spacing(formula.edges, plan.steps, hamiltonian, time))
    if formula.corrections:
        plan = replace(plan, tuning=_read_tuning(formula.corrections, plan, hamiltonian))
    return plan


def ordering_from_header(
    formula: ProductFormula, hamiltonian: Hamiltonian
) -> TermOrdering | NetworkOrdering:
    """Return the term ordering that a header lists under `tour`.

    A header does not say which site is on the hub, since that does not change the formula. Each
    visit here names the factor's first site.

    Raises:
        FormulaError: The list does not have each coupling of the Hamiltonian exactly once.
    """
    if formula.network:
        couplings = (term.pauli for term in hamiltonian.terms if len(term.pauli) > 1)
        strings = {write_pauli(pauli): pauli for pauli in couplings}
        _require_each_once(formula.tour, strings)
        paulis = tuple(strings[name] for name in formula.tour)
        return NetworkOrdering(paulis, spare=(False,) * len(paulis))
    factors = {str(factor): factor for factor in factors_of(hamiltonian)}
    _require_each_once(formula.tour, factors)
    return tuple(Visit(factors[name].sites[0], factors[name]) for name in formula.tour)


def edges_cover(edges: Sequence[float], time: float) -> bool:
    """Return whether some edges run from 0 to `time` without ever falling."""
    return edges[0] == 0 and edges[-1] == time and list(edges) == sorted(edges)


def _require_each_once(listed: Iterable[str], expected: Iterable[str]) -> None:
    if sorted(listed) != sorted(expected):
        raise FormulaError("its `tour` does not list each of the spec's couplings once")


def _read_spacing(edges: list[float], steps: int, hamiltonian: Hamiltonian, time: float) -> Spacing:
    """Check a header's `edges`, and return the spacing that gives exactly those steps."""
    if hamiltonian.is_constant or len(edges) != steps + 1 or not edges_cover(edges, time):
        raise FormulaError("its `edges` are not those of its steps, or the model is constant")
    if len(set(edges)) < len(edges):
        raise FormulaError("one of its steps takes no time")
    return np.array(edges), np.ones(steps)


def _read_tuning(
    coefficients: Mapping[str, list[float]], plan: Plan, hamiltonian: Hamiltonian
) -> TunedCoefficients:
    """Check the keys and lengths of a header's `corrections`, and return them as arrays."""
    weighted_factors = len(factors_of(hamiltonian)) if coefficients.get("factor_weights") else 0
    expected = plan.zero_tuning(weighted_factors)._asdict() if plan.order > 1 else {}
    expected_lengths = {name: len(values) for name, values in expected.items()}
    if {name: len(values) for name, values in coefficients.items()} != expected_lengths:
        raise FormulaError("its `corrections` do not have the keys and lengths of its scheme")
    return TunedCoefficients(**{name: np.array(values) for name, values in coefficients.items()})


def sweep_runs(hamiltonian: Hamiltonian, time: float, plan: Plan) -> Iterator[Run]:
    """Yield the exponentials of a plan: a run for the global phase, and then one for each step.

    Under a constant Hamiltonian, one repeated run stands for all the steps in the middle.
    """
    times = plan.sweep_times(time, constant=hamiltonian.is_constant)
    writer = SweepWriter(hamiltonian, time, plan.ordering, times, plan.tuning)
    yield phase_run(hamiltonian, time)
    for step, repeat in enumerate(times.repeats):
        exponentials = []
        for sweep in range(plan.sweeps_per_step):
            exponentials += writer.exponentials(step, sweep)
        yield Run(exponentials, repeat)


def phase_run(hamiltonian: Hamiltonian, time: float) -> Run:
    """Return the run that applies the global phase from the identity term of H."""
    is_identity = [not term.pauli for term in hamiltonian.terms]
    angle = total_integrals(hamiltonian, time)[is_identity].sum()
    return Run([Exponential.of([((), float(angle))])])


class SweepWriter:
    """Lists the exponentials of each sweep of one product formula.

    It keeps two tables of angles with the axes [step, sweep, column], one for the time before each
    sweep's node and one for the time after it. Each Pauli string has a column, and the strings of
    one site or one factor have neighbouring columns.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        time: float,
        ordering: TermOrdering | NetworkOrdering,
        times: SweepTimes,
        tuning: TunedCoefficients | None = None,
    ) -> None:
        groups: defaultdict[Factor, list[Pauli]] = defaultdict(list)
        for pauli in sorted({term.pauli for term in hamiltonian.terms if term.pauli}):
            groups[Factor.of(pauli)].append(pauli)  # the terms on a single site form a group too
        in_columns = [(), *chain.from_iterable(groups.values())]
        self._columns = {pauli: column for column, pauli in enumerate(in_columns)}

        self._is_network = isinstance(ordering, NetworkOrdering)
        if isinstance(ordering, NetworkOrdering):
            self._factors = self._builders([pauli] for pauli in ordering.terms)
        else:
            self._factors = self._builders(groups[visit.factor] for visit in ordering)
        self._fields = self._builders(group for group in groups.values() if len(group[0]) == 1)

        self._before = self._integrate(hamiltonian, time, times.starts, times.nodes)
        self._after = self._integrate(hamiltonian, time, times.nodes, times.ends)
        if tuning:
            self._apply_tuning(AngleIntegrator(hamiltonian, time), times, tuning)

    def exponentials(self, step: int, sweep: int) -> list[Exponential]:
        """Return the exponentials of one sweep. The odd-numbered sweeps of a step run backward.

        The one-site terms act before and after the factors. Along a Pauli network they act all at
        once, before a forward sweep or after a backward one, where each site is on one qubit.
        """
        before, after = self._before[step, sweep], self._after[step, sweep]
        is_backward = sweep % 2 == 1
        factors = _build(self._factors[::-1] if is_backward else self._factors, before + after)
        if self._is_network:
            fields = _build(self._fields, before + after)
            return factors + fields if is_backward else fields + factors
        return _build(self._fields, before) + factors + _build(self._fields, after)

    def _builders(self, groups: Iterable[list[Pauli]]) -> list[tuple[ExponentialBuilder, int]]:
        """Return a builder for each group of strings, with the column of its first string."""
        return [(ExponentialBuilder(group), self._columns[group[0]]) for group in groups]

    def _integrate(
        self, hamiltonian: Hamiltonian, time: float, starts: np.ndarray, ends: np.ndarray
    ) -> np.ndarray:
        """Return the table of each Pauli string's angle between the given times."""
        angles = np.zeros((*starts.shape, len(self._columns)))
        columns = [self._columns[term.pauli] for term in hamiltonian.terms]
        np.add.at(angles.T, columns, term_integrals(hamiltonian, time, starts, ends).T)
        return angles

    def _apply_tuning(
        self, integrator: AngleIntegrator, times: SweepTimes, tuning: TunedCoefficients
    ) -> None:
        """Shift the angles of the one-site terms, and scale those of the couplings."""
        scales, shifts = integrator.tuning_adjustments(times, tuning)
        for pauli, column in self._columns.items():
            for angles in (self._before, self._after):
                if len(pauli) == 1:
                    ((site, letter),) = pauli
                    angles[..., column] += shifts[..., site, "XYZ".index(letter)]
                elif pauli:
                    angles[..., column] *= scales[..., integrator.factors[Factor.of(pauli)]]


def _build(
    builders: Iterable[tuple[ExponentialBuilder, int]], angles: np.ndarray
) -> list[Exponential]:
    """Return the exponentials of some builders, with their angles from one row of a table."""
    row = angles.tolist()
    exponentials = []
    for builder, column in builders:
        exponentials += builder.build(row[column : column + _MAX_STRINGS_IN_FACTOR])
    return exponentials
