"""Reading the text that Qiskit prints for a `SparsePauliOp` or a `SparseObservable`."""

import re

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.labels import listed_summands
from qasmgen.spec.operators.numbers import UNSIGNED_NUMBER, has_decimals
from qasmgen.spec.operators.summands import Summand, Warn, with_real_coefficients

_PAULI_OP = re.compile(r"SparsePauliOp\(\s*\[([^\]]*)\]\s*,\s*coeffs\s*=\s*\[([^\]]*)\]\s*\)")
_OBSERVABLE = re.compile(
    r"<SparseObservable\s+with\s+(\d+)\s+terms?\s+on\s+\d+\s+qubits?:([^<>]*)>"
)
_OBSERVABLE_TERM = re.compile(r"\s*\(([^()]*)\)\s*\(((?:\s*\S_\d{1,9})*)\s*\)\s*(?:\+|$)")
_DECIMALS = 8  # NumPy prints this many. A rounded number that ends in 0 shows one fewer.


def pauli_op_summands(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    """Read SparsePauliOp(['XZ', ...], coeffs=[...]), and warn if its numbers look rounded."""
    match = _PAULI_OP.fullmatch(text.strip())
    if not match:
        raise ValueError(
            "this is not one whole printed SparsePauliOp; save all of it, or save its to_list()"
        )
    if "ParameterExpression" in text:
        raise ValueError("the operator has parameters; assign them before you print it")
    labels_text, values_text = match.groups()
    labels, values = _split_entries(labels_text), _split_entries(values_text)
    if len(labels) != len(values) or not all(values):
        raise ValueError(
            f"there are {len(labels)} labels and {sum(map(bool, values))} coefficients; "
            "save it again"
        )
    summands = listed_summands(zip(labels, values, strict=True), limits)
    if not has_decimals(values_text, _DECIMALS - 1, _DECIMALS):
        return summands
    warn(
        f"a printed SparsePauliOp is rounded to {_DECIMALS} decimals; "
        "for all digits, save its to_list()"
    )
    rounding = 10.0**-_DECIMALS
    if "e" in values_text:  # In scientific notation, the rounding is relative to the value.
        imaginary_parts = re.findall(rf"({UNSIGNED_NUMBER})j", values_text)
        rounding *= max(map(float, imaginary_parts), default=0.0)
    return with_real_coefficients(summands, rounding)


def _split_entries(text: str) -> list[str]:
    return [entry.strip(" \n\t'\"") for entry in text.split(",")]


def observable_summands(text: str, limits: Limits) -> list[Summand]:
    """Read a text such as <SparseObservable with 1 term on 2 qubits: (0.5+0j)(X_1 Z_0)>."""
    whole = _OBSERVABLE.fullmatch(text.strip())
    if not whole:
        raise ValueError(
            "this is not one whole printed SparseObservable; "
            "save all of it, or its to_sparse_list()"
        )
    announced_count, body = whole[1], whole[2].strip()
    entries: list[tuple[str, list[int], str]] = []
    position = 0
    while position < len(body) and body != "0.0":  # An observable with no terms prints as 0.0.
        term = _OBSERVABLE_TERM.match(body, position)
        if not term:
            fault = f"entry {len(entries)}: cannot read {shorten(body[position:].strip())}"
            raise ValueError(f"{fault}; expected a term such as (0.5+0j)(X_1 Z_0)")
        letters_with_sites = re.findall(r"(\S)_(\d+)", term[2])
        letters = "".join(letter for letter, _ in letters_with_sites)
        sites = [int(site) for _, site in letters_with_sites]
        entries.append((letters, sites, term[1]))
        position = term.end()
    if len(entries) != int(announced_count):
        raise ValueError(
            f"it announces {announced_count} terms and holds {len(entries)}; save all of it"
        )
    return listed_summands(entries, limits)
