"""`free-fermion`: chains with couplings in one plane and fields across it, for any time dependence.

A chain's rotation of its Majorana operators γ splits into n(n − 1)/2 gates between neighbours. They are taken in
staircases that run up and down the chain by turns, so that each gate absorbs the swap to the next. Kökcü et al. reach
such a fixed depth by merging Trotter steps.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from qasmgen.ir.rotations import exchanged, inverse, rz, turning
from qasmgen.product_formulas.chains import MAJORANAS, Chains
from qasmgen.product_formulas.problem import UnsuitedError
from qasmgen.product_formulas.slots import Slots
from qasmgen.product_formulas.solvable import whole_time
from qasmgen.synthesis.meter import Meters
from qasmgen.synthesis.methods.solvable import solved
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.search.ladder import Ladder, OneRung
from qasmgen.synthesis.task import Task

_NEGLIGIBLE = 1e-12  # an amplitude outside the light cone, which needs no gate
_SEEDS = np.eye(16).reshape(16, 4, 4)[
    [0, 3, 5, 6, 9, 10, 12, 15]
]  # the entries of a gate that keeps the parity


def ladders(task: Task, meters: Meters) -> list[Ladder]:
    if task.controlled:
        raise UnsuitedError(
            "leaves the global phase open, which a controlled evolution shows; use auto"
        )
    chains = Chains(Slots(task.hamiltonian), whole_time(task.hamiltonian, task.time))
    return [OneRung(task, solved(task, "free-fermion", [chains], route_chains))]


def route_chains(solution: Chains, router: Router, start: float, end: float) -> float:
    frames, error = [turning(frame) for frame in solution.frames], 0.0
    for site, frame in enumerate(frames):
        router.field(site, inverse(frame))
    for chain in solution.chains:
        rest = solution.rotation(chain, start, end).T.copy()
        steps = list(_staircases(rest))
        gates = _unitaries(np.array([rotation for *_, rotation in steps]).reshape(-1, 4, 4))
        for (hub, partner, _), gate in zip(steps, gates, strict=True):
            ordered = gate if hub < partner else exchanged(gate)
            error += router.unitary(chain[hub], chain[partner], ordered)
        for place, site in enumerate(chain):
            own = rest[2 * place : 2 * place + 2, 2 * place : 2 * place + 2]
            router.field(site, rz(angle := math.atan2(own[0, 1], own[0, 0])))
            own -= [[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]]
        error += len(chain) ** 0.5 * float(np.linalg.norm(rest))
    for site, frame in enumerate(frames):
        router.field(site, frame)
    return error


def _staircases(rest: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
    """(place, neighbour, rotation of the lower and then the higher one's γ), until `rest` has only 2×2 blocks left."""
    places = list(range(len(rest) // 2))
    while len(places) > 1:
        columns = slice(2 * places[-1], 2 * places[-1] + 2)
        for here, there in pairwise(places):
            rows = [2 * here, 2 * here + 1, 2 * there, 2 * there + 1]
            block = rest[rows, columns]
            if np.abs(block[:2]).max() > _NEGLIGIBLE or (
                there == places[-1] and np.linalg.det(block[2:]) < 0
            ):
                rotation = _clearing(block)
                rest[rows] = rotation @ rest[rows]
                yield here, there, rotation if here < there else np.roll(rotation, (2, 2), (0, 1))
        places = places[-2::-1]


def _clearing(block: np.ndarray) -> np.ndarray:
    """A rotation that empties the upper half of a 4×2 block. It conserves excitations if the block does."""
    upper, lower = (np.array([[a, -b], [b, a]]) for a, b in block[:, 0].reshape(2, 2))
    if np.abs(np.vstack([upper, lower]) - block).max() < _NEGLIGIBLE / 10:
        return np.block([[lower, -upper], [upper.T, lower.T]]) / np.linalg.norm(block[:, 0])
    basis, triangle = np.linalg.qr(block, mode="complete")
    basis[:, :2] *= np.where(np.diagonal(triangle) < 0, -1, 1)
    basis[:, 3] *= np.linalg.det(basis).round()
    return basis.T[[2, 3, 0, 1]]


def _unitaries(rotations: np.ndarray) -> np.ndarray:
    """The gates U with U γ_a U† = Σ_b R[b, a] γ_b. Averaging over the γ projects any seed onto a multiple of U."""
    images = np.einsum("nba,bij->anij", rotations, MAJORANAS)
    trials = np.broadcast_to(_SEEDS[:, None], (len(_SEEDS), *rotations.shape))
    for image, majorana in zip(images, MAJORANAS, strict=True):
        trials = trials + image @ trials @ majorana
    norms = np.linalg.norm(trials, axis=(2, 3))
    best = norms.round(9).argmax(axis=0), np.arange(len(rotations))
    return 2 * trials[best] / norms[best][:, None, None]
