"""`verify` and `inspect`, which read a program's text and trust nothing that they can recompute.

Nothing here imports the synthesis or the compiler, so a fault in those cannot hide itself.

- `verification` has `verify`, which runs six checks on each program. Start there.
- `checks/` holds those checks, and `report` their results.
- `folders` checks programs as a set: against their manifest, and against all that a spec asks for.
- `proof/` proves that gates equal a list of exponentials, without simulating a state.
- `equivalence/` shows that a transpiled file does what its original does.
- `sectors/` simulates a large program on the states with at most two excitations.
- `inspection` has `inspect`, which counts and times gates without judging them.
"""
