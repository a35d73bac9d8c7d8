"""Reading, timing and simulating OpenQASM from any tool, independently of the generator.

Start with `loaded.py`, whose `LoadedProgram` ties the rest together, and `nodes.py`, which defines
the tree of operations that all other modules work on.

- Reading: `sources.py` finds the files, `reading/` turns a text into nodes, and `limits.py` bounds
  the work.
- Timing: `timeline.py` computes duration and depth, and `events.py` the time of each operation.
- Simulating: `register.py` applies nodes to states, with the help of `matrices.py`, `fusion.py`
  and `aer.py`.
- Converting to Qiskit: `circuits.py` and `qiskit_gates.py`.
- Taking a program apart: `measurements.py` separates the gates from the measurements,
  `decoupling.py` finds dynamical decoupling, and `resonator.py` removes the moves of a resonator.
- `definitions.py` decides whether a gate that a file defines is one of the device's own.
- `verdicts.py` defines the exceptions with which a check fails or is skipped.
"""
