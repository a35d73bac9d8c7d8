"""A program's gates as blocks: all that happens in a row on two qubits."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import exchanged
from qasmgen.pauli import kron
from qasmgen.qasm.matrices import matrix_of
from qasmgen.qasm.nodes import NOT_GATES, Op
from qasmgen.qasm.verdicts import Failed, Figures

MISFIT = 1e-7
"""Of one block. Printed angles leave about 1e-13, and an angle that was rounded to save a gate up to 1e-8."""

_IDENTITY = np.eye(2, dtype=complex)


class MismatchError(Exception):
    """The proof did not end. It stopped within these lines, which are None if there are no gates."""

    def __init__(self, lines: Iterable[int]) -> None:
        lines = list(lines)
        self.first, self.last = min(lines, default=None), max(lines, default=None)
        self.has_special_angles = False
        """Whether the formula has special or tiny angles, which can lead a proof astray."""
        self.shows_a_fault = True
        """Whether the gates are known to be wrong. If not, they have only not been proved right."""

    def failure(self, fault: str, figures: Figures | None = None) -> Failed:
        """Return the verdict. `fault` completes a sentence that begins with "the gates"."""
        place = (
            ""
            if self.last is None
            else f" from here to line {self.last}"
            if self.last != self.first
            else " here"
        )
        if self.shows_a_fault:
            return Failed(f"the gates{place} {fault}", self.first, figures=figures)
        message = (
            f"the program could not be proved, although it may be right: the proof stopped at the gates{place}, "
            "and special or tiny angles can lead it astray; change the time or the steps a little, and generate again"
        )
        return Failed(message, self.first, figures=figures)


class Block(NamedTuple):
    matrix: np.ndarray
    qubits: tuple[int, ...]
    """The first is the matrix's lowest bit."""
    lines: tuple[int, int]


class Blocks:
    """If `backward`, the gates come last first, and are inverted."""

    def __init__(self, *, backward: bool = False) -> None:
        self.turns: dict[int, Block] = {}
        """Each qubit's gates since its last block."""
        self._open: Block | None = None
        self._backward = backward

    def add(self, op: Op, line: int) -> Block | None:
        """The block that this gate ends, if it ends one."""
        if op.name in NOT_GATES:
            return None
        matrix, qubits = matrix_of(op.name, op.angles, op.modifiers), op.qubits
        matrix = matrix.conj().T if self._backward else matrix
        if len(qubits) == 1:
            turn = self.turns.get(qubits[0])
            lines = turn.lines[0] if turn else line, line
            self.turns[qubits[0]] = Block(
                matrix.dot(turn.matrix) if turn else matrix, qubits, lines
            )
            return None
        if len(qubits) > 2:
            raise MismatchError([line])
        if self._open and self._open.qubits == qubits[::-1]:
            matrix, qubits = exchanged(matrix), qubits[::-1]
        ended = self.end() if self._open and self._open.qubits != qubits else None
        low, high = (self.turns.pop(qubit, None) for qubit in qubits)
        matrix = matrix.dot(
            kron(high.matrix if high else _IDENTITY, low.matrix if low else _IDENTITY)
        )
        if self._open:
            self._open = Block(matrix.dot(self._open.matrix), qubits, (self._open.lines[0], line))
        else:
            firsts = [turn.lines[0] for turn in (low, high) if turn]
            self._open = Block(
                matrix, qubits, ((max if self._backward else min)(firsts, default=line), line)
            )
        return ended

    def end(self) -> Block | None:
        """The block that further gates could have joined."""
        ended, self._open = self._open, None
        return ended
