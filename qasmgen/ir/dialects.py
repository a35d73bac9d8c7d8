"""The dialects. A new one is a template, an entry here, and its name in the spec's `Dialect`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    delays: bool
    """Whether every idle stretch is written out, and every step carries its timing."""
    barriers: bool
    """Whether the qubits wait for each other between steps."""
    loops: bool


DIALECTS = {
    "timed": Dialect(delays=True, barriers=True, loops=True),
    "boxed": Dialect(delays=True, barriers=True, loops=True),
    "flat": Dialect(delays=False, barriers=False, loops=False),
    "braket": Dialect(delays=False, barriers=True, loops=True),
    "iqm": Dialect(delays=False, barriers=True, loops=False),
    "qasm2": Dialect(delays=False, barriers=False, loops=False),
}
