"""A product formula as plain matrices on sites, which is all that a search needs to see of it."""

from collections.abc import Sequence
from functools import reduce
from itertools import groupby

import numpy as np

from qasmgen.synthesis.circuit import interactions
from qasmgen.synthesis.rotations import PAULIS, exponentials, kron, matrices
from qasmgen.synthesis.simulator import Gate, Run
from qasmgen.synthesis.sweep.formula import Formula
from qasmgen.synthesis.sweep.plan import Plan
from qasmgen.synthesis.sweep.tours import Factor

_LAYER = 3  # sites whose one-site rotations are applied as one gate
_PRODUCTS = kron(np.repeat(PAULIS, 3, axis=0), np.tile(PAULIS, (3, 1, 1))).reshape(3, 3, 4, 4)
_CZ_LIKE = {
    letter: kron((np.eye(2) + pauli) / 2, np.eye(2)) + kron((np.eye(2) - pauli) / 2, PAULIS[0])
    for letter, pauli in zip("XYZ", PAULIS, strict=True)
}
"""X on the second qubit where the letter is −1 on the first."""
_ONTO_Z = dict(zip("XYZ", [*((PAULIS[:2] + PAULIS[2]) / 2**0.5), np.eye(2)], strict=True))


def runs_for(formula: Formula, plan: Plan, sites: Sequence[int]) -> list[Run]:
    """The plan's gates for `formula`, whose sites are these of the plan's."""
    index = {site: position for position, site in enumerate(sites)}
    inside = [factor for _, factor in plan.tour if all(site in index for site in factor.sites)]
    factors = [Factor(tuple(index[site] for site in factor.sites), factor.letters) for factor in inside]
    before, couplings, after, repeats = formula.angles(plan)
    runs = [Run([(np.exp(-1j * formula.phase) * np.eye(2), (0,))])]
    for repeat, group in groupby(range(len(repeats)), key=repeats.__getitem__):
        steps = list(group)
        part = [
            array[steps].reshape(len(steps) * array.shape[1], *array.shape[2:])
            for array in (before, couplings, after)
        ]
        layers = _layers(part[0], part[2])
        columns = [_factor_gates(formula, factor, part[1][:, formula.factors[factor]]) for factor in factors]
        gates = layers[0]
        for sweep, layer in enumerate(layers[1:]):
            backward = plan.order > 1 and sweep % 2
            gates += [gate for column in (columns[::-1] if backward else columns) for gate in column[sweep]]
            gates += layer
        runs.append(Run(gates, repeat))
    return runs


def _layers(before: np.ndarray, after: np.ndarray) -> list[list[Gate]]:
    """The one-site terms before the first sweep, between sweeps, and after the last."""
    first, second = matrices(exponentials(before)), matrices(exponentials(after))
    turns = np.concatenate([first[:1], first[1:] @ second[:-1], second[-1:]])
    groups = [tuple(range(turns.shape[1])[site : site + _LAYER]) for site in range(0, turns.shape[1], _LAYER)]
    products = [reduce(kron, [turns[:, site] for site in group]) for group in groups]
    return [list(zip(layer, groups, strict=True)) for layer in zip(*products, strict=True)]


def _factor_gates(formula: Formula, factor: Factor, couplings: np.ndarray) -> list[list[Gate]]:
    """One factor's gates in each sweep."""
    if factor.letters:
        return _string_gates(factor, couplings[:, 0, 0])
    if formula.diagonal[formula.factors[factor]]:
        blocks = interactions(np.diagonal(couplings, axis1=1, axis2=2))
    else:
        energies, bases = np.linalg.eigh(np.tensordot(couplings, _PRODUCTS, 2))
        blocks = bases * np.exp(-1j * energies)[:, None] @ bases.conj().swapaxes(1, 2)
    return [[(block, factor.sites)] for block in blocks]


def _string_gates(factor: Factor, angles: np.ndarray) -> list[list[Gate]]:
    """A short string is one matrix. A long one gathers its parity on its last site."""
    ladder: list[Gate] = []
    sites, letters = factor
    if len(sites) > 4:
        ladder = [(_ONTO_Z[letters[-1]], sites[-1:])]
        ladder += [
            (_CZ_LIKE[letter], (site, sites[-1])) for site, letter in zip(sites[:-1], letters, strict=False)
        ]
        sites, letters = sites[-1:], "Z"
    pauli = reduce(kron, [PAULIS["XYZ".index(letter)] for letter in letters])
    blocks = np.cos(angles)[:, None, None] * np.eye(len(pauli)) - 1j * np.sin(angles)[:, None, None] * pauli
    return [[*ladder, (block, sites), *reversed(ladder)] for block in blocks]
