"""Recognising the format of an operator file from its contents, and calling the right reader.

Comments and other surroundings are removed first. The formats are then tried from the most
distinctive to the least: print-outs that start with the name of a class, lists and dictionaries,
PennyLane's special forms, tables, OpenFermion's brackets, and finally plain sums.
"""

import re
from typing import Any

from qasmgen.spec.cells import SPREADSHEET_ERROR
from qasmgen.spec.limits import Limits
from qasmgen.spec.operators import fcidump, nature, pennylane, qiskit
from qasmgen.spec.operators.labels import DENSE_LABEL, listed_summands
from qasmgen.spec.operators.literals import parse_entries
from qasmgen.spec.operators.numbers import TYPOGRAPHY
from qasmgen.spec.operators.openfermion import openfermion_summands
from qasmgen.spec.operators.orbitals import OrbitalKind
from qasmgen.spec.operators.rows import is_table, nonblank_lines
from qasmgen.spec.operators.summands import Summand, UnknownSyntaxError, Warn
from qasmgen.spec.operators.sums import LETTER_ON_A_SITE, sum_summands
from qasmgen.spec.operators.tables import table_summands
from qasmgen.support.files import strip_code_fence

_KNOWN_FORMATS = (
    "the known formats are a sum (0.5 X0 Z1 - Z2), a table or CSV (0.5 XXIZ on each line), "
    "OpenFermion's text (0.5 [X0 Z1]), HamLib's HDF5, PennyLane's print-outs (0.5 * X(0) @ Z(1)), "
    "Qiskit's SparsePauliOp and SparseObservable (printed, to_list() or to_sparse_list()), Qiskit "
    "Nature's FermionicOp, and FCIDUMP"
)

_COLOUR = re.compile(r"\x1b\[[\d;]*m")
"""A terminal's escape sequence for a colour."""
_OPERATOR_NAME = re.compile(
    r"\s*(?:H(?:_\w+|\d|\(t\))?|Out ?\[\d+\]"
    r"|(?i:[a-z_ ]*hamiltonian|(?:qubit|fermion)? ?_?op(?:erator)?)) *[=:]"
)
"""What a script or a notebook puts before an operator, such as "H =" or "Out[3]:"."""
_OPENFERMION_TERM = re.compile(
    r"(?<![=(])\[\s*(\]|[IXYZ][\w,]?[\s\]\d]|i\s*\]|[IXYZixyz]_?\d|[\d\s]+\^)"
)
"""The start of a bracket such as [X0 Z1], [2^ 0] or [], but not PennyLane's wires=[0]."""
_PRINTED_TUPLE = re.compile(r"""\(['"].*\),?""")
"""One line of the output of a loop that prints each entry of `to_list()`."""
_LABEL_IN_A_SUM = re.compile(r"(^|[-+*\d]) *[IXYZ]+ *($|[-+])", re.M)
_NOT_QUBITS = re.compile(r"\s*(Spin|Bosonic|Boson|Majorana|Vibrational|Quad) ?Op")


def parse_operator(
    text: str, limits: Limits, warn: Warn, orbitals: OrbitalKind | None = None
) -> list[Summand]:
    """Read the text of an operator in any known format.

    Args:
        text: The contents of the file.
        limits: The limits on the numbers of sites and terms.
        warn: Receives a warning for anything that may have been misread or rounded.
        orbitals: Whether the orbitals of an FCIDUMP file are real or complex, if the spec says so.

    Raises:
        ValueError: If the format is not known, or the text is not valid in its format.
    """
    text = _strip_surroundings(text)
    if fcidump.START.search(text):
        return fcidump.fcidump_summands(text, limits, warn, orbitals)
    if orbitals:
        raise ValueError("only an FCIDUMP file has orbitals; remove `orbitals`")
    try:
        return _parse_by_format(text, limits, warn)
    except UnknownSyntaxError as error:
        raise ValueError(f"{error}; {_KNOWN_FORMATS}") from None


def _parse_by_format(text: str, limits: Limits, warn: Warn) -> list[Summand]:
    for reader in (_read_printed_object, _read_literal, _read_free_text):
        summands = reader(text, limits, warn)
        if summands is not None:
            return summands
    raise UnknownSyntaxError("its format is not recognised" if text.strip() else "it is empty")


def _read_printed_object(text: str, limits: Limits, warn: Warn) -> list[Summand] | None:
    """Read a print-out that starts with the name of its class. Return None for any other text."""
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
    return None


def _read_literal(text: str, limits: Limits, warn: Warn) -> list[Summand] | None:
    """Read a list, a dictionary, or one tuple on each line. Return None for any other text."""
    start = text.lstrip()
    if nature.LITERAL.match(start):
        return nature.literal_summands(text, limits)
    if re.match(r"\[\s*[\[({]|\{", start):
        return _summands_of_entries(parse_entries(text), limits)
    if start and all(map(_PRINTED_TUPLE.fullmatch, nonblank_lines(start))):
        entries = ",".join(line.rstrip(",") for line in nonblank_lines(start))
        return _read_literal(f"[{entries}]", limits, warn)
    return None


def _read_free_text(text: str, limits: Limits, warn: Warn) -> list[Summand] | None:
    """Read a format that shows only in how its terms are written. Return None if none matches."""
    if pennylane.TWO_LISTS.match(text) and LETTER_ON_A_SITE.search(text):
        return pennylane.list_summands(text, limits)
    if "a⁺(" in text:
        return pennylane.fermi_summands(text, limits)
    if is_table(text):
        return table_summands(text, limits, warn)
    if _OPENFERMION_TERM.search(text):
        return openfermion_summands(text, limits)
    if LETTER_ON_A_SITE.search(text) or _LABEL_IN_A_SUM.search(text):
        return sum_summands(text, limits)
    return None


def _strip_surroundings(text: str) -> str:
    """Remove comments, colours, a code fence and a leading "H =". Lines keep their numbers.

    Raises:
        ValueError: If the text was cut short with "...", or holds a spreadsheet's error.
    """
    text = _COLOUR.sub("", strip_code_fence(text))
    # An error such as #DIV/0! looks like a comment, but must be kept so that it is reported.
    text = re.sub(r"#.*", lambda rest: rest[0] if SPREADSHEET_ERROR.match(rest[0]) else "", text)
    text = text.translate(TYPOGRAPHY).rstrip()
    if cut := re.search(r"\.\.\.|…", text):
        raise ValueError(
            f"line {_line_of(cut)}: the print-out was cut short at '...'; "
            "save all terms, as with to_list() or to_csv()"
        )
    if error := SPREADSHEET_ERROR.search(text):
        raise ValueError(
            f"line {_line_of(error)}: {error[0]} is a spreadsheet's error; put the number in"
        )
    name = _OPERATOR_NAME.match(text)
    if not name:
        return text
    operator = text[name.end() :]
    if re.match(r".*[,;\t|] *(\n|$)", operator):  # A line that ends in a separator is a title row.
        return text
    return "\n" * name[0].count("\n") + operator


def _line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


def _summands_of_entries(entries: list[Any], limits: Limits) -> list[Summand]:
    """Read the entries of a list as fermionic terms or as Pauli terms, as their labels show."""
    terms = [
        entry
        for entry in entries
        if isinstance(entry, list | tuple) and entry and isinstance(entry[0], str)
    ]
    if any("_" in label and nature.FERMIONIC_LABEL.fullmatch(label) for label, *_ in terms):
        return nature.item_summands(entries, limits)
    if not any(DENSE_LABEL.fullmatch(term[0].strip()) or len(term) == 3 for term in terms):
        raise UnknownSyntaxError('it lists no labels with coefficients, as in [["IXZ", 0.5]]')
    return listed_summands(entries, limits)
