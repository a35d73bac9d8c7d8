"""Turning a Qiskit backend into a spec's `device` table.

`chip.py` reads the couplings and the calibration of the whole backend. `stars.py` chooses the best
star on it. `tables.py` describes that star or the whole backend, and has the public `device_from`.
Backends are read through their attributes alone, so no vendor's package is imported.
"""
