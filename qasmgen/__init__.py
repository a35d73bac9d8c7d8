"""Timed OpenQASM 3 programs for Hamiltonian simulation on star-coupled qubit registers.

A *spec* describes a Hamiltonian, an initial state, the evolution times and a device. Start with:

- `load_spec` reads and checks a spec, and `generate` compiles it into OpenQASM programs.
- `verify` checks programs, and `inspect` counts their gates.
- `retime` schedules their gates again for a new calibration.
- `simulate` runs them on a simulator, and `run` on a Qiskit backend. `analyse` reads the counts of
  programs that ran elsewhere. All three return a list of `Point`.
- `spectrum` finds energy levels by phase estimation.
- `plot` draws points, and `to_rows` flattens any of these results for `pandas.DataFrame`.

`__init__.pyi` lists the whole public API. Each name is imported when it is first used, so that
generating a program does not have to wait for Qiskit to load.
"""

import lazy_loader

from qasmgen import errors, version  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
