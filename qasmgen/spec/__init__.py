"""Reading a spec: from a TOML file, a JSON file or a mapping to a frozen, validated `Spec`.

A spec says which Hamiltonian to simulate, from which state, how accurately and on which device.
Each of its tables is a pydantic model. Start at `load_spec` in `reader.py`, and `Spec` in
`spec.py`.

- Loading: `documents` parses the file and applies overrides, `scan` expands a parameter scan, and
  `conflicts` checks the tables against each other. `base` has what all tables share.
- The spec in a program or a manifest: `embedded` finds it, `stored_limits` lowers its limits, and
  `stored` loads it.
- The tables: `spec` (with `evolution`), `models`, `state`, `output`, `device` and `limits`.
- Values in the tables: `terms`, `lattices`, `sequence`, `observables`, `times` and `coefficients`.
  `quantities` handles physical units, and `time_labels` prints a time.
- Values in the `device` table: `gates`, `by_qubit` and `couplings`. `numbering` chooses the star on
  a coupling map, and converts between a star's numbers and a machine's.
- Functions of time: `expression` and `expression_parser`. `smoothness` splits such a function into
  smooth pieces, with the help of `interval_arithmetic`.
- Files that a spec names: `spreadsheet`, `cells` and `summary_rows` read CSV files of numbers, and
  `operators/` reads Hamiltonians that other tools wrote.
- `backends/` turns a Qiskit backend into a device table. `presets/` holds the built-in devices.
"""
