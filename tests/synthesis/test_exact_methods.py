"""`exact` and `free-fermion`, in random frames and orders of the sites, against the oracle."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    assert_verifies,
    example,
    operator_of,
    oracle,
    program_of,
    spin_spec,
    worst_error,
)

from qasmgen import SpecError


def disguised(terms, sites, seed):
    """The same model with each site in a frame of its own, and the sites shuffled."""
    random = np.random.default_rng(seed)
    frames, places = (
        Rotation.random(sites, random_state=seed).as_matrix(),
        random.permutation(sites),
    )
    result = []
    for pauli, coefficient in terms:
        parts = [("", 1.0)]
        for letter, site in ((word[0], int(word[1:])) for word in pauli.split()):
            axis = frames[site][:, "XYZ".index(letter)]
            parts = [
                (f"{text} {p}{places[site]}", w * a)
                for text, w in parts
                for p, a in zip("XYZ", axis, strict=True)
            ]
        result += [(text.strip(), f"{weight:.12f}*({coefficient})") for text, weight in parts]
    return result


def assert_exact(terms, sites, method, time=1.3, **options):
    program = program_of(spin_spec(sites, terms, time, method=method))
    assert (program.precompute, program.valid_for, program.error_kind) == (
        "none",
        "every state",
        "bounded",
    )
    assert (
        worst_error(oracle(sites, terms, time, **options), operator_of(program))
        < program.error + 1e-7
        < 1e-6
    )
    assert_verifies(program)
    return program


HYPERFINE = [("Z0", "2 + t")] + [
    term
    for j in (1, 2, 3)
    for term in ((f"Z0 Z{j}", 0.3 * j), (f"Z0 X{j}", "0.5*cos(t)"), (f"Z{j}", 1.1))
]
CHAIN = [
    (f"{a}{j} {b}{j + 1}", w)
    for j in range(4)
    for a, b, w in (("X", "X", "sin(t)"), ("Y", "Y", 0.4), ("X", "Y", j))
]
CHAIN += [(f"Z{j}", f"{j}*t - 1") for j in range(5)]


@pytest.mark.parametrize("seed", range(3))
def test_commuting_parts_in_any_frame(seed):
    assert assert_exact(disguised(HYPERFINE, 4, seed), 4, "exact").two_qubit_gates <= 6 + 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_free_fermions_in_any_frame(seed):
    assert (
        assert_exact(disguised(CHAIN, 5, seed), 5, "free-fermion").two_qubit_gates
        <= 1.5 * 5**2 + 6 * 5
    )


def test_strings_that_commute_and_chains_that_are_apart():
    assert_exact(
        [("X0 X1 X2", "t"), ("Z0 Z1", 0.4), ("Y0 Y1 X2", 0.3), ("X3", 1), ("Z3", "t")], 4, "exact"
    )
    assert_exact(
        [("X0 X2", 1), ("Y2 Y4", 0.6), ("Z2", 0.3), ("X1 Y3", 0.5), ("Z1", 1), ("X5", 1)],
        6,
        "free-fermion",
    )


def test_stretches():
    switched = [
        ("Z0 Z1", "step(0.5 - t)"),
        ("Z0 Z2", "step(0.5 - t)"),
        ("X0", "step(t - 0.5)"),
        ("Y0", "t*step(t - 0.5)"),
    ]
    program = program_of(spin_spec(3, switched, 1.0, method="exact"))
    terms = [(pauli, text.replace("step(", "(lambda x: x > 0)(")) for pauli, text in switched]
    assert worst_error(oracle(3, terms, 1.0), operator_of(program)) < 1e-7
    assert program.two_qubit_gates == 4


def test_a_controlled_exact_evolution_keeps_its_phase():
    terms = [*HYPERFINE[:4], ("I", 0.7)]
    exact, program = (
        oracle(2, terms, 1.0),
        program_of(spin_spec(2, terms, method="exact", controlled=True)),
    )
    assert (
        worst_error(np.block([[np.eye(4), 0 * exact], [0 * exact, exact]]), operator_of(program))
        < 1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "most"),
    [
        ("hyperfine9", "exact", 16),
        ("dimers8", "exact", 30),
        ("kicked4", "exact", 120),
        ("ising-chain8", "free-fermion", 90),
        ("xy10", "free-fermion", 140),
    ],
)
def test_auto_finds_them(name, method, most):
    program = program_of(example(name, "output.readout=none", "evolution.precompute=none"))
    assert program.method == method
    assert_verifies(program, max_two_qubit=most)


def test_a_large_chain_conserves_excitations_block_by_block():
    terms = [(f"{p}{j} {p}{j + 1}", 0.5) for j in range(29) for p in "XY"] + [
        (f"Z{j}", j % 3) for j in range(30)
    ]
    assert_verifies(
        program_of(spin_spec(30, terms, 20.0, method="free-fermion")), max_two_qubit=1.5 * 30**2
    )


@pytest.mark.parametrize(
    ("method", "terms", "reason"),
    [
        ("exact", [*HYPERFINE, ("X0", 0.1)], "site 0 do not commute"),
        ("exact", [("X0 X1 X2", 1), ("Z0", 1)], "X0 X1 X2 does not commute"),
        ("free-fermion", HYPERFINE, "more than two neighbours"),
        ("free-fermion", [("X0 X1", 1), ("X1 X2", 1), ("X0 X2", 1)], "ring"),
        ("free-fermion", [(f"{p}0 {p}1", 1) for p in "XYZ"], "one plane"),
    ],
)
def test_other_models_are_refused_with_the_reason(method, terms, reason):
    with pytest.raises(SpecError, match=reason):
        program_of(spin_spec(4, terms, method=method))


def test_a_solvable_part_is_one_factor_of_a_sweep():
    terms = (
        [(f"Z0 {p}{j}", 1 + j) for j in (1, 2, 3, 4, 5) for p in "XZ"]
        + [(f"Z{j}", 9) for j in range(6)]
        + [("X0", 0.02)]
    )
    program = program_of(spin_spec(6, terms, 3.0, method="sweep", precompute="none"))
    assert program.settings["exact_part"]
    assert worst_error(oracle(6, terms, 3.0), operator_of(program)) <= 0.01
