"""`device_from` and `run`, on Qiskit's and IBM's offline backends. IQM's are in .ci/test_iqm.py."""

import json
import warnings

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Measure, Parameter
from qiskit.circuit.library import CZGate, RGate
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, Target
from qiskit_aer import AerSimulator
from support import ROOT, probabilities, program_of

import qasmgen
from qasmgen import InputError, SpecError, device_from, load_spec, run
from qasmgen.experiments.backends.translation import Translator
from qasmgen.experiments.program_groups import StoredProgram

HOP = load_spec(ROOT / "tests" / "faults" / "counts" / "z.toml", ["evolution.steps=2"])
FOLDED = load_spec(HOP, ["output.mitigation=['readout', 'extrapolation']"])


def grid():
    return GenericBackendV2(12, coupling_map=CouplingMap.from_grid(3, 4), seed=1)


class Metered(GenericBackendV2):
    """A backend that has limits, counts its shots, keeps its jobs, and can be interrupted."""

    max_circuits, max_shots = 2, 600

    def __init__(self):
        super().__init__(3, coupling_map=[[1, 0], [1, 2]], seed=1)
        self.paid, self.jobs, self.fails_at = 0, {}, None

    def run(self, circuits, shots):
        assert len(circuits) <= self.max_circuits
        assert shots <= self.max_shots
        job = super().run(circuits, shots=shots)
        self.paid, self.jobs[job.job_id()] = self.paid + shots * len(circuits), job
        return Lost(job.job_id()) if len(self.jobs) == self.fails_at else job

    def retrieve_job(self, job_id):
        return self.jobs[job_id]


class Lost:
    def __init__(self, job_id):
        self.job_id = lambda: job_id

    def result(self):
        raise KeyboardInterrupt


def test_a_backend_s_figures():
    backend = GenericBackendV2(4, coupling_map=[[2, 0], [2, 1], [2, 3]], seed=1)
    target, device = backend.target, load_spec(HOP, {"device": backend}).device
    assert device_from(backend) == device_from(target)
    assert (device.hub, device.qubits, device.direction) == (2, 4, "hub-to-leaf")
    assert device.errors.two_qubit.of(3, 2) == pytest.approx(
        target["cx"][2, 3].error * 5 / 4, rel=1e-5
    )
    assert device.errors.readout.of(1, 2) == pytest.approx(target["measure"][1,].error, rel=1e-5)
    assert device.durations.two_qubit.of(0, 2) == pytest.approx(
        target["cx"][2, 0].duration * 1e15, rel=1e-5
    )
    assert device.t1.of(2, 2) == pytest.approx(target.qubit_properties[2].t1 * 1e15)
    assert load_spec(HOP, {"device": backend, "device.errors.readout": 0.1}).device.t1 == device.t1


def test_the_best_star_of_a_lattice():
    backend = grid()
    for hub, other in ((5, 6), (6, 5)):
        for locus, properties in backend.target["cx"].items():
            properties.error = 0.001 if hub in locus else 0.05
        assert device_from(backend)["backend_qubits"] == [hub - 4, hub - 1, hub, hub + 1, hub + 4]
        for locus in ((hub, hub - 4), (hub - 4, hub)):
            if locus in backend.target["cx"]:
                backend.target["cx"][locus].error = 1
        assert device_from(backend, sites=5)["backend_qubits"][2] == other
        assert device_from(backend, sites=4)["backend_qubits"] == [hub - 1, hub, hub + 1, hub + 4]


def test_a_model_that_does_not_fit():
    with pytest.raises(InputError, match="largest star has 5"):
        device_from(grid(), sites=6)
    with pytest.raises(SpecError, match="needs 6 qubits, and the backend's largest star has 5"):
        run(load_spec(HOP, ["model.sites=6"]), grid(), shots=10)


def pulses_and_cz():
    target = Target(num_qubits=4)
    for gate in (RGate(Parameter("a"), Parameter("b")), Measure()):
        target.add_instruction(gate, {(qubit,): None for qubit in range(4)})
    target.add_instruction(CZGate(), {(leaf, 3): None for leaf in range(3)})
    return target


@pytest.mark.parametrize(
    "target", [pulses_and_cz(), grid().target, GenericBackendV2(3, ["ecr", "rz", "sx"]).target]
)
def test_translation_keeps_the_outcomes_and_every_fold(target):
    for program in qasmgen.generate(FOLDED) + qasmgen.generate(
        load_spec(FOLDED, {"device": target})
    ):
        circuit = Translator(target).translate(StoredProgram.read(program.file, program.text))
        gates = [
            (i.name, tuple(circuit.find_bit(q).index for q in i.qubits))
            for i in circuit.data
            if i.name != "barrier"
        ]
        assert all(target.instruction_supported(*gate) for gate in gates)
        assert sum(len(qubits) == 2 for _, qubits in gates) == program.two_qubit_gates
        assert probabilities(circuit) == pytest.approx(
            probabilities(program.to_circuit()), abs=1e-9
        )


def test_an_interrupted_run_pays_for_no_shot_twice(tmp_path):
    backend = Metered()
    backend.fails_at = 2
    with pytest.raises(KeyboardInterrupt, match="again to go on"):
        run(FOLDED, backend, shots=1000, output=tmp_path)
    backend.target["cx"][1, 0].error = 0.1  # the calibration has drifted
    points = run(FOLDED, backend, shots=1000, output=tmp_path)
    assert backend.paid == 5 * 1000
    assert (
        points == qasmgen.analyse(tmp_path) == run(tmp_path, backend, shots=1000, output=tmp_path)
    )
    run(FOLDED, backend, shots=1500, output=tmp_path)
    assert backend.paid == 5 * 1500
    assert (
        sum(json.loads((tmp_path / "counts" / "z_t0.5.json").read_text())["counts"].values())
        == 1500
    )


def test_counts_are_never_taken_for_another_experiment_s(tmp_path):
    run(HOP, Metered(), shots=100, output=tmp_path)
    saved = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    other = load_spec(HOP, ["evolution.steps=3"])
    for spec, backend in (
        (other, Metered()),
        (qasmgen.generate(other), Metered()),
        (HOP, AerSimulator()),
    ):
        with pytest.raises(InputError, match="choose another `output`"):
            run(spec, backend, shots=100, output=tmp_path)
    for spec in (other, load_spec(HOP, ["evolution.time=2"])):
        with pytest.raises(InputError, match="its counts are saved"):
            qasmgen.generate(spec, tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == saved
    with pytest.raises(InputError, match="counts of another program"):
        qasmgen.analyse(qasmgen.generate(other), tmp_path)


def test_stored_programs_keep_their_qubits_their_shots_and_their_scan(tmp_path):
    backend, used = grid(), set()
    submit = backend.run

    def noting(circuits, shots):
        used.update(
            c.find_bit(q).index
            for c in circuits
            for i in c.data
            if i.name == "measure"
            for q in i.qubits
        )
        return submit(circuits, shots=shots)

    backend.run = noting
    run(
        qasmgen.generate(load_spec(HOP, ["scan={'evolution.steps'=[1, 2]}"])),
        backend,
        shots=100,
        output=tmp_path,
    )
    backend.target["measure"][min(used),].error = 0.4
    points = run(tmp_path, backend, shots=200)
    assert len(used) == 3
    assert [point.scan for point in points] == [{"evolution.steps": 1}, {"evolution.steps": 2}]
    assert points == qasmgen.analyse(tmp_path)


def test_the_spec_s_own_choice_of_qubits():
    device = {"qubits": 3, "backend_qubits": [1, 0, 2]}
    (point,) = run(load_spec(HOP, {"device": device}), grid(), shots=10)
    assert list(point.spec.device.backend_qubits) == [1, 0, 2]


def test_a_backend_that_reports_nothing():
    spec = load_spec(HOP, ["evolution={time=0.5, optimize='device'}"])
    with pytest.warns(qasmgen.QasmgenWarning, match="reports no noise"):
        (point,) = run(spec, BasicSimulator(), shots=2000)
    assert point.measured == pytest.approx(point.exact, abs=0.06)


def test_a_program_for_a_resonator_is_refused_on_a_lattice():
    with pytest.raises(InputError, match="hub is a qubit"):
        run(program_of(HOP, "device=iqm-deneb"), grid(), shots=10)


@pytest.mark.parametrize("through_sampler", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_run_on_one_of_ibm_s_fakes(through_sampler):
    from qiskit_ibm_runtime.fake_provider import FakeLimaV2

    backend = FakeLimaV2()
    if through_sampler:
        backend.service = None
    with warnings.catch_warnings(action="ignore"):
        (point,) = run(FOLDED, backend, shots=8000)
    assert point.warnings == []
    assert abs(point.mitigated - point.exact) < min(
        4 * point.total_error, abs(point.measured - point.exact)
    )


def test_verify_and_inspect_take_a_circuit():
    program = program_of(HOP, "device=iqm-deneb", "evolution.tolerance=0.01")
    assert set(program.to_circuit().count_ops()) == {"r", "cz", "move", "barrier", "measure"}
    spec = load_spec(HOP, ["device=iqm-deneb", "evolution={time=0.5}", "output.observables="])
    assert qasmgen.verify(program.to_circuit(), spec=spec)[0]["physics"].status == "pass"
    circuit = QuantumCircuit(3, name="mine")
    circuit.unitary(np.eye(4)[::-1], [0, 1])
    circuit.cx(1, 2)
    assert qasmgen.verify([circuit])[0]["coupling"].status == "fail"
    (found,) = qasmgen.inspect(transpile(circuit, basis_gates=["cx", "u"]))
    assert (found.file, found.two_qubit_gates) == ("mine", 1)
