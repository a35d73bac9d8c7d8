"""The beam searches that choose the gates of a Pauli network.

`beam.py` has the search loop. `strings.py` uses it to turn each term into a one-qubit rotation, and
`closure.py` to put each site back on one qubit afterwards. Their inner loops are compiled with
numba, which is slow to import, so `network_search.py` imports these modules only when it needs
them.
"""
