"""A program from an earlier version of its spec gets a warning, and fails under `--strict`."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from support import failures, program_of, spin_spec, verdicts

from qasmgen import generate, load_spec

SPEC = spin_spec(
    3, [("Z0 Z1", 0.6), ("Z1 Z2", 0.5), ("X1", 0.4)], 0.2, tolerance=0.05, method="sweep"
) | {
    "name": "chain",
    "state": {"kind": "occupied", "sites": [0, 2]},
    "output": {"readout": "z"},
}
BUDGET = ["evolution.tolerance=", "evolution.max_two_qubit=8"]
NOISY = ["device.errors.two_qubit=0.01", "device.t1='100ms'"]


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("model.terms", ["model.terms.0.coefficient=0.61"]),
        ("model.terms", ["model.terms.2.coefficient=0.4000000001"]),
        ("state.spins", ["state={kind='product', spins=[[1, 0]]}", "state.spins=[[1.0000001, 0]]"]),
        ("evolution.max_two_qubit", [*BUDGET, "evolution.max_two_qubit=80"]),
        ("output.observables", ["output.observables='Z0'", "output.observables='Z1'"]),
        ("output.mitigation", ["output.mitigation='readout'"]),
        ("device.t1", [*NOISY, "device.t1='101ms'"]),
        ("device.durations.measure", ["device.durations.measure='77ns'"]),
    ],
)
def test_a_small_change_to_the_spec_makes_a_program_stale(key, settings):
    program, changed = program_of(SPEC, *settings[:-1]), load_spec(SPEC, settings)
    lenient = verdicts(program, spec=changed)
    assert (lenient.passed, f"another `{key}`" in lenient["physics"].warning) == (True, True)
    assert (
        f"another `{key}`"
        in failures(verdicts(program, spec=changed, strict=True))["physics"].message
    )


def test_a_large_program_is_stale_too():
    spec = spin_spec(20, [("Z0 Z1", 0.6), ("X1", 0.4)], steps=2)
    changed = load_spec(spec, ["model.terms.0.coefficient=0.60000001"])
    assert (
        "stale"
        in failures(verdicts(program_of(spec), spec=changed, strict=True))["physics"].message
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"name": "other", "limits.sites": 50},
        {"model.terms": SPEC["model"]["terms"][::-1]},
        {"state.sites": [2, 0]},
        {"evolution.tolerance": 0.1, "evolution.method": "auto"},
        {"evolution.time": [0.1, 0.2]},
        {"device.durations.sx": "77ns"},
    ],
)
def test_a_change_that_leaves_the_program_right_does_not(changes):
    report = verdicts(program_of(SPEC), spec=load_spec(SPEC, changes), strict=True)
    assert (failures(report), report["physics"].warning) == ({}, None)


def test_warnings_reach_the_reports_for_ci(cli, monkeypatch):
    generate(SPEC, "out")
    Path("spec.json").write_text(
        json.dumps(load_spec(SPEC, ["model.terms.0.coefficient=0.61"]).to_dict())
    )
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    result = cli("verify", "out", "--spec", "spec.json", "--junit", "report.xml")
    assert (result.exit_code, "stale" in result.stderr, "::warning file=" in result.stdout) == (
        0,
        True,
        True,
    )
    assert "stale" in ElementTree.parse("report.xml").findtext(
        ".//testcase[@name='physics']/system-err"
    )
    assert (
        cli("verify", "out", "--spec", "spec.json", "--junit", "report.xml", "--strict").exit_code
        == 1
    )
    assert "stale" in ElementTree.parse("report.xml").find(".//failure").get("message")


@pytest.mark.parametrize(("coupling", "passes"), [(0.4, True), (0.41, False)])
def test_the_order_of_a_stage_s_terms_does_not_matter(coupling, passes):
    def sequence(terms):
        stages = [
            {"duration": 0.3, "terms": terms},
            {"kick": [{"pauli": "X0", "coefficient": 0.5}]},
        ]
        return {
            "model": {"kind": "spin", "sites": 3, "sequence": stages},
            "evolution": {"periods": 2},
        }

    first, second = {"pauli": "Z0 Z1", "coefficient": 0.7}, {"pauli": "Z1 Z2", "coefficient": 0.4}
    program = program_of(sequence([first, second]))
    assert (
        verdicts(
            program, spec=sequence([second | {"coefficient": coupling}, first]), strict=True
        ).passed
        == passes
    )
