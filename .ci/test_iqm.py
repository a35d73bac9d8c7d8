"""Programs for IQM's Star machines, in IQM's own client. It needs an environment of its own; see `make test-iqm`."""

import json
from pathlib import Path

import pytest
from iqm.iqm_client import CircuitMeasurementCounts
from iqm.qiskit_iqm import IQMFakeDeneb
from iqm.qiskit_iqm.iqm_circuit_validation import validate_circuit
from iqm.qiskit_iqm.qiskit_to_iqm import MeasurementKey
from qiskit import qasm3

import qasmgen

ROOT = Path(__file__).parent.parent
BACKEND = IQMFakeDeneb()


def example(name, *settings):
    return qasmgen.load_spec(ROOT / "examples" / f"{name}.toml", ["device.preset=iqm-deneb", *settings])


def counts_of(program, shots):
    return BACKEND.run(qasm3.loads(program.text), shots=shots, seed_simulator=1).result().get_counts()


@pytest.mark.parametrize(
    "spec",
    [
        example("ising6"),
        example("h2"),
        example("kicked4", "evolution.precompute=none", "evolution.time=2", "output.reset=true"),
        example("pairing4", "output.readout=real", "evolution.time=0.3"),
        example("bcs5-constant", "evolution.steps=3", "state.kind=ground"),
        example("central-spin4", "output.observables=energy", "output.mitigation=['readout', 'extrapolation']"),
    ],
    ids=lambda spec: spec.name,
)
def test_programs_validate_with_no_transpiling(spec):
    for program in qasmgen.generate(spec):
        circuit = qasm3.loads(program.text)
        validate_circuit(circuit, BACKEND)
        assert circuit.count_ops().get("cz", 0) + circuit.count_ops().get("move", 0) == program.two_qubit_gates
        assert qasmgen.verify(program, strict=True)[0].passed


def test_the_quench_is_corrected_to_within_0_06():
    spec = example("deneb-quench", "evolution.time.count=7")
    counts = {program.file: counts_of(program, 20_000) for program in qasmgen.generate(spec)}
    points = qasmgen.simulate(spec, counts=counts)
    assert max(abs(point.measured - point.exact) for point in points) > 0.1
    assert max(abs(point.mitigated - point.exact) for point in points) < 0.06


def test_counts_as_the_client_saves_them(tmp_path):
    spec = example("central-spin4", "output.readout=z", "evolution.time=0.5")
    (program,) = qasmgen.generate(spec)
    circuit, counts = qasm3.loads(program.text), counts_of(program, 1000)
    bits = [2, 0, 3, 1]
    saved = CircuitMeasurementCounts(
        measurement_keys=[str(MeasurementKey.from_clbit(circuit.clbits[bit], circuit)) for bit in bits],
        counts={"".join(outcome[-1 - bit] for bit in bits): count for outcome, count in counts.items()},
    )
    (tmp_path / "counts.json").write_text(json.dumps([saved.model_dump()]))
    assert qasmgen.simulate(spec, counts=tmp_path / "counts.json") == qasmgen.simulate(spec, counts=counts)
