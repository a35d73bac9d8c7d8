"""Without a tolerance, far too few steps get a warning from `generate` and from `verify`."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from support import example, program_of, spin_spec, verdicts
from verifier.editing import chain

from qasmgen import QasmgenWarning, generate, load_spec

ISING = spin_spec(4, chain(4, "Z", {"X": 0.7}), 20.0, steps=2)
KICKS = [{"duration": 10}, {"kick": [{"pauli": "X", "on": "all", "coefficient": 0.4}]}]


@pytest.mark.parametrize(
    "spec",
    [
        ISING,
        load_spec(ISING, ["evolution.order=1"]),
        load_spec(ISING, ["evolution.order=6"]),
        load_spec(ISING, {"model.sequence": KICKS, "evolution": {"periods": 3, "steps": 1}}),
        spin_spec(4, chain(4, "XYZ", {"X": "cos(t)"}), 20.0, steps=2),
        spin_spec(30, chain(30, "Z", {"X": 0.7}), 20.0, steps=2, order=1),
        example("bcs5-quench", "evolution={time=20, steps=2}"),
        example("bcs5-quench", "evolution={time=20, steps=2, method='gaudin'}"),
    ],
)
def test_both_commands_warn(spec):
    with pytest.warns(QasmgenWarning, match="evolution.steps = . is too few"):
        program = program_of(spec)
    report = verdicts(program, strict=True)
    assert (report.passed, "raise evolution.steps" in report["physics"].warning) == (True, True)


@pytest.mark.parametrize(
    "spec",
    [
        load_spec(ISING, ["evolution.steps=200"]),
        load_spec(ISING, ["evolution.time=1"]),
        pytest.param(spin_spec(4, chain(4, "Z", {"Z": 3}), 20.0, steps=2), id="all terms commute"),
        pytest.param(spin_spec(2, chain(2, "XYZ", {}), 20.0, steps=1), id="one coupling"),
        pytest.param(
            spin_spec(4, chain(4, "XYZ", {"Z": 500}), steps=10), id="a strong field that commutes"
        ),
        pytest.param(
            spin_spec(4, chain(4, "Z", {"X": "cos(200*t)"}), 5.0, steps=5),
            id="a drive that averages out",
        ),
        pytest.param(
            spin_spec(40, chain(40, "Z", {"X": 0.7}), steps=10, order=1), id="a loose bound"
        ),
        example("bcs5-quench", "evolution={time=1, steps=40, method='gaudin'}"),
    ],
)
def test_neither_warns_of_an_ordinary_program(spec):
    with warnings.catch_warnings(action="error", category=QasmgenWarning):
        program = program_of(spec)
    assert verdicts(program)["physics"].warning is None


def test_one_warning_names_the_longest_time():
    with pytest.warns(QasmgenWarning) as caught:
        generate(load_spec(ISING, ["evolution.time=[10, 20, 0, 15]"]))
    assert ["t = 20" in str(each.message) for each in caught] == [True]


def test_the_command_warns_and_imports_no_simulator(tmp_path):
    Path(tmp_path, "spec.json").write_text(
        json.dumps(spin_spec(4, chain(4, "XYZ", {"X": 0.7}), 20.0, steps=2))
    )
    command = [sys.executable, "-X", "importtime", "-m", "qasmgen", "generate", "spec.json"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert (
        "warning: spec: evolution.steps = 2" in result.stderr,
        imported & {"numba", "qiskit"},
    ) == (True, set())
    assert "numpy" in imported
