"""The `limits` table, which makes a mistyped size fail at once and not after hours of work."""

from pydantic import Field, ValidationInfo

from qasmgen.errors import SpecError
from qasmgen.spec.base import Count, Section


class Limits(Section):
    """Upper limits on the size of the problem. Every limit can be raised."""

    sites: Count = Field(
        default=1_000, description="The most sites of a model, and the most qubits of a device."
    )
    terms: Count = Field(default=200_000, description="The most Pauli terms in the Hamiltonian.")
    times: Count = Field(
        default=2_000, description="The most evolution times, counted over all points of a scan."
    )
    preparations: Count = Field(
        default=20_000,
        description=(
            "The most basis states of mixed sites to prepare, "
            "counted over all times and scan points."
        ),
    )
    observables: Count = Field(default=100_000, description="The most observables.")
    steps: Count = Field(
        default=100_000, description="The most Trotter steps, and the most periods of a sequence."
    )
    formula_length: Count = Field(
        default=10_000, description="The most characters in one expression, such as cos(t)."
    )
    pieces: Count = Field(
        default=100_000,
        description="The most smooth pieces of one coefficient, and the most points of a table.",
    )
    phase: Count = Field(
        default=100_000,
        description="The largest product of the time and the sum of the coefficients on one site.",
    )
    gates: Count = Field(
        default=3_000_000,
        description="The most two-qubit gates that are written out in one program.",
    )
    ground_sites: Count = Field(
        default=12, description="The most sites for which a ground state is computed."
    )
    exact_sites: Count = Field(
        default=16, description="The most sites that are simulated as a state vector."
    )
    operator_sites: Count = Field(
        default=10,
        description=(
            "The most sites for which the worst-case error over all input states is computed."
        ),
    )
    mps_seconds: Count = Field(
        default=30,
        description=(
            "The most seconds, as a cost model predicts them, to evolve one matrix product state."
        ),
    )

    @property
    def largest_state_vector(self) -> int:
        """The number of sites above which a matrix product state replaces a state vector.

        Raising `exact_sites` raises this number, but lowering it below its default has no effect.
        """
        return max(self.exact_sites, Limits().exact_sites)

    def excess_message(self, name: str, value: float, what: str) -> str | None:
        """Return the message for a value that exceeds a limit, or None if it is within the limit.

        Args:
            name: The limit's key, such as "sites".
            value: The size to compare with the limit.
            what: The words that follow the number in the message, such as "spin orbitals".
        """
        limit = getattr(self, name)
        if value <= limit:
            return None
        amount = f"{value:,.0f}" if value < 1e15 else f"{value:.3g}"
        return f"{amount} {what} exceed the limit of {limit:,}; raise it with --set limits.{name}=N"

    def check(self, name: str, value: float, what: str) -> None:
        """Raise `ValueError` if a value exceeds a limit.

        Use this inside a validator, where pydantic adds the key of the field to the error.
        """
        if message := self.excess_message(name, value, what):
            raise ValueError(message)

    def require(self, name: str, value: float, what: str, key: str) -> None:
        """Raise a `SpecError` at the dotted `key` if a value exceeds a limit.

        Use this outside validators, such as after the spec has been read.
        """
        if message := self.excess_message(name, value, what):
            raise SpecError.at(key, message)


def limits_of(info: ValidationInfo) -> Limits:
    """Return the limits of the spec that is being validated, or the defaults if there are none."""
    return (info.context or {}).get("limits") or Limits()
