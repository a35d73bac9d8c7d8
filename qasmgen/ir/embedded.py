"""Reading the spec that a header or a manifest holds, without obeying whatever limits it gives itself."""

import re
from collections.abc import Mapping
from typing import Any

from qasmgen.errors import ProgramError, SpecError
from qasmgen.spec.base import plain_key
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import read_spec
from qasmgen.spec.spec import Spec

# A file has to spell these out, and each item takes at least this many characters: a site in the layout, a term in
# the gates, a time in the list of times, and so on.
_CHARACTERS = {
    "sites": 8,
    "terms": 8,
    "gates": 8,
    "times": 4,
    "observables": 4,
    "formula_length": 1,
    "pieces": 1,
}

# These need not show in a file's size: the idle qubits of a large device, the terms of a program for the time 0, the
# other programs of a mixture, and the work of exact evolution. Each is allowed as far as the work stays within a few
# gigabytes and some minutes.
_FIXED = {
    "sites": 10_000,
    "terms": 1_100_000,  # those of `bcs` on 1,000 sites
    "preparations": 100_000,
    "phase": 1_000_000,
    "mps_seconds": 300,
    "ground_sites": 16,
    "exact_sites": 24,
    "operator_sites": 12,
}

_EXPONENTIAL = (
    "ground_sites",
    "exact_sites",
    "operator_sites",
)  # each further site at least doubles the work
_ADVICE = re.compile(r"raise it with --set limits\.\w+=N")
_STORED_ADVICE = (
    "a file cannot raise that limit further by itself, so if you trust it, add --limit header=N"
)


class LimitError(ProgramError):
    """A program is past one of the reader's limits."""


def read_stored_spec(document: Any, size: int, trust: int = 1) -> Spec:
    """Read a stored spec, with each of its limits lowered to what the file justifies.

    `limits.steps` stays as it is, because a loop of any length takes little text. The verifier compares the steps
    with the gates before it builds a formula.

    Args:
        document: The spec, as the file has it.
        size: The characters of the file. A manifest counts its largest program too.
        trust: A factor on every ceiling, which the user gives with `--limit header=N`.

    Raises:
        LimitError: The spec needs a higher limit than the file justifies.
        SpecError: The spec is invalid.
    """
    document = dict(document) if isinstance(document, Mapping) else {}
    claimed = _claimed_limits(document)
    ceilings = _ceilings(
        1 << size.bit_length(), max(trust, 1)
    )  # rounded, so that a spec's programs get equal limits
    lowered = {name: most for name, most in ceilings.items() if getattr(claimed, name) > most}
    if lowered:
        document = {key: value for key, value in document.items() if plain_key(key) != "limits"}
        document["limits"] = claimed.model_dump(exclude_defaults=True) | lowered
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
    return _ADVICE.sub(_STORED_ADVICE, message)


def trust_for(limits: Limits) -> int:
    """Return the factor under which any file may have these limits. The user's own spec is trusted that far."""
    factors = [1]
    for name, most in _ceilings(0, 1).items():
        value = getattr(limits, name)
        factors.append(
            2 ** min(max(value - most, 0), 64) if name in _EXPONENTIAL else -(-value // most)
        )
    return max(factors)


def _ceilings(size: int, trust: int) -> dict[str, int]:
    defaults, ceilings = Limits(), {}
    for name in Limits.model_fields.keys() - {"steps"}:
        by_size = size // _CHARACTERS[name] if name in _CHARACTERS else 0
        most = max(getattr(defaults, name), _FIXED.get(name, 0), by_size)
        ceilings[name] = most + trust.bit_length() - 1 if name in _EXPONENTIAL else most * trust
    return ceilings


def _claimed_limits(document: Mapping[Any, Any]) -> Limits:
    """Read the table as the spec's reader will. If it is invalid, that reader uses the defaults and reports it."""
    table = next((value for key, value in document.items() if plain_key(key) == "limits"), None)
    try:
        return Limits.model_validate(table or {})
    except ValueError:
        return Limits()
