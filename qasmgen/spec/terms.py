"""Pauli terms as a spec writes them."""

import re
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from qasmgen.errors import shorten
from qasmgen.spec.base import Section, schema
from qasmgen.spec.coefficients import Coefficient
from qasmgen.spec.formula import tidy

Pauli = tuple[tuple[int, str], ...]
"""(site, letter) pairs in order of site; empty for the identity."""

_FACTOR = re.compile(r"([IXYZ])_?(\d{1,9})(?!\d)")


def read_pauli(text: Any) -> Pauli:
    """Read "X0 Z3". "I" and "" are the identity."""
    if not isinstance(text, str) or _FACTOR.sub("", upper := tidy(text).upper()).strip(" *,") not in ("", "I"):
        raise ValueError(f'{shorten(text)} is not a Pauli term; write letters with sites, as in "X0 Z3"')
    factors = sorted((int(site), letter) for letter, site in _FACTOR.findall(upper))
    if len({site for site, _ in factors}) < len(factors):
        raise ValueError(f"{shorten(text)} names a site twice; multiply those factors out")
    return tuple(factor for factor in factors if factor[1] != "I")


def write_pauli(pauli: Pauli) -> str:
    return " ".join(f"{letter}{site}" for site, letter in pauli) or "I"


PauliText = Annotated[Pauli, PlainValidator(read_pauli), PlainSerializer(write_pauli), schema("string")]


class Term(Section):
    pauli: PauliText
    coefficient: Coefficient


def masks_of(pauli: Pauli) -> tuple[int, int]:
    """The sites that a string flips, and those whose state gives it a sign."""
    flips = sum(1 << site for site, letter in pauli if letter != "Z")
    return flips, sum(1 << site for site, letter in pauli if letter != "X")


def pauli_of(flips: int, signs: int) -> Pauli:
    codes = ((site, (flips >> site & 1) + 2 * (signs >> site & 1)) for site in range((flips | signs).bit_length()))
    return tuple((site, "IXZY"[code]) for site, code in codes if code)
