"""Reading OpenQASM 2 and 3 into the tree of `qasm/nodes.py`.

The reader is an interpreter. It runs a program's classical code, and records what the quantum
statements do as nodes. It never guesses. A value that it cannot know, such as a measured bit, or on
which tools disagree, such as `1/2`, becomes an `Unknown`. Where such a value affects the qubits,
the reader records a `SkipReason`, which names the checks that can then give no verdict.

Start with `read_program` in `reader.py`, which takes a text through these stages:

1. `fast_path.py` removes comments, and sets aside the lines that hold one plain statement.
2. `parser.py` parses the rest with the openqasm3 package.
3. `reader.py` hands each statement to `quantum.py`, `classical.py` or `control_flow.py`.

Those three share the state in `context.py`. They evaluate expressions with `expressions.py`, which
builds on the operators of `arithmetic.py` and the types of `values.py`. `library.py` lists the
gates of the standard includes, and `modifiers.py` applies `ctrl`, `inv` and `pow` to nodes.
"""
