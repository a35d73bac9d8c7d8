"""Files for a backend: on its own qubits, in its own gates, and verified against its whole map."""

import json
import math
import warnings

import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, ECRGate, RGate, iSwapGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, Target
from qiskit_ibm_runtime import fake_provider
from support import ROOT, Text, assert_verifies, failures, probabilities, program_of, slow, verdicts

import qasmgen
from qasmgen import SpecError, device_from, load_spec
from qasmgen.experiments.backends.translation import Translator
from qasmgen.experiments.program_groups import StoredProgram

pytestmark = pytest.mark.filterwarnings("ignore:the backend gives qubit")

H5 = ROOT / "tests" / "faults" / "handoff" / "h5.toml"
H5_ON_FOUR = load_spec(H5, ["model.sites=4"])
FAKES = [name for name in dir(fake_provider) if name.startswith("Fake") and "Provider" not in name]


def spec_on(device, sites=4, **settings):
    keys = {"model.sites": sites, "device": device, "output.physical_qubits": True}
    return load_spec(H5, keys | {key.replace("__", "."): value for key, value in settings.items()})


def lattice():
    """A grid of 3 by 4 qubits, whose `ecr` runs from the lower number to the higher."""
    couplings = CouplingMap.from_grid(3, 4, bidirectional=False)
    return GenericBackendV2(12, ["ecr", "rz", "sx", "x"], coupling_map=couplings, seed=1)


def assert_supported(circuit, target, qubits=None):
    """Check each instruction against the target, also within loops, by Qiskit's own means."""
    # FakePrague's gates do not last a multiple of its measurements' alignment, so no delay can.
    gates = (properties.duration for properties in target["sx"].values()) if "sx" in target else ()
    alignment = math.lcm(target.pulse_alignment, target.acquire_alignment)
    if any(round(duration / target.dt) % alignment for duration in gates):
        alignment = target.pulse_alignment
    for instruction in circuit.data:
        operation = instruction.operation
        indices = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        indices = tuple(qubits[index] if qubits else index for index in indices)
        if operation.name != "barrier":
            assert target.instruction_supported(operation.name, indices), (operation.name, indices)
        if operation.name == "delay" and (target.dt or 0) > 1e-12:
            assert operation.unit == "dt"
            assert operation.duration % alignment == 0
        for block in getattr(operation, "blocks", ()):
            assert_supported(block, target, indices)


def without_idle_qubits(circuit):
    busy = dict.fromkeys(q for each in circuit.data if each.name != "barrier" for q in each.qubits)
    compact = QuantumCircuit(list(busy), circuit.clbits)
    for each in circuit.data:
        if each.name != "barrier":
            compact.append(each)
    return compact


def assert_runs_as_it_is(backend, sites):
    settings = {"evolution__steps": 4, "output__mitigation": ["extrapolation"]}
    main, folded, _ = qasmgen.generate(spec_on(backend, sites, **settings))
    expected = probabilities(
        program_of(H5, f"model.sites={sites}", "evolution.steps=4").to_circuit()
    )
    assert_supported(qasm3.loads(main.text), backend.target)
    for program in (main, folded):
        circuit = program.to_circuit()
        assert_supported(circuit, backend.target)
        assert probabilities(without_idle_qubits(circuit)) == pytest.approx(expected, abs=1e-9)
    for report in qasmgen.verify([main, folded], device=backend, strict=True):
        assert not failures(report)
    return main


def test_a_file_for_a_lattice_with_directed_gates_runs_as_it_is():
    program = assert_runs_as_it_is(lattice(), 5)
    assert set(program.counts) <= {"ecr", "rz", "sx", "x"}
    assert "for " not in program.text
    assert "for " in program_of(H5, "evolution.steps=4").text


@pytest.mark.slow
@pytest.mark.parametrize("name", FAKES)
def test_a_file_runs_as_it_is_on_each_of_ibm_s_fakes(name):
    with warnings.catch_warnings(action="ignore"):
        backend = getattr(fake_provider, name)()
        sites = min(device_from(backend)["qubits"], 4)
    if sites > 1:
        assert_runs_as_it_is(backend, sites)
    else:
        terms = [{"pauli": "X0", "coefficient": 1}]
        (program,) = qasmgen.generate(spec_on(backend, 1, model__terms=terms, state__spins=["0"]))
        assert_supported(qasm3.loads(program.text), backend.target)
        assert_verifies(program, device=backend)


@pytest.mark.slow
def test_a_file_for_torino_names_its_star_87_88_89_94():
    backend = fake_provider.FakeTorino()
    star = {
        "qubits": 4,
        "backend_qubits": [87, 88, 89, 94],
        "hub": 1,
        "entangler": "cz",
        "dt": "4ns",
    }
    (program,) = qasmgen.generate(spec_on(star))
    (inspection,) = qasmgen.inspect(program)
    assert list(inspection.couplings) == ["87-88", "88-89", "88-94"]
    assert verdicts(program, device=backend)["coupling"].status == "pass"
    renumbered = Text(qasm3.dumps(transpile(program.to_circuit(), backend, optimization_level=0)))
    assert not failures(verdicts(renumbered, device=backend, spec=H5_ON_FOUR, tolerance=0.01))
    lacking = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ncz $1, $3;\n'
    assert "qubit 1 is coupled to 0, 2" in verdicts(lacking, device=backend)["coupling"].message


@pytest.mark.parametrize(
    "make",
    [
        lattice,
        *(
            slow(getattr(fake_provider, f"Fake{name}"))
            for name in ("Torino", "Sherbrooke", "ManilaV2", "AlmadenV2")
        ),
    ],
)
def test_a_transpiled_file_passes_with_the_backend_s_true_duration(make):
    backend = make()
    circuit = program_of(H5, "evolution.steps=2", "output.dialect=flat").to_circuit()
    transpiled = transpile(circuit, backend, optimization_level=1, seed_transpiler=1)
    saved = json.loads(json.dumps(device_from(backend, whole_map=True)))
    for device in (backend, saved):
        report = verdicts(transpiled, device=device)
        assert [report[name].status for name in ("coupling", "gate-set", "timing")] == ["pass"] * 3
    (inspection,) = qasmgen.inspect(transpiled, device=backend)
    gates = transpiled.remove_final_measurements(inplace=False)
    assert inspection.duration_ns == pytest.approx(
        1e9 * gates.estimate_duration(backend.target), rel=2e-6
    )
    spec = load_spec(H5_ON_FOUR, {"device": backend, "model.sites": 2})
    assert verdicts(transpiled, spec=spec)["coupling"].status == "pass"


@pytest.mark.slow
def test_a_backend_with_two_kinds_of_gate_accepts_each_on_its_own_pairs():
    backend = fake_provider.FakeCairoV2()
    for name, other in (("cx", "ecr"), ("ecr", "cx")):
        pair, properties = next(iter(backend.target[name].items()))
        for gate, qubits in ((name, pair), (name, pair[::-1]), (other, pair)):
            circuit = QuantumCircuit(27)
            getattr(circuit, gate)(*qubits)
            is_supported = backend.target.instruction_supported(gate, qubits)
            assert verdicts(circuit, device=backend).passed == is_supported
            if is_supported:
                (inspection,) = qasmgen.inspect(circuit, device=backend)
                assert inspection.duration_ns == pytest.approx(1e9 * properties.duration, rel=2e-6)


def test_a_scheduled_file_is_read_in_the_backend_s_clock_periods():
    backend = lattice()
    backend.target.pulse_alignment = backend.target.acquire_alignment = 1
    text = 'OPENQASM 3.0;\ninclude "stdgates.inc";\ndelay[1000dt] $11;\n'
    (inspection,) = qasmgen.inspect(Text(text), device=backend)
    assert inspection.duration_ns == pytest.approx(1e12 * backend.target.dt)
    backend.target.pulse_alignment = 16
    assert "not a multiple" in failures(verdicts(text, device=backend))["timing"].message


def bare_target(gate, pairs):
    target = Target(num_qubits=4)
    for each in (RGate(Parameter("a"), Parameter("b")), Measure()):
        target.add_instruction(each, {(qubit,): None for qubit in range(4)})
    target.add_instruction(gate, dict.fromkeys(pairs))
    return target


def test_a_duration_that_the_backend_does_not_state_skips_the_timing():
    target = bare_target(CZGate(), [(0, 1), (2, 1), (2, 3)])
    report = verdicts('OPENQASM 3.0;\ninclude "stdgates.inc";\ncz $2, $3;\n', device=target)
    assert (report["coupling"].status, report["timing"].status) == ("pass", "skipped")
    (program,) = qasmgen.generate(spec_on(target, 3, output__dialect="flat"))
    assert_supported(program.to_circuit(), target)
    report = verdicts(program, device=target)
    assert report.passed
    assert report["timing"].status == "skipped"


@pytest.mark.parametrize(
    ("gate", "settings", "message"),
    [
        (ECRGate(), {}, "does not support `delay`; use flat"),
        (ECRGate(), {"output__dialect": "flat", "output__reset": True}, "support `reset`"),
        (ECRGate(), {"output__dialect": "boxed"}, "does not support `box`"),
        (iSwapGate(), {"output__dialect": "flat"}, "the backend's gates, which are iswap, r"),
    ],
)
def test_what_the_backend_cannot_run_is_refused(gate, settings, message):
    with pytest.raises(SpecError, match=message):
        spec_on(bare_target(gate, [(0, 1), (1, 2)]), 3, **settings)


def test_a_loop_fails_on_a_backend_without_loops():
    text = 'OPENQASM 3.0;\ninclude "stdgates.inc";\nfor int i in [1:3] { x $0; }\n'
    assert "statement `for`" in failures(verdicts(text, device=lattice()))["gate-set"].message


def test_a_program_with_its_own_numbers_is_checked_where_run_puts_it():
    backend = lattice()
    spec = spec_on(backend, output__physical_qubits=False)
    (program,) = qasmgen.generate(spec)
    assert program.to_circuit().num_qubits == spec.device.qubits < 12
    report = verdicts(program, device=backend, strict=True)
    assert report.passed
    assert ", ".join(map(str, spec.device.backend_qubits)) in report["coupling"].message
    assert_verifies(program, device=device_from(backend, sites=4))
    line = GenericBackendV2(12, ["ecr", "rz", "sx", "x"], coupling_map=CouplingMap.from_line(12))
    assert "coupling" in failures(verdicts(program, device=line))
    runnable = Translator(backend).translate(StoredProgram.read(program.file, program.text))
    assert_supported(runnable, backend.target)
    assert verdicts(runnable, device=backend)["coupling"].status == "pass"


def test_a_resonator_with_a_qubit_left_out_keeps_the_backend_s_numbers():
    device = {"hub_kind": "resonator", "qubits": 3, "hub": 3, "backend_qubits": [0, 2, 5, 6]}
    for physical in (False, True):
        (program,) = qasmgen.generate(spec_on(device, 3, output__physical_qubits=physical))
        circuit = program.to_circuit()
        used = {circuit.find_bit(q).index for i in circuit if i.name != "barrier" for q in i.qubits}
        assert used == {0, 2, 5, 6}
        assert_verifies(program, device=device)


@pytest.mark.slow
def test_an_experiment_on_the_backend_s_numbers_gives_the_same_values(tmp_path):
    backend = lattice()
    settings = {"output__mitigation": ["readout", "extrapolation"], "output__observables": "Z0"}
    settings["evolution__steps"] = 2  # A loop would be written out in only one of the two.
    physical = spec_on(backend, **settings)
    virtual = spec_on(backend, output__physical_qubits=False, **settings)
    (on_backend,), (on_star,) = (qasmgen.simulate(each, noise=True) for each in (physical, virtual))
    for series in ("ideal", "noisy", "mitigated"):
        assert on_backend.observables["Z0"][series] == pytest.approx(
            on_star.observables["Z0"][series], abs=2e-3
        )
    points = qasmgen.run(physical, backend, shots=4000, output=tmp_path)
    values = points[0].observables["Z0"]
    assert values["mitigated"] == pytest.approx(values["exact"], abs=0.15)
    assert qasmgen.analyse(tmp_path) == points
    assert all(report.passed for report in qasmgen.verify(tmp_path, spec=physical, strict=True))


@pytest.mark.slow
def test_decoupling_pulses_keep_the_delays_aligned():
    backend = fake_provider.FakeSherbrooke()
    (program,) = qasmgen.generate(spec_on(backend, device__t2_star="3us"))
    assert program.one_qubit_gates > qasmgen.generate(spec_on(backend))[0].one_qubit_gates
    assert_supported(qasm3.loads(program.text), backend.target)
    assert_verifies(program, device=backend)
    runnable = Translator(backend).translate(StoredProgram.read(program.file, program.text))
    assert_supported(runnable, backend.target)
