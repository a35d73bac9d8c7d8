"""Curves, noise, spectra and plots. Every result comes from emitted text, run on qiskit-aer."""
