"""Count the CX that each peer needs for a spec on the star.

The results are kept in build/peers. Delete that folder to run the peers again.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import peers
from models import load

from qasmgen.physics.distance import operator_distance, state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state

KEPT = Path(__file__).parent.parent / "build" / "peers"
TERM_ORDERS = {
    "as given": lambda term: 0,
    "by sites": lambda term: (len(term[1]) > 1, term[1], term[0]),
    "by flips": lambda term: (
        [site for letter, site in zip(*term[:2], strict=True) if letter != "Z"],
        term[1],
        term[0],
    ),
    "by letters": lambda term: (len(term[1]) > 1, sorted(set(term[0])), term[1]),
}
_MOST_SLICES = 2000
_UNITARY_SITES, _BQSKIT_SITES = 6, 4


def peer_counts(name: str, settings: dict, tier: str) -> dict[str, int]:
    """Each tier adds the peers that need what it allows."""
    case = _Case(name, settings)
    counts = case.kept("midpoints", case.by_formulas) if tier != "state" else {}
    if counts and case.is_driven:
        by_integrals = case.kept("integrals", _Case(name, settings, midpoints=False).by_formulas)
        counts |= {
            peer: gates
            for peer, gates in by_integrals.items()
            if gates < counts.get(peer, math.inf)
        }
    if tier == "fit" and case.sites <= _UNITARY_SITES:
        counts |= case.kept(
            "operator", lambda: case.by_synthesis(np.eye(2**case.sites), "unitary synthesis")
        )
    if tier == "state":
        counts |= case.kept("state", lambda: case.by_synthesis(case.inputs, "StatePreparation"))
    return counts


class _Case:
    def __init__(self, name: str, settings: dict, *, midpoints: bool = True) -> None:
        spec = load(name, settings)
        self._key = "_".join(
            [name.replace("/", "-"), *(f"{key}={value}" for key, value in settings.items())]
        )
        self._hamiltonian, (self._time,), self.sites = (
            hamiltonian_of(spec),
            spec.evolution.time,
            spec.sites,
        )
        self.is_driven, self._midpoints = not self._hamiltonian.is_constant, midpoints
        state = initial_state(spec)
        self.inputs = np.eye(2**self.sites, dtype=complex) if state is None else state.vector

    def kept(self, kind: str, compute) -> dict[str, int]:
        if not (path := KEPT / f"{self._key}.{kind}.json").exists():
            KEPT.mkdir(parents=True, exist_ok=True)
            path.write_text(json.dumps(compute()))
        return json.loads(path.read_text())

    def by_synthesis(self, inputs: np.ndarray, label: str) -> dict[str, int]:
        target = evolve(self._hamiltonian, inputs, self._time)
        fitted = peers.bqskit(target) if self.sites <= _BQSKIT_SITES else None
        return {f"Qiskit, {label}": peers.exactly(target)} | (
            {} if fitted is None else {"BQSKit": fitted}
        )

    def by_formulas(self) -> dict[str, int]:
        """Give each peer its best order and term ordering, as judged on two Trotter steps."""
        exact = evolve(self._hamiltonian, self.inputs, self._time)
        choices = {
            (order, terms): self._fewest_slices(order, terms, exact)
            for order in (2, 4)
            for terms in TERM_ORDERS
        }
        counts = {}
        for label, peer in peers.FORMULA_PEERS.items():
            guesses = {
                choice: peer(self._formula(*choice, count, 2)) * count / min(count, 2)
                for choice, count in choices.items()
            }
            best = min(guesses, key=guesses.__getitem__)
            counts[label] = peer(self._formula(*best, choices[best]))
        return {label: count for label, count in counts.items() if count is not None}

    def _formula(self, order: int, terms: str, count: int, shown: int | None = None):
        slices, order = peers.sliced(
            self._hamiltonian, self._time, count, order, midpoints=self._midpoints
        )
        kept = slices[: shown and shown * len(slices) // count]
        return peers.product_formula(
            self.sites, [sorted(each, key=TERM_ORDERS[terms]) for each in kept], order
        )

    def _fewest_slices(self, order: int, terms: str, exact: np.ndarray) -> int:
        @cache
        def error(count: int) -> float:
            if exact.ndim == 2 and self._hamiltonian.is_constant:
                step = self._applied(self._formula(order, terms, count, 1))
                return operator_distance(exact, np.linalg.matrix_power(step, count))
            distance = operator_distance if exact.ndim == 2 else state_distance
            return distance(exact, self._applied(self._formula(order, terms, count)))

        failed, count = 0, 1
        while error(count) > 0.01 and count < _MOST_SLICES:
            failed, count = (
                count,
                math.ceil(count * min(2.0, 1.02 * (error(count) / 0.01) ** (1 / order))),
            )
        while count - failed > 1:
            middle = (failed + count) // 2
            failed, count = (failed, middle) if error(middle) <= 0.01 else (middle, count)
        return count

    def _applied(self, formula) -> np.ndarray:
        states = self.inputs.reshape(len(self.inputs), -1)
        for letters, sites, angle in peers.rotations_of(formula):
            sources, factors = _pauli(letters, tuple(sites), self.sites)
            states = (
                math.cos(angle / 2) * states
                - (1j * math.sin(angle / 2) * factors) * states[sources]
            )
        return states.reshape(self.inputs.shape)


@cache
def _pauli(letters: str, sites: tuple[int, ...], width: int) -> tuple[np.ndarray, np.ndarray]:
    flips, signs = (
        sum(1 << j for p, j in zip(letters, sites, strict=True) if p != other) for other in "ZX"
    )
    sources = np.arange(2**width) ^ flips
    return sources, (1j ** letters.count("Y") * (-1.0) ** np.bitwise_count(sources & signs))[
        :, None
    ]
