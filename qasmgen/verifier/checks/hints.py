"""Checks that the header's hints describe a formula that the spec allows.

The proof shows only that the gates follow the hints. A program with given steps and no tolerance passes on that proof
alone, so its hints must leave no freedom but the term ordering. Whether a single hint fits the model, as a
tour or the slices must, is checked where the formula is rebuilt.
"""

from qasmgen.ir.header import Header, ProductFormula
from qasmgen.product_formulas.factors import factors_commute
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import Evolution
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.stages import stage_claims


def check_hints(claim: Claim, header: Header, *, has_bound: bool) -> None:
    """Raise Failed if a hint contradicts the spec or another entry of the header.

    Args:
        claim: The program, and the spec that it is held to.
        header: The header of the program, or that of one stage of a sequence.
        has_bound: Whether the program's error is judged against a tolerance.
    """
    if claim.spec.model.sequence and claim.time:
        for stage, entry in stage_claims(claim, header):
            check_hints(stage, entry, has_bound=has_bound)
    if header.parts and not (header.method == "exact" and claim.problem.controlled):
        raise Failed(
            "the header has `parts`, which only `exact` under a control has",
            header.lines.get("parts"),
        )
    if (formula := header.formula) is None:
        return
    line = header.lines.get("formula")
    if header.error is None:
        _check_plain(claim, header, formula, (header.spec if has_bound else claim.spec).evolution)
    if (header.method, header.settings.get("steps")) != (_method_of(formula), formula.steps):
        raise Failed(
            "the header's formula has not the method and the steps that the header names", line
        )
    if bool(header.settings.get("tuned")) != bool(formula.corrections):
        raise Failed(
            "the header's `tuned` and its formula's `corrections` contradict each other", line
        )
    if formula.merged and (formula.network or not factors_commute(claim.hamiltonian)):
        message = "the header's formula is `merged`, which needs couplings that commute and no Pauli network"
        raise Failed(message, line)
    if formula.slices and (formula.corrections or formula.edges or formula.merged):
        raise Failed("a formula with `slices` takes no `corrections`, `edges` or `merged`", line)
    if formula.slices and header.settings.get("slices") != len(formula.slices.steps):
        raise Failed("the header's settings and its formula differ in the number of slices", line)


def _method_of(formula: ProductFormula) -> str:
    return "sweep" if formula.slices is None else "gaudin"


def _check_plain(claim: Claim, header: Header, formula: ProductFormula, asked: Evolution) -> None:
    """Check the formula of a program that declares no error, and so was made without a search."""
    line = header.lines.get("formula")
    if (_method_of(formula), formula.order, formula.steps) != (
        asked.methods[0],
        asked.order or 2,
        asked.steps,
    ):
        raise Failed(
            "the header's formula has not the method, order and steps that the spec asks for", line
        )
    if formula.corrections or formula.edges:
        raise Failed("the spec asks for a plain product formula, but the header's is tuned", line)
    may_merge = (
        header.promises.merges_commuting_sweeps and formula.order > 2 and not formula.network
    )
    if may_merge and not formula.merged and factors_commute(claim.hamiltonian):
        raise Failed(
            "the spec's couplings commute, so its formula is `merged`, but the header's is not",
            line,
        )
