"""`Program`, the result type of `generate`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qasmgen.ir.header import ErrorKind, Validity
from qasmgen.spec.spec import Precompute

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, kw_only=True)
class Program:
    """One generated OpenQASM program, with its gate counts, duration and error.

    Attributes:
        file: The file name, without a folder.
        text: The OpenQASM source.
        time: The model's time that the program evolves to.
        periods: The number of periods of a Floquet or pulse sequence, or None without a sequence.
        method: The synthesis method that produced the circuit, such as "sweep".
        settings: What the method chose, such as the order and the number of Trotter steps.
        counts: How often each gate runs, by name, with loops unrolled.
        two_qubit_gates: The number of two-qubit gates. A move to or from a resonator is one.
        one_qubit_gates: The number of one-qubit gates.
        duration_ns: The time on the device up to the final measurements, in nanoseconds.
        t2_fraction: The duration divided by the shortest T2 among the program's qubits, or None if
            the device gives no T2.
        error: The trace distance from the exact evolution, without the device's noise. It is None
            if the spec gave a number of steps and the error was not worked out.
        error_kind: Whether `error` is "measured", "bounded" or "estimated".
        precompute: How much was computed classically for this particular program. It is "none",
            "fit" if the circuit was fitted with the help of a simulation, or "state" if the
            circuit prepares the known final state.
        valid_for: Whether the evolution is right for the spec's "state" or for "every state".
        predicted_fidelity: The fidelity of the final state after `error` and the device's noise,
            or None on a device without noise.
        role: How the program differs from the main one of its time, under the keys "preparation",
            "basis", "fold", "half" and "calibration". It is empty for the main program.
        scan: The value of each scanned key of the spec. It is empty without a scan.
        notes: Remarks on the initial state, for the user to read.
        path: Where the program was written, or None if it was not.
    """

    file: str
    text: str
    time: float
    periods: int | None = None
    method: str
    settings: dict[str, int | bool]
    counts: dict[str, int]
    two_qubit_gates: int
    one_qubit_gates: int
    duration_ns: float
    t2_fraction: float | None
    error: float | None
    error_kind: ErrorKind | None
    precompute: Precompute = "fit"
    valid_for: Validity = "state"
    predicted_fidelity: float | None = None
    role: dict[str, Any] = field(default_factory=dict)
    scan: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    path: Path | None = None

    def to_circuit(self) -> "QuantumCircuit":
        """Return the program as a Qiskit circuit, with its loops unrolled.

        The device's native gates, such as `ecr`, `r` and `move`, are not decomposed. Qubit j of the
        circuit is the program's `q[j]` or `$j`. A program with physical qubits, or for a resonator,
        therefore runs on the backend that it was generated for with no transpiling.

        Returns:
            A circuit that has the file name as its name and in its metadata. `analyse` uses that
            name to match a result to its program.

        Raises:
            ProgramError: The text is not valid OpenQASM, as can happen with your own template.

        Example:
            >>> import qasmgen
            >>> spec = {
            ...     "name": "chain",
            ...     "model": {
            ...         "kind": "spin",
            ...         "sites": 3,
            ...         "terms": [
            ...             {"pauli": "Z0 Z1", "coefficient": 1.0},
            ...             {"pauli": "X0 X2", "coefficient": 0.5},
            ...         ],
            ...     },
            ...     "state": {"kind": "occupied", "sites": [0]},
            ...     "evolution": {"time": 1.0, "order": 2, "steps": 4},
            ... }
            >>> circuit = qasmgen.generate(spec)[0].to_circuit()
            >>> circuit.name, circuit.num_qubits, circuit.count_ops()["cx"]
            ('chain_t1.qasm', 3, 18)
        """
        from qasmgen.qasm.circuits import circuit_from_text

        circuit = circuit_from_text(self.text)
        circuit.name = self.file
        circuit.metadata = {"file": self.file}
        return circuit

    def to_dict(self) -> dict[str, Any]:
        """Return the program's entry in the manifest: every field but `text` and `path`."""
        hidden = ("text", "path")
        return {key: value for key, value in vars(self).items() if key not in hidden}

    def __repr__(self) -> str:
        summary = f"{self.method}, {self.two_qubit_gates:,} two-qubit gates"
        if self.error is not None:
            summary += f", {self.error_kind} error {self.error:.2g}"
        return f"<Program {self.file}: {summary}>"
