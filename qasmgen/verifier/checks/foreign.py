"""Compare another tool's program with the exact evolution, by simulating all its gates at once.

Such a program has no header to say where its sections and sites are, and a transpiler may have
changed it in ways that no measurement can see. Three such changes are allowed for: the sites may
start on other qubits, spare qubits may be used, and Z rotations before a measurement may be
missing. The first and the last are guessed with the heuristics of `alignment`. The error is then
computed exactly for each guess, and the smallest counts.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations

import numpy as np

from qasmgen.physics.distance import operator_distance, random_states
from qasmgen.physics.exact import evolve
from qasmgen.physics.states import ProductState
from qasmgen.qasm.verdicts import Skipped
from qasmgen.verifier.checks.alignment import best_z_phases, match_columns
from qasmgen.verifier.checks.claim import Claim
from qasmgen.verifier.checks.error_result import ErrorResult
from qasmgen.verifier.checks.state_vector import (
    exact_outputs,
    operator_limit_caveat,
    return_probabilities,
)

_MAX_SITES_FOR_ALL_LAYOUTS = 4  # up to this size, every assignment of sites to bits is tried


class ForeignProgram:
    """Another tool's program. Its simulation is cached, so that several layouts can be tried.

    Args:
        operator_sites: The most qubits for which the whole operator is simulated.
    """

    def __init__(self, claim: Claim, operator_sites: int) -> None:
        if claim.state is not None and claim.spec.width > claim.spec.sites:
            raise Skipped(
                "another tool's controlled evolution can be checked only with state = none"
            )
        self._claim = claim
        self._operator_sites = operator_sites
        self._operator_fits = len(claim.register.places) <= operator_sites

    def error_with_layout(self, end: Sequence[int]) -> ErrorResult:
        """Return the program's error if site j ends on the qubit `end[j]`."""
        if self._claim.state is None:
            return self._worst_case_error(end)
        return self._state_error(end)

    def passing_layout(self, tolerance: float) -> Sequence[int] | None:
        """Look for a final layout with which the program would pass, to suggest it to the user."""
        for end in dict.fromkeys(self._likely_end_layouts()):
            result = self.error_with_layout(end)
            if result.error <= tolerance and not result.caveat:
                return end
        return None

    def _likely_end_layouts(self) -> Iterator[tuple[int, ...]]:
        claim = self._claim
        end = tuple(claim.end)
        yield tuple(sorted(end))
        yield end[::-1]
        if len(end) <= _MAX_SITES_FOR_ALL_LAYOUTS:
            yield from permutations(end)
        elif claim.state is not None:
            # Pair each site with the qubit whose reduced state is most like the one it should have.
            found = _one_qubit_signatures(self._final_state, len(claim.register.places))
            expected_state, _ = self._expected
            expected = _one_qubit_signatures(expected_state, len(end))
            yield tuple(end[index] for index in match_columns(found[:, : len(end)], expected))

    @cached_property
    def _final_state(self) -> np.ndarray:
        return self._claim.register.state(self._claim.evolve)

    @cached_property
    def _operator(self) -> np.ndarray:
        return self._claim.register.operator(self._claim.evolve)

    @cached_property
    def _exact_operator(self) -> np.ndarray:
        return exact_outputs(self._claim, np.eye(2**self._claim.spec.width, dtype=complex))

    @cached_property
    def _expected(self) -> tuple[np.ndarray, complex]:
        """The state that the gates should end in, and the exact return amplitude."""
        claim = self._claim
        assert claim.state is not None
        expected = evolve(claim.hamiltonian, claim.state.vector, claim.time)
        amplitude = complex(np.vdot(claim.state.vector, expected))
        if claim.spec.output.readout == "return" and isinstance(claim.state, ProductState):
            for site, (zero, one) in enumerate(claim.state.factors):
                undo_preparation = np.array([[zero.conjugate(), one.conjugate()], [-one, zero]])
                expected = (undo_preparation @ expected.reshape(-1, 2, 2**site)).ravel()
        return expected, amplitude

    def _split_off_spares(self, states: np.ndarray, end: Sequence[int]) -> np.ndarray:
        """Reshape states of the register to the axes (spare qubits, sites in order, ...)."""
        split = states.reshape(-1, 2 ** len(end), *states.shape[1:])
        return split[:, self._claim.register_indices(end)]

    def _state_error(self, end: Sequence[int]) -> ErrorResult:
        """Return the error of a program that prepares the spec's state itself."""
        claim = self._claim
        assert claim.state is not None
        found = self._split_off_spares(self._final_state, end)
        expected, exact_amplitude = self._expected
        undoes_preparation = claim.spec.output.readout == "return"
        returned = found[:, 0] if undoes_preparation else found @ claim.state.vector.conj()
        probabilities = return_probabilities(np.linalg.norm(returned), exact_amplitude)
        if undoes_preparation and not isinstance(claim.state, ProductState):
            # Many different circuits undo an entangled state, so the final state is not defined.
            error = abs(
                probabilities["return_probability"] - probabilities["exact_return_probability"]
            )
            caveat = "the state itself cannot be seen behind the file's own readout"
            return ErrorResult(error, "return probability", probabilities, caveat)
        return ErrorResult(self._distance(expected, found), "state", probabilities)

    def _distance(self, expected: np.ndarray, found: np.ndarray) -> float:
        """Return the norm of the part of `found` in which the sites are not in the expected state.

        `found` has the axes (spare qubits, sites).
        """
        candidates = [expected]
        if self._claim.ends_in_z:
            likeliest = found[np.linalg.norm(found, axis=1).argmax()]
            candidates.append(expected * best_z_phases(expected.conj() * likeliest))
        return min(
            float(np.linalg.norm(found - np.outer(found @ state.conj(), state)))
            for state in candidates
        )

    def _worst_case_error(self, end: Sequence[int]) -> ErrorResult:
        """Return the error for any input state, with the sites starting where they fit best."""
        if self._claim.start:
            return self._error_between(self._claim.start, end)
        starts = dict.fromkeys([tuple(end), self._guess_start(end), tuple(sorted(end))])
        results = {start: self._error_between(start, end) for start in starts}
        best = min(results, key=lambda start: results[start].error)
        remark = f"the sites start on the qubits {','.join(map(str, best))}"
        return replace(results[best], remark=remark)

    def _guess_start(self, end: Sequence[int]) -> tuple[int, ...]:
        """Flip each input qubit in turn, and pair it with the site whose flip has that effect."""
        claim = self._claim
        qubits = list(claim.register.places)
        qubit_inputs = _zero_and_single_flips(len(qubits))
        site_inputs = _zero_and_single_flips(len(end))
        if self._operator_fits:
            found = self._operator[:, qubit_inputs]
            exact = self._exact_operator[:, site_inputs]
        else:
            inputs = _basis_states(claim.register.size, qubit_inputs)
            found = claim.register.state(claim.evolve, inputs)
            exact = exact_outputs(claim, _basis_states(2 ** len(end), site_inputs))
        of_qubits = _flip_signatures(self._split_off_spares(found, end))
        of_sites = _flip_signatures(exact[None])
        return tuple(qubits[index] for index in match_columns(of_qubits, of_sites))

    def _error_between(self, start: Sequence[int], end: Sequence[int]) -> ErrorResult:
        """Return the worst-case error in this layout, or that of one random state if too large."""
        claim = self._claim
        if not self._operator_fits:
            state = random_states(2 ** len(end), 1)[:, 0]
            output = claim.register.state(claim.evolve, claim.embed(state, start))
            error = self._distance(exact_outputs(claim, state), self._split_off_spares(output, end))
            caveat = operator_limit_caveat(self._operator_sites)
            return ErrorResult(error, "random-state", caveat=caveat)
        exact = self._exact_operator
        # There is one operator on the sites for each final basis state of the spare qubits. Factor
        # out the state of those qubits that explains most of them.
        branches = self._split_off_spares(self._operator[:, claim.register_indices(start)], end)
        left_vectors, _, _ = np.linalg.svd(branches.reshape(len(branches), -1), full_matrices=False)
        spare_state = left_vectors[:, 0]
        found = np.tensordot(spare_state.conj(), branches, 1)
        entangled = branches - np.multiply.outer(spare_state, found)
        entangled_norm = np.linalg.norm(entangled.reshape(-1, len(found)), 2)
        candidates = [exact]
        if claim.ends_in_z:
            phases = best_z_phases((found * exact.conj()).sum(axis=1))
            candidates.append(phases[:, None] * exact)
        distance = min(operator_distance(candidate, found) for candidate in candidates)
        # The part that stays entangled with spare qubits moves the output by at most its norm, and
        # moves the remaining part by as much again.
        return ErrorResult(min(1.0, distance + 2 * entangled_norm), "worst-case")


def _zero_and_single_flips(qubits: int) -> list[int]:
    """Return the index of |0…0⟩, followed by those of the basis states with a single 1."""
    return [0, *(1 << qubit for qubit in range(qubits))]


def _basis_states(size: int, indices: Sequence[int]) -> np.ndarray:
    return np.equal.outer(np.arange(size), indices).astype(complex)


def _flip_signatures(outputs: np.ndarray) -> np.ndarray:
    """Return a column for each flipped input that describes its output, up to final Z rotations.

    `outputs` has the axes (spare qubits, sites, inputs), and its first input is |0…0⟩. Final Z
    rotations cancel in the probabilities, and in the product with the output for that first input.
    """
    probabilities = (np.abs(outputs) ** 2).sum(0)
    relative = (outputs * outputs[..., :1].conj()).sum(0)
    return np.vstack([probabilities, relative])[:, 1:]


def _one_qubit_signatures(state: np.ndarray, qubits: int) -> np.ndarray:
    """Return a column for each qubit with ρ₁₁ and |ρ₀₁|, neither of which a Z rotation changes."""
    columns = []
    for qubit in range(qubits):
        split = state.reshape(-1, 2, 2**qubit)
        zero, one = split[:, 0], split[:, 1]
        columns.append([np.vdot(one, one).real, abs(np.vdot(zero, one))])
    return np.array(columns).T
