"""One generated program."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qasmgen.ir.header import ErrorKind, Validity
from qasmgen.spec.spec import Precompute

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, kw_only=True)
class Program:
    """An OpenQASM program for one time of a spec."""

    file: str
    """Its file name, without a folder."""
    text: str
    time: float
    periods: int | None = None
    """Of a sequence."""
    method: str
    settings: dict[str, int | bool]
    """What the method chose, such as its order and steps."""
    counts: dict[str, int]
    two_qubit_gates: int
    one_qubit_gates: int
    duration_ns: float
    t2_fraction: float | None
    """The duration over the shortest T2 among its qubits."""
    error: float | None
    error_kind: ErrorKind | None
    precompute: Precompute = "fit"
    """What was worked out beforehand for this very program."""
    valid_for: Validity = "state"
    """Whether the evolution holds for the spec's state, or for every state."""
    predicted_fidelity: float | None = None
    """Of the final state, after the algorithm's error and the device's noise; None on a device without noise."""
    role: dict[str, Any] = field(default_factory=dict)
    """Its `preparation`, `basis`, `fold` or `calibration`; empty for the program that the spec's readout asks for."""
    scan: dict[str, Any] = field(default_factory=dict)
    """The values of the scanned keys."""
    notes: tuple[str, ...] = ()
    path: Path | None = None
    """Where it was written, if it was."""

    def to_circuit(self) -> "QuantumCircuit":
        """Import the text into Qiskit. A resonator's `r` and `move` stay whole, as IQM's backends take them.

        The circuit carries the file name as its name and in its metadata, by which `analyse` recognises its result.
        """
        from qasmgen.qasm.circuits import circuit_from_text

        circuit = circuit_from_text(self.text)
        circuit.name, circuit.metadata = self.file, {"file": self.file}
        return circuit

    def to_dict(self) -> dict[str, Any]:
        """Its entry in the manifest."""
        hidden = ("text", "path")
        return {key: value for key, value in vars(self).items() if key not in hidden}

    def __repr__(self) -> str:
        return f"<Program {self.file}: {self.method}, {self.two_qubit_gates} two-qubit gates>"
