"""The method `sweep`: a product formula made for the star, which works for any model and size.

A *factor* is the terms that one exponential covers: all those on a pair of sites, or one longer
Pauli string. A *sweep* is one pass over all factors, and a Trotter step consists of sweeps that
alternate in direction. A *plan* fixes a product formula's order, steps, term ordering and tuning.

Start at `method.py`, which offers the candidate families.

- `catalogue.py` lists the plans and their costs, and `sweep_builder.py` routes a plan.
- `refinement.py` decides how to lower a plan's error, and `tuning.py` does it.
- `pruning.py` and `solvable_part.py` offer two further kinds of circuit.
- `settings.py` has the tuned constants.
"""

from qasmgen.synthesis.methods.sweep.method import candidate_families, with_given_steps

__all__ = ["candidate_families", "with_given_steps"]
