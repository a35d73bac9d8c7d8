"""Proving that a program's gates are the exact evolution of free-fermion chains.

By the Jordan–Wigner transformation, a chain of n sites has 2n Majorana operators, two for each
site. Free-fermion evolution only rotates these into each other, and that 2n × 2n rotation fixes the
unitary up to a phase. So it is enough to work out the program's rotation, and to compare it with
the exact one.

The program's blocks do not show their rotations at once, because the compiler moves one-qubit gates
from block to block and swaps sites between qubits. The proof therefore tracks which site each qubit
holds, and in which rotated basis, called the qubit's *frame*. Between the old frames and the new
ones, and with or without a swap, each block must be one of two things:

- If its sites are neighbours in a chain, it is a *matchgate*, which rotates their four Majorana
  operators. A matchgate commutes with Z⊗Z, so the block's image of Z⊗Z shows the new Z axes.
- Otherwise it is the identity, so that the block only changes the frames.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import matrices, rotation_from_so3, swap_operands
from qasmgen.pauli import TWO_SITE_MATRICES, XYZ_MATRICES, kron
from qasmgen.product_formulas.chains import MAJORANAS, FreeFermionChains
from qasmgen.qasm.fusion import FusedGate
from qasmgen.qasm.nodes import Node, Op, unroll_operations
from qasmgen.verifier.proof.blocks import (
    MAX_BLOCK_RESIDUAL,
    BlockReader,
    MismatchError,
    tensor_factors,
)

# The four operators of two neighbours, reordered so that the earlier site is the lower bit.
_MAJORANAS = np.array([swap_operands(operator) for operator in MAJORANAS])
_FLAT_MAJORANAS = _MAJORANAS.reshape(4, 16)
_FLAT_PAULI_PAIRS = TWO_SITE_MATRICES.reshape(9, 16)
_ZZ_DIAGONAL = np.array([1, -1, -1, 1])
_SWAP_ROWS = [0, 2, 1, 3]  # a gate with its rows in this order is that gate followed by a swap

# The largest difference between a chain's two rotations. It is far above the rounding of a whole
# chain, so that a larger difference can be traced to its place.
_MAX_CHAIN_ERROR = 1e-5


class _MajoranaRotation(NamedTuple):
    """What one block, or the last gates of one site, do to a chain's Majorana operators."""

    first: int
    """The index of the first operator that is rotated."""
    matrix: np.ndarray
    """The rotation of that operator and the next one or three."""
    lines: tuple[int, ...]
    later_sign: float = 1.0
    """Negative if the gates flip a site's Z, which negates the operators of all later sites."""

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Rotate each column of a matrix in place, and return the rows that were rotated."""
        end = self.first + len(self.matrix)
        columns[self.first : end] = self.matrix @ columns[self.first : end]
        if self.later_sign < 0:
            columns[end:] *= -1
        return columns[self.first : end]


def prove_chains(
    nodes: Sequence[Node], solution: FreeFermionChains, start: Sequence[int], end: Sequence[int]
) -> float:
    """Prove that gates equal the evolution of free-fermion chains, and leave any ancilla idle.

    Args:
        nodes: The gates.
        solution: The chains and their exact evolution.
        start: The qubit that holds each site before the gates. An ancilla comes after the sites.
        end: The qubit that holds each site after the gates.

    Returns:
        The distance that rounding leaves between the gates and the exact evolution.

    Raises:
        MismatchError: If the gates are another operator.
    """
    chains = list(solution.chains)
    frames = list(
        matrices(np.array([rotation_from_so3(axes) for axes in solution.frames], dtype=complex))
    )
    ancillas = range(len(frames), len(start))
    chains += [[site] for site in ancillas]  # each is a chain of its own, in which nothing happens
    frames += [np.eye(2) for _ in ancillas]

    walk = _ChainWalk(chains, frames, start)
    reader = BlockReader()
    for op in unroll_operations(nodes):
        assert isinstance(op, Op)
        for block in reader.add_operation(op, op.line):
            walk.add_block(block)
    for block in reader.close_blocks():
        walk.add_block(block)
    walk.finish(reader.one_qubit_gates, end)

    exact = [solution.rotation(chain, 0.0, solution.interval.end) for chain in solution.chains]
    exact += [np.eye(2) for _ in ancillas]
    distances = (_chain_distance(*pair) for pair in zip(walk.rotations, exact, strict=True))
    return walk.residual + sum(distances)


class _ChainWalk:
    """Turns blocks into rotations of Majorana operators, and tracks each qubit's site and frame.

    Attributes:
        rotations: For each chain, its rotations in the order in which they act.
        residual: The sum of the distances of all blocks from the form that they must have.
    """

    def __init__(
        self, chains: Sequence[Sequence[int]], frames: Sequence[np.ndarray], start: Sequence[int]
    ) -> None:
        """Start with site j on the qubit `start[j]`, in the model's own frame `frames[j]`."""
        self.rotations: list[list[_MajoranaRotation]] = [[] for _ in chains]
        self.residual = 0.0
        self._places: dict[int, tuple[int, int]] = {}  # each site's chain, and its index there
        for chain, sites in enumerate(chains):
            for index, site in enumerate(sites):
                self._places[site] = chain, index
        self._model_frames = frames
        self._frame_of_qubit = dict(zip(start, frames, strict=True))
        self._site_of_qubit = {qubit: site for site, qubit in enumerate(start)}
        # For each site, the lines of the blocks that only changed frames since its last rotation.
        self._frame_lines: dict[int, tuple[int, ...]] = {}

    def add_block(self, block: FusedGate) -> None:
        """Record what the next block does, or raise MismatchError if it has no allowed form."""
        low, high = block.qubits
        matrix = block.matrix
        if self._places[self._site_of_qubit[low]] > self._places[self._site_of_qubit[high]]:
            low, high, matrix = (
                high,
                low,
                swap_operands(matrix),
            )  # the earlier site is the lower bit
        sites = self._site_of_qubit[low], self._site_of_qubit[high]
        chain, index = self._places[sites[0]]
        are_neighbours = self._places[sites[1]] == (chain, index + 1)
        gate = matrix @ kron(self._frame_of_qubit[high], self._frame_of_qubit[low])
        lines: tuple[int, ...] = block.lines
        for site in sites:
            lines += self._frame_lines.pop(site, ())

        # Try the block as it is, and then as one that also swaps its sites.
        for new_qubits, unswapped in (((low, high), gate), ((high, low), gate[_SWAP_ROWS])):
            if are_neighbours:
                frames, rotation, residual = _as_matchgate(unswapped)
            else:
                frames, residual = tensor_factors(unswapped)
            if residual < MAX_BLOCK_RESIDUAL:
                self._frame_of_qubit.update(zip(new_qubits, frames, strict=True))
                self._site_of_qubit.update(zip(new_qubits, sites, strict=True))
                self.residual += residual
                if are_neighbours:
                    self.rotations[chain].append(_MajoranaRotation(2 * index, rotation, lines))
                else:
                    self._frame_lines |= dict.fromkeys(sites, (min(lines), max(lines)))
                return
        for site in sites:
            lines += self._lines_of_last_rotation(site)
        raise MismatchError(lines)

    def finish(self, last_gates: Mapping[int, FusedGate], end: Sequence[int]) -> None:
        """Record the one-qubit gates after the last blocks, and check that site j is on `end[j]`.

        Seen from the model's frame, what is left on a site must be a rotation about its Z axis,
        which may also flip that axis.
        """
        for site, qubit in enumerate(end):
            last = last_gates.get(qubit)
            matrix = last.matrix if last else np.eye(2)
            lines = (*(last.lines if last else ()), *self._frame_lines.get(site, ()))
            gate = self._model_frames[site].conj().T @ matrix @ self._frame_of_qubit[qubit]
            images = gate @ XYZ_MATRICES @ gate.conj().T
            bloch_rotation = np.einsum("bij,aji->ba", XYZ_MATRICES, images).real / 2
            tilt = float(np.linalg.norm(bloch_rotation[:2, 2]))
            if self._site_of_qubit[qubit] != site or not tilt < MAX_BLOCK_RESIDUAL:
                raise MismatchError([*lines, *self._lines_of_last_rotation(site)])
            self.residual += tilt
            chain, index = self._places[site]
            self.rotations[chain].append(
                _MajoranaRotation(2 * index, bloch_rotation[:2, :2], lines, bloch_rotation[2, 2])
            )

    def _lines_of_last_rotation(self, site: int) -> tuple[int, ...]:
        """Return the lines of the last rotation that involved a site.

        They are suspects when the site's next block fails. A wrong gate at the end of a block goes
        into the new frame, and shows only in the next block.
        """
        chain, index = self._places[site]
        for rotation in reversed(self.rotations[chain]):
            if 0 <= 2 * index - rotation.first < len(rotation.matrix):
                return rotation.lines
        return ()


def _as_matchgate(gate: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, float]:
    """Write a two-qubit gate as a matchgate followed by a new frame on each qubit.

    Returns:
        The frames, lower bit first; the matchgate's 4×4 rotation of the Majorana operators; and the
        residual, which says how far the gate is from that form.
    """
    # The image of Z⊗Z is (a·σ)⊗(b·σ) for the new Z axes a and b, so its coefficients have rank 1.
    image = gate * _ZZ_DIAGONAL @ gate.conj().T
    coefficients = (_FLAT_PAULI_PAIRS.conj() @ image.ravel()).real.reshape(3, 3)
    high_axes, _, low_axes = np.linalg.svd(coefficients)
    low, high = (_frame_along(axis) for axis in (low_axes[0], high_axes[:, 0]))

    matchgate = kron(high, low).conj().T @ gate
    images = (matchgate @ _MAJORANAS @ matchgate.conj().T).reshape(4, 16)
    rotation = (_FLAT_MAJORANAS.conj() @ images.T).real / 4
    residual = float(np.linalg.norm(images - rotation.T @ _FLAT_MAJORANAS)) / 2
    return [low, high], rotation, residual


def _frame_along(axis: np.ndarray) -> np.ndarray:
    """Return a unitary that takes Z to axis·σ."""
    return np.linalg.eigh(np.tensordot(-axis, XYZ_MATRICES, 1))[1]


def _chain_distance(rotations: Sequence[_MajoranaRotation], exact: np.ndarray) -> float:
    """Return a bound on the distance between a chain's gates and its exact evolution.

    The bound is half the sum of the angles between the two rotations. Each small angle appears as
    two singular values of their difference.

    Raises:
        MismatchError: If the rotations differ by more than rounding.
    """
    product = np.eye(len(exact))
    for rotation in rotations:
        rotation.apply(product)
    _, singular_values, directions = np.linalg.svd(product - exact)
    if not singular_values[0] < _MAX_CHAIN_ERROR:
        suspects = list(_suspect_lines(rotations, directions[:2].T.copy()))
        all_lines = [line for rotation in rotations for line in rotation.lines]
        raise MismatchError(suspects or all_lines)
    return float(singular_values.sum()) / 4


def _suspect_lines(rotations: Sequence[_MajoranaRotation], plane: np.ndarray) -> Iterator[int]:
    """Yield the lines of the rotations in which one wrong angle would explain the mismatch.

    One wrong angle adds a rotation in one plane, which the two columns of `plane` span at the start
    of the program. Carried along to the fault, that plane lies within the operators of one block.
    """
    for rotation in rotations:
        weight_inside = np.linalg.norm(rotation.apply(plane)) ** 2
        if weight_inside > 2 - _MAX_CHAIN_ERROR**2 * 100:
            yield from rotation.lines
