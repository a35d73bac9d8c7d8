"""Pauli networks, term orderings and the free layout, against products of SciPy's exponentials."""

import re
from itertools import combinations

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from support import (
    assert_verifies,
    failures,
    operator_of,
    program_of,
    spin_spec,
    verdicts,
    worst_error,
)

from qasmgen import SpecError, load_spec, simulate
from qasmgen.ir.header_text import read_header
from qasmgen.synthesis.routing.beams.closure import find_closing_gates
from qasmgen.synthesis.routing.cliffords import CliffordFrame

FREE = "output.layout=free"


def strings(sites, count, letters="XYZ"):
    random = np.random.default_rng(count)
    supports = (
        sorted(random.choice(sites, random.integers(2, sites + 1), replace=False))
        for _ in range(count)
    )
    paulis = dict.fromkeys(
        " ".join(f"{random.choice(list(letters))}{site}" for site in each) for each in supports
    )
    return [(pauli, round(random.normal(0, 0.3), 4)) for pauli in paulis]


def pairs(edges, letters):
    return [(f"{p}{j} {p}{k}", 0.3) for j, k in edges for p in letters]


def torus(rows, columns):
    def site(row, column):
        return row % rows * columns + column % columns

    return [
        (site(r, c), site(r + d, c + 1 - d))
        for r in range(rows)
        for c in range(columns)
        for d in (0, 1)
    ]


def one_step(sites, terms, *settings):
    return program_of(spin_spec(sites, terms, 1.0, order=1, steps=1), *settings)


def placed(layout):
    """The matrix that puts site j on qubit layout[j]."""
    index = np.arange(2 ** len(layout))
    return np.eye(len(index))[
        :, sum((index >> site & 1) << qubit for site, qubit in enumerate(layout))
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings", [[], [FREE], [FREE, "device.entangler=rzz"], [FREE, "device.hub=2"]]
)
@pytest.mark.parametrize("steps", [1, 3, 40])
def test_a_network_of_first_order_is_the_product_in_its_header(steps, settings):
    terms = strings(5, 30)
    program = one_step(5, terms, f"evolution.steps={steps}", *settings)
    header, step = read_header(program.text), np.eye(32)
    for name in header.formula.tour:
        letters, angle = name.split(), dict(terms)[name] / steps
        term = "".join(each[0] for each in letters), [int(each[1:]) for each in letters], 1
        step = (
            np.cos(angle) * step
            - 1j * np.sin(angle) * SparsePauliOp.from_sparse_list([term], 5).to_matrix() @ step
        )
    found = placed(header.layout.end).T @ operator_of(program) @ placed(header.layout.start)
    assert header.formula.network
    assert worst_error(np.linalg.matrix_power(step, steps), found) < 1e-7
    assert program.two_qubit_gates < 1.6 * len(terms) * steps
    assert ("for " in program.text) == (steps == 40)
    assert_verifies(program)


@pytest.mark.parametrize("return_home", [False, True])
@pytest.mark.parametrize(("sites", "width"), [(2, 1), (3, 50), (7, 1), (20, 4), (70, 1)])
def test_any_frame_is_closed(sites, width, return_home):
    random, frame = np.random.default_rng(sites), CliffordFrame(sites, 1)
    leaves = [leaf for leaf in range(sites) if leaf != 1]
    gates = [(int(random.choice(leaves)), int(random.integers(9))) for _ in range(5 * sites**2)]
    closure = find_closing_gates(gates, sites, 1, width, return_home=return_home)
    for gate in gates + closure:
        frame.apply(*gate)
    held = [frame.site_on(qubit)[0] for qubit in range(sites)]
    assert (held if return_home else sorted(held)) == list(range(sites))
    assert len(closure) < sites**2 + 2 * sites


def test_a_sparse_model_past_one_word_of_sites():
    terms = [(f"X{j} Z{j + 1} {p}{j + 2}", 0.2) for j in range(68) for p in "XY"] + [
        (f"Z{j}", 0.4) for j in range(70)
    ]
    program = one_step(70, terms, FREE)
    assert program.two_qubit_gates < 6 * 70
    assert_verifies(program)


def test_heisenberg_pairs_pay_for_no_swap():
    program = one_step(36, pairs(torus(6, 6), "XYZ"), FREE)
    assert program.two_qubit_gates == 3 * 72
    assert_verifies(program)


def test_all_ising_pairs_at_about_one_gate_each():
    terms = pairs(combinations(range(14), 2), "Z") + [(f"X{j}", 0.5) for j in range(14)]
    program = one_step(14, terms, FREE)
    assert program.two_qubit_gates <= 91 + 2 * 14
    assert_verifies(program)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "most"), [([FREE], 8 * 30 + 30 + 3 * 7), ([], 8 * 30 + 30 + 6 * 8 + 6)]
)
def test_hubs_hand_on_the_partners_that_they_share(settings, most):
    terms = [
        (f"{'XYZ'[j % 3]}{j} {'XYZ'[k % 3]}{k}", 0.01 * (j + k))
        for j in range(8)
        for k in range(8, 38)
    ]
    program = one_step(38, [*terms, ("Y0", 0.3)], *settings)
    assert program.two_qubit_gates <= most
    assert_verifies(program)


@pytest.mark.parametrize("evolution", ["{time=1}", "{time=1, order=2, steps=2}"])
def test_commuting_strings_take_a_closed_network(evolution):
    terms = [(f"Z{a} Z{b} Z{c}", 0.1 * a + 0.37) for a, b, c in combinations(range(7), 3)]
    program = program_of(spin_spec(18, [*terms, ("Z17", 1)], 1.0), f"evolution={evolution}", FREE)
    assert program.two_qubit_gates < 2 * len(terms) * (4 if "steps" in evolution else 1)
    assert_verifies(program)


def test_a_short_ordering_keeps_the_gates_that_its_steps_share():
    assert (
        one_step(3, [("Z0 Z1", 1), ("Z0 Z1 Z2", "1+t")], "evolution.steps=32").two_qubit_gates
        == 2 * 32 + 2
    )


def test_a_program_that_measures_never_swaps_its_sites_home():
    chain = pairs([(j, j + 1) for j in range(5)], "XYZ")
    assert one_step(6, chain).two_qubit_gates > 15
    for state, output in (
        ("occupied", "{readout='z'}"),
        ("occupied", "{readout='none', observables=['X0']}"),
    ):
        program = one_step(6, chain, f"state={{kind='{state}', sites=[1]}}", f"output={output}")
        assert program.two_qubit_gates == 15
        assert_verifies(program)


def test_a_free_layout_fails_a_fixed_spec():
    spec = load_spec(spin_spec(4, pairs([(0, 1), (1, 2), (2, 3)], "XY"), 1.0, order=1, steps=1))
    program = program_of(spec, FREE)
    assert program.two_qubit_gates == 7
    assert "own qubits" in failures(verdicts(program, spec=spec))["physics"].message


@pytest.mark.parametrize("sites", [4, 12])
def test_the_phase_is_limited_only_where_it_costs_work(sites):
    terms = [(f"X{j} Y{j + 1}", 1e5 + j) for j in range(sites - 1)] + [("Z0", 3e5), ("Y1", 1e5)]
    spec = load_spec(
        spin_spec(sites, terms, 1.0, order=1, steps=1), ["state={kind='occupied', sites=[0]}"]
    )
    report = verdicts(program_of(spec), strict=True)
    assert not failures(report)
    assert report["physics"].error_kind == ("measured" if sites == 4 else "bounded")
    damaged = re.sub(r"rz\([^)]*\)", "rz(0.123)", program_of(spec).text)
    assert all("physics" in failures(verdicts(damaged, tolerance=each)) for each in (None, 0.01))
    if sites > 8:
        assert "physics" in failures(verdicts(program_of(spec), strict=True, tolerance=0.1))
        for refused in (
            lambda: simulate(spec),
            lambda: program_of(spec, "evolution.tolerance=0.1"),
        ):
            with pytest.raises(SpecError, match=r"limits\.phase"):
                refused()
