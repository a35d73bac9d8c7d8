"""Check that a header promises no more accuracy than its program has.

The verifier recomputes the error, and fails a header that understates it. An estimated error is an
exception: if there is a tolerance, a measured or bounded error only has to meet that tolerance.
"""

from qasmgen.ir.header import Header
from qasmgen.qasm.verdicts import Failed, Figures
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.error_result import ErrorResult, ErrorTooLarge
from qasmgen.verifier.checks.staleness import is_same_model
from qasmgen.verifier.checks.state_vector import every_state_error


def exceeds_declared(error: float, declared: float) -> bool:
    """Return whether an error is above a declared one by more than numerical noise.

    That noise comes from iterations that stop early, and from the rounding of printed angles.
    """
    return error > declared * 1.001 + 1e-8


def is_same_problem(claim: Claim, header: Header) -> bool:
    """Return whether the program was made for the model and state that it is checked against."""
    made_for = header.role.to_role().spec_for(header.spec)
    return claim.spec.state == made_for.state and is_same_model(made_for.model, claim.spec.model)


def promised_error(claim: Claim, *, ignore_estimate: bool) -> float | None:
    """Return the header's error if the program must meet it, and otherwise None.

    Args:
        ignore_estimate: Whether an error that the header calls estimated counts as no promise.
    """
    header = claim.header
    if header is None or not is_same_problem(claim, header):
        return None
    if ignore_estimate and header.error_kind == "estimated":
        return None
    return header.error


def check_declared_error(
    claim: Claim, result: ErrorResult, figures: Figures, *, has_tolerance: bool
) -> float | None:
    """Fail a header that understates the error, and return the error that it promises, if any.

    If the verifier's own result is an estimate too, the header's estimate must be at least as
    large.
    """
    declared = promised_error(claim, ignore_estimate=has_tolerance and result.kind != "estimated")
    if claim.header is None or declared is None:
        return None
    if exceeds_declared(result.error - result.residual - result.uncertainty, declared):
        verb = "is" if result.kind == "measured" else f"is {result.kind} as"
        raise ErrorTooLarge(
            f"the header declares an error of {declared:g}, but it {verb} {result.error:.3g}",
            claim.header.lines.get("error"),
            figures=figures,
        )
    return declared


def check_every_state(claim: Claim, operator_sites: int) -> None:
    """Test a header's claim to hold for every state, where its spec asks for only one state.

    Args:
        operator_sites: The most sites for which the whole operator is simulated.
    """
    header = claim.header
    if header is None or header.valid_for != "every state" or header.error is None:
        return
    if claim.spec.wants_worst_case or not is_same_problem(claim, header):
        return
    promised = header.error
    if not header.promises.error_covers_valid_for:
        promised = header.spec.evolution.effective_tolerance or header.error
    error = every_state_error(claim, operator_sites)
    if exceeds_declared(error, promised):
        raise ErrorTooLarge(
            "the header says that the program holds for every state, "
            f"but one input state has an error of {error:.3g}",
            header.lines.get("valid_for"),
        )


def check_declared_within_tolerance(claim: Claim, tolerance: float | None) -> None:
    """Fail a header whose own error is above the tolerance.

    This is the least that can be asked if the verifier cannot find the full error itself.
    """
    header = claim.header
    if header and tolerance is not None and (header.error or 0.0) > tolerance * 1.01:
        raise Failed(
            f"the header declares an error of {header.error:g}, above the tolerance {tolerance:g}",
            header.lines.get("error"),
        )
