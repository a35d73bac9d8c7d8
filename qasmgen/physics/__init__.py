"""Models -> one Hamiltonian type; initial states; exact evolution."""
