"""Finding a Pauli network with few gates for a set of Pauli strings.

Goubault de Brugière and Martiel pick the gates of a network greedily. Here a beam search picks
them: it keeps the best few partial networks, and extends each by one gate at a time. The search
itself is in `beams/strings.py`, and `beams/closure.py` finds the gates that close a network.

No single way of scoring a partial network works for every model. So each of five heuristics runs
with a narrow beam, and the best of them runs again with a wide one. For Ising couplings, the
network that `ising_network.py` constructs competes as well.

The beam width follows from a model of the running time and not from a clock, so that a rerun gives
the same program. The modules in `beams/` import numba, so they are imported only when needed.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import zip_longest
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from qasmgen.pauli import LETTER_CODES, Pauli
from qasmgen.synthesis.routing.cliffords import LeafGate
from qasmgen.synthesis.routing.ising_network import ising_network_gates
from qasmgen.synthesis.routing.network import PauliNetwork

if TYPE_CHECKING:
    from qasmgen.synthesis.routing.beams.strings import StringProblem

Ending = Literal["open", "permuted", "home"]
"""Where a network leaves the sites: spread out, each on some qubit, or each on its own qubit."""

# Running times, in modelled seconds.
_BEAM_SECONDS = 1.2  # for the wide beam; the narrow ones together take about as long
_LARGE_MODEL_SECONDS = 8.0  # up to this time, a large model still gets a beam of _USEFUL_WIDTH
_MAX_SECONDS = 30.0  # if a beam of width 1 would take longer, the model gets no network

_USEFUL_WIDTH = 8  # a narrower beam cannot see past a change of the site on the hub
_MAX_WIDTH = 256  # a wider beam gains under 1%
_CLOSURE_WORK = 1e6  # width × sites⁴ of a closing search, which takes under a twentieth of a second
_MAX_WIDE_BEAM_GAIN = 1.5  # a wide beam does not divide a narrow one's gates by more than this
_NEGLIGIBLE_MERIT = 1e-4  # a smaller merit is dropped, which saves a pass over the string's letters
_HUBS_TRIED = 8


class Heuristic(NamedTuple):
    """The weights that score a partial network.

    The score is the number of terms that have been rotated, plus a merit for each remaining term
    that is close to a rotation, minus a penalty for each site that has spread over several qubits.

    Attributes:
        near_merit: The merit of a term that is one gate away from a rotation.
        decay: The factor by which that merit falls with each further gate.
        off_hub_gates: The extra gates that are counted for a term with no letter on the hub.
        spread_penalty: The penalty for a site's X, Y or Z that has spread over two qubits.
        spread_power: The penalty grows with this power of the number of qubits.
        patience: After this many gates without progress, only gates that bring the nearest term
            closer to a rotation are allowed.
    """

    near_merit: float
    decay: float
    off_hub_gates: float
    spread_penalty: float
    spread_power: float
    patience: int


# A random search set these values. The first suit dense models, whose sites may spread, and the
# last suit sparse models, whose sites must stay apart.
_CLOSED_HEURISTICS = (
    Heuristic(0.4, 0.52, 1, 0.004, 0.3, 5),
    Heuristic(0.13, 0.52, 1, 0.016, 0.1, 3),
    Heuristic(0.09, 0.7, 0, 0.015, 0.1, 3),
    Heuristic(0.03, 0.45, 0, 0.15, 1, 2),
    Heuristic(0.03, 0.32, 1, 0.17, 1, 3),
)

# An open network need not gather its sites again, so one of its heuristics lets them spread freely.
_OPEN_HEURISTICS = (Heuristic(0.5, 0.65, 1, 0, 1, 2), *_CLOSED_HEURISTICS[:-1])


class _Draft(NamedTuple):
    """The gates of a network, before its rotations are located."""

    heuristic: Heuristic
    hub: int
    gates: list[LeafGate]
    closing_gates: list[LeafGate]

    @property
    def cost(self) -> int:
        return len(self.gates) + len(self.closing_gates)


@lru_cache(maxsize=16)  # all the time points of a spec ask for the same networks
def find_pauli_networks(
    paulis: tuple[Pauli, ...],
    sites: int,
    ending: Ending,
    *,
    any_hub: bool = False,
    grouped: bool = False,
    max_gates: float = math.inf,
    count: int = 1,
) -> list[PauliNetwork]:
    """Return up to `count` networks that each rotate about all of `paulis`, cheapest first.

    The list is empty if the search would take too long, or finds nothing within `max_gates`.

    Args:
        any_hub: Whether any site may start on the hub. If false, site 0 does.
        grouped: Whether strings that flip the same sites, such as those of one hopping term, must
            act as one factor. Such a factor keeps the symmetries of their sum.
    """
    seconds_per_path = _seconds_per_path(paulis, sites)
    if seconds_per_path > _MAX_SECONDS:
        return []
    large_model_width = min(_LARGE_MODEL_SECONDS / seconds_per_path, _USEFUL_WIDTH)
    wide = int(np.clip(max(_BEAM_SECONDS / seconds_per_path, large_model_width), 1, _MAX_WIDTH))

    search = _NetworkSearch(paulis, sites, ending, any_hub, grouped)
    constructed = search.ising_draft()
    if constructed:
        max_gates = min(max_gates, constructed.cost)
    drafts = search.narrow_then_wide(wide, max_gates, count)
    if constructed:
        drafts.insert(0, constructed)
    best = sorted(drafts, key=lambda draft: draft.cost)[:count]
    return [search.build_network(draft) for draft in best if draft.cost <= max_gates]


def _seconds_per_path(paulis: Sequence[Pauli], sites: int) -> float:
    """Model the running time of a beam of width 1.

    A network has about two gates for each string, and on average half the strings remain to be
    scored.
    """
    rows = len(paulis) / 2 + 3 * sites
    letters = sum(map(len, paulis)) / 2 + 3 * sites
    return 2 * len(paulis) * (3 * letters + 3 * rows * (sites // 64 + 3) + 80 * sites) * 1e-9


class _NetworkSearch:
    """Runs the beam searches for one set of strings."""

    def __init__(
        self, paulis: Sequence[Pauli], sites: int, ending: Ending, any_hub: bool, grouped: bool
    ) -> None:
        self._paulis = paulis
        self._sites = sites
        self._ending = ending
        self._grouped = grouped
        # [term, site]: each letter as an index into LETTER_CODES.
        self._letters = np.zeros((len(paulis), sites), dtype=np.uint8)
        for row, pauli in zip(self._letters, paulis, strict=True):
            row[[site for site, _ in pauli]] = [LETTER_CODES.index(letter) for _, letter in pauli]
        self._hubs = [0]
        if any_hub:
            # Try the sites with the most terms, and those with the fewest, where a chain begins.
            term_counts = np.count_nonzero(self._letters, axis=0)
            ranked = np.argsort(-term_counts, kind="stable").tolist()
            ranked = [site for site in ranked if term_counts[site]]
            half = _HUBS_TRIED // 2
            self._hubs = list(dict.fromkeys(ranked[:half] + ranked[-half:]))

    def narrow_then_wide(self, wide: int, max_gates: float, count: int) -> list[_Draft]:
        """Run each heuristic with a narrow beam, and the `count` best again with a `wide` one."""
        heuristics = _OPEN_HEURISTICS if self._ending == "open" else _CLOSED_HEURISTICS
        narrow = max(1, wide // len(heuristics))
        ceiling = _MAX_WIDE_BEAM_GAIN * max_gates
        drafts = []
        for heuristic in heuristics:
            if draft := self._beam_draft(heuristic, narrow, ceiling):
                drafts.append(draft)
                if count == 1:
                    ceiling = min(ceiling, draft.cost)
        if wide > 1:
            for promising in sorted(drafts, key=lambda draft: draft.cost)[:count]:
                if draft := self._beam_draft(promising.heuristic, wide, promising.cost):
                    drafts.append(draft)
        return drafts

    def ising_draft(self) -> _Draft | None:
        """Construct a network for Ising couplings, or return None for any other terms."""
        found = ising_network_gates(self._paulis, self._hubs)
        if found is None:
            return None
        return self._with_closing_gates(_CLOSED_HEURISTICS[0], *found, _USEFUL_WIDTH)

    def build_network(self, draft: _Draft) -> PauliNetwork:
        """Replay a draft's gates to find where each term is rotated, and return the network."""
        from qasmgen.synthesis.routing.beams.strings import terms_between_gates

        term_lists = terms_between_gates(self._problem(draft.heuristic), draft.hub, draft.gates)
        steps = []
        for terms, gate in zip_longest(term_lists, [*draft.gates, *draft.closing_gates, None]):
            steps.append(([self._paulis[term] for term in terms or ()], gate))
        return PauliNetwork.from_steps(self._sites, draft.hub, steps, self._ending != "open")

    def _beam_draft(self, heuristic: Heuristic, width: int, max_gates: float) -> _Draft | None:
        """Run one beam search. It gives up if the terms alone need more than `max_gates`."""
        from qasmgen.synthesis.routing.beams.strings import find_network_gates

        found = find_network_gates(self._problem(heuristic), self._hubs, width, max_gates)
        if found is None:
            return None
        return self._with_closing_gates(heuristic, *found, 2 * width)

    def _with_closing_gates(
        self, heuristic: Heuristic, hub: int, gates: list[LeafGate], max_width: int
    ) -> _Draft:
        from qasmgen.synthesis.routing.beams.closure import find_closing_gates

        if self._ending == "open":
            return _Draft(heuristic, hub, gates, [])
        width = int(np.clip(_CLOSURE_WORK / self._sites**4, _USEFUL_WIDTH / 2, max_width))
        return_home = self._ending == "home"
        closing_gates = find_closing_gates(gates, self._sites, hub, width, return_home=return_home)
        return _Draft(heuristic, hub, gates, closing_gates)

    def _problem(self, heuristic: Heuristic) -> "StringProblem":
        """Tabulate the strings and their merits for the beam search.

        The terms are followed by each site's X, Z and Y, which show how far that site has spread.
        """
        from qasmgen.synthesis.routing.beams.beam import SCORE_UNIT
        from qasmgen.synthesis.routing.beams.strings import StringProblem

        # Each table is indexed by [number of leaves, whether the string is on the hub].
        leaves = np.arange(self._sites + 1)[:, None]
        on_hub = np.arange(2)
        weight = leaves + on_hub
        further_gates = leaves - 1 + heuristic.off_hub_gates * (1 - on_hub)
        term_merits = heuristic.near_merit * heuristic.decay**further_gates
        term_merits = np.where(term_merits > _NEGLIGIBLE_MERIT, term_merits, 0.0)
        ready_merits = np.where(weight == 1, 1, term_merits)
        waiting_merits = np.where(weight == 1, heuristic.near_merit, term_merits)
        power = heuristic.spread_power
        site_merits = -heuristic.spread_penalty * (weight**power - 1) / (2**power - 1)
        merits = np.array([ready_merits, waiting_merits, site_merits])

        site_letters = np.kron(np.eye(self._sites), [[1], [2], [3]]).astype(np.uint8)
        return StringProblem(
            np.vstack([self._letters, site_letters]),
            (SCORE_UNIT * merits).round().astype(np.int64),
            *self._groups,
            heuristic.patience,
        )

    @cached_property
    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """The arrays `groups` and `anticommutes` of `StringProblem`.

        Terms share a group if they flip the same sites and commute, which they do if their numbers
        of Ys have the same parity. A term that flips no site is a group of its own.
        """
        count = len(self._letters)
        if not self._grouped:
            return np.zeros(count, dtype=np.int64), np.zeros((count, 1), dtype=bool)
        flips, signs = self._letters & 1, self._letters >> 1
        y_parity = (flips & signs).sum(axis=1) % 2
        own_group = np.where(flips.any(axis=1), 0, 1 + np.arange(count))
        keys = np.column_stack([flips, y_parity, own_group])
        groups = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        overlaps = flips.astype(np.float32) @ signs.T
        anticommutes = np.zeros((groups.max() + 1, count), dtype=bool)
        np.logical_or.at(anticommutes, groups, (overlaps + overlaps.T) % 2 == 1)
        return groups, np.ascontiguousarray(anticommutes.T)
