"""From the programs of one time and their outcomes to a `Point`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from qasmgen.errors import ProgramError
from qasmgen.experiments.mitigation.corrector import Corrector
from qasmgen.experiments.mitigation.remainder import Remainder
from qasmgen.experiments.mixtures import Ensemble, Results, least_error, pooled_results, share_of
from qasmgen.experiments.observables import Figure, Source, return_figure
from qasmgen.experiments.outcomes import Estimate, replica_count
from qasmgen.experiments.points import OF_OCCUPATIONS, SERIES, Point, blank_figure
from qasmgen.ir.names import files_of
from qasmgen.ir.roles import Role, is_wanted, roles_of
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import require_solvable
from qasmgen.physics.observables import Observable, observables_of, occupation
from qasmgen.physics.states import InitialState, MixedState, columns_of, initial_state
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.verdicts import Verdict
from qasmgen.support.units import nanoseconds
from qasmgen.verifier.checks.claim import claim_of
from qasmgen.verifier.checks.physics import check_physics

_WHOLE_MIXTURE = (
    2**19
)  # amplitudes up to which `exact` averages over all the mixed sites' states, and no sample


class _States(NamedTuple):
    truth: Ensemble
    exact: Ensemble
    """Of the preparations that the programs have."""
    ideal: Ensemble
    """After the program's gates."""


class Estimator:
    def __init__(
        self,
        program: LoadedProgram,
        program_of: Callable[[str | None], LoadedProgram],
        in_halves: bool,
        results: Results,
        corrects: str | None,
        random: np.random.Generator,
    ) -> None:
        """Prepare to estimate the values of one time.

        Args:
            program: Any program of that time that is not folded.
            program_of: Loads the unfolded program that measures a basis.
            in_halves: Whether the folded programs each fold half of the gates.
            results: The outcomes of each series.
            corrects: The series to which the spec's error mitigation applies, if any.
            random: The source of the bootstrap samples.
        """
        assert program.header
        self._program, self._header, spec = program, program.header, program.header.spec
        try:
            self._claim = claim_of(program, spec, None)
        except Verdict as fault:
            raise ProgramError(
                f"{fault.message}; check it with `qasmgen verify`", fault.line, program.name
            ) from None
        state = initial_state(spec) if spec.state.is_mixed else self._claim.state
        self.problem = replace(self._claim.problem, spec=spec, state=state)
        roles = roles_of(spec, self.problem.hamiltonian)
        wanted = {
            role: suffix for role, suffix in roles.items() if is_wanted(role, in_halves=in_halves)
        }
        self._files, self._results = pooled_results(
            files_of(spec, wanted)[self.problem.time], results, share_of(state)
        )
        results = self._results
        counts = {series: replica_count(outcomes.values()) for series, outcomes in results.items()}
        self._replicas = cache(
            lambda series, role: results[series][role].replicas(counts[series], random)
        )
        self.remainder, self.corrector = (
            Remainder(program, program_of, is_simulated=corrects != "measured"),
            None,
        )
        if corrects and spec.output.mitigation:
            self.corrector = Corrector(
                self.problem, self._files, results[corrects], self.remainder, random
            )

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
        figures["warnings"] = _joined_warnings(
            figures["warnings"], occupations.get("occupation_warnings", [])
        )
        return Point(
            time=self.problem.time,
            periods=spec.periods_at(self.problem.time),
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
        return self._figures(return_figure(self.problem), None)

    def raw(self, figure: Figure, series: str) -> Estimate | None:
        """None if a program that it needs has no outcomes."""
        outcomes = self._results[series]
        if (
            bases := figure.bases([role.basis for role in outcomes if role == Role(role.basis)])
        ) is None:
            return None
        if figure.is_probability:
            ((source, *_),) = figure.sources.values()
            return outcomes[Role(source.basis)].probability(source.product)

        def mean_of(source: Source) -> np.ndarray:
            return self._replicas(series, Role(source.basis)) @ source.product.at(
                outcomes[Role(source.basis)].table
            )

        value, *others = figure.value(mean_of, bases)
        used = [outcomes[Role(basis)] for basis in bases] or outcomes.values()
        one_shot = (
            figure.spread
            * 2**0.5
            / min((each.shots or math.inf for each in used), default=math.inf)
        )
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
        return {each.name: self._figures(Figure.of(each, bases), each) for each in observables}

    def _occupations(self) -> dict[str, Any]:
        every = range(self.problem.spec.sites)
        sites = [self._figures(Figure.probability({site: 1}), occupation(site)) for site in every]
        whole = {
            key: values for key in sites[0] if None not in (values := [site[key] for site in sites])
        }
        return {
            "occupations": {series: whole[series] for series in SERIES if series in whole},
            "occupation_errors": {
                series: whole[key] for series in SERIES if (key := f"{series}_error") in whole
            },
            "occupation_total_errors": whole.get("total_error", []),
            "occupation_warnings": whole["warnings"],
        }

    def _figures(self, figure: Figure | None, observable: Observable | None) -> dict[str, Any]:
        """With no observable, those of the return probability. The figure is None if no program measures it."""
        found, algorithm_error = blank_figure(), None
        if states := self._states:
            found["exact"], found["exact_error"] = states.truth.estimate(observable)
            found["ideal"], found["ideal_error"] = states.ideal.estimate(observable)
            exact = (
                found["exact"]
                if states.exact is states.truth
                else states.exact.estimate(observable)[0]
            )
            algorithm_error = abs(found["ideal"] - exact)
        if figure is None:
            return found
        for series in self._results:
            if estimate := self.raw(figure, series):
                found[series], found[f"{series}_error"] = estimate
            else:
                found["warnings"] = self._missing(figure, series)
        if self.corrector:
            found["mitigated"], found["mitigated_error"], found["warnings"], _ = (
                self.corrector.corrected(figure)
            )
        if isinstance(state := self.problem.state, MixedState):
            least = least_error(figure.spread, len(state.preparations), state.share)
            errors = (f"{series}_error" for series in (*self._results, "mitigated"))
            found |= {key: max(found[key], least) for key in errors if found[key] is not None}
        if found["mitigated"] is not None:
            if (
                algorithm_error is None
            ):  # a trace distance bounds it, and two of these cover that bound
                algorithm_error = self.state_error * (figure.limits[1] - figure.limits[0]) / 2
            found["total_error"] = math.hypot(found["mitigated_error"], algorithm_error)
        return found

    def _missing(self, figure: Figure, series: str) -> list[str]:
        roles = dict.fromkeys(
            Role(source.basis) for sources in figure.sources.values() for source in sources
        )
        return [
            f"there are no counts for {self._files[role]}"
            for role in roles
            if role not in self._results[series]
        ]

    @cached_property
    def _states(self) -> _States | None:
        """None of a large register."""
        claim, spec, state = self._claim, self.problem.spec, self.problem.state
        if spec.sites > spec.limits.largest_state_vector or not state:
            return None
        require_solvable(spec, claim.hamiltonian)
        initial, truth = columns_of(state), (exact := self._exact(state))
        if not isinstance(state, MixedState):
            final = claim.register.state([*claim.prepare, *claim.evolve])[:, None]
        else:
            final = claim.register.state(claim.evolve, claim.placed(initial, claim.start))
            if state.share < 1 and 2 ** (len(state.sites) + spec.sites) <= _WHOLE_MIXTURE:
                truth = self._exact(state.whole())
        return _States(truth, exact, Ensemble.of(initial, final, share_of(state)))

    def _exact(self, state: InitialState) -> Ensemble:
        initial = columns_of(state)
        return Ensemble.of(
            initial, evolve(self.problem.hamiltonian, initial, self.problem.time), share_of(state)
        )

    @cached_property
    def state_error(self) -> float:
        """The header's figure; or the verifier's, for a program that was made without one."""
        if self._header.error is not None:
            return self._header.error
        try:
            return float(check_physics(self._program, None, None).figures.get("error", 1.0))
        except Verdict as verdict:
            return float(verdict.figures.get("error", 1.0))


def _joined_warnings(of_return: list[str], of_sites: list[list[str]]) -> list[str]:
    """Append to the return probability's warnings those that only occupations have, each with its sites."""
    joined = list(of_return)
    for warning in dict.fromkeys(
        warning for own in of_sites for warning in own if warning not in of_return
    ):
        sites = [str(site) for site, own in enumerate(of_sites) if warning in own]
        names = (
            "every site"
            if len(sites) == len(of_sites)
            else f"site{'s' * (len(sites) > 1)} {', '.join(sites)}"
        )
        joined.append(f"{OF_OCCUPATIONS}{names}: {warning}")
    return joined
