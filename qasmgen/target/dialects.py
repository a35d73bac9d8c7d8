"""The dialects. A new one is a template, an entry here, and its name in the spec's `Dialect`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    delays: bool
    """Whether every idle stretch is written out, and every step carries its timing."""
    structure: bool
    """Whether it has loops and barriers."""


DIALECTS = {
    "timed": Dialect(delays=True, structure=True),
    "boxed": Dialect(delays=True, structure=True),
    "flat": Dialect(delays=False, structure=False),
    "braket": Dialect(delays=False, structure=True),
}
