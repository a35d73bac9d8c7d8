"""Counting the terms of an operator file without parsing it, to refuse a huge file at once.

The count uses regular expressions. In a table it counts the rows that have a label, and in any
other format the last letter of each Pauli string. A fermionic operator names no Pauli strings, so
its reader checks the limit while it maps the terms to qubits.
"""

import re
from collections.abc import Iterable

from qasmgen.spec.limits import Limits
from qasmgen.spec.operators.numbers import TYPOGRAPHY
from qasmgen.spec.operators.rows import is_table

# The end of a Pauli string in any notation: a label such as XXIZ, or an X3, X_3, X(3) or
# PauliX(wires=[3]) that no further letter follows.
_LAST_FACTOR = re.compile(
    r"(?:(?<![^\W\d])|(?<=Pauli))(?>[IXYZ]+(?:_?\{?\d+\}?|\([^()]{0,40}\))?)(?!\w)"
    r"(?![\s)]*[@*]|[ \t)(]*(?:Pauli)?[IXYZ])",
    re.I | re.A,
)
_ROW_WITH_LABEL = re.compile(r"^.*?(?<![^\W\d])[IXYZ]+(?![^\W\d_])", re.I | re.A | re.M)
_COMMENT = re.compile(r"[#!].*")
# A title or a block of base64 can hold a few words that look like Pauli strings. A file within this
# margin of the limit is therefore parsed, and its terms are counted exactly.
_MARGIN = 1.05
_TITLE_WORDS = 100


def check_term_count(blocks: Iterable[str], limits: Limits) -> None:
    """Raise `ValueError` once the blocks of a text clearly hold more terms than `limits.terms`."""
    count = 0
    term_pattern = None
    in_comment = False
    for block in blocks:
        block = block.translate(TYPOGRAPHY)
        if in_comment:  # The previous block ended in the middle of a comment.
            block = "#" + block
        in_comment = bool(_COMMENT.search(block.rpartition("\n")[2]))
        text = _COMMENT.sub("", block)
        if not text.strip():
            continue
        term_pattern = term_pattern or _term_pattern(text)
        count += len(term_pattern.findall(text))
        if count > _MARGIN * limits.terms + _TITLE_WORDS:
            limits.check("terms", limits.terms + 1, "or more terms")


def _term_pattern(start: str) -> re.Pattern[str]:
    """Return the pattern that matches once for each term, in a file that starts like this."""
    is_literal = start.lstrip().startswith(("[", "{", "Sparse", "<", "Fermion"))
    return _ROW_WITH_LABEL if not is_literal and is_table(start) else _LAST_FACTOR
