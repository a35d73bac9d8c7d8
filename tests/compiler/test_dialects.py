"""Our programs in other people's readers."""

import numpy as np
import pytest
from qiskit import qasm3
from support import (
    assert_verifies,
    example,
    gates_only,
    probabilities,
    program_of,
    qiskit_probabilities,
    spin_spec,
)

from qasmgen import InputError, generate, load_spec
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state

SPEC = example(
    "pairing4",
    "model.levels=[0, 1, -0.5]",
    "state=mean-field",
    "output.readout=z",
    "evolution={time=0.5, steps=8}",
)
EXACT = np.abs(evolve(hamiltonian_of(SPEC), initial_state(SPEC).vector, 0.5)) ** 2
ENTANGLERS = pytest.mark.parametrize("entangler", ["cx", "cz", "crot"])


def text_of(dialect, entangler):
    return program_of(SPEC, f"output.dialect={dialect}", f"device.entangler={entangler}").text


@pytest.mark.parametrize("dialect", ["timed", "boxed", "flat", "braket"])
@pytest.mark.parametrize("physical", ["true", "false"])
@pytest.mark.parametrize("device", ["generic", "nv-diamond"])
def test_every_dialect_verifies(dialect, physical, device):
    program = program_of(
        SPEC, f"output.dialect={dialect}", f"output.physical_qubits={physical}", f"device={device}"
    )
    assert ("$0" in program.text, "for " in program.text) == (physical == "true", dialect != "flat")
    assert_verifies(program, tolerance=0.002)


@pytest.mark.parametrize("dialect", ["timed", "flat"])
@pytest.mark.parametrize("time", [0, 1])
def test_physical_qubits_that_stay_idle(dialect, time):
    spec = spin_spec(3, [("X0 Z1", 1)], time)
    program = program_of(
        spec, f"output.dialect={dialect}", "output.physical_qubits=true", "device.qubits=5"
    )
    assert_verifies(program)
    assert program.to_circuit().num_qubits == 5


@pytest.mark.parametrize("dialect", ["timed", "boxed"])
@pytest.mark.parametrize("physical", ["true", "false"])
def test_qiskit_as_it_is_installed(dialect, physical):
    program = program_of(
        SPEC,
        f"output.dialect={dialect}",
        f"output.physical_qubits={physical}",
        "device.entangler=crot",
    )
    assert qiskit_probabilities(program.text) == pytest.approx(EXACT, abs=1e-3)


@ENTANGLERS
@pytest.mark.parametrize("dialect", ["timed", "boxed"])
@pytest.mark.usefixtures("_fast_reference_parser")
def test_pyqasm(dialect, entangler):
    import pyqasm

    module = pyqasm.loads(text_of(dialect, entangler))
    module.unroll()
    unrolled = "\n".join(
        line
        for line in pyqasm.dumps(module).split("\n")
        if not line.lstrip().startswith(("@", "delay"))
    )
    assert qiskit_probabilities(unrolled) == pytest.approx(EXACT, abs=1e-3)


@ENTANGLERS
def test_cirq(entangler):
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    circuit = circuit_from_qasm(text_of("flat", entangler))
    measured = {
        cirq.measurement_key_name(op): op.qubits[0]
        for op in circuit.all_operations()
        if cirq.is_measurement(op)
    }
    order = [measured[key] for key in sorted(measured, reverse=True)]
    state = cirq.final_state_vector(circuit, qubit_order=order, ignore_terminal_measurements=True)
    assert np.abs(state) ** 2 == pytest.approx(EXACT, abs=1e-3)


@pytest.mark.parametrize("entangler", ["cx", "cz"])
@pytest.mark.filterwarnings("ignore::qiskit.exceptions.ExperimentalWarning")
def test_qiskit_s_rust_loader(entangler):
    circuit = qasm3.loads_experimental(text_of("flat", entangler))
    assert gates_only(circuit).count_ops()[entangler] > 50
    assert probabilities(circuit) == pytest.approx(EXACT, abs=1e-3)


@pytest.mark.parametrize("device", ["generic", "{entangler='cz'}", "nv-diamond"])
def test_braket_s_local_simulator(device):
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    np.random.seed(0)
    text = program_of(SPEC, "output.dialect=braket", f"device={device}").text
    shots = np.array(
        StateVectorSimulator().run(Program(source=text), shots=2000).measurements, dtype=int
    )
    assert np.bincount(shots @ [1, 2, 4], minlength=8) / 2000 == pytest.approx(EXACT, abs=0.05)


@pytest.mark.parametrize(
    "name",
    [
        "a\nx q[0];",
        "*/ x q[0]; /*",
        "../../up",
        "/etc/x",
        "..",
        "-rf",
        "{{ 7*7 }}\u2028é",
        "a\\b\0",
    ],
)
def test_a_name_stays_text(name, tmp_path):
    (program,) = generate(load_spec(SPEC, {"name": name}), tmp_path / "out")
    assert {path.parent for path in tmp_path.rglob("*") if path.is_file()} == {tmp_path / "out"}
    assert program.text.partition("\nqubit[")[2] == program_of(SPEC).text.partition("\nqubit[")[2]
    assert program.text.isascii()
    assert "*/" not in program.text
    assert_verifies(program.path)


def test_a_template_of_one_s_own(tmp_path):
    (tmp_path / "timed.qasm.j2").write_text(
        '{% extends "boxed.qasm.j2" %}{% block include %}{{ super() }}// lab 7\n{% endblock %}'
    )
    (program,) = generate(SPEC, templates=tmp_path)
    assert "// lab 7\n" in program.text
    assert_verifies(program)


@pytest.mark.parametrize(
    "template",
    [
        "{{ steps.__class__.__mro__ }}",
        "{{ steps.clear() }}",
        "{% if %}",
        "{{ nothing }}",
        '{% include "../x" %}',
    ],
)
def test_a_faulty_or_prying_template_is_refused(template, tmp_path):
    (tmp_path / "timed.qasm.j2").write_text(template)
    with pytest.raises(InputError, match=r"timed\.qasm\.j2"):
        generate(SPEC, templates=tmp_path)
