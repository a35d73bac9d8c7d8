"""The limits that a spec in a program or a manifest may set for itself.

A spec has a `limits` table, which guards against work that would take too long. A stored spec could
raise those limits at will, and so make a small file cost its reader hours. Each stored limit is
therefore lowered to a ceiling: the largest of the default, a fixed allowance, and what a file of
that size could spell out. A user who trusts a file scales the ceilings with `--limit header=N`.
"""

from collections.abc import Mapping
from typing import Any

from qasmgen.spec.base import normalise_key
from qasmgen.spec.limits import Limits

# A file has to spell these items out, and each takes at least this many characters: a site in the
# layout, a term in the gates, a time in the list of times, and so on.
_CHARACTERS_PER_ITEM = {
    "sites": 8,
    "terms": 8,
    "gates": 8,
    "times": 4,
    "observables": 4,
    "formula_length": 1,
    "pieces": 1,
}

# These need not show in a file's size: the idle qubits of a large device, the terms of a program
# for the time 0, the other programs of a mixture, and the work of exact evolution. Each is allowed
# as far as the work stays within a few gigabytes and some minutes.
_FIXED_ALLOWANCES = {
    "sites": 10_000,
    "terms": 1_100_000,  # enough for the model `bcs` on 1,000 sites
    "preparations": 100_000,
    "phase": 1_000_000,
    "mps_seconds": 300,
    "ground_sites": 16,
    "exact_sites": 24,
    "operator_sites": 12,
}

# Each further site at least doubles the work, so doubling the trust adds one site to these limits.
_EXPONENTIAL_LIMITS = ("ground_sites", "exact_sites", "operator_sites")


def with_lowered_limits(
    document: Any, size: int, trust: int = 1
) -> tuple[dict[str, Any], dict[str, int]]:
    """Lower each limit of a stored spec to what its file justifies.

    `limits.steps` stays as it is, because a loop of any length takes little text. The verifier
    compares the steps with the gates before it builds a product formula.

    Args:
        document: The spec as parsed JSON.
        size: The number of characters in the file. A manifest counts its largest program too.
        trust: A factor on every ceiling, which the user gives with `--limit header=N`.

    Returns:
        The spec's document, and the new value of each limit that was lowered.
    """
    document = dict(document) if isinstance(document, Mapping) else {}
    claimed = _claimed_limits(document)
    rounded_size = 1 << size.bit_length()  # so that the programs of one spec get equal limits
    ceilings = _ceilings(rounded_size, max(trust, 1))
    lowered = {
        name: ceiling for name, ceiling in ceilings.items() if getattr(claimed, name) > ceiling
    }
    if lowered:
        document = {key: value for key, value in document.items() if normalise_key(key) != "limits"}
        document["limits"] = claimed.model_dump(exclude_defaults=True) | lowered
    return document, lowered


def trust_factors(limits: Limits) -> list[int]:
    """Return the trust at which a file of any size may have each of these limits."""
    factors = []
    for name, ceiling in _ceilings(0, 1).items():
        value = getattr(limits, name)
        if name in _EXPONENTIAL_LIMITS:
            extra_sites = max(value - ceiling, 0)
            factors.append(2 ** min(extra_sites, 64))
        else:
            factors.append(-(-value // ceiling))  # the quotient, rounded up
    return factors


def _ceilings(size: int, trust: int) -> dict[str, int]:
    """Return the highest value that a file of this size may give each limit."""
    defaults = Limits()
    ceilings = {}
    for name in Limits.model_fields.keys() - {"steps"}:
        by_size = size // _CHARACTERS_PER_ITEM[name] if name in _CHARACTERS_PER_ITEM else 0
        ceiling = max(getattr(defaults, name), _FIXED_ALLOWANCES.get(name, 0), by_size)
        if name in _EXPONENTIAL_LIMITS:
            ceilings[name] = ceiling + trust.bit_length() - 1
        else:
            ceilings[name] = ceiling * trust
    return ceilings


def _claimed_limits(document: Mapping[Any, Any]) -> Limits:
    """Return the limits as the spec's reader will see them.

    If the table is invalid, that reader uses the defaults and reports the fault.
    """
    table = next((value for key, value in document.items() if normalise_key(key) == "limits"), None)
    try:
        return Limits.model_validate(table or {})
    except ValueError:
        return Limits()
