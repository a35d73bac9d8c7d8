import re

import pytest
from qiskit import qasm3
from qiskit.transpiler import InstructionDurations, PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis
from qiskit_aer import AerSimulator
from support import assert_verifies, example, program_of, qiskit_probabilities, spin_spec

from qasmgen import SpecError, inspect

SMALL = example(
    "pairing4",
    "evolution={time=0.7, steps=3, tolerance=0.1}",
    "output.readout=z",
    "state=mean-field",
)
pytestmark = pytest.mark.usefixtures("_fast_reference_parser")


def test_the_whole_text_of_a_small_program():
    spec = {**spin_spec(2, [("Z0 Z1", 0.25)], steps=1), "state": {"kind": "occupied", "sites": [1]}}
    text = program_of(spec, "output.readout=z").text
    assert text.startswith('OPENQASM 3.0;\ninclude "stdgates.inc";\n')
    assert text[text.index("qubit[") :] == (
        "qubit[2] q;\nbit[2] c;\n\n"
        "// prepare\n@qasmgen_timing start=0ns duration=50ns\nbarrier q;\n"
        "delay[50ns] q[0];\nry(3.14159265358979) q[1];\n\n"
        "// evolve: step 1 of 1\n@qasmgen_timing start=50ns duration=1000ns\nbarrier q;\n"
        "cx q[0], q[1];\nrz(0.5) q[1];\ncx q[0], q[1];\n\n"
        "// read out: measure\nbarrier q;\nc[0] = measure q[0];\nc[1] = measure q[1];\n"
    )


@pytest.mark.parametrize(
    "device",
    [
        "{entangler='cz'}",
        "{entangler='crot'}",
        "{direction='leaf-to-hub'}",
        "{entangler='cz', direction='leaf-to-hub', hub=2}",
        "{hub=5, qubits=7}",
        "{grid='0.8ns', durations={one_qubit='12.5ns', rz='1ns', "
        "two_qubit={default='300ns', 2='0.7us'}}}",
    ],
)
def test_a_device_changes_neither_the_result_nor_the_count(device):
    plain, program = program_of(SMALL), program_of(SMALL, f"device={device}")
    assert program.two_qubit_gates == plain.two_qubit_gates
    assert qiskit_probabilities(program.text) == pytest.approx(
        qiskit_probabilities(plain.text), abs=1e-10
    )
    assert_verifies(program)


@pytest.mark.parametrize(
    "device", ["nv-diamond", "{readout='hub', hub=1, direction='leaf-to-hub'}"]
)
def test_readout_through_the_hub(device):
    program = program_of(SMALL, f"device={device}", "output.dialect=flat")
    circuit = qasm3.loads(program.text).decompose("crot")
    assert len({i.qubits for i in circuit.data if i.operation.name == "measure"}) == 1
    counts = AerSimulator().run(circuit, shots=4000, seed_simulator=1).result().get_counts()
    found = [counts.get(f"{outcome:04b}", 0) / 4000 for outcome in range(16)]
    assert found == pytest.approx(qiskit_probabilities(program_of(SMALL).text), abs=0.03)
    assert_verifies(program)


@pytest.mark.parametrize("schedule", ["alap", "asap"])
@pytest.mark.parametrize("dialect", ["timed", "flat"])
def test_the_duration_is_what_qiskit_s_scheduler_computes(schedule, dialect):
    program = program_of(
        SMALL, f"output.schedule={schedule}", f"output.dialect={dialect}", "model.coupling=0.3+t"
    )
    circuit = qasm3.loads(re.sub(r"delay.*", "", program.text))
    lengths = {"rx": 50, "ry": 50, "rz": 0, "cx": 500, "measure": 0}
    manager = PassManager(
        [
            ALAPScheduleAnalysis(
                InstructionDurations([(name, None, n) for name, n in lengths.items()], 1e-9)
            )
        ]
    )
    manager.run(circuit)
    ends = [
        start + lengths.get(node.name, 0)
        for node, start in manager.property_set["node_start_time"].items()
    ]
    assert max(ends) == program.duration_ns == inspect(program)[0].duration_ns


def test_a_late_schedule_waits_first_and_an_early_one_last():
    spec = spin_spec(3, [("Z0 Z1", 0.3), ("X2", 1)], steps=1)
    late, early = (
        re.findall(r"(\w+).*q\[2\];", program_of(spec, f"output.schedule={s}").text)
        for s in ("alap", "asap")
    )
    assert (late, early) == (["delay", "rx"], ["rx", "delay"])


def test_delays_land_on_the_grid_and_fractions_print_exactly():
    text = program_of(
        SMALL, "device={grid='0.25ns', durations={one_qubit='10.1ns', two_qubit='100.5ns'}}"
    ).text
    delays = {float(length) for length in re.findall(r"delay\[([\d.]+)ns\]", text)}
    assert all((4 * delay).is_integer() for delay in delays)
    assert "start=10.25ns" in text


def test_a_device_file_lies_between_its_preset_and_the_spec(tmp_path):
    (tmp_path / "lab.toml").write_text(
        'preset = "nv-diamond"\nhub = 1\n[durations]\ntwo_qubit = "300 µs"\nrx = "1us"'
    )
    program = program_of(
        SMALL, f"device.file='{tmp_path / 'lab.toml'}'", "device.durations.two_qubit.3=100us"
    )
    assert '"two_qubit": {"3": "100us", "default": "300us"}' in program.text
    assert "lab.toml" not in program.text
    assert_verifies(program)


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("{qubits=3}", "device.qubits: the program needs 4"),
        ("{qubits=4, hub=4}", "device.hub"),
        ("{t1='1ms'}", "t2 ≤ 2·t1"),
        ("{t2={2='1s'}}", "qubit 2"),
        ("{preset='nv'}", "use one of generic, nv-diamond"),
        ("{entangler='crot', direction='leaf-to-hub'}", "only the hub"),
    ],
)
def test_impossible_devices(device, message):
    with pytest.raises(SpecError, match=message):
        program_of(SMALL, f"device={device}")
