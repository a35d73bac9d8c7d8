"""A product formula as plain matrices on sites, which is all that a search needs to see of it."""

from collections.abc import Sequence
from functools import reduce
from itertools import groupby

import numpy as np

from qasmgen.synthesis.accuracy.simulator import Gate, Run
from qasmgen.synthesis.circuit import interactions
from qasmgen.synthesis.methods.sweep.formula import Formula
from qasmgen.synthesis.methods.sweep.plan import Plan
from qasmgen.synthesis.rotations import PAULIS, exponentials, kron, matrices
from qasmgen.synthesis.routing.tours import Factor

Column = tuple[list[Gate], np.ndarray, tuple[int, ...]]
"""One factor: gates that stand on both sides of it, its matrix in each sweep, and that matrix's sites."""

_LAYER = 3  # sites whose one-site rotations are applied as one gate
_PRODUCTS = kron(np.repeat(PAULIS, 3, axis=0), np.tile(PAULIS, (3, 1, 1))).reshape(3, 3, 4, 4)
_PARITY = {
    letter: kron((np.eye(2) + pauli) / 2, np.eye(2)) + kron((np.eye(2) - pauli) / 2, PAULIS[0])
    for letter, pauli in zip("XYZ", PAULIS, strict=True)
}
"""X on the second qubit where the letter is −1 on the first."""
_ONTO_Z = dict(zip("XYZ", [*((PAULIS[:2] + PAULIS[2]) / 2**0.5), np.eye(2)], strict=True))


def runs_for(formula: Formula, plans: Sequence[Plan], sites: Sequence[int]) -> list[Run]:
    """The gates for `formula`, whose sites are these of the plans'. The plans differ only in their corrections."""
    plan, index = plans[0], {site: position for position, site in enumerate(sites)}
    inside = [factor for _, factor in plan.tour if all(site in index for site in factor.sites)]
    factors = [Factor(tuple(index[site] for site in factor.sites), factor.letters) for factor in inside]
    *parts, repeats = zip(*map(formula.angles, plans), strict=True)
    before, couplings, after = (np.stack(part, axis=2) if len(plans) > 1 else part[0] for part in parts)
    runs = [Run([(np.exp(-1j * formula.phase) * np.eye(2), (0,))])]
    for repeat, group in groupby(range(len(before)), key=repeats[0].__getitem__):
        steps = list(group)
        layers = _layers(np.concatenate(before[steps]), np.concatenate(after[steps]))
        columns = _factor_gates(formula, factors, np.moveaxis(np.concatenate(couplings[steps]), -3, 0))
        gates = layers[0]
        for sweep, layer in enumerate(layers[1:]):
            for head, blocks, qubits in columns[::-1] if plan.order > 1 and sweep % 2 else columns:
                gates += (*head, (blocks[sweep], qubits), *reversed(head)) if head else ((blocks[sweep], qubits),)
            gates += layer
        runs.append(Run(gates, repeat))
    return runs


def _layers(before: np.ndarray, after: np.ndarray) -> list[list[Gate]]:
    """The one-site terms before the first sweep, between sweeps, and after the last."""
    first, second = matrices(exponentials(before)), matrices(exponentials(after))
    between = first[1:, ..., :, :1] * second[:-1, ..., :1, :] + first[1:, ..., :, 1:] * second[:-1, ..., 1:, :]
    turns = np.moveaxis(np.concatenate([first[:1], between, second[-1:]]), -3, 0)
    groups = [tuple(range(len(turns))[site : site + _LAYER]) for site in range(0, len(turns), _LAYER)]
    products = [reduce(kron, turns[list(group)]) for group in groups]
    return [list(zip(layer, groups, strict=True)) for layer in zip(*products, strict=True)]


def _factor_gates(formula: Formula, factors: Sequence[Factor], couplings: np.ndarray) -> list[Column]:
    blocks = interactions(np.diagonal(couplings, axis1=-2, axis2=-1))
    if (mixed := ~formula.diagonal).any():
        energies, bases = np.linalg.eigh(np.tensordot(couplings[mixed], _PRODUCTS, 2))
        blocks[mixed] = bases * np.exp(-1j * energies)[..., None, :] @ bases.conj().swapaxes(-1, -2)
    return [
        _string_gates(factor, couplings[index, ..., 0, 0]) if factor.letters else ([], blocks[index], factor.sites)
        for factor in factors
        for index in [formula.factors[factor]]
    ]


def _string_gates(factor: Factor, angles: np.ndarray) -> Column:
    """A short string is one matrix. A long one gathers its parity on its last site."""
    ladder: list[Gate] = []
    sites, letters = factor
    if len(sites) > 3:
        ladder = [(_ONTO_Z[letters[-1]], sites[-1:])]
        ladder += [(_PARITY[letter], (site, sites[-1])) for site, letter in zip(sites[:-1], letters, strict=False)]
        sites, letters = sites[-1:], "Z"
    pauli, angles = reduce(kron, [PAULIS["XYZ".index(letter)] for letter in letters]), angles[..., None, None]
    return ladder, np.cos(angles) * np.eye(len(pauli)) - 1j * np.sin(angles) * pauli, sites
