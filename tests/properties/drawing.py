"""Seeded specs with every option, each beside its terms and its state as the oracle takes them."""

import math
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from support import bcs_terms, random_terms, sparse_pauli


class Drawn(NamedTuple):
    spec: dict
    sites: int
    terms: list
    state: np.ndarray | None


def draw(seed, sites):
    random = np.random.default_rng([17, seed])
    model, terms = _pick(random, _spins, _spins, _strings, _chain, _bcs, _central_spin)(
        random, sites
    )
    table, state = _state(random, model, terms, sites)
    device = _device(random, sites)
    evolution = _evolution(random, model, state, sites)
    spec = {"model": model, "state": table, "evolution": evolution, "device": device}
    return Drawn(
        spec | {"output": _output(random, device, evolution, state, sites)}, sites, terms, state
    )


def _pick(random, *choices):
    return choices[random.integers(len(choices))]


def _sometimes(random, chance, **entries):
    return entries if random.random() < chance else {}


def _numbers(random, low, high, count):
    return random.uniform(low, high, count).round(3).tolist()


def _listed(sites, terms):
    return {
        "kind": "spin",
        "sites": sites,
        "terms": [{"pauli": p, "coefficient": c} for p, c in terms],
    }, terms


def _spins(random, sites):
    return _listed(sites, random_terms(random, sites, locality=_pick(random, 2, 3)))


def _strings(random, sites):
    fields = random_terms(random, sites, count=sites, locality=1)
    return _listed(
        sites, random_terms(random, sites, count=3, locality=sites, driven=False) + fields
    )


def _chain(random, sites):
    """Ising and XY chains have exact methods."""
    letters = _pick(random, "Z", "X", "XY", "XYZ")
    bonds = [
        (f"{p}{j} {p}{j + 1}", J)
        for j, J in enumerate(_numbers(random, -1, 1, sites - 1))
        for p in letters
    ]
    return _listed(
        sites, bonds + [(f"Z{j}", h) for j, h in enumerate(_numbers(random, -1, 1, sites))]
    )


def _bcs(random, sites):
    levels, gap = (
        (np.arange(sites) / 2 + random.uniform(-0.1, 0.1, sites)).round(3),
        round(random.uniform(0.3, 1), 3),
    )
    coupling = float(2 / np.sum(1 / np.hypot(levels, gap)))
    return {"kind": "bcs", "levels": levels.tolist(), "gap": gap}, bcs_terms(
        levels.tolist(), coupling
    )


def _central_spin(random, sites):
    couplings, moments = _numbers(random, -2, 2, sites - 1), _numbers(random, 0, 1, sites)
    terms = [(f"{p}0 {p}{j}", J / 4) for j, J in enumerate(couplings, start=1) for p in "XYZ"]
    terms += [(f"Z{j}", f"{moment / 2}*(0.7 + t)") for j, moment in enumerate(moments)]
    return {
        "kind": "central-spin",
        "couplings": couplings,
        "field": "0.7 + t",
        "moments": moments,
    }, terms


def _state(random, model, terms, sites):
    kind = _pick(
        random,
        "none",
        "occupied",
        "product",
        "ground",
        "mean-field" if model["kind"] == "bcs" else "product",
    )
    if kind == "none":
        return {"kind": kind}, None
    if kind == "ground" and sites <= 6:
        at_zero = sum(
            eval(str(c), {"t": 0, "cos": math.cos}) * sparse_pauli(p, sites) for p, c in terms
        )
        energies, vectors = np.linalg.eigh(at_zero.toarray())
        if energies[1] - energies[0] > 1e-3:
            return {"kind": kind}, vectors[:, 0]
    if kind == "mean-field":
        table, spins = (
            {"kind": kind},
            [(math.atan2(model["gap"], level), math.pi) for level in model["levels"]],
        )
    elif kind == "product":
        spins = [_numbers(random, 0, 3, 2) for _ in range(sites)]
        table = {"kind": kind, "spins": spins}
    else:
        bits = random.integers(2, size=sites)
        table, spins = (
            {"kind": "occupied", "sites": np.flatnonzero(bits).tolist()},
            [(math.pi * b, 0) for b in bits],
        )
    return table, reduce(
        np.kron, [[np.cos(a / 2), np.exp(1j * b) * np.sin(a / 2)] for a, b in reversed(spins)]
    )


def _device(random, sites):
    spare = _sometimes(random, 0.4, qubits=sites + 2)
    if (preset := _pick(random, "generic", "generic", "nv-diamond", "iqm-deneb")) == "iqm-deneb":
        return {"preset": preset, "qubits": sites + 1}
    device = {"preset": preset, **spare, **_sometimes(random, 0.4, hub=int(random.integers(sites)))}
    device |= _sometimes(random, 0.3, grid="7ns") | _sometimes(
        random, 0.3, readout=_pick(random, "hub", "parallel")
    )
    if preset == "nv-diamond":
        return device | _sometimes(random, 0.3, tunable=True)
    rates = {
        "two_qubit": _numbers(random, 0.001, 0.02, spare.get("qubits", sites)),
        "one_qubit": 1e-4,
    }
    device |= _sometimes(random, 0.4, errors=rates) | _sometimes(random, 0.2, t2_star="20us")
    direction = _pick(random, "both", "hub-to-leaf", "leaf-to-hub")
    return device | {"entangler": _pick(random, "cx", "cz", "rzz"), "direction": direction}


def _evolution(random, model, state, sites):
    """It keeps to the methods that suit any model of this kind, and leaves the others to `auto`."""
    evolution = {
        "time": round(random.uniform(0.1, 1.2), 3),
        **_sometimes(random, 0.2, controlled=True),
    }
    methods = ["auto"] * 3 + ["sweep"] + ["gaudin"] * (model["kind"] == "bcs" and sites <= 4)
    methods += ["compress"] * (sites <= 3) + ["direct"] * (
        state is not None and sites <= 5 and len(evolution) == 1
    )
    evolution["method"] = method = _pick(random, *methods)
    aims = [{"tolerance": _pick(random, 0.2, 0.03, 0.003)}] * 2
    aims += [
        {"max_two_qubit": int(random.integers(5, 40)) * sites},
        {"optimize": "device", "tolerance": 0.3},
    ]
    if method in ("auto", "sweep", "gaudin"):
        evolution |= _sometimes(
            random, 0.3, order=_pick(random, *(1, 2, 4, 6)[: 2 if method == "gaudin" else 4])
        )
        evolution |= _sometimes(
            random, 0.6, precompute=_pick(random, "none", "none", "fit", "state")
        )
        aims += [{"steps": int(random.integers(1, 6))}]
    return evolution | _pick(random, *aims)


def _output(random, device, evolution, state, sites):
    tests = ["real", "imaginary"] * (state is not None and evolution["method"] != "direct")
    output = {
        "readout": _pick(random, "return", "z", "none", *tests),
        "schedule": _pick(random, "alap", "asap"),
    }
    output |= _sometimes(random, 0.3 * (state is not None), reset=True)
    if device["preset"] != "iqm-deneb":
        output["dialect"] = dialect = _pick(
            random, "timed", "timed", "boxed", "flat", "braket", "qasm2"
        )
        output |= _sometimes(random, 0.3 * (dialect != "qasm2"), physical_qubits=True)
        output |= _sometimes(
            random, 0.4 * (dialect in ("timed", "boxed")), decoupling=_pick(random, "echo", "xy4")
        )
    if state is not None and output["readout"] not in tests and "controlled" not in evolution:
        output |= _sometimes(
            random, 0.3, observables=[pauli for pauli, _ in random_terms(random, sites, count=2)]
        )
        if output["readout"] != "none":
            output |= _sometimes(
                random, 0.2, mitigation=[_pick(random, "readout", "extrapolation")]
            )
    return output


def draw_formula(seed, sites):
    """Draw a spec with a formula, often at angles where gates cancel or become Clifford gates."""
    random = np.random.default_rng([19, seed])
    share = _pick(random, 0, 0, 0.3, 1)

    def angle():
        return (
            _pick(random, 1, 2, 2, 4, -2, 8, 3) * math.pi / 8
            if random.random() < share
            else _numbers(random, -1, 1, 1)[0]
        )

    method, terms = _pick(
        random, _any_strings, _any_strings, _ising, _commuting, _kicked, _fermions
    )(random, sites, angle)
    model, evolution = _listed(sites, terms)[0], {"time": _pick(random, 1, 2), "method": method}
    if method == "sweep" and random.random() < 0.7:
        evolution |= {"steps": _pick(random, 1, 1, 2, 3, 12), "order": _pick(random, 1, 2, 2, 4)}
    elif method == "sweep":
        evolution |= {
            "time": 0.5,
            "tolerance": 0.1,
            "precompute": "none",
            "order": _pick(random, 2, 2, 4),
        }
    evolution |= _sometimes(random, 0.2 * (method != "free-fermion"), controlled=True)
    spins = [_numbers(random, 0, 3, 2) for _ in range(sites)]
    table, device = (
        _pick(random, {"kind": "none"}, {"kind": "product", "spins": spins}),
        _device(random, sites),
    )
    output = _output(random, device, evolution, table.get("spins"), sites)
    if method == "free-fermion" and output["readout"] in ("real", "imaginary"):
        output["readout"] = "z"
    output |= _sometimes(random, 0.4, layout="free")
    return {
        "model": model,
        "state": table,
        "evolution": evolution,
        "device": device,
        "output": output,
    }


def _any_strings(random, sites, angle):
    terms = random_terms(
        random, sites, count=int(random.integers(2, 3 * sites)), locality=_pick(random, 2, 2, 3, 5)
    )
    return "sweep", [
        (pauli, value if isinstance(value, str) else angle()) for pauli, value in terms
    ]


def _pairs(random, sites, chance):
    return [(0, 1)] + [
        (j, k) for k in range(2, sites) for j in range(k) if random.random() < chance
    ]


def _ising(random, sites, angle):
    terms = [
        (f"Z{j} Z{k}", angle()) for j, k in _pairs(random, sites, _pick(random, 1, 1, 3 / sites))
    ]
    return "sweep", terms + [
        (f"{p}{j}", angle()) for j in range(sites) for p in _pick(random, "X", "XZ")
    ]


def _commuting(random, sites, angle):
    """Ising couplings along a tilted axis, leaves with fields of their own, and a pair apart."""
    core, axis = (
        int(random.integers(2, sites + 1)),
        _pick(random, {"Z": 1}, {"Y": 1}, {"X": 0.6, "Z": 0.8}),
    )
    terms = []
    for j, k in _pairs(random, core, _pick(random, 1, 0.5)):
        size = angle()
        terms += [(f"{p}{j} {q}{k}", size * axis[p] * axis[q]) for p in axis for q in axis]
    terms += [(f"{p}{j}", size * axis[p]) for j in range(core) for size in [angle()] for p in axis]
    if sites - core >= 2 and random.random() < 0.5:
        sites -= 2
        terms += [(f"{p}{sites} {p}{sites + 1}", angle()) for p in "XYZ"] + [
            (f"X{sites}", _pick(random, 0.3, "t"))
        ]
    for leaf in range(core, sites):
        size, owner = angle(), random.integers(core)
        terms += [(f"{p}{owner} X{leaf}", size * axis[p]) for p in axis] + [
            (f"Z{leaf}", _pick(random, angle(), "t"))
        ]
    return "exact", [*terms, ("I", 0.4)]


def _kicked(random, sites, angle):
    on, off = (f"step({sign}sin(2*pi*t))" for sign in ("", "-"))
    terms = [
        (f"Z{j} Z{k}", f"{2 * angle()}*{on}")
        for j, k in _pairs(random, sites, _pick(random, 1, 3 / sites))
    ]
    terms += [("Z0 Z1 Z2", f"{angle()}*{on}")] * (sites > 2 and random.random() < 0.3)
    return "exact", terms + [(f"X{j}", f"{2 * angle()}*{off}") for j in range(sites)]


def _fermions(random, sites, angle):
    (x, y, z), order = random.permutation(list("XYZ")), random.permutation(sites)
    kinds = _pick(random, [x + x], [x + x, y + y], [x + x, x + y, y + y])
    bonds = [(j, k) for j, k in pairwise(order) if j == order[0] or random.random() < 0.9]
    terms = [(f"{p}{j} {q}{k}", angle()) for j, k in bonds for p, q in kinds]
    return "free-fermion", terms + [
        (f"{z}{j}", _pick(random, angle(), angle(), 0, "cos(t)")) for j in range(sites)
    ]
