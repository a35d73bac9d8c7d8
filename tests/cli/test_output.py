"""What the commands print: titled tables that fit the line, and summaries of many programs."""

import json
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from qiskit import qasm3
from support import PREAMBLE

import qasmgen
from qasmgen.cli.summaries import merge_messages
from qasmgen.cli.tables import print_table

TERMS = [{"pauli": "X0 X1", "coefficient": 1}, {"pauli": "Z0", "coefficient": 1}]
HOP = {
    "name": "hop",
    "model": {"kind": "spin", "sites": 2, "terms": TERMS},
    "state": {"kind": "occupied", "sites": [0]},
    "evolution": {"time": [0.5, 1.0], "steps": 2},
}
# Each time has two bases at three noise scales, and two calibrations: 16 programs in all.
MITIGATED = HOP | {
    "output": {"readout": "z", "observables": ["X0"], "mitigation": ["readout", "extrapolation"]},
    "device": {"errors": {"two_qubit": 0.01, "readout": 0.02}},
}


def saved(spec):
    Path("spec.json").write_text(json.dumps(spec))
    return "spec.json"


def with_times(count):
    return HOP | {"evolution": {"time": [k / 10 for k in range(1, count + 1)], "steps": 2}}


def rows_of(text):
    """The words of each line after its first, by that first word."""
    return {words[0]: words[1:] for line in text.splitlines() if (words := line.split())}


def assert_fits_a_screen(text):
    assert len(text.splitlines()) <= 30
    assert max(map(len, text.splitlines())) <= 100


def write_foreign_files(count):
    for index in range(count):
        gates = "cx q[0], q[1];\n" * (index + 1)
        Path(f"theirs{index:02}.qasm").write_text(f"{PREAMBLE}qubit[3] q;\n{gates}")


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    return folder, qasmgen.generate(MITIGATED, folder)


@pytest.fixture
def programs(cli, generated):
    """The programs of MITIGATED, copied into the folder `out`."""
    shutil.copytree(generated[0], "out")
    return generated[1]


def test_generate_summarises_each_time_in_one_row(cli, programs):
    text = cli("generate", saved(MITIGATED)).stdout
    assert_fits_a_screen(text)
    assert text.startswith("Summary of 16 programs written to out")
    for main in (program for program in programs if not program.role):
        assert str(main.two_qubit_gates) in rows_of(text)[f"{main.time:g}"]
    for fact in (
        "14 further programs, 7 for each time point",
        "2 for other measurement bases",
        "8 with folded gates",
        "4 for readout calibration",
        f"{sum(program.two_qubit_gates for program in programs)} two-qubit gates",
        "The longest is hop_t0.5_XZ_fold5.qasm",
        "--all",
    ):
        assert fact in text


@pytest.mark.parametrize("command", ["generate", "inspect", "verify"])
def test_all_and_json_leave_out_no_program(cli, programs, command):
    target = saved(MITIGATED) if command == "generate" else "out"
    text = cli(command, target, "--all").stdout
    assert all(program.file in text for program in programs)
    assert "summary" not in text.lower()
    assert len(json.loads(cli(command, target, "--json").stdout)) == len(programs)


@pytest.mark.parametrize(("count", "is_summary"), [(12, False), (13, True)])
def test_a_summary_starts_past_twelve_programs(cli, count, is_summary):
    write_foreign_files(count)
    for command in ("inspect", "verify"):
        assert ("--all" in cli(command, ".").stdout) == is_summary


def test_generate_lists_what_a_summary_would_not_shorten(cli):
    text = cli("generate", saved(with_times(15))).stdout
    assert text.count(".qasm") == 15
    assert "summary" not in text.lower()


def test_many_times_are_summarised_by_ranges(cli):
    result = cli("generate", saved(with_times(30)), "--set", "device.t2=1us")
    assert_fits_a_screen(result.stdout)
    entries = json.loads(Path("out/hop.manifest.json").read_text())["programs"]
    gates = [entry["two_qubit_gates"] for entry in entries]
    _, smallest, _, largest, total, _ = rows_of(result.stdout)["2-qubit"]
    assert [smallest, largest, total] == [str(min(gates)), str(max(gates)), str(sum(gates))]
    assert "method: sweep (30)" in result.stdout
    assert "--all" in result.stdout
    (warning,) = [line for line in result.stderr.splitlines() if "outlasts" in line]
    assert "and so do 29 more" in warning


def test_a_scan_and_mixed_sites_are_summarised(cli):
    spec = HOP | {
        "state": {"kind": "product", "spins": ["0", "mixed"]},
        "output": {"readout": "none", "observables": ["Z0"]},
        "scan": {"evolution.steps": [1, 2, 3, 4]},
    }
    for text in (cli("generate", saved(spec)).stdout, cli("inspect", "out").stdout):
        assert_fits_a_screen(text)
        assert len({name for name in rows_of(text) if name.endswith("mix0_ZZ.qasm")}) == 8
        assert "8 for other preparations" in text


def test_inspect_keeps_other_tools_files_in_its_summary(cli, programs):
    write_foreign_files(2)
    result = cli("inspect", "out", "theirs00.qasm", "theirs01.qasm", "--csv", "all.csv")
    assert_fits_a_screen(result.stdout)
    rows = {name: row for name, row in rows_of(result.stdout).items() if name.endswith(".qasm")}
    assert list(rows) == ["hop_t0.5.qasm", "hop_t1.qasm", "theirs00.qasm", "theirs01.qasm"]
    assert [row[-1] for row in rows.values()] == ["7", "7", "0", "0"]
    (note,) = result.stderr.splitlines()
    assert note.endswith("name a --device (2 files, such as theirs00.qasm)")
    assert len(Path("all.csv").read_text().splitlines()) == 1 + 18


def test_verify_summarises_the_checks_and_the_errors(cli, programs):
    result = cli("verify", "out")
    assert_fits_a_screen(result.stdout)
    rows = rows_of(result.stdout)
    assert rows["syntax"] == rows["physics"] == ["16", "0", "0", "0"]
    largest = max(report["physics"].figures["error"] for report in qasmgen.verify(programs))
    assert (
        "16 files: the error of the final state was measured by exact evolution." in result.stdout
    )
    assert f"The largest is {largest:.3g}, in out" in result.stdout
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "16 of 16 file(s) passed")


def test_a_summary_says_that_a_sector_check_is_no_bound(cli):
    terms = [{"pauli": letters, "on": "star", "coefficient": 0.1} for letters in ("XX", "YY")]
    model = {"kind": "spin", "sites": 17, "terms": terms}
    spec = {"model": model, "evolution": {"time": 0.1, "steps": 1}, "output": {"readout": "none"}}
    circuit = qasmgen.generate(spec)[0].to_circuit()
    for index in range(13):
        Path(f"theirs{index}.qasm").write_text(qasm3.dumps(circuit))
    result = cli("verify", ".", "--spec", saved(spec), "--tolerance", 0.05)
    text = " ".join(result.stdout.split())
    assert "13 files: the error for states with at most two excitations was measured" in text
    assert "That is no bound on the error of any other state." in text


def test_a_summary_says_that_an_error_was_not_computed(cli):
    model = HOP["model"] | {"sites": 9}  # too large to diagonalise, so limits.phase applies
    times = [2e5 + k for k in range(13)]
    cli("generate", saved(HOP | {"model": model, "evolution": {"time": times, "steps": 2}}))
    text = " ".join(cli("verify", "out").stdout.split())
    assert "13 files: the error of the final state was not computed" in text
    assert "largest" not in text


@pytest.mark.parametrize(("pattern", "count"), [("*cal*.qasm", 14), ("*_XZ*.qasm", 21)])
def test_a_summary_does_not_call_a_further_program_a_main_one(cli, pattern, count):
    qasmgen.generate(MITIGATED | {"evolution": with_times(7)["evolution"]}, "many")
    printed = cli("inspect", *Path("many").glob(pattern)).stdout
    assert printed.startswith(f"Summary of {count} programs: 7 of them")


def test_a_summary_gives_no_error_for_skipped_checks(cli):
    """Without a tolerance, the error of another tool's file is found but not judged."""
    text = qasm3.dumps(qasmgen.generate(with_times(1))[0].to_circuit())
    for index in range(13):
        Path(f"theirs{index}.qasm").write_text(text)
    options = "verify", ".", "--spec", saved(with_times(1))
    physics = json.loads(cli(*options, "--json").stdout)[0]["checks"][-1]
    assert (physics["status"], "error" in physics) == ("skipped", True)
    assert "The largest is" not in cli(*options).stdout


def test_inspect_gives_each_variant_of_one_spec_its_own_row(cli):
    for steps in range(1, 14):
        (program,) = qasmgen.generate(HOP | {"evolution": {"time": 1, "steps": steps}})
        Path(f"steps{steps}.qasm").write_text(program.text)
    rows = rows_of(cli("inspect", ".").stdout)
    assert all(f"steps{steps}.qasm" in rows for steps in range(1, 14))


def test_a_summary_of_many_times_gives_their_range(cli):
    printed = cli("generate", saved(with_times(25))).stdout
    assert "The first time is 0.1, and the last is 2.5." in printed


def test_a_failure_that_many_files_share_is_printed_once(cli):
    for index in range(13):
        Path(f"theirs{index}.qasm").write_text(f"{PREAMBLE}qubit[3] q;\ncx q[1], q[2];")
    printed = cli("verify", ".").stdout
    assert len(re.findall(r"^FAIL  \S*theirs\d+.qasm$", printed, re.M)) == 13
    assert printed.count("FAIL    coupling") == 1


def test_verify_prints_every_failure_of_a_summary(cli, monkeypatch):
    write_foreign_files(14)
    options = "verify", ".", "--max-two-qubit", 11
    result, full = cli(*options, "--junit", "report.xml"), cli(*options, "--all")
    failures = [line for line in full.stdout.splitlines() if "FAIL" in line]
    assert len(failures) == 2 * 3
    assert [line for line in result.stdout.splitlines() if "FAIL" in line] == failures
    assert rows_of(result.stdout)["counts"] == ["11", "3", "0", "0"]
    assert len(re.findall(r"^  physics: ", result.stdout, re.M)) == 1
    assert "(14 files, such as theirs00.qasm)" in " ".join(result.stdout.split())
    assert result.exit_code == full.exit_code == 1
    assert len(ElementTree.parse("report.xml").getroot()) == 14
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    assert cli(*options).stdout.count("::error") == 3


def test_verify_gives_a_shared_warning_once(cli, programs):
    options = "verify", "out", "--spec", saved(MITIGATED), "--set", "device.errors.readout=0.03"
    warnings = [line for line in cli(*options).stderr.splitlines() if line.startswith("warning")]
    assert len(warnings) == 1
    assert "stale" in warnings[0]
    assert "(16 files, such as out/hop_t0.5.qasm)" in warnings[0]
    assert cli(*options, "--all").stderr.count("stale") == 16


def test_messages_that_differ_only_in_numbers_are_merged():
    messages = [("a", "error 1.5e-3 is a guess"), ("b", "error 0.2 is a guess"), ("c", "other")]
    assert list(merge_messages(messages)) == [
        "error 1.5e-3 is a guess (2 files, such as a; the numbers vary)",
        "other (c)",
    ]


def test_every_table_of_simulate_has_a_title_and_fits(cli):
    Path("counts.json").write_text(json.dumps({"hop_t0.5": {"01": 7, "10": 3}}))
    options = "--noise", "--shots", 500, "--counts", "counts.json"
    text = cli("simulate", saved(MITIGATED), *options).stdout
    assert max(map(len, text.splitlines())) <= 100
    titles = ("Circuit", "Return probability", "Expectation value of X0", "Occupation", "exact: ")
    for paragraph, title in zip(text.split("\n\n"), (*titles, "warning [1]"), strict=True):
        assert paragraph.startswith(title)


def test_a_wide_table_is_divided_and_loses_no_cell(capsys):
    rows = [[name, *(f"{name}-{column:06}" for column in range(24))] for name in "ab"]
    print_table("Title", ["row", *(f"site {site}" for site in range(24))], rows, key_columns=1)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 100
    assert lines.count("(continued)") == 2
    for name, *cells in rows:
        own_lines = [line.split()[1:] for line in lines if line.startswith(f"{name} ")]
        assert [cell for line in own_lines for cell in line] == cells


@pytest.mark.parametrize("command", ["init --list", "devices"])
def test_listings_fit(cli, command):
    assert max(map(len, cli(*command.split()).stdout.splitlines())) <= 100
