"""A proof stuck on special angles must neither blame a right program nor excuse a wrong one."""

import math
import re
from itertools import combinations

import pytest
from support import failures, program_of, slow, spin_spec, verdicts
from verifier.editing import chain, with_angle_off

# In units of π/16. The couplings of these seven sites become a parity network, on which the
# proof gets stuck.
SIXTEENTHS = [8, 7, 7, 3, None, 6, 3, 3, 6, 3, 8, 6, 8, 6, 1, None, 4, 7, 7, 5, 5]
PAIRS = sorted(combinations(range(7), 2), key=lambda pair: pair[::-1])
LOST = [
    (f"Z{j} Z{k}", n * math.pi / 16 if n else 0.37)
    for (j, k), n in zip(PAIRS, SIXTEENTHS, strict=True)
]
LOST += [("X2", math.pi / 2), ("X4", math.pi / 2), ("X5", math.pi / 8)]


def text_of(sites, terms):
    return program_of(spin_spec(sites, terms, 6.0, steps=3)).text


def assert_blames(text, line):
    check = failures(verdicts(text))["physics"]
    assert "are not the product formula" in check.message
    assert (
        check.line <= line <= int((re.findall(r"to line (\d+)", check.message) or [check.line])[0])
    )


def test_a_random_state_decides_on_a_small_register():
    check = verdicts(text_of(7, LOST))["physics"]
    assert (check.status, check.proved) == ("pass", None)


@pytest.mark.parametrize("sites", [17, 40])
def test_a_large_program_is_unproved_and_not_wrong(sites):
    check = failures(verdicts(text_of(sites, LOST)))["physics"]
    assert ("could not be proved" in check.message, "are not" in check.message) == (True, False)


def test_so_is_one_whose_coupled_sites_are_too_many_to_simulate(monkeypatch):
    monkeypatch.setattr("qasmgen.verifier.checks.random_state._MAX_QUBITS", 6)
    assert "could not be proved" in failures(verdicts(text_of(17, LOST)))["physics"].message


def test_a_wrong_angle_in_that_program_is_still_wrong():
    assert_blames(*with_angle_off(text_of(40, LOST), 0.05))


@pytest.mark.parametrize("share", [0.1, slow(0.5), slow(0.9)])
def test_a_wrong_angle_among_special_ones_on_many_sites(share):
    terms = [(pauli, math.pi / 4 if " " in pauli else 0.3) for pauli, _ in chain(24, "Z", {"X": 1})]
    assert_blames(*with_angle_off(text_of(24, terms), 0.05, share=share))
