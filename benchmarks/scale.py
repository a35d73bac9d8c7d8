"""Time and peak memory of whole processes, at a usual size and at ten times that or at a limit."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from models import molecule

import qasmgen
from qasmgen.support.files import shipped_data_folder

QUENCH = shipped_data_folder("examples") / "bcs5-quench.toml"
LEVELS = "model.levels={{count={}, spacing=0.1}}".format


def heisenberg(sites: int, occupied: range) -> dict:
    terms = [
        {"pauli": f"{p}{j} {p}{j + 1}", "coefficient": 1} for j in range(sites - 1) for p in "XYZ"
    ]
    state = {"kind": "occupied", "sites": list(occupied)}
    return {
        "model": {"kind": "spin", "sites": sites, "terms": terms},
        "state": state,
        "evolution": {"time": 1},
    }


CASES = {
    "BCS, 5 sites, 100 steps of order 4": (QUENCH, ["evolution={time=27, order=4, steps=100}"]),
    "BCS, 5 sites, 1,000 steps of order 4": (QUENCH, ["evolution={time=27, order=4, steps=1000}"]),
    "BCS, 48 sites": (QUENCH, [LEVELS(48), "evolution.time=1"]),
    "BCS, 100 sites, 1 step": (QUENCH, [LEVELS(100), "evolution={time=0.1, steps=1}"]),
    "BCS, 400 sites, 1 step": (QUENCH, [LEVELS(400), "evolution={time=0.01, steps=1}"]),
    "Molecule, 24 sites, 6,500 terms, 1 step of order 1": (
        molecule(24, np.random.default_rng(0), doubles=1660),
        ["state=none", "evolution={time=1, order=1, steps=1}", "output.layout=free"],
    ),
    "Heisenberg, Néel state, `none`": (
        heisenberg(48, range(0, 48, 2)),
        ["evolution.precompute=none"],
    ),
    "Heisenberg, Néel state, `fit`": (heisenberg(48, range(0, 48, 2)), []),
    "Heisenberg, domain wall, `none`": (heisenberg(48, range(24)), ["evolution.precompute=none"]),
    "Heisenberg, domain wall, `fit`": (heisenberg(48, range(24)), []),
}


def main(cases: dict) -> None:
    print(
        "| Model | Lines | CX | generate | verify | The verifier's error |\n"
        "|---|--:|--:|--:|--:|---|"
    )
    for label, (source, settings) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            spec, output = Path(folder, "spec.json"), Path(folder, "out")
            spec.write_text(json.dumps(qasmgen.load_spec(source, settings).to_dict()))
            generate, (program,) = measured("generate", str(spec), "-o", str(output))
            verify, (report,) = measured("verify", str(output), "--strict")
            lines, physics = (
                (output / program["file"]).read_bytes().count(b"\n"),
                report["checks"][-1],
            )
            values = f"{lines:,} | {program['two_qubit_gates']:,} | {generate} | {verify}"
            print(
                f"| {label} | {values} | {physics['error']:.2g}, {physics['error_kind']} |",
                flush=True,
            )


def measured(*arguments: str) -> tuple[str, list[dict]]:
    """The time and memory of a command, and its JSON."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "qasmgen", *arguments, "--json"]
    with tempfile.TemporaryFile() as printed:
        process = subprocess.Popen(command, stdout=printed, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, command
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        printed.seek(0)
        return f"{time.perf_counter() - start:.1f} s, {megabytes:.0f} MB", json.load(printed)


if __name__ == "__main__":
    main(CASES)
