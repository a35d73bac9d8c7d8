"""Commands whose processes are killed, whose output is lost, or that run for a long time."""

import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from support import ROOT
from typer.main import get_command

from qasmgen import OutputError, QasmgenError, generate, load_spec
from qasmgen.cli.app import app
from qasmgen.support import display
from qasmgen.support.jobs import run_jobs
from qasmgen.support.progress import report

BATH = ROOT / "examples" / "nv-bath.toml"
QUICK = ("--set", "evolution.steps=1")
PATIENCE = 120  # seconds; this only keeps a broken test from hanging

on_linux = pytest.mark.skipif(
    sys.platform != "linux", reason="it needs POSIX signals and /dev/full"
)


def python(*arguments, **options):
    return subprocess.Popen([sys.executable, *map(str, arguments)], text=True, **options)


@on_linux
def test_a_killed_worker_gives_a_clear_error():
    with pytest.raises(QasmgenError, match=r"worker process ended unexpectedly.*fewer --jobs"):
        list(run_jobs(signal.raise_signal, [signal.SIGKILL] * 2, "working", jobs=2, executor=None))


@on_linux
def test_workers_end_with_a_killed_parent():
    script = """
import os, time
from qasmgen.support.jobs import run_jobs
def job(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(1000)
list(run_jobs(job, [0, 1], "working", jobs=2, executor=None))
"""
    with python("-c", script, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        workers = [int(parent.stdout.readline()) for _ in range(2)]
        parent.kill()
        try:
            # The workers share the pipe, so it closes only when all of them have ended.
            assert parent.communicate(timeout=PATIENCE)[0] == ""
        except subprocess.TimeoutExpired:
            for worker in workers:
                with suppress(ProcessLookupError):
                    os.kill(worker, signal.SIGKILL)
            raise


def test_a_killed_run_leaves_no_stale_lock(tmp_path):
    script = """
import sys, qasmgen
from qasmgen.compiler.folder import OutputFolder
with OutputFolder(qasmgen.load_spec(sys.argv[1]), sys.argv[2], []):
    print("locked", flush=True)
    input()
"""
    spec = load_spec(BATH, ["evolution={time=1, steps=1}"])
    with python(
        "-c", script, BATH, tmp_path, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as first:
        assert first.stdout.readline() == "locked\n"
        with pytest.raises(OutputError, match="another run"):
            generate(spec, tmp_path)
        first.kill()
    generate(spec, tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "nv-bath.manifest.json",
        "nv-bath_t1.qasm",
    ]


@on_linux
@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["--help"],
        ["--version"],
        ["schema"],
        ["init"],
        ["generate", BATH, *QUICK, "--json"],
        [
            "verify",
            ROOT / "tests" / "released" / "format3" / "step_t0.5.qasm",
            "--junit",
            "report.xml",
        ],
    ],
    ids=lambda command: command[0],
)
def test_standard_output_on_a_full_disk(command, tmp_path):
    with Path("/dev/full").open("w") as full:
        process = python(
            "-m", "qasmgen", *command, stdout=full, stderr=subprocess.PIPE, cwd=tmp_path
        )
    errors = process.communicate()[1]
    assert (process.returncode, "Traceback" in errors) == (2, False)
    assert errors.splitlines()[-1].startswith(
        "error: cannot write to standard output (no space left on device)"
    )
    assert (tmp_path / "report.xml").exists() == ("--junit" in command)


@on_linux
def test_both_streams_on_a_full_disk():
    with Path("/dev/full").open("w") as full:
        assert python("-m", "qasmgen", "--version", stdout=full, stderr=full).wait() == 2


def test_one_long_job_shows_signs_of_life(monkeypatch):
    lines, has_spoken = [], threading.Event()

    def record(text, **_):
        lines.append(text)
        if "sweep" in text:
            has_spoken.set()

    def job(_):
        report("sweep: order 2, 40 steps")
        return has_spoken.wait(PATIENCE)

    monkeypatch.setattr(display, "_SHORTEST_PAUSE", 0.01)
    monkeypatch.setattr(display, "print", record, raising=False)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: False)
    with display.showing_progress():
        assert list(run_jobs(job, [0], "generating", jobs=1, executor=None)) == [(0, True)]
    assert re.search(
        r"generating: 0 of 1 \(after \d+ s; sweep: order 2, 40 steps\)\n", "".join(lines)
    )


@pytest.mark.parametrize("option", ["--set", "--json", "--jobs", "--scheduler"])
def test_the_manual_lists_the_commands_of_each_shared_option(option):
    listed = re.search(
        rf"^\| `{option}\b[^|]*\|([^|]*)",
        (ROOT / "docs" / "reference" / "commands.md").read_text(),
        re.M,
    )[1]
    commands = {
        name: command for name, command in get_command(app).commands.items() if not command.hidden
    }
    having = {
        name
        for name, command in commands.items()
        if any(option in each.opts for each in command.params)
    }
    assert set(re.findall(r"\w+", listed)) == having
