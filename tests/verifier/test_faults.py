"""Programs that a verifier easily gets wrong, and others of the same kinds."""

import os
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pytest
from support import PREAMBLE, ROOT, example, failures, figures, program_of, spin_spec, verdicts
from verifier.editing import with_header

from qasmgen import ProgramError, generate, inspect, load_spec, verify

FOLDER = ROOT / "tests" / "faults" / "programs"


def report_on(name, spec=None, settings=(), **options):
    return verify(
        FOLDER / f"{name}.qasm", spec=spec and load_spec(FOLDER / spec, settings), **options
    )[0]


@pytest.mark.parametrize(
    ("name", "error"),
    [("for_set", 0.199), ("stray_phase20", 0.030), ("stray_phase100", 0.199), ("angle", 1.0)],
)
def test_wrong_programs_fail_with_their_true_error(name, error):
    check = failures(report_on(name, f"{name}.json", device="generic"))["physics"]
    assert check.figures["error"] == pytest.approx(error, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "options", "check", "words"),
    [
        ("reset_in_readout", {}, "physics", "bit 1"),
        ("opening_reset", {"spec": "opening_reset.json"}, "physics", "erases the input"),
        ("understated", {"tolerance": 0.01}, "physics", "declares an error"),
        ("bare_delay", {"device": "generic", "max_duration": "1ms"}, "timing", "1.00000005s"),
        ("delay2", {"max_two_qubit": 0}, "counts", "exceed the budget"),
        ("bit_named_t", {}, "syntax", "name of a gate"),
        ("qelib_in_v3", {}, "syntax", "stdgates.inc"),
        ("version_3.7", {}, "syntax", "3.7"),
        ("own_bare_delay", {}, "timing", "annotation"),
        ("no_tolerance", {"tolerance": 0.01}, "physics", "0.628"),
        ("braket_bits", {"spec": "x0_state.toml"}, "physics", "--layout 0,1"),
    ],
)
def test_false_passes(name, options, check, words):
    assert words in failures(report_on(name, **options))[check].message


def test_a_controlled_u_is_not_judged_under_any_modifiers():
    assert report_on("ctrl_inv_u", "ctrl_inv_u.json")["physics"].status == "skipped"


def test_steps_without_a_tolerance_keep_their_verdict_in_format_1(cli):
    result = cli("verify", FOLDER / "no_tolerance.qasm", "--strict")
    assert (result.exit_code, "warning" in result.stderr, "--tolerance" in result.stderr) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("dropped_z", {"spec": "dropped_z.toml"}),
        ("layout", {"spec": "x0.toml"}),
        ("braket_bits", {"spec": "x0_state.toml", "layout": [0, 1]}),
        ("idle", {"spec": "x0.toml", "settings": ["output.readout=none"]}),
    ],
)
def test_right_programs_pass(name, options):
    assert report_on(name, **options)["physics"].status == "pass"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("rzz2", {"two_qubit_gates": 1, "calls": {"rzz": 1}}),
        ("rzz3", {"two_qubit_gates": 2, "calls": {"rzz": 1}}),
        ("for_set_counts", {"two_qubit_gates": 1, "depth": 4, "duration_ns": 650}),
        ("bare_barrier", {"depth": 2, "duration_ns": 100}),
        ("delay2", {"counts": {"cx": 1}, "duration_ns": None}),
        ("c3x", {"calls": {"c3x": 1}, "cx_equivalent": 14}),
        ("braket_ecr", {"calls": {"ecr": 1}, "gates": 1}),
        ("hqslib", {"calls": {"RZZ": 1}, "counts": {"rzz": 1}}),
        ("keyword", {"gates": 1}),
        ("cirq_sxdg", {"gates": 1}),
    ],
)
def test_figures(name, expected):
    found = inspect(FOLDER / f"{name}.qasm", device="generic")[0].to_dict()
    assert {key: found[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("long_loop_if", "line 4: this loop"),
        ("array2d", "line 5: .*slice"),
        ("bit_shift", "line 5: .*overflows"),
        ("end_in_def", "`end` inside a subroutine"),
        ("slice_empty", "line 4: this slice is empty"),
        ("pow_half", r"write 1\.0/2"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(ProgramError, match=message):
        inspect(FOLDER / f"{name}.qasm")


@pytest.mark.parametrize(
    "body",
    [
        "uint[2] a = 1; if (a - 2 < 0) x q;",
        "uint[4] a = 15; a += 1; if (a == 0) x q;",
        "int[4] a = 7; if (a + 1 > 0) x q;",
        'bit[2] b = "10"; if (b == 2) x q; else y q;',
        'bit[2] b = "10"; int k = int(b[0]); if (k) x q;',
        "int k; if (k) x q;",
        "if (-7 / 2 == -3) x q;",
        "array[int, 2] a = {0, 0}; a[1] = 1; if (a[1]) x q;",
        "const angle[4] a = pi; if (a > 3.0) x q;",
        "def f(qubit r) -> bool { x r; return true; } if (false && f(q)) y q;",
        "int n = 0; def f(qubit r) { n += 1; if (n == 1) x r; } for int i in [1:3] f(q);",
        "for int i in [1:400000] { x q; for int j in [1:i] y q; }",
        "for int pi in [1:2]\n{\nrx(pi) q[0];\n}",
    ],
)
def test_what_is_not_evaluated_exactly_is_not_counted(body):
    with pytest.raises(ProgramError, match="line"):
        figures("qubit[1] q;" + body)


@pytest.mark.parametrize(
    "condition",
    [
        "a + a + a + a == o",
        "-a / 2 == angle[8](3 * pi / 4)",
        'b[3] == 1 && b[-2] == 0 && (b >> 1) == "0100" && popcount(b) == 2',
        "float[32](0.1) != 0.1",
    ],
)
def test_sized_types_follow_the_specification(condition):
    declarations = (
        'qubit q; const angle[8] a = pi / 2; const angle[8] o = 0; const bit[4] b = "1001";'
    )
    assert figures(f"{declarations} if ({condition}) x q; else y q;").counts == {"x": 1}


def test_calls_are_named_as_the_file_names_them():
    body = "qubit[3] q; gate g a, b { h a; cx a, b; } "
    body += "for int i in [1:5] { g q[0], q[1]; CX q[0], q[2]; }"
    assert figures(body + "inv @ g q[1], q[2]; h q;").calls == {
        "CX": 5,
        "g": 5,
        "h": 3,
        "inv @ g": 1,
    }


@pytest.mark.parametrize("state", ["none", {"kind": "occupied", "sites": []}])
@pytest.mark.parametrize(
    ("readout", "tail"),
    [
        ("none", "reset q[0];"),
        ("none", "reset q[1]; h q[0];"),
        ("none", "measure q[0];"),
        ("none", "for int i in [1:2] { reset q[0]; }"),
        ("z", "reset q[0]; c = measure q;"),
        ("z", "c = measure q; x q[0]; c[0] = measure q[0];"),
        ("z", "c[1] = measure q[1]; if (c[1]) x q[0]; c[0] = measure q[0];"),
        ("z", "h q[0]; measure q[0]; h q[0]; c = measure q;"),
        ("z", "c = measure q; c[0] = 1;"),
    ],
)
def test_no_reset_measurement_or_condition_is_dropped(state, readout, tail):
    spec = spin_spec(2, [("X0", 0.5), ("X1", 0.5)]) | {
        "state": state,
        "output": {"readout": readout},
    }
    head = f"{PREAMBLE}qubit[2] q; bit[2] c; rx(1.0) q;"
    assert (
        verdicts(head + "c = measure q;" * (readout == "z"), spec=spec)["physics"].status == "pass"
    )
    assert verdicts(head + tail, spec=spec)["physics"].status != "pass"


def test_an_opening_reset_is_harmless_before_a_preparation():
    spec = spin_spec(2, [("X0", 0.5)]) | {"state": {"kind": "occupied", "sites": [1]}}
    text = f"{PREAMBLE}qubit[2] q; reset q[1]; x q[1]; reset q[0]; rx(1.0) q[0];"
    assert verdicts(text, spec=spec)["physics"].status == "pass"


@pytest.mark.parametrize("sites", [17, 500])
def test_a_stray_phase_fails_at_any_size(sites):
    spec = spin_spec(
        sites, [(f"Z{j}", 0.5) for j in range(sites)] + [("X2 X3", 0.1), ("Y2 Y3", 0.1)]
    )
    text = f"OPENQASM 3.0; qubit[{sites}] q; rz(1.0) q; xy(-0.4) q[2], q[3];"
    assert verdicts(text, spec=spec)["physics"].status == "pass"
    check = failures(verdicts(text + "cphaseshift(0.05) q[0], q[9];", spec=spec))["physics"]
    assert check.figures["error"] == pytest.approx(np.sin(0.025), rel=1e-6)


def test_a_large_program_of_format_1_that_misses_asks_to_be_regenerated():
    def as_released_first(header):
        header.update(format=1, generator=None, formula=None, precompute=None, valid_for=None)
        del header["spec"]["evolution"]["optimize"]

    spec = example(
        "bcs5-quench", "model.levels={count=17, spacing=0.1}", "evolution={time=1, steps=1}"
    )
    text = with_header(program_of(spec).text, as_released_first)
    assert "worst one, so regenerate" in failures(verdicts(text, tolerance=0.01))["physics"].message


@pytest.mark.parametrize(
    ("body", "options"),
    [
        ("while (true) { cx q[0], q[1]; }", {"max_two_qubit": 9}),
        ("x q[0];", {"max_duration": "1s"}),
    ],
)
def test_a_budget_that_cannot_be_checked_fails(body, options):
    text = f"{PREAMBLE}qubit[2] q; {body}"
    assert (verdicts(text).passed, verdicts(text, **options).passed) == (True, False)


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(
    "body",
    [
        "int[4] n;\nn[3] = measure q[0];",
        "angle[2] n;\nmeasure q[0] -> n[-1];",
        "uint n = 0;\nn[5] = measure q[0];",
        "uint[4] n = 0;\nn[1:2] = measure q;",
        "uint[2] n = 0;\nfor int i in [0:1] { n[i] = measure q[i]; }",
        "array[uint[2], 2] n;\nn[1][0] = measure q[0];",
    ],
)
def test_the_bits_of_a_number_take_measurements(body, reference):
    assert verdicts(f"{PREAMBLE}qubit[2] q;\n{body}\n", reference=reference).passed
    assert report_on("measure_into_uint", reference=reference).passed


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("uint[2] n;\nn[2] = measure q[0];", "out of range"),
        ("uint[2] n;\nn[0] = measure q;", "as many bits"),
        ("uint[2] n;\nn = measure q;", "cannot take a measurement"),
        ("float n;\nn[0] = measure q[0];", "cannot take a measurement"),
        ("const uint[2] n = 0;\nn[0] = measure q[0];", "cannot take a measurement"),
    ],
)
def test_what_cannot_take_a_measurement(body, words, reference):
    assert (
        words
        in failures(verdicts(f"{PREAMBLE}qubit[2] q;\n{body}\n", reference=reference))[
            "syntax"
        ].message
    )


def test_a_number_that_was_measured_into_is_known_only_at_run_time():
    report = verdicts(
        f"{PREAMBLE}qubit[3] q; uint[2] n = 0; n[0] = measure q[0]; if (n == 1) cx q[1], q[2];"
    )
    assert "coupling" in failures(report)


def test_verify_works_on_the_cluster_that_is_named(cli, monkeypatch):
    addresses = []

    def cluster(address):
        addresses.append(address)
        return pool

    pool = ThreadPoolExecutor(1)
    monkeypatch.setattr("qasmgen.cli.verify.dask_executor", cluster)
    with patch.object(pool, "submit", wraps=pool.submit) as submit:
        result = cli("verify", FOLDER / "measure_into_uint.qasm", "--scheduler", "cluster")
    assert (result.exit_code, addresses, submit.call_count) == (0, ["cluster"], 1)


def test_a_worker_in_another_folder_reads_the_client_s_files(tmp_path, monkeypatch):
    """The client's program has lost a gate, and the worker has a right one of the same name."""
    for place in ("client", "worker"):
        (program,) = generate(
            spin_spec(3, [("X0 X1", 1), ("Z1 Z2", 1)], steps=2), tmp_path / place / "out"
        )
    damaged = tmp_path / "client" / "out" / program.file
    damaged.write_text(re.sub(r"cx .*\n", "", program.text, count=1))
    monkeypatch.chdir(tmp_path / "client")
    options = {
        "mp_context": get_context("spawn"),
        "initializer": os.chdir,
        "initargs": [tmp_path / "worker"],
    }
    with ProcessPoolExecutor(1, **options) as pool:
        (report,) = verify("out", executor=pool)
    assert (report.file, report["syntax"].status, report.passed) == (
        f"out/{program.file}",
        "pass",
        False,
    )
