"""Blocks, swaps, fusion and Pauli networks on a star."""
