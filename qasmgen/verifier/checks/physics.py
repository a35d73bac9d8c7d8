"""The physics check: which comparison is within reach, and the verdict on its error."""

from dataclasses import replace

from qasmgen.errors import SpecError
from qasmgen.spec.limits import Limits
from qasmgen.spec.spec import Spec
from qasmgen.verifier.checks.claim import Claim, claim_of
from qasmgen.verifier.checks.dynamics import Finding, foreign_program, own_program
from qasmgen.verifier.checks.few_pairs import NOTICE, sector_check
from qasmgen.verifier.checks.structure import require_certainty
from qasmgen.verifier.report import Failed, Passed, Skipped
from qasmgen.verifier.subject import Subject

_MOST_SITES, _MOST_OPERATOR_SITES = 24, 12  # whatever a spec's limits say


def check_physics(subject: Subject, tolerance: float | None) -> Passed:
    """`tolerance` takes the place of the spec's."""
    if (spec := subject.spec) is None:
        raise Skipped("the file has no spec; give one with --spec")
    require_certainty(subject, "physics")
    try:
        finding = _compare(subject, claim_of(subject, spec))
    except SpecError as error:
        raise Failed(f"the spec cannot be evaluated: {error}") from None
    except Skipped as skipped:
        if subject.header and skipped.line:  # no line of ours stands in the way of a verdict
            raise Failed(skipped.message, skipped.line) from None
        raise
    bound, figures = tolerance or spec.evolution.bound, {"error": finding.error, **finding.figures}
    summary = f"{finding.scope} error {finding.error:.3g}"
    notes = f"; {NOTICE}" if finding.scope == "sector" else ""
    if finding.figures:
        notes += "; return probability {return_probability:.6f}, exact {exact_return_probability:.6f}".format(**figures)
    if bound is not None and not finding.error <= bound:
        raise Failed(f"{summary} exceeds the tolerance {bound:g}{notes}", figures=figures)
    if tolerance is None:
        _check_declarations(subject, spec, finding, figures)
    if finding.caveat:
        raise Skipped(f"{summary}, but {finding.caveat}", figures=figures)
    verdict = " (not judged: the spec sets steps and no tolerance)" if bound is None else f" ≤ {bound:g}"
    return Passed(summary + verdict + notes, figures)


def _compare(subject: Subject, claim: Claim) -> Finding:
    """A header cannot talk its way out of a check: limits below the defaults are ignored."""
    limits, usual = claim.spec.limits, Limits()
    exact_sites = min(max(limits.exact_sites, usual.exact_sites), _MOST_SITES)
    operator_sites = min(max(limits.operator_sites, usual.operator_sites), _MOST_OPERATOR_SITES)
    workload = claim.register.workload([*claim.prepare, *claim.evolve, *claim.readout])
    if workload > (most := subject.options.limits.simulated):
        raise Skipped(f"{workload:,} gates are past the limit of {most:,}; raise it with --limit simulated=N")
    if claim.spec.sites + claim.spare_qubits > exact_sites:
        return sector_check(claim, f"states are simulated only up to {exact_sites} sites (limits.exact_sites)")
    finding = (own_program if claim.is_ours else foreign_program)(claim, operator_sites)
    if finding.scope == "random-state":
        try:
            sectors = sector_check(claim, "")
        except Skipped:
            return finding
        return replace(sectors, error=max(sectors.error, finding.error))
    return finding


def _check_declarations(subject: Subject, spec: Spec, finding: Finding, figures: dict[str, float]) -> None:
    """The header must not promise more than the program keeps."""
    if not (header := subject.header):
        return
    asked = header.spec.evolution
    if asked.method not in ("auto", header.method):
        raise Failed(
            f"the header says `{header.method}`, but its spec asks for `{asked.method}`", header.lines.get("method")
        )
    if asked.steps and header.time and header.settings.get("steps") != asked.steps:
        raise Failed(f"the header's settings are not the {asked.steps} steps of its spec", header.lines.get("settings"))
    same_problem = (spec.model.to_dict(), spec.state) == (header.spec.model.to_dict(), header.spec.state)
    promised = header.error if header.error_kind != "estimated" else None
    if same_problem and promised is not None and finding.error > promised * 1.001 + 1e-8:
        message = f"the header declares an error of {promised:g}, but it is {finding.error:.3g}"
        raise Failed(message, header.lines.get("error"), figures=figures)
