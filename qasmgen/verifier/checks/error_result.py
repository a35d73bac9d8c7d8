"""The error that the physics check finds for a program, and how it is put into words."""

from dataclasses import dataclass, field, replace

from qasmgen.ir.header import ErrorKind
from qasmgen.qasm.verdicts import Failed, Figures

# A smaller residual is floating-point noise. It is also a hundredth of the finest tolerance.
_NEGLIGIBLE_RESIDUAL = 1e-11

SECTOR_ERROR = "the error for states with at most two excitations"
"""What the sector check finds, in words. It is no bound on the error of any other state."""

NOT_COMPUTED = "its definition"
"""The `means` of an error that was not computed. Any trace distance is at most 1."""

_SCOPE_IN_WORDS = {
    "state": "the error of the final state",
    "worst-case": "the error for the worst input state",
    "random-state": "the error for one random input state",
    "sector": SECTOR_ERROR,
    "return probability": "the error of the return probability",
}


def quantity_in(message: str) -> str:
    """Return the words for the error with which a message of the physics check opens."""
    known = (words for words in _SCOPE_IN_WORDS.values() if message.startswith(words))
    return next(known, "the error")


class ErrorTooLarge(Failed):
    """The error is larger than the spec allows, or than the header declares."""


@dataclass(frozen=True)
class ErrorResult:
    """How far a program is from the exact evolution, and how that was found.

    Attributes:
        error: A trace distance; or, for the scope "return probability", a difference of those.
        scope: What was compared: "state", "worst-case", "random-state", "sector" or
            "return probability".
        probabilities: The program's "return_probability" and the "exact_return_probability", if
            they were computed.
        caveat: Why an error within the tolerance still does not show that the program is right.
        remark: A further fact for the check's message.
        kind: Whether the error was measured, bounded or estimated.
        means: The method by which it was found, in words that follow "measured by" or the like.
        uncertainty: How far a measured error may be off.
        proved: What the gates were proved to equal, if there was a proof.
        residual: The part of `error` by which the gates differ from their reference formula, their
            preparation and their readout.
    """

    error: float
    scope: str
    probabilities: dict[str, float] = field(default_factory=dict)
    caveat: str | None = None
    remark: str | None = None
    kind: ErrorKind = "measured"
    means: str = "exact evolution"
    uncertainty: float = 0.0
    proved: str | None = None
    residual: float = 0.0

    def with_residual(self, residual: float) -> "ErrorResult":
        """Return this result with a further residual added to its error, up to an error of 1."""
        added = 0.0
        if residual > _NEGLIGIBLE_RESIDUAL:
            added = min(residual, max(0.0, 1 - self.error))
        return replace(self, error=self.error + added, residual=self.residual + added)

    def to_figures(self) -> Figures:
        """Return the values and the descriptions that go into the `Check`."""
        figures: dict[str, float | str] = {"error": self.error}
        if self.uncertainty:
            figures["error_uncertainty"] = self.uncertainty
        figures |= self.probabilities
        figures |= {"error_kind": self.kind, "means": self.means}
        if self.proved:
            figures["proved"] = self.proved
        return figures

    @property
    def statement(self) -> str:
        """The opening of the check's message, such as "the error of the final state is 0.002"."""
        value = f"{self.error:.3g}"
        if self.uncertainty:
            value += f" ± {self.uncertainty:.1g}"
        if self.kind == "bounded":
            value = f"at most {value}"
        elif self.kind == "estimated":
            value = f"about {value}"
        return f"{_SCOPE_IN_WORDS[self.scope]} is {value}"

    @property
    def details(self) -> str:
        """The rest of the message, as clauses that each start with a semicolon."""
        quantity = "difference" if self.scope == "return probability" else "trace distance"
        clauses = [f"this {quantity} was {self.kind} by {self.means}"]
        if self.proved:
            clauses.append(f"the gates were proved to be {self.proved}")
        if self.residual > self.error / 100:
            clauses.append(
                f"the error includes a residual of {self.residual:.3g}, "
                "by which the gates differ from the intended ones"
            )
        if self.remark:
            clauses.append(self.remark)
        if self.probabilities:
            clauses.append(
                "the probability of returning to the initial state is "
                f"{self.probabilities['return_probability']:.6f} "
                f"(exact: {self.probabilities['exact_return_probability']:.6f})"
            )
        return "".join(f"; {clause}" for clause in clauses)
