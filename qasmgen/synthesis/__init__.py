"""Synthesis: turning the evolution under a Hamiltonian into one- and two-qubit blocks on a star.

Start at `task.py`, which defines the input (`Task`) and the output (`Synthesis`), and then at
`search.selection.synthesise`, which leads from one to the other.

- `methods/` has the methods. Each offers families of candidate circuits.
- `search/` picks one candidate, and `error_meter.py` finds the candidates' errors.
- `routing/` puts gates on the star, and `network_finder.py` asks it for a task's Pauli networks.
- `sequences/` joins the circuits of a pulse sequence's stages into a loop.
- `preparation.py` and `state_fit.py` prepare states. `multiplexors.py` constructs an exact
  preparation of any state.
- `fitting.py` and `least_squares.py` fit the angles of circuits.
"""
