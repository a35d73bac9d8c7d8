"""The header must not promise more than the program keeps."""

from qasmgen.ir.header import Header
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.verifier.checks.claim import Claim, Finding, Inaccurate
from qasmgen.verifier.checks.dynamics import every_state_error
from qasmgen.verifier.checks.staleness import is_same_model


def exceeds(error: float, declared: float) -> bool:
    """By more than an iteration that stopped early, and printed angles, can explain."""
    return error > declared * 1.001 + 1e-8


def promised_error(claim: Claim, *, has_bound: bool) -> float | None:
    """The declared error, if the program is held to it. An estimate is no promise beside a tolerance."""
    header = claim.header
    if (
        header is None
        or not is_same_problem(claim, header)
        or (header.error_kind == "estimated" and has_bound)
    ):
        return None
    return header.error


def check_declared_error(
    claim: Claim, finding: Finding, figures: Figures, *, has_bound: bool
) -> float | None:
    """An estimate must at least be the one that the verifier makes. Returns the `promised_error`."""
    declared = promised_error(claim, has_bound=has_bound and finding.kind != "estimated")
    if (
        claim.header
        and declared is not None
        and exceeds(finding.error - finding.residual - finding.uncertainty, declared)
    ):
        verb = "is" if finding.kind == "measured" else f"is {finding.kind} as"
        message = f"the header declares an error of {declared:g}, but it {verb} {finding.error:.3g}"
        raise Inaccurate(message, claim.header.lines.get("error"), figures=figures)
    return declared


def check_every_state(claim: Claim, operator_sites: int) -> None:
    """A header may promise more than its spec asks for: that the evolution serves every state."""
    header = claim.header
    if (
        not header
        or header.valid_for != "every state"
        or claim.spec.wants_worst_case
        or header.error is None
    ):
        return
    if is_same_problem(claim, header):
        promised = (
            header.error if header.promises.error_covers_valid_for else header.spec.evolution.bound
        )
        if exceeds(error := every_state_error(claim, operator_sites), promised or header.error):
            message = f"the header says that it holds for every state, but one has an error of {error:.3g}"
            raise Inaccurate(message, header.lines.get("valid_for"))


def check_unmeasured(claim: Claim, bound: float | None) -> None:
    """Where the error is not measured in full, the header's word must at least meet the spec."""
    if (header := claim.header) and bound is not None and (header.error or 0.0) > bound * 1.01:
        message = f"the header declares an error of {header.error:g}, above the tolerance"
        raise Failed(message, header.lines.get("error"))


def is_same_problem(claim: Claim, header: Header) -> bool:
    own = header.role.read().spec_for(header.spec)
    return claim.spec.state == own.state and is_same_model(own.model, claim.spec.model)
