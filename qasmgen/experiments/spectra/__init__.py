"""Find energy levels by phase estimation with one ancilla.

Start with `phase_estimation.py`, which generates and runs Hadamard tests on a grid of times.
`autocorrelation.py` turns their results into a time series and undoes the damping by noise.
`harmonics.py` fits frequencies to that series, and each becomes a `Level` (see `levels.py`).
"""
