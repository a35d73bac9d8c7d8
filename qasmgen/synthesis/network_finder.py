"""Finding the Pauli networks that a task can use.

`routing/network.py` explains what a Pauli network is. This module adds what depends on the task:
which site may start on the hub, where the sites must end, and when a search is not worth its time.
"""

import math
from dataclasses import dataclass

from qasmgen.pauli import Pauli
from qasmgen.synthesis.routing.network import PauliNetwork
from qasmgen.synthesis.routing.network_search import Ending, find_pauli_networks
from qasmgen.synthesis.task import Task

# If all terms are pairs, and a term ordering takes fewer gates than this for each Pauli string, no
# network has been seen to beat it.
_MIN_GATES_PER_STRING = 1.1


@dataclass(frozen=True)
class NetworkFinder:
    """Finds networks for the Pauli strings of a task's couplings. A controlled task gets none."""

    task: Task
    paulis: tuple[Pauli, ...]

    def open_networks(
        self, count: int, *, grouped: bool = False, max_gates: float = math.inf
    ) -> list[PauliNetwork]:
        """Return up to `count` open networks within `max_gates`, cheapest first.

        Args:
            grouped: Whether strings that flip the same sites must act as one factor.
        """
        if self.task.controlled:
            return []
        return self._find("open", max_gates, grouped=grouped, count=count)

    def closed_networks(self, max_gates: int, *, return_home: bool) -> list[PauliNetwork]:
        """Return a list with the cheapest closed network, or an empty one if none is cheap enough.

        Args:
            max_gates: The gates of the term ordering that the network competes with.
            return_home: Whether each site must end on its own qubit. On a device without swaps it
                always must, since nothing else could undo a permutation.
        """
        task = self.task
        if task.controlled:
            return []
        has_only_pairs = task.hamiltonian.locality < 3
        if has_only_pairs and max_gates <= _MIN_GATES_PER_STRING * len(self.paulis) + 2:
            return []
        ending: Ending = "home" if return_home or not task.machine.needs_swaps else "permuted"
        return self._find(ending, max_gates)

    def _find(
        self, ending: Ending, max_gates: float, *, grouped: bool = False, count: int = 1
    ) -> list[PauliNetwork]:
        task = self.task
        return find_pauli_networks(
            self.paulis,
            task.hamiltonian.sites,
            ending,
            any_hub=task.layout_freedom.start or not task.machine.needs_swaps,
            grouped=grouped,
            max_gates=max_gates,
            count=count,
        )
