"""Time and peak memory of whole processes, at a usual size and at ten times that or at a limit."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from qasmgen.support.files import shipped

CASES = {
    "5 sites, 100 steps of order 4": ["evolution={time=27, order=4, steps=100}"],
    "5 sites, 1,000 steps of order 4": ["evolution={time=27, order=4, steps=1000}"],
    "48 sites, estimated": ["model.levels={count=48, spacing=0.1}", "evolution.time=1"],
    "100 sites, 1 step": ["model.levels={count=100, spacing=0.1}", "evolution={time=1, steps=1}"],
}


def main() -> None:
    print("| bcs5-quench, changed to | Lines | generate | verify |\n|---|--:|--:|--:|")
    for label, settings in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            options = [part for setting in settings for part in ("--set", setting)]
            generate = measured("generate", str(shipped("examples") / "bcs5-quench.toml"), "-o", folder, *options)
            lines = sum(path.read_bytes().count(b"\n") for path in Path(folder).glob("*.qasm"))
            print(f"| {label} | {lines:,} | {generate} | {measured('verify', folder, '--strict')} |", flush=True)


def measured(*arguments: str) -> str:
    start = time.perf_counter()
    command = [sys.executable, "-m", "qasmgen", *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{time.perf_counter() - start:.1f} s, {megabytes:.0f} MB"


if __name__ == "__main__":
    main()
