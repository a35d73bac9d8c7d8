"""OpenQASM 2 and 3 -> a normalised tree of operations on numbered qubits."""
