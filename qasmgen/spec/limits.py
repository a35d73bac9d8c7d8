"""Limits that turn a slip of the keyboard into a quick refusal."""

from pydantic import Field, ValidationInfo

from qasmgen.errors import SpecError
from qasmgen.spec.base import Count, Section


class Limits(Section):
    """The `limits` table. Every entry can be raised."""

    sites: Count = Field(default=1_000, description="sites of a model, and qubits of a device")
    terms: Count = Field(default=200_000, description="Pauli terms of the Hamiltonian")
    times: Count = Field(default=2_000, description="times, and so programs, of one spec")
    preparations: Count = Field(
        default=20_000, description="preparations of mixed sites, for all times and scan values"
    )
    observables: Count = Field(default=100_000, description="observables of one spec")
    steps: Count = Field(
        default=100_000, description="steps of a product formula; periods of a sequence"
    )
    formula_length: Count = Field(default=10_000, description="characters of one formula")
    pieces: Count = Field(
        default=100_000, description="smooth pieces of one coefficient; points of a table"
    )
    phase: Count = Field(
        default=100_000, description="time × the largest sum of coefficients on one site"
    )
    gates: Count = Field(
        default=3_000_000, description="two-qubit gates written out in one program"
    )
    ground_sites: Count = Field(default=12, description="sites of a ground state")
    exact_sites: Count = Field(default=16, description="sites of a state vector")
    operator_sites: Count = Field(
        default=10, description="sites up to which the worst case is measured"
    )
    mps_seconds: Count = Field(
        default=30, description="modelled seconds for one matrix product state"
    )

    @property
    def largest_state_vector(self) -> int:
        """Past these sites a matrix product state takes over. A lower `exact_sites` does not bring that forward."""
        return max(self.exact_sites, Limits().exact_sites)

    def excess(self, name: str, value: float, what: str) -> str | None:
        """The message for a value past its limit."""
        if value <= (limit := getattr(self, name)):
            return None
        amount = f"{value:,.0f}" if value < 1e15 else f"{value:.3g}"
        return f"{amount} {what} exceed the limit of {limit:,}; raise it with --set limits.{name}=N"

    def check(self, name: str, value: float, what: str) -> None:
        """Refuse within a validator, where the key is added for us."""
        if message := self.excess(name, value, what):
            raise ValueError(message)

    def require(self, name: str, value: float, what: str, key: str) -> None:
        """Refuse after the spec was read, blaming `key`."""
        if message := self.excess(name, value, what):
            raise SpecError.at(key, message)


def limits_of(info: ValidationInfo) -> Limits:
    return (info.context or {}).get("limits") or Limits()
