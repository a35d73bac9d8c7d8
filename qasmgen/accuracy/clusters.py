"""Covering a large model with clusters of sites that are small enough to simulate.

Each cluster grows from a seed, which is a Pauli string and usually one of its partners (see
`commutators.py`). It takes the sites that the seed needs, and then those that are most strongly
coupled to them. Seeds with large commutators come first.

A string that reaches beyond the cluster is cut down to the sites within it. The cluster keeps only
strings whose cut-off ends all commute with each other. Those ends then contribute no more than a
sign, as the Z letters of a Jordan–Wigner string do, and the cut strings keep their commutators.

A string's active sites are those that matter most to it: all its sites, except the Z letters in a
longer string that has two or more X or Y, as a Jordan–Wigner string does.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from qasmgen.accuracy.commutators import Commutators
from qasmgen.accuracy.samples import SubModel
from qasmgen.pauli import Pauli
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import total_integrals

MIN_CLUSTER_SITES = 5
"""The sites that any two partners need: one where they anticommute, and two more for each."""

# A cut string keeps at least this many sites. On two sites it would share one exponential with the
# terms of that pair, and its error would vanish.
_MIN_CUT_LENGTH = 3


class ClusterCover:
    """An iterable of clusters of `size` sites that between them cover a model.

    It goes on until every signal, then every Pauli string, and then every pair of partners has
    been in a cluster or been the seed of one. A model that fits into one cluster is yielded whole.
    Iterate over it only once, since it remembers what has been covered.
    """

    def __init__(self, model: Commutators, size: int) -> None:
        hamiltonian = model.hamiltonian
        self._model = model
        self._site_count = count = hamiltonian.sites
        self._size = min(size, count)
        self._active_sites = [_active_sites(pauli) for pauli in model.paulis]

        # For each two sites, the total angle of the strings in which both are active.
        self._bonds = np.zeros((count, count))
        for sites, angle in zip(self._active_sites, model.angles.tolist(), strict=True):
            self._bonds[np.ix_(sites, sites)] += angle
        np.fill_diagonal(self._bonds, 0.0)

        # For each site, the sum of the integrals of its one-site terms.
        self._fields = np.zeros(count)
        integrals = total_integrals(hamiltonian, model.time)
        for term, angle in zip(hamiltonian.terms, integrals, strict=True):
            if len(term.pauli) == 1:
                self._fields[term.sites] += angle

        # So far: how many clusters each two sites have shared, and the clusters of each string.
        self._shared_clusters = np.zeros((count, count))
        self._clusters_of: list[set[int]] = [set() for _ in model.paulis]

    def __iter__(self) -> Iterator[SubModel]:
        if self._size == self._site_count:
            yield SubModel.whole(self._model.hamiltonian)
            return
        for number, seed in enumerate(self._seeds()):
            sites = self._choose_sites(seed)
            local_strings = self._choose_strings(sites, seed)
            self._shared_clusters[np.ix_(sites, sites)] += 1
            for string in local_strings:
                self._clusters_of[string].add(number)
            yield self._build_cluster(sites, local_strings)

    def _seeds(self) -> Iterator[list[int]]:
        """Yield the indices of a string and a partner that no cluster has had together so far.

        A string without partners is a seed by itself.
        """
        model, clusters_of = self._model, self._clusters_of
        # By falling error weight at second order, and among equals by falling angle.
        ranked = np.lexsort((-model.angles, -model.error_weights[2])).tolist()
        rank_of = np.argsort(ranked).__getitem__
        strings_by_signal: defaultdict[int, list[int]] = defaultdict(list)
        for term in model.hamiltonian.terms:
            if term.pauli:
                strings_by_signal[term.signal].append(model.index[term.pauli])
        best_of_signals = [min(strings, key=rank_of) for strings in strings_by_signal.values()]

        for string in sorted(best_of_signals, key=rank_of) + ranked:
            if not clusters_of[string]:
                yield [string, *model.partners(string)[:1].tolist()]
        for string in ranked:
            for partner in model.partners(string).tolist():
                if clusters_of[string].isdisjoint(clusters_of[partner]):
                    yield [string, partner]

    def _choose_sites(self, seed: list[int]) -> list[int]:
        """Return a cluster's sites: those of its seed, and then the most strongly coupled ones."""
        cluster, barred = self._seed_sites(seed)
        field_range = np.ptp(self._fields) or 1.0
        while len(cluster) < min(self._size, self._site_count - len(barred)):
            # A bond counts up to twice if its sites have seldom shared a cluster.
            novelty = 1 + 1 / (1 + self._shared_clusters[cluster])
            coupling = ((self._bonds[cluster] + 1e-12) * novelty).sum(axis=0)
            # Among equals, the most different field wins, so that the cluster spans the spectrum.
            field_distance = np.abs(self._fields[:, None] - self._fields[cluster]).min(axis=1)
            score = coupling * (1 + 1e-3 * (field_distance / field_range))
            score[cluster + barred] = -1
            cluster.append(int(score.argmax()))
        return sorted(cluster)

    def _seed_sites(self, seed: list[int]) -> tuple[list[int], list[int]]:
        """Return the sites that a seed's cluster must have, and those that it must not have.

        The two strings anticommute within the cluster only if it has an odd number of the sites
        where their letters differ. Any such sites beyond the largest odd number that fits are
        therefore barred.
        """
        paulis = [dict(self._model.paulis[string]) for string in seed]
        first, last = paulis[0], paulis[-1]
        differing = [site for site, letter in first.items() if last.get(site, letter) != letter]
        largest_odd = self._size if self._size % 2 else self._size - 1
        needed, barred = differing[:largest_odd], differing[largest_odd:]
        for string, pauli in zip(seed, paulis, strict=True):
            by_priority = dict.fromkeys([*differing, *self._active_sites[string], *pauli])
            needed += list(by_priority)[:_MIN_CUT_LENGTH]
        for string in seed:
            needed += self._active_sites[string]
        allowed = [site for site in dict.fromkeys(needed) if site not in barred]
        return allowed[: self._size], barred

    def _choose_strings(self, sites: list[int], seed: list[int]) -> dict[int, Pauli]:
        """Return the strings that a cluster keeps, each with its cut and renumbered form."""
        model = self._model
        is_inside = np.zeros((self._site_count, 3))
        is_inside[sites] = 1
        cut_lengths = model.letters @ is_inside.ravel()
        violations = model.letters @ self._forbidden_letters(sites, seed).ravel()
        violations[seed] = 0
        is_long_enough = cut_lengths >= np.minimum(model.lengths, _MIN_CUT_LENGTH)
        candidates = np.flatnonzero((violations == 0) & is_long_enough)

        # Different strings can be cut to the same one. Only one of them stays: a string of the
        # seed, or else an uncut one, or else the one with the largest angle.
        is_not_seed = ~np.isin(candidates, seed)
        is_cut = cut_lengths[candidates] < model.lengths[candidates]
        by_priority = candidates[np.lexsort((-model.angles[candidates], is_cut, is_not_seed))]
        renumbered = {site: place for place, site in enumerate(sites)}
        owners: dict[Pauli, int] = {}
        for string in by_priority.tolist():
            pauli = model.paulis[string]
            local = tuple((renumbered[j], letter) for j, letter in pauli if j in renumbered)
            owners.setdefault(local, string)
        return {string: local for local, string in owners.items()}

    def _forbidden_letters(self, sites: list[int], seed: list[int]) -> np.ndarray:
        """Return an array [site, axis] that is 1 for the letters that no kept string may have.

        Outside the cluster each site allows one letter at most, so that all cut-off ends commute.
        That letter is the seed's, or Z where the seed has none.
        """
        seed_letters: defaultdict[int, set[str]] = defaultdict(set)
        for string in seed:
            for site, letter in self._model.paulis[string]:
                seed_letters[site].add(letter)
        forbidden = np.tile([1, 1, 0], (self._site_count, 1))
        for site, letters in seed_letters.items():
            forbidden[site] = [letters != {letter} for letter in "XYZ"]
        forbidden[sites] = 0
        return forbidden

    def _build_cluster(self, sites: list[int], local_strings: dict[int, Pauli]) -> SubModel:
        """Return the cluster's model. Its couplings are scaled up to make up for those left out.

        The scale gives the cluster's sites the same total coupling as in the whole model.
        """
        model, whole = self._model, self._model.hamiltonian
        is_coupling = model.lengths > 1
        strengths = model.angles * is_coupling * self._count_active_among(sites)
        kept_strength = strengths[list(local_strings)].sum()
        scale = strengths.sum() / kept_strength if kept_strength else 1.0
        string_map = {model.paulis[string]: local for string, local in local_strings.items()}
        terms = []
        for pauli, weight, signal in whole.terms:
            if pauli in string_map:
                scaled_weight = weight * scale if len(pauli) > 1 else weight
                terms.append((string_map[pauli], whole.signals[signal] * scaled_weight))
        return SubModel(Hamiltonian.from_terms(len(sites), terms), tuple(sites), string_map)

    def _count_active_among(self, sites: Sequence[int]) -> np.ndarray:
        """Return, for each string, how many of its active sites are among the given ones."""
        model = self._model
        counted = np.zeros((self._site_count, 3))
        counted[list(sites)] = 1, 1, 0
        x_and_y_letters = model.letters @ counted.ravel()
        counted[list(sites)] = 1
        all_letters = model.letters @ counted.ravel()
        are_all_active = np.fromiter(map(len, self._active_sites), int) == model.lengths
        return np.where(are_all_active, all_letters, x_and_y_letters)


def largest_component(hamiltonian: Hamiltonian) -> int:
    """Return the number of sites in the largest connected component of the model."""
    component_of = {site: {site} for site in range(hamiltonian.sites)}
    for term in hamiltonian.terms:
        if any(site not in component_of[term.sites[0]] for site in term.sites):
            joined = set().union(*(component_of[site] for site in term.sites))
            component_of.update(dict.fromkeys(joined, joined))
    return max(map(len, component_of.values()))


def widest_string(model: Commutators) -> int:
    """Return the largest number of sites that a cluster needs to represent one string faithfully.

    A string needs its active sites, and those on which a one-site term anticommutes with it.
    """
    field_letters: dict[int, set[str]] = {}
    for pauli in model.paulis:
        if len(pauli) == 1:
            ((site, letter),) = pauli
            field_letters.setdefault(site, set()).add(letter)
    widest = 0
    for pauli in model.paulis:
        rotated = {site for site, letter in pauli if field_letters.get(site, set()) - {letter}}
        widest = max(widest, len(rotated.union(_active_sites(pauli))))
    return widest


def steady_strings_fit(model: Commutators, size: int) -> bool:
    """Return whether each steadily rotating string fits on `size` sites with all its partners."""
    for string in np.flatnonzero(model.rotates_steadily).tolist():
        strings = [string, *model.partners(string).tolist()]
        sites = {site for each in strings for site in _active_sites(model.paulis[each])}
        if len(sites) > size:
            return False
    return True


def _active_sites(pauli: Pauli) -> tuple[int, ...]:
    """Return all sites of a string, but only those with an X or Y for a Jordan–Wigner string."""
    flipped = tuple(site for site, letter in pauli if letter != "Z")
    if len(flipped) > 1 and len(pauli) > 2:
        return flipped
    return tuple(site for site, _ in pauli)
