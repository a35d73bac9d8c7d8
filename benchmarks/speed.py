"""Whole processes, as ratios to Qiskit in the same run. Each time is the best of three."""

import compileall
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from peers import sliced

import qasmgen
from qasmgen.physics.models import hamiltonian_of
from qasmgen.support.files import shipped_data_folder

Command = list[object]
WIDENED = [level - 7.5 for level in range(16)]

# openqasm3 1.0.2 in ANTLR's SLL mode parses as fast as 1.0.1, which is the harder peer.
LOAD_AND_RUN = """
import sys, antlr4, openqasm3.parser, qiskit.qasm3, qiskit_aer
class Parser(openqasm3.parser.qasm3Parser):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self._interp.predictionMode = antlr4.PredictionMode.SLL
openqasm3.parser.qasm3Parser = Parser
circuit = qiskit.qasm3.loads(open(sys.argv[1]).read())
qiskit_aer.AerSimulator().run(circuit, shots=1).result()
"""


def main(folder: Path) -> None:
    def generate(name: str, *settings: str) -> Command:
        options = [part for setting in settings for part in ("--set", setting)]
        return [
            "-m",
            "qasmgen",
            "generate",
            shipped_data_folder("examples") / f"{name}.toml",
            "-o",
            folder,
            *options,
        ]

    compileall.compile_dir(
        Path(qasmgen.__file__).parent, quiet=1
    )  # as pip does; the peers are compiled too
    hamiltonian = hamiltonian_of(
        qasmgen.load_spec(shipped_data_folder("examples") / "bcs12-quench.toml")
    )
    job = folder / "job.json"
    slices, order = sliced(hamiltonian, 4.0, 24, 4, midpoints=True)
    job.write_text(json.dumps({"sites": 12, "order": order, "slices": slices}))
    given, searched, auto, qiskit = seconds(
        generate("bcs12-quench", "evolution={time=4, steps=77}"),
        generate("bcs12-quench"),
        generate("bcs5-quench"),
        [Path(__file__).with_name("peers.py"), job],
    )
    print("| Job | qasmgen | Qiskit | Ratio |\n|---|--:|--:|--:|")
    row("generate bcs12-quench, 77 steps given", given, qiskit)
    row("generate bcs12-quench, whole search", searched, qiskit)
    row("generate bcs5-quench, `auto`", auto)
    row(
        "generate bcs12-quench widened to 16 levels",
        *seconds(generate("bcs12-quench", f"model.levels={WIDENED}")),
    )
    spec = qasmgen.load_spec(
        shipped_data_folder("examples") / "bcs5-quench.toml",
        ["evolution={time=27, order=4, steps=33}"],
    )
    (program,) = qasmgen.generate(spec, folder)
    ours, peer = seconds(
        ["-m", "qasmgen", "verify", program.path], ["-c", LOAD_AND_RUN, program.path]
    )
    row(f"verify a `sweep` of bcs5-quench, {len(program.text.splitlines()):,} lines", ours, peer)


def seconds(*commands: Command) -> list[float]:
    """The commands take turns, so that a slow spell of the machine hits them all."""
    best = [math.inf] * len(commands)
    for _ in range(3):
        for index, command in enumerate(commands):
            start = time.perf_counter()
            subprocess.run([sys.executable, *map(str, command)], check=True, capture_output=True)
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def row(job: str, ours: float, peer: float | None = None) -> None:
    against = "- | -" if peer is None else f"{peer:.1f} s | {ours / peer:.3f}"
    print(f"| {job} | {ours:.2f} s | {against} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
