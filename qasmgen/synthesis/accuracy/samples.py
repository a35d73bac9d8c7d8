"""Small models with known answers: the whole register, or clusters of its sites."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qasmgen.physics.distance import deviation
from qasmgen.physics.exact import evolve
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes, total_integrals
from qasmgen.spec.terms import Pauli
from qasmgen.synthesis.accuracy.simulator import Gates, simulate

_SPARSE = 2  # bonds for each site, as in a square lattice


@dataclass(frozen=True, eq=False)
class Part:
    """A model on some of the sites, which are numbered anew."""

    hamiltonian: Hamiltonian
    sites: tuple[int, ...]

    @classmethod
    def whole(cls, hamiltonian: Hamiltonian) -> "Part":
        return cls(hamiltonian, tuple(range(hamiltonian.sites)))

    @classmethod
    def cluster(cls, hamiltonian: Hamiltonian, sites: Sequence[int], time: float) -> "Part":
        """Its couplings are scaled up, to make up for those that were cut."""
        kept = [_image(term.pauli, sites) for term in hamiltonian.terms]
        inside = touching = 0.0
        for term, image, strength in zip(hamiltonian.terms, kept, magnitudes(hamiltonian, time), strict=True):
            if len(term.pauli) > 1:
                load = len(set(sites).intersection(_active_sites(term.pauli))) * strength
                touching, inside = touching + load, inside + load * (image is not None)
        scale = touching / inside if inside else 1.0
        pairs = zip(kept, hamiltonian.items(), strict=True)
        terms = [(image, value * scale if len(pauli) > 1 else value) for image, (pauli, value) in pairs if image]
        return cls(Hamiltonian.from_terms(len(sites), terms), tuple(sites))

    def image(self, pauli: Pauli) -> Pauli | None:
        """What becomes of a string of the whole model; None if it is cut."""
        return _image(pauli, self.sites)


Recipe = Callable[[Part], list[Gates]]
"""A candidate's gates, phase included, for a part of the model."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Some input states, as columns, and what exact evolution makes of them."""

    part: Part
    time: float
    inputs: np.ndarray
    controlled: bool

    @cached_property
    def outputs(self) -> np.ndarray:
        return evolve(self.part.hamiltonian, self.inputs, self.time)

    def residual(self, runs: list[Gates]) -> np.ndarray:
        """A vector whose length is the gates' error."""
        return deviation(self.with_control(self.outputs), self.with_control(simulate(runs, self.inputs)))

    def with_control(self, outputs: np.ndarray) -> np.ndarray:
        """Under a control in |+⟩, the untouched inputs are one half of the state."""
        return np.concatenate([self.inputs, outputs]) if self.controlled else outputs


def clusters(hamiltonian: Hamiltonian, time: float, size: int) -> Iterator[list[int]]:
    """Tightly coupled groups, until each site and time dependence has been in one; in a sparse model, each bond."""
    count = hamiltonian.sites
    bonds, fields = np.zeros((count, count)), np.zeros(count)
    strongest: dict[tuple[int, int], tuple[float, tuple[int, ...]]] = {}
    sizes, angles = magnitudes(hamiltonian, time), total_integrals(hamiltonian, time)
    for term, strength, angle in zip(hamiltonian.terms, sizes, angles, strict=True):
        if len(term.pauli) == 1:
            fields[term.sites] += angle
        elif sites := _active_sites(term.pauli):
            bonds[np.ix_(sites, sites)] += strength
            kind = term.signal, len(sites)
            strongest[kind] = max(strongest.get(kind, (0.0, sites)), (strength, sites))
    np.fill_diagonal(bonds, 0.0)
    seeds = [sites for _, sites in strongest.values() if len(sites) <= size]
    seeds += [(int(site),) for site in np.argsort(-bonds.sum(axis=1), kind="stable")]
    if np.count_nonzero(bonds) <= 2 * _SPARSE * count:
        seeds += [(int(first), int(second)) for first, second in np.argwhere(np.triu(bonds))]
    found: list[list[int]] = []
    fresh = np.ones(count)
    for seed in seeds:
        if any(set(seed) <= set(cluster) for cluster in found):
            continue
        cluster = list(seed)
        while len(cluster) < min(size, count):
            # Among equals, take the most different field, so that a cluster spans the spectrum.
            distance = np.abs(fields[:, None] - fields[cluster]).min(axis=1) / (np.ptp(fields) or 1.0)
            score = (bonds[cluster].sum(axis=0) + 1e-12) * (1 + fresh) * (1 + 1e-3 * distance)
            score[cluster] = -1
            cluster.append(int(score.argmax()))
        fresh[cluster] = 0
        found.append(cluster)
        yield sorted(cluster)


def _active_sites(pauli: Pauli) -> tuple[int, ...]:
    """Those that a cluster must hold. The Z of a Jordan–Wigner string only lend it a sign."""
    flipped = tuple(site for site, letter in pauli if letter != "Z")
    return flipped if len(flipped) > 1 and len(pauli) > 2 else tuple(site for site, _ in pauli)


def _image(pauli: Pauli, sites: Sequence[int]) -> Pauli | None:
    if not all(site in sites for site in _active_sites(pauli)):
        return None
    return tuple((sites.index(site), letter) for site, letter in pauli if site in sites)
