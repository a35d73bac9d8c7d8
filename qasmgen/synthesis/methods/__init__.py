"""The methods that turn an evolution into circuits.

Each method is a module or a package here, named as in the spec's `MethodName`, and defines the
functions of the `Method` protocol. `exact.py` is a short example. `sweep/` is the general method,
and `solvable.py` holds what `exact.py` and `free_fermion.py` share.
"""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Protocol, cast

from qasmgen.errors import SpecError
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.search.families import CandidateFamily
from qasmgen.synthesis.task import Synthesis, Task


class Method(Protocol):
    """The functions that a method's module defines."""

    def candidate_families(self, task: Task, meter: ErrorMeter) -> Iterable[CandidateFamily]:
        """Return the families of circuits that the method offers for a task.

        Raises:
            NotApplicableError: The method does not apply. The message continues a sentence that
                begins with the method's name.
        """

    def with_given_steps(self, task: Task) -> Synthesis:
        """Return the circuit with the spec's order and steps, without simulating anything.

        Only a method that takes steps defines this function.
        """


def load_method(name: str) -> Method:
    """Import and return the module of a method, given its name in a spec."""
    return cast(Method, import_module(f"{__name__}.{name.replace('-', '_')}"))


def families_of_methods(
    task: Task, meter: ErrorMeter, names: Iterable[str]
) -> Iterator[CandidateFamily]:
    """Yield the candidate families of several methods. Under `auto`, skip those that do not apply.

    Raises:
        SpecError: The spec names a method that does not apply.
    """
    for name in names:
        try:
            yield from load_method(name).candidate_families(task, meter)
        except NotApplicableError as error:
            if task.spec.evolution.method != "auto":
                raise SpecError.at("evolution.method", f"`{name}` {error}") from None
