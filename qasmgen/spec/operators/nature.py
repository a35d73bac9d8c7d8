"""Reading Qiskit Nature's `FermionicOp`, from its `repr`, its print-out or a list of its terms.

A label such as "+_2 -_0" creates a fermion in mode 2 and annihilates one in mode 0.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum
from qasmgen.spec.operators.literals import collect_unique_labels, parse_entries
from qasmgen.spec.operators.numbers import parse_coefficient
from qasmgen.spec.operators.summands import Summand, errors_located_at
from qasmgen.support.files import iter_lines

FERMIONIC_LABEL = re.compile(r"(\s*[-+]_\d{1,9})*\s*")
"""Matches a whole label. The empty label is the identity."""
LITERAL = re.compile(r"""[\[{]\s*[\[(]?\s*(?:(?:''|"")[^'"]{1,200})?['"][-+]_\d""")
"""The start of a list or a dictionary of fermionic terms. The first term may be the identity."""

_NEXT_ENTRY = re.compile(r""",(?=\s*[\[(]?\s*['"][-+]_\d)""")
_BATCH_CHARACTERS = 2**18  # Python's syntax tree of this much text takes about 25 MB.
_REPR = re.compile(r"FermionicOp\(\s*(\{[^{}]*\})[\s,]*(num_spin_orbitals\s*=\s*\w+[\s,]*)?\)")
_HEADING = re.compile(r"Fermionic Operator|number spin orbitals=\w+, number terms=(\d+)")
_TERM = re.compile(r"(.*?)\*\s*\(([^()]*)\)")


def repr_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a `repr` such as FermionicOp({'+_2 -_0': 0.5}, num_spin_orbitals=3)."""
    if not (match := _REPR.fullmatch(text.strip())):
        raise ValueError("this is not one whole FermionicOp({'+_2 -_0': 0.5}); save all of it")
    return literal_summands(match[1], limits)


def literal_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a list or a dictionary of fermionic terms."""
    return item_summands(_entries_in_batches(text), limits)


def _entries_in_batches(text: str) -> Iterator[Any]:
    """Parse a long literal in batches, so that parsing stops once there are too many terms."""
    is_dictionary = text.lstrip().startswith("{")
    opening, closing = ("{", "}") if is_dictionary else ("[", "]")
    earlier_labels: dict[str, Any] = {}
    start = 0
    while start < len(text):
        # Cut at a comma between two entries, and add the brackets that the cuts have removed.
        cut = _NEXT_ENTRY.search(text, start + _BATCH_CHARACTERS)
        batch = text[start : cut.start()] + closing if cut else text[start:]
        if start:
            blank_lines = "\n" * text.count("\n", 0, start)  # Errors then name the right line.
            batch = opening + blank_lines + batch
        entries = parse_entries(batch)
        if is_dictionary:
            collect_unique_labels(entries, earlier_labels)
        yield from entries
        start = cut.end() if cut else len(text)


def item_summands(items: Iterable[Any], limits: Limits) -> list[Summand]:
    """Read (label, coefficient) pairs."""
    return _map_to_qubits(
        ((f"entry {position}", item) for position, item in enumerate(items)), limits
    )


def printed_summands(text: str, limits: Limits) -> list[Summand]:
    """Read the output of `print`, which has a heading and then one term on each line."""
    return _map_to_qubits(_printed_terms(text), limits)


def _printed_terms(text: str) -> Iterator[tuple[str, tuple[str, str]]]:
    """Yield the place, the label and the coefficient of each printed term."""
    count = 0
    announced_count = None
    for number, line in enumerate(map(str.strip, iter_lines(text)), start=1):
        if not count and (heading := _HEADING.fullmatch(line)):
            announced_count = heading[1]
        elif line.startswith("number"):
            raise ValueError(f"line {number}: {shorten(line)} is damaged; save the print-out again")
        elif line:
            count += 1
            term = _TERM.fullmatch(line)
            # A line without a label is the coefficient of the identity.
            coefficient, label = term.groups() if term else (line, "")
            yield f"line {number}", (label, coefficient)
    if announced_count and int(announced_count) != count:
        raise ValueError(
            f"it announces {announced_count} terms and holds {count}; "
            "save all of it, one term a line"
        )


def _map_to_qubits(terms: Iterable[tuple[str, Any]], limits: Limits) -> list[Summand]:
    """Map fermionic terms to Pauli strings. Each term is (place, (label, coefficient))."""
    total = FermionicSum(limits)
    for place, term in terms:
        with errors_located_at(place):
            match term:
                case [str(label), value] if FERMIONIC_LABEL.fullmatch(label):
                    operators = [
                        (int(mode), sign == "+")
                        for sign, mode in re.findall(r"([-+])_(\d+)", label)
                    ]
                    total.add(parse_coefficient(value), operators)
                case _:
                    raise ValueError(
                        f"{shorten(term)} is not a fermionic term; write its label as in +_2 -_0"
                    )
    return total.summands()
