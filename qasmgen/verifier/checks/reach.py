"""How a program's error is found: a small register is simulated, and our formulas are proved at any size.

Any other large program gets the sector check, if its model allows that.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from qasmgen.ir.header import Header
from qasmgen.physics.models import phase_excess
from qasmgen.qasm.verdicts import Failed, Figures, Skipped
from qasmgen.spec.limits import Limits
from qasmgen.verifier.checks import declarations
from qasmgen.verifier.checks.claim import Claim, Finding, Inaccurate
from qasmgen.verifier.checks.dynamics import own_program
from qasmgen.verifier.checks.foreign import ForeignProgram
from qasmgen.verifier.checks.formula import Agreement, Formula, formula_of, prove_formula
from qasmgen.verifier.checks.formula_error import formula_error
from qasmgen.verifier.checks.hints import check_hints
from qasmgen.verifier.checks.probes import check_probes
from qasmgen.verifier.checks.sections import check_sections
from qasmgen.verifier.checks.sectors import sector_circuit, sector_finding

_MOST_SITES, _MOST_OPERATOR_SITES = 24, 12  # whatever a spec's limits say
_UNASKED_SITES = 20  # a header's own limit counts beyond this only if it declares a measured error, which needs it
_SLOW_OPERATOR_SITES = (
    10  # from here on, a formula's whole operator takes seconds less than that of its gates
)


class Reach:
    def __init__(self, claim: Claim, bound: float | None, most_gates: int) -> None:
        """A header cannot talk its way out of a check: limits below the defaults are ignored."""
        self._claim, self._bound, self._most_gates, limits = (
            claim,
            bound,
            most_gates,
            claim.spec.limits,
        )
        header = claim.header
        is_unasked = (
            header is not None and limits is header.spec.limits and header.error_kind != "measured"
        )
        self._exact_sites = min(
            limits.largest_state_vector, _UNASKED_SITES if is_unasked else _MOST_SITES
        )
        self._operator_sites = min(
            max(limits.operator_sites, Limits().operator_sites), _MOST_OPERATOR_SITES
        )
        self._workload = claim.register.workload([*claim.prepare, *claim.evolve, *claim.readout])
        self._is_small = claim.spec.sites + claim.spare_qubits <= self._exact_sites
        self.can_simulate = self._is_small and self._workload <= most_gates
        self.foreign: ForeignProgram | None = None
        """Another tool's program, once it has been simulated."""
        promised = declarations.promised_error(claim, has_bound=bound is not None)
        self.limit = min((each for each in (bound, promised) if each is not None), default=None)
        """The largest error that can pass."""

    def finding(self) -> Finding:
        claim, header, has_bound = self._claim, self._claim.header, self._bound is not None
        if excess := phase_excess(claim.spec, claim.hamiltonian):
            return self._unsolved(excess)
        if header is None:
            return self._simulated()
        is_whole = not claim.spec.wants_worst_case or claim.spec.width <= self._operator_sites
        is_decisive = not header.promises.identifies_gates or (self.can_simulate and is_whole)
        if is_decisive and has_bound and not declarations.is_same_problem(claim, header):
            return self._for_another_problem(header)
        check_hints(claim, header, has_bound=has_bound)
        formula = formula_of(claim, header)
        if formula is None and not is_decisive:
            self._require_few_gates()
            raise Failed(
                "the header names no formula, which a program of this size has",
                header.lines.get("method"),
            )
        if formula is None:
            return self._fitted(header)
        if not is_decisive:
            residual, proved = self._agreement(formula, {})
            return replace(
                self._of_formula(header, formula, residual, is_whole=is_whole), proved=proved
            )
        is_slow = (
            claim.state is None and _SLOW_OPERATOR_SITES <= claim.spec.width <= self._operator_sites
        )
        stands_in = is_slow and header.error is None
        finding = self._by_stand_in(formula) if stands_in else self._simulated()
        residual, proved = self._agreement(formula, finding.to_figures())
        # Where the gates themselves were simulated, the measured error already includes their residual.
        return replace(finding.with_residual(residual) if stands_in else finding, proved=proved)

    def _unsolved(self, excess: str) -> Finding:
        """A formula can be proved without the exact evolution. Only its error stays open."""
        claim, header = self._claim, self._claim.header
        if header:
            check_hints(claim, header, has_bound=self._bound is not None)
            if formula := formula_of(claim, header):
                check_sections(claim, excess)
                scope = "worst-case" if claim.spec.wants_worst_case else "state"
                proved = self._agreement(formula, {}).proved
                remark = f"the error is not worked out, since {excess}"
                if self.limit is None:
                    return Finding(
                        1.0,
                        scope,
                        remark=remark,
                        kind="bounded",
                        means="its definition",
                        proved=proved,
                    )
        raise Skipped(excess)

    def _fitted(self, header: Header) -> Finding:
        """The probes name the gate that is at fault, so they speak before the header's error does."""
        if not header.promises.identifies_gates:
            return self._simulated()
        try:
            finding = self._simulated()
        except Inaccurate:
            check_probes(self._claim, header, {})
            raise
        check_probes(self._claim, header, finding.to_figures())
        return replace(finding, remark="the gates give the header's probes")

    def _for_another_problem(self, header: Header) -> Finding:
        """It may serve this model without being its formula. It must still be what its header says."""
        finding = self._simulated()
        if header.promises.identifies_gates:
            own = replace(self._claim, spec=header.role.read().spec_for(header.spec))
            if own.spec.width != self._claim.spec.width:
                raise Failed(
                    "the header's spec has not the program's number of sites",
                    header.lines.get("spec"),
                )
            check_hints(own, header, has_bound=True)
            if formula := formula_of(own, header):
                prove_formula(own, formula, self._bound, finding.to_figures(), may_simulate=True)
            else:
                check_probes(own, header, finding.to_figures())
        return finding

    def _agreement(self, formula: Formula, figures: Figures) -> Agreement:
        return prove_formula(
            self._claim, formula, self._bound, figures, may_simulate=self.can_simulate
        )

    def _of_formula(
        self, header: Header, formula: Formula, residual: float, *, is_whole: bool
    ) -> Finding:
        """Return the formula's error plus the residual of its proof. One random state can still show a larger one."""
        claim, sample = self._claim, None
        if self._is_small and is_whole and header.error_kind == "measured":
            return self._by_stand_in(formula).with_residual(residual)
        if self.can_simulate and (claim.state is not None or self.limit is not None):
            sample = own_program(claim, self._operator_sites)
            residual += sample.residual
        else:
            residual += check_sections(claim, "the program is too large to simulate")
        finding = formula_error(claim, formula, self.limit).with_residual(residual)
        promises_more = header.valid_for == "every state" and not claim.spec.wants_worst_case
        if (
            promises_more
            and header.error is not None
            and declarations.exceeds(min(1.0, formula.bound), header.error)
        ):
            message = (
                "the header says that its error holds for every state, but no bound shows that"
            )
            raise Failed(message, header.lines.get("valid_for"))
        if sample and self.limit is not None and sample.error > max(self.limit, finding.error):
            return replace(sample, caveat=None)
        return finding

    def _by_stand_in(self, formula: Formula) -> Finding:
        return own_program(self._claim, self._operator_sites, partial(formula.applied, self._claim))

    def _simulated(self) -> Finding:
        claim, operator_sites = self._claim, self._operator_sites
        self._require_few_gates()
        if not self._is_small:
            why = f"states are simulated only up to {self._exact_sites} sites (limits.exact_sites)"
            return sector_finding(claim, sector_circuit(claim, why))
        self.foreign = None if claim.header else ForeignProgram(claim, operator_sites)
        finding = (
            self.foreign.finding(claim.end) if self.foreign else own_program(claim, operator_sites)
        )
        declarations.check_every_state(claim, operator_sites)
        if finding.scope == "random-state":
            with suppress(Skipped):
                sectors = sector_finding(claim, sector_circuit(claim, ""))
                return replace(sectors, error=max(sectors.error, finding.error))
        return finding

    def _require_few_gates(self) -> None:
        if self._workload > (most := self._most_gates):
            raise Skipped(
                f"{self._workload:,} gates are past the limit of {most:,}; raise it with --limit simulated=N"
            )
