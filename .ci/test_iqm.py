"""qasmgen beside IQM's own client, on its offline fakes; see `make test-iqm`."""

import json
from itertools import count
from pathlib import Path
from statistics import median

import pytest
from iqm.iqm_client import CircuitMeasurementCounts
from iqm.qiskit_iqm import IQMFakeAdonis, IQMFakeAphrodite, IQMFakeApollo, IQMFakeDeneb
from iqm.qiskit_iqm.fake_backends import iqm_fake_backend
from iqm.qiskit_iqm.fake_backends.fake_garnet import IQMFakeGarnet
from iqm.qiskit_iqm.iqm_circuit_validation import validate_circuit
from iqm.qiskit_iqm.qiskit_to_iqm import MeasurementKey
from qiskit import qasm2, qasm3, transpile
from qiskit_aer import AerSimulator

import qasmgen

ROOT = Path(__file__).parent.parent
BACKEND = IQMFakeDeneb()


@pytest.fixture(autouse=True)
def seeded_fakes(monkeypatch):
    """The fakes pass no seed on to their simulator."""
    seeds = count(1, 10**6)
    monkeypatch.setattr(
        iqm_fake_backend,
        "AerSimulator",
        lambda **kw: AerSimulator(seed_simulator=next(seeds), **kw),
    )


def example(name, *settings):
    return qasmgen.load_spec(
        ROOT / "examples" / f"{name}.toml", ["device.preset=iqm-deneb", *settings]
    )


def counts_of(program, shots):
    return BACKEND.run(qasm3.loads(program.text), shots=shots).result().get_counts()


@pytest.mark.parametrize(
    "spec",
    [
        example("ising6"),
        example("h2"),
        example("kicked4", "evolution.precompute=none", "evolution.time=2", "output.reset=true"),
        example("kicked-ising24", "model.sites=6", "device.qubits=6", "evolution.periods=5"),
        example("pairing4", "output.readout=real", "evolution.time=0.3"),
        example("bcs5-constant", "evolution.steps=3", "state.kind=ground"),
        example(
            "central-spin4",
            "output.observables=energy",
            "output.mitigation=['readout', 'extrapolation']",
        ),
    ],
    ids=lambda spec: spec.name,
)
def test_programs_validate_with_no_transpiling(spec):
    for program in qasmgen.generate(spec):
        circuit = qasm3.loads(program.text)
        validate_circuit(circuit, BACKEND)
        validate_circuit(program.to_circuit(), BACKEND)
        assert (
            circuit.count_ops().get("cz", 0) + circuit.count_ops().get("move", 0)
            == program.two_qubit_gates
        )
        assert qasmgen.verify(program, strict=True)[0].passed


def test_the_quench_is_corrected_to_within_0_06():
    points = qasmgen.run(example("deneb-quench", "evolution.time.count=7"), BACKEND, shots=20_000)
    assert max(abs(point.measured - point.exact) for point in points) > 0.1
    assert max(abs(point.mitigated - point.exact) for point in points) < 0.06


@pytest.mark.parametrize(
    ("name", "observable"), [("heisenberg5-deneb", "Z2"), ("bcs4-deneb", None)]
)
def test_evolutions_are_corrected_to_within_0_15(name, observable, tmp_path):
    points = qasmgen.run(example(name), BACKEND, shots=20_000, output=tmp_path, jobs=2)
    figures = [point.observables.get(observable, point.to_dict()) for point in points]
    misses, bars = (
        [abs(f["mitigated"] - f["exact"]) for f in figures],
        [f["total_error"] for f in figures],
    )
    assert max(misses) < 0.15
    assert median(bars) < 0.15
    assert sum(miss <= 2 * bar for miss, bar in zip(misses, bars, strict=True)) >= 0.8 * len(points)
    assert all(report.passed for report in qasmgen.verify(tmp_path, strict=True))


def test_the_fake_deneb_has_the_preset_s_figures():
    preset, read = (
        example("h2").device,
        qasmgen.load_spec(example("h2"), {"device": BACKEND}).device,
    )
    assert (read.hub_kind, read.hub, read.qubits) == (preset.hub_kind, preset.hub, preset.qubits)
    assert (read.errors.two_qubit, read.durations.move) == (
        preset.errors.two_qubit,
        preset.durations.move,
    )
    assert [read.t1.of(qubit, 6) for qubit in range(7)] == [
        preset.t1.of(qubit, 6) for qubit in range(7)
    ]


@pytest.mark.parametrize("fake", [IQMFakeAdonis, IQMFakeGarnet])
def test_a_run_on_a_star_of_qubits_and_on_a_lattice(fake):
    (point,) = qasmgen.run(
        example("bcs4-deneb", "evolution.time=0.5", "output.observables="), fake(), shots=20_000
    )
    assert point.warnings == []
    assert abs(point.mitigated - point.exact) < min(0.06, abs(point.measured - point.exact))
    with pytest.raises(qasmgen.SpecError, match="largest star has 5"):
        qasmgen.run(example("ising6"), fake(), shots=1)


def test_a_spectrum_has_only_real_lines(tmp_path):
    spec = example(
        "pairing4", "evolution={time=6, optimize='device'}", "state={kind='occupied', sites=[0, 1]}"
    )
    spec = qasmgen.load_spec(spec, ["output.mitigation=['readout', 'extrapolation']"])
    true = [
        level.energy
        for level in qasmgen.spectrum(spec, output=tmp_path, jobs=2)
        if level.weight > 0.05
    ]
    runs = {
        path.name: BACKEND.run(qasm3.loads(path.read_text()), shots=8000)
        for path in tmp_path.glob("*.qasm")
    }
    levels = qasmgen.spectrum(
        spec, counts={name: run.result() for name, run in runs.items()}, jobs=2
    )
    assert 1 <= len(levels) <= len(true)
    assert [level.energy for level in levels] == pytest.approx(true[: len(levels)], abs=0.15)


def test_counts_as_the_client_saves_them(tmp_path):
    spec = example("central-spin4", "output.readout=z", "evolution.time=0.5")
    (program,) = qasmgen.generate(spec)
    circuit, counts = qasm3.loads(program.text), counts_of(program, 1000)
    bits = [2, 0, 3, 1]
    saved = CircuitMeasurementCounts(
        measurement_keys=[
            str(MeasurementKey.from_clbit(circuit.clbits[bit], circuit)) for bit in bits
        ],
        counts={
            "".join(outcome[-1 - bit] for bit in bits): count for outcome, count in counts.items()
        },
    )
    (tmp_path / "counts.json").write_text(json.dumps([saved.model_dump()]))
    assert qasmgen.simulate(spec, counts=tmp_path / "counts.json") == qasmgen.simulate(
        spec, counts=counts
    )


@pytest.mark.parametrize("export", [qasm2.dumps, lambda circuit: circuit], ids=["file", "circuit"])
@pytest.mark.parametrize("has_resonator", [True, False])
def test_the_output_of_iqms_transpiler_is_checked_in_full(export, has_resonator, tmp_path):
    spec = ROOT / "tests" / "faults" / "handoff" / "h5.toml"
    (program,) = qasmgen.generate(qasmgen.load_spec(spec, ["output.dialect=flat"]))
    backend = BACKEND if has_resonator else IQMFakeAdonis()
    circuit = transpile(program.to_circuit(), backend, seed_transpiler=1)
    target = export(circuit)
    if isinstance(target, str):
        (tmp_path / "transpiled.qasm").write_text(target)
        target = tmp_path
    device = "iqm-deneb" if has_resonator else {"gates": ["prx"], "entangler": "cz", "hub": 2}
    (report,) = qasmgen.verify(target, spec=spec, device=device, tolerance=0.001, strict=True)
    assert [check for check in report.checks if check.status != "pass"] == []
    counts = {name: count for name, count in circuit.count_ops().items() if name != "measure"}
    assert qasmgen.inspect(target, device=device)[0].counts == counts


@pytest.mark.parametrize(
    ("backend", "device"),
    [(BACKEND, {"preset": "iqm-deneb"}), (IQMFakeAdonis(), {"entangler": "cz", "hub": 2})],
    ids=["deneb", "adonis"],
)
def test_a_program_in_prx_needs_no_transpiling(backend, device):
    spec = qasmgen.load_spec(ROOT / "tests" / "faults" / "handoff" / "h5.toml").to_dict()
    spec["device"] = device | {"gates": ["prx"]}
    spec["output"] = {} if "preset" in device else {"dialect": "flat"}
    (program,) = qasmgen.generate(spec)
    for circuit in (qasm3.loads(program.text), program.to_circuit()):
        validate_circuit(circuit, backend)
        assert set(circuit.count_ops()) <= {"r", "cz", "move", "barrier", "measure"}


def deneb_without_its_second_qubit():
    profile = BACKEND.error_profile
    profile.readout_errors["QB2"] = {"0": 0.5, "1": 0.5}
    return BACKEND.copy_with_error_profile(profile)


@pytest.mark.parametrize(
    "fake",
    [
        IQMFakeAdonis,
        IQMFakeApollo,
        IQMFakeAphrodite,
        IQMFakeGarnet,
        IQMFakeDeneb,
        deneb_without_its_second_qubit,
    ],
)
def test_a_file_with_physical_qubits_runs_as_it_is(fake):
    backend = fake()
    target = backend.target_with_resonators if backend.has_resonators() else backend.target
    settings = {"evolution": {"time": 0.5, "steps": 4}, "output.physical_qubits": True}
    spec = qasmgen.load_spec(example("central-spin4"), settings | {"device": backend})
    (program,) = qasmgen.generate(spec)
    for circuit in (qasm3.loads(program.text), program.to_circuit()):
        validate_circuit(circuit, backend)
        for each in circuit.data:
            qubits = tuple(circuit.find_bit(qubit).index for qubit in each.qubits)
            assert each.name == "barrier" or target.instruction_supported(each.name, qubits)
    assert qasmgen.verify(program, device=backend, strict=True)[0].passed
    assert qasmgen.retime(program, backend) == [program]


def test_a_star_with_a_qubit_left_out_keeps_the_backend_s_numbers():
    backend = deneb_without_its_second_qubit()
    settings = {"evolution": {"time": 0.3, "steps": 1}, "device": backend}
    spec = qasmgen.load_spec(example("central-spin4", "output.readout=z"), settings)
    (program,) = qasmgen.generate(spec)
    for circuit in (qasm3.loads(program.text), program.to_circuit()):
        validate_circuit(circuit, backend)
        assert not [
            each for each in circuit if each.name != "barrier" and circuit.qubits[1] in each.qubits
        ]
    assert qasmgen.verify(program, device=backend, strict=True)[0].passed
    (report,) = qasmgen.verify(program.to_circuit(), spec=spec, tolerance=0.5, strict=True)
    assert report.passed
    (point,) = qasmgen.run(spec, backend, shots=4000)
    (on_all_qubits,) = qasmgen.run(
        qasmgen.load_spec(spec, {"device": BACKEND}), BACKEND, shots=4000
    )
    assert point.measured == pytest.approx(on_all_qubits.measured, abs=0.05)


@pytest.mark.parametrize("fake", [IQMFakeGarnet, IQMFakeDeneb])
def test_a_transpiled_circuit_passes_against_the_whole_backend(fake):
    backend = fake()
    spec = qasmgen.load_spec(ROOT / "examples" / "ising6.toml", ["evolution={time=0.5, steps=1}"])
    circuit = qasmgen.generate(qasmgen.load_spec(spec, ["output={dialect='flat'}"]))[0].to_circuit()
    (report,) = qasmgen.verify(transpile(circuit, backend, seed_transpiler=1), device=backend)
    assert [report[name].status for name in ("coupling", "gate-set", "timing")] == ["pass"] * 3


@pytest.mark.parametrize(
    ("fake", "sites"), [(IQMFakeDeneb, 6), (IQMFakeAdonis, 4), (IQMFakeAphrodite, 30)]
)
@pytest.mark.parametrize("level", [1, 3])
def test_the_output_of_iqms_transpiler_does_what_its_original_does(fake, sites, level, tmp_path):
    backend = fake()
    terms = [{"pauli": pauli, "on": "chain", "coefficient": 0.7} for pauli in ("XX", "ZZ")]
    terms.append({"pauli": "Y", "on": "all", "coefficient": 0.3})
    (program,) = qasmgen.generate(
        {
            "model": {"kind": "spin", "sites": sites, "terms": terms},
            "state": {"kind": "product", "spins": ["0", "1"]},
            "evolution": {"time": 0.5, "steps": 2},
            "output": {"dialect": "flat", "readout": "z"},
        }
    )
    circuit = transpile(program.to_circuit(), backend, optimization_level=level, seed_transpiler=1)
    path = tmp_path / "transpiled.qasm"
    path.write_text(qasm2.dumps(circuit))
    for report in qasmgen.verify([circuit, path], against=program, device=backend, strict=True):
        assert report.passed, report.to_dict()
    pulses = [index for index, each in enumerate(circuit.data) if each.name == "r"]
    del circuit.data[pulses[len(pulses) // 2]]
    (report,) = qasmgen.verify(circuit, against=program, device=backend)
    assert report["equivalence"].status == "fail"
    assert report["equivalence"].line
