import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from support import (
    assert_verifies,
    ceiling,
    example,
    failures,
    gates_only,
    oracle,
    program_of,
    random_terms,
    spin_spec,
    state_error,
    verdicts,
)

from qasmgen import SpecError


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bcs5-quench", "h2", "lih6", "bcs6-degenerate-driven"])
def test_gate_counts(name):
    program = program_of(example(name, "evolution.precompute=state", "output.readout=none"))
    assert (program.method, program.precompute, program.valid_for) == ("direct", "state", "state")
    assert_verifies(program, max_two_qubit=ceiling(name, "state"))


@pytest.mark.parametrize("sites", [1, 2, 4])
def test_the_final_state_is_the_oracle_s(sites):
    terms = random_terms(np.random.default_rng(sites), sites, count=12)
    spec = spin_spec(sites, terms, 2.0, method="direct", tolerance=1e-7) | {
        "state": {"kind": "occupied", "sites": [0]}
    }
    found = Statevector(gates_only(program_of(spec).to_circuit())).data
    assert state_error(oracle(sites, terms, 2.0)[:, 1], found) < 1e-7


def test_auto_prepares_no_final_state_unless_it_may():
    program = program_of(example("bcs5-quench"))
    assert (program.method, program.precompute, program.valid_for) == (
        "compress",
        "fit",
        "every state",
    )
    with pytest.raises(SpecError, match='needs precompute = "state"'):
        example("bcs5-quench", "evolution.method=direct", "evolution.precompute=none")
    with pytest.raises(SpecError, match="needs a state"):
        program_of(example("h2", "evolution.method=direct", "state=none"))


def test_the_verifier_judges_the_whole_and_its_claims():
    text = program_of(example("h2", "evolution.method=direct")).text
    assert "physics" in failures(
        verdicts(text, spec=example("h2", "evolution.time=3", "state.sites=[0, 2]"))
    )
    assert (
        "any state"
        in failures(verdicts(text, spec=example("h2", "state=none", "evolution.precompute=state")))[
            "physics"
        ].message
    )
    assert "physics" in failures(
        verdicts(text.replace('"precompute": "state"', '"precompute": "none"'))
    )
    tuned = program_of(example("central-spin4", "evolution.method=sweep")).text
    overstated = tuned.replace('"valid_for": "state"', '"valid_for": "every state"')
    assert "holds for every state" in failures(verdicts(overstated))["physics"].message


def test_a_ground_state_s_preparation_is_fitted():
    model = {"kind": "bcs", "levels": [0.3, 1, 1.9, 3.2, 4, 5.1], "coupling": 0.8}
    spec = {
        "model": model,
        "state": {"kind": "ground", "pairs": 3},
        "evolution": {"time": 0},
        "output": {"readout": "z"},
    }
    assert_verifies(program_of(spec), max_two_qubit=21)
