"""Energies by phase estimation."""
