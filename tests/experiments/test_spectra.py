import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp
from support import REFERENCE, example, qiskit_probabilities, spin_spec

from qasmgen import QasmgenWarning, SpecError, load_spec, spectrum, verify
from qasmgen.experiments.spectra.autocorrelation import Autocorrelation, HadamardResult
from qasmgen.experiments.spectra.harmonics import fit_lines


def assert_honest(levels, energies):
    for level in levels:
        assert np.abs(np.array(energies) - level.energy).min() <= 3 * level.uncertainty


@pytest.mark.slow
def test_the_ground_energy_of_four_levels():
    lowest = spectrum(example("pairing4", "evolution.time=4", "evolution.method=compress"))[0]
    assert lowest.energy == pytest.approx(
        1.41677428, abs=min(1e-3, 3 * lowest.uncertainty + 5e-9)
    )  # its rounding
    assert lowest.weight == pytest.approx(0.9686, abs=0.01)


@pytest.mark.slow
def test_the_levels_in_the_mean_field_state():
    levels = [
        level
        for level in spectrum(example("bcs5-constant", "evolution={time=3, method='compress'}"))
        if level.weight > 0.02
    ]
    expected = REFERENCE["bcs5-constant, lowest energies"]
    assert [level.energy for level in levels[:2]] == pytest.approx(expected[:2], abs=0.01)
    assert levels[0].weight == pytest.approx(0.217363, abs=0.01)


@pytest.mark.usefixtures("_fast_reference_parser")
def test_a_controlled_evolution_through_hardware_and_back(tmp_path):
    """The constant lies far outside the band, so a wrong phase or grid would show."""
    spec = load_spec(
        spin_spec(2, [("I", 40), ("X0", 0.6), ("Z0 Z1", 0.8), ("Y1", 0.3)], 8.0),
        {"state": {"kind": "occupied", "sites": [1]}},
    )
    energies = np.linalg.eigvalsh(
        SparsePauliOp(["II", "IX", "ZZ", "YI"], [40, 0.6, 0.8, 0.3]).to_matrix()
    )
    simulated = spectrum(spec, output=tmp_path)
    assert [level.energy for level in simulated] == pytest.approx(energies, abs=2e-3)
    assert all(report.passed for report in verify(tmp_path, strict=True))
    random, counts = np.random.default_rng(0), {}
    for path in sorted(tmp_path.glob("*.qasm")):
        shots = random.multinomial(20_000, qiskit_probabilities(path.read_text()))
        counts[path.name] = {f"{outcome:03b}": int(count) for outcome, count in enumerate(shots)}
    measured = spectrum(spec, counts=counts)
    assert [level.energy for level in measured[:2]] == pytest.approx(energies[:2], abs=0.02)
    assert_honest(simulated + measured, energies)


def test_uncertainties_cover_the_truth_on_random_noisy_signals():
    random, misses, found = np.random.default_rng(0), 0, 0
    for _ in range(150):
        energies, weights = random.uniform(-2.9, 2.9, 4), random.dirichlet(np.ones(4))
        signal = np.exp(-1j * np.outer(np.arange(30), energies)) @ weights + random.normal(
            0, 0.01, (30, 2)
        ) @ [1, 1j]
        lines = fit_lines(1.0, signal, 0.01, np.zeros(30))
        found += len(lines)
        misses += sum(np.abs(energies - line.energy).min() > 3 * line.uncertainty for line in lines)
    assert found > 500
    assert misses < 0.025 * found


def test_a_time_dependent_model_is_refused():
    with pytest.raises(SpecError, match="time-dependent"):
        spectrum(example("bcs5-quench"))


def test_uneven_damping_makes_no_false_lines():
    """Each amplitude shrinks with its program's length, which jumps from rung to rung."""
    random, found, misses = np.random.default_rng(0), 0, 0
    for _ in range(60):
        energies, weights, times = (
            random.uniform(-2, 2, 3),
            random.dirichlet(np.ones(3)),
            np.arange(1, 19),
        )
        lengths = np.sort(random.choice(random.uniform(0.3, 1.8, 4), 18))
        signal = (
            np.exp(-1j * np.outer(times, energies))
            @ weights
            * np.exp(-lengths * random.normal(1, 0.08, 18))
        )
        values = np.append(signal.real, signal.imag) + random.normal(0, 0.007, 36)
        samples = [
            HadamardResult(value, 0.007, 0.002, 0, length)
            for value, length in zip(values, [*lengths] * 2, strict=True)
        ]
        with pytest.warns(QasmgenWarning, match="of the signal"):
            levels = Autocorrelation.from_results(times, samples, 0).levels()
        found += len(levels)
        misses += sum(
            np.abs(energies - level.energy).min() > 3 * level.uncertainty for level in levels
        )
    assert (found > 80, misses) == (True, 0)


NOISY = spin_spec(2, [("X0 X1", 0.5), ("Y0 Y1", 0.5), ("Z0", 0.3)], 8.0) | {
    "state": {"kind": "occupied", "sites": [0]}
}


@pytest.mark.slow
def test_noise_and_its_corrections():
    spec, energy = (
        load_spec(NOISY, ["device.errors={two_qubit=0.02, readout_0=0.07}"]),
        np.hypot(1, 0.3),
    )
    with pytest.warns(QasmgenWarning, match="weights are rough"):
        raw = spectrum(spec, noise=True, shots=20_000)
    corrected = spectrum(
        load_spec(spec, ["output={mitigation=['readout', 'extrapolation']}"]),
        noise=True,
        shots=20_000,
    )
    assert_honest(raw + corrected, [-energy, energy])
    assert [level.weight for level in corrected] == pytest.approx(
        [0.5 + 0.15 / energy, 0.5 - 0.15 / energy], abs=0.02
    )


@pytest.mark.slow
def test_a_signal_that_is_too_weak():
    with pytest.warns(QasmgenWarning, match="too weak"):
        assert (
            spectrum(load_spec(NOISY, ["device.errors.two_qubit=0.5"]), noise=True, shots=200) == []
        )
