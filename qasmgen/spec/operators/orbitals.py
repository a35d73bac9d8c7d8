"""Deciding whether the orbitals of an FCIDUMP file are real or complex.

Real-valued integrals always have the fourfold symmetry (pq|rs) = (rs|pq) = (qp|sr) = (sr|qp). Over
real orbitals they also obey (pq|rs) = (qp|rs), which makes the symmetry eightfold. Here (qp|rs) is
called the partner of (pq|rs).

A file leaves out both the integrals that are zero and those that follow by symmetry, so the same
lines describe different Hamiltonians in the two cases. The orbitals are taken as complex if the
spec says so, or if the header gives them angular momenta. Otherwise they are taken as real.
Integrals that contradict a guess cause an error or a warning.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from qasmgen.spec.operators.summands import Warn

OrbitalKind = Literal["real", "complex"]
"""Whether the orbitals are real functions, or complex ones such as plane waves."""
Indices = tuple[int, int, int, int]
"""The indices of (pq|rs). As in the file, orbitals count from 1, and 0 means no orbital."""

# Two copies of one integral agree to this precision, even if they were single-precision numbers.
_COPY_TOLERANCE = 1e-7
# An integral below this fraction of the largest one says nothing about the symmetry. An SCF
# calculation that is loosely converged breaks symmetries by about 1e-5, while exchange integrals
# are 1e-2 of the largest or more.
_SIGNIFICANT = 1e-3
_HOW_TO_CHOOSE = (
    'say which with terms_file = { file = "...", orbitals = "real" } or orbitals = "complex"'
)


class Integral(NamedTuple):
    """The value of an integral, and the line of the file on which it stands."""

    value: float
    line: int


Integrals = dict[Indices, Integral]
"""The integrals of a file, each under its `fourfold_key`."""


def fourfold_key(p: int, q: int, r: int, s: int) -> Indices:
    """Return the largest of the four index orders that are equivalent for any orbitals."""
    return max((p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p))


def _partner_key(indices: Indices) -> Indices:
    """Return the key of (qp|rs), which must equal (pq|rs) only if the orbitals are real."""
    p, q, r, s = indices
    return fourfold_key(q, p, r, s)


def integrals_agree(first: float, second: float) -> bool:
    """Return whether two printed values can be copies of one integral."""
    return abs(first - second) <= _COPY_TOLERANCE * max(abs(second), 1)


def eightfold_key(p: int, q: int, r: int, s: int) -> Indices:
    """Return the largest of the eight index orders that are equivalent for real orbitals."""
    return fourfold_key(max(p, q), min(p, q), max(r, s), min(r, s))


def decide_orbital_kind(
    integrals: Integrals, kind: OrbitalKind | None, momenta: Sequence[int], warn: Warn
) -> OrbitalKind:
    """Decide whether the orbitals are real or complex, and check that the integrals agree.

    Args:
        integrals: The integrals that the file lists.
        kind: The kind of orbitals that the spec states, or None to decide from the file.
        momenta: The angular momentum of each orbital, from the header's `SYMLZ`. It is empty if
            there is no such key.
        warn: Receives a warning if the decision is doubtful.

    Raises:
        ValueError: If the integrals contradict the kind of orbitals.
    """
    if kind == "complex":
        return kind
    if kind is None and any(momenta):
        _check_angular_momenta(integrals, momenta, warn)
        return "complex"
    if unequal := _find_unequal_partners(integrals):
        one, other = unequal
        raise ValueError(
            f"line {other.line}: {other.value} differs from the {one.value} in line {one.line}, "
            "although real orbitals make them equal. If the orbitals are complex, write "
            'terms_file = { file = "...", orbitals = "complex" }. '
            "Otherwise dump restricted orbitals, in chemists' order"
        )
    if kind is None:
        _check_exchange_integrals(integrals, warn)
    return "real"


def _find_unequal_partners(integrals: Integrals) -> tuple[Integral, Integral] | None:
    """Return the first integral whose partner is listed with another value, and that partner."""
    for indices, integral in integrals.items():
        partner = integrals.get(_partner_key(indices))
        if partner and not integrals_agree(integral.value, partner.value):
            return integral, partner
    return None


def _significant_integrals(integrals: Integrals) -> Integrals:
    """Return the two-electron integrals that are too large to be numerical noise."""
    two_electron = {indices: integral for indices, integral in integrals.items() if all(indices)}
    least = _SIGNIFICANT * max(
        (abs(integral.value) for integral in two_electron.values()), default=0.0
    )
    return {
        indices: integral
        for indices, integral in two_electron.items()
        if abs(integral.value) > least
    }


def _check_angular_momenta(integrals: Integrals, momenta: Sequence[int], warn: Warn) -> None:
    """Check that the integrals conserve Lz, as they must if `SYMLZ` describes complex orbitals.

    Some tools also write `SYMLZ` for real orbitals, so the key alone does not prove it.
    """
    if _find_unequal_partners(integrals):
        return  # The orbitals cannot be real.
    incomplete = []
    for indices, (_, line) in _significant_integrals(integrals).items():
        p, q, r, s = (momenta[index - 1] for index in indices)
        if p + r != q + s:
            raise ValueError(
                f"line {line}: this integral does not conserve the angular momenta in SYMLZ, "
                f"so the orbitals may be real or complex; {_HOW_TO_CHOOSE}"
            )
        if p == q and _partner_key(indices) not in integrals:
            incomplete.append(line)
    if incomplete:
        warn(
            f"line {incomplete[0]}: SYMLZ marks complex orbitals, so this integral (pq|rs) does "
            "not imply (qp|rs), which is missing and was taken as zero; list it too if it is not "
            "zero"
        )


def _check_exchange_integrals(integrals: Integrals, warn: Warn) -> None:
    """Look for a sign of complex orbitals in a file that does not declare them.

    A writer that uses the eightfold symmetry lists an exchange integral as (pq|pq). For orbitals of
    different momentum that integral vanishes, and only (pq|qp) appears. A file that was typed by
    hand may use either form.
    """
    unpaired = [
        (p, q, line)
        for (p, q, r, s), (_, line) in _significant_integrals(integrals).items()
        if (p, q) == (s, r) and (p, q, p, q) not in integrals
    ]
    if not unpaired:
        return
    p, q, line = unpaired[0]
    fault = (
        f"line {line}: ({p} {q}|{q} {p}) is listed without ({p} {q}|{p} {q}), "
        "which is typical of complex orbitals"
    )
    if any(_partner_key(key) != key and _partner_key(key) in integrals for key in integrals):
        raise ValueError(
            f"{fault}, while other integrals are listed in both orders; {_HOW_TO_CHOOSE}"
        )
    warn(f"{fault}. The orbitals were taken as real; {_HOW_TO_CHOOSE}")
