"""Reading Hamiltonians as other tools print and save them. Files are parsed, and never executed.

Start at `files.py`, which reads a spec's `terms_file`. It passes the text to `formats.py`, which
recognises the format and calls its reader. Every reader returns a list of `Summand`, which is a
Pauli string with its coefficient and its place in the file.

- The readers are `qiskit`, `nature` (Qiskit Nature), `openfermion`, `pennylane`, `sums` (typed
  sums), `tables` with `rows` (CSV and the like), and `fcidump` with `orbitals`.
- `labels` reads Qiskit's Pauli labels, and also converts Qiskit's operator objects.
- `fermions` maps fermionic operators to qubits.
- `numbers` reads coefficients, `literals` reads JSON and Python lists, and `summands` checks that
  the result is Hermitian.
- `sizes` refuses a file with far too many terms before it is parsed.
"""
