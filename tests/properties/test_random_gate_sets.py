"""Random specs in random native gates: Qiskit's reading of them against SciPy's solution.

QASMGEN_SEEDS=FIRST:STOP makes a long run.
"""

import os

import numpy as np
import pytest
from properties.drawing import draw
from properties.test_random_specs import ROUNDING, error_of, verified_error

import qasmgen

SEEDS = range(*map(int, os.environ.get("QASMGEN_SEEDS", "0:12").split(":")))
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
        assert error_of(program, drawn) <= measured + ROUNDING
