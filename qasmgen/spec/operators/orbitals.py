"""Deciding whether the orbitals of an FCIDUMP file are real or complex.

Real-valued integrals always obey (pq|rs) = (rs|pq) = (qp|sr) = (sr|qp). Over real orbitals they also obey
(pq|rs) = (qp|rs), which makes the symmetry eightfold. A file leaves out both the integrals that are zero and those that
follow by symmetry, so the same lines describe different Hamiltonians in the two cases.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from qasmgen.spec.operators.summands import Warn

OrbitalKind = Literal["real", "complex"]
Indices = tuple[int, int, int, int]
"""The indices of (pq|rs). As in the file, orbitals count from 1, and 0 means that there is no orbital."""

_SAME = 1e-7  # Two copies of one integral agree to this precision, even if they were single-precision numbers.
# An integral below this fraction of the largest one says nothing about the symmetry. An SCF calculation that is
# loosely converged breaks symmetries by about 1e-5, while exchange integrals are 1e-2 of the largest or more.
_SIGNIFICANT = 1e-3
_CHOOSE = 'say which with terms_file = { file = "...", orbitals = "real" } or orbitals = "complex"'


class Integral(NamedTuple):
    value: float
    line: int


Integrals = dict[Indices, Integral]
"""The integrals of a file, under their `canonical` indices."""


def canonical(p: int, q: int, r: int, s: int) -> Indices:
    """Return the largest of the four index orders that are equivalent for both real and complex orbitals."""
    return max((p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p))


def partner(indices: Indices) -> Indices:
    """Return the canonical indices of (qp|rs), which equals (pq|rs) only if the orbitals are real."""
    p, q, r, s = indices
    return canonical(q, p, r, s)


def are_equal(first: float, second: float) -> bool:
    """Return whether two printed values can be copies of one integral."""
    return abs(first - second) <= _SAME * max(abs(second), 1)


def real_canonical(p: int, q: int, r: int, s: int) -> Indices:
    """Return the largest of the eight index orders that are equivalent for real orbitals."""
    return canonical(max(p, q), min(p, q), max(r, s), min(r, s))


def kind_of_orbitals(
    integrals: Integrals, kind: OrbitalKind | None, momenta: Sequence[int], warn: Warn
) -> OrbitalKind:
    """Decide whether the orbitals are real or complex, and check that the integrals agree.

    Args:
        integrals: The integrals that the file lists.
        kind: The kind of orbitals that the spec states, or None to decide from the file.
        momenta: The angular momentum of each orbital from the header's `SYMLZ`. It is empty if there is no such key.
        warn: Receives each doubt about the decision.

    Raises:
        ValueError: If the integrals contradict the kind of orbitals.
    """
    if kind == "complex":
        return kind
    if kind is None and any(momenta):
        _check_angular_momenta(integrals, momenta, warn)
        return "complex"
    for indices, (value, line) in _unequal_to_partner(integrals):
        other = integrals[partner(indices)]
        raise ValueError(
            f"line {other.line}: {other.value} differs from the {value} in line {line}, although real orbitals make "
            'them equal. If the orbitals are complex, write terms_file = { file = "...", orbitals = "complex" }. '
            "Otherwise dump restricted orbitals, in chemists' order"
        )
    if kind is None:
        _check_exchange_integrals(integrals, warn)
    return "real"


def _unequal_to_partner(integrals: Integrals) -> Iterator[tuple[Indices, Integral]]:
    for indices, integral in integrals.items():
        if not are_equal(integral.value, integrals.get(partner(indices), integral).value):
            yield indices, integral


def _significant(integrals: Integrals) -> Integrals:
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
    """Check that the orbitals are eigenfunctions of Lz, since some tools also write `SYMLZ` for real orbitals."""
    if any(_unequal_to_partner(integrals)):
        return  # The orbitals cannot be real.
    incomplete = []
    for indices, (_, line) in _significant(integrals).items():
        p, q, r, s = (momenta[index - 1] for index in indices)
        if p + r != q + s:
            raise ValueError(
                f"line {line}: this integral does not conserve the angular momenta in SYMLZ, so the orbitals may be "
                f"real or complex; {_CHOOSE}"
            )
        if p == q and partner(indices) not in integrals:
            incomplete.append(line)
    if incomplete:
        warn(
            f"line {incomplete[0]}: SYMLZ marks complex orbitals, so this integral (pq|rs) does not imply (qp|rs), "
            "which is missing and was taken as zero; list it too if it is not zero"
        )


def _check_exchange_integrals(integrals: Integrals, warn: Warn) -> None:
    """Look for the mark of complex orbitals in a file that does not declare them.

    A writer that uses the eightfold symmetry lists an exchange integral as (pq|pq). For orbitals of different momentum
    that integral vanishes, and only (pq|qp) appears. A file that was typed by hand may use either form.
    """
    unpaired = (
        (p, q, line)
        for (p, q, r, s), (_, line) in _significant(integrals).items()
        if (p, q) == (s, r) and (p, q, p, q) not in integrals
    )
    if not (first := next(unpaired, None)):
        return
    p, q, line = first
    fault = f"line {line}: ({p} {q}|{q} {p}) is listed without ({p} {q}|{p} {q}), which is typical of complex orbitals"
    if any(partner(indices) != indices and partner(indices) in integrals for indices in integrals):
        raise ValueError(f"{fault}, while other integrals are listed in both orders; {_CHOOSE}")
    warn(f"{fault}. The orbitals were taken as real; {_CHOOSE}")
