"""Compare a program's gates with its reference formula on one random state.

This is the fallback for a proof that has found no answer. Two different unitaries almost never
agree on a random state. The test needs a state vector, though, so it works only for few enough
sites.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qasmgen.accuracy.fusion import fused_gate_tables
from qasmgen.accuracy.simulator import simulate
from qasmgen.pauli import pauli_of
from qasmgen.physics.distance import random_states, state_distance
from qasmgen.product_formulas.exponentials import Exponential, Run
from qasmgen.qasm.nodes import Op, count_operations, gate_count, unroll_operations
from qasmgen.qasm.register import Register
from qasmgen.verifier.checks.claim import Claim

_MAX_WORK = 5e9  # gates × amplitudes, which takes some seconds
_MAX_QUBITS = 20  # a state then takes 16 megabytes
_MAX_GATES = 1_000_000  # they are unrolled in memory


def apply_runs(
    runs: Sequence[Run], states: np.ndarray, sites: int, *, controlled: bool
) -> np.ndarray:
    """Apply runs of exponentials to states of the sites.

    An ancilla or a control is the highest bit of the index. If `controlled`, the half of each state
    in which that bit is 0 stays as it is.
    """
    size = 2**sites
    gates = list(fused_gate_tables(runs))
    parts = []
    for first in range(0, len(states), size):
        part = states[first : first + size]
        parts.append(part if controlled and first == 0 else simulate(gates, part))
    return np.concatenate(parts)


def distance_on_all_sites(claim: Claim, runs: Sequence[Run]) -> float:
    """Return the trace distance between the gates' and the formula's output for a random state."""
    return _distance(claim, runs, claim.spec.sites, controlled=claim.problem.controlled)


def distance_on_coupled_sites(claim: Claim, runs: Sequence[Run]) -> float | None:
    """Return the same distance as `distance_on_all_sites`, without the sites that nothing couples.

    Returns:
        None if there are no other sites, or if they are too much work to simulate.
    """
    assert claim.start is not None
    sites = _coupled_sites(claim, runs)
    if not 0 < len(sites) <= _MAX_QUBITS:
        return None
    exponentials = sum(len(run.exponentials) * run.times for run in runs)
    if max(gate_count(claim.evolve), exponentials) > min(_MAX_GATES, _MAX_WORK / 2 ** len(sites)):
        return None
    end = [claim.end[site] for site in sites]
    qubits = set(end)
    reduced = replace(
        claim,
        evolve=[
            op
            for op in unroll_operations(claim.evolve)
            if isinstance(op, Op) and qubits >= set(op.qubits)
        ],
        start=[claim.start[site] for site in sites],
        end=end,
        register=Register(end),
    )
    new_numbers = {site: number for number, site in enumerate(sites)}
    reduced_runs = [_restrict(run, new_numbers) for run in runs]
    model_sites = sum(site < claim.spec.sites for site in sites)
    return _distance(reduced, reduced_runs, model_sites, controlled=claim.problem.controlled)


def _coupled_sites(claim: Claim, runs: Sequence[Run]) -> list[int]:
    """Return the sites that move, or that the gates or the formula couple, and any ancilla."""
    assert claim.start is not None
    coupled_qubits: set[int] = set()
    for op, _ in count_operations(claim.evolve):
        if len(op.qubits) > 1:
            coupled_qubits.update(op.qubits)
    sites = set(range(claim.spec.sites, len(claim.start)))
    for site, qubit in enumerate(claim.start):
        if qubit in coupled_qubits or qubit != claim.end[site]:
            sites.add(site)
    controlled = claim.problem.controlled
    for run in runs:
        for exponential in run.exponentials:
            if controlled or exponential.is_coupling:
                sites.update(exponential.sites)
    return sorted(sites)


def _distance(claim: Claim, runs: Sequence[Run], sites: int, *, controlled: bool) -> float:
    state = random_states(2 ** len(claim.end), 1)[:, 0]
    found = claim.register.state(claim.evolve, claim.embed(state, claim.start))
    return state_distance(apply_runs(runs, state, sites, controlled=controlled), found)


def _restrict(run: Run, new_numbers: dict[int, int]) -> Run:
    """Keep the exponentials that act only on the given sites, and renumber those sites."""
    kept = []
    for exponential in run.exponentials:
        if not new_numbers.keys() >= set(exponential.sites):
            continue
        paulis = [
            tuple((new_numbers[site], letter) for site, letter in pauli_of(*masks))
            for masks in exponential.strings
        ]
        kept.append(Exponential.of(zip(paulis, exponential.angles, strict=True)))
    return Run(kept, run.times)
