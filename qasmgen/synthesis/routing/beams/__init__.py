"""The beam searches for a Pauli network and for its end. They import numba, which is slow, so they stand apart."""
