"""`on` and `power`, and states from a pattern."""

import json

import numpy as np
import pytest

from qasmgen import QasmgenWarning, SpecError, load_spec
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state
from qasmgen.spec.terms import write_pauli


def spec_of(sites, *terms, **tables):
    return {
        "model": {"kind": "spin", "sites": sites, "terms": list(terms)},
        "evolution": {"time": 1},
        **tables,
    }


def terms_of(spec):
    return {write_pauli(term.pauli): term.weight for term in hamiltonian_of(load_spec(spec)).terms}


@pytest.mark.parametrize(
    ("sites", "pauli", "on", "strings"),
    [
        (3, "ZZ", "chain", "Z0 Z1, Z1 Z2"),
        (3, "XZ", "Ring", "X0 Z1, X1 Z2, Z0 X2"),
        (2, "ZZ", "ring", "Z0 Z1"),
        (3, "zx", "star", "Z0 X1, Z0 X2"),
        (3, "X", "all", "X0, X1, X2"),
        (3, "XY", "all", "X0 Y1, X0 Y2, X1 Y2"),
        (4, "ZXZ", "chain", "Z0 X1 Z2, Z1 X2 Z3"),
        (6, "ZZ", {"grid": [2, 3]}, "Z0 Z1, Z0 Z3, Z1 Z2, Z1 Z4, Z2 Z5, Z3 Z4, Z4 Z5"),
        (2, "Y", {"grid": [2, 1]}, "Y0, Y1"),
        (4, "Y", [3, 1], "Y3, Y1"),
        (4, "XZ", np.array([[3, 0], [1, 2]]), "Z0 X3, X1 Z2"),
    ],
)
def test_each_string_gets_its_own_coefficient(sites, pauli, on, strings):
    expected = {string: float(place) for place, string in enumerate(strings.split(", "), start=1)}
    spec = spec_of(sites, {"pauli": pauli, "on": on, "coefficient": list(expected.values())})
    assert terms_of(spec) == expected
    assert terms_of(json.loads(json.dumps(load_spec(spec).to_dict()))) == expected


def test_a_power_divides_by_the_distance():
    assert terms_of(
        spec_of(4, {"pauli": "ZZ", "on": "all", "power": 2, "coefficient": 36})
    ) == pytest.approx({"Z0 Z1": 36, "Z1 Z2": 36, "Z2 Z3": 36, "Z0 Z2": 9, "Z1 Z3": 9, "Z0 Z3": 4})


def test_a_power_between_neighbours_is_warned_of():
    with pytest.warns(QasmgenWarning, match="`power` changes nothing"):
        assert set(
            terms_of(
                spec_of(4, {"pauli": "ZZ", "on": "ring", "power": 3, "coefficient": 1})
            ).values()
        ) == {1}


def test_a_lattice_follows_its_model_s_size():
    spec = load_spec(spec_of(3, {"pauli": "ZZ", "on": "chain", "coefficient": "cos(t)"}))
    hamiltonian = hamiltonian_of(load_spec(spec, ["model.sites=900"]))
    assert (len(hamiltonian.terms), len(hamiltonian.signals)) == (899, 2)


def test_too_many_terms_are_refused_before_they_are_made():
    with pytest.raises(SpecError, match=r"166,167,000 terms .*limits\.terms"):
        terms_of(spec_of(1000, {"pauli": "XXX", "on": "all", "coefficient": 1}))


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ({"pauli": "ZZ"}, 'add on = "chain"'),
        ({"pauli": "Z0 Z1", "on": "chain"}, "give bare letters"),
        ({"pauli": "ZZ", "on": "chian"}, "did you mean 'chain'"),
        ({"pauli": "ZZ", "on": {"grid": [2, 3]}}, r"\.on: the grid has 6 sites, and the model 4"),
        ({"pauli": "ZZ", "on": {"grid": [-2, -2]}}, "is not a grid"),
        ({"pauli": "ZZ", "on": [0, 1]}, "give a site for each letter"),
        ({"pauli": "ZZ", "on": [[0, 4]]}, "4 is out of range"),
        ({"pauli": "ZZ", "on": [[1, 1]]}, "give different sites"),
        ({"pauli": "Z", "on": "star"}, "`star` makes pairs"),
        ({"pauli": "ZZZZZ", "on": "ring"}, "do not fit"),
        ({"pauli": "Z", "on": "all", "power": 1}, r"\.power: only pairs"),
        ({"pauli": "Z0 Z2", "power": 1}, r"\.power: only pairs"),
        ({"pauli": "ZZ", "on": "chain", "coefficient": [1, 2]}, "2 values, and `on` makes 3 terms"),
        ({"pauli": "Z0", "coefficient": [1]}, "a list needs `on`"),
        ({"pauli": "Z", "on": [0, 1], "coefficient": ["1kHz", 2]}, "no unit"),
    ],
)
def test_faults_name_their_remedy(term, words):
    with pytest.raises(SpecError, match=words):
        load_spec(spec_of(4, {"coefficient": 1} | term))


@pytest.mark.parametrize(
    ("sites", "spins", "ones"), [(5, "01", [1, 3]), (3, "10", [0, 2]), (4, "1", [0, 1, 2, 3])]
)
def test_a_short_pattern_repeats(sites, spins, ones):
    spec = spec_of(
        sites, {"pauli": "X0", "coefficient": 1}, state={"kind": "product", "spins": list(spins)}
    )
    assert abs(
        initial_state(load_spec(spec)).vector[sum(1 << site for site in ones)]
    ) == pytest.approx(1)


@pytest.mark.parametrize("count", [0, 8, 10])
def test_a_list_of_nearly_all_the_spins_is_no_pattern(count):
    with pytest.raises(SpecError, match="each of the 9 sites, or a pattern of up to 5"):
        load_spec(
            spec_of(
                9,
                {"pauli": "X0", "coefficient": 1},
                state={"kind": "product", "spins": ["0"] * count},
            )
        )
