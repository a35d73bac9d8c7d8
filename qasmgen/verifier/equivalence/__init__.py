"""Showing that a transpiled file does what its original does, at any size: `verify --against`.

A transpiler changes a circuit in many places, but each change is local. So the two circuits can be
compared piece by piece, without simulating a state.

1. Each circuit is brought into a *normal form*, which has no swaps, and in which the gates on each
   pair of qubits are multiplied into *blocks*. Most transpiled circuits then have the same blocks
   as their originals, apart from one-qubit gates.
2. The *layout* is guessed: which qubit of one file starts as which of the other.
3. A *walk* consumes the blocks of both sides, and keeps the operator by which the two differ so far
   as a tensor product of small *factors*.
4. At the end, that difference must take each state to the same measurement as in the original.

Steps 2 and 3 guess, but a guess only decides in which order exact products are formed. It can stop
the walk on a correct file, and can never pass a wrong one. Wherever a matrix is rounded to a
simpler one, the distance is added to a total, which bounds the distance between the two circuits.

The proof in `proof/` cannot do this job. It needs one side as exponentials of Pauli strings, and
both layouts.

Start reading at `check.TranspiledProgram`.

- `pairing.py` finds each file's original.
- `operations.py` flattens a program, and `normal_form.py` does step 1, helped by `two_qubit.py`.
- `layouts.py` does step 2, and `attempts.py` tries its guesses and repairs them.
- `walk.py` does step 3. `position.py` holds its state, and `factors.py` the matrix algebra.
- `endings.py` does step 4, and `comparison.py` puts the steps together.
- `results.py` simulates small circuits that the walks leave undecided.
- `location.py` and `messages.py` describe a difference.
- `experiment.py` checks folds, calibrations and decoupling, which a unitary does not show.
"""
