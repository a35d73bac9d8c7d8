"""Reading OpenFermion's text, in which each term is a coefficient and operators in brackets.

A qubit operator has terms such as 0.5 [X0 Z1], which older versions of PennyLane print too. A
fermionic operator has terms such as 0.5 [2^ 0], where ^ marks a creation operator.
"""

import re
from collections.abc import Iterator

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum, LadderOperator
from qasmgen.spec.operators.numbers import UNSIGNED_NUMBER, RawCoefficient, parse_coefficient
from qasmgen.spec.operators.summands import Summand, errors_located_at
from qasmgen.spec.terms import read_pauli

_TERM = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")
_LADDER = re.compile(r"(\d{1,9})(\^?)")
_TWO_NUMBERS = re.compile(rf"[-+\s]*({UNSIGNED_NUMBER})\s[-+\s]*{UNSIGNED_NUMBER}\s*")
_IDENTITY_ON_WIRES = re.compile(r"I\d+(,\d+)+")  # PennyLane prints [I0,1] for a wide identity.


def openfermion_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a qubit operator, or a fermionic one if some bracket starts with a digit."""
    if re.search(r"\[\s*\d", text):
        total = FermionicSum(limits)
        for place, coefficient, operators in _split_terms(text):
            with errors_located_at(place):
                value = _read_coefficient(coefficient)
                total.add(value, map(_read_ladder_operator, operators.split()))
        return total.summands()
    summands = []
    for place, coefficient, operators in _split_terms(text):
        with errors_located_at(place):
            pauli = read_pauli(_IDENTITY_ON_WIRES.sub("", operators))
            summands.append(Summand(pauli, _read_coefficient(coefficient), place))
    return summands


def _split_terms(text: str) -> Iterator[tuple[str, str, str]]:
    """Yield the place of each term, the text before its bracket, and the text inside it."""
    position = 0
    line = 1
    while position < len(text):
        match = _TERM.match(text, position)
        term = match[0] if match else text[position:]
        # The "+" and the line break that end the previous term are part of this match.
        lead_length = len(term) - len(term.lstrip(" +\n"))
        first_line = line + term.count("\n", 0, lead_length)
        if not match:
            raise ValueError(f"line {first_line}: expected a term such as -0.5 [X0 Z1]")
        yield f"line {first_line}", match[1], match[2]
        position = match.end()
        line += term.count("\n")


def _read_coefficient(text: str) -> RawCoefficient:
    if two := _TWO_NUMBERS.fullmatch(text):
        raise ValueError(
            f"{shorten(text.strip())} is two numbers; give one, or write a constant as {two[1]} []"
        )
    text = text.strip().removeprefix("+").strip().removesuffix("*")
    if text == "":
        return 1.0
    if text == "-":
        return -1.0
    return parse_coefficient(text)


def _read_ladder_operator(word: str) -> LadderOperator:
    if not (match := _LADDER.fullmatch(word)):
        raise ValueError(f"{shorten(word)} is not a fermionic operator; write them as in [2^ 0]")
    return int(match[1]), bool(match[2])
