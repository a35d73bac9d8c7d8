"""The physics check: the verdict on a program's error."""

from collections.abc import Sequence
from dataclasses import replace

from qasmgen.errors import SpecError
from qasmgen.formats.header import Header
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.verifier.checks import declarations
from qasmgen.verifier.checks.claim import Claim, Finding, Inaccurate, claim_of
from qasmgen.verifier.checks.reach import Reach
from qasmgen.verifier.checks.settings import check_settings
from qasmgen.verifier.checks.structure import require_certainty
from qasmgen.verifier.report import Passed

_REGENERATE = "; regenerate it, since the programs of this release are verified at any size"
_OTHER_PROBLEM = "the program was made for another model or state than the spec's"
_NO_FORMULA = "the spec asks for a plain product formula, and the header has none; give a tolerance with --tolerance"
_NO_TOLERANCE = "the spec sets no tolerance, so the error is not judged; give one with --tolerance"


class _Unjudged(Skipped):
    """The error was found, but there is nothing to hold it to."""


def check_physics(program: LoadedProgram, tolerance: float | None, layout: Sequence[int] | None) -> Passed:
    """`tolerance` takes the place of the spec's, and `layout` that of the one which the bits suggest."""
    if (spec := program.spec) is None:
        raise Skipped("the file has no spec; give one with --spec")
    require_certainty(program, "physics")
    try:
        claim = claim_of(program, spec, layout)
        bound = tolerance or claim.spec.evolution.bound
        if program.header:
            check_settings(program.header, spec)
            return _own_verdict(program, claim, program.header, bound)
        return _verdict(program, claim, bound)
    except SpecError as error:
        raise Failed(f"the spec cannot be evaluated: {error}") from None
    except Skipped as skipped:
        if program.header and skipped.line:  # no line of ours stands in the way of a verdict
            raise Failed(skipped.message, skipped.line) from None
        raise


def _own_verdict(program: LoadedProgram, claim: Claim, header: Header, bound: float | None) -> Passed:
    """A program that was made for another model or state passes only if it is seen to serve this one."""
    is_same = declarations.is_same_problem(claim, header)
    try:
        passed = _verdict(program, claim, bound)
    except Skipped as skipped:
        if not is_same:
            raise Failed(f"{_OTHER_PROBLEM}, and {skipped.message}", skipped.line, figures=skipped.figures) from None
        declarations.check_unmeasured(claim, bound)
        if header.format < 3 and not isinstance(skipped, _Unjudged):
            skipped.message += _REGENERATE
        raise
    return passed if is_same else replace(passed, warning=passed.warning or _OTHER_PROBLEM)


def _verdict(program: LoadedProgram, claim: Claim, bound: float | None) -> Passed:
    reach = Reach(claim, bound, program.options.limits.simulated)
    finding, header = reach.finding(), claim.header
    figures, notes = finding.to_figures(), finding.notes
    if bound is not None and not finding.error + finding.uncertainty <= bound:
        verb = "may exceed" if finding.error - finding.uncertainty <= bound else "exceeds"
        remedy = _remedy(claim, reach, finding, bound)
        raise Inaccurate(f"{finding} {verb} the tolerance {bound:g}{notes}{remedy}", figures=figures)
    declared = declarations.check_declared_error(claim, finding, figures, has_bound=bound is not None)
    is_plain = bool(header and header.has_product_formula and header.error is None)
    if finding.caveat and not (is_plain and bound is None):
        raise Skipped(f"{finding}, but {finding.caveat}", figures=figures)
    if finding.scope == "sector":
        declarations.check_unmeasured(claim, bound)
    if bound is None and not is_plain and _asks_for_a_formula(claim):
        raise _Unjudged(f"{finding}, but {_NO_FORMULA}", figures=figures)
    if bound is not None or declared is not None:
        limit = f"{bound:g}" if bound is not None else f"{declared:g}, as declared"
        return Passed(f"{finding} ≤ {limit}{notes}", figures)
    if is_plain:
        return Passed(f"{finding}, which has no tolerance{notes}", figures)
    if header and header.format == 1:
        return Passed(f"{finding} ({_NO_TOLERANCE}){notes}", figures, warning=_NO_TOLERANCE)
    raise _Unjudged(f"{finding}, but {_NO_TOLERANCE}", figures=figures)


def _remedy(claim: Claim, reach: Reach, finding: Finding, bound: float) -> str:
    if claim.header and claim.header.format == 1 and finding.scope == "sector":
        return "; qasmgen 1.0.0 fitted it to random states and not to the worst one, so regenerate it"
    if reach.foreign and (layout := reach.foreign.better_layout(bound)):
        return f"; it would pass with --layout {','.join(map(str, layout))}"
    return ""


def _asks_for_a_formula(claim: Claim) -> bool:
    """With steps alone, nothing else ties the gates to them. Format 1 described no formula."""
    header, asked = claim.header, claim.spec.evolution
    if header and header.stages is not None and all(stage.method == "exact" for stage in header.stages):
        return False
    return bool(header and header.format > 1 and claim.time and asked.steps and not asked.seeks_least_error)
