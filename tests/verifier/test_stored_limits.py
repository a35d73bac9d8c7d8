"""The spec in a header or a manifest cannot raise its own limits beyond what the file justifies."""

import json
import math
from pathlib import Path

import pytest
from support import Text, assert_verifies, failures, program_of, slow, spin_spec, verdicts
from verifier.editing import chain, with_header

from qasmgen import (
    ProgramError,
    ReadLimits,
    analyse,
    generate,
    inspect,
    load_spec,
    simulate,
    verify,
)
from qasmgen.ir.header_text import read_header
from qasmgen.spec.documents import with_overrides
from qasmgen.spec.limits import Limits

HUGE = 10**8
SPEC = spin_spec(3, chain(3, "Z", {"X": "cos(t)"}), steps=2) | {
    "state": {"kind": "occupied", "sites": [0]},
    "output": {"readout": "z"},
}
ALL_RAISED = {"limits": dict.fromkeys(Limits.model_fields, 10**12)}
MIXED = {"kind": "product", "spins": ["mixed"], "samples": HUGE}
TOO_LARGE = {
    "sites": {"model.sites": HUGE},
    "levels": {"model": {"kind": "bcs", "levels": {"count": HUGE, "spacing": 1}, "coupling": 1}},
    "qubits": {"device.qubits": HUGE},
    "times": {"evolution.time": {"stop": 1, "count": HUGE}},
    "preparations": {"model.sites": 60, "state": MIXED},
    "pieces": {"model.terms.0.coefficient": "abs(sin(1e8*t))"},
    "ground_sites": {"model.sites": 30, "state": {"kind": "ground"}},
}


def with_spec(text, changes):
    return with_header(
        text,
        lambda header: header.update(spec=with_overrides(header["spec"], changes | ALL_RAISED)),
    )


def test_every_limit_but_the_steps_is_lowered():
    limits = read_header(with_spec(program_of(SPEC).text, {})).spec.limits
    assert [name for name, value in limits if value > 3_000_000] == ["steps"]


def test_raised_limits_that_are_not_needed_do_no_harm():
    assert_verifies(with_spec(program_of(SPEC).text, {}))


@pytest.mark.parametrize("name", TOO_LARGE)
def test_every_command_refuses_a_header_that_is_too_large(name):
    program = Text(with_spec(program_of(SPEC).text, TOO_LARGE[name]))
    report = verdicts(program)
    assert (report.refused, "--limit header=N" in report["syntax"].message) == (True, True)
    for command in (inspect, lambda target: analyse(target, {"001": 5})):
        with pytest.raises(ProgramError, match="too large"):
            command(program)


@pytest.mark.parametrize(
    "changes",
    [
        {"model.sites": 5000, "model.terms": [{"pauli": "ZZ", "on": "all", "coefficient": 1}]},
        {"model.terms.0.coefficient": 1e10},
    ],
    ids=["terms", "phase"],
)
def test_a_hamiltonian_that_is_too_large_is_not_evolved(changes):
    failed = failures(verdicts(with_spec(program_of(SPEC).text, changes)))
    assert "--limit header=N" in next(iter(failed.values())).message


@pytest.mark.parametrize(
    "changes",
    [
        *TOO_LARGE.values(),
        {"scan": {f"model.terms.{k}.coefficient": [*range(100)] for k in range(4)}},
    ],
)
def test_a_manifest_that_is_too_large(changes, tmp_path):
    generate(SPEC, tmp_path)
    manifest = json.loads((path := tmp_path / "program.manifest.json").read_text())
    path.write_text(
        json.dumps(manifest | {"spec": with_overrides(manifest["spec"], changes | ALL_RAISED)})
    )
    reports = {report.file: report for report in verify(tmp_path)}
    assert "--limit header=N" in failures(reports[str(path)])["syntax"].message


@pytest.mark.parametrize(
    ("sites", "field", "steps"),
    [(20, 0.7, 10**12), (2, 0.7, 10**12), (20, "cos(t)", 10**12), (20, "cos(t)", 100_000)],
)
def test_steps_that_the_gates_cannot_hold(sites, field, steps):
    def claim(header):
        header["spec"]["evolution"]["steps"] = header["settings"]["steps"] = header["formula"][
            "steps"
        ] = steps

    text = with_header(
        with_spec(program_of(spin_spec(sites, chain(sites, "Z", {"X": field}), steps=2)).text, {}),
        claim,
    )
    assert "does not fit the program" in failures(verdicts(text))["physics"].message


def test_periods_that_the_gates_cannot_hold():
    def claim(header):
        header["spec"]["evolution"]["periods"] = [10**9]
        header.update(time=1e3, settings={"periods": 10**9})

    sequence = {"model.sequence": [{"duration": 1e-6}], "evolution": {"periods": 2, "steps": 1}}
    spec = load_spec(spin_spec(20, chain(20, "Z", {"X": 0.7})), sequence)
    text = with_header(with_spec(program_of(spec).text, {}), claim)
    assert "1,000,000,000 periods" in failures(verdicts(text))["physics"].message


@pytest.mark.parametrize(
    ("spec", "settings"),
    [
        slow(spin_spec(1500, [("Z0 Z1499", 1)]), ["limits.sites=1500"]),
        (
            spin_spec(3, chain(3, "Z", {})),
            ["limits.sites=5000", "device.qubits=5000", "output.dialect=flat"],
        ),
        (
            spin_spec(20, chain(20, "Z", {"X": 0.7}), 5e3, order=1),
            ["limits.steps=10000000", "evolution.steps=5000000"],
        ),
        slow(
            spin_spec(1, [("X0", 0.7)]),
            ["limits.steps=200000", "evolution.steps=100001", "evolution.order=1"],
        ),
    ],
)
def test_a_right_program_that_needs_a_raised_limit_passes(spec, settings, tmp_path):
    generate(load_spec(spec, settings), tmp_path)
    assert [failures(report) for report in verify(tmp_path, strict=True)] == [{}]


def test_the_steps_of_a_single_coupling_may_outnumber_the_gates(monkeypatch):
    """The steps merge into one block. A limit of 10 stands in for 100,000, which takes minutes."""
    monkeypatch.setattr("qasmgen.verifier.checks.formula_size.Limits", lambda: Limits(steps=10))
    assert_verifies(program_of(spin_spec(2, [("Z0 Z1", 0.7)], steps=100, order=1)))


def test_the_user_can_trust_a_file_further():
    spec = load_spec(SPEC, ["limits.sites=20000", "device.qubits=20000", "output.dialect=flat"])
    program = program_of(spec)
    assert verdicts(program).refused
    assert_verifies(program, limits=ReadLimits(header=2))
    assert_verifies(program, spec=spec)


def test_the_limits_of_the_user_s_own_spec_reach_every_command(cli):
    """The evolution is longer than a file may claim by itself."""
    document = spin_spec(2, [("X0 X1", 1.0)], 3e8) | {"state": {"kind": "occupied", "sites": [0]}}
    spec = load_spec(document, {"output.readout": "z", "limits.phase": 10**9})
    (point,) = simulate(spec, output="out")
    assert point.exact == pytest.approx(math.cos(3e8) ** 2, abs=1e-6)
    Path("counts.json").write_text('{"01": 5}')
    result = cli("analyse", "out", "--counts", "counts.json", "--limit", "header=1000", "--json")
    assert json.loads(result.stdout)[0]["exact"] == pytest.approx(point.exact)


@pytest.mark.parametrize(
    ("steps", "extra"), [(70_000, ""), (700_000, "for uint k in [1:1000000] { x q[0]; }\n")]
)
def test_driven_steps_that_a_small_file_cannot_hold(steps, extra):
    def claim(header):
        header["spec"]["evolution"]["steps"] = header["settings"]["steps"] = header["formula"][
            "steps"
        ] = steps
        header["sections"]["evolve"] += 1_000_000 * bool(extra)

    terms = [("Z0 Z1", "0.5*cos(t)"), ("Z1 Z2", "0.5*cos(t)"), ("X1", 0.7)]
    text = with_header(with_spec(program_of(spin_spec(3, terms, steps=1, order=4)).text, {}), claim)
    assert "does not fit the program" in failures(verdicts(text + extra))["physics"].message


@pytest.mark.slow
def test_a_program_for_the_time_zero_may_have_many_terms():
    model = {"kind": "bcs", "levels": {"count": 470, "spacing": 0.1}, "coupling": 0.01}
    assert_verifies(
        program_of(
            {"model": model, "evolution": {"time": 0, "steps": 1}, "limits": {"terms": 400_000}}
        )
    )


def test_a_piecewise_constant_drive_may_keep_its_steps_in_loops(monkeypatch):
    """A default limit of 10 steps stands in for 100,000, which would take half a minute."""
    monkeypatch.setattr("qasmgen.verifier.checks.formula_size.Limits", lambda: Limits(steps=10))
    assert_verifies(
        program_of(spin_spec(3, [("Z0 Z1", "1+step(t-0.5)"), ("X1 X2", 0.5)], steps=200, order=1))
    )
