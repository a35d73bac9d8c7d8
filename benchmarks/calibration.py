"""Measure how often `total_error` and `warnings` tell the truth. This needs IQM's client.

The machines are IQM's fakes, two presets, and devices with one weak qubit or coupler. If you give a
folder as the argument, the programs and counts are kept there, and a second run only analyses them.
"""

import json
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, product
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from iqm.qiskit_iqm import IQMFakeAdonis, IQMFakeDeneb
from iqm.qiskit_iqm.fake_backends import iqm_fake_backend
from iqm.qiskit_iqm.fake_backends.fake_garnet import IQMFakeGarnet
from qiskit_aer import AerSimulator

import qasmgen
from qasmgen.experiments.quantities import occupations_of, quantities_of
from qasmgen.experiments.simulation.outcomes import import_program, noisy_outcomes
from qasmgen.spec.reader import load_device
from qasmgen.support.progress import listening

SHOTS = 20_000
CLOSE = 0.02  # a warning about a value that is this close to the exact one was not needed
FAKES = {"fake Deneb": IQMFakeDeneb, "fake Adonis": IQMFakeAdonis, "fake Garnet": IQMFakeGarnet}
PRESETS = ["iqm-deneb", "nv-diamond"]
DEPTHS = {
    "device, fit": {"optimize": "device"},
    "device, none": {"optimize": "device", "precompute": "none"},
    "tolerance 0.1, none": {"tolerance": 0.1, "precompute": "none"},
}


def star_device(
    t1: float = 200, t2: float = 200, readout: float = 0.02, coupler: float = 0.004
) -> dict[str, Any]:
    """Describe a star whose qubit 1 has these coherence times (in µs) and error rates."""
    return {
        "t1": {"default": "200us", "1": f"{t1}us"},
        "t2": {"default": "200us", "1": f"{t2}us"},
        "durations": {"one_qubit": "30ns", "two_qubit": "200ns", "measure": "1us"},
        "errors": {
            "two_qubit": {"default": 0.004, "1": coupler},
            "readout": {"default": 0.02, "1": readout},
        },
    }


WEAK = {
    "short T2": star_device(t2=5),
    "short T1": star_device(t1=5, t2=10),
    "bad readout": star_device(readout=0.25),
    "weak coupler": star_device(coupler=0.08),
}
SIMULATED = {
    **{name: (name, name) for name in PRESETS},
    **{f"{name}, stated": (device, device) for name, device in WEAK.items()},
    **{f"{name}, not stated": (star_device(), device) for name, device in WEAK.items()},
}
"""For each simulated machine, the device that the spec states and the one that really runs."""


class Case(NamedTuple):
    model: str
    machine: str
    depth: str


class Value(NamedTuple):
    case: Case
    is_occupation: bool
    gates: int
    miss: float
    bar: float
    is_warned: bool


def spin_model(sites: int, terms: list[tuple[str, float]]) -> dict[str, Any]:
    return {
        "kind": "spin",
        "sites": sites,
        "terms": [{"pauli": pauli, "coefficient": value} for pauli, value in terms],
    }


def experiments() -> dict[str, tuple[dict[str, Any], dict[str, Any], str, str]]:
    """A model, a state, a readout and an observable."""
    random = np.random.default_rng(0)
    chain = [(f"{p}{j} {p}{j + 1}", 0.6 if p == "Z" else 1.0) for j in range(3) for p in "XYZ"]
    ising = [(f"X{j} X{k}", 1 / (k - j)) for k in range(5) for j in range(k)] + [
        (f"Z{j}", 0.8) for j in range(5)
    ]
    star = [
        (f"{p}0 {q}{j}", round(random.uniform(-1, 1), 2))
        for j in (1, 2)
        for p, q in ("ZZ", "XY", "YZ")
    ]
    bath = {"kind": "central-spin", "couplings": [1.0, 0.7, 0.4], "field": 0.5}
    pairing = {"kind": "bcs", "levels": [-1, 0, 1], "gap": 0.6, "quench": {"gap": 1.4, "start": 0}}
    spins = random.uniform(0.3, 2.8, (3, 2)).round(2).tolist()
    return {
        "xxz4": (spin_model(4, chain), {"kind": "occupied", "sites": [0, 2]}, "z", "Z1"),
        "ising5": (spin_model(5, ising), {"kind": "occupied", "sites": []}, "z", "Z1 Z2"),
        "random3": (
            spin_model(3, [*star, ("X1", 0.5)]),
            {"kind": "product", "spins": spins},
            "return",
            "X0",
        ),
        "bath4": (bath, {"kind": "occupied", "sites": [0]}, "z", "Z0"),
        "bcs3": (pairing, {"kind": "mean-field"}, "return", "X0 X1"),
    }


def spec_of(case: Case) -> dict[str, Any]:
    model, state, readout, observable = experiments()[case.model]
    mitigation = ["readout", "extrapolation", *["symmetry"] * (readout == "z")]
    return {
        "model": model,
        "state": state,
        "evolution": {"time": [0.3, 0.7, 1.2, 2.0], **DEPTHS[case.depth]},
        "output": {"readout": readout, "observables": [observable], "mitigation": mitigation},
    }


def simulated_counts(
    programs: list[qasmgen.Program], device: Any, seed: int
) -> dict[str, dict[str, int]]:
    """Run the programs on a simulated device, which need not be the one they were made for."""
    table, random, counts = load_device(device), np.random.default_rng(seed), {}
    for program in programs:
        weights = noisy_outcomes(
            import_program(program.text).with_device(table), seed=seed
        ).batches.mean(axis=0)
        shots = random.multinomial(SHOTS, weights / weights.sum())
        counts[program.file] = {
            hex(outcome): int(tally) for outcome, tally in enumerate(shots) if tally
        }
    return counts


def points_of(case: Case, root: Path) -> list[qasmgen.Point]:
    spec, folder = spec_of(case), root / case.machine / case.depth / case.model
    seeds = count(zlib.crc32(" ".join(case).encode()), 10**6)
    if case.machine in SIMULATED:
        stated, real = SIMULATED[case.machine]
        if not (file := folder / "results.json").exists():
            programs = qasmgen.generate(spec | {"device": stated}, folder)
            file.write_text(json.dumps(simulated_counts(programs, real, next(seeds))))
        return qasmgen.analyse(folder, file)

    def seeded(**options: Any) -> AerSimulator:
        """The fakes pass no seed on to their simulator."""
        return AerSimulator(seed_simulator=next(seeds), **options)

    with mock.patch.object(iqm_fake_backend, "AerSimulator", seeded):
        return qasmgen.run(spec, FAKES[case.machine](), shots=SHOTS, output=folder)


def values_of(case: Case, root: Path) -> list[Value]:
    """Collect the return probability, the observable and the occupations at each time."""
    with warnings.catch_warnings(action="ignore"), listening(lambda *_: None):
        points = points_of(case, root)
    quantities = [
        *quantities_of(points),
        *(occupations_of(points, "mitigated") if points[0].occupations else []),
    ]
    return [
        Value(
            case,
            isinstance(quantity.key, int),
            point.two_qubit_gates,
            abs(value.series["mitigated"][0] - value.series["exact"][0]),
            value.total_error,
            bool(value.warnings),
        )
        for quantity in quantities
        for point, value in zip(points, quantity.values, strict=True)
    ]


def row(label: str, values: list[Value]) -> str:
    plain, warned = (
        [value for value in values if value.is_warned == flag] for flag in (False, True)
    )
    covered = sum(value.miss <= 2 * value.bar for value in plain)
    cells = [
        label,
        len(values),
        max(value.gates for value in values),
        f"{(covered + len(warned)) / len(values):.0%}",
        f"{len(warned) / len(values):.0%}",
        f"{sum(value.miss <= CLOSE for value in warned)} of {len(warned)}",
        f"{covered} of {len(plain)}",
        f"{max((value.miss / value.bar for value in plain), default=0):.1f}",
        f"{median(value.bar for value in values):.3f}",
        f"{median(value.miss for value in values):.3f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def print_table(values: list[Value], machines: list[str]) -> None:
    """Print a row for each machine and each depth. The occupations count only in the last row."""
    headings = [
        "Values",
        "Most gates",
        "Covered or warned",
        "Warned",
        f"Warned, but within {CLOSE}",
    ]
    headings += [
        "Covered, of the unwarned",
        "Worst unwarned miss, in bars",
        "Median bar",
        "Median miss",
    ]
    print("\n| | " + " | ".join(headings) + " |\n|---" + "|--:" * len(headings) + "|")
    values = [value for value in values if value.case.machine in machines]
    for label in (*machines, *DEPTHS, "all"):
        print(
            row(
                label,
                [
                    value
                    for value in values
                    if label in (*value.case, "all") and not value.is_occupation
                ],
            )
        )
    print(row("occupations", [value for value in values if value.is_occupation]))


def main() -> None:
    cases = [Case(*each) for each in product(experiments(), [*FAKES, *SIMULATED], DEPTHS)]
    with TemporaryDirectory() as scratch, ProcessPoolExecutor() as pool:
        root = Path(sys.argv[1] if sys.argv[1:] else scratch)
        values = [
            value for each in pool.map(partial(values_of, root=root), cases) for value in each
        ]
    print_table(values, [*FAKES, *PRESETS])
    for suffix in (", stated", ", not stated"):
        print_table(values, [name + suffix for name in WEAK])


if __name__ == "__main__":
    main()
