"""How often `total_error` and `warnings` tell the truth, on IQM's fakes and on two presets. It needs IQM's client.

With a folder as its argument it keeps the fakes' counts there, and a second run only analyses them.
"""

import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from itertools import count, product
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from iqm.qiskit_iqm import IQMFakeAdonis, IQMFakeDeneb
from iqm.qiskit_iqm.fake_backends import iqm_fake_backend
from iqm.qiskit_iqm.fake_backends.fake_garnet import IQMFakeGarnet
from qiskit_aer import AerSimulator

import qasmgen
from qasmgen.support.progress import listening

SHOTS = 20_000
FAKES = {"fake Deneb": IQMFakeDeneb, "fake Adonis": IQMFakeAdonis, "fake Garnet": IQMFakeGarnet}
MACHINES = [*FAKES, "iqm-deneb", "nv-diamond"]
DEPTHS = {
    "device, fit": {"optimize": "device"},
    "device, none": {"optimize": "device", "precompute": "none"},
    "tolerance 0.1, none": {"tolerance": 0.1, "precompute": "none"},
}


class Value(NamedTuple):
    machine: str
    depth: str
    gates: int
    miss: float
    bar: float
    is_warned: bool


def spin_model(sites: int, terms: list[tuple[str, float]]) -> dict[str, Any]:
    return {"kind": "spin", "sites": sites, "terms": [{"pauli": pauli, "coefficient": value} for pauli, value in terms]}


def experiments() -> dict[str, tuple[dict[str, Any], dict[str, Any], str, str]]:
    """A model, a state, a readout and an observable."""
    random = np.random.default_rng(0)
    chain = [(f"{p}{j} {p}{j + 1}", 0.6 if p == "Z" else 1.0) for j in range(3) for p in "XYZ"]
    ising = [(f"X{j} X{k}", 1 / (k - j)) for k in range(5) for j in range(k)] + [(f"Z{j}", 0.8) for j in range(5)]
    star = [(f"{p}0 {q}{j}", round(random.uniform(-1, 1), 2)) for j in (1, 2) for p, q in ("ZZ", "XY", "YZ")]
    bath = {"kind": "central-spin", "couplings": [1.0, 0.7, 0.4], "field": 0.5}
    pairing = {"kind": "bcs", "levels": [-1, 0, 1], "gap": 0.6, "quench": {"gap": 1.4, "start": 0}}
    spins = random.uniform(0.3, 2.8, (3, 2)).round(2).tolist()
    return {
        "xxz4": (spin_model(4, chain), {"kind": "occupied", "sites": [0, 2]}, "z", "Z1"),
        "ising5": (spin_model(5, ising), {"kind": "occupied", "sites": []}, "z", "Z1 Z2"),
        "random3": (spin_model(3, [*star, ("X1", 0.5)]), {"kind": "product", "spins": spins}, "return", "X0"),
        "bath4": (bath, {"kind": "occupied", "sites": [0]}, "z", "Z0"),
        "bcs3": (pairing, {"kind": "mean-field"}, "return", "X0 X1"),
    }


def points_of(name: str, machine: str, depth: str, folder: Path | None) -> list[qasmgen.Point]:
    model, state, readout, observable = experiments()[name]
    mitigation = ["readout", "extrapolation", *["symmetry"] * (readout == "z")]
    output = {"readout": readout, "observables": [observable], "mitigation": mitigation}
    spec = {
        "model": model,
        "state": state,
        "evolution": {"time": [0.3, 0.7, 1.2, 2.0], **DEPTHS[depth]},
        "output": output,
    }
    seeds = count(zlib.crc32(f"{name} {machine} {depth}".encode()), 10**6)
    if machine not in FAKES:
        return qasmgen.simulate(spec | {"device": machine}, noise=True, shots=SHOTS, seed=next(seeds))

    def seeded(**options: Any) -> AerSimulator:
        """The fakes pass no seed on to their simulator."""
        return AerSimulator(seed_simulator=next(seeds), **options)

    with mock.patch.object(iqm_fake_backend, "AerSimulator", seeded):
        return qasmgen.run(spec, FAKES[machine](), shots=SHOTS, output=folder and folder / machine / depth / name)


def values_of(case: tuple[str, str, str]) -> list[Value]:
    """The return probability and the observable, at each time."""
    with warnings.catch_warnings(action="ignore"), listening(lambda *_: None):
        points = points_of(*case, Path(sys.argv[1]) if sys.argv[1:] else None)
    return [
        Value(*case[1:], point.two_qubit_gates, abs(v["mitigated"] - v["exact"]), v["total_error"], bool(v["warnings"]))
        for point in points
        for v in (point.to_dict(), *point.observables.values())
    ]


def row(label: str, values: list[Value]) -> str:
    plain = [value for value in values if not value.is_warned]
    covered = sum(value.miss <= 2 * value.bar for value in plain)
    shares = (covered + len(values) - len(plain)) / len(values), 1 - len(plain) / len(values)
    cells = [label, len(values), max(value.gates for value in values), *(f"{share:.0%}" for share in shares)]
    cells += [f"{covered} of {len(plain)}", f"{median(value.bar for value in values):.3f}"]
    return "| " + " | ".join(map(str, [*cells, f"{median(value.miss for value in values):.3f}"])) + " |"


def main() -> None:
    with ProcessPoolExecutor() as pool:
        values = [value for each in pool.map(values_of, product(experiments(), MACHINES, DEPTHS)) for value in each]
    print(
        "| | Values | Most gates | Covered or warned | Warned | Covered, of the unwarned | Median bar | Median miss |"
    )
    print("|---" + "|--:" * 7 + "|")
    for label in (*MACHINES, *DEPTHS, "all"):
        print(row(label, [value for value in values if label in (value.machine, value.depth, "all")]))


if __name__ == "__main__":
    main()
