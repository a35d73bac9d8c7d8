"""A device's gates and times, and the fidelity that its noise leaves."""
