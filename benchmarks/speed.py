"""Whole processes, as ratios to Qiskit in the same run. Each time is the best of three."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from peers import midpoint_slices

import qasmgen
from qasmgen.files import shipped
from qasmgen.physics.models import hamiltonian_of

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


def seconds(*arguments: object) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def row(job: str, ours: float, peer: float | None = None) -> None:
    against = "- | -" if peer is None else f"{peer:.1f} s | {ours / peer:.3f}"
    print(f"| {job} | {ours:.2f} s | {against} |", flush=True)


def main(folder: Path) -> None:
    def generate(name: str, *settings: str) -> float:
        options = [part for setting in settings for part in ("--set", setting)]
        return seconds("-m", "qasmgen", "generate", shipped("examples") / f"{name}.toml", "-o", folder, *options)

    hamiltonian = hamiltonian_of(qasmgen.load_spec(shipped("examples") / "bcs12-quench.toml"))
    job = folder / "job.json"
    job.write_text(json.dumps({"sites": 12, "order": 4, "slices": midpoint_slices(hamiltonian, 4.0, 24)}))
    qiskit = seconds(Path(__file__).with_name("peers.py"), job)
    print("| Job | qasmgen | Qiskit | Ratio |\n|---|--:|--:|--:|")
    row("generate bcs12-quench, 40 steps given", generate("bcs12-quench", "evolution={time=4, steps=40}"), qiskit)
    row("generate bcs12-quench, whole search", generate("bcs12-quench"), qiskit)
    row("generate bcs5-quench, `auto`", generate("bcs5-quench"))
    program = folder / "bcs5-quench_t27.qasm"
    for settings in (["evolution.method=sweep"], ["evolution.order=4", "evolution.steps=108"]):
        qasmgen.generate(qasmgen.load_spec(shipped("examples") / "bcs5-quench.toml", settings), folder)
        ours, peer = seconds("-m", "qasmgen", "verify", program), seconds("-c", LOAD_AND_RUN, program)
        row(f"verify a `sweep` of bcs5-quench, {len(program.read_text().splitlines()):,} lines", ours, peer)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
