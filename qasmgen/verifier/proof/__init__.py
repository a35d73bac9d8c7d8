"""Proving that a program's gates equal its reference formula, without simulating a state.

The reference formula is the list of exponentials exp(−i Σ angle·P) of Pauli strings P that the
verifier rebuilds from the spec and the header. The program reaches the same unitary by other means:
it swaps sites through the hub, gathers parities with CX gates, and merges neighbouring rotations.
So the two cannot be compared gate by gate, and on many qubits their matrices are too large.

The proof is a *walk* through both at once. Let G be the product of the gates read so far, and F the
product of the exponentials *consumed* so far. The *difference* D = G·F† stays simple while the two
keep in step: it is a Clifford gate (the swaps and parities not yet undone) followed by one rotation
of each qubit (the one-qubit gates that run early or late). Such a D is cheap to store at any size.

1. Fuse the next gates that act on one pair of qubits into a *block*, and multiply D by it. In
   general, D is then no longer simple on those qubits.
2. Look for upcoming exponentials which, once consumed, make D simple again. This *matches* the
   block. The *residual* of a match says how far from simple D remains. If it is only as large as
   rounding, D is rounded to the simple form, and the neglected distance is added to a total.
3. At the end, no exponential may be left, and D must only move each site to its final qubit.

For example, let the formula be exp(−iθ Z0 Z1), and let the first block be that gate followed by a
swap. After step 1, D is the whole block, which is not simple. Consuming the exponential leaves the
swap, which is a Clifford gate, so the block is matched. From then on, D records that the two sites
have changed places.

Step 2 guesses, but each move only changes how much of either side has been multiplied into D. A bad
guess can therefore stop the proof of a correct program, but can never prove a wrong one. The total
of step 2 bounds the trace distance between the program and the formula.

Start reading at `strategies.prove`.

- `strategies.py` runs walks with several matching strategies, and explains a failure.
- `walk.py` is one walk.
- `blocks.py` fuses the gates into blocks, and defines the error that a failed walk raises.
- `difference.py` stores D and updates it.
- `exponential_queue.py` holds the exponentials not yet consumed, and knows which may come next.
- `special_angles.py` recognises exponentials for which a program needs fewer gates, or none.
- `one_site_steps.py` prepares formulas that have steps without any coupling, or a control qubit.
- `majoranas.py` is a separate proof for free-fermion circuits, which follow no product formula.

In every matrix here, the first listed qubit or site is the lowest bit of the index.
"""
