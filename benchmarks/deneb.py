"""Run mitigated experiments on IQM's fake Deneb, and compare them with the exact curves.

This needs IQM's client. It keeps its programs and counts in the folder that you name.
"""

import sys
from pathlib import Path
from statistics import median
from typing import Any

from iqm.qiskit_iqm import IQMFakeDeneb

import qasmgen
from qasmgen.support.files import shipped_data_folder

SHOTS = 20_000


def spins(terms: list[tuple[str, float]], occupied: list[int], stop: float) -> dict[str, Any]:
    model = {
        "kind": "spin",
        "sites": 6,
        "terms": [{"pauli": pauli, "coefficient": value} for pauli, value in terms],
    }
    return {"model": model, "state.sites": occupied, "evolution.time": {"stop": stop, "count": 7}}


HEISENBERG = spins([(f"{p}{j} {p}{j + 1}", 1) for j in range(5) for p in "XYZ"], [1, 3, 5], 1.5)
ISING = spins(
    [(f"Z{j} Z{k}", 1 / (k - j)) for k in range(6) for j in range(k)]
    + [(f"X{j}", 1) for j in range(6)],
    [],
    2,
)
CASES = {
    "heisenberg5-deneb": ("heisenberg5-deneb", {}, "Z2"),
    "bcs4-deneb": ("bcs4-deneb", {}, "return"),
    "Heisenberg, 6 sites": ("heisenberg5-deneb", HEISENBERG, "Z2"),
    "long-range Ising, 6 sites": (
        "heisenberg5-deneb",
        ISING | {"output.mitigation": ["readout", "extrapolation"]},
        "Z2",
    ),
    "heisenberg5-deneb, `none`": ("heisenberg5-deneb", {"evolution.precompute": "none"}, "Z2"),
    "bcs4-deneb, `none`": ("bcs4-deneb", {"evolution.precompute": "none"}, "return"),
}


def main(folder: Path) -> None:
    print(
        "| Spec | Quantity | Most gates | Raw | Mitigated | Within two bars | Median bar | Warned |"
    )
    print("|---|---" + "|--:" * 6 + "|")
    for label, (name, settings, figure) in CASES.items():
        spec = qasmgen.load_spec(shipped_data_folder("examples") / f"{name}.toml", settings)
        points = qasmgen.run(spec, IQMFakeDeneb(), shots=SHOTS, output=folder / label, jobs=2)
        values = [point.observables.get(figure, point.to_dict()) for point in points]
        worst = [
            f"{max(abs(value[series] - value['exact']) for value in values):.3f}"
            for series in ("measured", "mitigated")
        ]
        covered = sum(
            abs(value["mitigated"] - value["exact"]) <= 2 * value["total_error"] for value in values
        )
        cells = [
            label,
            figure,
            max(point.two_qubit_gates for point in points),
            *worst,
            f"{covered} of {len(values)}",
        ]
        cells += [
            f"{median(value['total_error'] for value in values):.3f}",
            sum(bool(value["warnings"]) for value in values),
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
