"""The target device, as both the compiler and the verifier see it.

`device.py` looks up its gates, durations and error rates. `fidelity.py` predicts from those how
much of a program's fidelity survives the noise.
"""
