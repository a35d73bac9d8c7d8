import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from support import assert_verifies, example, program_of, random_terms, spin_spec, state_error

from qasmgen import load_spec
from qasmgen.physics.states import initial_state


def assert_prepares(spec):
    program = program_of(spec, "evolution.time=0", "output.readout=none")
    assert (
        state_error(initial_state(load_spec(spec)).vector, Statevector(program.to_circuit()).data)
        < 1e-9
    )
    return program


@pytest.mark.parametrize("sites", range(1, 7))
def test_complex_ground_states(sites):
    terms = random_terms(np.random.default_rng(sites), sites) + [
        (f"Y{j}", 0.3 + j / 9) for j in range(sites)
    ]
    assert_prepares({**spin_spec(sites, terms), "state": "ground"})


@pytest.mark.parametrize(
    ("sites", "pairs", "most"), [(4, 0, 0), (4, 4, 0), (5, 2, 11), (9, 1, 46), (12, 6, 1880)]
)
def test_ground_states_with_an_excitation_number_are_cheaper(sites, pairs, most):
    spec = example(
        "bcs5-quench", f"model.levels.count={sites}", "state.kind=ground", f"state.pairs={pairs}"
    )
    assert assert_prepares(spec).two_qubit_gates <= most


@pytest.mark.parametrize("readout", ["return", "z", "none", "real", "imaginary"])
@pytest.mark.parametrize(
    "state", ["{kind='ground', pairs=2}", "mean-field", "{kind='occupied', sites=[1, 3]}"]
)
def test_every_state_with_every_readout(state, readout):
    settings = (
        f"state={state}",
        f"output.readout={readout}",
        "evolution={time=0.5, steps=9, tolerance=0.02}",
    )
    assert_verifies(program_of(example("pairing4", *settings)))
