"""The header's `formula` and `parts`, rebuilt from docs/reference/format.md alone.

The first half of this file is a reader of headers that uses only NumPy and the standard library,
as one in another language would. The tests compare its unitaries with generated programs.

A term is a pair of a Pauli string, such as "X0 Z3", and a coefficient. A coefficient is a number,
or a polynomial in t of low degree.
"""

import json
import math
from functools import reduce
from itertools import combinations, pairwise

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from qiskit.quantum_info import Operator
from support import gates_only, program_of, spin_spec

from qasmgen.product_formulas.plan import Plan, TunedCoefficients

LETTERS = {
    "I": [[1, 0], [0, 1]],
    "X": [[0, 1], [1, 0]],
    "Y": [[0, -1j], [1j, 0]],
    "Z": [[1, 0], [0, -1]],
}

LEADING_FRACTIONS = {
    "strang": [],
    "blanes-moan-4": [
        0.0792036964311957,
        0.1303114101821663,
        0.2228614958676077,
        -0.3667132690474257,
        0.3246481886897062,
    ],
    "blanes-moan-6": [
        0.0502627644003922,
        0.0985536835006498,
        0.3149606169276942,
        -0.4473464826954782,
        0.4924263724898759,
        -0.4251187677976909,
        0.2370639139781219,
        0.1956024886000531,
        0.3463581898507269,
    ],
}
CHEBYSHEV_NODES = np.cos((np.arange(17) + 0.5) * np.pi / 17)


def letters_of(string):
    return {} if string == "I" else {int(word[1:]): word[0] for word in string.split()}


def factor_name(string, *, network=False):
    sites = letters_of(string)
    return " ".join(map(str, sites)) if len(sites) == 2 and not network else string


def as_polynomial(coefficient):
    return coefficient if isinstance(coefficient, Polynomial) else Polynomial([coefficient])


def integral(coefficient, start, end, time):
    """Outside [0, time], the coefficient keeps its value at the nearer end."""
    coefficient = as_polynomial(coefficient)

    def antiderivative(t):
        inside = min(max(t, 0.0), time)
        return coefficient.integ()(inside) + (t - inside) * coefficient(inside)

    return antiderivative(end) - antiderivative(start)


def product_of(exponentials, sites):
    """Multiply exponentials, each given as {string: angle}. Site 0 is the lowest bit."""
    unitary = np.eye(2**sites, dtype=complex)
    for angles in exponentials:
        exponent = np.zeros_like(unitary)
        for string, angle in angles.items():
            letters = letters_of(string)
            matrices = [LETTERS[letters.get(site, "I")] for site in reversed(range(sites))]
            exponent += angle * reduce(np.kron, matrices)
        energies, basis = np.linalg.eigh(exponent)
        unitary = basis * np.exp(-1j * energies) @ basis.conj().T @ unitary
    return unitary


class Model:
    """Terms and factors."""

    def __init__(self, terms, time):
        self.time = time
        self.terms = {}
        for string, coefficient in terms:
            self.terms[string] = self.terms.get(string, 0) + as_polynomial(coefficient)
        self.fields = [string for string in self.terms if len(letters_of(string)) == 1]
        self.couplings = [string for string in self.terms if len(letters_of(string)) > 1]
        self.factors = list(dict.fromkeys(map(factor_name, self.couplings)))

    def angles(self, strings, start, end):
        return {string: integral(self.terms[string], start, end, self.time) for string in strings}

    def phase(self):
        return self.angles(["I"] if "I" in self.terms else [], 0, self.time)

    def mean(self, string):
        return integral(self.terms.get(string, 0), 0, self.time, self.time) / self.time

    def mean_absolute(self, string):
        values = self.terms[string](self.time * (1 + CHEBYSHEV_NODES) / 2)
        return np.average(np.abs(values), weights=np.sqrt(1 - CHEBYSHEV_NODES**2))


def step_fractions(formula):
    """The sweeps of a step, and stage 1 of the tuning."""
    if formula["scheme"] == "lie":
        return np.array([0.0, 1.0]), np.array([0.0])
    half = LEADING_FRACTIONS[formula["scheme"]]
    half = [*half, 0.5 - sum(half)]
    edges = np.cumsum([0.0, *half, *reversed(half)])
    nodes = (edges[:-1] + edges[1:]) / 2
    if formula.get("merged") and formula["scheme"] != "strang":
        edges, nodes = edges[::2].copy(), edges[1::2].copy()
    count = len(nodes)
    tuning = formula.get("corrections", {})
    for i, value in enumerate(tuning.get("step_edges", [])):
        edges[i + 1] += value / count
        edges[count - 1 - i] -= value / count
    for i, value in enumerate(tuning.get("step_nodes", [])):
        nodes[i] += value / count
        nodes[count - 1 - i] -= value / count
    return edges, nodes


def at_ends(values, length):
    result = np.zeros(length)
    for i in range(min(4, length)):
        result[i] += values[i]
        result[length - 1 - i] += values[4 + i]
    return result


def sweep_times(formula, time):
    """The start, node and end of each sweep of the evolution, with stage 2 of the tuning."""
    edge_fractions, node_fractions = step_fractions(formula)
    edges, nodes = [0.0], []
    for start, end in pairwise(formula.get("edges", np.linspace(0, time, formula["steps"] + 1))):
        edges += list(start + edge_fractions[1:] * (end - start))
        nodes += list(start + node_fractions * (end - start))
    edges, nodes = np.array(edges), np.array(nodes)
    if tuning := formula.get("corrections"):
        unit = np.abs(np.diff(edges)).mean()
        edges[1:-1] += unit * at_ends(tuning["end_edges"], len(nodes) - 1)
        nodes += unit * at_ends(tuning["end_nodes"], len(nodes))
    return list(zip(edges[:-1], nodes, edges[1:], strict=True))


def commutator_sizes(model, sites):
    """A and B by factor, and D by site."""
    v = np.array([[model.mean(f"{p}{j}") for p in "XYZ"] for j in range(sites)])
    q = dict.fromkeys(model.factors, 0.0)
    sites_of = {}
    for string in model.couplings:
        q[factor_name(string)] += model.mean_absolute(string) ** 2
        sites_of[factor_name(string)] = list(letters_of(string))
    a, b, d = {}, {}, np.zeros((sites, 3))
    for f, own in sites_of.items():
        b[f] = 4 * sum(q[g] for j in own for g in q if g != f and j in sites_of[g])
        if len(own) > 2:
            others = [(j, p) for j in own for p in range(3) if "XYZ"[p] != letters_of(f)[j]]
            a[f] = 4 * sum(v[place] ** 2 for place in others)
            continue
        j, k = own
        m = np.array(
            [[model.mean(f"{first}{j} {second}{k}") for second in "XYZ"] for first in "XYZ"]
        )
        r = np.zeros((3, 3))
        for i in range(3):
            r[:, i] += np.cross(v[j], m[:, i])
            r[i, :] += np.cross(v[k], m[i, :])
        a[f] = 4 * (r**2).sum() / q[f]
        d[j] += 4 * sum(np.cross(m[:, i], r[:, i]) for i in range(3))
        d[k] += 4 * sum(np.cross(m[i, :], r[i, :]) for i in range(3))
    return a, b, d


def sweep(model, formula, times, *, backward, scales=None, shifts=None):
    """The exponentials of a sweep. The one-site terms of all sites share one, as they commute."""
    start, node, end = times
    network = formula.get("network", False)
    before = model.angles(model.fields, start, node)
    after = model.angles(model.fields, node, end)
    for string, shift in (shifts or {}).items():
        before[string] += shift
        after[string] += shift
    factors = {name: {} for name in formula["tour"]}
    for string, angle in model.angles(model.couplings, start, end).items():
        scale = scales[factor_name(string)] if scales else 1
        factors[factor_name(string, network=network)][string] = scale * angle
    ordered = list(factors.values())[:: -1 if backward else 1]
    if not network:
        return [before, *ordered, after]
    both = {string: before[string] + after[string] for string in model.fields}
    return [*ordered, both] if backward else [both, *ordered]


def formula_unitary(header, terms):
    """The unitary of a header whose method is `sweep`."""
    formula, sites = header["formula"], header["spec"]["model"]["sites"]
    model = Model(terms, header["time"])
    all_times = sweep_times(formula, model.time)
    per_step = len(all_times) // formula["steps"]
    tuning = formula.get("corrections")
    a, b, d = commutator_sizes(model, sites)
    exponentials = [model.phase()]
    for r, times in enumerate(all_times):
        s, h = r % per_step, times[2] - times[0]
        scales, shifts = {}, {}
        if tuning:  # stages 3 and 4
            first, *others = tuning["field_commutator"]
            a_r = first + at_ends(others, len(all_times))[r]
            for f, name in enumerate(model.factors):
                place = min(s, per_step - 1 - s) * len(model.factors) + f
                w = tuning["factor_weights"][place] if tuning["factor_weights"] else 0
                size = a_r * a[name] + tuning["neighbour_commutator"][0] * b[name]
                scales[name] = (1 + h**2 / 24 * size) * (1 + w)
            for string in model.fields:
                size = d[int(string[1:]), "XYZ".index(string[0])]
                shifts[string] = h**3 / 48 * tuning["coupling_commutator"][0] * size
        backward = s % 2 == 1
        exponentials += sweep(
            model, formula, times, backward=backward, scales=scales, shifts=shifts
        )
    return product_of(exponentials, sites)


def gaudin_groups(coupling, levels, start, end, time):
    """For one slice: g, each ε, and the list of exponentials of each group, by its sites."""
    g = integral(coupling, start, end, time)
    eps = [integral(level, start, end, time) for level in levels]
    close = 1e-9 * max(map(abs, eps))
    lowest = [min(i for i, other in enumerate(eps) if abs(other - own) <= close) for own in eps]
    groups = {}
    for q in range(len(eps)):
        members = tuple(j for j in range(len(eps)) if lowest[j] == lowest[q])
        exponentials = groups.setdefault(members, [])
        exponentials.append({f"Z{q}": -eps[q]})
        for j in range(len(eps)):
            if j not in members or j > q:
                angle = -g / 2 if j in members else -eps[q] * g / (2 * (eps[q] - eps[j]))
                exponentials.append({f"{p}{q} {p}{j}": angle for p in "XYZ"})
    return g, eps, groups


def gaudin_unitary(header, coupling, levels, extra_terms):
    """The unitary of a header whose method is `gaudin`, without its global phase."""
    formula, time, sites = header["formula"], header["time"], len(levels)
    slices, order = formula["slices"], 1 if formula["scheme"] == "lie" else 2
    extra = Model(extra_terms, time)
    z_strings = [f"Z{j}" for j in range(sites)]
    z_strings += [" ".join(pair) for pair in combinations(z_strings, 2)]
    exponentials = []
    for index, (start, end) in enumerate(pairwise(slices["edges"])):
        g, _, groups = gaudin_groups(coupling, levels, start, end, time)
        split = end if order == 1 else (start + end) / 2
        exponentials += sweep(extra, formula, (start, (start + split) / 2, split), backward=False)
        for number, listed in enumerate(groups.values()):
            m = slices["shares"][index][number] if "shares" in slices else slices["steps"][index]
            step = [{s: angle / (order * m) for s, angle in each.items()} for each in listed]
            exponentials += m * (step if order == 1 else step + step[::-1])
        exponentials.append(dict.fromkeys(z_strings, g / 2))
        if order == 2:
            exponentials += sweep(extra, formula, (split, (split + end) / 2, end), backward=True)
    return product_of(exponentials, sites)


def apportion(total, weights):
    sums = np.cumsum(weights)
    rounded = [0] + [round((total - len(sums)) * each / sums[-1]) for each in sums]
    return [1 + later - earlier for earlier, later in pairwise(rounded)]


def norm_of(exponentials):
    return sum(abs(angle) for each in exponentials for angle in each.values())


def driven_edges(steps, time, coupling, levels):
    """Stages 1 and 2 of the rule for slices, for constant levels and a polynomial coupling."""
    sites = len(levels)
    terms = [coupling / 2] * (sites + sites * (sites - 1)) + list(map(as_polynomial, levels))
    times = np.sort([0, time, *(time * (1 + CHEBYSHEV_NODES) / 2)])
    values = np.array([term(times) for term in terms])
    sizes = (np.abs(values[:, 1:]) + np.abs(values[:, :-1])).sum(axis=0) / 2
    demands = np.cbrt(np.abs(np.diff(values)).sum(axis=0) * np.diff(times) ** 2)
    _, _, groups = gaudin_groups(coupling, levels, 0, time, time)
    cubes = sum(norm_of(each) ** 3 for each in groups.values())
    rho = round(min(max(2 * np.cbrt(cubes / 2 / (sizes.max() * demands.sum() ** 3)), 6), 64))
    count = max(min(6, math.ceil(steps / 6)), math.ceil(steps / rho))
    running = np.cumsum([0, *(demands / demands.sum() + np.diff(times) / time)])
    return np.interp(np.linspace(0, running[-1], count + 1), running, times)


def slices_by_rule(header, coupling, levels, extra_terms):
    steps, time = header["formula"]["steps"], header["time"]
    if isinstance(coupling, Polynomial):
        edges = driven_edges(steps, time, coupling, levels)
    else:
        edges = np.linspace(0, time, steps + 1 if extra_terms else 2)
    slices = {"edges": list(edges), "steps": apportion(steps, np.diff(edges))}
    shares = []
    for mean, (start, end) in zip(slices["steps"], pairwise(edges), strict=True):
        _, eps, groups = gaudin_groups(coupling, levels, start, end, time)
        single = [sites for sites in groups if len(sites) == 1 and eps[sites[0]]]
        counts = apportion(mean * len(single), [norm_of(groups[sites]) for sites in single])
        by_group = dict(zip(single, counts, strict=True))
        shares.append([by_group.get(sites, mean) for sites in groups])
    if header["formula"]["scheme"] == "strang" and any(len(set(each)) > 1 for each in shares):
        slices["shares"] = shares
    return slices


def parts_unitary(header, terms):
    """The unitary of a header's `parts` for constant terms, without its global phase."""
    model = Model(terms, header["time"])
    pairs = [name.split() for name, angles in header["parts"] if angles]
    in_pairs = [site for pair in pairs for site in pair]
    single_sites = [string for string in model.fields if in_pairs.count(string[1:]) != 1]
    exponentials = [model.angles(single_sites, 0, model.time)]
    for name, angles in header["parts"]:
        if not angles:
            exponentials.append(model.angles([name], 0, model.time))
            continue
        j, k = name.split()
        for piece, sites in enumerate([[j], [k], [j, k], [j], [k]]):
            strings = [" ".join(letter + site for site in sites) for letter in "XYZ"]
            exponentials.append(dict(zip(strings, angles[3 * piece : 3 * piece + 3], strict=True)))
    return product_of(exponentials, header["spec"]["model"]["sites"])


# The tests.

RAMP = Polynomial([0.2, 1.5])
PAIRS = [
    ("X1 X2", 0.7),
    ("Z1 Y2", -0.4),
    ("X0 X1", 0.9),
    ("Y0 Y1", 0.5),
    ("Z0 Z2", 0.6),
    ("X0 Z2", 0.3),
    ("Z0", 0.8),
    ("X0", 0.35),
    ("Y1", -0.6),
    ("Z2", 0.45),
    ("I", 0.3),
]
FOUR_SITES = [*PAIRS, ("X2 Y3", 0.5), ("Z0 X1 Y3", 0.4), ("Z3", -0.7)]
ISING = [("Z0 Z1", 1.0), ("Z1 Z2", 0.7), ("Z0 Z2", -0.4), ("X0", 0.9), ("X1", 0.6), ("Y2", 0.8)]
STRINGS = [
    ("X0 X1 Y2 Y3", 0.3),
    ("Y0 Y1 X2 X3", 0.3),
    ("X0 Y1 Y2 X3", -0.3),
    ("Y0 X1 X2 Y3", -0.3),
    ("Z0 Z1", 0.5),
    ("X0 Z1 X2", 0.2),
    ("Z0", 0.6),
    ("Y3", 0.4),
]
DRIVEN = [*PAIRS, ("X2", Polynomial([0, 0, 0, 4.0])), ("Y0 Y2", RAMP)]


def written(coefficient):
    """Write a coefficient as a spec takes it."""
    if not isinstance(coefficient, Polynomial):
        return coefficient
    return " + ".join(f"{value}*t^{power}" for power, value in enumerate(coefficient) if value)


def generated(spec):
    """Return the header of a spec's one program, and the unitary of its gates by Qiskit."""
    program = program_of(spec)
    lines = [line[3:] for line in program.text.splitlines() if line.startswith("//|")]
    return json.loads("\n".join(lines)), Operator(gates_only(program.to_circuit())).data


def generated_spins(terms, **evolution):
    sites = 1 + max(site for string, _ in terms for site in letters_of(string))
    as_written = [(string, written(coefficient)) for string, coefficient in terms]
    return generated(spin_spec(sites, as_written, **evolution))


def assert_equal_up_to_phase(rebuilt, actual):
    overlap = np.vdot(rebuilt, actual)
    assert np.abs(rebuilt * overlap / abs(overlap) - actual).max() < 1e-8


def test_a_network_of_first_order():
    terms = [(f"Z{j} Z{k}", 0.3 + 0.1 * j * k) for j, k in combinations(range(4), 2)]
    terms += [("X0 X1 Y2 Y3", 0.3), ("Y0 Y1 X2 X3", 0.2), ("X0", 0.5), ("Y3", 0.4)]
    header, actual = generated_spins(terms, method="sweep", order=1, steps=2)
    assert header["formula"]["network"]
    assert_equal_up_to_phase(formula_unitary(header, terms), actual)


@pytest.mark.parametrize("order", [1, 2, 4, 6])
@pytest.mark.parametrize(
    "terms", [FOUR_SITES, ISING, STRINGS, DRIVEN], ids=["pairs", "ising", "strings", "driven"]
)
def test_a_formula_with_given_steps(terms, order):
    header, actual = generated_spins(terms, method="sweep", order=order, steps=2)
    assert header["formula"].get("merged", False) == (terms is ISING and order > 2)
    if terms is STRINGS and order > 1:
        assert header["formula"]["network"]
    assert_equal_up_to_phase(formula_unitary(header, terms), actual)


@pytest.mark.parametrize(
    ("terms", "order", "steps"),
    [
        pytest.param(FOUR_SITES, 2, 1, id="ends that overlap"),
        pytest.param(FOUR_SITES, 2, 9, id="a loop between the ends"),
        pytest.param(FOUR_SITES, 4, 2, id="fourth order"),
        pytest.param(ISING, 4, 4, id="merged"),
        pytest.param(STRINGS, 2, 3, id="network"),
        pytest.param(DRIVEN, 2, 3, id="unequal steps"),
    ],
)
def test_every_tuned_coefficient(terms, order, steps, monkeypatch):
    """A search leaves some coefficients near zero, so every plan is given random ones here."""
    plain_init, factors = Plan.__init__, len(Model(terms, 1.0).factors)

    def tuned_init(plan, *choices):
        plain_init(plan, *choices)
        random = np.random.default_rng(0)
        values = [random.uniform(-0.3, 0.3, len(zeros)) for zeros in plan.zero_tuning(factors)]
        spacing = (np.array([0.0, 0.3, 1.0]), np.ones(2)) if terms is DRIVEN else None
        plain_init(plan, *choices, spacing=spacing, tuning=TunedCoefficients(*values))

    monkeypatch.setattr(Plan, "__init__", tuned_init)
    header, actual = generated_spins(terms, method="sweep", order=order, steps=steps)
    assert all(header["formula"]["corrections"]["factor_weights"])
    assert ("edges" in header["formula"]) == (terms is DRIVEN)
    assert_equal_up_to_phase(formula_unitary(header, terms), actual)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 4])
def test_a_formula_that_a_search_has_tuned(order):
    header, actual = generated_spins(
        FOUR_SITES, time=3.0, method="sweep", order=order, tolerance=0.01, precompute="none"
    )
    assert header["formula"]["corrections"]
    assert_equal_up_to_phase(formula_unitary(header, FOUR_SITES), actual)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("coupling", "levels", "extra_terms", "steps"),
    [
        pytest.param(0.6, [0.5, 1.0, 2.5], [], 5, id="constant"),
        pytest.param(0.6, [1.0, 0.0, 1.0, 2.5], [], 3, id="equal levels"),
        pytest.param(0.6, [0.5, 1.0, 2.5], PAIRS, 2, id="extra terms"),
        pytest.param(RAMP, [0.5, 1.0, 2.5], [], 15, id="driven"),
    ],
)
def test_a_gaudin_formula_and_its_slices(coupling, levels, extra_terms, steps, order):
    model = {"kind": "bcs", "levels": levels, "coupling": written(coupling)}
    model["terms"] = [{"pauli": string, "coefficient": value} for string, value in extra_terms]
    evolution = {"time": 0.4, "method": "gaudin", "order": order, "steps": steps}
    header, actual = generated(
        {"model": model, "state": "none", "evolution": evolution, "output": {"readout": "none"}}
    )
    assert_equal_up_to_phase(gaudin_unitary(header, coupling, levels, extra_terms), actual)
    expected = slices_by_rule(header, coupling, levels, extra_terms)
    assert header["formula"]["slices"] == expected | {"edges": pytest.approx(expected["edges"])}


def test_the_parts_of_a_controlled_evolution():
    terms = [("Z0 X1", 0.7), ("Z0 Z1", 0.2), ("Z0 Z2", 0.5), ("Z0 Z2 Z3", 0.3)]
    terms += [("Z0", 0.4), ("Y1", 0.9), ("Z2", -0.6), ("Z3", 0.25)]
    header, actual = generated_spins(terms, method="exact", controlled=True)
    rebuilt = parts_unitary(header, terms)
    size = len(rebuilt)
    assert_equal_up_to_phase(np.eye(size), actual[:size, :size])
    assert_equal_up_to_phase(rebuilt, actual[size:, size:])
