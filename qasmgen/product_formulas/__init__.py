"""What a circuit stands for, on the sites and before any routing: product formulas and exact solutions.

The synthesis turns these into gates, and the verifier proves that a program's gates are one of them.
"""
