"""The proof must succeed on any generated program, and agree with a simulation of its text."""

import random
import re

import pytest
from properties.drawing import draw_formula
from support import failures, slow, verdicts

import qasmgen


@pytest.mark.parametrize("seed", [*range(6), *map(slow, range(6, 100))])
def test_a_drawn_formula_is_proved_and_a_wrong_pulse_is_not(seed):
    spec = draw_formula(seed, 2 + seed % 5)
    program = qasmgen.generate(
        spec | {"output": spec["output"] | {"observables": [], "mitigation": []}}
    )[0]
    report = verdicts(program, strict=True)
    assert not failures(report)
    assert bool(report["physics"].proved) == (
        program.method != "sweep" or '"formula"' in program.text
    )
    opening, evolution = re.search(r"(.*?// evolve)(.*)", program.text, re.S).groups()
    pulses = list(re.finditer(r"^ *r[xy]?\(([^,)]*)", evolution.partition("// read out")[0], re.M))
    if pulses and report["physics"].proved:
        pulse = random.Random(seed).choice(pulses)
        before, after = evolution[: pulse.start(1)], evolution[pulse.end(1) :]
        mutant = f"{opening}{before}{float(pulse[1]) + 0.05}{after}"
        assert "physics" in failures(verdicts(mutant))
