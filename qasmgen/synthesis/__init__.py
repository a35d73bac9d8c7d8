"""Hamiltonian -> one- and two-qubit blocks on a star."""
