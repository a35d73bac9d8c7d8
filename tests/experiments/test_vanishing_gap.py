"""The user is told when `gap` is zero only because the number of pairs is fixed."""

import warnings

import pytest
from qiskit_aer import AerSimulator
from support import ROOT

import qasmgen
from qasmgen import QasmgenWarning, load_spec, simulate

FILE = ROOT / "tests" / "faults" / "gap_zero.toml"
NOTE = "vanishes at a fixed number of pairs"


@pytest.mark.parametrize(
    ("settings", "vanishes"),
    [
        ([], True),
        (["state={kind='occupied', sites=[0, 2]}"], True),
        (["state={kind='product', spins=['1', 'mixed', '0', [0, 1]]}"], True),
        (["state=mean-field", "model.levels=[1, 2, 3, 4]", "model.coupling=0.01"], True),
        (
            ["state={kind='occupied', sites=[0]}", "model.terms=[{pauli='X0 X1', coefficient=1}]"],
            True,
        ),
        (
            ["state={kind='occupied', sites=[0]}", "model.terms=[{pauli='X1', coefficient=1}]"],
            False,
        ),
        (["state={kind='product', spins=['1', '+', '0', '0']}"], False),
        (["state=mean-field"], False),
    ],
)
def test_the_note_is_given_exactly_when_the_gap_vanishes(settings, vanishes):
    with warnings.catch_warnings(record=True, action="always") as caught:
        (point,) = simulate(load_spec(FILE, ["evolution={time=0.4, steps=1}", *settings]))
    assert (point.observables["gap"]["exact"] < 1e-9) == vanishes
    assert sum(NOTE in str(each.message) for each in caught) == vanishes


def test_run_analyse_and_the_terminal_give_the_note(cli, tmp_path):
    with pytest.warns(QasmgenWarning, match=NOTE):
        qasmgen.run(FILE, AerSimulator(), shots=50, output=tmp_path / "ran")
    with pytest.warns(QasmgenWarning, match=NOTE):
        qasmgen.analyse(tmp_path / "ran")
    assert NOTE in cli("analyse", tmp_path / "ran").stderr
    assert NOTE in cli("simulate", FILE, "--json").stderr


def test_the_note_names_the_cases_of_a_scan_that_it_concerns():
    spec = load_spec(
        FILE, {"state": {"kind": "product", "spins": ["0"]}, "scan": {"state.spins.0": ["1", "+"]}}
    )
    with pytest.warns(QasmgenWarning, match=r"^in gap_zero_01, `gap`"):
        simulate(spec)
