"""The true error of a large program, for models that can be solved exactly at any size.

A solver represents the model in a small space that both the exact evolution and the product formula
leave invariant. SciPy integrates the Hamiltonian there. The program enters as the product formula
in its header, which is what `verify` proves its gates to be.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache, reduce
from itertools import combinations
from math import comb, prod

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import qasmgen
from qasmgen.compiler.generation import tasks_of
from qasmgen.experiments.simulation.outcomes import import_program
from qasmgen.pauli import pauli_of
from qasmgen.product_formulas.sweeps import plan_from_header, sweep_runs


def true_error(spec: qasmgen.Spec, program: qasmgen.Program, solver: type) -> float:
    """Return the program's trace distance from exact evolution, by one of the solvers below."""
    (task,) = tasks_of(spec)
    return plan_error(
        task,
        plan_from_header(import_program(program.text).header.formula, task.hamiltonian, task.time),
        solver,
    )


def plan_error(task, plan, solver: type) -> float:
    space = solver(task)
    found = space.initial.copy()
    for run in sweep_runs(task.hamiltonian, task.time, plan):
        factors = (
            zip((pauli_of(*m) for m in each.strings), each.angles, strict=True)
            for each in run.exponentials
        )
        step = space.step(
            [[(pauli, angle) for pauli, angle in factor if pauli] for factor in factors]
        )
        for _ in range(run.times):
            found = step(found)
    return space.distance(_exact(task, space), found)


def _exact(task, space) -> np.ndarray:
    terms, hamiltonian, shape = defaultdict(list), task.hamiltonian, space.initial.shape
    for pauli, weight, signal in hamiltonian.terms:
        if pauli:
            terms[signal].append((pauli, weight))
    parts = [(hamiltonian.signals[signal], space.matrix(own)) for signal, own in terms.items()]

    def derivative(time: float, flat: np.ndarray) -> np.ndarray:
        values = (
            signal.at(np.array([time]))[0] * (matrix @ flat.reshape(shape))
            for signal, matrix in parts
        )
        return -1j * sum(values).ravel()

    start = space.initial.astype(complex).ravel()
    solution = solve_ivp(
        derivative, (0, task.time), start, "DOP853", [task.time], rtol=1e-10, atol=1e-11
    )
    return solution.y[:, -1].reshape(shape)


def _distance(exact: np.ndarray, found: np.ndarray) -> float:
    """Return the trace distance of two states, or of two operators on the worst input state."""
    if exact.ndim == 1:
        return float(np.linalg.norm(found - np.vdot(exact, found) * exact))
    mismatch = exact.conj().T @ found
    return float(
        np.sin(min(np.pi, np.ptp(np.angle(np.linalg.eigvals(mismatch / np.trace(mismatch))))) / 2)
    )


class CollectiveSpins:
    """Sites that have the same terms and the same state form one large spin.

    The couplings must commute with each other, so that their order cannot break that symmetry.
    Without a state, the error is that of the worst state that is symmetric in this way.
    """

    distance = staticmethod(_distance)

    def __init__(self, task) -> None:
        sites, state = range(task.hamiltonian.sites), task.state
        own = {site: [] for site in sites}
        for pauli, weight, signal in task.hamiltonian.terms:
            for site, letter in pauli:
                own[site].append((letter, len(pauli), round(weight, 10), signal))
        groups = defaultdict(list)
        for site in sites:
            groups[tuple(sorted(own[site])), state and tuple(state.factors[site])].append(site)
        self._group = {
            site: index for index, members in enumerate(groups.values()) for site in members
        }
        self._sizes = [len(members) for members in groups.values()]
        if state:
            spins = (
                _coherent(len(members), *state.factors[members[0]]) for members in groups.values()
            )
            self.initial = reduce(np.kron, spins)
        else:
            self.initial = np.eye(prod(size + 1 for size in self._sizes))

    def matrix(self, terms: Iterable) -> sparse.csr_array:
        return sum(
            weight * reduce(sparse.kron, map(_sum_of_strings, self._sizes, kind)).tocsr()
            for kind, weight in self._by_kind(terms).items()
        )

    def step(self, factors: list):
        layers = [self._layer(terms) for terms in _layers(factors)]

        def apply(states: np.ndarray) -> np.ndarray:
            tensor = states.reshape(*(size + 1 for size in self._sizes), -1)
            for rotations, phases in layers:
                for axis, rotation in enumerate(rotations):
                    tensor = np.moveaxis(np.tensordot(rotation, tensor, (1, axis)), 0, axis)
                tensor = tensor * phases[..., None]
            return tensor.reshape(states.shape)

        return apply

    def _layer(self, terms: list) -> tuple[list, np.ndarray]:
        """Return a matrix for each large spin, and then phases. Couplings must be made of Z."""
        fields, energies = (
            [np.zeros((size + 1,) * 2, complex) for size in self._sizes],
            np.zeros(()),
        )
        for kind, angle in self._by_kind(terms).items():
            operators = list(map(_sum_of_strings, self._sizes, kind))
            if len(letters := "".join(kind)) == 1:
                fields[kind.index(letters)] += angle * operators[kind.index(letters)].toarray()
            else:
                assert set(letters) == {"Z"}
                energies = energies + angle * reduce(
                    np.multiply.outer, (each.diagonal().real for each in operators)
                )
        return [expm(-1j * field) for field in fields], np.exp(-1j * energies)

    def _by_kind(self, terms: Iterable) -> dict[tuple[str, ...], float]:
        """Return the common weight of the strings with the same letters in each group of sites."""
        totals, kinds = defaultdict(float), defaultdict(list)
        for pauli, weight in terms:
            totals[pauli] += weight
        for pauli, weight in totals.items():
            letters = [""] * len(self._sizes)
            for site, letter in pauli:
                letters[self._group[site]] += letter
            kinds[tuple(letters)].append(weight)
        for kind, weights in kinds.items():
            assert len(weights) == prod(map(comb, self._sizes, map(len, kind))), (
                "the terms are not symmetric"
            )
            assert np.ptp(weights) < 1e-10, "the weights are not symmetric"
        return {kind: weights[0] for kind, weights in kinds.items()}


def _layers(factors: list) -> Iterator[list]:
    """Gather the factors into layers of couplings, and layers with at most one factor a site."""
    layer, is_field, seen = [], False, set()
    for factor in filter(None, factors):
        pauli = factor[0][0]
        if (len(pauli) == 1) != is_field or pauli[0][0] in seen:
            yield layer
            layer, is_field, seen = [], len(pauli) == 1, set()
        layer += factor
        if is_field:
            seen.add(pauli[0][0])
    yield layer


def _coherent(size: int, up: complex, down: complex) -> np.ndarray:
    return np.array([comb(size, k) ** 0.5 * up ** (size - k) * down**k for k in range(size + 1)])


@cache
def _sum_of_strings(size: int, letters: str) -> sparse.csr_array:
    """Return the sum of all strings with these letters on `size` sites, in the Dicke basis."""
    if set(letters) <= {"Z"}:
        count = len(letters)
        signs = [(-1) ** flipped for flipped in range(count + 1)]
        values = [
            sum(s * comb(k, j) * comb(size - k, count - j) for j, s in enumerate(signs))
            for k in range(size + 1)
        ]
        return sparse.diags_array(np.array(values, dtype=complex)).tocsr()
    raising = sparse.diags_array([((k + 1) * (size - k)) ** 0.5 for k in range(size)], offsets=-1)
    return {"X": raising + raising.T, "Y": 1j * raising - 1j * raising.T}[letters].tocsr()


class FewExcitations:
    """A model of Z, ZZ and XX + YY terms, from a basis state with few excitations."""

    distance = staticmethod(_distance)

    def __init__(self, task) -> None:
        occupied = tuple(np.flatnonzero(task.state.thetas).tolist())
        self._states = list(combinations(range(task.hamiltonian.sites), len(occupied)))
        self._index = {frozenset(state): index for index, state in enumerate(self._states)}
        self._holding = defaultdict(list)
        for state in self._index:
            for site in state:
                self._holding[site].append(state)
        self.initial = np.zeros(len(self._states), dtype=complex)
        self.initial[self._index[frozenset(occupied)]] = 1
        self._hops, self._odd = cache(self._find_hops), cache(self._find_odd)

    def matrix(self, terms: Iterable) -> sparse.csr_array:
        diagonal, entries = np.zeros(len(self._states)), [np.zeros((3, 0))]
        for pauli, weight in terms:
            if pauli[0][1] == "Z":
                diagonal[self._odd(pauli)] -= 2 * weight
            else:
                rows = self._hops(pauli[0][0], pauli[1][0])
                entries.append(np.vstack([rows, np.full(rows.shape[1], weight)]))
        rows, columns, weights = np.hstack(entries)
        hops = sparse.coo_array(
            (weights, (rows.astype(int), columns.astype(int))), shape=(len(diagonal),) * 2
        )
        return (hops + hops.T + sparse.diags_array(diagonal)).tocsr()

    def step(self, factors: list):
        """XX and YY have equal angles and come in a row, so each acts as half of their sum."""

        def apply(state: np.ndarray) -> np.ndarray:
            for pauli, angle in (term for factor in factors for term in factor):
                if pauli[0][1] == "Z":
                    state[self._odd(pauli)] *= np.exp(2j * angle)
                elif pauli[0][1] == "X":
                    rows = self._hops(pauli[0][0], pauli[1][0])
                    both = state[rows]
                    state[rows] = np.cos(2 * angle) * both - 1j * np.sin(2 * angle) * both[::-1]
            return state

        return apply

    def _find_odd(self, pauli: tuple) -> np.ndarray:
        """Return the states on which a string of Z is −1."""
        states = reduce(set.symmetric_difference, (set(self._holding[site]) for site, _ in pauli))
        return np.array([self._index[state] for state in states], dtype=int)

    def _find_hops(self, first: int, second: int) -> np.ndarray:
        """Return the states with only the first site excited, above those where it has hopped."""
        states = [state for state in self._holding[first] if second not in state]
        return np.array(
            [[self._index[state], self._index[state ^ {first, second}]] for state in states]
        ).T


class FreeFermions:
    """An open chain of XX, YY and Z terms, followed as the modes that annihilate its state."""

    def __init__(self, task) -> None:
        signs = np.cos(task.state.thetas).round()
        self.initial = np.kron(np.eye(len(signs)), [[1], [0]]) + np.kron(
            np.diag(signs), [[0], [1j]]
        )
        self.initial /= 2**0.5

    @staticmethod
    def _majoranas(pauli: tuple) -> tuple[int, int, int]:
        """Return a, b and the sign in: string = −i·sign·γ_a·γ_b."""
        site, letter = pauli[0]
        assert len(pauli) == 1 + (letter != "Z")
        return {"Z": (2 * site, 2 * site + 1, 1), "X": (2 * site + 1, 2 * site + 2, 1)}.get(
            letter, (2 * site, 2 * site + 3, -1)
        )

    def matrix(self, terms: Iterable) -> sparse.csr_array:
        result = sparse.lil_array((len(self.initial),) * 2, dtype=complex)
        for pauli, weight in terms:
            a, b, sign = self._majoranas(pauli)
            result[a, b] -= 2j * sign * weight
            result[b, a] += 2j * sign * weight
        return result.tocsr()

    def step(self, factors: list):
        rotation = np.eye(len(self.initial))
        for pauli, angle in (term for factor in factors for term in factor):
            a, b, sign = self._majoranas(pauli)
            cos, sin = np.cos(2 * angle), sign * np.sin(2 * angle)
            rotation[[a, b]] = np.array([[cos, -sin], [sin, cos]]) @ rotation[[a, b]]
        return lambda modes: rotation @ modes

    @staticmethod
    def distance(exact: np.ndarray, found: np.ndarray) -> float:
        """Use that the fidelity of two Gaussian states is |det| of their modes' overlaps."""
        return float(max(0.0, 1 - abs(np.linalg.det(exact.conj().T @ found))) ** 0.5)
