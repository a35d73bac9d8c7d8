"""A weak qubit or coupler cannot make a mitigated value confidently wrong.

Known noise goes into the error bar.
"""

import json

import numpy as np
import pytest
from support import ROOT, slow

import qasmgen
from qasmgen import analyse, load_spec, simulate
from qasmgen.experiments.simulation.outcomes import import_program, noisy_outcomes

FILE = ROOT / "tests" / "faults" / "weak_qubit.toml"
Y3 = 0.718377
HEALTHY = "device.t2=1s"
WEAKNESSES = {
    "short T2": ["device.t2={default='1s', 3='8us'}"],
    "middling T2": ["device.t2={default='1s', 3='25us'}"],
    "short T1": ["device.t1={default='1s', 3='8us'}", "device.t2={default='1s', 3='16us'}"],
    "bad readout": ["device.errors.readout={default=0.02, 3=0.3}"],
    "weak coupler": ["device.errors.two_qubit={default=0.002, 3=0.08}"],
}


def spec(*settings):
    """The chain of the fault's file, with no weak qubit unless the settings add one."""
    return load_spec(FILE, [HEALTHY, *settings])


def point_on(real, stated):
    """Run the stated spec's programs on the real spec's device: 20,000 shots, no shot noise."""
    programs, counts = qasmgen.generate(stated), {}
    for program in programs:
        weights = noisy_outcomes(
            import_program(program.text).with_device(real.device)
        ).batches.mean(axis=0)
        counts[program.file] = {
            hex(outcome): round(20_000 * weight) for outcome, weight in enumerate(weights)
        }
    (point,) = analyse(programs, counts)
    return point


def is_covered(value):
    return abs(value["mitigated"] - value["exact"]) <= 2 * value["total_error"]


def test_the_weak_qubit_is_warned_of_and_the_others_are_not():
    (point,) = simulate(FILE, noise=True, shots=20_000, seed=2)
    y0, y1, y3 = point.observables.values()
    assert y3["exact"] == pytest.approx(Y3, abs=1e-6)
    assert "its own signal is gone" in y3["warnings"][0]
    assert all(map(is_covered, (y0, y1, y3, point.to_dict())))
    assert y0["warnings"] == y1["warnings"] == point.warnings == []


@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize("weakness", WEAKNESSES)
def test_every_value_is_covered_or_warned(weakness, is_stated):
    real = spec(*WEAKNESSES[weakness])
    point = point_on(real, real if is_stated else spec())
    for value in point.observables.values():
        assert value["warnings"] or is_covered(value)
    misses = np.abs(np.subtract(point.occupations["mitigated"], point.occupations["exact"]))
    for miss, bar, warnings in zip(
        misses, point.occupation_total_errors, point.occupation_warnings, strict=True
    ):
        assert warnings or miss <= 2 * bar


@pytest.mark.parametrize("readout", ["z", slow("none"), slow("return")])
@pytest.mark.parametrize("is_stated", [True, False])
@pytest.mark.parametrize("weakness", ["short T2", slow("short T1"), slow("weak coupler")])
def test_another_observable_removes_no_warning(weakness, is_stated, readout):
    def warnings_beside(*others):
        asked = [f"output.readout={readout}", f"output.observables={['Y3', *others]}"]
        real = spec(*WEAKNESSES[weakness], *asked)
        return set(
            point_on(real, real if is_stated else spec(*asked)).observables["Y3"]["warnings"]
        )

    alone = warnings_beside()
    assert alone or weakness == "short T1"
    assert alone <= warnings_beside("Y0", "Y1", "Y2")
    assert alone <= warnings_beside("X0", "Y1 Y3", "Z0 X1")


def test_the_device_table_shows_a_loss_that_the_counts_cannot():
    real = spec("device.t2={default='1s', 3='1us'}")
    y3 = point_on(real, real).observables["Y3"]
    assert abs(y3["measured"]) < 0.02
    assert "the device table predicts" in y3["warnings"][-1]


def pairs(sites, **device):
    """Site 0 trades its excitation with site 1, while the last site only waits in |1⟩."""
    terms = [{"pauli": pauli, "coefficient": 0.5} for pauli in ("X0 X1", "Y0 Y1", "Z0 Z1")]
    return {
        "model": {"kind": "spin", "sites": sites, "terms": terms},
        "state": {"kind": "occupied", "sites": [0, sites - 1]},
        "evolution": {"time": 0.6},
        "output": {
            "readout": "z",
            "observables": ["Z0"],
            "mitigation": ["readout", "extrapolation"],
        },
        "device": {"durations": {"measure": "0ns"}, "errors": {"two_qubit": 0.005}} | device,
    }


def test_a_weak_qubit_leaves_alone_the_values_that_do_not_depend_on_it(cli, tmp_path):
    weak = {"default": "1s", "2": "400ns"}
    (tmp_path / "pairs.json").write_text(json.dumps(pairs(3, t1=weak, t2=weak)))
    (point,) = simulate(tmp_path / "pairs.json", noise=True, shots=20_000)
    assert [bool(own) for own in point.occupation_warnings] == [False, False, True]
    assert point.observables["Z0"]["warnings"] == []
    assert is_covered(point.observables["Z0"])
    assert max(point.occupation_total_errors[:2]) < 0.1
    assert any(warning.startswith("the occupation of site 2: ") for warning in point.warnings)
    table = cli("simulate", "pairs.json", "--noise", "--shots", 20_000).stdout
    assert [
        line.split()[2:4] for line in table.splitlines() if line.split()[1:2] == ["warnings"]
    ] == [["-", "-"]]


def test_a_weak_coupler_is_not_averaged_away_on_a_large_register():
    """Only one coupler is used, so the 28 other sites feel none of its noise."""
    programs = qasmgen.generate(pairs(30, errors={"two_qubit": 0.5}))
    counts = {
        each.file: {"1" * 30 if each.role.get("calibration") else "0" * 30: 1000}
        for each in programs
    }
    (point,) = analyse(programs, counts)
    is_predicted = [
        "the device table predicts" in " ".join(own) for own in point.occupation_warnings
    ]
    assert np.flatnonzero(is_predicted).tolist() == [0, 1]


@pytest.mark.parametrize(
    "settings",
    [
        [
            "device.errors={initialisation={default=0, 3=0.1}, two_qubit=0.002}",
            "output.mitigation=extrapolation",
        ],
        ["device.errors.readout={default=0.02, 3=0.2}", "output.mitigation=extrapolation"],
        ["device.errors.readout_1={default=0.02, 3=0.3}", "output.mitigation=extrapolation"],
        ["device.errors.two_qubit=0.005", "output.mitigation=readout"],
        slow(
            [
                "device.t2_star={default='1s', 3='6us'}",
                "output.decoupling=none",
                "evolution.steps=2",
            ]
        ),
    ],
    ids=["initialisation", "readout", "uneven readout", "gates", "T2*"],
)
def test_noise_of_known_size_goes_into_the_bar_and_gives_no_warning(settings):
    (point,) = simulate(spec("output.observables=Y3", *settings), noise=True)
    y3 = point.observables["Y3"]
    miss = abs(y3["mitigated"] - y3["exact"])
    assert y3["warnings"] == []
    assert 0.02 < miss < 2 * y3["total_error"] < 12 * miss


def test_a_signal_that_is_gone_is_not_extrapolated_to_thousands():
    weak = spec("device.t2={default='1s', 3='3us'}", "output.observables=['Y3']")
    y3 = simulate(weak, noise=True, shots=20_000, seed=2)[0].observables["Y3"]
    assert (abs(y3["mitigated"]) <= 1, "not extrapolated" in y3["warnings"][0]) == (True, True)
