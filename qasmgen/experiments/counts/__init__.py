"""Read the counts that come back from hardware.

Start with `read_counts` in `matching.py`, which loads the files and checks each program's counts.
It uses `pairing.py` to decide which result belongs to which program, and that uses `vendors.py` to
recognise the result formats of Qiskit, Braket and IQM.
"""
