"""Product states, observables, units, scans and mitigation."""

import csv
import json
import math

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from support import bcs_terms, example, failures, oracle, verdicts

from qasmgen import SpecError, generate, load_spec, simulate, verify

SPEC = {
    "name": "pairs",
    "model": {"kind": "bcs", "levels": [0, 0.7, 1.5], "coupling": "0.5 + t"},
    "state": {"kind": "product", "spins": ["+i", "-", [1.0, 2.0]]},
    "evolution": {"time": 0.6, "steps": 2, "order": 4},
    "output": {
        "observables": [
            "X0 Y1",
            "energy",
            "gap",
            {"name": "=mix", "terms": ["Z2", {"pauli": "Y0", "coefficient": 2}]},
        ]
    },
}


def test_observables_are_the_oracle_s():
    spins = [[1, 1j], [1, -1], [2**0.5 * np.cos(0.5), 2**0.5 * np.exp(2j) * np.sin(0.5)]]
    terms = bcs_terms([0, 0.7, 1.5], "0.5 + t")
    state = Statevector(
        oracle(3, terms, 0.6) @ np.kron(np.kron(spins[2], spins[1]), spins[0]) / 8**0.5
    )

    def mean(pauli):
        words = [word for word in pauli.split() if word != "I"]
        entry = "".join(word[0] for word in words), [int(word[1]) for word in words], 1
        return state.expectation_value(SparsePauliOp.from_sparse_list([entry], 3)).real

    expected = {
        "X0 Y1": mean("X0 Y1"),
        "energy": sum(eval(str(weight), {"t": 0.6}) * mean(pauli) for pauli, weight in terms),
        "gap": 1.1 * abs(sum(mean(f"X{j}") + 1j * mean(f"Y{j}") for j in range(3))) / 2,
        "=mix": mean("Z2") + 2 * mean("Y0"),
    }
    (point,), (sampled,) = simulate(SPEC), simulate(SPEC, shots=2000)
    for name, value in expected.items():
        assert point.observables[name]["exact"] == pytest.approx(value, abs=1e-8)
        assert point.observables[name]["ideal"] == pytest.approx(value, abs=1e-3)
        assert (
            abs(sampled.observables[name]["ideal"] - value)
            < 4 * sampled.observables[name]["ideal_error"]
            < 0.3
        )


@pytest.mark.parametrize("device", ["generic", "nv-diamond", "iqm-deneb"])
def test_all_further_programs_are_listed_and_verify(device, tmp_path):
    spec = load_spec(
        SPEC,
        [
            f"device={device}",
            "output.observables=energy",
            "output.mitigation=['readout', 'extrapolation']",
        ],
    )
    spec = load_spec(spec, ["evolution={time=0.6, steps=1}", "output.readout=z"])
    programs = generate(spec, tmp_path)
    assert len(programs) == 3 * 3 + 2
    assert [
        report.passed for report in verify(tmp_path / "pairs.manifest.json", spec=spec, strict=True)
    ] == [True] * 11
    by_file = {program.file.removeprefix("pairs_t0.6"): program.text for program in programs}
    assert (
        "basis Y"
        in failures(verdicts(by_file["_XXX.qasm"].replace('"XXX"', '"YYY"')))["physics"].message
    )
    assert (
        "runs 5 times"
        in failures(verdicts(by_file["_fold3.qasm"].replace('"fold": 3', '"fold": 5')))[
            "physics"
        ].message
    )
    assert "physics" in failures(
        verdicts(by_file["_cal1.qasm"].replace('"calibration": 1', '"calibration": 0'))
    )
    (tmp_path / "pairs_t0.6_XXX.qasm").write_text(by_file["_YYY.qasm"])
    assert not all(report.passed for report in verify(tmp_path))


RABI = {
    "name": "rabi",
    "model": {"kind": "spin", "sites": 1, "terms": [{"pauli": "X0", "coefficient": "15 kHz"}]},
    "state": {"kind": "product", "spins": [0]},
    "evolution": {"time": ["10us", "0.02 ms"]},
}


def test_units(cli, tmp_path):
    assert [point.exact for point in simulate(RABI)] == pytest.approx(
        [math.cos(math.tau * 0.15 * k) ** 2 for k in (1, 2)]
    )
    assert [program.file for program in generate(RABI, tmp_path / "out")] == [
        "rabi_t10us.qasm",
        "rabi_t20us.qasm",
    ]
    assert all(report.passed for report in verify(tmp_path / "out", strict=True))
    (tmp_path / "rabi.json").write_text(json.dumps(RABI))
    table = cli(
        "simulate", "rabi.json", "--set", "state.spins=['+']", "--set", "output.observables=energy"
    ).stdout
    assert all(text in table for text in ("time (us)", "energy (kHz)", "15.000000"))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("evolution.time=10", "ambiguous"),
        ("model.terms.0.coefficient=3", "ambiguous"),
        ("model.terms.0.coefficient=15kHz + 2", "ambiguous"),
        ("model.terms.0.coefficient=15kHz*cos(2*t)", "argument of cos"),
        ("model.terms.0.coefficient=15us", "is not an energy"),
        ("model.terms.0.coefficient=15mhz", "two units"),
        ("evolution.time=3kHz", "is not a time"),
    ],
)
def test_units_that_are_mixed_or_wrong(setting, message):
    with pytest.raises(SpecError, match=message):
        load_spec(RABI, [setting])


def test_a_scan(cli, tmp_path):
    settings = [
        "evolution={time=[1, 2], steps=2}",
        'scan={"model.quench.gap"=[1, 3], model.levels.count=[2, 3]}',
    ]
    points = simulate(example("bcs5-quench", *settings))
    alone = simulate(
        example("bcs5-quench", settings[0], "model.quench.gap=3", "model.levels.count=2")
    )
    assert [
        p.exact for p in points if p.scan == {"model.quench.gap": 3, "model.levels.count": 2}
    ] == [p.exact for p in alone]
    options = [part for setting in settings for part in ("--set", setting)]
    cli("init")
    assert (
        cli(
            "simulate",
            "bcs5-quench.toml",
            *options,
            "--csv",
            "s.csv",
            "--plot",
            "s.png",
            "-o",
            "out",
        ).exit_code
        == 0
    )
    assert len(list(csv.DictReader((tmp_path / "s.csv").open()))) == len(points) == 8
    assert cli("verify", "out", "--spec", "bcs5-quench.toml", *options, "--strict").exit_code == 0
    with pytest.raises(SpecError, match="limit of 7"):
        example("bcs5-quench", *settings, "limits.times=7")
    with pytest.raises(SpecError, match=r"in the scan, at model\.gap = -1"):
        example("bcs5-quench", "scan.model.gap=[1, -1]")


NOISY = example(
    "central-spin4",
    "evolution={time=1.5, steps=1}",
    "output={readout='z', observables=['Z0 Z1']}",
    "device.errors={two_qubit=0.01, readout_0=0.07, readout_1=0.02}",
)


@pytest.mark.parametrize("mitigation", [["readout"], ["symmetry"], ["readout", "extrapolation"]])
def test_each_correction_comes_nearer(mitigation):
    (point,) = simulate(load_spec(NOISY, {"output.mitigation": mitigation}), noise=True)
    assert abs(point.mitigated - point.ideal) < (
        0.01 if len(mitigation) > 1 else 0.7 * abs(point.noisy - point.ideal)
    )
    assert (point.kept is not None and 0.5 < point.kept < 0.9) == (mitigation == ["symmetry"])


@pytest.mark.slow
def test_error_bars_cover_the_ideal_value():
    from qasmgen.experiments.simulation.outcomes import import_program, noisy_outcomes

    spec = load_spec(NOISY, {"output.mitigation": ["readout", "symmetry", "extrapolation"]})
    distributions = {
        each.file: noisy_outcomes(import_program(each.text)).batches[0] for each in generate(spec)
    }
    scores = []
    for seed in range(40):
        random = np.random.default_rng(seed)
        counts = {
            file: dict(enumerate(random.multinomial(2000, p / p.sum())))
            for file, p in distributions.items()
        }
        (point,) = simulate(spec, counts=counts)
        product = point.observables["Z0 Z1"]
        scores += [(point.mitigated - point.ideal) / point.mitigated_error]
        scores += [(product["mitigated"] - product["ideal"]) / product["mitigated_error"]]
    assert np.mean(np.abs(scores) < 2) >= 0.9
    assert 0.6 < np.std(scores) < 1.25
    (point,) = simulate(
        spec, counts={file: each for file, each in counts.items() if "cal1" not in file}
    )
    assert point.mitigated is None
    assert point.warnings[0].endswith("cal1.qasm")


def test_post_selection_needs_a_conserved_quantity():
    with pytest.raises(SpecError, match="cannot work"):
        generate(example("bcs5-quench", "output.mitigation=symmetry"))
    ising = [
        "state={kind='product', spins=['+', '-', '+']}",
        "model.terms=[{pauli='Z0 Z1', coefficient=1}, {pauli='X1', coefficient=1}]",
    ]
    (point,) = simulate(
        example("ising3", *ising, "evolution.time=1", "output.mitigation=symmetry"), noise=True
    )
    assert point.kept == pytest.approx(1, abs=1e-3)
