"""Results as Qiskit and Braket save them. IQM's are tested with its client, in .ci/test_iqm.py."""

import json
import warnings

import pytest
from qiskit import qasm3
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from support import ROOT, program_of

from qasmgen import InputError, QasmgenWarning, load_spec, simulate, spectrum

FAULTS = ROOT / "tests" / "faults" / "counts"
HOP = load_spec(FAULTS / "hop.toml")
FLAT = load_spec(HOP, ["output.dialect=flat"])


def measured(counts, spec=FLAT, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", QasmgenWarning)
        return simulate(spec, counts=counts, **options)[0].measured


def saved(tmp_path, text):
    (tmp_path / "result.json").write_text(text)
    return tmp_path / "result.json"


def test_the_other_order_is_warned_of():
    for spec in (HOP, FLAT):
        with pytest.warns(QasmgenWarning, match="--bit-order braket"):
            assert simulate(spec, counts=FAULTS / "braket_counts.json")[0].measured == 0
    assert measured(FAULTS / "braket_counts.json", HOP, bit_order="braket") == 0.8545
    assert measured(FAULTS / "iqm_counts.json") == 0.8505


@pytest.mark.slow
def test_a_spectrum_from_braket():
    with pytest.warns(QasmgenWarning, match="--bit-order braket"):
        spectrum(FAULTS / "sp.toml", counts=FAULTS / "spectrum_braket.json")
    levels = spectrum(
        FAULTS / "sp.toml", counts=FAULTS / "spectrum_braket.json", bit_order="braket"
    )
    assert [level.energy for level in levels] == pytest.approx([-1.04403, 1.04403], abs=0.01)


def test_qiskit_s_results(tmp_path):
    from qiskit_ibm_runtime import RuntimeEncoder

    circuit = qasm3.loads(program_of(FLAT).text)
    result, sampled = (
        AerSimulator().run(circuit, shots=500).result(),
        SamplerV2().run([circuit], shots=500).result(),
    )
    for form in (result, saved(tmp_path, json.dumps(result.to_dict(), default=str))):
        assert measured(form) == result.get_counts()["001"] / 500
        with pytest.warns(QasmgenWarning, match="bit order 'braket' was not applied"):
            assert simulate(FLAT, counts=form, bit_order="braket")[0].measured == measured(form)
    for form in (sampled, saved(tmp_path, json.dumps(sampled, cls=RuntimeEncoder))):
        assert measured(form) == sampled[0].data.c.get_counts()["001"] / 500


def test_counts_copied_from_markdown(tmp_path):
    assert measured(saved(tmp_path, '```json\n{"001": 85, "010": 15}\n```')) == 0.85


def test_braket_s_result_with_the_sites_on_other_qubits(tmp_path):
    from braket.default_simulator import StateVectorSimulator
    from braket.ir.openqasm import Program

    spec = load_spec(HOP, ["device.hub=2"])
    result = StateVectorSimulator().run(Program(source=program_of(spec).text), shots=1000)
    assert measured(saved(tmp_path, result.json()), spec) == pytest.approx(0.85, abs=0.06)


@pytest.mark.parametrize(
    ("counts", "options"),
    [
        ({"0b1": 85, "0b10": 15}, {}),
        ({"001": 0.85, "010": 0.15}, {"shots": 100}),
        ({"001": 0.85, "010": 0.15, "111": 1.2e-133, "110": 5e-324}, {"shots": 100}),
        ({"001": ".85", "010": "+1.5E-001"}, {"shots": 100}),
        ({"0x1": 85, "0x2": 15}, {}),
        ({"0x4": 85, "0x2": 15}, {"bit_order": "braket"}),
        ({4: 85, 2: 15}, {"bit_order": "braket"}),
        ({"4": 85, "2": 15}, {"bit_order": "braket"}),
        ({"0b100": 85, "0b10": 15}, {"bit_order": "braket"}),
        ({"probabilities": {"0x4": 0.85, "0x2": 0.15}, "shots": 100}, {"bit_order": "braket"}),
        ({"probabilities": {"001": 0.85, "010": 0.15}, "shots": 100}, {}),
        ({"measurement_counts": {"100": 85, "010": 15}}, {}),
        (
            [
                {
                    "c_3_0_1": [[0]] * 85 + [[1]] * 15,
                    "c_3_0_0": [[1]] * 85 + [[0]] * 15,
                    "c_3_0_2": [[0]] * 100,
                }
            ],
            {},
        ),
    ],
)
def test_other_forms(counts, options):
    (point,) = simulate(FLAT, counts=counts, **options)
    assert (point.measured, point.measured_error) == pytest.approx((0.85, 0.036), abs=1e-3)


@pytest.mark.parametrize(
    "counts",
    [
        {"results": [{"data": {}}]},
        {"measurement_keys": ["m"], "counts": {"1": 1}},
        [[1]],
        {"001": "1e400"},
        [{"c_3_0_0": [[0], [1]], "c_3_0_1": [[0]], "c_3_0_2": [[0]]}],
    ],
)
def test_a_damaged_result(counts):
    with pytest.raises(InputError):
        simulate(FLAT, counts=counts)
