"""A program's gates as blocks: all that happens in a row on two qubits."""

from collections.abc import Iterable, Sequence

import numpy as np

from qasmgen.qasm.fusion import FusedGate, GateFuser
from qasmgen.qasm.matrices import matrix_of
from qasmgen.qasm.nodes import NOT_GATES, Op
from qasmgen.qasm.verdicts import Failed, Figures

MISFIT = 1e-7
"""Of one block. Printed angles leave about 1e-13, and an angle that was rounded to save a gate up to 1e-8."""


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


class BlockReader(GateFuser):
    """Fuses a program's operations into the two-qubit blocks that a proof matches."""

    def __init__(self, *, backward: bool = False) -> None:
        """If `backward` is true, the operations come last first, and each is inverted."""
        super().__init__(backward=backward)
        self._inverts = backward

    def add_operation(self, op: Op, line: int) -> Sequence[FusedGate]:
        """Add the next operation, and return the block that it closes, if it closes one."""
        if op.name in NOT_GATES:
            return ()
        if len(op.qubits) > 2:
            raise MismatchError([line])
        matrix = matrix_of(op.name, op.angles, op.modifiers)
        return self.add(matrix.conj().T if self._inverts else matrix, op.qubits, line)


def tensor_factors(gate: np.ndarray) -> tuple[list[np.ndarray], float]:
    """Split a two-qubit gate into the two one-qubit gates whose tensor product is nearest to it.

    Returns:
        The factors, of which the first acts on the lower bit; and the residual, which is the sum of
        the gate's other operator Schmidt coefficients, and zero for a true product.
    """
    high, coefficients, low = np.linalg.svd(gate.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))
    factors = [2**0.5 * entries.reshape(2, 2) for entries in (low[0], high[:, 0])]
    return factors, float(coefficients[1:].sum())
