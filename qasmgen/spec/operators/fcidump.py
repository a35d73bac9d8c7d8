"""FCIDUMP: a molecule's integrals over real orbitals, in chemists' order.

H = E + Σ h_pq a†_pσ a_qσ + ½ Σ (pq|rs) a†_pσ a†_rτ a_sτ a_qσ. Orbital p, counted from 0, is the modes 2p and 2p + 1.
"""

import re
from collections import defaultdict
from itertools import product

from qasmgen.errors import shorten
from qasmgen.spec.base import read_number
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.numbers import UNSIGNED
from qasmgen.spec.operators.summands import RESIDUE, Summand, Warn, at

START = re.compile(r"^[ \t]*[&$]FCI\b", re.I | re.M)

_END = re.compile(r"[&$]END|/|\$", re.I)
_INTEGRAL = re.compile(rf"([-+]?{UNSIGNED})" + r"[\s,]+(\d{1,9})" * 4)
_RESTRICTED = "dump restricted orbitals (RHF or ROHF), or map the operator to qubits first"
_SAME = 1e-7  # copies of one integral agree to this even in single precision
_TERMS_PER_INTEGRAL = 4  # (pp|qq) gives four ZZ, and the others between orbitals more

Indices = tuple[int, int, int, int]
Integrals = dict[Indices, float]
"""Each once, under the largest of its equivalent indices. As in the file, orbitals count from 1, and 0 is none."""


def fcidump_summands(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    text = re.sub("!.*", "", text)
    start = START.search(text)
    if not start or not (end := _END.search(text, start.end())):
        raise ValueError("the header of this FCIDUMP has no end; close it with &END or /")
    if re.search(r"^\s*[-+]?\d*\.\d", text[: start.start()], re.M):
        raise ValueError("numbers stand above the header of this FCIDUMP; move &FCI to the top")
    orbitals = _orbitals(text[start.end() : end.start()])
    limits.check("sites", 2 * orbitals, "spin orbitals")
    integrals = _integrals(text[end.end() :], text.count("\n", 0, end.end()) + 1, orbitals)
    if not integrals:
        raise ValueError("this FCIDUMP holds no integrals; save all of it")
    if (0, 0, 0, 0) not in integrals:
        warn("it lacks the core energy, which ends an FCIDUMP, and may be cut short; if not, add the line 0.0 0 0 0 0")
    least = RESIDUE * max(map(abs, integrals.values()))
    between = sum(s > 0 and p != min(q, s) and abs(value) > least for (p, q, _, s), value in integrals.items())
    limits.check("terms", _TERMS_PER_INTEGRAL * between, "or more terms")
    return _operator(integrals, limits).summands()


def _orbitals(header: str) -> int:
    keys = dict(re.findall(r"(\w+)\s*=\s*([^\s,]*)", header.upper()))
    for key, kind in (("UHF", "unrestricted (UHF)"), ("IUHF", "unrestricted (UHF)"), ("TREL", "relativistic")):
        if re.match(r"\.?T|[1-9]", keys.get(key, "")):
            raise ValueError(f"{key}={keys[key]} marks {kind} integrals, which are not read; {_RESTRICTED}")
    if not re.fullmatch(r"0*[1-9]\d{0,8}", keys.get("NORB", "")):
        raise ValueError("the header does not give the number of orbitals; add it, as in NORB=4")
    return int(keys["NORB"])


def _integrals(body: str, first_line: int, orbitals: int) -> Integrals:
    integrals: Integrals = {}
    for number, line in enumerate(body.split("\n"), first_line):
        if not line.strip():
            continue
        with at(f"line {number}"):
            value, (p, q, r, s) = _entry(line.strip(), orbitals)
            if p and not q:
                continue  # an orbital energy, which is no part of H
            left, right = (max(p, q), min(p, q)), (max(r, s), min(r, s))
            indices = max(left + right, right + left)
            if not p and indices in integrals:
                raise ValueError(f"0 0 0 0 comes again, as between the blocks of an unrestricted file; {_RESTRICTED}")
            if abs(integrals.setdefault(indices, value) - value) > _SAME * max(abs(value), 1):
                fault = f"{value} differs from the {integrals[indices]} of an equivalent integral above"
                raise ValueError(f"{fault}, so the orbitals are complex or unrestricted; {_RESTRICTED}")
    return integrals


def _entry(line: str, orbitals: int) -> tuple[float, Indices]:
    if not (match := _INTEGRAL.fullmatch(line.upper().replace("D", "E"))):
        raise ValueError(f"{shorten(line)} is not a real integral and four indices; write it as in 0.67 2 1 2 1")
    p, q, r, s = map(int, match.groups()[1:])
    if max(p, q, r, s) > orbitals:
        fault = f"orbital {max(p, q, r, s)} is beyond NORB={orbitals}, as in an unrestricted file"
        raise ValueError(f"{fault}; correct NORB, or {_RESTRICTED}")
    if any(later and not earlier for earlier, later in ((p, q), (q, r), (r, s), (s, r))):
        raise ValueError(f"{p} {q} {r} {s} names no integral; count the orbitals from 1")
    return read_number(float(match[1])), (p, q, r, s)


def _operator(integrals: Integrals, limits: Limits) -> FermionicSum:
    total, two_body = FermionicSum(limits), defaultdict[Indices, float](float)
    for (p, q, r, s), value in integrals.items():
        if not p:
            total.add(value, [])
        elif not r:
            for i, j in _hops(p, q):
                total.add(value, [(i, True), (j, False)])
        else:  # (rs|pq) gives the same products again, which makes up for the ½
            weight = value / 2 if (p, q) == (r, s) else value
            for (i, j), (k, m) in product(_hops(p, q), _hops(r, s)):
                if i != k and m != j:
                    sign = 1 if (i < k) == (m < j) else -1
                    two_body[min(i, k), max(i, k), min(m, j), max(m, j)] += sign * weight
    for modes, value in two_body.items():
        total.add(value, zip(modes, (True, True, False, False), strict=True))
    return total


def _hops(p: int, q: int) -> list[tuple[int, int]]:
    """The modes of a†a between two orbitals: for both spins, and both ways."""
    return [(2 * i - 2 + spin, 2 * j - 2 + spin) for i, j in sorted({(p, q), (q, p)}) for spin in (0, 1)]
