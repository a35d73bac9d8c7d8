"""The fast path, by which lines that hold one plain statement bypass the slow reference parser.

A *plain* statement is a gate call, a delay, a barrier, a reset or a measurement whose arguments are
simple literals, or an annotation. Nearly every line of a large program is one, and a regular
expression can take it apart. That is done only once for each distinct line.

Each run of plain lines is replaced by one placeholder statement, such as `plain_0;`. The remaining
text is the *skeleton*. The reference parser reads the skeleton, so it still sees all loops, boxes
and other statements. When the reader reaches a placeholder, it runs the statements behind it.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from openqasm3.parser import qasm3Lexer

from qasmgen.errors import ProgramError

KEYWORDS = {name.strip("'") for name in qasm3Lexer.literalNames} | {"true", "false", "pragma"}
"""The keywords and the operators of OpenQASM 3."""

# Group 1 matches the strings, annotations and pragmas, within which no comment can start.
_COMMENT_OR_PROTECTED = re.compile(
    r"//[^\n]*|/\*.*?(?:\*/|\Z)"
    r"""|("[^"\n]*"|'[^'\n]*'|@[^\W\d][^\n]*|pragma\b(?<!\wpragma)[^\n]*)""",
    re.S,
)
_NAME = r"[A-Za-z_]\w*"
_NUMBER = r"(?:\d{1,30}\.\d*|\.\d+|\d{1,30})(?:[eE][-+]?\d{1,2})?"
# A number, or a multiple of pi such as -3*pi/4. The groups are: sign, number, factor and divisor.
_ANGLE = re.compile(
    rf"(-?)(?:({_NUMBER})|(?:({_NUMBER}) ?\* ?)?pi(?: ?/ ?([1-9]\d{{0,17}}))?)", re.A
)
_ELEMENT = rf"{_NAME}\[\d{{1,9}}\]"
_OPERAND = rf"(?:{_ELEMENT}|\$\d{{1,9}})"
_OPERANDS = rf"{_OPERAND}(?:, ?{_OPERAND})*"
_GATE = re.compile(rf"({_NAME})(?:\(([^()]+)\))? ({_OPERANDS});", re.A)
_DELAY = re.compile(rf"delay\[({_NUMBER})(dt|ns|us|ms|s)\] ({_OPERANDS});", re.A)
_REGISTER_BARRIER = re.compile(rf"barrier ({_NAME});", re.A)
_MEASURE = re.compile(
    rf"({_ELEMENT}) = measure ({_OPERAND});|measure ({_OPERAND}) -> ({_ELEMENT});", re.A
)
_ANNOTATION = re.compile(rf"@{_NAME}(?: .*)?", re.A)
# A `}` alone does not end a statement: it may close a set, after which a loop's body is still to
# come. A `}` after a `;` does, since a set holds no `;`.
_ENDS_A_STATEMENT = re.compile(r";[ \t}]*$|\{$")


class PlainStatement(NamedTuple):
    """A plain statement, taken apart but with its names not yet looked up."""

    name: str
    """The gate or the keyword, or "@" for an annotation."""
    arguments: tuple[float | str, ...]
    """A gate's angles, a delay's number and unit, a measurement's bit, or an annotation's text."""
    operands: str
    """The qubits as they are written, separated by commas."""


PlainRun = list[tuple[int, PlainStatement]]
"""Consecutive plain statements, each after its line number."""


@dataclass(frozen=True)
class Skeleton:
    """A program's text with its runs of plain statements replaced by placeholders."""

    text: str
    lines: list[int]
    """The line of the file on which each line of `text` began."""
    runs: dict[str, PlainRun]
    """The statements behind each placeholder."""


def strip_comments(text: str) -> str:
    """Replace each comment by a space, and keep every line on its number."""

    def blank(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and (len(found) < 4 or not found.endswith("*/")):
            line = text.count("\n", 0, match.start()) + 1
            raise ProgramError("this comment never ends; close it with */", line)
        return match[1] or " " + "\n" * found.count("\n")

    return _COMMENT_OR_PROTECTED.sub(blank, text)


def build_skeleton(text: str, *, fast: bool) -> Skeleton:
    """Return the skeleton of a text without comments. Unless `fast` is true, it keeps all lines."""
    prefix = "plain_"
    while prefix in text:  # a placeholder must not be one of the file's own names
        prefix = f"plain{len(text)}{prefix}"
    kept_lines: list[str] = []
    line_numbers: list[int] = []
    runs: dict[str, PlainRun] = {}
    run: PlainRun = []
    parsed_lines: dict[str, PlainStatement | None] = {}

    def end_run() -> None:
        # Annotations at the end of a run belong to the next statement, so they stay in the text.
        annotations = []
        while run and run[-1][1].name == "@":
            annotations.append(run.pop())
        if run:
            placeholder = f"{prefix}{len(runs)}"
            runs[placeholder] = run.copy()
            kept_lines.append(f"{placeholder};")
            line_numbers.append(run[0][0])
        for number, annotation in reversed(annotations):
            kept_lines.append(str(annotation.arguments[0]))
            line_numbers.append(number)
        run.clear()

    # A line that looks plain is a whole statement only if the line before it ended one.
    may_be_plain = fast
    for number, raw_line in enumerate(text.split("\n"), start=1):
        line = raw_line.strip(" \t")
        if not line:
            continue
        if may_be_plain:
            if line not in parsed_lines:
                parsed_lines[line] = _parse_plain_line(line)
            if statement := parsed_lines[line]:
                run.append((number, statement))
                continue
            end_run()
        kept_lines.append(line)
        line_numbers.append(number)
        if line.strip(" \t}"):  # a line of closing braces alone changes nothing
            may_be_plain = fast and _ends_a_statement(line)
    end_run()
    return Skeleton("\n".join(kept_lines) + "\n", line_numbers, runs)


def _ends_a_statement(line: str) -> bool:
    """Return whether a new statement surely begins after this line."""
    may_end_in_free_text = "@" in line or "pragma" in line
    return not may_end_in_free_text and bool(_ENDS_A_STATEMENT.search(line))


def _parse_plain_line(line: str) -> PlainStatement | None:
    """Take a line apart, or return None if it needs the reference parser."""
    if match := _GATE.fullmatch(line):
        return _parse_plain_call(*match.groups())
    if match := _DELAY.fullmatch(line):
        return PlainStatement("delay", (float(match[1]), match[2]), match[3])
    if match := _REGISTER_BARRIER.fullmatch(line):
        return None if match[1] in KEYWORDS else PlainStatement("barrier", (), match[1])
    if match := _MEASURE.fullmatch(line):
        return PlainStatement("measure", (match[1] or match[4],), match[2] or match[3])
    if _ANNOTATION.fullmatch(line):
        return PlainStatement("@", (line,), "")
    return None


def _parse_plain_call(name: str, arguments: str | None, operands: str) -> PlainStatement | None:
    """Take apart a line that has the form of a gate call, as a barrier and a reset have too."""
    if name in KEYWORDS:
        is_allowed = name == "barrier" or (name == "reset" and "," not in operands)
        return PlainStatement(name, (), operands) if is_allowed and arguments is None else None
    angles = []
    for argument in arguments.split(",") if arguments else ():
        match = _ANGLE.fullmatch(argument.strip(" "))
        if not match:
            return None
        angles.append(_angle_value(*match.groups()))
    return PlainStatement(name, tuple(angles), operands)


def _angle_value(sign: str, number: str | None, factor: str | None, divisor: str | None) -> float:
    value = float(number) if number else float(factor or 1) * math.pi / int(divisor or 1)
    return -value if sign else value
