"""The physics check, which decides whether a program implements its spec's evolution.

It extracts the program's claim, checks what the header says about how the program was made, and has
`ErrorEvaluator` find the error. The error is then compared with the tolerance and with the error
that the header declares.

A plain product formula is one that was made from a given number of steps, without a search. If
there is neither a tolerance nor a declared error, such a program passes on its proof alone. A file
that is too old to describe its formula then passes with a warning, and the check of any other
program is skipped.
"""

from collections.abc import Sequence
from dataclasses import replace

from qasmgen.errors import SpecError
from qasmgen.ir.header import Header
from qasmgen.ir.stored_spec import with_stored_advice
from qasmgen.product_formulas.step_size import too_few_steps_warning
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import gate_count
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks import declarations
from qasmgen.verifier.checks.claim import Claim, extract_claim
from qasmgen.verifier.checks.error_evaluation import ErrorEvaluator
from qasmgen.verifier.checks.error_result import ErrorResult, ErrorTooLarge
from qasmgen.verifier.checks.settings import check_settings
from qasmgen.verifier.checks.staleness import stale_key
from qasmgen.verifier.checks.structure import require_understood
from qasmgen.verifier.report import Passed

# The residual of one gate that printed angles explain. Right programs leave about 2e-15, since
# gates have 14 decimals; and about 1e-13 if the header has `parts`, whose angles have 12.
_ROUNDING_PER_GATE = 1e-14
_ROUNDING_PER_GATE_WITH_PARTS = 3e-13
# With this error a measured probability can be off by as much, which leaves nothing to learn.
_LARGE_ERROR = 0.5

_NO_TOLERANCE = "the spec sets no tolerance to compare the error with; give one with --tolerance"


class _NothingToCompare(Skipped):
    """The error was found, but there is no tolerance or declared error to compare it with."""


def check_physics(
    program: LoadedProgram,
    tolerance: float | None,
    layout: Sequence[int] | None,
    *,
    on_own_device: bool = True,
) -> Passed:
    """Check that a program does what its spec asks for.

    Args:
        program: The program, with the spec that it is checked against.
        tolerance: A tolerance in place of the spec's.
        layout: The qubit on which each site ends, in place of what the measurements suggest.
        on_own_device: False if the user has named another device in place of the spec's.

    Raises:
        Failed: The program does something else, or its header is false.
        Skipped: The check cannot decide.
    """
    spec, header = program.spec, program.header
    if spec is None:
        raise Skipped("the file does not say what it should compute; give a spec with --spec")
    require_understood(program, "physics")
    try:
        claim = extract_claim(program, spec, layout)
        tolerance = tolerance or claim.spec.evolution.effective_tolerance
        if not header:
            return _judge_error(program, claim, tolerance)
        check_settings(header, spec)
        passed = _judge_own_program(program, claim, header, tolerance)
        if key := stale_key(header, spec, with_device=on_own_device):
            stale = (
                f"the program is stale: it was made with another `{key}` than the spec has; "
                "generate it again"
            )
            return replace(passed, stale=stale)
        return passed
    except SpecError as error:
        reason = str(error)
        if header and spec is header.spec:
            reason = with_stored_advice(reason)
        raise Failed(f"the spec cannot be evaluated: {reason}") from None
    except Skipped as skipped:
        # qasmgen writes no line that prevents a verdict, so such a line is itself a fault.
        if header and skipped.line:
            raise Failed(skipped.message, skipped.line) from None
        raise


def _judge_own_program(
    program: LoadedProgram, claim: Claim, header: Header, tolerance: float | None
) -> Passed:
    """Judge a qasmgen program, and turn a skip into a failure if its header speaks against it."""
    try:
        return _judge_error(program, claim, tolerance)
    except Skipped as skipped:
        if not declarations.is_same_problem(claim, header):
            raise Failed(
                "the program was made for another model or state than the spec's, "
                f"and {skipped.message}",
                skipped.line,
                figures=skipped.figures,
            ) from None
        declarations.check_declared_within_tolerance(claim, tolerance)
        if not header.promises.identifies_gates and not isinstance(skipped, _NothingToCompare):
            skipped.message += (
                "; regenerate it, since the programs of this release are verified at any size"
            )
        raise


def _judge_error(program: LoadedProgram, claim: Claim, tolerance: float | None) -> Passed:
    """Find the program's error, and compare it with the tolerance and the declared error."""
    evaluator = ErrorEvaluator(claim, tolerance, program.options.limits.simulated)
    result = evaluator.evaluate().with_residual(claim.basis_residual)
    figures = result.to_figures()
    if tolerance is not None:
        _check_tolerance(evaluator, result, tolerance)
    declared = declarations.check_declared_error(
        claim, result, figures, has_tolerance=tolerance is not None
    )
    passes_on_proof = tolerance is None and _is_plain_formula(claim.header)
    if result.caveat and not passes_on_proof:
        raise Skipped(f"{result.statement}, but {result.caveat}", figures=figures)
    if result.scope == "sector":
        declarations.check_declared_within_tolerance(claim, tolerance)
    if tolerance is None:
        return _judge_without_tolerance(claim, result, declared)
    verdict = f"within the tolerance {tolerance:g}"
    if result.error > tolerance:
        verdict += " apart from the rounding of printed angles"
    return Passed(f"{result.statement}, {verdict}{result.details}", figures)


def _check_tolerance(evaluator: ErrorEvaluator, result: ErrorResult, tolerance: float) -> None:
    """Fail unless the error with its uncertainty is within the tolerance."""
    error = result.error - _unavoidable_rounding(evaluator.claim, result)
    if error + result.uncertainty <= tolerance:
        return
    is_in_doubt = error - result.residual - result.uncertainty <= tolerance
    verb = "may exceed" if is_in_doubt else "exceeds"
    verdict = f"which {verb} the tolerance {tolerance:g}"
    if not is_in_doubt and f"{result.error:.3g}" == f"{tolerance:.3g}":
        verdict += f" by {result.error - tolerance:.2g}"  # the two look equal when printed
    remedy = _remedy(evaluator, result, tolerance)
    raise ErrorTooLarge(
        f"{result.statement}, {verdict}{result.details}{remedy}", figures=result.to_figures()
    )


def _judge_without_tolerance(claim: Claim, result: ErrorResult, declared: float | None) -> Passed:
    """Pass a program on its declared error or on its proof, and otherwise skip the check.

    Args:
        declared: The error that the header promises, which has been checked already.
    """
    header, figures = claim.header, result.to_figures()
    is_plain = _is_plain_formula(header)
    if not is_plain and _needs_product_formula(claim):
        raise _NothingToCompare(
            f"{result.statement}, but the spec asks for a plain product formula, and the header "
            "has none; give a tolerance with --tolerance",
            figures=figures,
        )
    warning = _large_error_warning(claim, result)
    if declared is not None:
        verdict = f"within the {declared:g} that the header declares"
        if declarations.exceeds_declared(result.error, declared):
            verdict += ", apart from its residual"
    elif is_plain:
        verdict = "and the spec sets no tolerance for it"
    elif header and not header.promises.describes_plain_formula:
        verdict = f"but {_NO_TOLERANCE}"
        warning = _NO_TOLERANCE
    else:
        raise _NothingToCompare(f"{result.statement}, but {_NO_TOLERANCE}", figures=figures)
    return Passed(f"{result.statement}, {verdict}{result.details}", figures, warning)


def _is_plain_formula(header: Header | None) -> bool:
    return header is not None and header.has_product_formula and header.error is None


def _needs_product_formula(claim: Claim) -> bool:
    """Return whether the spec gives only steps, so that just a formula ties the gates to it."""
    header, asked = claim.header, claim.spec.evolution
    if header is None or not header.promises.describes_plain_formula:
        return False
    if header.stages is not None and all(stage.method == "exact" for stage in header.stages):
        return False
    return bool(claim.time and asked.steps and not asked.seeks_least_error)


def _unavoidable_rounding(claim: Claim, result: ErrorResult) -> float:
    """Return the part of the residual that printed angles explain.

    It is reported as part of the error, but does not count against the tolerance.
    """
    header = claim.header
    if not result.residual or not header:
        return 0.0
    has_parts = header.parts or any(stage.parts for stage in header.stages or ())
    per_gate = _ROUNDING_PER_GATE_WITH_PARTS if has_parts else _ROUNDING_PER_GATE
    gates = gate_count([*claim.prepare, *claim.evolve, *claim.readout])
    return min(result.residual, gates * per_gate)


def _large_error_warning(claim: Claim, result: ErrorResult) -> str | None:
    """Return a warning if a program passes with a large error, because there is no tolerance."""
    if result.error < _LARGE_ERROR:
        return None
    if result.kind == "bounded":  # a bound may be loose, so it is no evidence
        return too_few_steps_warning(claim.problem)
    remedy = "raise evolution.steps" if claim.spec.evolution.steps else "shorten the evolution"
    return (
        f"the {result.kind} error is {result.error:.2g}, and no tolerance limits it; "
        f"{remedy}, or set evolution.tolerance"
    )


def _remedy(evaluator: ErrorEvaluator, result: ErrorResult, tolerance: float) -> str:
    """Return advice to append to the message of a missed tolerance, or an empty text."""
    header = evaluator.claim.header
    if header and not header.promises.bounds_worst_state and result.scope == "sector":
        return (
            "; an old release fitted the program to random states and not to the worst one, "
            "so regenerate it"
        )
    if evaluator.foreign and (layout := evaluator.foreign.passing_layout(tolerance)):
        return f"; it would pass with --layout {','.join(map(str, layout))}"
    return ""
