"""Proving that a program's gates are a formula, at any size and without simulating a state.

`comparison.py` walks the gates and a product of exponentials side by side, in the manners that `attempts.py` tries.
`difference.py` holds what lies between the two, and `pending.py` the exponentials that are still to come.
`majoranas.py` serves free fermions.
"""
