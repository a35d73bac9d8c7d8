"""Proving that a program's gates are the evolution of free-fermion chains.

Seen in a frame on each qubit, every block is a swap or none, and a gate between neighbours that only rotates their four
Majorana operators. The frames are read from the gates: such a gate keeps Z ⊗ Z, so the image of that shows the new Z
axes. The product of the rotations fixes the whole operator up to a phase.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qasmgen.ir.rotations import exchanged, matrices, turning
from qasmgen.pauli import TWO_SITE_MATRICES, XYZ_MATRICES, kron
from qasmgen.product_formulas.chains import MAJORANAS, Chains
from qasmgen.qasm.fusion import FusedGate
from qasmgen.qasm.nodes import Node, Op, unrolled
from qasmgen.verifier.proof.blocks import MISFIT, BlockReader, MismatchError, tensor_factors

_MAJORANAS = np.array(
    [exchanged(matrix) for matrix in MAJORANAS]
)  # the earlier site is the lower bit
_PRODUCTS = TWO_SITE_MATRICES.reshape(9, 16)
_PARITY = np.array([1, -1, -1, 1])
_SWAPPED = [0, 2, 1, 3]
_WRONG = 1e-5  # far above the rounding of a whole chain, so that a larger mismatch has a place


class _Step(NamedTuple):
    """Rotates a chain's operators from the `first` on, and multiplies all later ones by the `sign`."""

    first: int
    rotation: np.ndarray
    lines: tuple[int, ...]
    sign: float = 1.0

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """In place. Returns the rows that it rotated."""
        end = self.first + len(self.rotation)
        columns[self.first : end] = self.rotation @ columns[self.first : end]
        if self.sign < 0:
            columns[end:] *= -1
        return columns[self.first : end]


def prove_chains(
    nodes: Sequence[Node], solution: Chains, start: Sequence[int], end: Sequence[int]
) -> float:
    """The sum of what rounding left. Raises MismatchError if the gates are another operator. An ancilla stays idle."""
    frames = matrices(np.array([turning(frame) for frame in solution.frames], dtype=complex))
    ancillas = [[site] for site in range(len(frames), len(start))]
    walk = _Walk([*solution.chains, *ancillas], [*frames, *[np.eye(2)] * len(ancillas)], start)
    blocks = BlockReader()
    for op in unrolled(nodes):
        assert isinstance(op, Op)
        for block in blocks.add_operation(op, op.line):
            walk.take(block)
    for block in blocks.close_blocks():
        walk.take(block)
    walk.finish(blocks.one_qubit_gates, end)
    exact = [solution.rotation(chain, 0.0, solution.stretch.end) for chain in solution.chains]
    rotations = zip(walk.steps, [*exact, *[np.eye(2)] * len(ancillas)], strict=True)
    return walk.misfits + sum(_distance(steps, rotation) for steps, rotation in rotations)


class _Walk:
    def __init__(
        self, chains: Sequence[Sequence[int]], frames: Sequence[np.ndarray], start: Sequence[int]
    ) -> None:
        self.misfits = 0.0
        self.steps: list[list[_Step]] = [[] for _ in chains]
        self._places = {
            site: (index, place)
            for index, chain in enumerate(chains)
            for place, site in enumerate(chain)
        }
        self._own_frames, self._frames = frames, dict(zip(start, frames, strict=True))
        self._sites = {qubit: site for site, qubit in enumerate(start)}
        self._lines: dict[int, tuple[int, ...]] = {}  # by site: of its blocks since its last step

    def take(self, block: FusedGate) -> None:
        (low, high), matrix = block.qubits, block.matrix
        if self._places[self._sites[low]] > self._places[self._sites[high]]:
            high, low, matrix = low, high, exchanged(matrix)
        sites = self._sites[low], self._sites[high]
        (chain, place), later = (self._places[site] for site in sites)
        gate = matrix @ kron(self._frames[high], self._frames[low])
        lines = (*block.lines, *(line for site in sites for line in self._lines.pop(site, ())))
        are_neighbours = later == (chain, place + 1)
        for qubits, unswapped in (((low, high), gate), ((high, low), gate[_SWAPPED])):
            frames, rotation, misfit = (
                _as_rotation(unswapped) if are_neighbours else _as_product(unswapped)
            )
            if misfit < MISFIT:
                self._frames |= dict(zip(qubits, frames, strict=True))
                self._sites |= dict(zip(qubits, sites, strict=True))
                self.misfits += misfit
                if are_neighbours:
                    self.steps[chain].append(_Step(2 * place, rotation, lines))
                else:
                    self._lines |= dict.fromkeys(sites, (min(lines), max(lines)))
                return
        raise MismatchError([*lines, *(line for site in sites for line in self._last_lines(site))])

    def finish(self, turns: dict[int, FusedGate], end: Sequence[int]) -> None:
        """What is left on a site must turn about its Z axis, and may flip that."""
        for site, qubit in enumerate(end):
            turn, (chain, place) = turns.get(qubit), self._places[site]
            gate = (
                self._own_frames[site].conj().T
                @ (turn.matrix if turn else np.eye(2))
                @ self._frames[qubit]
            )
            rotation = (
                np.einsum("bij,aji->ba", XYZ_MATRICES, gate @ XYZ_MATRICES @ gate.conj().T).real / 2
            )
            lines = (*(turn.lines if turn else ()), *self._lines.get(site, ()))
            if (
                self._sites[qubit] != site
                or not (misfit := float(np.linalg.norm(rotation[:2, 2]))) < MISFIT
            ):
                raise MismatchError([*lines, *self._last_lines(site)])
            self.misfits += misfit
            self.steps[chain].append(_Step(2 * place, rotation[:2, :2], lines, rotation[2, 2]))

    def _last_lines(self, site: int) -> tuple[int, ...]:
        """A wrong gate at the end of a site's last block goes into its frame, and shows only in the next."""
        chain, place = self._places[site]
        own = (
            step
            for step in reversed(self.steps[chain])
            if 0 <= 2 * place - step.first < len(step.rotation)
        )
        return next((step.lines for step in own), ())


def _as_rotation(gate: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, float]:
    """The frames after a gate, the rotation of the four operators before those, and how far it is from that form."""
    image = (_PRODUCTS.conj() @ (gate * _PARITY @ gate.conj().T).ravel()).real.reshape(3, 3)
    left, _, right = np.linalg.svd(image)
    frames = [
        np.linalg.eigh(np.tensordot(-axis, XYZ_MATRICES, 1))[1] for axis in (right[0], left[:, 0])
    ]
    bare = kron(frames[1], frames[0]).conj().T @ gate
    images, flat = (bare @ _MAJORANAS @ bare.conj().T).reshape(4, 16), _MAJORANAS.reshape(4, 16)
    rotation = (flat.conj() @ images.T).real / 4
    return frames, rotation, float(np.linalg.norm(images - rotation.T @ flat)) / 2


def _as_product(gate: np.ndarray) -> tuple[list[np.ndarray], np.ndarray, float]:
    """The same for a gate that only changes the frames."""
    frames, misfit = tensor_factors(gate)
    return frames, np.eye(4), misfit


def _distance(steps: Sequence[_Step], exact: np.ndarray) -> float:
    """Half the sum of the angles between the two rotations, which bounds the distance of the operators."""
    found = np.eye(len(exact))
    for step in steps:
        step.apply(found)
    _, sizes, directions = np.linalg.svd(found - exact)
    if not sizes[0] < _WRONG:
        raise MismatchError(list(_suspects(steps, directions[:2].T.copy())) or _all_lines(steps))
    return float(sizes.sum()) / 4


def _suspects(steps: Sequence[_Step], plane: np.ndarray) -> Iterator[int]:
    """One wrong angle rotates one plane. Followed from the start, that lies within a single step just at the fault."""
    for step in steps:
        if np.linalg.norm(step.apply(plane)) ** 2 > 2 - _WRONG**2 * 100:
            yield from step.lines


def _all_lines(steps: Sequence[_Step]) -> list[int]:
    return [line for step in steps for line in step.lines]
