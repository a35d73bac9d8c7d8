"""The gallery's commands, against solutions that use none of qasmgen."""

import json
import re
from itertools import combinations

import numpy as np
import pytest
from support import ROOT, bcs_terms, oracle, sequence_oracle, sparse_pauli

PAGE = (ROOT / "docs" / "gallery.md").read_text(encoding="utf-8")
NAMES = re.findall(r"^qasmgen simulate (\S+)\.toml --plot", PAGE, re.M)


@pytest.fixture
def shown(cli, tmp_path):
    """The points of an entry's command, whose programs must verify."""

    def run(name, *options):
        cli("init", name)
        command = re.search(rf"^qasmgen (simulate {name}\.toml --plot (\S+).*)", PAGE, re.M)
        points = json.loads(cli(*command[1].split(), *options, "--json", "--output", "out").stdout)
        assert (tmp_path / command[2]).stat().st_size
        assert (
            cli("verify", *sorted((tmp_path / "out").glob("*.qasm"))[::8], "--strict").exit_code
            == 0
        )
        return points

    return run


def mean(pauli, state):
    return np.vdot(state, sparse_pauli(pauli, len(state).bit_length() - 1) @ state).real


def test_each_entry_quotes_its_example_of_at_most_25_lines():
    assert len(NAMES) == 5
    for name in NAMES:
        text = (ROOT / "examples" / f"{name}.toml").read_text(encoding="utf-8")
        assert f"```toml\n{text}```" in PAGE
        assert text.count("\n") <= 25


@pytest.mark.slow
def test_the_time_crystal(shown):
    couplings = [(f"Z{j} Z{k}", 7 / (k - j) ** 2.5) for j, k in combinations(range(9), 2)]
    couplings += [(f"Z{j} Z{j + 1}", hertz) for j, hertz in enumerate([4, -2, 1, 7, -1, 3, -3, 5])]
    points = iter(shown("time-crystal"))
    for duration in (0.01, 0):
        stages = [
            ([(f"X{j}", 0.95 * np.pi / 2) for j in range(9)], 1),
            (couplings, 2 * np.pi * duration),
        ]
        period, state, values = sequence_oracle(9, stages, 1), np.eye(512)[0b010101010], []
        for count, point in zip(range(41), points, strict=False):
            values.append(sum((-1) ** j * mean(f"Z{j}", state) for j in range(9)) / 9)
            assert (point["periods"], point["observables"]["staggered Z"]["ideal"]) == (
                count,
                pytest.approx(values[-1], abs=1e-8),
            )
            state = period @ state
        locked = np.array(values) * (-1) ** np.arange(41)
        assert locked.min() > 0.95 if duration else locked[20] == pytest.approx(-1)


@pytest.mark.slow
def test_the_hot_bath(shown):
    couplings = enumerate([1.0, 0.87, 0.75, 0.65, 0.56, 0.49, 0.42], start=1)
    terms = [
        (f"{letter}0 {letter}{j}", coupling / 4) for j, coupling in couplings for letter in "XYZ"
    ]
    for point in shown("hot-bath", "--set", "evolution.time=[2, 5, 12]"):
        up = sequence_oracle(8, [(terms, point["time"])], 1)[:, ::2]
        truth, found = np.mean([mean("Z0", state) for state in up.T]), point["observables"]["Z0"]
        assert found["exact"] == pytest.approx(truth)
        assert abs(found["ideal"] - truth) < 2 * found["ideal_error"] < 0.2


@pytest.mark.slow
def test_the_phase_transition(shown):
    terms = [(f"Z{j} Z{k}", -0.24 / (k - j) ** 1.08) for j, k in combinations(range(8), 2)]
    terms += [(f"X{j}", -1) for j in range(8)]
    leads = []
    for point in shown("phase-transition"):
        found = [point["observables"][name]["ideal"] for name in ("all up", "all down")]
        assert found == pytest.approx(
            abs(sequence_oracle(8, [(terms, point["time"])], 1)[[0, -1], 0]) ** 2, rel=0.1
        )
        leads.append(found[0] > found[1])
    assert np.count_nonzero(np.diff(leads)) == 2


@pytest.mark.slow
def test_the_kicked_chain(shown):
    """After N periods a site has felt only its N nearest, and an edge is one Majorana operator."""
    points = shown("kicked-ising24")
    assert [point["two_qubit_gates"] for point in points] == [47 * count for count in range(17)]
    stages = [
        ([(f"X{j}", 0.4 * np.pi) for j in range(9)], 1),
        ([(f"Z{j} Z{j + 1}", np.pi / 4) for j in range(8)], 1),
    ]
    for count in range(5):
        state = sequence_oracle(9, stages, count)[:, 0]
        assert points[count]["occupations"]["ideal"][12] == pytest.approx(
            (1 - mean("Z4", state)) / 2, abs=1e-3
        )

    def turns(first, angle):
        rotation = np.eye(48)
        for k in range(first, 47, 2):
            rotation[k : k + 2, k : k + 2] = [
                [np.cos(angle), np.sin(angle)],
                [-np.sin(angle), np.cos(angle)],
            ]
        return rotation

    period = turns(1, np.pi / 2) @ turns(0, 0.8 * np.pi)
    edge = [(1 - np.linalg.matrix_power(period, count)[0, 0]) / 2 for count in range(17)]
    assert [point["occupations"]["ideal"][0] for point in points] == pytest.approx(edge, abs=1e-3)


@pytest.mark.slow
def test_the_paper_s_quench(shown):
    levels = (np.arange(5) + 0.5) * 5 / 3
    before, after = (2 / np.sum(1 / np.hypot(levels, gap)) for gap in (1, 2))
    window = "(0.5 + arctan((t - 9)/0.1)/pi) * (0.5 + arctan((18 - t)/0.1)/pi)"
    coupling = f"{before} + {after - before} * {window}"
    state = np.ones(1)
    for ratio in levels / np.hypot(levels, 1):
        state = np.kron(np.sqrt([(1 + ratio) / 2, (1 - ratio) / 2]) * [1, -1], state)
    (point,) = shown("bcs5-gaudin", "--set", "evolution.time=27")
    truth = (
        abs(np.vdot(state, oracle(5, bcs_terms(levels, coupling), 27, max_step=0.05) @ state)) ** 2
    )
    assert point["ideal"] == pytest.approx(truth, abs=0.02)
