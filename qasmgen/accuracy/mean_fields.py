"""Giving each site of a cluster the mean field that it has in the whole model.

In a product state, a coupling acts on each of its sites like a field: its coefficient times the
expectation values of its letters on the other sites. A site's mean field is the sum of those
fields and its own one-site terms. A cluster lacks some couplings, so its mean fields differ.

That matters where a field and many couplings cancel on the initial state, as when a hub is driven
on one hyperfine line. The Trotter error then grows with the time, and a cluster shows that only if
they cancel there too.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from qasmgen.accuracy.samples import SubModel
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.states import ProductState
from qasmgen.spec.expression import Expression

_NEGLIGIBLE_FIELD = 1e-9  # a field below this fraction of a cluster's largest weight is dropped


class MeanFields:
    """The mean field on each site of a whole model, in one product state."""

    def __init__(self, hamiltonian: Hamiltonian, state: ProductState) -> None:
        self._signals = hamiltonian.signals
        self._state = state
        self._by_site: defaultdict[int, list[tuple[str, int, float]]] = defaultdict(list)
        for (site, letter, signal), weight in _mean_fields(hamiltonian, state).items():
            self._by_site[site].append((letter, signal, weight))

    def impose_on(self, part: SubModel) -> SubModel:
        """Return a cluster with one-site terms added that give it the whole model's mean fields."""
        if not part.is_cluster:
            return part
        own = part.hamiltonian
        # Subtract the cluster's own mean fields, and add those of the whole model.
        added: list[tuple[Pauli, Expression]] = []
        for (site, letter, signal), weight in _mean_fields(own, self._state.on(part.sites)).items():
            added.append((((site, letter),), own.signals[signal] * -weight))
        for local_site, site in enumerate(part.sites):
            for letter, signal, weight in self._by_site[site]:
                added.append((((local_site, letter),), self._signals[signal] * weight))
        total = Hamiltonian.from_terms(own.sites, own.items() + added)
        cutoff = _NEGLIGIBLE_FIELD * max((abs(term.weight) for term in own.terms), default=0.0)
        terms = [term for term in total.terms if len(term.pauli) > 1 or abs(term.weight) > cutoff]
        return replace(part, hamiltonian=replace(total, terms=tuple(terms)))


def _mean_fields(
    hamiltonian: Hamiltonian, state: ProductState
) -> dict[tuple[int, str, int], float]:
    """Return the weight of the mean field for each (site, letter, signal)."""
    sines = np.sin(state.thetas)
    bloch = {
        "X": sines * np.cos(state.phis),
        "Y": sines * np.sin(state.phis),
        "Z": np.cos(state.thetas),
    }
    means = {letter: values.round(12).tolist() for letter, values in bloch.items()}
    fields: defaultdict[tuple[int, str, int], float] = defaultdict(float)
    for pauli, weight, signal in hamiltonian.terms:
        values = [means[letter][site] for site, letter in pauli]
        if values.count(0) >= 2:
            continue  # every product below would contain a zero
        for place, (site, letter) in enumerate(pauli):
            fields[site, letter, signal] += weight * math.prod(values[:place] + values[place + 1 :])
    return fields
