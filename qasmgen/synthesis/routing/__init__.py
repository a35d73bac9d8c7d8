"""Routing: turning gates on the sites of a model into two-qubit blocks on a star.

On a star, every two-qubit gate must touch the hub, so sites have to take turns there. Start at
`builder.py`, which tracks where each site is and fuses gates into blocks, and at `router.py`, which
adds the exponentials of a Hamiltonian's terms on top of it. The other modules fall into groups:

- Term orderings: `orderings.py` proposes them, `hub_path.py` optimises their swaps, and
  `gate_counter.py` estimates their gates.
- Pauli networks: `network.py` defines them, and `network_search.py` finds them, with the beam
  searches in `beams/` and the construction in `ising_network.py`. `cliffords.py` and
  `clifford_phase.py` hold the Clifford algebra that they need.
- Special circuits: `parity.py` for all-to-all Ising couplings, `kak.py` for any two-qubit gate, and
  `tapering.py` for states with conserved parities.
- `phase_tracking.py` has a router that also keeps the global phase, for the Qiskit plugin.
"""
