"""Random sequences, on any device and in any form, against SciPy's matrix exponentials."""

import os
from itertools import combinations

import numpy as np
import pytest
from support import assert_verifies, gates_only, sequence_oracle, worst_error

from qasmgen import generate
from qasmgen.ir.header_text import read_header

SEEDS = range(*map(int, os.environ.get("QASMGEN_SEEDS", "0:12").split(":")))
DEVICES = [
    "generic",
    "generic",
    "generic",
    "nv-diamond",
    {"preset": "iqm-deneb", "qubits": 24},
    {"entangler": "rzz"},
]


def draw_stage(random, sites, may_clash):
    """Draw terms. A third of the angles are multiples of π/4, as in most published sequences."""
    special = random.random() < 0.3

    def angle():
        return (
            int(random.integers(1, 8)) * np.pi / 8
            if special
            else round(random.uniform(-0.8, 0.8), 3)
        )

    letter, kind = random.choice(list("XYZ")), random.integers(6 if may_clash else 5)
    if kind < 2 or sites == 1:
        return [
            (f"{random.choice(list('XYZ')) if kind else letter}{site}", angle())
            for site in range(sites)
        ]
    chain, star = [(j, j + 1) for j in range(sites - 1)], [(0, j) for j in range(1, sites)]
    pairs = [chain, star, list(combinations(range(sites), 2))][
        random.integers(3 if sites < 10 else 2)
    ]
    terms = [(f"{letter}{j} {letter}{k}", angle()) for j, k in pairs]
    if kind == 4 and sites > 2:
        terms.append((f"{letter}0 {letter}1 {letter}2", angle()))
    others = [
        (f"{random.choice(list('XYZ'))}{site}", random.uniform(-0.2, 0.2)) for site in range(sites)
    ]
    return terms + others * int(kind == 5)


def draw(random, sites):
    """A spec, and its stages as (terms, time)."""
    stages = [
        (draw_stage(random, sites, sites != 5), random.choice([1, 0.3]))
        for _ in range(random.integers(1, 4))
    ]
    stages += stages[:1] * (len(stages) > 1 and random.random() < 0.4)
    sequence = []
    for terms, time in stages:
        listed = [{"pauli": pauli, "coefficient": value} for pauli, value in terms]
        sequence.append({"kick": listed} if time == 1 else {"duration": time, "terms": listed})
    periods = int(random.choice([1, 2, 3, 6, 17, 60] if sites < 10 else [1, 2, 5, 8]))
    evolution = {
        "periods": periods,
        "tolerance": 0.05,
        "precompute": random.choice(["none", "none", "fit"]),
    }
    evolution["controlled"] = bool(random.random() < 0.15)
    spec = {
        "model": {"kind": "spin", "sites": sites, "sequence": sequence},
        "evolution": evolution,
        "output": {"readout": "none", "layout": random.choice(["fixed", "free"])},
        "device": DEVICES[random.integers(len(DEVICES))],
    }
    if spec["device"] == "generic":
        spec["output"]["dialect"] = random.choice(["timed", "boxed", "flat"])
    return spec, stages


@pytest.mark.parametrize("seed", SEEDS)
def test_a_small_sequence_is_within_its_tolerance(seed):
    from qiskit.quantum_info import Operator

    random = np.random.default_rng(seed)
    spec, stages = draw(random, sites := int(random.integers(1, 6)))
    spec["device"] = (
        spec["device"] | {"qubits": sites + 1} if "qubits" in spec["device"] else spec["device"]
    )
    (program,) = generate(spec)
    assert_verifies(program)

    exact, layout = (
        sequence_oracle(sites, stages, spec["evolution"]["periods"]),
        read_header(program.text).layout,
    )
    if spec["evolution"]["controlled"]:
        exact = np.kron(np.diag([1, 0]), np.eye(2**sites)) + np.kron(np.diag([0, 1]), exact)
    start, end = (
        [
            sum((index >> site & 1) << qubit for site, qubit in enumerate(qubits))
            for index in range(len(exact))
        ]
        for qubits in (layout.start, layout.end)
    )
    found = Operator(gates_only(program.to_circuit())).data[np.ix_(end, start)]
    assert worst_error(exact, found) <= program.error * 1.001 + 1e-7 <= 0.0501


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_large_sequence_is_proved(seed):
    random = np.random.default_rng(seed)
    spec, _ = draw(random, int(random.integers(17, 21)))
    spec["evolution"] |= {"tolerance": None, "steps": 2}
    (program,) = generate(spec)
    assert_verifies(program)
