"""The physics check: the verdict on a program's error."""

from collections.abc import Sequence
from dataclasses import replace

from qasmgen.errors import SpecError
from qasmgen.ir.embedded import with_stored_advice
from qasmgen.ir.header import Header
from qasmgen.product_formulas.step_size import too_few_steps
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.nodes import gate_count
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks import declarations
from qasmgen.verifier.checks.claim import Claim, Finding, Inaccurate, claim_of
from qasmgen.verifier.checks.error_evaluation import ErrorEvaluator
from qasmgen.verifier.checks.settings import check_settings
from qasmgen.verifier.checks.staleness import stale_key
from qasmgen.verifier.checks.structure import require_certainty
from qasmgen.verifier.report import Passed

# The residual of one gate that printed angles explain. Right programs leave about 2e-15, since gates have 14 decimals;
# and about 1e-13 if the header has `parts`, whose angles have 12.
_PRINTED, _PRINTED_IN_PARTS = 1e-14, 3e-13
_LARGE_ERROR = 0.5  # a measured probability can then be off by this much, which leaves nothing to learn from it
_REGENERATE = "; regenerate it, since the programs of this release are verified at any size"
_OTHER_PROBLEM = "the program was made for another model or state than the spec's"
_NO_FORMULA = "the spec asks for a plain product formula, and the header has none; give a tolerance with --tolerance"
_NO_TOLERANCE = "the spec sets no tolerance, so the error is not judged; give one with --tolerance"


class _Unjudged(Skipped):
    """The error was found, but there is nothing to hold it to."""


def check_physics(
    program: LoadedProgram,
    tolerance: float | None,
    layout: Sequence[int] | None,
    *,
    on_own_device: bool = True,
) -> Passed:
    """Check that a program does what its spec asks for, and raise a Verdict if it does not.

    Args:
        program: The program, with its spec.
        tolerance: A tolerance in place of the spec's.
        layout: The qubit that each site ends on, in place of what the bits suggest.
        on_own_device: False if the user has named another device in place of the spec's.
    """
    if (spec := program.spec) is None:
        raise Skipped("the file has no spec; give one with --spec")
    require_certainty(program, "physics")
    try:
        claim = claim_of(program, spec, layout)
        bound = tolerance or claim.spec.evolution.bound
        if program.header:
            check_settings(program.header, spec)
            passed = _own_verdict(program, claim, program.header, bound)
            if key := stale_key(program.header, spec, with_device=on_own_device):
                stale = f"the program is stale: it was made with another `{key}` than the spec has; generate it again"
                return replace(passed, stale=stale)
            return passed
        return _verdict(program, claim, bound)
    except SpecError as error:
        reason = (
            with_stored_advice(str(error))
            if program.header and spec is program.header.spec
            else error
        )
        raise Failed(f"the spec cannot be evaluated: {reason}") from None
    except Skipped as skipped:
        if program.header and skipped.line:  # no line of ours stands in the way of a verdict
            raise Failed(skipped.message, skipped.line) from None
        raise


def _own_verdict(
    program: LoadedProgram, claim: Claim, header: Header, bound: float | None
) -> Passed:
    """A program that was made for another model or state passes only if it is seen to serve this one."""
    try:
        return _verdict(program, claim, bound)
    except Skipped as skipped:
        if not declarations.is_same_problem(claim, header):
            raise Failed(
                f"{_OTHER_PROBLEM}, and {skipped.message}", skipped.line, figures=skipped.figures
            ) from None
        declarations.check_unmeasured(claim, bound)
        if not header.promises.identifies_gates and not isinstance(skipped, _Unjudged):
            skipped.message += _REGENERATE
        raise


def _verdict(program: LoadedProgram, claim: Claim, bound: float | None) -> Passed:
    evaluator = ErrorEvaluator(claim, bound, program.options.limits.simulated)
    finding, header = evaluator.evaluate().with_residual(claim.basis_residual), claim.header
    figures, notes = finding.to_figures(), finding.notes
    judged = finding.error - _rounding(claim, finding)
    if bound is not None and not judged + finding.uncertainty <= bound:
        verb = (
            "may exceed" if judged - finding.residual - finding.uncertainty <= bound else "exceeds"
        )
        remedy = _remedy(claim, evaluator, finding, bound)
        raise Inaccurate(
            f"{finding} {verb} the tolerance {bound:g}{notes}{remedy}", figures=figures
        )
    declared = declarations.check_declared_error(
        claim, finding, figures, has_bound=bound is not None
    )
    is_plain = bool(header and header.has_product_formula and header.error is None)
    if finding.caveat and not (is_plain and bound is None):
        raise Skipped(f"{finding}, but {finding.caveat}", figures=figures)
    if finding.scope == "sector":
        declarations.check_unmeasured(claim, bound)
    if bound is None and not is_plain and _asks_for_a_formula(claim):
        raise _Unjudged(f"{finding}, but {_NO_FORMULA}", figures=figures)
    if bound is not None:
        relation = (
            "≤"
            if finding.error <= bound
            else "is, apart from the rounding of printed angles, within"
        )
        return Passed(f"{finding} {relation} {bound:g}{notes}", figures)
    warning = _large_error_warning(claim, finding)
    if declared is not None:
        relation = (
            "is, apart from its residual, within"
            if declarations.exceeds(finding.error, declared)
            else "≤"
        )
        return Passed(f"{finding} {relation} {declared:g}, as declared{notes}", figures, warning)
    if is_plain:
        return Passed(f"{finding}, which has no tolerance{notes}", figures, warning)
    if header and not header.promises.describes_plain_formula:
        return Passed(f"{finding} ({_NO_TOLERANCE}){notes}", figures, warning=_NO_TOLERANCE)
    raise _Unjudged(f"{finding}, but {_NO_TOLERANCE}", figures=figures)


def _rounding(claim: Claim, finding: Finding) -> float:
    """Return the part of the residual that printed angles explain. It is reported, but no program can avoid it."""
    if not finding.residual or not (header := claim.header):
        return 0.0
    has_parts = header.parts or any(stage.parts for stage in header.stages or ())
    gates = gate_count([*claim.prepare, *claim.evolve, *claim.readout])
    return min(finding.residual, gates * (_PRINTED_IN_PARTS if has_parts else _PRINTED))


def _large_error_warning(claim: Claim, finding: Finding) -> str | None:
    """Return a warning if a program passes with a large error, because its spec has no tolerance."""
    if finding.error < _LARGE_ERROR:
        return None
    if finding.kind == "bounded":  # a bound may be loose, so it is no evidence
        return too_few_steps(claim.problem)
    remedy = "raise evolution.steps" if claim.spec.evolution.steps else "shorten the evolution"
    fault = f"the {finding.kind} error is {finding.error:.2g}, and no tolerance limits it"
    return f"{fault}; {remedy}, or set evolution.tolerance"


def _remedy(claim: Claim, evaluator: ErrorEvaluator, finding: Finding, bound: float) -> str:
    if claim.header and not claim.header.promises.bounds_worst_state and finding.scope == "sector":
        return (
            "; qasmgen 1.0.0 fitted it to random states and not to the worst one, so regenerate it"
        )
    if evaluator.foreign and (layout := evaluator.foreign.better_layout(bound)):
        return f"; it would pass with --layout {','.join(map(str, layout))}"
    return ""


def _asks_for_a_formula(claim: Claim) -> bool:
    """With steps alone, nothing else ties the gates to them. Format 1 described no formula."""
    header, asked = claim.header, claim.spec.evolution
    if (
        header
        and header.stages is not None
        and all(stage.method == "exact" for stage in header.stages)
    ):
        return False
    return bool(
        header
        and header.promises.describes_plain_formula
        and claim.time
        and asked.steps
        and not asked.seeks_least_error
    )
