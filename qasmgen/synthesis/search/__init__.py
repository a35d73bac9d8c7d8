"""The search that picks one circuit from those that the methods offer.

Start at `selection.synthesise`, which chooses the methods and the objective. `families.py` defines
what a method offers, `bisection.py` searches one family by size, and `objectives.py` searches all
families together. `mitigated_error.py` predicts the error that remains after error mitigation.
"""
