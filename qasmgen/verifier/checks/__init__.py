"""The six checks that `verify` runs. Each returns `Passed`, or raises `Failed` or `Skipped`.

- syntax: The reader in `qasm/` checks the language. `identity` compares a program with its file
  name and its manifest, and `output` with its dialect.
- coupling: This is in `coupling`.
- gate-set and counts: These are in `structure`.
- timing: This is in `timing`, with `output` for the schedule and the decoupling.
- physics: This is in `physics`, and all the other modules serve it. Start there.

The physics check goes through four stages.

1. `claim` splits the program into preparation, evolution and readout, and works out what evolution
   it should implement. `merged` undoes any merging of those parts.
   `layouts` finds the qubit of each site, and `roles` checks a change of
   basis, gate folding and calibrations.
2. `settings` and `hints` check what the header says about how the program was made.
3. `error_evaluation` finds the error, as an `error_result`. A small program is simulated, by
   `state_vector` or by `foreign` and `alignment`. For a program of any size, `formula` rebuilds a
   reference formula and proves that the gates equal it, helped by `formula_size`, `stages` and
   `random_state`; `sections` and `formula_error` then need no state vector. `probes` checks a
   fitted circuit, and `sectors` is the last resort.
4. `physics` compares the error with the tolerance, and `declarations` with the header's own claims.
   `staleness` reports a spec that has changed since.
"""
