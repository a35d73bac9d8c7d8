"""The header must not promise more than the program keeps."""

from typing import get_args

from qasmgen.physics.sectors import ConservingCircuit
from qasmgen.spec.spec import Precompute
from qasmgen.verifier.checks.claim import EXACT, Claim
from qasmgen.verifier.checks.dynamics import every_state_error
from qasmgen.verifier.checks.formula import FormulaError, formula_distance
from qasmgen.verifier.header import Header
from qasmgen.verifier.report import Failed


def check_settings(header: Header) -> None:
    asked = header.spec.evolution
    if header.role.calibration is not None:
        if header.error is None or header.error > EXACT or header.precompute == "state":
            raise Failed("a calibration evolves nothing, and declares no error", header.lines.get("error"))
        return
    if asked.method not in ("auto", header.method):
        raise Failed(
            f"the header says `{header.method}`, but its spec asks for `{asked.method}`", header.lines.get("method")
        )
    if asked.steps and header.time and header.settings.get("steps") != asked.steps:
        raise Failed(f"the header's settings are not the {asked.steps} steps of its spec", header.lines.get("settings"))
    levels = get_args(Precompute)
    if levels.index(header.precompute or "none") > levels.index(asked.may_precompute):
        message = f'the header says precompute = "{header.precompute}", but its spec allows "{asked.may_precompute}"'
        raise Failed(message, header.lines.get("precompute"))
    if (header.method == "direct" and bool(header.time)) != (header.precompute == "state"):
        raise Failed('`direct` and precompute = "state" go together in a header', header.lines.get("precompute"))
    if header.precompute == "state" and header.valid_for != "state":
        raise Failed("a program that prepares its final state holds for no other", header.lines.get("valid_for"))
    if header.format > 1 and header.error is None and header.formula is None:
        raise Failed("the header declares neither an error nor a product formula", header.lines.get("error"))


def check_declared_error(claim: Claim, error: float, figures: dict[str, float], *, has_bound: bool) -> float | None:
    """The declared error, if the program was held to it. An estimate is no promise beside a tolerance."""
    header = claim.header
    if header is None or header.error is None or not _is_same_problem(claim, header):
        return None
    if header.error_kind == "estimated" and has_bound:
        return None
    if error > header.error * 1.001 + 1e-8:
        message = f"the header declares an error of {header.error:g}, but it is {error:.3g}"
        raise Failed(message, header.lines.get("error"), figures=figures)
    return header.error


def check_every_state(claim: Claim, operator_sites: int) -> None:
    """A header may promise more than its spec asks for: that the evolution serves every state."""
    header = claim.header
    if not header or header.valid_for != "every state" or claim.spec.wants_worst_case or header.error is None:
        return
    if _is_same_problem(claim, header):
        asked = header.spec.evolution
        promised = header.error if header.error_kind == "bounded" or asked.seeks_least_error else asked.bound
        if (error := every_state_error(claim, operator_sites)) > (promised or header.error) * 1.001 + 1e-8:
            message = f"the header says that it holds for every state, but one has an error of {error:.3g}"
            raise Failed(message, header.lines.get("valid_for"))


def check_formula(
    claim: Claim, sectors: ConservingCircuit | None, figures: dict[str, float], *, has_bound: bool
) -> bool:
    """Whether the program was held to a product formula. With a tolerance for another model, it need not be."""
    header = claim.header
    if header is None or (formula := header.formula) is None or (has_bound and not _is_same_problem(claim, header)):
        return False
    line, asked = header.lines.get("formula"), (header.spec if has_bound else claim.spec).evolution
    method = "sweep" if formula.slices is None else "gaudin"
    if (formula.order, formula.steps) != (asked.order or 2, asked.steps) or asked.method not in ("auto", method):
        raise Failed("the header's formula has not the method, order and steps that the spec asks for", line)
    try:
        distance = formula_distance(claim, formula, sectors)
    except FormulaError as error:
        raise Failed(f"the header's formula is not the spec's: {error}", line, figures=figures) from None
    if not distance <= EXACT:
        raise Failed(f"the gates are {distance:.3g} away from the product formula in the header", figures=figures)
    return True


def _is_same_problem(claim: Claim, header: Header) -> bool:
    own = header.role.read().spec_for(header.spec)
    return (claim.spec.model.to_dict(), claim.spec.state) == (own.model.to_dict(), own.state)
