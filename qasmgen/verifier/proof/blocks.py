"""What both proofs share: reading gates as blocks, and the error that ends a failed proof.

A *block* is the product of consecutive gates on one pair of qubits, together with the one-qubit
gates that come before them on those qubits. Single gates mean little, since one exponential becomes
several CX gates and rotations. A block is the smallest piece that can be matched with a formula.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from qasmgen.qasm.fusion import FusedGate, GateFuser
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import NOT_GATES, Op
from qasmgen.qasm.verdicts import Failed, Figures

MAX_BLOCK_RESIDUAL = 1e-7
"""The largest residual with which a block still counts as matched.

Printed angles leave about 1e-13, and an angle that was rounded to save a gate leaves up to 1e-8.
"""


class MismatchError(Exception):
    """The proof got stuck before the end of the program.

    Attributes:
        first_line: The first line that may be at fault, or None if no gate can be named.
        last_line: The last such line, or None.
        has_special_angles: Whether the formula has special or tiny angles, with which the proof of
            a correct program can get stuck.
        shows_a_fault: Whether the gates are known to be wrong. If not, they are only unproved.
    """

    def __init__(self, suspect_lines: Iterable[int]) -> None:
        lines = list(suspect_lines)
        self.first_line = min(lines, default=None)
        self.last_line = max(lines, default=None)
        self.has_special_angles = False
        self.shows_a_fault = True

    def failure(self, fault: str, figures: Figures | None = None) -> Failed:
        """Return the verdict to report.

        Args:
            fault: The rest of a sentence that begins with "the gates".
            figures: The values that the report shows beside the message.
        """
        if self.last_line is None:
            place = ""
        elif self.last_line == self.first_line:
            place = " here"
        else:
            place = f" from here to line {self.last_line}"
        if self.shows_a_fault:
            message = f"the gates{place} {fault}"
        else:
            message = (
                "the program could not be proved, although it may be right: the proof stopped at "
                f"the gates{place}, and special or tiny angles can lead it astray; change the time "
                "or the steps a little, and generate again"
            )
        return Failed(message, self.first_line, figures=figures)


class BlockReader(GateFuser):
    """Fuses a program's operations into the two-qubit blocks that a proof matches."""

    def __init__(self, *, backward: bool = False) -> None:
        """If `backward` is true, the operations come last first, and each is inverted."""
        super().__init__(backward=backward)
        self._inverts = backward

    def add_operation(self, op: Op, line: int) -> Sequence[FusedGate]:
        """Add the next operation, and return the block that it closes, if it closes one.

        Raises:
            MismatchError: If it is a gate on more than two qubits, which no formula compiles to.
        """
        if op.name in NOT_GATES:
            return ()
        if len(op.qubits) > 2:
            raise MismatchError([line])
        matrix = gate_matrix(op.name, op.angles, op.modifiers)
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
