"""The fast path: lines that hold one plain statement skip the reference parser.

Each run of such lines is replaced by a placeholder, so the reference parser still sees all the structure and
everything else. A distinct line is taken apart only once.
"""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from openqasm3.parser import qasm3Lexer

from qasmgen.errors import ProgramError

_COMMENT = re.compile(
    r"""//[^\n]*|/\*.*?(?:\*/|\Z)|("[^"\n]*"|'[^'\n]*'|@[^\W\d][^\n]*|pragma\b(?<!\wpragma)[^\n]*)""",
    re.S,
)
_NAME = r"[A-Za-z_]\w*"
_NUMBER = r"(?:\d{1,30}\.\d*|\.\d+|\d{1,30})(?:[eE][-+]?\d{1,2})?"
_ANGLE = re.compile(
    rf"(-?)(?:({_NUMBER})|(?:({_NUMBER}) ?\* ?)?pi(?: ?/ ?([1-9]\d{{0,17}}))?)", re.A
)
_OPERAND = rf"(?:{_NAME}\[\d{{1,9}}\]|\$\d{{1,9}})"
_OPERANDS = rf"{_OPERAND}(?:, ?{_OPERAND})*"
_GATE = re.compile(rf"({_NAME})(?:\(([^()]+)\))? ({_OPERANDS});", re.A)
_DELAY = re.compile(rf"delay\[({_NUMBER})(dt|ns|us|ms|s)\] ({_OPERANDS});", re.A)
_BARRIER = re.compile(rf"barrier ({_NAME});", re.A)
_MEASURE = re.compile(
    rf"({_NAME}\[\d{{1,9}}\]) = measure ({_OPERAND});|measure ({_OPERAND}) -> ({_NAME}\[\d{{1,9}}\]);",
    re.A,
)
_ANNOTATION = re.compile(rf"@{_NAME}(?: .*)?", re.A)
KEYWORDS = {name.strip("'") for name in qasm3Lexer.literalNames} | {"true", "false", "pragma"}
_ENDS_A_STATEMENT = re.compile(r";[ \t}]*$|\{$")


class Plain(NamedTuple):
    """A statement. A delay's arguments are its number and unit, a measurement's its bit, an annotation's its text."""

    name: str
    arguments: tuple[float | str, ...]
    operands: str


@dataclass(frozen=True)
class Skeleton:
    text: str
    lines: list[int]
    """The line of the file on which each line of `text` began."""
    runs: dict[str, list[tuple[int, Plain]]]
    """The statements behind each placeholder, with their lines."""


def without_comments(text: str) -> str:
    """Every line stays on its number."""

    def blank(match: re.Match[str]) -> str:
        found = match[0]
        if found.startswith("/*") and (len(found) < 4 or not found.endswith("*/")):
            raise ProgramError(
                "this comment never ends; close it with */", text.count("\n", 0, match.start()) + 1
            )
        return match[1] or " " + "\n" * found.count("\n")

    return _COMMENT.sub(blank, text)


def skeleton(text: str, *, fast: bool) -> Skeleton:
    """Set aside the plain statements of a text without comments, if `fast`."""
    prefix = "plain_"
    while prefix in text:
        prefix = f"plain{len(text)}{prefix}"
    kept: list[str] = []
    numbers: list[int] = []
    runs: dict[str, list[tuple[int, Plain]]] = {}
    run: list[tuple[int, Plain]] = []
    known: dict[str, Plain | None] = {}

    def end_run() -> None:
        trailing = []  # an annotation belongs to the statement after it
        while run and run[-1][1].name == "@":
            trailing.append(run.pop())
        if run:
            runs[name := f"{prefix}{len(runs)}"] = run.copy()
            kept.append(f"{name};")
            numbers.append(run[0][0])
        kept.extend(str(statement.arguments[0]) for _, statement in reversed(trailing))
        numbers.extend(number for number, _ in reversed(trailing))
        run.clear()

    between_statements = fast
    for number, line in enumerate(text.split("\n"), start=1):
        if not (line := line.strip(" \t")):
            continue
        if between_statements:
            statement = known[line] if line in known else known.setdefault(line, _plain(line))
            if statement:
                run.append((number, statement))
                continue
            end_run()
        kept.append(line)
        numbers.append(number)
        # A `}` may also close a set, after which a loop's body is still to come. A set holds no `;`.
        if line.strip(" \t}"):
            is_plain = "@" not in line and "pragma" not in line
            between_statements = fast and is_plain and bool(_ENDS_A_STATEMENT.search(line))
    end_run()
    return Skeleton("\n".join(kept) + "\n", numbers, runs)


def _plain(line: str) -> Plain | None:
    if match := _GATE.fullmatch(line):
        name, arguments, operands = match.groups()
        if name in KEYWORDS and name != "barrier" and (name != "reset" or "," in operands):
            return None
        if arguments is None:
            return Plain(name, (), operands)
        angles = [_ANGLE.fullmatch(argument.strip(" ")) for argument in arguments.split(",")]
        if name in ("reset", "barrier") or not all(angles):
            return None
        return Plain(name, tuple(_value(*angle.groups()) for angle in angles if angle), operands)
    if match := _DELAY.fullmatch(line):
        return Plain("delay", (float(match[1]), match[2]), match[3])
    if match := _BARRIER.fullmatch(line):
        return None if match[1] in KEYWORDS else Plain("barrier", (), match[1])
    if match := _MEASURE.fullmatch(line):
        return Plain("measure", (match[1] or match[4],), match[2] or match[3])
    return Plain("@", (line,), "") if _ANNOTATION.fullmatch(line) else None


def _value(sign: str, number: str | None, factor: str | None, divisor: str | None) -> float:
    value = float(number) if number else float(factor or 1) * math.pi / int(divisor or 1)
    return -value if sign else value
