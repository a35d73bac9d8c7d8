"""How far a product formula or a circuit is from the exact evolution.

The error is a trace distance. The generator needs it for every candidate circuit, and finds it in
one of three ways, depending on the size of the register.

**Measured on state vectors.** Start with `simulator.py`.

- `sweep_template.py` turns a plan into the simulator's gates, and `fusion.py` does so for
  exponentials.
- `rows.py` defines how a gate is stored. `kernel.py` and `vectors.py` hold the compiled loops.
- `samples.py` pairs input states with their exact outputs, and `checkpoints.py` saves work when
  nearly equal circuits run on them.

**Measured on matrix product states.** Start with `reference.py`, which finds the exact final state
of a large register. `mps.py` applies the gates.

**Estimated, at any size.** Start with `estimate.py`.

- `commutators.py` weighs each Pauli string by its commutators, and `resonances.py` covers strings
  that resonate with the Trotter steps.
- `clusters.py` cuts out small models to simulate, and `mean_fields.py` completes their fields.
- `semiclassical.py` follows the whole register as classical spins, with the compiled loops of
  `spin_kernel.py`.

The simulators here share no code with those that run a program's text, in `qasm/` and `verifier/`.
"""
