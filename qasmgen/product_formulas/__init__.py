"""What a circuit stands for, before any routing: a product formula or an exact solution.

The synthesis turns these descriptions into gates. The verifier rebuilds them from a program's spec
and header, and proves that the program's gates are the same unitary. Start with `factors.py` and
`plan.py`, which define most of the terms that the other modules use.

Shared by everything:

- `problem.py` says what is to be evolved, and `sequences.py` splits a pulse sequence into stages.
- `exponentials.py` is the common output, a list of exponentials of Pauli strings.
- `term_layout.py` arranges a Hamiltonian's terms in arrays of local fields and couplings.

Product formulas (Trotter circuits):

- `factors.py` groups the terms into factors, and `plan.py` describes one formula over them.
- `angles.py` computes its angles as arrays, and `sweeps.py` writes it out as exponentials.
- `gaudin.py` and `slicing.py` hold the special formula of Ruh et al. for the BCS model.
- `step_size.py` warns if a spec has far too few Trotter steps.

Exact solutions:

- `commuting.py` solves models whose parts commute, and `commuting_formula.py` writes those as
  exponentials.
- `chains.py` solves free-fermion chains. `exact_solutions.py` holds what both solutions share.
"""
