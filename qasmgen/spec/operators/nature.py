"""Qiskit Nature's `FermionicOp`, whose labels are as in "+_2 -_0"."""

import re
from collections.abc import Iterable
from typing import Any

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.literals import entries_in
from qasmgen.spec.operators.numbers import number_of
from qasmgen.spec.operators.summands import Summand, at

LADDERS = re.compile(r"(\s*[-+]_\d{1,9})*\s*")

_REPR = re.compile(r"FermionicOp\(\s*(\{[^{}]*\})[\s,]*(num_spin_orbitals\s*=\s*\w+[\s,]*)?\)")
_HEADING = re.compile(r"Fermionic Operator|number spin orbitals=\w+, number terms=(\d+)")
_TERM = re.compile(r"(.*?)\*\s*\(([^()]*)\)")


def repr_summands(text: str, limits: Limits) -> list[Summand]:
    if not (match := _REPR.fullmatch(text.strip())):
        raise ValueError("this is not one whole FermionicOp({'+_2 -_0': 0.5}); save all of it")
    return item_summands(entries_in(match[1]), limits)


def item_summands(items: list[Any], limits: Limits) -> list[Summand]:
    """From (label, coefficient) pairs."""
    return _mapped(((f"entry {position}", item) for position, item in enumerate(items)), limits)


def printed_summands(text: str, limits: Limits) -> list[Summand]:
    """From `print`, which gives each term a line."""
    terms, announced = list[tuple[str, tuple[str, str]]](), None
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if not terms and (heading := _HEADING.fullmatch(line)):
            announced = heading[1]
        elif line.startswith("number"):
            raise ValueError(f"line {number}: {shorten(line)} is damaged; save the print-out again")
        elif line:
            term = _TERM.fullmatch(line)
            terms.append((f"line {number}", (term[2], term[1]) if term else ("", line)))
    if announced and int(announced) != len(terms):
        raise ValueError(f"it announces {announced} terms and holds {len(terms)}; save all of it, one term a line")
    return _mapped(terms, limits)


def _mapped(terms: Iterable[tuple[str, Any]], limits: Limits) -> list[Summand]:
    total = FermionicSum(limits)
    for place, term in terms:
        with at(place):
            match term:
                case [str(label), value] if LADDERS.fullmatch(label):
                    ladders = [(int(mode), sign == "+") for sign, mode in re.findall(r"([-+])_(\d+)", label)]
                    total.add(number_of(value), ladders)
                case _:
                    raise ValueError(f"{shorten(term)} is not a fermionic term; write its label as in +_2 -_0")
    return total.summands()
