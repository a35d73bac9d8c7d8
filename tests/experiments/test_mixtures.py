"""Mixed sites, against a density matrix."""

from functools import reduce

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from support import bcs_terms, failures, oracle, sparse_pauli, verdicts

import qasmgen
from qasmgen import SpecError, load_spec

COUPLINGS = [1.0, -0.8, 0.6, 0.5, 0.9, 0.4]
DENSITY = {"0": np.diag([1, 0]), "+": np.full((2, 2), 0.5), "mixed": np.eye(2) / 2}


def spec_of(bath, time=1.5, **state):
    """An NV centre's secular model, which takes no search."""
    terms = [
        {"pauli": "ZZ", "on": "star", "coefficient": COUPLINGS[:bath]},
        {"pauli": "Z0", "coefficient": 0.3},
    ]
    return {
        "name": "bath",
        "model": {"kind": "spin", "sites": bath + 1, "terms": terms},
        "state": {"kind": "product", "spins": ["+"] + ["mixed"] * bath, **state},
        "evolution": {"time": time, "precompute": "none"},
        "output": {"readout": "none", "observables": ["X0"]},
    }


def coherence(bath, time=1.5):
    return np.cos(0.6 * time) * np.prod(np.cos(2 * time * np.array(COUPLINGS[:bath])))


def final_density(spins, terms, time):
    operator = oracle(len(spins), terms, time)
    return (
        operator @ reduce(np.kron, [DENSITY[spin] for spin in reversed(spins)]) @ operator.conj().T
    )


def counts_of(programs, shots, seed=0):
    machine = AerSimulator(seed_simulator=seed)
    return {
        each.file: machine.run(each.to_circuit(), shots=shots).result().get_counts()
        for each in programs
    }


def test_all_preparations_share_one_evolution_and_each_meets_the_tolerance(tmp_path):
    spec = spec_of(3) | {"model": {"kind": "central-spin", "couplings": COUPLINGS[:3]}}
    programs = qasmgen.generate(load_spec(spec, ["output={readout='z'}"]), tmp_path)
    assert [program.role["preparation"] for program in programs] == [
        f"{number:03b}" for number in range(8)
    ]
    evolutions = {program.text[program.text.index("// evolve") :] for program in programs}
    assert (
        len({"".join(line for line in text.split("\n") if "@" not in line) for text in evolutions})
        == 1
    )
    errors = [
        report["physics"].figures["error"] for report in qasmgen.verify(tmp_path, strict=True)
    ]
    assert max(errors) == pytest.approx(programs[0].error, rel=1e-6)
    assert max(errors) <= 0.01


def test_the_average_over_all_states_has_no_bar():
    spins, terms = ["+", "mixed", "0", "mixed"], bcs_terms([0.2, 0.7, 1.1, 1.9], 0.6)
    observables = ["X0", "gap", {"name": "one", "occupied": [1]}]
    (point,) = qasmgen.simulate(
        {
            "model": {"kind": "bcs", "levels": [0.2, 0.7, 1.1, 1.9], "coupling": 0.6},
            "state": {"kind": "product", "spins": spins},
            "evolution": {"time": 1, "tolerance": 1e-3, "precompute": "none"},
            "output": {"readout": "z", "observables": observables},
        }
    )
    density = final_density(spins, terms, 1)

    def mean(pauli):
        return np.trace(sparse_pauli(pauli, 4) @ density).real

    gap = 0.6 * abs(sum(mean(f"X{j}") + 1j * mean(f"Y{j}") for j in range(4))) / 2
    for name, truth in {"X0": mean("X0"), "gap": gap, "one": density[2, 2].real}.items():
        found = point.observables[name]
        assert (found["exact"], found["ideal"]) == (
            pytest.approx(truth, abs=1e-8),
            pytest.approx(truth, abs=2e-3),
        )
        assert found["exact_error"] is found["ideal_error"] is None
    assert point.occupations["ideal"] == pytest.approx(
        [(1 - mean(f"Z{j}")) / 2 for j in range(4)], abs=1e-3
    )


@pytest.mark.slow
def test_the_bar_of_a_sample_is_its_scatter():
    found = [
        qasmgen.simulate(spec_of(5, samples=12, seed=seed))[0].observables["X0"]
        for seed in range(16)
    ]
    assert [each["exact"] for each in found] == pytest.approx([coherence(5)] * 16)
    pulls = np.array([(each["ideal"] - coherence(5)) / each["ideal_error"] for each in found])
    assert 0.6 < np.sqrt(np.mean(pulls**2)) < 1.5


def test_the_bar_shrinks_as_the_sample_nears_the_whole():
    most = qasmgen.simulate(spec_of(4, samples=15))[0].observables["X0"]
    assert 0 < abs(most["ideal"] - coherence(4)) < 2 * most["ideal_error"] < 0.12


@pytest.mark.parametrize("shots", [None, 10_000])
def test_a_state_that_the_sample_missed_is_within_the_bar(shots):
    spec = load_spec(spec_of(4, samples=6), ["output.observables={name='empty', occupied=[]}"])
    assert "0000" not in spec.state.preparations(5)
    found = qasmgen.simulate(spec, shots=shots)[0].observables["empty"]
    assert found["ideal"] == pytest.approx(0)
    assert found["exact"] == pytest.approx(1 / 32)
    assert found["exact"] < 2 * found["ideal_error"]


def test_exact_says_when_it_is_a_sample_too(monkeypatch):
    monkeypatch.setattr("qasmgen.experiments.estimates._MAX_MIXTURE_AMPLITUDES", 0)
    found = qasmgen.simulate(spec_of(5, samples=12))[0].observables["X0"]
    assert found["exact"] == pytest.approx(found["ideal"])
    assert found["exact_error"] == pytest.approx(found["ideal_error"], rel=0.15)


@pytest.mark.slow
def test_a_large_bath_is_averaged_by_matrix_product_states():
    settings = ["model.sites=18", "model.terms.0.coefficient=0.1", "state.samples=4"]
    spec = load_spec(spec_of(5), [*settings, f"state.spins={['+'] + ['mixed'] * 17}"])
    (point,), bits = (
        qasmgen.simulate(spec),
        [program.role["preparation"] for program in qasmgen.generate(spec)],
    )
    values = [np.cos(3 * (0.3 + 0.1 * (each.count("0") - each.count("1")))) for each in bits]
    found = point.observables["X0"]
    assert (found["ideal"], found["ideal_error"]) == pytest.approx(
        (np.mean(values), np.std(values, ddof=1) / 2), 1e-3
    )


def test_analyse_weighs_each_preparation_alike_whatever_its_shots():
    programs = qasmgen.generate(spec_of(2))
    counts = counts_of(programs, 4000) | counts_of(programs[:1], 40_000)
    found = qasmgen.analyse(programs, counts)[0].observables["X0"]
    assert abs(found["measured"] - coherence(2)) < 3 * found["measured_error"] < 0.03


def test_a_missing_preparation_is_named_and_not_averaged_away():
    programs = qasmgen.generate(spec_of(2))
    found = qasmgen.analyse(programs, counts_of(programs[:2] + programs[3:], 100))[0].observables[
        "X0"
    ]
    assert (found["measured"], found["warnings"]) == (
        None,
        [f"there are no counts for {programs[2].file}"],
    )


def test_run_corrects_the_average_and_its_total_error_holds_the_sampling(tmp_path):
    spec = load_spec(spec_of(4, samples=6), ["output.mitigation='readout'"])
    found = qasmgen.run(spec, AerSimulator(seed_simulator=1), shots=5000, output=tmp_path)[
        0
    ].observables["X0"]
    assert len(list(tmp_path.glob("*_cal?.qasm"))) == 2
    assert found["total_error"] == pytest.approx(found["ideal_error"], rel=0.2)
    assert abs(found["mitigated"] - coherence(4)) < 3 * found["total_error"]
    assert all(report.passed for report in qasmgen.verify(tmp_path, strict=True))


def test_a_sample_is_the_same_in_every_release():
    assert load_spec(spec_of(6, samples=3)).state.preparations(7) == ["000010", "000100", "101100"]


def test_a_program_must_prepare_what_its_role_says():
    text = qasmgen.generate(spec_of(2))[1].text
    assert "physics" in failures(
        verdicts(text.replace('"preparation": "01"', '"preparation": "10"'))
    )
    assert "physics" in failures(verdicts(text.replace(', "preparation": "01"', "")))


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("state.samples=1", "state.samples"),
        ("state={kind='product', spins=['0'], seed=1}", 'only "mixed" spins take `seed`'),
        ("evolution.controlled=true", "no control and no Hadamard test"),
        ("evolution={time=1, method='direct'}", "no mixture"),
        ("limits.preparations=3", "limits.preparations"),
        ("output.mitigation='symmetry'", "cannot work"),
    ],
)
def test_what_a_mixture_cannot_have(setting, words):
    with pytest.raises(SpecError, match=words):
        qasmgen.generate(load_spec(spec_of(2), [setting]))
