"""Qiskit Nature's `FermionicOp`, whose labels are as in "+_2 -_0"."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.literals import entries_in, unique_labels
from qasmgen.spec.operators.numbers import number_of
from qasmgen.spec.operators.summands import Summand, at
from qasmgen.support.files import lines_of

LADDERS = re.compile(r"(\s*[-+]_\d{1,9})*\s*")
LITERAL = re.compile(r"""[\[{]\s*[\[(]?\s*(?:(?:''|"")[^'"]{1,200})?['"][-+]_\d""")
"""The start of a list or a dictionary of fermionic terms. The first term may be the identity."""

_NEXT_ENTRY = re.compile(r""",(?=\s*[\[(]?\s*['"][-+]_\d)""")
_BATCH = 2**18  # characters; Python's syntax tree of this much text takes about 25 MB
_REPR = re.compile(r"FermionicOp\(\s*(\{[^{}]*\})[\s,]*(num_spin_orbitals\s*=\s*\w+[\s,]*)?\)")
_HEADING = re.compile(r"Fermionic Operator|number spin orbitals=\w+, number terms=(\d+)")
_TERM = re.compile(r"(.*?)\*\s*\(([^()]*)\)")


def repr_summands(text: str, limits: Limits) -> list[Summand]:
    if not (match := _REPR.fullmatch(text.strip())):
        raise ValueError("this is not one whole FermionicOp({'+_2 -_0': 0.5}); save all of it")
    return literal_summands(match[1], limits)


def literal_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a list or a dictionary of fermionic terms."""
    return item_summands(_entries_in_batches(text), limits)


def _entries_in_batches(text: str) -> Iterator[Any]:
    """Parse a long literal in batches, so that the rest is never parsed once there are too many terms."""
    opening, closing = "{}" if re.match(r"\s*\{", text) else "[]"
    start, earlier = 0, dict[str, Any]()
    while start < len(text):
        cut = _NEXT_ENTRY.search(text, start + _BATCH)
        batch = text[start : cut.start()] + closing if cut else text[start:]
        entries = entries_in(
            opening + "\n" * text.count("\n", 0, start) + batch if start else batch
        )
        if opening == "{":
            unique_labels(entries, earlier)
        yield from entries
        start = cut.end() if cut else len(text)


def item_summands(items: Iterable[Any], limits: Limits) -> list[Summand]:
    """From (label, coefficient) pairs."""
    return _mapped(((f"entry {position}", item) for position, item in enumerate(items)), limits)


def printed_summands(text: str, limits: Limits) -> list[Summand]:
    """From `print`, which gives each term a line."""
    return _mapped(_printed_terms(text), limits)


def _printed_terms(text: str) -> Iterator[tuple[str, tuple[str, str]]]:
    """Yield the place, the label and the coefficient of each printed term."""
    count, announced = 0, None
    for number, line in enumerate(map(str.strip, lines_of(text)), start=1):
        if not count and (heading := _HEADING.fullmatch(line)):
            announced = heading[1]
        elif line.startswith("number"):
            raise ValueError(f"line {number}: {shorten(line)} is damaged; save the print-out again")
        elif line:
            term, count = _TERM.fullmatch(line), count + 1
            yield f"line {number}", (term[2], term[1]) if term else ("", line)
    if announced and int(announced) != count:
        raise ValueError(
            f"it announces {announced} terms and holds {count}; save all of it, one term a line"
        )


def _mapped(terms: Iterable[tuple[str, Any]], limits: Limits) -> list[Summand]:
    total = FermionicSum(limits)
    for place, term in terms:
        with at(place):
            match term:
                case [str(label), value] if LADDERS.fullmatch(label):
                    ladders = [
                        (int(mode), sign == "+")
                        for sign, mode in re.findall(r"([-+])_(\d+)", label)
                    ]
                    total.add(number_of(value), ladders)
                case _:
                    raise ValueError(
                        f"{shorten(term)} is not a fermionic term; write its label as in +_2 -_0"
                    )
    return total.summands()
