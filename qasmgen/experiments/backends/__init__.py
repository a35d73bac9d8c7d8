"""Running programs on a Qiskit backend."""
