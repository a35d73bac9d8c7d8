"""The physics of a spec: its Hamiltonian, its initial state and their exact evolution.

Nothing here knows about circuits. The generator and the verifier both use this package. The units
have ħ = 1, and site j is bit j of a state vector's index. Start with `hamiltonian.py`.

- `hamiltonian.py` defines the one Hamiltonian type, and `models/` builds it from a spec.
- `states.py` builds the initial state, and `observables.py` the quantities that are measured.
- `matrices.py` turns a Hamiltonian into matrices, with which `exact.py` evolves states.
- `distance.py` computes the trace distance between states or between unitaries.
- `integrals.py` integrates time-dependent coefficients, and `signal_intervals.py` summarises how
  they vary within a time interval.
- `splitting.py` holds the coefficients of the product formulas of orders 1, 2, 4 and 6.
- `symmetries.py` finds Pauli symmetries, and `conservation.py` the measurement outcomes that a
  conservation law allows.
"""
