"""The sector check, for a program that is too large to simulate and names no formula.

A *sector* is the set of states with one number of excitations. If H conserves that number, the
sectors with at most two excitations can be evolved at polynomial cost, and the program is compared
with exact evolution on those. That tests every two-body coupling, but is no bound on the error of
states with more excitations.

`frames.py` rewrites the program's gates as blocks that conserve excitations. `evolution.py` runs
those blocks and the exact evolution, and measures their distance. `kernels.py` holds its inner
loops. `verifier/checks/sectors.py` calls them.
"""
