"""Reading FCIDUMP files, which hold the integrals of a molecule's electronic Hamiltonian.

After a header, each line has a value and four orbital indices p q r s, counted from 1. With four
indices that are not zero it is the two-electron integral (pq|rs), in chemists' order. With r = s =
0 it is the one-electron integral h_pq, and with all zero it is the core energy E:

    H = E + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ.

Integrals that follow from others by symmetry may be left out, and `orbitals.py` decides which
symmetry applies. The two spins of orbital p are the modes 2p − 2 and 2p − 1, which the
Jordan–Wigner transformation maps to the sites with those numbers.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import product

from qasmgen.errors import shorten
from qasmgen.spec.base import read_number
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.numbers import UNSIGNED_NUMBER
from qasmgen.spec.operators.orbitals import (
    Indices,
    Integral,
    Integrals,
    OrbitalKind,
    decide_orbital_kind,
    eightfold_key,
    fourfold_key,
    integrals_agree,
)
from qasmgen.spec.operators.summands import ROUNDING_NOISE, Summand, Warn, errors_located_at
from qasmgen.support.files import iter_lines

START = re.compile(r"^[ \t]*[&$]FCI\b", re.I | re.M)
"""Matches the start of an FCIDUMP header."""

_END = re.compile(r"[&$]END|/|\$", re.I)
_INTEGRAL = re.compile(rf"([-+]?{UNSIGNED_NUMBER})" + r"[\s,]+(\d{1,9})" * 4)
_USE_RESTRICTED_ORBITALS = (
    "dump restricted orbitals (RHF or ROHF), or map the operator to qubits first"
)
# A lower bound for a two-electron integral between different orbitals: (pp|qq) gives four ZZ terms,
# and the others give more.
_TERMS_PER_INTEGRAL = 4
_UNSUPPORTED_FLAGS = {
    "UHF": "unrestricted (UHF)",
    "IUHF": "unrestricted (UHF)",
    "TREL": "relativistic",
}

Hop = tuple[int, int]
"""The modes i and j of a†_i a_j, which moves an electron from j to i."""


def fcidump_summands(
    text: str, limits: Limits, warn: Warn, kind: OrbitalKind | None = None
) -> list[Summand]:
    """Read an FCIDUMP file as Pauli strings.

    `kind` says whether the orbitals are real or complex. If it is None, the file decides.
    """
    text = re.sub("!.*", "", text)  # Fortran's comments
    start = START.search(text)
    end = _END.search(text, start.end()) if start else None
    if not start or not end:
        raise ValueError("the header of this FCIDUMP has no end; close it with &END or /")
    if re.search(r"^\s*[-+]?\d*\.\d", text[: start.start()], re.M):
        raise ValueError("numbers stand above the header of this FCIDUMP; move &FCI to the top")
    header = text[start.end() : end.start()]
    orbitals = _read_orbital_count(header)
    limits.check("sites", 2 * orbitals, "spin orbitals")

    first_line = text.count("\n", 0, end.end()) + 1
    lines = enumerate(iter_lines(text, end.end()), first_line)
    integrals = _read_integrals(lines, orbitals, limits)
    if not integrals:
        raise ValueError("this FCIDUMP holds no integrals; save all of it")
    if (0, 0, 0, 0) not in integrals:
        warn(
            "it lacks the core energy, which ends an FCIDUMP, and may be cut short; "
            "if not, add the line 0.0 0 0 0 0"
        )

    momenta = [] if kind else _read_angular_momenta(header, orbitals)
    kind = decide_orbital_kind(integrals, kind, momenta, warn)
    return _build_hamiltonian(integrals, kind, limits).summands()


def _read_orbital_count(header: str) -> int:
    """Return the header's `NORB`, after refusing the kinds of integrals that are not supported."""
    keys = dict(re.findall(r"(\w+)\s*=\s*([^\s,]*)", header.upper()))
    for flag, kind in _UNSUPPORTED_FLAGS.items():
        if re.match(r"\.?T|[1-9]", keys.get(flag, "")):  # Fortran's true is .TRUE., T or a number.
            raise ValueError(
                f"{flag}={keys[flag]} marks {kind} integrals, which are not read; "
                f"{_USE_RESTRICTED_ORBITALS}"
            )
    if not re.fullmatch(r"0*[1-9]\d{0,8}", keys.get("NORB", "")):
        raise ValueError("the header does not give the number of orbitals; add it, as in NORB=4")
    return int(keys["NORB"])


def _read_angular_momenta(header: str, orbitals: int) -> list[int]:
    """Return the values of `SYMLZ`, or none without that key. Fortran may write 0,0,0 as 3*0."""
    if not (listed := re.search(r"\bSYMLZ\s*=([-+*\d\s,]*)", header, re.I)):
        return []
    runs = [
        (int(count or 1), int(value))
        for count, value in re.findall(r"(?:(\d+)\*)?([-+]?\d+)", listed[1])
    ]
    given = sum(count for count, _ in runs)
    if given != orbitals:
        raise ValueError(
            f"SYMLZ has {given} values for NORB={orbitals}; give one whole number for each orbital"
        )
    return [value for count, value in runs for _ in range(count)]


def _read_integrals(lines: Iterable[tuple[int, str]], orbitals: int, limits: Limits) -> Integrals:
    """Read the numbered lines below the header, stopping once they must give too many terms."""
    integrals: Integrals = {}
    largest = 0.0
    between_orbitals: set[Indices] = set()
    for number, line in lines:
        if not line.strip():
            continue
        with errors_located_at(f"line {number}"):
            value, (p, q, r, s) = _parse_integral_line(line.strip(), orbitals)
            if p and not q:
                continue  # This is an orbital energy, which is not part of H.
            _store_integral(integrals, fourfold_key(p, q, r, s), Integral(value, number))
        largest = max(largest, abs(value))
        is_between_orbitals = s != 0 and not p == q == r == s
        if is_between_orbitals and abs(value) > ROUNDING_NOISE * largest:
            between_orbitals.add(eightfold_key(p, q, r, s))
            limits.check("terms", _TERMS_PER_INTEGRAL * len(between_orbitals), "or more terms")
    return integrals


def _store_integral(integrals: Integrals, key: Indices, integral: Integral) -> None:
    """Add an integral. If an equivalent one is listed already, check that they agree."""
    earlier = integrals.get(key)
    if earlier is None:
        integrals[key] = integral
    elif key == (0, 0, 0, 0):
        raise ValueError(
            "0 0 0 0 comes again, as between the blocks of an unrestricted file; "
            f"{_USE_RESTRICTED_ORBITALS}"
        )
    elif not integrals_agree(earlier.value, integral.value):
        raise ValueError(
            f"{integral.value} differs from the {earlier.value} of an equivalent integral in line "
            f"{earlier.line}, so the integrals are unrestricted or not Hermitian; "
            f"{_USE_RESTRICTED_ORBITALS}"
        )


def _parse_integral_line(line: str, orbitals: int) -> tuple[float, Indices]:
    match = _INTEGRAL.fullmatch(line.upper().replace("D", "E"))  # Fortran writes 1E-3 as 1D-3.
    if not match:
        raise ValueError(
            f"{shorten(line)} is not a real integral and four indices; write it as in 0.67 2 1 2 1"
        )
    p, q, r, s = map(int, match.groups()[1:])
    if max(p, q, r, s) > orbitals:
        fault = f"orbital {max(p, q, r, s)} is beyond NORB={orbitals}, as in an unrestricted file"
        raise ValueError(f"{fault}; correct NORB, or {_USE_RESTRICTED_ORBITALS}")
    # Zeros may only stand at the end, and r and s must be zero together.
    if (q and not p) or (r and not q) or (r == 0) != (s == 0):
        raise ValueError(f"{p} {q} {r} {s} names no integral; count the orbitals from 1")
    return read_number(float(match[1])), (p, q, r, s)


def _build_hamiltonian(integrals: Integrals, kind: OrbitalKind, limits: Limits) -> FermionicSum:
    """Build H, in which each integral also stands for all those that equal it by symmetry."""
    distinct: dict[Indices, float] = {}
    for indices, (value, _) in integrals.items():
        distinct.setdefault(eightfold_key(*indices) if kind == "real" else indices, value)
    hamiltonian = FermionicSum(limits)
    # The two-electron terms are first collected in a standard order, so each is mapped only once.
    two_electron = defaultdict[Indices, float](float)
    for (p, q, r, s), value in distinct.items():
        if p == 0:
            hamiltonian.add(value, [])
        elif r == 0:
            for i, j in _hops({(p, q), (q, p)}):
                hamiltonian.add(value, [(i, True), (j, False)])
        else:
            for weight, (i, j), (k, m) in _pairs_of_hops((p, q, r, s), kind):
                # The term is a†_i a†_k a_m a_j. It vanishes if either pair repeats a mode, and
                # changes sign for each pair that sorting swaps.
                if i != k and m != j:
                    sign = 1 if (i < k) == (m < j) else -1
                    modes = (min(i, k), max(i, k), min(m, j), max(m, j))
                    two_electron[modes] += sign * weight * value
    for modes, value in two_electron.items():
        hamiltonian.add(value, zip(modes, (True, True, False, False), strict=True))
    return hamiltonian


def _pairs_of_hops(indices: Indices, kind: OrbitalKind) -> Iterator[tuple[float, Hop, Hop]]:
    """Yield the weight and the two hops of each term of H that has this two-electron integral."""
    p, q, r, s = indices
    if kind == "real":
        # If (rs|pq) is a different integral, it gives the same terms again, which cancels the ½.
        weight = 0.5 if (p, q) == (r, s) else 1.0
        for first, second in product(_hops({(p, q), (q, p)}), _hops({(r, s), (s, r)})):
            yield weight, first, second
        return
    for equivalent in sorted({(p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p)}):
        for first, second in product(_hops({equivalent[:2]}), _hops({equivalent[2:]})):
            yield 0.5, first, second


def _hops(pairs: set[tuple[int, int]]) -> list[Hop]:
    """Return the modes of a†_p a_q for each pair of orbitals (p, q) and each spin."""
    return [(2 * p - 2 + spin, 2 * q - 2 + spin) for p, q in sorted(pairs) for spin in (0, 1)]
