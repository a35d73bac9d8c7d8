"""The dialects of OpenQASM that qasmgen writes.

A new dialect needs a template in `templates/`, an entry here, and its name in `DialectName` in
`spec/spec.py`.
"""

from dataclasses import dataclass

from qasmgen.spec.spec import Spec


@dataclass(frozen=True)
class Dialect:
    """The constructs that a dialect has.

    Attributes:
        delays: Whether every idle interval is written out as a `delay`.
        barriers: Whether the qubits wait for each other between steps.
        loops: Whether a repeated step is written as a loop. If not, each repetition is written out.
    """

    delays: bool
    barriers: bool
    loops: bool


DIALECTS = {
    "timed": Dialect(delays=True, barriers=True, loops=True),
    "boxed": Dialect(delays=True, barriers=True, loops=True),
    "flat": Dialect(delays=False, barriers=False, loops=False),
    "braket": Dialect(delays=False, barriers=True, loops=True),
    "iqm": Dialect(delays=False, barriers=True, loops=False),
    "qasm2": Dialect(delays=False, barriers=False, loops=False),
}
"""The dialects, by the name that `output.dialect` gives them."""


def writes_loops(spec: Spec) -> bool:
    """Return whether a spec's programs write a repeated step as a loop."""
    return DIALECTS[spec.output.dialect].loops and not spec.avoids_loops
