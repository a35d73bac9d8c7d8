import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread
from support import PREAMBLE, ROOT

BATH = ROOT / "examples" / "nv-bath.toml"
QUICK = ("--set", "evolution.steps=4")
COMMANDS = [
    "init",
    "generate",
    "verify",
    "inspect",
    "simulate",
    "analyse",
    "spectrum",
    "paper",
    "devices",
    "schema",
]


def assert_is_a_picture(path):
    assert imread(path).std() > 0.02


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_help_has_an_example(cli, command):
    assert f"qasmgen {command}" in cli(*command.split(), "--help").stdout.partition("Example:")[2]


def test_the_main_job(cli):
    assert cli("init", "nv-bath").exit_code == 0
    assert cli("init", "nv-bath").exit_code == 2
    generated = cli("generate", "nv-bath.toml")
    words = ("written to out", "nv-bath_t1.qasm", "sweep", "ms", "measured")
    assert all(word in generated.stdout for word in words)
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    assert sorted(before) == ["nv-bath.manifest.json", "nv-bath_t1.qasm", "nv-bath_t2.qasm"]
    cli("generate", "nv-bath.toml", "-o", "again")
    assert {path.name: path.read_bytes() for path in Path("again").iterdir()} == before
    assert cli("verify", "out", "--spec", "nv-bath.toml", "--strict", "--reference").exit_code == 0
    first = json.loads(cli("inspect", "out", "--json").stdout)[0]
    assert first["counts"] == json.loads(before["nv-bath.manifest.json"])["programs"][0]["counts"]
    assert {
        "file",
        "qubits",
        "gates",
        "two_qubit_gates",
        "cx_equivalent",
        "depth",
        "duration_ns",
    } < set(first)
    table = cli("inspect", "out").stdout
    assert all(word in table for word in ("evolution", "coupling 0-2", "idle time of qubit 1"))


def test_exit_statuses(cli):
    wrong = cli("generate", BATH, "--set", "model.feld=1")
    assert (wrong.exit_code, wrong.stdout) == (2, "")
    assert wrong.stderr == f"error: {BATH}: model.feld: unknown key; did you mean 'field'?\n"
    assert cli("generate", BATH, "--set", "evolution.tolerance=1e-12").exit_code == 1
    assert not list(Path().iterdir())
    assert [cli(command, "nowhere").exit_code for command in ("generate", "verify", "inspect")] == [
        2,
        2,
        2,
    ]
    assert cli("verify", ".").exit_code == 2
    Path("a.manifest.json").write_text("{")
    damaged = cli("inspect", "a.manifest.json")
    assert (damaged.exit_code, "manifest is damaged" in damaged.stderr) == (2, True)


def test_reports_for_ci(cli, monkeypatch):
    Path("=a,<b>.qasm").write_text(PREAMBLE + "qubit[3] q;\ncx q[1], q[2];")
    result = cli("verify", ".", "--json", "--junit", "report.xml")
    (report,) = json.loads(result.stdout)
    assert (result.exit_code, report["passed"], report["checks"][1]["line"]) == (1, False, 4)
    assert [check["name"] for check in report["checks"]] == [
        "syntax",
        "coupling",
        "gate-set",
        "counts",
        "timing",
        "physics",
    ]
    root = ElementTree.parse("report.xml").getroot()
    assert (root.get("failures"), root.get("skipped"), root[0].get("name")) == (
        "1",
        "3",
        "=a,<b>.qasm",
    )
    assert "3 check(s) skipped" in cli("verify", ".", "--hub", "1").stdout
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    assert (
        "::error file==a%2C<b>.qasm,line=4,title=qasmgen coupling::cx on"
        in cli("verify", ".").stdout
    )
    cli("inspect", ".", "--csv", "counts.csv")
    assert (
        next(csv.DictReader(Path("counts.csv").read_text().splitlines()))["file"] == "'=a,<b>.qasm"
    )


def test_a_program_that_outlasts_t2_is_warned_of(cli):
    assert "outlasts" in cli("generate", BATH, *QUICK, "--set", "device.t2=1ms").stderr
    assert "outlasts" in cli("inspect", "out").stderr
    assert "outlasts" not in cli("generate", BATH, *QUICK).stderr


@pytest.mark.parametrize("steps", [2, 100])
def test_timelines(cli, steps):
    cli("generate", BATH, "--set", f"evolution={{time=1, steps={steps}}}")
    assert cli("inspect", "out", "--timeline", "t.png").exit_code == 0
    assert_is_a_picture("t.png")


def test_simulate(cli):
    Path("counts.json").write_text('[{"001": 7, "010": 3}, {"001": 5, "100": 5}]')
    result = cli(
        "simulate",
        BATH,
        *QUICK,
        "--set",
        "name=$^$",
        "--noise",
        "--shots",
        500,
        "--counts",
        "counts.json",
        "--csv",
        "c.csv",
        "--plot",
        "c.png",
    )
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    assert list(rows[0])[:6] == [
        "time",
        "exact",
        "ideal",
        "noisy",
        "two_qubit_gates",
        "duration_ns",
    ]
    assert [float(row["measured"]) for row in rows] == [0.7, 0.5]
    assert "site 2" in result.stdout
    assert_is_a_picture("c.png")


def test_spectrum(cli):
    settings = "--set", "evolution={time=12, steps=12, order=4}"
    levels = json.loads(cli("spectrum", BATH, *settings, "--json", "--plot", "s.png").stdout)
    assert list(levels[0]) == ["energy", "weight", "uncertainty"]
    assert sum(level["weight"] for level in levels) == pytest.approx(1, abs=0.01)
    assert_is_a_picture("s.png")
    assert (
        "Wrote 16 programs"
        in cli("spectrum", BATH, *settings, "--write-only", "-o", "tests").stdout
    )


@pytest.mark.slow
def test_paper(cli):
    result = cli("paper", "--count", 2, "--longest", 3, "--csv", "p.csv")
    assert result.exit_code == 0
    assert ["ground", "gaudin", "210"] in [line.split()[:3] for line in result.stdout.splitlines()]
    assert "8 first-order steps and 519 CX" in result.stdout
    _, gaudin, _, last, *_ = csv.DictReader(Path("p.csv").read_text().splitlines())
    assert (gaudin["steps"], last["steps"]) == ("210", "")
    assert float(gaudin["ideal"]) == pytest.approx(0.415093, abs=0.02)
    assert (last["method"], float(last["ideal"])) == ("auto", pytest.approx(0.415093, abs=0.01))
    assert_is_a_picture("paper.png")


def test_devices_and_schema(cli):
    assert all(
        word in cli("devices").stdout
        for word in ("nv-diamond", "SquidASM", "not a calibration", "500us")
    )
    assert "evolution" in json.loads(cli("schema").stdout)["properties"]


def imported_by(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    return subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    ).stdout.split()


def test_generating_does_not_import_qiskit():
    spec = str(ROOT / "examples" / "pairing4.toml")
    code = f"import qasmgen, qasmgen.cli.app; qasmgen.generate({spec!r})"
    assert "qiskit" not in imported_by(code)


def test_the_verifier_shares_with_the_generator_only_what_the_manual_lists():
    def modules(code):
        return {
            name.removeprefix("qasmgen.")
            for name in imported_by(code)
            if name.startswith("qasmgen.")
        }

    verifying, manual = (
        modules("from qasmgen import verify, inspect"),
        (ROOT / "docs" / "methods" / "verifier.md").read_text(),
    )
    assert not [name for name in verifying if name.startswith("synthesis")]
    both = verifying & modules(
        "from qasmgen import generate; import qasmgen.synthesis.methods.exact"
    )
    whole = {
        name.partition(".")[0] if name.startswith(("product_formulas", "accuracy")) else name
        for name in both
    }
    shared = {".".join(name.split(".")[:2]) for name in whole if not name.startswith("spec")} - {
        "physics",
        "ir",
        "device",
        "support",
    }
    listed = re.findall(
        r"`(?!tests)([a-z_./]+)`",
        manual.partition("## What it shares")[2].partition("\n## ")[0].partition("|")[2],
    )
    assert sorted(shared) == sorted(
        name.replace("/", ".") for name in listed if not name.endswith("/")
    )
