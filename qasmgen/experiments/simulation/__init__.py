"""Simulating a program's text, with or without the noise of its device.

Start with `outcomes.py`, which returns the probability of each outcome. For a noisy run,
`channels.py` turns the program into quantum channels. `density.py` applies those to a density
matrix if there are few qubits, and `trajectories.py` samples them on state vectors otherwise.
"""
