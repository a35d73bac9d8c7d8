"""FCIDUMP: a molecule's integrals over real or complex orbitals, in chemists' order.

H = E + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ. Orbital p, counted from 0, is the modes 2p and 2p + 1.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from qasmgen.errors import shorten
from qasmgen.spec.base import read_number
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.numbers import UNSIGNED
from qasmgen.spec.operators.orbitals import (
    Indices,
    Integral,
    Integrals,
    OrbitalKind,
    are_equal,
    canonical,
    kind_of_orbitals,
    real_canonical,
)
from qasmgen.spec.operators.summands import RESIDUE, Summand, Warn, at
from qasmgen.support.files import lines_of

START = re.compile(r"^[ \t]*[&$]FCI\b", re.I | re.M)

_END = re.compile(r"[&$]END|/|\$", re.I)
_INTEGRAL = re.compile(rf"([-+]?{UNSIGNED})" + r"[\s,]+(\d{1,9})" * 4)
_RESTRICTED = "dump restricted orbitals (RHF or ROHF), or map the operator to qubits first"
_TERMS_PER_INTEGRAL = 4  # (pp|qq) gives four ZZ, and the others between orbitals more

Hop = tuple[int, int]
"""The modes i and j of a†_i a_j."""


def fcidump_summands(
    text: str, limits: Limits, warn: Warn, kind: OrbitalKind | None = None
) -> list[Summand]:
    """Read an FCIDUMP file as Pauli strings. Without a `kind`, the file shows whether its orbitals are complex."""
    text = re.sub("!.*", "", text)
    start = START.search(text)
    if not start or not (end := _END.search(text, start.end())):
        raise ValueError("the header of this FCIDUMP has no end; close it with &END or /")
    if re.search(r"^\s*[-+]?\d*\.\d", text[: start.start()], re.M):
        raise ValueError("numbers stand above the header of this FCIDUMP; move &FCI to the top")
    header = text[start.end() : end.start()]
    orbitals = _orbitals(header)
    limits.check("sites", 2 * orbitals, "spin orbitals")
    lines = enumerate(lines_of(text, end.end()), text.count("\n", 0, end.end()) + 1)
    integrals = _integrals(lines, orbitals, limits)
    if not integrals:
        raise ValueError("this FCIDUMP holds no integrals; save all of it")
    if (0, 0, 0, 0) not in integrals:
        warn(
            "it lacks the core energy, which ends an FCIDUMP, and may be cut short; if not, add the line 0.0 0 0 0 0"
        )
    momenta = [] if kind else _angular_momenta(header, orbitals)
    return _operator(integrals, kind_of_orbitals(integrals, kind, momenta, warn), limits).summands()


def _orbitals(header: str) -> int:
    keys = dict(re.findall(r"(\w+)\s*=\s*([^\s,]*)", header.upper()))
    for key, kind in (
        ("UHF", "unrestricted (UHF)"),
        ("IUHF", "unrestricted (UHF)"),
        ("TREL", "relativistic"),
    ):
        if re.match(r"\.?T|[1-9]", keys.get(key, "")):
            raise ValueError(
                f"{key}={keys[key]} marks {kind} integrals, which are not read; {_RESTRICTED}"
            )
    if not re.fullmatch(r"0*[1-9]\d{0,8}", keys.get("NORB", "")):
        raise ValueError("the header does not give the number of orbitals; add it, as in NORB=4")
    return int(keys["NORB"])


def _angular_momenta(header: str, orbitals: int) -> list[int]:
    """Return the values of `SYMLZ`, or an empty list without that key. Fortran may write 0,0,0 as 3*0."""
    if not (listed := re.search(r"\bSYMLZ\s*=([-+*\d\s,]*)", header, re.I)):
        return []
    runs = [
        (int(count or 1), int(value))
        for count, value in re.findall(r"(?:(\d+)\*)?([-+]?\d+)", listed[1])
    ]
    if (given := sum(count for count, _ in runs)) != orbitals:
        raise ValueError(
            f"SYMLZ has {given} values for NORB={orbitals}; give one whole number for each orbital"
        )
    return [value for count, value in runs for _ in range(count)]


def _integrals(lines: Iterable[tuple[int, str]], orbitals: int, limits: Limits) -> Integrals:
    """Read the numbered lines below the header. Stop as soon as they must give more terms than the limit allows."""
    integrals: Integrals = {}
    largest, between_orbitals = 0.0, set[Indices]()
    for number, line in lines:
        if not line.strip():
            continue
        with at(f"line {number}"):
            value, (p, q, r, s) = _entry(line.strip(), orbitals)
            if p and not q:
                continue  # an orbital energy, which is no part of H
            indices = canonical(p, q, r, s)
            if not p and indices in integrals:
                raise ValueError(
                    f"0 0 0 0 comes again, as between the blocks of an unrestricted file; {_RESTRICTED}"
                )
            if not are_equal(
                (earlier := integrals.setdefault(indices, Integral(value, number))).value, value
            ):
                fault = f"{value} differs from the {earlier.value} of an equivalent integral in line {earlier.line}"
                raise ValueError(
                    f"{fault}, so the integrals are unrestricted or not Hermitian; {_RESTRICTED}"
                )
        largest = max(largest, abs(value))
        if s and not p == q == r == s and abs(value) > RESIDUE * largest:
            between_orbitals.add(real_canonical(p, q, r, s))
            limits.check("terms", _TERMS_PER_INTEGRAL * len(between_orbitals), "or more terms")
    return integrals


def _entry(line: str, orbitals: int) -> tuple[float, Indices]:
    if not (match := _INTEGRAL.fullmatch(line.upper().replace("D", "E"))):
        raise ValueError(
            f"{shorten(line)} is not a real integral and four indices; write it as in 0.67 2 1 2 1"
        )
    p, q, r, s = map(int, match.groups()[1:])
    if max(p, q, r, s) > orbitals:
        fault = f"orbital {max(p, q, r, s)} is beyond NORB={orbitals}, as in an unrestricted file"
        raise ValueError(f"{fault}; correct NORB, or {_RESTRICTED}")
    if any(later and not earlier for earlier, later in ((p, q), (q, r), (r, s), (s, r))):
        raise ValueError(f"{p} {q} {r} {s} names no integral; count the orbitals from 1")
    return read_number(float(match[1])), (p, q, r, s)


def _operator(integrals: Integrals, kind: OrbitalKind, limits: Limits) -> FermionicSum:
    """Build H, in which each integral also stands for all those that equal it by symmetry."""
    distinct: dict[Indices, float] = {}
    for indices, (value, _) in integrals.items():
        distinct.setdefault(real_canonical(*indices) if kind == "real" else indices, value)
    total, two_body = FermionicSum(limits), defaultdict[Indices, float](float)
    for (p, q, r, s), value in distinct.items():
        if not p:
            total.add(value, [])
        elif not r:
            for i, j in _hops({(p, q), (q, p)}):
                total.add(value, [(i, True), (j, False)])
        else:
            for weight, (i, j), (k, m) in _pairs_of_hops((p, q, r, s), kind):
                if i != k and m != j:
                    sign = 1 if (i < k) == (m < j) else -1
                    two_body[min(i, k), max(i, k), min(m, j), max(m, j)] += sign * weight * value
    for modes, value in two_body.items():
        total.add(value, zip(modes, (True, True, False, False), strict=True))
    return total


def _pairs_of_hops(indices: Indices, kind: OrbitalKind) -> Iterator[tuple[float, Hop, Hop]]:
    """Yield the weight and the two hops of each product of operators that one two-electron integral multiplies."""
    p, q, r, s = indices
    if kind == "real":
        weight = (
            0.5 if (p, q) == (r, s) else 1.0
        )  # (rs|pq) gives the same products again, which makes up for the ½.
        yield from (
            (weight, *hops) for hops in product(_hops({(p, q), (q, p)}), _hops({(r, s), (s, r)}))
        )
        return
    for image in sorted({(p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p)}):
        yield from ((0.5, *hops) for hops in product(_hops({image[:2]}), _hops({image[2:]})))


def _hops(pairs: set[tuple[int, int]]) -> list[Hop]:
    """Return the modes of a†_p a_q for each pair of orbitals (p, q) and each spin."""
    return [(2 * p - 2 + spin, 2 * q - 2 + spin) for p, q in sorted(pairs) for spin in (0, 1)]
