"""Hamiltonians as other tools print and save them. They are parsed, and never evaluated."""
