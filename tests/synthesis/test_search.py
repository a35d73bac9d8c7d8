"""The parts of the search, on made-up candidate families and problems."""

from itertools import islice, pairwise

import numpy as np
import pytest
from qiskit.quantum_info import Pauli
from scipy.optimize import least_squares

from qasmgen.pauli import PhasedPauli
from qasmgen.synthesis.least_squares import SecantProblem, levenberg_marquardt
from qasmgen.synthesis.search.bisection import Bisection
from qasmgen.synthesis.search.families import (
    Candidate,
    CandidateFamily,
    CandidatesOfSize,
    doubling_size_ranges,
)


class Steps(CandidateFamily):
    def size_ranges(self):
        return doubling_size_ranges(40)

    def min_cost(self, size):
        return size

    def candidates(self, size):
        return iter(())


def tried(passes):
    bisection, sizes = Bisection(Steps(None)), []
    while not bisection.is_done:
        sizes.append(bisection.current.size)
        if passes(sizes[-1]):
            bisection.go_smaller(passed=True)
        else:
            bisection.go_larger()
    return sizes, [each.size for each in bisection.passed]


def test_the_bisection_finds_the_smallest_size():
    assert tried(lambda size: size >= 11) == ([1, 2, 4, 8, 16, 12, 10, 11], [11, 12, 16])
    assert [tried(needed.__le__)[1][0] for needed in range(1, 33)] == list(range(1, 33))
    assert tried(lambda size: False) == ([1, 2, 4, 8, 16, 32, 40], [])


def test_a_looser_target_never_ends_higher_where_the_error_is_ragged():
    errors = np.random.default_rng(0).uniform(0.5, 2, 41) / np.arange(1, 42)
    ends = [
        tried(lambda size, target=target: errors[size] <= target)[1][0]
        for target in np.geomspace(0.05, 1, 200)
    ]
    assert ends == sorted(ends, reverse=True)
    assert len(set(ends)) > 5


def test_a_size_works_out_only_what_a_target_needs_and_nothing_twice():
    made = []

    def candidates():
        for error, expected in ((0.5, 0.05), (0.2, 0.1), (0.01, 0.0)):
            made.append(error)
            yield Candidate(None, None, error, best_expected_error=expected)

    of_size = CandidatesOfSize(1, 1, candidates())
    found = [
        [each.quick_error for each in of_size.first_meeting(target)]
        for target in (0.6, 0.04, 0.3, 0.07)
    ]
    assert (found, made) == ([[0.5], [], [0.2], []], [0.5, 0.2])
    assert (of_size.most_accurate().quick_error, made) == (0.01, [0.5, 0.2, 0.01])


def test_least_squares_finds_scipy_s_minimum():
    times = np.linspace(0, 2, 30)

    def residual(point):
        return point[0] * np.exp(-point[1] * times) - 1 / (1 + times)

    point = np.array([0.2, 2.0])
    for _ in range(4):
        iterates = list(islice(levenberg_marquardt(SecantProblem(residual), point), 20))
        assert all(later <= earlier for (_, earlier), (_, later) in pairwise(iterates))
        point = iterates[-1][0]
    assert point == pytest.approx(least_squares(residual, [1, 1]).x, abs=1e-4)


def test_products_of_signed_strings_are_qiskit_s():
    def of(string):
        bits = [
            [bool(mask >> site & 1) for site in range(2)] for mask in (string.signs, string.flips)
        ]
        return string.sign * Pauli((*bits, 0)).to_matrix()

    strings = [
        PhasedPauli(flips, signs, power)
        for flips in range(4)
        for signs in range(4)
        for power in (0, 2)
    ]
    pairs = [(a, b) for a in strings for b in strings if np.allclose(of(a) @ of(b), of(b) @ of(a))]
    assert len(pairs) == 4 * 136
    assert all(np.allclose(of(a.times(b)), of(a) @ of(b)) for a, b in pairs)
