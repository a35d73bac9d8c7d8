"""From the programs of one time and their outcomes to a `Point`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from qasmgen.errors import ProgramError
from qasmgen.experiments.corrections.corrector import Corrector
from qasmgen.experiments.corrections.remainder import Remainder
from qasmgen.experiments.figures import Figure, Source, return_figure
from qasmgen.experiments.outcomes import Estimate, Outcomes, replica_count
from qasmgen.experiments.points import SERIES, Point, blank_figure
from qasmgen.formats.names import files_of
from qasmgen.formats.roles import MAIN, Role, is_wanted, roles_of
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import require_solvable
from qasmgen.physics.observables import observables_of, pauli_mean, return_probability
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.verdicts import Verdict
from qasmgen.support.units import nanoseconds
from qasmgen.verifier.checks.claim import claim_of
from qasmgen.verifier.checks.physics import check_physics

Results = dict[str, dict[Role, Outcomes]]
"""By series."""


class Entry(NamedTuple):
    """One of a point's figures."""

    figure: Figure | None
    """None if no program measures it."""
    in_state: Callable[[np.ndarray], float]


class Estimator:
    def __init__(
        self,
        program: LoadedProgram,
        in_halves: bool,
        results: Results,
        corrects: str | None,
        random: np.random.Generator,
    ) -> None:
        """`program` is any unfolded one. The spec's corrections apply to the series that `corrects` names."""
        assert program.header
        self._program, self._header, self._results, spec = program, program.header, results, program.header.spec
        try:
            self._claim = claim_of(program, spec, None)
        except Verdict as fault:
            raise ProgramError(f"{fault.message}; check it with `qasmgen verify`", fault.line, program.name) from None
        self.problem = replace(self._claim.problem, spec=spec)
        roles = roles_of(spec, self.problem.hamiltonian)
        wanted = {role: suffix for role, suffix in roles.items() if is_wanted(role, in_halves=in_halves)}
        self._files = files_of(spec, wanted)[self.problem.time]
        counts = {series: replica_count(outcomes.values()) for series, outcomes in results.items()}
        self._replicas = cache(lambda series, role: results[series][role].replicas(counts[series], random))
        self.remainder, self.corrector = Remainder(program, is_simulated=corrects != "measured"), None
        if corrects and spec.output.mitigation:
            self.corrector = Corrector(self.problem, self._files, results[corrects], self.remainder, random)

    def point(self, scan: dict[str, Any], returns: Mapping[str, Any] | None = None) -> Point:
        """`returns` has figures of the return probability from other programs, for the series that these leave open."""
        spec, header = self.problem.spec, self._header
        figures = self.returns()
        if returns:
            figures |= {
                key: value
                for key, value in returns.items()
                if key[:5] in ("ideal", "noisy") or figures[key] in (None, [])
            }
        occupations = self._occupations() if spec.output.readout == "z" else {}
        figures["warnings"] = list(dict.fromkeys(figures["warnings"] + occupations.pop("warnings", [])))
        return Point(
            time=self.problem.time,
            two_qubit_gates=self._program.two_qubit_gates,
            duration_ns=nanoseconds(header.duration),
            method=header.method,
            kept=self.corrector.kept(next(iter(self._files))) if self.corrector else None,
            observables=self._observables(),
            scan=scan,
            spec=spec,
            **figures,
            **occupations,
        )

    def returns(self) -> dict[str, Any]:
        assert self.problem.state
        state = self.problem.state
        return self._figures(Entry(return_figure(self.problem), lambda final: return_probability(state.vector, final)))

    def raw(self, figure: Figure, series: str) -> Estimate | None:
        """None if a program that it needs has no outcomes."""
        outcomes = self._results[series]
        if (bases := figure.bases([role.basis for role in outcomes if role == Role(role.basis)])) is None:
            return None
        if figure.is_probability:
            return outcomes[MAIN].probability(figure.sources[()][0].product)

        def mean_of(source: Source) -> np.ndarray:
            return self._replicas(series, Role(source.basis)) @ source.product.at(outcomes[Role(source.basis)].table)

        value, *others = figure.value(mean_of, bases)
        used = [outcomes[Role(basis)] for basis in bases] or outcomes.values()
        one_shot = figure.spread * 2**0.5 / min((each.shots or math.inf for each in used), default=math.inf)
        return float(value), math.hypot(np.std(others or [0]), one_shot) if any(
            each.is_sampled for each in used
        ) else None

    def _observables(self) -> dict[str, dict[str, Any]]:
        spec = self.problem.spec
        bases = {
            role.basis: role.basis or "Z" * spec.sites
            for role in self._files
            if role.basis or spec.output.readout == "z"
        }
        observables = observables_of(spec, self.problem.hamiltonian, self.problem.time)
        return {each.name: self._figures(Entry(Figure.of(each, bases), each.in_state)) for each in observables}

    def _occupations(self) -> dict[str, Any]:
        def occupation(site: int) -> Entry:
            return Entry(Figure.probability({site: 1}), lambda state: (1 - pauli_mean(state, ((site, "Z"),))) / 2)

        sites = [self._figures(occupation(site)) for site in range(self.problem.spec.sites)]
        whole = {key: values for key in sites[0] if None not in (values := [site[key] for site in sites])}
        warnings = [
            f"site {site}'s occupation: {warning}" if "impossible" in warning else warning
            for site, own in enumerate(whole["warnings"])
            for warning in own
        ]
        return {
            "occupations": {series: whole[series] for series in SERIES if series in whole},
            "occupation_errors": {series: whole[key] for series in SERIES if (key := f"{series}_error") in whole},
            "occupation_total_errors": whole.get("total_error", []),
            "warnings": warnings,
        }

    def _figures(self, entry: Entry) -> dict[str, Any]:
        found, figure = blank_figure(), entry.figure
        found |= {series: float(entry.in_state(state)) for series, state in self._states.items()}
        if figure is None:
            return found
        algorithm_error = abs(found["ideal"] - found["exact"]) if self._states else None
        for series in self._results:
            if estimate := self.raw(figure, series):
                found[series], found[f"{series}_error"] = estimate
            else:
                found["warnings"] = self._missing(figure, series)
        if self.corrector:
            found["mitigated"], found["mitigated_error"], found["warnings"], _ = self.corrector.corrected(figure)
        if found["mitigated"] is not None:
            if algorithm_error is None:  # a trace distance bounds it, and two of these cover that bound
                algorithm_error = self.state_error * (figure.limits[1] - figure.limits[0]) / 2
            found["total_error"] = math.hypot(found["mitigated_error"], algorithm_error)
        return found

    def _missing(self, figure: Figure, series: str) -> list[str]:
        roles = dict.fromkeys(Role(source.basis) for sources in figure.sources.values() for source in sources)
        return [f"there are no counts for {self._files[role]}" for role in roles if role not in self._results[series]]

    @cached_property
    def _states(self) -> dict[str, np.ndarray]:
        """After the exact evolution, and after the program's gates. None of a large register."""
        claim, spec = self._claim, self.problem.spec
        if spec.sites > spec.limits.largest_state_vector or not claim.state:
            return {}
        require_solvable(spec, claim.hamiltonian)
        exact = evolve(claim.hamiltonian, claim.state.vector, claim.time)
        return {"exact": exact, "ideal": claim.register.state([*claim.prepare, *claim.evolve])}

    @cached_property
    def state_error(self) -> float:
        """The header's figure; or the verifier's, for a program that was made without one."""
        if self._header.error is not None:
            return self._header.error
        try:
            return float(check_physics(self._program, None, None).figures.get("error", 1.0))
        except Verdict as verdict:
            return float(verdict.figures.get("error", 1.0))
