from functools import reduce

import numpy as np
import pytest
from support import REFERENCE, example, oracle

from qasmgen import SpecError, load_spec
from qasmgen.physics.exact import evolve
from qasmgen.physics.matrices import matrix_at_start
from qasmgen.physics.models import bcs, hamiltonian_of
from qasmgen.physics.states import initial_state


def bcs_spec(state="none", **model):
    return load_spec({"model": {"kind": "bcs", **model}, "state": state, "evolution": {"time": 1}})


def test_bcs_is_the_fermionic_model_on_paired_states():
    levels, coupling = [0.3, -0.7, 1.9], 0.45
    lower, parity = np.array([[0, 1], [0, 0]]), np.diag([1, -1])
    modes = [reduce(np.kron, [parity] * m + [lower] + [np.eye(2)] * (5 - m)) for m in range(6)]
    pairs = [modes[2 * j + 1] @ modes[2 * j] for j in range(3)]
    fermionic = sum(levels[m // 2] * modes[m].T @ modes[m] for m in range(6)) - coupling * sum(
        pairs
    ).T @ sum(pairs)
    vacuum = np.eye(64)[0]
    paired = np.array(
        [
            reduce(lambda v, j: pairs[j].T @ v, [j for j in range(3) if i >> j & 1], vacuum)
            for i in range(8)
        ]
    )
    ours = matrix_at_start(hamiltonian_of(bcs_spec(levels=levels, coupling=coupling)))
    assert ours == pytest.approx(paired @ fermionic @ paired.T)


def test_the_lowest_energies():
    energies = np.linalg.eigvalsh(matrix_at_start(hamiltonian_of(example("bcs5-constant"))))
    assert energies[:6] == pytest.approx(REFERENCE["bcs5-constant, lowest energies"], abs=1e-6)


def test_the_quench_interpolates_the_couplings_of_its_gaps():
    coupling = bcs.coupling(example("bcs5-quench", "model.quench.width=0").model)
    assert coupling.at([8.9, 9.1, 17.9, 18.1]) == pytest.approx(
        [1.19466288, 1.56098169, 1.56098169, 1.19466288]
    )
    assert bcs.coupling(example("bcs5-quench", "model.quench.end=").model).at(9.0) == pytest.approx(
        1.377822285
    )


@pytest.mark.parametrize("temperature", [0.0, 0.3, 2.0])
def test_the_gap_equation_in_both_directions(temperature):
    levels, gap = np.array([-1.0, 0.0, 0.5, 0.5]), 0.8
    energies = np.hypot(levels, gap)
    coupling = 2 / np.sum((np.tanh(energies / (2 * temperature)) if temperature else 1) / energies)
    assert bcs.coupling_for_gap(levels, gap, temperature) == pytest.approx(coupling)
    assert bcs.gap_for_coupling(levels, coupling, temperature) == pytest.approx(gap)


def test_without_a_gap_the_mean_field_state_is_the_fermi_sea_and_says_so():
    state = initial_state(bcs_spec("mean-field", levels=[-1, 2], coupling=0.1))
    assert np.abs(state.vector) == pytest.approx([0, 1, 0, 0])
    assert "Δ = 0" in state.note


@pytest.mark.parametrize(
    ("count", "fidelity"), REFERENCE["mean-field fidelity by level count"].items()
)
def test_mean_field_fidelity(count, fidelity):
    mean_field, ground = (
        initial_state(
            example("bcs5-quench", f"model.levels.count={count}", f"state.kind={kind}")
        ).vector
        for kind in ("mean-field", "ground")
    )
    assert abs(np.vdot(mean_field, ground)) ** 2 == pytest.approx(fidelity, abs=1e-6)


def test_the_ground_state_with_a_given_pair_number():
    spec = bcs_spec({"kind": "ground", "pairs": 2}, levels=[0, 1, 2, 3], coupling=0.25)
    vector = initial_state(spec).vector
    assert np.vdot(vector, matrix_at_start(hamiltonian_of(spec)) @ vector) == pytest.approx(
        1.41677428
    )


def test_a_degenerate_ground_state_asks_for_pairs():
    with pytest.raises(SpecError, match=r"state\.pairs: .*degenerate.*pairs = 0 or 1"):
        initial_state(bcs_spec("ground", levels=[0, 1], coupling=0))


def test_central_spin_with_everything_time_dependent():
    model = {
        "kind": "central-spin",
        "couplings": ["1 + t", 0.4],
        "field": "cos(t)",
        "moments": [1, "t", 0.1],
    }
    terms = [
        (f"{p}0 {p}{j}", f"({c})/4") for j, c in enumerate(model["couplings"], 1) for p in "XYZ"
    ]
    terms += [(f"Z{j}", f"cos(t)*{moment}/2") for j, moment in enumerate(model["moments"])]
    ours = evolve(
        hamiltonian_of(load_spec({"model": model, "evolution": {"time": 2}})), np.eye(8), 2.0
    )
    assert ours == pytest.approx(oracle(3, terms, 2.0), abs=1e-9)
