"""Covering a model with clusters of sites that are small enough to simulate.

A string that reaches beyond a cluster is cut to the sites within. The cut ends of the strings that one cluster holds
commute, so that they only lend a sign, as the Z of a Jordan–Wigner string do: what is left has the same commutators.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from qasmgen.accuracy.commutators import Commutators
from qasmgen.accuracy.samples import Part
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import total_integrals

FEWEST_SITES = 5
"""What any two strings need: a site where they clash, and two more of each so that neither becomes a pair."""

_SHORTEST_STRING = (
    3  # on two sites it would share one gate with the terms of that pair, and lose its error
)


class Cover:
    def __init__(self, model: Commutators, size: int) -> None:
        self._model, self._size = model, min(size, model.hamiltonian.sites)
        hamiltonian, count = model.hamiltonian, model.hamiltonian.sites
        self._bonds, self._fields = np.zeros((count, count)), np.zeros(count)
        self._active = [_active_sites(pauli) for pauli in model.paulis]
        for sites, angle in zip(self._active, model.angles.tolist(), strict=True):
            self._bonds[np.ix_(sites, sites)] += angle
        np.fill_diagonal(self._bonds, 0.0)
        for term, angle in zip(
            hamiltonian.terms, total_integrals(hamiltonian, model.time), strict=True
        ):
            if len(term.pauli) == 1:
                self._fields[term.sites] += angle
        self._meetings = np.zeros((count, count))
        self._holders: list[set[int]] = [set() for _ in model.paulis]

    def __iter__(self) -> Iterator[Part]:
        """Until every time dependence, then every string, then every pair that fails to commute has been in one."""
        if self._size == self._model.hamiltonian.sites:
            yield Part.whole(self._model.hamiltonian)
            return
        for number, seed in enumerate(self._seeds()):
            sites = self._sites(seed)
            images = self._images(sites, seed)
            self._meetings[np.ix_(sites, sites)] += 1
            for string in images:
                self._holders[string].add(number)
            yield self._part(sites, images)

    def _seeds(self) -> Iterator[list[int]]:
        """A string and a partner that no cluster has held together so far, those with the largest commutators first."""
        model, holders = self._model, self._holders
        ranked = np.lexsort((-model.angles, -model.weights[2])).tolist()
        rank = np.argsort(ranked)
        by_signal: dict[int, list[int]] = {}
        for term in model.hamiltonian.terms:
            if term.pauli:
                by_signal.setdefault(term.signal, []).append(model.index[term.pauli])
        leaders = sorted(
            (min(strings, key=rank.__getitem__) for strings in by_signal.values()),
            key=rank.__getitem__,
        )
        for string in leaders + ranked:
            if not holders[string]:
                yield [string, *model.partners(string)[:1].tolist()]
        for string in ranked:
            for partner in model.partners(string).tolist():
                if holders[string].isdisjoint(holders[partner]):
                    yield [string, partner]

    def _sites(self, seed: list[int]) -> list[int]:
        """Those that the seed needs, and then those that are most tightly coupled to them."""
        paulis = [dict(self._model.paulis[string]) for string in seed]
        clashes = [
            site for site, letter in paulis[0].items() if paulis[-1].get(site, letter) != letter
        ]
        most = (
            self._size - 1 + self._size % 2
        )  # an odd number, for the two to anticommute within the cluster
        needed, barred = clashes[:most], clashes[most:]
        for string, pauli in zip(seed, paulis, strict=True):
            needed += list(dict.fromkeys([*clashes, *self._active[string], *pauli]))[
                :_SHORTEST_STRING
            ]
        needed += [site for string in seed for site in self._active[string]]
        cluster = [site for site in dict.fromkeys(needed) if site not in barred][: self._size]
        while len(cluster) < min(self._size, len(self._fields) - len(barred)):
            # Sites that have seldom met count up to twice. Among equals, the most different field spans the spectrum.
            coupling = (
                (self._bonds[cluster] + 1e-12) * (1 + 1 / (1 + self._meetings[cluster]))
            ).sum(axis=0)
            distance = np.abs(self._fields[:, None] - self._fields[cluster]).min(axis=1) / (
                np.ptp(self._fields) or 1.0
            )
            score = coupling * (1 + 1e-3 * distance)
            score[cluster + barred] = -1
            cluster.append(int(score.argmax()))
        return sorted(cluster)

    def _images(self, sites: list[int], seed: list[int]) -> dict[int, Pauli]:
        """The strings that a cluster holds. Outside it they have the seed's letters, or Z where that has none."""
        model = self._model
        letters: dict[int, set[str]] = {}
        for site, letter in (entry for string in seed for entry in model.paulis[string]):
            letters.setdefault(site, set()).add(letter)
        forbidden, inside = (
            np.tile([1, 1, 0], (len(self._fields), 1)),
            np.zeros((len(self._fields), 3)),
        )
        for site, found in letters.items():
            forbidden[site] = [found != {letter} for letter in "XYZ"]
        forbidden[sites], inside[sites] = 0, 1
        clashes, kept = model.letters @ forbidden.ravel(), model.letters @ inside.ravel()
        clashes[seed] = 0
        held = np.flatnonzero(
            (clashes == 0) & (kept >= np.minimum(model.lengths, _SHORTEST_STRING))
        )
        # Of the strings that are alike within the cluster one stays: the seed's, an uncut one, or the strongest.
        priority = -model.angles[held], kept[held] < model.lengths[held], ~np.isin(held, seed)
        places, owners = {site: place for place, site in enumerate(sites)}, dict[Pauli, int]()
        for string in held[np.lexsort(priority)].tolist():
            owners.setdefault(
                tuple((places[j], letter) for j, letter in model.paulis[string] if j in places),
                string,
            )
        return {string: image for image, string in owners.items()}

    def _part(self, sites: list[int], images: dict[int, Pauli]) -> Part:
        """Its couplings are scaled up, to make up for those that it does not hold."""
        model, whole = self._model, self._model.hamiltonian
        loads = model.angles * (model.lengths > 1) * self._active_among(sites)
        inside = loads[list(images)].sum()
        scale = loads.sum() / inside if inside else 1.0
        named = {model.paulis[string]: image for string, image in images.items()}
        terms = [
            (named[pauli], whole.signals[signal] * (weight * scale if len(pauli) > 1 else weight))
            for pauli, weight, signal in whole.terms
            if pauli in named
        ]
        return Part(Hamiltonian.from_terms(len(sites), terms), tuple(sites), named)

    def _active_among(self, sites: Sequence[int]) -> np.ndarray:
        """For each string, how many of its active sites are among these."""
        model, flips = self._model, np.zeros((len(self._fields), 3))
        flips[list(sites)] = 1, 1, 0
        flipped = model.letters @ flips.ravel()
        flips[list(sites)] = 1
        are_all_active = np.fromiter(map(len, self._active), int) == model.lengths
        return np.where(are_all_active, model.letters @ flips.ravel(), flipped)


def largest_component(hamiltonian: Hamiltonian) -> int:
    """The most sites that the terms join into one piece."""
    pieces = {site: {site} for site in range(hamiltonian.sites)}
    for term in hamiltonian.terms:
        if any(site not in pieces[term.sites[0]] for site in term.sites):
            joined = set().union(*(pieces[site] for site in term.sites))
            pieces.update(dict.fromkeys(joined, joined))
    return max(map(len, pieces.values()))


def widest_string(model: Commutators) -> int:
    """The most sites that matter to one string: its active ones, and those where a field turns it."""
    fields: dict[int, set[str]] = {}
    for ((site, letter),) in (pauli for pauli in model.paulis if len(pauli) == 1):
        fields.setdefault(site, set()).add(letter)
    turned = (
        {site for site, letter in pauli if fields.get(site, set()) - {letter}}
        for pauli in model.paulis
    )
    return max(
        (len(sites.union(_active_sites(p))) for p, sites in zip(model.paulis, turned, strict=True)),
        default=0,
    )


def holds_steady_strings(model: Commutators, size: int) -> bool:
    """Whether a cluster can hold each string that turns steadily together with all its partners."""
    for string in np.flatnonzero(model.turns_steadily).tolist():
        strings = [string, *model.partners(string).tolist()]
        if len({site for each in strings for site in _active_sites(model.paulis[each])}) > size:
            return False
    return True


def _active_sites(pauli: Pauli) -> tuple[int, ...]:
    """Those that a cluster had best hold: all, but for the Z of a Jordan–Wigner string."""
    flipped = tuple(site for site, letter in pauli if letter != "Z")
    return flipped if len(flipped) > 1 and len(pauli) > 2 else tuple(site for site, _ in pauli)
