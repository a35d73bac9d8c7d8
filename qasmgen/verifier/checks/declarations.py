"""The header must not promise more than the program keeps."""

from qasmgen.physics.sectors import ConservingCircuit
from qasmgen.verifier.checks.claim import EXACT, Claim
from qasmgen.verifier.checks.formula import FormulaError, formula_distance
from qasmgen.verifier.header import Header
from qasmgen.verifier.report import Failed


def check_settings(header: Header) -> None:
    asked = header.spec.evolution
    if asked.method not in ("auto", header.method):
        raise Failed(
            f"the header says `{header.method}`, but its spec asks for `{asked.method}`", header.lines.get("method")
        )
    if asked.steps and header.time and header.settings.get("steps") != asked.steps:
        raise Failed(f"the header's settings are not the {asked.steps} steps of its spec", header.lines.get("settings"))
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
    return (claim.spec.model.to_dict(), claim.spec.state) == (header.spec.model.to_dict(), header.spec.state)
