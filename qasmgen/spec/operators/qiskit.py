"""What Qiskit prints for a `SparsePauliOp` and a `SparseObservable`."""

import re

from qasmgen.errors import shorten
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.labels import listed_summands
from qasmgen.spec.operators.numbers import UNSIGNED, has_decimals
from qasmgen.spec.operators.summands import Summand, Warn, hermitian

_PAULI_OP = re.compile(r"SparsePauliOp\(\s*\[([^\]]*)\]\s*,\s*coeffs\s*=\s*\[([^\]]*)\]\s*\)")
_OBSERVABLE = re.compile(
    r"<SparseObservable\s+with\s+(\d+)\s+terms?\s+on\s+\d+\s+qubits?:([^<>]*)>"
)
_OBSERVABLE_TERM = re.compile(r"\s*\(([^()]*)\)\s*\(((?:\s*\S_\d{1,9})*)\s*\)\s*(?:\+|$)")
_DECIMALS = 8  # that NumPy prints; it leaves out a last 0


def pauli_op_summands(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    if not (match := _PAULI_OP.fullmatch(text.strip())):
        raise ValueError(
            "this is not one whole printed SparsePauliOp; save all of it, or save its to_list()"
        )
    if "ParameterExpression" in text:
        raise ValueError("the operator has parameters; assign them before you print it")
    labels, values = (
        [entry.strip(" \n\t'\"") for entry in part.split(",")] for part in match.groups()
    )
    if len(labels) != len(values) or not all(values):
        raise ValueError(
            f"there are {len(labels)} labels and {sum(map(bool, values))} coefficients; save it again"
        )
    summands = listed_summands(zip(labels, values, strict=True), limits)
    if not has_decimals(match[2], _DECIMALS - 1, _DECIMALS):
        return summands
    warn(
        f"a printed SparsePauliOp is rounded to {_DECIMALS} decimals; for all digits, save its to_list()"
    )
    largest = max(map(float, re.findall(rf"({UNSIGNED})j", match[2])), default=0.0)
    return hermitian(summands, rounding=10.0**-_DECIMALS * (largest if "e" in match[2] else 1))


def observable_summands(text: str, limits: Limits) -> list[Summand]:
    if not (whole := _OBSERVABLE.fullmatch(text.strip())):
        raise ValueError(
            "this is not one whole printed SparseObservable; save all of it, or its to_sparse_list()"
        )
    body, position, entries = whole[2].strip(), 0, list[tuple[str, list[int], str]]()
    while position < len(body) and body != "0.0":
        if not (term := _OBSERVABLE_TERM.match(body, position)):
            fault = f"entry {len(entries)}: cannot read {shorten(body[position:].strip())}"
            raise ValueError(f"{fault}; expected a term such as (0.5+0j)(X_1 Z_0)")
        factors = re.findall(r"(\S)_(\d+)", term[2])
        entries.append(
            ("".join(letter for letter, _ in factors), [int(site) for _, site in factors], term[1])
        )
        position = term.end()
    if len(entries) != int(whole[1]):
        raise ValueError(f"it announces {whole[1]} terms and holds {len(entries)}; save all of it")
    return listed_summands(entries, limits)
