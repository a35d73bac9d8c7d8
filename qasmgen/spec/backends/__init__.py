"""Qiskit backends as devices. They are read by their attributes, so that no vendor's package is imported."""
