"""Run programs on a Qiskit backend.

Start with `run.py`. It uses `translation.py` to turn each program into a circuit for the backend,
`jobs.py` to talk to the different vendors, and `ledger.py` to save the counts as they arrive, so
that an interrupted run can continue without paying for any shot twice.
"""
