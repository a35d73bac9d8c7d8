"""The Pauli networks that suit a task."""

import math
from dataclasses import dataclass
from functools import partial

from qasmgen.pauli import Pauli
from qasmgen.synthesis.routing.network import Network
from qasmgen.synthesis.routing.network_search import pauli_networks
from qasmgen.synthesis.task import Task

_ROOM = 1.1  # gates for each string; where a tour of pairs takes fewer, no network has been seen to beat it


@dataclass(frozen=True)
class Networks:
    """A controlled evolution has none."""

    task: Task
    paulis: tuple[Pauli, ...]

    def open(self, count: int, *, grouped: bool = False, most: float = math.inf) -> list[Network]:
        return (
            []
            if self.task.controlled
            else self._search("open", grouped=grouped, count=count, most=most)
        )

    def closed(self, to_beat: int, *, homeward: bool) -> list[Network]:
        """The cheapest, if it takes no more gates than a tour. Without swaps, nothing could undo a permutation."""
        if self.task.controlled or (
            self.task.hamiltonian.locality < 3 and to_beat <= _ROOM * len(self.paulis) + 2
        ):
            return []
        return self._search(
            "home" if homeward or not self.task.machine.needs_swaps else "anywhere", most=to_beat
        )

    @property
    def _search(self) -> partial[list[Network]]:
        any_hub = self.task.free_start or not self.task.machine.needs_swaps
        return partial(pauli_networks, self.paulis, self.task.hamiltonian.sites, any_hub=any_hub)
