"""Compares a program's gates with its formula on one random state, where the proof has found no answer."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qasmgen.accuracy.fusion import gates_of
from qasmgen.accuracy.simulator import simulate
from qasmgen.pauli import pauli_of
from qasmgen.physics.distance import random_states, state_distance
from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.qasm.nodes import Op, gate_count, tally, unrolled
from qasmgen.qasm.register import Register
from qasmgen.verifier.checks.claim import Claim

_MOST_WORK = 5e9  # gates × amplitudes, which takes some seconds
_MOST_QUBITS = 20  # a state then takes 16 megabytes
_MOST_GATES = 1_000_000  # they are unrolled in memory


def evolved_by(
    runs: Sequence[Run], states: np.ndarray, sites: int, *, controlled: bool
) -> np.ndarray:
    """Apply a formula to states of the sites. An ancilla or a control is the highest bit of the index."""
    size, gates = 2**sites, list(gates_of(runs))
    halves = [states[first : first + size] for first in range(0, len(states), size)]
    idle = int(controlled)
    return np.concatenate([*halves[:idle], *(simulate(gates, half) for half in halves[idle:])])


def distance_on_all_sites(claim: Claim, runs: Sequence[Run]) -> float:
    """Return the trace distance between what the gates and the formula make of a random state."""
    return _distance(claim, runs, claim.spec.sites, controlled=claim.problem.controlled)


def distance_on_coupled_sites(claim: Claim, runs: Sequence[Run]) -> float | None:
    """Return that distance without the sites that nothing couples, or None if the rest is too large to simulate."""
    assert claim.start is not None
    start, end, controlled = claim.start, claim.end, claim.problem.controlled
    joined = {qubit for op, _ in tally(claim.evolve) if len(op.qubits) > 1 for qubit in op.qubits}
    kept = {site for site, qubit in enumerate(start) if qubit in joined or qubit != end[site]}
    kept |= {
        site
        for run in runs
        for each in run.exponentials
        if controlled or each.is_coupling
        for site in each.sites
    }
    sites = sorted(kept | set(range(claim.spec.sites, len(start))))
    gates = max(gate_count(claim.evolve), sum(len(run.exponentials) * run.times for run in runs))
    if not 0 < len(sites) <= _MOST_QUBITS or gates > min(_MOST_GATES, _MOST_WORK / 2 ** len(sites)):
        return None
    register = Register([end[site] for site in sites])
    ops = [
        op
        for op in unrolled(claim.evolve)
        if isinstance(op, Op) and register.places.keys() >= set(op.qubits)
    ]
    part = replace(
        claim,
        evolve=ops,
        start=[start[site] for site in sites],
        end=[*register.places],
        register=register,
    )
    numbers = {site: number for number, site in enumerate(sites)}
    renumbered = [_renumbered(run, numbers) for run in runs]
    return _distance(
        part, renumbered, sum(site < claim.spec.sites for site in sites), controlled=controlled
    )


def _distance(claim: Claim, runs: Sequence[Run], sites: int, *, controlled: bool) -> float:
    state = random_states(2 ** len(claim.end), 1)[:, 0]
    found = claim.register.state(claim.evolve, claim.placed(state, claim.start))
    return state_distance(evolved_by(runs, state, sites, controlled=controlled), found)


def _renumbered(run: Run, numbers: dict[int, int]) -> Run:
    """Keep the exponentials that act on these sites alone, and give the sites their new numbers."""
    kept = []
    for each in run.exponentials:
        if numbers.keys() >= set(each.sites):
            paulis = (
                tuple((numbers[site], letter) for site, letter in pauli_of(*string))
                for string in each.strings
            )
            kept.append(Exponential.of(zip(paulis, each.angles, strict=True)))
    return Run(kept, run.times)
