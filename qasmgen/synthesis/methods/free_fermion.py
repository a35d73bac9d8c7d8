"""The method `free-fermion`, for open chains with couplings in one plane and fields across it.

Under the Jordan–Wigner transformation, such a chain of n sites has 2n Majorana operators γ, two on
each site. Whatever the time dependence, the evolution only rotates them into each other, by a
2n × 2n orthogonal matrix that `product_formulas/chains.py` computes.

That matrix is split into at most n(n − 1)/2 rotations of the four γ of two neighbouring sites, as
in a QR decomposition by Givens rotations. Each is one two-qubit gate. The rotations form staircases
that run up and down the chain alternately, so that each gate absorbs the swap to the next.
Kökcü et al. reach the same fixed depth by merging Trotter steps.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from qasmgen.ir.rotations import inverse, rotation_from_so3, rz, swap_operands
from qasmgen.product_formulas.chains import MAJORANAS, FreeFermionChains
from qasmgen.product_formulas.exact_solutions import whole_interval
from qasmgen.product_formulas.problem import NotApplicableError
from qasmgen.product_formulas.term_layout import TermLayout
from qasmgen.synthesis.error_meter import ErrorMeter
from qasmgen.synthesis.methods.solvable import synthesise_solutions
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.families import CandidateFamily, SingleCircuitFamily
from qasmgen.synthesis.task import Task

_NEGLIGIBLE = 1e-12  # a smaller matrix entry, as outside the light cone, needs no gate

# A matrix with a single 1, for each of the eight entries that a parity-conserving gate can have.
_MATRIX_UNITS = np.eye(16).reshape(16, 4, 4)[[0, 3, 5, 6, 9, 10, 12, 15]]


def candidate_families(task: Task, meter: ErrorMeter) -> list[CandidateFamily]:
    """Return a family with the one circuit of this method.

    Raises:
        NotApplicableError: The model is no such chain, or the evolution is controlled.
    """
    if task.controlled:
        raise NotApplicableError(
            "does not fix the global phase, which a controlled evolution needs; use auto"
        )
    chains = FreeFermionChains(
        TermLayout(task.hamiltonian), whole_interval(task.hamiltonian, task.time)
    )
    synthesis = synthesise_solutions(task, "free-fermion", [chains], route_chains)
    return [SingleCircuitFamily(task, synthesis)]


def route_chains(solution: FreeFermionChains, router: Router, start: float, end: float) -> float:
    """Apply the evolution of the chains between two times, and return its angles' error."""
    # In these bases, each site's field is along Z and its couplings lie in the XY plane.
    frames = [rotation_from_so3(frame) for frame in solution.frames]
    for site, frame in enumerate(frames):
        router.evolve_site(site, inverse(frame))
    error = 0.0
    for chain in solution.chains:
        remainder = solution.rotation(chain, start, end).T.copy()
        steps = list(_givens_staircases(remainder))
        rotations = np.array([rotation for _, _, rotation in steps]).reshape(-1, 4, 4)
        for (hub, partner, _), gate in zip(steps, _gates_of_rotations(rotations), strict=True):
            hub_first_gate = gate if hub < partner else swap_operands(gate)
            error += router.evolve_by_matrix(chain[hub], chain[partner], hub_first_gate)
        # What is left rotates each site's own two γ, which is a Z rotation. Subtracting those
        # rotations from the matrix leaves only what the circuit misses.
        for position, site in enumerate(chain):
            own = remainder[2 * position : 2 * position + 2, 2 * position : 2 * position + 2]
            angle = math.atan2(own[0, 1], own[0, 0])
            router.evolve_site(site, rz(angle))
            own -= [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
        error += len(chain) ** 0.5 * float(np.linalg.norm(remainder))
    for site, frame in enumerate(frames):
        router.evolve_site(site, frame)
    return error


def _givens_staircases(matrix: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """Reduce an orthogonal matrix in place to 2×2 blocks on its diagonal, and yield each step.

    A staircase runs along the chain, and clears the two columns of the position at its far end. The
    next one runs back over the remaining positions.

    Yields:
        A position in the chain, its neighbour, and a 4×4 rotation of their γ, in which the lower
        position comes first.
    """
    positions = list(range(len(matrix) // 2))
    while len(positions) > 1:
        far_end = positions[-1]
        columns = slice(2 * far_end, 2 * far_end + 2)
        for here, there in pairwise(positions):
            rows = [2 * here, 2 * here + 1, 2 * there, 2 * there + 1]
            block = matrix[rows, columns]
            has_entries = np.abs(block[:2]).max() > _NEGLIGIBLE
            # A reflection must not stay on the diagonal, since no Z rotation could apply it.
            if has_entries or (there == far_end and np.linalg.det(block[2:]) < 0):
                rotation = _clearing_rotation(block)
                matrix[rows] = rotation @ matrix[rows]
                if here > there:
                    rotation = np.roll(rotation, (2, 2), (0, 1))
                yield here, there, rotation
        positions = positions[-2::-1]


def _clearing_rotation(block: np.ndarray) -> np.ndarray:
    """Return a 4×4 rotation that makes the upper half of a 4×2 block zero.

    If the block conserves excitations, so does the rotation. That is the case when each half of
    the block has the form of a complex number, [[a, −b], [b, a]].
    """
    upper, lower = (np.array([[a, -b], [b, a]]) for a, b in block[:, 0].reshape(2, 2))
    if np.abs(np.vstack([upper, lower]) - block).max() < _NEGLIGIBLE / 10:
        return np.block([[lower, -upper], [upper.T, lower.T]]) / np.linalg.norm(block[:, 0])
    basis, triangle = np.linalg.qr(block, mode="complete")
    basis[:, :2] *= np.where(np.diagonal(triangle) < 0, -1, 1)
    basis[:, 3] *= np.linalg.det(basis).round()
    return basis.T[[2, 3, 0, 1]]


def _gates_of_rotations(rotations: np.ndarray) -> np.ndarray:
    """Return, for each 4×4 rotation R, a two-qubit gate U with U γ_a U† = Σ_b R[b, a] γ_b.

    The map M → M + (U γ_a U†) M γ_a, applied for all four a, turns any matrix into a multiple of U.
    That multiple can be zero, so eight matrices are tried, and the largest result is normalised.
    """
    images = np.einsum("nba,bij->anij", rotations, MAJORANAS)
    trials = np.broadcast_to(_MATRIX_UNITS[:, None], (len(_MATRIX_UNITS), *rotations.shape))
    for image, majorana in zip(images, MAJORANAS, strict=True):
        trials = trials + image @ trials @ majorana
    norms = np.linalg.norm(trials, axis=(2, 3))
    largest = norms.round(9).argmax(axis=0), np.arange(len(rotations))
    return 2 * trials[largest] / norms[largest][:, None, None]
