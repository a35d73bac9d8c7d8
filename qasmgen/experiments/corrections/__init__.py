"""Corrections of measured values. They see counts and the spec, and never the exact answer.

`readout.py` undoes wrong readings and post-selects, `extrapolation.py` removes the gates' noise, and `remainder.py`
judges what neither can reach. `corrector.py` applies them in that order.
"""
