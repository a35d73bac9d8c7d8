"""With steps and no tolerance, a program is held to the product formula in its header."""

import json
import re

import numpy as np
import pytest
from support import (
    assert_verifies,
    example,
    failures,
    program_of,
    random_terms,
    spin_spec,
    verdicts,
)

from qasmgen import load_spec

MIXED = spin_spec(4, random_terms(np.random.default_rng(3), 4, count=16, locality=4), steps=2)
SPECS = {
    **{f"order {order}": load_spec(MIXED, {"evolution.order": order}) for order in (1, 2, 4, 6)},
    "controlled": load_spec(MIXED, {"evolution.controlled": True}),
    "merged": example("ising8-ramp", "evolution={time=2, order=4, steps=1}"),
    "loop": example("central-spin10", "evolution={time=9, steps=12}"),
    "hadamard": example("pairing4", "evolution.steps=2", "output.readout=real"),
    "gaudin": example("bcs5-quench", "evolution={time=12, method='gaudin', order=1, steps=14}"),
    "gaudin, shared steps": example(
        "bcs5-quench", "evolution={time=0.5, method='gaudin', steps=12}"
    ),
    "gaudin, extra terms": example(
        "bcs6-degenerate-driven", "evolution={time=1, method='gaudin', steps=3}"
    ),
    "large": example("bcs5-quench", "model.levels.count=18", "evolution={time=1, steps=1}"),
}


@pytest.mark.parametrize("name", SPECS)
def test_a_slightly_wrong_angle_fails(name):
    text = program_of(SPECS[name]).text
    assert_verifies(text)
    angles = list(re.finditer(r"(?<=\srz\()[^)]*", text))
    angle = angles[len(angles) // 2]
    mutant = text[: angle.start()] + str(float(angle[0]) + 1e-3) + text[angle.end() :]
    assert list(failures(verdicts(mutant))) == ["physics"]


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [('"formula"', '"other"'), ('"strang"', '"lie"'), (r'("tour": \[(?:\s|//\|)*)"[^"]*",', r"\1")],
)
def test_a_header_cannot_choose_another_formula(pattern, replacement):
    text, changes = re.subn(pattern, replacement, program_of(SPECS["order 2"]).text)
    assert (changes, list(failures(verdicts(text)))) == (1, ["physics"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: [rows[0][::-1], *rows[1:]], "formula"),
        (lambda rows: [[2 * count for count in row] for row in rows], "do not add up"),
        (lambda rows: [[*row[:-2], row[-2] + row[-1]] for row in rows], "do not add up"),
        (lambda rows: rows[1:], "do not add up"),
    ],
)
def test_a_header_cannot_share_the_steps_otherwise(change, message):
    text = program_of(SPECS["gaudin, shared steps"]).text
    shares = re.search(r'(?<="shares": )\[.*?\](?:\s|//\|)*\]', text, re.S)[0]
    found = failures(
        verdicts(text.replace(shares, str(change(json.loads(shares.replace("//|", ""))))))
    )
    assert list(found) == ["physics"]
    assert message in found["physics"].message


def test_another_tool_s_file_has_no_formula_and_needs_a_tolerance():
    check = verdicts("qubit q; rx(0.2) q;", spec=spin_spec(1, [("X0", 0.9)], steps=1))["physics"]
    assert (check.status, "--tolerance" in check.message) == ("skipped", True)
