"""Error mitigation. It uses the counts and the spec, and never the exact answer.

`readout.py` undoes readout errors and post-selects, and `extrapolation.py` does zero-noise extrapolation.
`remainder.py` predicts from the device table what bias they leave, with the help of `exposure.py`, and `diagnosis.py`
decides which values get a warning. `corrector.py` puts all this together.
"""
