"""Telling a file's format from its contents."""

import re
from typing import Any

from qasmgen.spec.limits import Limits
from qasmgen.spec.operators import fcidump, nature, pennylane, qiskit
from qasmgen.spec.operators.labels import LABEL, listed_summands
from qasmgen.spec.operators.literals import entries_in
from qasmgen.spec.operators.numbers import TYPOGRAPHY
from qasmgen.spec.operators.openfermion import openfermion_summands
from qasmgen.spec.operators.orbitals import OrbitalKind
from qasmgen.spec.operators.rows import is_table
from qasmgen.spec.operators.summands import Summand, UnknownSyntaxError, Warn
from qasmgen.spec.operators.sums import ON_A_SITE, sum_summands
from qasmgen.spec.operators.tables import table_summands
from qasmgen.spec.spreadsheet import SPREADSHEET_ERROR
from qasmgen.support.files import lines_of, unfenced

_KNOWN = (
    "the known formats are a sum (0.5 X0 Z1 - Z2), a table or CSV (0.5 XXIZ on each line), OpenFermion's text "
    "(0.5 [X0 Z1]), HamLib's HDF5, PennyLane's print-outs (0.5 * X(0) @ Z(1)), Qiskit's SparsePauliOp and "
    "SparseObservable (printed, to_list() or to_sparse_list()), Qiskit Nature's FermionicOp, and FCIDUMP"
)

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_NAME = re.compile(  # what a script or a notebook puts before the operator
    r"\s*(?:H(?:_\w+|\d|\(t\))?|Out ?\[\d+\]|(?i:[a-z_ ]*hamiltonian|(?:qubit|fermion)? ?_?op(?:erator)?)) *[=:]"
)
_BRACKETED = re.compile(r"(?<![=(])\[\s*(\]|[IXYZ][\w,]?[\s\]\d]|i\s*\]|[IXYZixyz]_?\d|[\d\s]+\^)")
_ENTRY = re.compile(r"""\(['"].*\),?""")  # as a loop over to_list() prints it
_NOT_QUBITS = re.compile(r"\s*(Spin|Bosonic|Boson|Majorana|Vibrational|Quad) ?Op")


def summands_in(
    text: str, limits: Limits, warn: Warn, orbitals: OrbitalKind | None = None
) -> list[Summand]:
    """Read an operator in any known format. `orbitals` says whether those of an FCIDUMP file are real or complex."""
    text = _bare(text)
    if fcidump.START.search(text):
        return fcidump.fcidump_summands(text, limits, warn, orbitals)
    if orbitals:
        raise ValueError("only an FCIDUMP file has orbitals; remove `orbitals`")
    try:
        return _read(text, limits, warn)
    except UnknownSyntaxError as error:
        raise ValueError(f"{error}; {_KNOWN}") from None


def _read(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    start = text.lstrip()
    if start.startswith("SparsePauliOp"):
        return qiskit.pauli_op_summands(text, limits, warn)
    if start.startswith("<SparseObservable"):
        return qiskit.observable_summands(text, limits)
    if start.startswith("FermionicOp"):
        return nature.repr_summands(text, limits)
    if start.startswith("Fermionic Operator"):
        return nature.printed_summands(text, limits)
    if start.startswith("<Hamiltonian:"):
        raise ValueError(
            "this is PennyLane's summary, which leaves the terms out; save what print(H) shows"
        )
    if other := _NOT_QUBITS.match(text):
        raise ValueError(f"a {other[1]} operator is not read; map it to qubits first")
    if nature.LITERAL.match(start):
        return nature.literal_summands(text, limits)
    if re.match(r"\[\s*[\[({]|\{", start):
        return _listed(entries_in(text), limits)
    if start and all(_ENTRY.fullmatch(line) for line in map(str.strip, lines_of(start)) if line):
        entries = (line.rstrip(",") for line in map(str.strip, lines_of(start)) if line)
        return _read(f"[{','.join(entries)}]", limits, warn)
    if pennylane.TWO_LISTS.match(text) and ON_A_SITE.search(text):
        return pennylane.list_summands(text, limits)
    if "a⁺(" in text:
        return pennylane.fermi_summands(text, limits)
    if is_table(text):
        return table_summands(text, limits, warn)
    if _BRACKETED.search(text):
        return openfermion_summands(text, limits)
    if ON_A_SITE.search(text) or re.search(r"(^|[-+*\d]) *[IXYZ]+ *($|[-+])", text, re.M):
        return sum_summands(text, limits)
    raise UnknownSyntaxError("its format is not recognised" if start else "it is empty")


def _bare(text: str) -> str:
    """The operator alone, on the lines where it was."""
    text = _COLOUR.sub("", unfenced(text))
    text = re.sub(
        r"#.*", lambda comment: comment[0] * bool(SPREADSHEET_ERROR.match(comment[0])), text
    )
    text = text.translate(TYPOGRAPHY).rstrip()
    if cut := re.search(r"\.\.\.|…", text):
        fault = (
            "the print-out was cut short at '...'; save all terms, as with to_list() or to_csv()"
        )
        raise ValueError(f"line {_line_of(cut)}: {fault}")
    if error := SPREADSHEET_ERROR.search(text):
        raise ValueError(
            f"line {_line_of(error)}: {error[0]} is a spreadsheet's error; put the number in"
        )
    name = _NAME.match(text)
    if not name or re.match(r".*[,;\t|] *(\n|$)", text[name.end() :]):
        return text
    return "\n" * name[0].count("\n") + text[name.end() :]


def _line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _listed(entries: list[Any], limits: Limits) -> list[Summand]:
    terms = [
        entry
        for entry in entries
        if isinstance(entry, list | tuple) and entry and isinstance(entry[0], str)
    ]
    if any("_" in label and nature.LADDERS.fullmatch(label) for label, *_ in terms):
        return nature.item_summands(entries, limits)
    if not any(LABEL.fullmatch(term[0].strip()) or len(term) == 3 for term in terms):
        raise UnknownSyntaxError('it lists no labels with coefficients, as in [["IXZ", 0.5]]')
    return listed_summands(entries, limits)
