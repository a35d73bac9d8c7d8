"""Random specs in random native gates: Qiskit's reading of them against SciPy's solution.

QASMGEN_SEEDS=FIRST:STOP makes a long run.
"""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
from properties.drawing import draw, draw_formula
from properties.test_random_sequences import draw as draw_sequence
from properties.test_random_specs import ROUNDING, error_of, verified_error
from support import failures, verdicts

import qasmgen

SEEDS = range(*map(int, os.environ.get("QASMGEN_SEEDS", "0:7").split(":")))
GATE_SETS = [
    ["rz", "sx", "x"],
    ["rz", "sx"],
    ["r"],
    ["r", "rz"],
    ["u"],
    ["u", "rz"],
    ["rx", "rz"],
    ["ry", "rz"],
    ["rx", "ry"],
    ["rx", "ry", "rz"],
    ["rz", "sx", "x", "rx", "id"],
]
BRAKET_GATES = """
gate v a { sx a; }
gate prx(a, b) q { U(a, b - pi / 2, pi / 2 - b) q; }
gate ecr a, b { s a; sx b; cx a, b; x a; }
"""


def with_native_gates(spec, seed):
    """Return the spec with a gate set, often with `ecr`, and without a budget that may fail."""
    random = np.random.default_rng(seed)
    device = spec["device"] | {"gates": GATE_SETS[seed % len(GATE_SETS)]}
    if device["preset"] == "iqm-deneb":
        device["gates"] = ["r"]
    elif device["preset"] == "generic" and random.random() < 0.4:
        device["entangler"] = "ecr"
    evolution = dict(spec["evolution"])
    if evolution.pop("max_two_qubit", None):
        evolution["tolerance"] = 0.1
    return spec | {"device": device, "evolution": evolution}


def in_qiskit_names(program):
    """Define the gates that only Braket knows without a definition."""
    if "include" in program.text:
        return program
    return replace(program, text=program.text.replace("\n\n", BRAKET_GATES, 1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.usefixtures("_fast_reference_parser")
def test_qiskit_reads_the_evolution_that_scipy_finds(seed, tmp_path):
    drawn = draw(seed, 2 + seed % 3)
    drawn = drawn._replace(spec=with_native_gates(drawn.spec, seed))
    spec = qasmgen.load_spec(drawn.spec)
    programs = qasmgen.generate(spec, tmp_path)
    measured = verified_error(tmp_path, spec)
    for program in programs:
        assert set(program.counts) <= {*spec.device.gates, spec.device.entangler, "move"}
        assert error_of(in_qiskit_names(program), drawn) <= measured + ROUNDING


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_formula_is_proved_at_any_size_and_a_wrong_angle_is_not(seed):
    spec = with_native_gates(draw_formula(seed, (3, 5, 18)[seed % 3]), seed)
    spec["output"] |= {"observables": [], "mitigation": []}
    program = qasmgen.generate(spec)[0]
    report = verdicts(program, strict=True)
    assert not failures(report)
    evolution = re.search(r"// evolve.*?(?=// read out|\Z)", program.text, re.S)
    if evolution and report["physics"].proved:
        pattern = re.compile(r"^ *(?:r[xyz]?|prx|U)\(([^,)]*)", re.M)
        angles = list(pattern.finditer(program.text, *evolution.span()))
        for angle in angles[len(angles) // 2 :][:1]:
            before, after = program.text[: angle.start(1)], program.text[angle.end(1) :]
            assert "physics" in failures(verdicts(f"{before}{float(angle[1]) + 0.05}{after}"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_sequence_is_verified_at_any_size(seed):
    spec, _ = draw_sequence(np.random.default_rng(seed), 17 if seed % 4 == 0 else 3)
    device = spec["device"]
    spec["device"] = (
        {"preset": device} if isinstance(device, str) else {"preset": "generic"} | device
    )
    spec["evolution"] |= {"tolerance": None, "steps": 2}
    (program,) = qasmgen.generate(with_native_gates(spec, seed))
    assert not failures(verdicts(program, strict=True))
