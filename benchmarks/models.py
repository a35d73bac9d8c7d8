"""The benchmarks' specs: the shipped examples, and seeded families at any size."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

import qasmgen
from qasmgen.support.files import shipped_data_folder


def random_levels(sites: int, random: np.random.Generator) -> dict:
    levels = random.uniform(-4, 4, sites).round(3)
    model = {
        "kind": "bcs",
        "levels": levels,
        "gap": 1,
        "quench": {"gap": 2, "start": 1, "width": 0.1},
    }
    return {"model": model, "state": "mean-field", "evolution": {"time": 3}}


def sparse_mixed(sites: int, random: np.random.Generator) -> dict:
    """A field on each site, and as many random terms on two sites and half as many on three."""
    supports = [[site] for site in range(sites)]
    supports += [
        random.choice(sites, size, replace=False) for size in [2] * sites + [3] * (sites // 2)
    ]
    return _random_strings(sites, supports, random)


def driven_chain(sites: int, random: np.random.Generator) -> dict:
    bonds = [(f"{p}{j} {p}{j + 1}", 0.5) for j in range(sites - 1) for p in "XYZ"]
    return _spins(
        sites, bonds + [(f"X{j}", f"{random.uniform(-1, 1):.3f}*cos(2*t)") for j in range(sites)]
    )


def long_range_ising(sites: int, random: np.random.Generator) -> dict:
    bonds = [(f"Z{j} Z{k}", 1 / (k - j)) for j, k in combinations(range(sites), 2)]
    return _spins(
        sites, bonds + [(f"X{j}", round(random.uniform(0.5, 1), 3)) for j in range(sites)]
    )


def central_spin(sites: int, random: np.random.Generator) -> dict:
    couplings = random.uniform(0.1, 1, sites - 1).round(3)
    model = {
        "kind": "central-spin",
        "couplings": couplings,
        "field": 0.8,
        "moments": [1] + [0.01] * (sites - 1),
    }
    state = {"kind": "occupied", "sites": np.flatnonzero(random.random(sites) < 0.5)}
    return {"model": model, "state": state, "evolution": {"time": 6}}


def hubbard_chain(sites: int, random: np.random.Generator) -> dict:
    """Jordan–Wigner with the spins interleaved, and random on-site energies."""
    hops = [(f"{p}{j} Z{j + 1} {p}{j + 2}", -0.5) for j in range(sites - 2) for p in "XY"]
    repulsion = [(f"Z{j} Z{j + 1}", 0.75) for j in range(0, sites - 1, 2)]
    spec = _spins(
        sites, hops + repulsion + [(f"Z{j}", round(random.uniform(-1, 1), 3)) for j in range(sites)]
    )
    return spec | {
        "state": {"kind": "occupied", "sites": [j for j in range(sites) if j % 4 in (0, 3)]}
    }


def xxz_ladder(sites: int, random: np.random.Generator) -> dict:
    """Two legs with random bonds, from a domain wall."""
    bonds = [(j, j + 2) for j in range(sites - 2)] + [(j, j + 1) for j in range(0, sites - 1, 2)]
    strengths = random.uniform(0.2, 0.6, len(bonds)).round(3)
    terms = [
        (f"{p}{j} {p}{k}", s / (1 + (p == "Z")))
        for (j, k), s in zip(bonds, strengths, strict=True)
        for p in "XYZ"
    ]
    return _spins(sites, terms) | {"state": {"kind": "occupied", "sites": list(range(sites // 2))}}


def long_strings(sites: int, random: np.random.Generator) -> dict:
    """Three random strings on nearly all the sites, and a random field on each."""
    supports = [random.choice(sites, sites - spared, replace=False) for spared in range(3)]
    return _random_strings(sites, supports + [[site] for site in range(sites)], random)


def weight_six(sites: int, random: np.random.Generator) -> dict:
    supports = [random.choice(sites, 6, replace=False) for _ in range(sites // 2)]
    return _random_strings(sites, supports + [[site] for site in range(sites)], random)


def one_string(sites: int, random: np.random.Generator) -> dict:
    """X on every site, in fields along Z that all turn it the same way."""
    fields = [(f"Z{j}", round(random.uniform(0.1, 0.5), 3)) for j in range(sites)]
    spec = _spins(sites, [(" ".join(f"X{j}" for j in range(sites)), 1), *fields])
    return spec | {"state": {"kind": "occupied", "sites": []}}


def weak_strings(sites: int, random: np.random.Generator) -> dict:
    """A few weak strings that a strong Ising chain rotates fast, from the fastest such state."""
    bonds = [(f"Z{j} Z{j + 1}", round(random.uniform(1.5, 2), 3)) for j in range(sites - 1)]
    supports = [random.choice(sites, size, replace=False) for size in (1, 3, 5)]
    strings = [
        " ".join(f"{random.choice(list('XY'))}{site}" for site in support) for support in supports
    ]
    spec = _spins(
        sites, bonds + [(string, round(random.uniform(0.05, 0.5), 3)) for string in strings]
    )
    return spec | {"state": {"kind": "occupied", "sites": []}}


def resonant_hub(sites: int, random: np.random.Generator) -> dict:
    """A hub that is driven on one hyperfine line: its field cancels its couplings on the state."""
    couplings = random.uniform(0.3, 1.2, sites - 1).round(3)
    terms = [(f"Z0 Z{j}", coupling) for j, coupling in enumerate(couplings, start=1)]
    spec = _spins(sites, [*terms, ("X0", 0.5), ("Z0", -couplings.sum())])
    return spec | {"state": {"kind": "occupied", "sites": []}}


def collective(sites: int, random: np.random.Generator) -> dict:
    """Equal Ising couplings between all sites, from a state that they make unstable."""
    field = round(random.uniform(0.4, 1.6), 3)
    terms = [(f"Z{j} Z{k}", -2 / sites) for j, k in combinations(range(sites), 2)]
    spec = _spins(sites, terms + [(f"X{j}", -field) for j in range(sites)])
    return spec | {"state": {"kind": "product", "spins": ["+"] * sites}, "evolution": {"time": 4}}


def molecule(sites: int, random: np.random.Generator, doubles: int | None = None) -> dict:
    """Terms of about the size of a molecule's after Jordan–Wigner, from the lowest orbitals."""
    terms = [
        (f"Z{j}", round(0.4 - 0.9 * j / sites + random.uniform(-0.05, 0.05), 3))
        for j in range(sites)
    ]
    terms += [
        (f"Z{j} Z{k}", round(random.uniform(0.08, 0.16), 3))
        for j, k in combinations(range(sites), 2)
    ]
    for _ in range(sites // 2):
        (j, k), size = (
            sorted(random.choice(sites, 2, replace=False)),
            round(random.normal(0, 0.03), 4),
        )
        terms += [(_jordan_wigner(letters, [j, k]), size) for letters in ("XX", "YY")]
    for _ in range(doubles or sites):
        orbitals, size = (
            sorted(random.choice(sites, 4, replace=False)),
            round(random.normal(0, 0.03), 4),
        )
        signs = {"XXYY": -1, "YYXX": -1, "XYYX": 1, "YXXY": 1}
        terms += [
            (_jordan_wigner(letters, orbitals), sign * size) for letters, sign in signs.items()
        ]
    return _spins(sites, terms) | {"state": {"kind": "occupied", "sites": list(range(sites // 2))}}


def lmg_quench(sites: int, random: np.random.Generator) -> dict:
    """A Lipkin-Meshkov-Glick model from |+⟩, which is unstable if the field is below 1."""
    terms = _all_to_all(range(sites), 1 / sites) + _fields(
        "X", range(sites), round(random.uniform(0.3, 1.3), 3)
    )
    return _quench(sites, terms, ["+"], round(random.uniform(4, 10), 1))


def lmg_tilted(sites: int, random: np.random.Generator) -> dict:
    """The same model with a longitudinal field too, from a random direction."""
    terms = _all_to_all(range(sites), 1 / sites) + _fields(
        "X", range(sites), round(random.uniform(0.3, 1), 3)
    )
    terms += _fields("Z", range(sites), round(random.uniform(-0.3, 0.3), 3))
    return _quench(
        sites,
        terms,
        [random.uniform(0, np.pi, 2).round(3).tolist()],
        round(random.uniform(4, 10), 1),
    )


def driven_top(sites: int, random: np.random.Generator) -> dict:
    """A collective spin in a periodic field, which makes its classical motion chaotic."""
    drive = f"{random.uniform(0.3, 0.7):.3f} + 0.5*cos({random.uniform(1, 3):.2f}*t)"
    return _quench(
        sites, _all_to_all(range(sites), 1 / sites) + _fields("X", range(sites), drive), ["+"], 6
    )


def two_ensembles(sites: int, random: np.random.Generator) -> dict:
    """Two collective spins in different fields, with Ising couplings between them."""
    first, second = range(sites // 3), range(sites // 3, sites)
    terms = [(f"Z{j} Z{k}", 3 / sites) for j in first for k in second]
    for members in (first, second):
        terms += _fields("X", members, round(random.uniform(0.3, 1.2), 3))
    return _quench(sites, terms, ["+"], 5)


def three_spin(sites: int, random: np.random.Generator) -> dict:
    """The p-spin model with p = 3, in a transverse field."""
    terms = _all_to_all(range(sites), 3 / sites**2, 3) + _fields(
        "X", range(sites), round(random.uniform(0.3, 1), 3)
    )
    return _quench(sites, terms, [[round(random.uniform(0.5, 1.5), 3), 0]], 3)


def uniform_bath(sites: int, random: np.random.Generator) -> dict:
    """A driven hub with equal Ising couplings to a driven bath."""
    terms = [(f"Z0 Z{j}", sites**-0.5) for j in range(1, sites)] + [
        ("X0", round(random.uniform(0.3, 1.2), 3))
    ]
    return _quench(
        sites, terms + _fields("X", range(1, sites), round(random.uniform(0.3, 1.2), 3)), ["+"], 6
    )


def few_pairs(sites: int, random: np.random.Generator) -> dict:
    """The BCS model with two pairs, or with three if it has at most 30 levels."""
    model = {"kind": "bcs", "levels": random.uniform(-2, 2, sites).round(3), "coupling": 3 / sites}
    occupied = sorted(random.choice(sites, 3 if sites <= 30 else 2, replace=False).tolist())
    return {
        "model": model,
        "state": {"kind": "occupied", "sites": occupied},
        "evolution": {"time": 2},
    }


def grouped_levels(sites: int, random: np.random.Generator) -> dict:
    """A quench of the BCS model from its mean-field state, with four groups of equal levels."""
    levels = np.resize(random.uniform(-2, 2, 4).round(3), sites)
    model = {"kind": "bcs", "levels": levels, "gap": 0.3, "quench": {"gap": 1.2, "start": 0}}
    return {"model": model, "state": "mean-field", "evolution": {"time": 4}}


def fermion_chain(sites: int, random: np.random.Generator) -> dict:
    """An anisotropic XY chain near its critical field, forced to use a product formula."""
    anisotropy = round(random.uniform(0, 1), 3)
    terms = [
        (f"{p}{j} {p}{j + 1}", c)
        for j in range(sites - 1)
        for p, c in (("X", 1), ("Y", anisotropy))
    ]
    terms += _fields("Z", range(sites), round(random.uniform(0.8, 1.2) * (1 + anisotropy), 3))
    return _quench(sites, terms, ["0"], 6) | {"evolution": {"time": 6, "method": "sweep"}}


def annealing(sites: int, random: np.random.Generator) -> dict:
    """A ramp from a transverse field to a collective ferromagnet, through its phase transition."""
    time = round(random.uniform(8, 14), 1)
    terms = _all_to_all(range(sites), f"-2*t/{time * sites:g}") + _fields(
        "X", range(sites), f"t/{time} - 1"
    )
    return _quench(sites, terms, ["+"], time)


def hub_and_ensemble(sites: int, random: np.random.Generator) -> dict:
    """A driven hub that pushes a collective spin in two opposite ways, which makes a cat state."""
    others, push = range(1, sites), round(random.uniform(0.1, 0.4), 3)
    terms = [("X0", round(random.uniform(0.3, 1), 3))] + [(f"Z0 Z{j}", push) for j in others]
    terms += _all_to_all(others, 1 / sites) + _fields(
        "X", others, round(random.uniform(0.4, 1.2), 3)
    )
    return _quench(sites, terms, [[1.2, 0.4]], 4)


def three_ensembles(sites: int, random: np.random.Generator) -> dict:
    """Three collective spins in different fields, with frustrated Ising couplings between them."""
    groups = np.array_split(range(sites), 3)
    terms = [
        (f"Z{j} Z{k}", 4 / sites)
        for first, second in combinations(groups, 2)
        for j in first
        for k in second
    ]
    for members in groups:
        terms += _fields("X", members, round(random.uniform(0.2, 1), 3))
    return _quench(sites, terms, ["-"], 5)


def pulsed_ferromagnet(sites: int, random: np.random.Generator) -> dict:
    """A polarised collective ferromagnet that a Gaussian pulse tips towards its barrier."""
    pulse = f"0.2 + {random.uniform(0.8, 1.6):.3f}*exp(-(2*t - 3)^2)"
    return _quench(
        sites, _all_to_all(range(sites), -1 / sites) + _fields("X", range(sites), pulse), ["0"], 8
    )


def critical_pair(sites: int, random: np.random.Generator) -> dict:
    """Two equal ensembles near their critical field, so each site has half as many neighbours."""
    halves = np.array_split(range(sites), 2)
    spec = _coupled_ensembles(halves, [(0, 1)], 2 / sites, random.uniform(1, 1.12, 2))
    return spec | {"evolution": {"time": 15, "order": 2}}


def critical_ring(sites: int, random: np.random.Generator) -> dict:
    """A ring of pairs of sites near its critical field, with four neighbours for each site."""
    count = sites // 2
    links, fields = (
        [(j, (j + 1) % count) for j in range(count)],
        random.uniform(0.85, 0.95) + 0.002 * np.arange(count),
    )
    spec = _coupled_ensembles(np.array_split(range(sites), count), links, 1 / 4, fields)
    return spec | {"evolution": {"time": 30, "order": 2}}


def ensemble_chain(sites: int, random: np.random.Generator) -> dict:
    """Four ensembles in a row, each coupled only to the next, from a tilted state."""
    links, fields = [(0, 1), (1, 2), (2, 3)], random.uniform(0.4, 0.9, 4)
    spec = _coupled_ensembles(np.array_split(range(sites), 4), links, 2.5 / sites, fields)
    return spec | {"state": {"kind": "product", "spins": [[1.3, 0.2]]}, "evolution": {"time": 16}}


def critical_ramp(sites: int, random: np.random.Generator) -> dict:
    """An Ising chain whose field is ramped through the critical point, at second order."""
    time = round(random.uniform(6, 10), 1)
    terms = [(f"X{j} X{j + 1}", -0.5) for j in range(sites - 1)] + _fields(
        "Z", range(sites), f"t/{time} - 1"
    )
    return _quench(sites, terms, ["0"], time) | {
        "evolution": {"time": time, "method": "sweep", "order": 2}
    }


def _coupled_ensembles(
    groups: Sequence, links: Sequence, coupling: float, fields: np.ndarray
) -> dict:
    """Couple all sites of each pair of linked groups, and give each group a transverse field."""
    terms = [
        (f"Z{j} Z{k}", coupling)
        for first, second in links
        for j in groups[first]
        for k in groups[second]
    ]
    for members, field in zip(groups, fields, strict=True):
        terms += _fields("X", members, round(field, 4))
    return _quench(sum(map(len, groups)), terms, ["+"], 10)


def _by_name(*families: Callable) -> dict[str, Callable]:
    return {family.__name__.replace("_", "-"): family for family in families}


FAMILIES = _by_name(
    *(
        random_levels,
        sparse_mixed,
        driven_chain,
        long_range_ising,
        central_spin,
        hubbard_chain,
        xxz_ladder,
    ),
    *(long_strings, weight_six, one_string, weak_strings, molecule, resonant_hub, collective),
)
SOLVABLE_FAMILIES = _by_name(
    *(
        lmg_quench,
        lmg_tilted,
        driven_top,
        two_ensembles,
        three_spin,
        uniform_bath,
        few_pairs,
        fermion_chain,
    ),
    *(
        grouped_levels,
        annealing,
        hub_and_ensemble,
        three_ensembles,
        pulsed_ferromagnet,
        critical_pair,
        critical_ring,
    ),
    *(ensemble_chain, critical_ramp),
)
"""large_estimate.py solves these exactly on 20 to 200 sites."""


def load(name: str, settings: dict | None = None) -> qasmgen.Spec:
    """Return an example by name, or a family's model as in "sparse-mixed/9" or "…/9/SEED"."""
    family, *numbers = name.split("/")
    if not numbers:
        return qasmgen.load_spec(shipped_data_folder("examples") / f"{name}.toml", settings or {})
    document = (FAMILIES | SOLVABLE_FAMILIES)[family](
        int(numbers[0]), np.random.default_rng(int(numbers[-1]))
    )
    return qasmgen.load_spec(document, settings or {})


def _all_to_all(sites: Sequence[int], coupling: float, weight: int = 2) -> list[tuple]:
    return [
        (" ".join(f"Z{site}" for site in members), coupling)
        for members in combinations(sites, weight)
    ]


def _fields(letter: str, sites: Sequence[int], field: float | str) -> list[tuple]:
    return [(f"{letter}{site}", field) for site in sites]


def _quench(sites: int, terms: list[tuple], spins: list, time: float) -> dict:
    return _spins(sites, terms) | {
        "state": {"kind": "product", "spins": spins},
        "evolution": {"time": time},
    }


def _random_strings(sites: int, supports: list, random: np.random.Generator) -> dict:
    paulis = [
        " ".join(f"{random.choice(list('XYZ'))}{site}" for site in support) for support in supports
    ]
    return _spins(sites, [(pauli, round(random.uniform(-1, 1), 3)) for pauli in paulis])


def _jordan_wigner(letters: str, orbitals: list[int]) -> str:
    between = [
        f"Z{site}"
        for j, k in zip(orbitals[::2], orbitals[1::2], strict=True)
        for site in range(j + 1, k)
    ]
    return " ".join(
        [f"{letter}{site}" for letter, site in zip(letters, orbitals, strict=True)] + between
    )


def _spins(sites: int, terms: list[tuple]) -> dict:
    model = {
        "kind": "spin",
        "sites": sites,
        "terms": [{"pauli": p, "coefficient": c} for p, c in terms],
    }
    return {
        "model": model,
        "state": {"kind": "occupied", "sites": list(range(0, sites, 2))},
        "evolution": {"time": 2},
    }
