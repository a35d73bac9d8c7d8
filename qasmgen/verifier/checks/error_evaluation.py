"""Choose how the physics check finds a program's error, and find it.

There are two basic ways. The gates of a small program are simulated and compared with exact
evolution. A program of any size can instead be proved to equal its reference formula, which is the
list of exponentials that the verifier rebuilds from the spec and the header; the error of that
formula is then computed without the gates. A large program with no reference formula gets the
sector check, if its model allows that.

`STRATEGIES`, at the end of this module, lists every case in order. The first strategy that applies
to a program is used.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from qasmgen.ir.header import Header
from qasmgen.physics.models import phase_excess
from qasmgen.qasm.verdicts import Failed, Figures, Skipped
from qasmgen.spec.limits import Limits
from qasmgen.verifier.checks import declarations
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.error_result import NOT_COMPUTED, ErrorResult, ErrorTooLarge
from qasmgen.verifier.checks.foreign import ForeignProgram
from qasmgen.verifier.checks.formula import (
    Agreement,
    ReferenceFormula,
    prove_formula,
    rebuild_formula,
)
from qasmgen.verifier.checks.formula_error import formula_error
from qasmgen.verifier.checks.hints import check_hints
from qasmgen.verifier.checks.probes import check_probes
from qasmgen.verifier.checks.sections import check_sections
from qasmgen.verifier.checks.sectors import sector_error
from qasmgen.verifier.checks.state_vector import simulate_own_program

# Whatever a spec's limits say, no larger state vector or operator is simulated.
_MAX_STATE_SITES = 24
_MAX_OPERATOR_SITES = 12
# A header's own limit may exceed this only if it declares a measured error, which needs the sites.
_MAX_STATE_SITES_UNLESS_MEASURED = 20
# From this size on, a formula's operator is built in seconds less than the operator of its gates.
_SLOW_OPERATOR_SITES = 10


class ErrorEvaluator:
    """Finds the error of one program, by the first of `STRATEGIES` that applies to it.

    Attributes:
        claim: The program, and the evolution that it should implement.
        tolerance: The tolerance in force, or None if there is none.
        error_limit: The largest error that can pass, or None if any can. It is the smaller of the
            tolerance and the error that the header promises.
        state_sites: The most sites for which a state vector is simulated.
        operator_sites: The most sites for which a whole operator is simulated.
        fits_state_vector: Whether the program is within `state_sites`.
        can_simulate: Whether it also has few enough gates to be simulated.
        foreign: Another tool's program once it has been simulated, and otherwise None.
    """

    def __init__(self, claim: Claim, tolerance: float | None, max_gates: int) -> None:
        self.claim = claim
        self.tolerance = tolerance
        self.foreign: ForeignProgram | None = None

        # Limits below the defaults are ignored, so a header cannot use them to avoid a check.
        limits, header = claim.spec.limits, claim.header
        ceiling = _MAX_STATE_SITES
        if header is not None and limits is header.spec.limits and header.error_kind != "measured":
            ceiling = _MAX_STATE_SITES_UNLESS_MEASURED
        self.state_sites = min(limits.largest_state_vector, ceiling)
        operator_sites = max(limits.operator_sites, Limits().operator_sites)
        self.operator_sites = min(operator_sites, _MAX_OPERATOR_SITES)

        self._max_gates = max_gates
        self._gates = claim.register.workload([*claim.prepare, *claim.evolve, *claim.readout])
        self.fits_state_vector = claim.spec.sites + claim.spare_qubits <= self.state_sites
        self.can_simulate = self.fits_state_vector and self._gates <= max_gates

        promised = declarations.promised_error(claim, ignore_estimate=tolerance is not None)
        known_limits = [limit for limit in (tolerance, promised) if limit is not None]
        self.error_limit = min(known_limits, default=None)

    def choose_strategy(self) -> "Strategy":
        """Return the first strategy that applies. A false hint in the header raises `Failed`."""
        return next(strategy for strategy in STRATEGIES if strategy.applies(self))

    def evaluate(self) -> ErrorResult:
        """Return the program's error.

        Raises:
            Failed: The gates are not what the header says, or the header is false.
            Skipped: The error cannot be found within the limits.
        """
        return self.choose_strategy().evaluate(self)

    @property
    def header(self) -> Header:
        """The program's header. It must not be asked for on another tool's file."""
        assert self.claim.header is not None
        return self.claim.header

    @cached_property
    def formula(self) -> ReferenceFormula | None:
        """The reference formula, or None if the header names none. Its hints are checked first."""
        check_hints(self.claim, self.header, has_tolerance=self.tolerance is not None)
        return rebuild_formula(self.claim, self.header)

    @cached_property
    def exceeded_phase_limit(self) -> str | None:
        """Why exact evolution would take too long (`limits.phase`), or None if it would not."""
        return phase_excess(self.claim.spec, self.claim.hamiltonian)

    @property
    def covers_all_inputs(self) -> bool:
        """Whether a simulation would cover every input state for which the error must hold."""
        spec = self.claim.spec
        return not spec.wants_worst_case or spec.width <= self.operator_sites

    @property
    def simulation_decides(self) -> bool:
        """Whether the error comes from a simulation, and not from the reference formula.

        That is so if a simulation gives the full answer. It is also so for an old file, whose
        header may not say what the gates are.
        """
        if not self.header.promises.identifies_gates:
            return True
        return self.can_simulate and self.covers_all_inputs

    def prove(self, figures: Figures) -> Agreement:
        """Prove that the gates equal the reference formula. A failure reports these values."""
        assert self.formula is not None
        return prove_formula(
            self.claim, self.formula, self.tolerance, figures, may_simulate=self.can_simulate
        )

    def simulate_formula(self) -> ErrorResult:
        """Return the error from simulating the formula in place of the evolution's gates."""
        assert self.formula is not None
        return simulate_own_program(
            self.claim, self.operator_sites, partial(self.formula.apply, self.claim)
        )

    def simulate_gates(self) -> ErrorResult:
        """Return the error from a simulation of the gates, or else from the sector check."""
        claim = self.claim
        self.require_few_gates()
        if not self.fits_state_vector:
            why = f"states are simulated only up to {self.state_sites} sites (limits.exact_sites)"
            return sector_error(claim, why)
        if claim.header:
            result = simulate_own_program(claim, self.operator_sites)
        else:
            self.foreign = ForeignProgram(claim, self.operator_sites)
            result = self.foreign.error_with_layout(claim.end)
        declarations.check_every_state(claim, self.operator_sites)
        if result.scope == "random-state":
            # One random state can only show a failure. The sector check can also give a pass.
            with suppress(Skipped):
                in_sectors = sector_error(claim, "")
                return replace(in_sectors, error=max(in_sectors.error, result.error))
        return result

    def require_few_gates(self) -> None:
        """Raise `Skipped` if the program has too many gates to simulate."""
        if self._gates > self._max_gates:
            raise Skipped(
                f"{self._gates:,} gates are past the limit of {self._max_gates:,} that are "
                "simulated; raise it with --limit simulated=N"
            )


def _prove_without_error(evaluator: ErrorEvaluator) -> ErrorResult:
    """Prove the formula, which needs no exact evolution, and report the trivial bound of 1."""
    claim, reason = evaluator.claim, evaluator.exceeded_phase_limit
    assert reason is not None
    if claim.header is None or evaluator.formula is None:
        raise Skipped(reason)
    check_sections(claim, reason)
    proved = evaluator.prove({}).proved
    if evaluator.error_limit is not None:
        raise Skipped(reason)
    return ErrorResult(
        1.0,
        "worst-case" if claim.spec.wants_worst_case else "state",
        remark=f"the error was not computed, since {reason}",
        kind="bounded",
        means=NOT_COMPUTED,
        proved=proved,
    )


def _is_made_for_another_problem(evaluator: ErrorEvaluator) -> bool:
    """Return whether a simulation must show if a program for another model or state will do."""
    return (
        evaluator.simulation_decides
        and evaluator.tolerance is not None
        and not declarations.is_same_problem(evaluator.claim, evaluator.header)
    )


def _simulate_for_another_problem(evaluator: ErrorEvaluator) -> ErrorResult:
    """Simulate the gates against the given spec, and check them against the header's own spec.

    The program may meet the tolerance for the given model without being that model's formula. It
    must still be what its header says.
    """
    claim, header = evaluator.claim, evaluator.header
    result = evaluator.simulate_gates()
    if not header.promises.identifies_gates:
        return result
    original = replace(claim, spec=header.role.to_role().spec_for(header.spec))
    if original.spec.width != claim.spec.width:
        raise Failed(
            "the spec in the header has a different number of sites than the program",
            header.lines.get("spec"),
        )
    check_hints(original, header, has_tolerance=True)
    figures = result.to_figures()
    if formula := rebuild_formula(original, header):
        prove_formula(original, formula, evaluator.tolerance, figures, may_simulate=True)
    else:
        check_probes(original, header, figures)
    return result


def _reject_missing_formula(evaluator: ErrorEvaluator) -> ErrorResult:
    """Fail the program, since only a small program can be fitted and so lack a formula."""
    evaluator.require_few_gates()
    raise Failed(
        "the header names no formula, but a program of this size must have one; generate it again",
        evaluator.header.lines.get("method"),
    )


def _simulate_and_check_probes(evaluator: ErrorEvaluator) -> ErrorResult:
    """Simulate the gates, and compare them with the probes unless the file predates those."""
    claim, header = evaluator.claim, evaluator.header
    if not header.promises.identifies_gates:
        return evaluator.simulate_gates()
    try:
        result = evaluator.simulate_gates()
    except ErrorTooLarge:
        # The probes can name the faulty gate, so their failure is the more useful one to report.
        check_probes(claim, header, {})
        raise
    check_probes(claim, header, result.to_figures())
    return replace(result, remark="the gates reproduce the test amplitudes (probes) in the header")


def _prove_and_evaluate_formula(evaluator: ErrorEvaluator) -> ErrorResult:
    """Prove the formula, and return its error plus the residual of the proof."""
    residual, proved = evaluator.prove({})
    was_measured = evaluator.header.error_kind == "measured"
    if was_measured and evaluator.fits_state_vector and evaluator.covers_all_inputs:
        result = evaluator.simulate_formula().with_residual(residual)  # the gates are too many
    else:
        result = _large_formula_error(evaluator, residual)
    return replace(result, proved=proved)


def _large_formula_error(evaluator: ErrorEvaluator, residual: float) -> ErrorResult:
    """Return a proved formula's error, or the error on one simulated state if that is larger."""
    claim, header, limit = evaluator.claim, evaluator.header, evaluator.error_limit
    formula = evaluator.formula
    assert formula is not None
    sample = None
    if evaluator.can_simulate and (claim.state is not None or limit is not None):
        sample = simulate_own_program(claim, evaluator.operator_sites)
        residual += sample.residual
    else:
        residual += check_sections(claim, "the program is too large to simulate")
    result = formula_error(claim, formula, limit).with_residual(residual)
    promises_more_than_asked = header.valid_for == "every state" and not claim.spec.wants_worst_case
    if (
        promises_more_than_asked
        and header.error is not None
        and declarations.exceeds_declared(min(1.0, formula.bound), header.error)
    ):
        raise Failed(
            "the header says that its error holds for every state, but no bound shows that",
            header.lines.get("valid_for"),
        )
    if sample and limit is not None and sample.error > max(limit, result.error):
        return replace(sample, caveat=None)
    return result


def _is_plain_formula_with_slow_operator(evaluator: ErrorEvaluator) -> bool:
    """Return whether the program declares no error, and its whole operator is slow to build."""
    claim = evaluator.claim
    is_slow = _SLOW_OPERATOR_SITES <= claim.spec.width <= evaluator.operator_sites
    return claim.state is None and is_slow and evaluator.header.error is None


def _simulate_formula_and_prove(evaluator: ErrorEvaluator) -> ErrorResult:
    """Simulate the formula in place of the gates, and add the residual of the proof."""
    result = evaluator.simulate_formula()
    residual, proved = evaluator.prove(result.to_figures())
    return replace(result.with_residual(residual), proved=proved)


def _simulate_gates_and_prove(evaluator: ErrorEvaluator) -> ErrorResult:
    """Simulate the gates and prove the formula. The simulated error includes the residual."""
    result = evaluator.simulate_gates()
    return replace(result, proved=evaluator.prove(result.to_figures()).proved)


class Strategy(NamedTuple):
    """One way to find a program's error.

    Attributes:
        name: The programs that the strategy is for.
        applies: Tells whether to use the strategy, given that no earlier one applied.
        evaluate: Finds the error.
    """

    name: str
    applies: Callable[[ErrorEvaluator], bool]
    evaluate: Callable[[ErrorEvaluator], ErrorResult]


STRATEGIES = (
    Strategy(
        "an evolution that is too long to solve exactly",
        applies=lambda evaluator: evaluator.exceeded_phase_limit is not None,
        evaluate=_prove_without_error,
    ),
    Strategy(
        "another tool's program",
        applies=lambda evaluator: evaluator.claim.header is None,
        evaluate=ErrorEvaluator.simulate_gates,
    ),
    Strategy(
        "a program made for another model or state",
        applies=_is_made_for_another_problem,
        evaluate=_simulate_for_another_problem,
    ),
    Strategy(
        "a large program without a formula",
        applies=lambda evaluator: evaluator.formula is None and not evaluator.simulation_decides,
        evaluate=_reject_missing_formula,
    ),
    Strategy(
        "a fitted program, or an old one without a formula",
        applies=lambda evaluator: evaluator.formula is None,
        evaluate=_simulate_and_check_probes,
    ),
    Strategy(
        "a large program with a formula",
        applies=lambda evaluator: not evaluator.simulation_decides,
        evaluate=_prove_and_evaluate_formula,
    ),
    Strategy(
        "a plain product formula whose operator is slow to simulate",
        applies=_is_plain_formula_with_slow_operator,
        evaluate=_simulate_formula_and_prove,
    ),
    Strategy(
        "a small program with a formula",
        applies=lambda evaluator: True,
        evaluate=_simulate_gates_and_prove,
    ),
)
"""The ways to find a program's error, in the order in which they are considered."""
