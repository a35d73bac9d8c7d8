"""Finding Pauli networks. A beam search picks the gates, where Goubault de Brugière and Martiel pick them greedily.

No one score suits every model. So each of a few heuristics has a narrow beam, and the best of them a wide one.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from qasmgen.pauli import Pauli
from qasmgen.synthesis.routing.cliffords import LETTERS
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.relays import relay_gates

if TYPE_CHECKING:
    from qasmgen.synthesis.routing.beams.strings import Strings

Ending = Literal["open", "anywhere", "home"]
"""Where the sites are after a network: mixed, each on some qubit, or each on its own."""

# Efforts are modelled seconds, so that a rerun gives the same program.
_EFFORT = 1.2  # of the wide beam; the narrow ones together take about as much
_LARGE_EFFORT = 8.0  # up to which a large model still gets a beam of _USEFUL
_MOST_EFFORT = 30.0  # of a beam of one; a larger model gets a tour
_USEFUL, _WIDEST = (
    8,
    256,
)  # paths; a narrower beam cannot see past a change of the hub, and a wider gains under 1%
_CLOSURE_WORK = 1e6  # width × sites⁴, which takes under a twentieth of a second
_PROMISING = 1.5  # times the gates to beat; a wide beam does not save more on a narrow one
_FAINT = 1e-4  # a merit that is dropped, which saves a pass over the string's letters
_HUBS = 8  # sites that are tried on the hub


class Heuristic(NamedTuple):
    """A path's score is the count of the strings that it has taken, plus these merits of all others."""

    nearness: float
    """Of a string that is one gate from a rotation."""
    reach: float
    """What each further gate leaves of that."""
    detour: float
    """The gates that a string counts as further if it misses the hub."""
    tidiness: float
    """What it costs that a site's X, Y or Z has spread over two qubits."""
    power: float
    """Of the spread, with which that cost grows."""
    patience: int


HEURISTICS = (
    Heuristic(0.4, 0.52, 1, 0.004, 0.3, 5),
    Heuristic(0.13, 0.52, 1, 0.016, 0.1, 3),
    Heuristic(0.09, 0.7, 0, 0.015, 0.1, 3),
    Heuristic(0.03, 0.45, 0, 0.15, 1, 2),
    Heuristic(0.03, 0.32, 1, 0.17, 1, 3),
)
"""From dense models, whose frames may drift, to sparse ones, whose sites must stay apart. Set by a random search."""
_OF_OPEN = (
    Heuristic(0.5, 0.65, 1, 0, 1, 2),
    *HEURISTICS[:-1],
)  # with no closure to pay for, the frame may go anywhere


class _Draft(NamedTuple):
    heuristic: Heuristic
    hub: int
    gates: list[tuple[int, int]]
    closure: list[tuple[int, int]]

    @property
    def cost(self) -> int:
        return len(self.gates) + len(self.closure)


@lru_cache(maxsize=16)  # the times of one spec share their networks
def pauli_networks(
    paulis: tuple[Pauli, ...],
    sites: int,
    ending: Ending,
    *,
    any_hub: bool = False,
    grouped: bool = False,
    most: float = math.inf,
    count: int = 1,
) -> list[Network]:
    """Up to `count` networks for all the strings, cheapest first. None takes more than `most` gates.

    Site 0 is on the hub, unless `any_hub`. If `grouped`, the strings that flip the same sites, as those of one hopping
    do, act as one factor and keep its symmetries. A model that would take too long gets none.
    """
    if (effort := _effort_of_a_path(paulis, sites)) > _MOST_EFFORT:
        return []
    search = _Search(paulis, sites, ending, any_hub, grouped)
    wide = int(np.clip(max(_EFFORT / effort, min(_LARGE_EFFORT / effort, _USEFUL)), 1, _WIDEST))
    relay, drafts = search.relay(), list[_Draft]()
    most = min(most, relay.cost) if relay else most
    for heuristic in _OF_OPEN if ending == "open" else HEURISTICS:
        ceiling = min([_PROMISING * most, *(draft.cost for draft in drafts if count == 1)])
        drafts += filter(None, [search.draft(heuristic, max(1, wide // len(HEURISTICS)), ceiling)])
    for draft in sorted(drafts, key=lambda draft: draft.cost)[: count if wide > 1 else 0]:
        drafts += filter(None, [search.draft(draft.heuristic, wide, draft.cost)])
    best = sorted(filter(None, [relay, *drafts]), key=lambda draft: draft.cost)[:count]
    return [search.built(draft) for draft in best if draft.cost <= most]


def _effort_of_a_path(paulis: Sequence[Pauli], sites: int) -> float:
    """It takes about two gates for each string, and has half of them left on average."""
    rows, letters = len(paulis) / 2 + 3 * sites, sum(map(len, paulis)) / 2 + 3 * sites
    return 2 * len(paulis) * (3 * letters + 3 * rows * (sites // 64 + 3) + 80 * sites) * 1e-9


class _Search:
    def __init__(
        self, paulis: Sequence[Pauli], sites: int, ending: Ending, any_hub: bool, grouped: bool
    ) -> None:
        self._paulis, self._sites, self._ending, self._grouped = paulis, sites, ending, grouped
        self._letters = np.zeros((len(paulis), sites), dtype=np.uint8)
        for row, pauli in zip(self._letters, paulis, strict=True):
            row[[site for site, _ in pauli]] = [LETTERS.index(letter) for _, letter in pauli]
        self._hubs = [0]
        if any_hub:  # the busiest sites, and the least busy, at which a chain begins
            loads = np.count_nonzero(self._letters, axis=0)
            order = [site for site in np.argsort(-loads, kind="stable").tolist() if loads[site]]
            self._hubs = list(dict.fromkeys(order[: _HUBS // 2] + order[-_HUBS // 2 :]))

    def draft(self, heuristic: Heuristic, width: int, most: float) -> _Draft | None:
        from qasmgen.synthesis.routing.beams.strings import gates_for

        found = gates_for(self._strings(heuristic), self._hubs, width, most)
        return found and self._closed(heuristic, *found, 2 * width)

    def relay(self) -> _Draft | None:
        found = relay_gates(self._paulis, self._hubs)
        return found and self._closed(HEURISTICS[0], *found, _USEFUL)

    def _closed(
        self, heuristic: Heuristic, hub: int, gates: list[tuple[int, int]], widest: int
    ) -> _Draft:
        from qasmgen.synthesis.routing.beams.closure import gates_after

        if self._ending == "open":
            return _Draft(heuristic, hub, gates, [])
        width = int(np.clip(_CLOSURE_WORK / self._sites**4, _USEFUL / 2, widest))
        return _Draft(
            heuristic,
            hub,
            gates,
            gates_after(gates, self._sites, hub, width, homeward=self._ending == "home"),
        )

    def built(self, draft: _Draft) -> Network:
        from qasmgen.synthesis.routing.beams.strings import terms_along

        along = terms_along(self._strings(draft.heuristic), draft.hub, draft.gates)
        pairs = zip_longest(along, [*draft.gates, *draft.closure, None])
        steps = (([self._paulis[term] for term in terms or ()], move) for terms, move in pairs)
        return Network.of(self._sites, draft.hub, steps, self._ending != "open")

    def _strings(self, heuristic: Heuristic) -> "Strings":
        """After the terms come each site's X, Z and Y, which show how far the frame has drifted."""
        from qasmgen.synthesis.routing.beams.beam import UNIT
        from qasmgen.synthesis.routing.beams.strings import Strings

        leaves, on_hub = np.arange(self._sites + 1)[:, None], np.arange(2)
        of_terms = heuristic.nearness * heuristic.reach ** (
            leaves - 1 + heuristic.detour * (1 - on_hub)
        )
        of_sites = (
            -heuristic.tidiness
            * ((leaves + on_hub) ** heuristic.power - 1)
            / (2**heuristic.power - 1)
        )
        ready = (
            np.where(leaves + on_hub == 1, each, of_terms * (of_terms > _FAINT))
            for each in (1, heuristic.nearness)
        )
        merits = np.array([*ready, of_sites])
        letters = np.vstack(
            [self._letters, np.kron(np.eye(self._sites), [[1], [2], [3]]).astype(np.uint8)]
        )
        return Strings(
            letters, (UNIT * merits).round().astype(np.int64), *self._groups, heuristic.patience
        )

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """That of each term; and [term, group], whether they fail to commute."""
        count, flips, signs = len(self._letters), self._letters & 1, self._letters >> 1
        if not self._grouped:
            return np.zeros(count, dtype=np.int64), np.zeros((count, 1), dtype=bool)
        alone = np.where(flips.any(axis=1), 0, 1 + np.arange(count))
        keys = np.column_stack([flips, (flips & signs).sum(axis=1) % 2, alone])
        groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        overlaps = flips.astype(np.float32) @ signs.T
        rivals = np.zeros((groups.max() + 1, count), dtype=bool)
        np.logical_or.at(rivals, groups, (overlaps + overlaps.T) % 2 == 1)
        return groups, np.ascontiguousarray(rivals.T)
