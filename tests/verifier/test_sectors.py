from itertools import combinations

import numpy as np
import pytest
from support import oracle, spin_spec

from qasmgen import load_spec
from qasmgen.physics.distance import arnoldi_distance
from qasmgen.physics.models import hamiltonian_of
from qasmgen.verifier.sectors.evolution import ExactSectors


def test_few_pair_evolution_is_that_of_the_whole_operator():
    random, terms = np.random.default_rng(1), [("Z2", "cos(t)"), ("I", 0.7), ("Z0", 0.4)]
    for j, k in combinations(range(4), 2):
        hop, twist, zz = random.uniform(-1, 1, 3).round(3)
        terms += [(f"X{j} X{k}", hop), (f"Y{j} Y{k}", hop), (f"Z{j} Z{k}", zz)]
        terms += [(f"X{j} Y{k}", f"{twist}*t"), (f"Y{j} X{k}", f"{-twist}*t")]
    whole = oracle(4, terms, 1.5)
    whole /= whole[0, 0]
    ours = ExactSectors(hamiltonian_of(load_spec(spin_spec(4, terms))), 1.5)
    j, k = np.triu_indices(4, 1)
    ones, twos = 1 << np.arange(4), (1 << j) + (1 << k)
    assert ours.one_excitation_unitary == pytest.approx(whole[np.ix_(ones, ones)], abs=1e-9)
    two = np.zeros((4, 4), dtype=complex)
    two[j, k] = two[k, j] = whole[np.ix_(twos, twos)] @ (start := random.normal(size=6))
    assert ours.rewind(two)[j, k] == pytest.approx(start, abs=1e-9)


@pytest.mark.parametrize("dimension", [3, 1000, 200_000])
@pytest.mark.parametrize("outlier", [0.0, 0.012, -0.05])
def test_the_worst_state_is_found_at_any_size(dimension, outlier):
    phases = np.append(
        np.random.default_rng(0).normal(0, 0.002, dimension - 1).clip(-0.008, 0.008), outlier
    )
    found = arnoldi_distance(lambda state: np.exp(1j * phases) * state, dimension)
    assert found == pytest.approx(np.sin(np.ptp(phases) / 2), rel=2e-3)
