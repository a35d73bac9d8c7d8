"""The ways to turn an evolution into a circuit. Each is a module here, named as in `MethodName` of the spec."""

from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Protocol, cast

from qasmgen.errors import SpecError
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.search.ladder import Ladder
from qasmgen.synthesis.task import Synthesis, Task


class Method(Protocol):
    """What such a module defines."""

    def ladders(self, task: Task, meters: Meters) -> Iterable[Ladder]:
        """Raises UnsuitedError if it cannot serve the task."""

    def plain(self, task: Task) -> Synthesis:
        """Only for a product formula: the circuit with the spec's steps, with nothing simulated."""


def method_named(name: str) -> Method:
    return cast(Method, import_module(f"{__name__}.{name.replace('-', '_')}"))


def ladders_of(task: Task, meters: Meters, names: Iterable[str]) -> Iterator[Ladder]:
    """A method that does not suit is passed over, unless the spec names it."""
    for name in names:
        try:
            yield from method_named(name).ladders(task, meters)
        except UnsuitedError as error:
            if task.spec.evolution.method != "auto":
                raise SpecError.at("evolution.method", f"`{name}` {error}") from None
