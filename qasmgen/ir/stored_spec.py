"""Read the spec that a header or a manifest holds, without trusting the limits that it sets.

`spec/stored_limits.py` says how far those limits are lowered. The user of a program cannot `--set`
them, so the errors of this module advise `--limit header=N` instead.
"""

import re
from typing import Any

from qasmgen.errors import ProgramError, SpecError
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import read_spec
from qasmgen.spec.spec import Spec
from qasmgen.spec.stored_limits import trust_factors, with_lowered_limits

_SET_ADVICE = re.compile(r"raise it with --set limits\.\w+=N")
_STORED_ADVICE = (
    "a file cannot raise that limit further by itself, so if you trust it, add --limit header=N"
)


class LimitError(ProgramError):
    """A program exceeds one of the reader's limits."""


def read_stored_spec(document: Any, size: int, trust: int = 1) -> Spec:
    """Read a stored spec, with each of its limits lowered to what the file justifies.

    `with_lowered_limits` describes the arguments.

    Raises:
        LimitError: The spec needs a higher limit than the file justifies.
        SpecError: The spec is invalid.
    """
    document, lowered = with_lowered_limits(document, size, trust)
    try:
        return read_spec(document, None, None)
    except SpecError as error:
        for key, message in error.problems:
            if any(f"limits.{name}=" in message for name in lowered):
                raise LimitError(
                    f"the spec in this file is too large: {key}: {with_stored_advice(message)}"
                ) from None
        raise


def with_stored_advice(message: str) -> str:
    """Replace the advice to raise a limit with `--set`, which cannot change a stored spec."""
    return _SET_ADVICE.sub(_STORED_ADVICE, message)


def trust_needed_for(limits: Limits) -> int:
    """Return the trust at which a file of any size may have these limits.

    The limits of a spec that the user gives are always followed, so files are trusted that far.
    """
    return max(1, *trust_factors(limits))
