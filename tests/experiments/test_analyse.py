"""Counts are analysed with the programs that ran, and no corrected value is confidently wrong."""

import csv
import json

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from support import ROOT, example, oracle, probabilities, slow, spin_spec

import qasmgen
from qasmgen import InputError, QasmgenWarning, analyse, load_spec, simulate

FAULTS = ROOT / "tests" / "faults" / "counts"
RETURN = 0.6976
ALL = "output.mitigation=['readout', 'symmetry', 'extrapolation']"


def hop(*settings):
    return load_spec(FAULTS / "z.toml", settings)


def point_of(counts, *settings, **options):
    (point,) = analyse(qasmgen.generate(hop(*settings)), FAULTS / f"{counts}.json", **options)
    return point


def depolarised(programs, shots=20_000):
    """Each unit of the noise factor scrambles a tenth of the shots."""
    random, counts = np.random.default_rng(0), {}
    for program in programs:
        ideal = probabilities(program.to_circuit())
        left = 1 if "calibration" in program.role else 0.9 ** program.role.get("fold", 1)
        drawn = random.multinomial(shots, left * ideal + (1 - left) / len(ideal))
        counts[program.file] = {f"{outcome:03b}": int(count) for outcome, count in enumerate(drawn)}
    return counts


@pytest.mark.parametrize(
    ("counts", "warning"),
    [
        ("zne_decayed", "signal is gone"),
        ("zne_no_decay", "did not add noise"),
        ("out_of_range", "impossible"),
    ],
)
def test_folds_that_cannot_be_believed(counts, warning):
    point = point_of(counts, "output.mitigation=extrapolation")
    assert warning in point.warnings[0]
    assert warning in point.observables["Z0"]["warnings"][0]


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        (
            ["output.mitigation=extrapolation", "device.errors.two_qubit=0.01"],
            "readout error is neither mitigated nor known",
        ),
        (
            ["output.mitigation=readout", "device.errors.readout=0.02"],
            "noise is neither mitigated nor known",
        ),
        ([ALL, "evolution={time=0.5, steps=20, order=2}"], "damping can hide"),
    ],
)
def test_noise_that_the_device_does_not_give_is_not_taken_for_none(settings, warning):
    programs = qasmgen.generate(hop(*settings))
    assert warning in " ".join(analyse(programs, depolarised(programs))[0].warnings)


def test_folds_that_have_settled_on_the_damping():
    programs = qasmgen.generate(hop("output.mitigation=extrapolation"))
    shots = {
        1: {"000": 8000, "001": 2000},
        3: {"000": 7500, "100": 2500},
        5: {"000": 7490, "100": 2510},
    }
    (point,) = analyse(
        programs, {program.file: shots[program.role.get("fold", 1)] for program in programs}
    )
    assert "settled" in point.warnings[0]


def test_an_impossible_value_is_not_clipped():
    assert (
        point_of("out_of_range", "output.mitigation=extrapolation").occupations["mitigated"][0]
        > 1.1
    )


def test_strong_noise_is_warned_of():
    (point,) = simulate(FAULTS / "zne_strong_noise.toml", noise=True, shots=20_000)
    assert "signal" in point.warnings[0]


@pytest.mark.slow
def test_noise_that_folding_does_not_scale_is_in_the_bar():
    start, late = simulate(
        example("nv-flip-flop", "evolution.time=['0us', '20us']"), noise=True, shots=20_000
    )
    exchange = late.observables["exchange"]
    assert start.warnings == late.warnings == exchange["warnings"] == []
    assert exchange["mitigated"] == pytest.approx(
        exchange["exact"], abs=2 * exchange["total_error"]
    )
    assert start.observables["exchange"]["total_error"] < exchange["total_error"] / 3


def test_no_kept_shot_is_refused():
    with pytest.raises(InputError, match="keeps no shot"):
        point_of("none_kept", "output.mitigation=['readout', 'symmetry']")


@pytest.mark.parametrize(
    ("counts", "options", "expected"),
    [
        ("bit_order_0b", {"bit_order": "braket"}, 0.70),
        ("negative_quasi", {"shots": 1000}, 0.71),
        ("quasi_int_keys", {"shots": 1000}, 0.70),
    ],
)
def test_forms_of_counts(counts, options, expected):
    assert point_of(counts, **options).measured == pytest.approx(expected)


def test_braket_s_counts_through_a_hub():
    (point,) = analyse(
        qasmgen.generate(FAULTS / "braket_hub.json"), FAULTS / "braket_hub.counts.json"
    )
    assert point.occupations["measured"] == pytest.approx([0.523, 0.387, 0.603, 0.991], abs=1e-3)


def test_shots_that_all_agree_still_have_an_error():
    (point,) = analyse(qasmgen.generate(hop()), {"001": 50})
    assert 0.02 < point.observables["Z0"]["measured_error"] < 0.05


def test_the_total_error_has_the_algorithm_s_in_it():
    programs = qasmgen.generate(hop(ALL, "evolution={time=2, steps=1, order=1}"))
    (point,) = analyse(programs, depolarised(programs))
    assert point.warnings == []
    assert abs(point.mitigated - point.ideal) < 2 * point.mitigated_error
    assert 5 * point.mitigated_error < abs(point.mitigated - point.exact) < 2 * point.total_error


def test_the_figures_are_those_of_the_stored_programs(cli, tmp_path):
    programs = qasmgen.generate(hop(ALL, "evolution.steps=3"), tmp_path / "ran")
    (tmp_path / "counts.json").write_text(json.dumps(depolarised(programs)))
    files = "--counts", tmp_path / "counts.json", "--csv", tmp_path / "points.csv"
    assert "total error" in cli("analyse", tmp_path / "ran", *files).stdout
    (row,) = csv.DictReader((tmp_path / "points.csv").read_text().splitlines())
    assert int(row["two_qubit_gates"]) == programs[0].two_qubit_gates
    assert float(row["mitigated"]) == pytest.approx(RETURN, abs=2 * float(row["total_error"]))
    assert (
        json.loads(cli("analyze", tmp_path / "ran", *files, "--json").stdout)[0]["warnings"] == []
    )
    assert "qasmgen analyse" in cli("simulate", FAULTS / "z.toml", "--set", ALL, *files).stderr


def test_a_missing_file_costs_only_the_values_that_need_it(tmp_path):
    programs = qasmgen.generate(hop(ALL, "output.observables=['Z0', 'X0 X1']"), tmp_path)
    counts = depolarised(programs)
    (whole,) = analyse(tmp_path, counts)
    (tmp_path / "z_t0.5_XXZ_fold5.qasm").unlink()
    with pytest.warns(QasmgenWarning, match="is missing"):
        (point,) = analyse(tmp_path, counts)
    figure = point.observables["X0 X1"]
    assert point.mitigated == pytest.approx(whole.mitigated, abs=1e-3)
    assert (figure["measured"], figure["mitigated"]) == (
        whole.observables["X0 X1"]["measured"],
        None,
    )
    assert "z_t0.5_XXZ_fold5.qasm" in figure["warnings"][0]


@pytest.mark.parametrize("sites", [24, slow(100)])
def test_counts_of_a_large_register(sites):
    """Only sites 0 and 1 trade their excitation. Gates and readout flip bits independently."""
    terms = [("X0 X1", 0.5), ("Y0 Y1", 0.5)]
    output = {
        "readout": "z",
        "observables": ["Z0", "Z1 Z2"],
        "mitigation": ["readout", "extrapolation"],
    }
    spec = spin_spec(sites, terms, 0.6) | {
        "state": {"kind": "occupied", "sites": [0, 2]},
        "output": output,
    }
    stays, random, counts = abs(oracle(2, terms, 0.6)[1, 1]) ** 2, np.random.default_rng(0), {}
    for program in (programs := qasmgen.generate(spec)):
        bits, flips = np.full((4000, sites), bool(program.role.get("calibration"))), [0.03]
        if "calibration" not in program.role:
            bits[:, 0], bits[:, 2] = random.random(4000) < stays, True
            bits[:, 1], flips = ~bits[:, 0], flips + [0.02] * program.role.get("fold", 1)
        for rate in flips:
            bits ^= random.random(bits.shape) < rate
        outcomes, tallies = np.unique(
            ["".join("01"[bit] for bit in row[::-1]) for row in bits.tolist()], return_counts=True
        )
        counts[program.file] = dict(zip(outcomes.tolist(), tallies.tolist(), strict=True))
    (point,) = analyse(programs, counts)
    assert point.exact is None
    for name, exact in (("Z0", 1 - 2 * stays), ("Z1 Z2", 1 - 2 * stays)):
        assert point.observables[name]["mitigated"] == pytest.approx(
            exact, abs=3 * point.observables[name]["total_error"]
        )
        assert point.observables[name]["total_error"] < 0.05
    assert np.mean(point.occupations["mitigated"][3:]) == pytest.approx(0, abs=0.005)


def test_an_observable_may_be_an_operator():
    operator = SparsePauliOp(["IIZ", "IXX"], [2, -0.5])
    entries = [SparsePauliOp("IIZ"), "X0 X1", operator, {"name": "mine", "terms": operator}]
    (point,) = simulate(load_spec(hop(), {"output.observables": entries}))
    z, xx, unnamed, named = (figure["exact"] for figure in point.observables.values())
    assert list(point.observables) == ["Z0", "X0 X1", "observable 2", "mine"]
    assert unnamed == named == pytest.approx(2 * z - 0.5 * xx)


def test_a_picture_has_a_smooth_exact_curve_and_a_legend_for_every_mark():
    spec = hop(ALL, "evolution={time=[0, 1, 2], steps=2}", "device.errors.two_qubit=0.3")
    terms = [(term["pauli"], term["coefficient"]) for term in spec.to_dict()["model"]["terms"]]
    panels = qasmgen.plot(simulate(spec, noise=True)).axes
    times, values = next(line for line in panels[0].lines if line.get_label() == "exact").get_data()
    assert values[37] == pytest.approx(abs(oracle(3, terms, times[37])[1, 1]) ** 2)
    for axes in panels:
        legend = {text.get_text() for text in axes.get_legend().get_texts()}
        assert (
            {line.get_label() for line in axes.lines}
            <= legend
            >= {"has a warning", "mitigated ± total error"}
        )
