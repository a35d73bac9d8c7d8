"""Compare gates, Trotter error and time with the peers, on one first-order step of HamLib models.

The folder has a file for each in OpenFermion's text, such as molecule-8q-184t.txt, whose name gives
its family and its qubits. If it has a counts.tsv, the peers' gates are read from there; else they
are worked out, which takes hours.
"""

import csv
import json
import re
import sys
import tempfile
import warnings
from collections import defaultdict
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
import peers
from qiskit.quantum_info import Operator, SparsePauliOp
from scipy.linalg import expm
from speed import seconds

import qasmgen
from qasmgen.physics.distance import operator_distance
from qasmgen.physics.models import hamiltonian_of

PEERS = {"qiskit": "Qiskit", "rustiq": "Rustiq", "pytket": "pytket", "phoenix": "Phoenix"}
SMALL = 8  # qubits, up to which whole operators are compared


class Case(NamedTuple):
    path: Path
    family: str
    sites: int

    def spec(self, time: float = 1, layout: str = "free") -> dict:
        model = {"kind": "spin", "sites": self.sites, "terms_file": str(self.path.resolve())}
        return {
            "model": model,
            "evolution": {"time": time, "order": 1, "steps": 1},
            "output": {"layout": layout, "readout": "none"},
        }

    def rotations(self, time: float = 1) -> peers.Rotations:
        return peers.sliced(
            hamiltonian_of(qasmgen.load_spec(self.spec())), time, 1, 1, midpoints=True
        )[0][0]


def cases_in(folder: Path) -> list[Case]:
    names = ((path, re.match(r"(.+?)-(\d+)q-", path.name)) for path in folder.glob("*.txt"))
    cases = [Case(path, name[1], int(name[2])) for path, name in names if name]
    return sorted(cases, key=lambda case: (case.family, case.sites, case.path))


def verified(spec: dict) -> tuple[int, float]:
    """Return a verified program's CX and error. A single step is expected to be far from exact."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*evolution.steps = 1 is too few")
        (program,) = qasmgen.generate(spec)
    (report,) = qasmgen.verify(program)
    assert all(check.status == "pass" for check in report.checks), report
    return program.two_qubit_gates, report["physics"].figures["error"]


def peer_gates(case: Case) -> dict[str, int]:
    if (table := case.path.with_name("counts.tsv")).exists():
        for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
            if row["file"] == case.path.stem:
                return {name: int(row[key]) for key, name in PEERS.items() if row.get(key)}
    circuits = peers.first_order_steps(case.sites, case.rotations())
    return {name: peers.level_3(circuit) for name, circuit in circuits.items()}


def print_gates(cases: list[Case]) -> None:
    results = defaultdict(list)
    for case in cases:
        ours, fixed = (verified(case.spec(layout=layout))[0] for layout in ("free", "fixed"))
        best, name = min((gates, name) for name, gates in peer_gates(case).items())
        print(
            f"{case.path.stem}: {ours:,}, or {fixed:,} if fixed; {name} {best:,}",
            file=sys.stderr,
            flush=True,
        )
        results[case.family].append((ours / best, fixed / best, case.path.stem))
    results["all"] = [each for family in results.values() for each in family]
    print(
        "| Family | Cases | qasmgen's CX / best peer's CX | Worst ratio "
        "| Ratio with a fixed layout | Worst ratio |\n|---" + "|--:" * 5 + "|"
    )
    for family, rows in results.items():
        free, fixed, _ = zip(*rows, strict=True)
        cells = (
            f"{figure(ratios):.2f}" for ratios in (free, fixed) for figure in (geometric_mean, max)
        )
        print(f"| {family} | {len(rows)} | {' | '.join(cells)} |")
    for word, sign in (("Ties", 0), ("Losses", 1)):
        print(
            f"{word}: "
            + (", ".join(name for r, _, name in results["all"] if np.sign(r - 1) == sign) or "none")
        )


def print_errors(cases: list[Case]) -> None:
    """Use a time of 1 / (width of the spectrum), since at time 1 every ordering is far off."""
    print("\n| Case | qasmgen | Qiskit | Rustiq | pytket |\n|---" + "|--:" * 4 + "|")
    for case in cases:
        matrix = SparsePauliOp.from_sparse_list(case.rotations(), case.sites).to_matrix()
        time = 1 / float(np.ptp(np.linalg.eigvalsh(matrix)))
        circuits, exact = (
            peers.first_order_steps(case.sites, case.rotations(time)),
            expm(-1j * time * matrix),
        )
        errors = [
            verified(case.spec(time))[1],
            *(operator_distance(exact, Operator(c).data) for c in circuits.values()),
        ]
        print(
            f"| {case.path.stem} | {' | '.join(f'{error:.4f}' for error in errors)} |", flush=True
        )


def print_times(cases: list[Case]) -> None:
    print("\n| Case | qasmgen | Rustiq with routing | Ratio |\n|---|--:|--:|--:|")
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            spec, job = Path(folder, "spec.json"), Path(folder, "job.json")
            spec.write_text(json.dumps(case.spec()))
            job.write_text(json.dumps({"sites": case.sites, "rustiq": case.rotations()}))
            ours, peer = seconds(
                ["-m", "qasmgen", "generate", spec, "-o", folder], [peers.__file__, job]
            )
        print(f"| {case.path.stem} | {ours:.1f} s | {peer:.1f} s | {ours / peer:.2f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", qasmgen.QasmgenWarning)
    if not (everything := cases_in(Path(sys.argv[1]))):
        sys.exit(
            f"There is no Hamiltonian in {sys.argv[1]}; docs/benchmarks.md says where to get them."
        )
    print_gates(everything)
    print_errors([case for case in everything if case.sites <= SMALL])
    print_times([case for case in everything if case.family == "molecule" and case.sites >= 12])
