from itertools import combinations

import numpy as np
import pytest
from support import oracle, spin_spec

from qasmgen import load_spec
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.sectors import FewPairs, evolve_few_pairs


def test_few_pair_evolution_is_that_of_the_whole_operator():
    random, terms = np.random.default_rng(1), [("Z2", "cos(t)"), ("I", 0.7), ("Z0", 0.4)]
    for j, k in combinations(range(4), 2):
        hop, twist, zz = random.uniform(-1, 1, 3).round(3)
        terms += [(f"X{j} X{k}", hop), (f"Y{j} Y{k}", hop), (f"Z{j} Z{k}", zz)]
        terms += [(f"X{j} Y{k}", f"{twist}*t"), (f"Y{j} X{k}", f"{-twist}*t")]
    whole = oracle(4, terms, 1.5)
    whole /= whole[0, 0]
    ours = evolve_few_pairs(hamiltonian_of(load_spec(spin_spec(4, terms))), 1.5)
    j, k = np.triu_indices(4, 1)
    ones, twos = 1 << np.arange(4), (1 << j) + (1 << k)
    assert ours.one == pytest.approx(whole[np.ix_(ones, ones)], abs=1e-9)
    assert ours.two[j, k] == pytest.approx(whole[np.ix_(twos, twos)] @ FewPairs.probes(range(4), 4).two[j, k], abs=1e-9)
