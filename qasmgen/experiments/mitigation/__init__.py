"""Error mitigation, with error bars and warnings. It never looks at the exact answer.

Start with `mitigator.py`, which combines the other modules:

- `readout.py` undoes readout errors, and post-selects on a conserved quantity.
- `extrapolation.py` does zero-noise extrapolation (ZNE).
- `noise_forecast.py` predicts the bias that these methods leave. It uses the *device table*, which
  is the spec's list of error rates and coherence times, and `pauli_paths.py`, which finds how much
  of that noise reaches each observable.
- `diagnosis.py` decides which values get a warning.

In all these modules, a *mean* is the mean of one `BitProduct` over a program's outcomes, such as
the expectation value of one Pauli string. Its *signal* is its distance from the value that it would
have in the maximally mixed state, where all outcomes are equally likely.
"""
