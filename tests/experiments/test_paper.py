"""The paper's curves, against SciPy's solution of the model as the paper writes it."""

from functools import cache, reduce

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import eigh
from support import assert_verifies, program_of

from qasmgen.experiments import paper
from qasmgen.experiments.simulation.outcomes import ideal_outcomes, import_program

TIMES = np.arange(28.0)
LEVELS = 5 / 3 * (np.arange(5) + 0.5)
BEFORE, DURING = (2 / np.sum(1 / np.hypot(LEVELS, gap)) for gap in (1, 2))


def coupling(time):
    rise, fall = (np.arctan(each / 0.1) / np.pi + 0.5 for each in (time - 9, 18 - time))
    return BEFORE + (DURING - BEFORE) * rise * fall


@cache
def exact_returns(state):
    lowering = [
        np.kron(np.kron(np.eye(2**j), [[0, 1], [0, 0]]), np.eye(2 ** (4 - j))) for j in range(5)
    ]
    free = sum(2 * level * each.T @ each for level, each in zip(LEVELS, lowering, strict=True))
    pairing = sum(lowering).T @ sum(lowering)
    if state == "ground":
        start = eigh(free - BEFORE * pairing)[1][:, 0]
    else:
        filled = (1 - LEVELS / np.hypot(LEVELS, 1)) / 2
        start = reduce(np.kron, np.stack([np.sqrt(1 - filled), -np.sqrt(filled)], 1))

    def derivative(time, vector):
        return -1j * (free - coupling(time) * pairing) @ vector

    solution = solve_ivp(
        derivative, (0, 27), start.astype(complex), "DOP853", TIMES, rtol=1e-10, atol=1e-12
    )
    return np.abs(start @ solution.y) ** 2


def deviation(state, time):
    text = program_of(paper.gaudin_spec(state, float(time))).text
    return abs(ideal_outcomes(import_program(text)).batches[0, 0] - exact_returns(state)[time])


@pytest.mark.parametrize("state", paper.STATES)
def test_the_exact_curve(state):
    assert paper.exact_curve(state, TIMES) == pytest.approx(exact_returns(state), abs=1e-6)


@pytest.mark.parametrize(("state", "time"), [("mean-field", 24), ("ground", 12), ("ground", 27)])
def test_gaudin_follows_it(state, time):
    assert deviation(state, time) < 0.02


@pytest.mark.slow
def test_gaudin_follows_the_mean_field_curve_at_every_time_with_few_steps_to_spare():
    assert 0.018 < max(deviation("mean-field", time) for time in range(28)) < 0.02


@pytest.mark.slow
def test_the_longest_program_verifies():
    assert_verifies(program_of(paper.gaudin_spec("mean-field", 27.0)), max_two_qubit=172_000)


def test_the_paper_s_own_counts():
    assert paper.published_counts(27) == (608, 36_519)
