"""Check that the header's hints describe a reference formula that the spec allows.

The hints are the entries from which the reference formula is rebuilt, such as the order and the
number of steps. The proof shows only that the gates follow them. A program with given steps and no
tolerance passes on that proof alone, so its hints must leave no freedom but the term ordering.
Whether a single hint fits the model, as the term ordering and the time slices must, is checked
where the formula is rebuilt.
"""

from qasmgen.ir.header import Header, ProductFormula
from qasmgen.product_formulas.factors import factors_commute
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import Evolution
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.stages import stage_claims


def check_hints(claim: Claim, header: Header, *, has_tolerance: bool) -> None:
    """Fail if a hint contradicts the spec or another entry of the header.

    Args:
        header: The header of the program, or of one stage of a sequence.
        has_tolerance: Whether the program's error is compared with a tolerance. If it is, a plain
            product formula is checked against the header's own spec and not against the given one.
    """
    if claim.spec.model.sequence and claim.time:
        for stage_claim, stage_header in stage_claims(claim, header):
            check_hints(stage_claim, stage_header, has_tolerance=has_tolerance)
    if header.parts and not (header.method == "exact" and claim.problem.controlled):
        raise Failed(
            "the header has `parts`, which only `exact` under a control has",
            header.lines.get("parts"),
        )
    if header.formula is None:
        return
    if header.error is None:
        spec = header.spec if has_tolerance else claim.spec
        _check_plain_formula(claim, header, header.formula, spec.evolution)
    _check_formula_consistency(claim, header, header.formula)


def _method_of(formula: ProductFormula) -> str:
    return "sweep" if formula.slices is None else "gaudin"


def _check_plain_formula(
    claim: Claim, header: Header, formula: ProductFormula, asked: Evolution
) -> None:
    """Check the formula of a program that declares no error, and so was made without a search."""
    line = header.lines.get("formula")
    found = (_method_of(formula), formula.order, formula.steps)
    if found != (asked.methods[0], asked.order or 2, asked.steps):
        raise Failed(
            "the header's formula does not have the method, order and steps that the spec asks for",
            line,
        )
    if formula.corrections or formula.edges:
        raise Failed("the spec asks for a plain product formula, but the header's is tuned", line)
    may_merge = (
        header.promises.merges_commuting_sweeps and formula.order > 2 and not formula.network
    )
    if may_merge and not formula.merged and factors_commute(claim.hamiltonian):
        raise Failed(
            "the spec's couplings commute, so the header's formula should be `merged`, but is not",
            line,
        )


def _check_formula_consistency(claim: Claim, header: Header, formula: ProductFormula) -> None:
    """Check that the formula's entries agree with each other and with the header's settings."""
    settings = header.settings
    line = header.lines.get("formula")
    if header.method != _method_of(formula) or settings.get("steps") != formula.steps:
        raise Failed(
            "the header's formula does not have the method and the steps that the header names",
            line,
        )
    if bool(settings.get("tuned")) != bool(formula.corrections):
        raise Failed(
            "the header's `tuned` and its formula's `corrections` contradict each other", line
        )
    if formula.merged and (formula.network or not factors_commute(claim.hamiltonian)):
        raise Failed(
            "the header's formula is `merged`, "
            "which needs couplings that commute and no Pauli network",
            line,
        )
    if not formula.slices:
        return
    if formula.corrections or formula.edges or formula.merged:
        raise Failed("a formula with `slices` takes no `corrections`, `edges` or `merged`", line)
    if settings.get("slices") != len(formula.slices.steps):
        raise Failed("the header's settings and its formula differ in the number of slices", line)
