"""Comparing another tool's program with exact evolution: all its gates at once, on whichever qubits it chose."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import permutations

import numpy as np

from qasmgen.physics.distance import operator_distance, random_states
from qasmgen.physics.exact import evolve
from qasmgen.physics.states import ProductState
from qasmgen.qasm.verdicts import Skipped
from qasmgen.verifier.checks.alignment import aligned_phases, matched_columns
from qasmgen.verifier.checks.claim import Claim, Finding
from qasmgen.verifier.checks.dynamics import beyond_operators, exact_outputs, returns

_FEW_SITES = 4  # up to which every assignment of the bits is tried


class ForeignProgram:
    """A compiler may drop Z rotations before measurements and use spare qubits, so those are allowed for."""

    def __init__(self, claim: Claim, operator_sites: int) -> None:
        if claim.state is not None and claim.spec.width > claim.spec.sites:
            raise Skipped(
                "another tool's controlled evolution can be judged only with state = none"
            )
        self._claim, self._operator_sites = claim, operator_sites
        self._is_whole = len(claim.register.places) <= operator_sites

    def finding(self, end: Sequence[int]) -> Finding:
        """With the sites on these qubits at the end."""
        return self._on_any_state(end) if self._claim.state is None else self._on_its_state(end)

    def better_layout(self, tolerance: float) -> Sequence[int] | None:
        """Another assignment of the qubits at the end, with which the program would pass."""
        for end in dict.fromkeys(self._likely_layouts()):
            if (finding := self.finding(end)).error <= tolerance and not finding.caveat:
                return end
        return None

    def _likely_layouts(self) -> Iterator[tuple[int, ...]]:
        claim = self._claim
        end = tuple(claim.end)
        yield from (tuple(sorted(end)), end[::-1])
        if len(end) <= _FEW_SITES:
            yield from permutations(end)
        elif (
            claim.state is not None
        ):  # pair each site with the qubit whose own state is most like its own
            found, expected = (
                _bloch(self._state, len(claim.register.places)),
                _bloch(self._expected[0], len(end)),
            )
            yield tuple(end[place] for place in matched_columns(found[:, : len(end)], expected))

    @cached_property
    def _state(self) -> np.ndarray:
        return self._claim.register.state(self._claim.evolve)

    @cached_property
    def _operator(self) -> np.ndarray:
        return self._claim.register.operator(self._claim.evolve)

    @cached_property
    def _exact_operator(self) -> np.ndarray:
        return exact_outputs(self._claim, np.eye(2**self._claim.spec.width, dtype=complex))

    @cached_property
    def _expected(self) -> tuple[np.ndarray, complex]:
        """The state at the end, and the return amplitude."""
        claim = self._claim
        assert claim.state is not None
        expected = evolve(claim.hamiltonian, claim.state.vector, claim.time)
        amplitude = complex(np.vdot(claim.state.vector, expected))
        if claim.spec.output.readout == "return" and isinstance(claim.state, ProductState):
            for site, (zero, one) in enumerate(claim.state.factors):
                undo = np.array([[zero.conjugate(), one.conjugate()], [-one, zero]])
                expected = (undo @ expected.reshape(-1, 2, 2**site)).ravel()
        return expected, amplitude

    def _by_site(self, states: np.ndarray, end: Sequence[int]) -> np.ndarray:
        """States of the register as [state of the spare qubits, state of the sites, ...]."""
        return states.reshape(-1, 2 ** len(end), *states.shape[1:])[:, self._claim.rows(end)]

    def _on_its_state(self, end: Sequence[int]) -> Finding:
        claim, found, (expected, amplitude) = (
            self._claim,
            self._by_site(self._state, end),
            self._expected,
        )
        assert claim.state is not None
        undone = claim.spec.output.readout == "return"
        figures = returns(
            np.linalg.norm(found[:, 0] if undone else found @ claim.state.vector.conj()), amplitude
        )
        if undone and not isinstance(claim.state, ProductState):
            error = abs(figures["return_probability"] - figures["exact_return_probability"])
            caveat = "the state cannot be seen behind the file's own readout"
            return Finding(error, "return probability", figures, caveat)
        return Finding(self._distance(expected, found), "state", figures)

    def _distance(self, expected: np.ndarray, found: np.ndarray) -> float:
        candidates = [expected]
        if self._claim.ends_in_z:
            likeliest = found[np.linalg.norm(found, axis=1).argmax()]
            candidates.append(expected * aligned_phases(expected.conj() * likeliest))
        return min(
            float(np.linalg.norm(found - np.outer(found @ each.conj(), each)))
            for each in candidates
        )

    def _on_any_state(self, end: Sequence[int]) -> Finding:
        claim = self._claim
        starts = (
            [claim.start] if claim.start else dict.fromkeys([tuple(end), *self._likely_starts(end)])
        )
        findings = {tuple(start): self._from(start, end) for start in starts}
        start = min(findings, key=lambda start: findings[start].error)
        remark = (
            None if claim.start else f"the sites start on the qubits {','.join(map(str, start))}"
        )
        return replace(findings[start], remark=remark)

    def _likely_starts(self, end: Sequence[int]) -> Iterator[tuple[int, ...]]:
        """Flip each qubit in turn, and pair it with the site whose flip does the same to the output."""
        claim, qubits = self._claim, list(self._claim.register.places)
        flips, site_flips = (
            [0, *(1 << place for place in range(count))] for count in (len(qubits), len(end))
        )
        if self._is_whole:
            found, exact = self._operator[:, flips], self._exact_operator[:, site_flips]
        else:
            found = claim.register.state(claim.evolve, _basis_states(claim.register.size, flips))
            exact = exact_outputs(claim, _basis_states(2 ** len(end), site_flips))
        found, exact = self._by_site(found, end), exact[None]
        # Against the output of all zeros, Z rotations at the end cancel.
        marks = (
            np.vstack([(np.abs(x) ** 2).sum(0), (x * x[..., :1].conj()).sum(0)])[:, 1:]
            for x in (found, exact)
        )
        yield tuple(qubits[place] for place in matched_columns(*marks))
        yield tuple(sorted(end))

    def _from(self, start: Sequence[int], end: Sequence[int]) -> Finding:
        claim = self._claim
        if not self._is_whole:
            state = random_states(2 ** len(end), 1)[:, 0]
            found = self._by_site(
                claim.register.state(claim.evolve, claim.placed(state, start)), end
            )
            error = self._distance(exact_outputs(claim, state), found)
            return Finding(error, "random-state", caveat=beyond_operators(self._operator_sites))
        exact, branches = (
            self._exact_operator,
            self._by_site(self._operator[:, claim.rows(start)], end),
        )
        spare_state = np.linalg.svd(branches.reshape(len(branches), -1), full_matrices=False)[0][
            :, 0
        ]
        found = np.tensordot(spare_state.conj(), branches, 1)
        lost = np.linalg.norm(
            (branches - np.multiply.outer(spare_state, found)).reshape(-1, len(found)), 2
        )
        candidates = [exact]
        if claim.ends_in_z:
            candidates.append(aligned_phases((found * exact.conj()).sum(axis=1))[:, None] * exact)
        # What stays entangled with spare qubits moves the output by at most its norm, and the rest by as much again.
        return Finding(
            min(1.0, min(operator_distance(each, found) for each in candidates) + 2 * lost),
            "worst-case",
        )


def _basis_states(size: int, indices: Sequence[int]) -> np.ndarray:
    return np.equal.outer(np.arange(size), indices).astype(complex)


def _bloch(state: np.ndarray, qubits: int) -> np.ndarray:
    """For each qubit, a column with the two figures of its own state that no Z rotation changes."""
    halves = [state.reshape(-1, 2, 2**qubit) for qubit in range(qubits)]
    return np.array(
        [
            [np.vdot(half[:, 1], half[:, 1]).real, abs(np.vdot(half[:, 0], half[:, 1]))]
            for half in halves
        ]
    ).T
