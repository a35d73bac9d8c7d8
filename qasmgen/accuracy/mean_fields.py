"""Giving each site of a cluster the mean field that it has in the whole model.

A field and many couplings may cancel on the register's state, as when a hub is driven on one hyperfine line. The error
then grows with the time, and a cluster shows that only if they cancel there too.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from qasmgen.accuracy.samples import Part
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.states import ProductState

Fields = defaultdict[tuple[int, str, int], float]
"""By site, letter and signal."""

_ROUNDING = 1e-9  # of a cluster's largest coefficient


class MeanFields:
    def __init__(self, hamiltonian: Hamiltonian, state: ProductState) -> None:
        self._signals, self._state = hamiltonian.signals, state
        self._by_site: defaultdict[int, list[tuple[str, int, float]]] = defaultdict(list)
        for (site, letter, signal), weight in _fields_of(hamiltonian, state).items():
            self._by_site[site].append((letter, signal, weight))

    def matched(self, part: Part) -> Part:
        """With one-site terms that make up the difference."""
        if part.images is None:
            return part
        own = part.hamiltonian
        found = _fields_of(own, self._state.on(part.sites))
        extra = [
            (((site, letter),), own.signals[signal] * -weight)
            for (site, letter, signal), weight in found.items()
        ]
        for place, site in enumerate(part.sites):
            extra += [
                (((place, letter),), self._signals[s] * weight)
                for letter, s, weight in self._by_site[site]
            ]
        summed = Hamiltonian.from_terms(own.sites, own.items() + extra)
        least = _ROUNDING * max((abs(term.weight) for term in own.terms), default=0.0)
        terms = tuple(t for t in summed.terms if len(t.pauli) > 1 or abs(t.weight) > least)
        return replace(part, hamiltonian=replace(summed, terms=terms))


def _fields_of(hamiltonian: Hamiltonian, state: ProductState) -> Fields:
    """Each term acts on each of its sites with the mean values of its other letters."""
    sines = np.sin(state.thetas)
    axes = sines * np.cos(state.phis), sines * np.sin(state.phis), np.cos(state.thetas)
    means = {letter: values.round(12).tolist() for letter, values in zip("XYZ", axes, strict=True)}
    fields: Fields = defaultdict(float)
    for pauli, weight, signal in hamiltonian.terms:
        values = [means[letter][site] for site, letter in pauli]
        for place, (site, letter) in enumerate(pauli if values.count(0) < 2 else ()):
            fields[site, letter, signal] += weight * math.prod(values[:place] + values[place + 1 :])
    return fields
