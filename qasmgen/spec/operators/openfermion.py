"""OpenFermion's text: qubit operators as in 0.5 [X0 Z1], which older PennyLanes print too, and 0.5 [2^ 0]."""

import re
from collections.abc import Iterator

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.fermions import FermionicSum, Ladder
from qasmgen.spec.operators.numbers import UNSIGNED, Value, number_of
from qasmgen.spec.operators.summands import Summand, at
from qasmgen.spec.terms import read_pauli

_TERM = re.compile(r"([^\[\]]*)\[([^\[\]]*)\]")
_LADDER = re.compile(r"(\d{1,9})(\^?)")
_TWO_NUMBERS = re.compile(rf"[-+\s]*({UNSIGNED})\s[-+\s]*{UNSIGNED}\s*")
_IDENTITY_ON_WIRES = re.compile(r"I\d+(,\d+)+")


def openfermion_summands(text: str, limits: Limits) -> list[Summand]:
    is_fermionic = bool(re.search(r"\[\s*\d", text))
    summands, fermionic = [], FermionicSum(limits)
    for place, coefficient, word in _terms(text):
        with at(place):
            if is_fermionic:
                fermionic.add(_coefficient(coefficient), map(_ladder, word.split()))
            else:
                summands.append(
                    Summand(
                        read_pauli(_IDENTITY_ON_WIRES.sub("", word)),
                        _coefficient(coefficient),
                        place,
                    )
                )
    return fermionic.summands() if is_fermionic else summands


def _terms(text: str) -> Iterator[tuple[str, str, str]]:
    position, line = 0, 1
    while position < len(text):
        match = _TERM.match(text, position)
        term = match[0] if match else text[position:]
        first = line + term.count("\n", 0, len(term) - len(term.lstrip(" +\n")))
        if not match:
            raise ValueError(f"line {first}: expected a term such as -0.5 [X0 Z1]")
        yield f"line {first}", match[1], match[2]
        position, line = match.end(), line + term.count("\n")


def _coefficient(text: str) -> Value:
    if two := _TWO_NUMBERS.fullmatch(text):
        raise ValueError(
            f"{shorten(text.strip())} is two numbers; give one, or write a constant as {two[1]} []"
        )
    text = text.strip().removeprefix("+").strip().removesuffix("*")
    return {"": 1.0, "-": -1.0}.get(text) or number_of(text)


def _ladder(word: str) -> Ladder:
    if not (match := _LADDER.fullmatch(word)):
        raise ValueError(f"{shorten(word)} is not a fermionic operator; write them as in [2^ 0]")
    return int(match[1]), bool(match[2])
