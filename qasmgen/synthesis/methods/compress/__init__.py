"""The method `compress`, which fits a circuit to the whole evolution operator.

The circuit's length does not grow with the time, but the classical cost is exponential in the
number of sites. Start at `method.py`. It fits the circuits of `ansatz.py` with the least-squares
problem in `fit.py`, and adds those of `algebra.py` for models with many symmetries.
"""

from qasmgen.synthesis.methods.compress.method import candidate_families

__all__ = ["candidate_families"]
