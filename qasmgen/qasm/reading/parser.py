"""The reference parser, in the prediction mode that is ten times faster and accepts the same programs."""

import re
from contextlib import suppress
from typing import Any

from antlr4 import CommonTokenStream, InputStream, PredictionMode
from antlr4.error.ErrorListener import ErrorListener
from antlr4.error.Errors import ParseCancellationException
from antlr4.error.ErrorStrategy import BailErrorStrategy
from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError, QASMNodeVisitor, qasm3Lexer, qasm3Parser

from qasmgen.errors import ProgramError, shorten
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.reading.plain import KEYWORDS, Skeleton

_SECOND_OPINION = 20_000  # characters up to which a failure is checked in the slow, exact mode
_OLD_KEYWORDS = {"OPENQASM", "include", "gate", "if", "qreg", "creg", "reset", "measure", "barrier"}
_NEW_KEYWORDS = re.compile(
    rf"\b((?:{'|'.join(sorted(word for word in KEYWORDS - _OLD_KEYWORDS if word.isalpha()))})_*)\b"
)


def version_of(text: str) -> int:
    """The major version of a text without comments. If it names none, its include decides."""
    if not (match := re.match(r"\s*OPENQASM\s+([\d.]+)", text)):
        return 2 if re.match(r'\s*include\s*"(qelib1|hqslib1)\.inc"', text) else 3
    if match[1] not in ("2", "2.0", "3", "3.0", "3.1"):
        raise ProgramError(
            f"there is no OpenQASM {match[1][:12]}; write 2.0, 3.0 or 3.1", match[0].count("\n") + 1
        )
    return int(match[1][0])


def as_version_3(text: str) -> str:
    """OpenQASM 2 in the grammar of 3: ^ is a power, later keywords are names, and an opaque gate has no body."""
    parts = re.split(r'("[^"\n]*")', text)
    parts[::2] = [_NEW_KEYWORDS.sub(r"\1_", part).replace("^", "**") for part in parts[::2]]
    text = "".join(parts)
    return re.sub(
        r"\bopaque\s+(\w+)([^;]*);",
        lambda m: f"defcal {m[1]} q {{}}" + "\n" * m[0].count("\n"),
        text,
    )


def name_in_version_2(name: str) -> str:
    """A name as it was before `as_version_3`."""
    return name.removesuffix("_") if _NEW_KEYWORDS.fullmatch(name) else name


def parse(skeleton: Skeleton, limits: ReadLimits) -> list[ast.Statement]:
    text, lines = skeleton.text, skeleton.lines
    if not lines:
        return []
    if len(text) > limits.parsed:
        raise limits.refusal(
            "parsed", f"{len(text):,} characters need the reference parser, which is"
        )
    _check_nesting(skeleton, limits)
    try:
        return QASMNodeVisitor().visitProgram(_tree(text)).statements
    except _Unexpected as error:
        raise ProgramError(error.args[0], lines[min(error.args[1], len(lines)) - 1]) from None
    except QASM3ParsingError as error:
        place = re.match(r"L(\d+)(?::C\d+)?: ", str(error))
        raise ProgramError(
            str(error)[place.end() if place else 0 :], place and lines[int(place[1]) - 1]
        ) from None
    except RecursionError:
        raise ProgramError(
            "an expression or a chain of `else if` is too long to read; split it"
        ) from None
    except (ValueError, KeyError, AttributeError, TypeError, IndexError) as error:
        raise ProgramError(
            f"the reference parser cannot read this text ({shorten(str(error))})"
        ) from None


class _Unexpected(Exception):
    """A message, and a line of the skeleton."""


class _Listener(ErrorListener):
    def syntaxError(
        self, lexer: Any, symbol: Any, line: int, column: int, message: str, error: Any
    ) -> None:
        found = message.removeprefix("token recognition error at: ")
        raise _Unexpected(f"{found[:40]} is not OpenQASM; remove it, or put it in a comment", line)


def _tree(text: str) -> Any:
    try:
        return _attempt(text, PredictionMode.SLL)
    except ParseCancellationException as cancellation:
        token = cancellation.args[0].offendingToken
    if len(text) <= _SECOND_OPINION:
        with suppress(ParseCancellationException):
            return _attempt(text, PredictionMode.LL)
    if token.type == token.EOF:
        raise _Unexpected(
            "the text ends in the middle of a statement; is the file cut short?", token.line
        )
    found = "statement" if re.fullmatch(r"plain\w*_\d+", token.text) else shorten(token.text)
    raise _Unexpected(
        f"unexpected {found}; check this statement, and the end of the one before it", token.line
    )


def _attempt(text: str, mode: PredictionMode) -> Any:
    lexer = qasm3Lexer(InputStream(text))
    lexer.removeErrorListeners()
    lexer.addErrorListener(_Listener())
    parser = qasm3Parser(CommonTokenStream(lexer))
    parser.removeErrorListeners()
    parser._errHandler = BailErrorStrategy()
    parser._interp.predictionMode = mode
    return parser.program()


def _check_nesting(skeleton: Skeleton, limits: ReadLimits) -> None:
    depth = 0
    for bracket in re.finditer(r"[][(){}]", skeleton.text):
        depth = depth + 1 if bracket[0] in "[({" else max(depth - 1, 0)
        if depth > limits.nesting:
            line = skeleton.lines[skeleton.text.count("\n", 0, bracket.start())]
            raise limits.refusal("nesting", "brackets and blocks nest", line)
