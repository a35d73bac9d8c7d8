"""Compute a `Point` from the programs of one time point and their outcomes.

Each value (the return probability, an observable or an occupation) is filled in by series:

1. If the register fits into a state vector, `exact` comes from evolving the initial state under
   the Hamiltonian, and `ideal` from applying the program's gates to it.
2. Each series that has outcomes gets the mean over those outcomes, with a standard error. This
   replaces `ideal` if shots of the ideal circuit were simulated.
3. If the spec asks for error mitigation, the `Mitigator` supplies `mitigated` and its warnings.
4. `total_error` adds the algorithm's error to the error of `mitigated`, in quadrature.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from qasmgen.errors import ProgramError
from qasmgen.experiments.mitigation.mitigator import Mitigator
from qasmgen.experiments.mitigation.noise_forecast import NoiseForecast
from qasmgen.experiments.mixtures import (
    Ensemble,
    OutcomesBySeries,
    apply_error_floor,
    pool_preparations,
    sampled_fraction,
)
from qasmgen.experiments.observables import (
    MeanSource,
    MeasuredObservable,
    measured_return_probability,
)
from qasmgen.experiments.outcomes import Estimate, bootstrap_size
from qasmgen.experiments.points import (
    OCCUPATION_WARNING_PREFIX,
    SERIES,
    ObservableValues,
    Point,
    empty_values,
)
from qasmgen.ir.names import program_file_names
from qasmgen.ir.roles import Role, is_role_needed, roles_of
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import require_solvable
from qasmgen.physics.observables import Observable, observables_of, occupation
from qasmgen.physics.states import InitialState, MixedState, initial_state, state_columns
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.verdicts import Verdict
from qasmgen.support.units import nanoseconds
from qasmgen.verifier.checks.claim import extract_claim
from qasmgen.verifier.checks.physics import check_physics

_MAX_MIXTURE_AMPLITUDES = 2**19
"""Up to this many amplitudes, `exact` averages all preparations even if the programs sample."""


class _FinalStates(NamedTuple):
    """The simulated final states of one time point.

    Attributes:
        exact: The exact evolution of all preparations if that is affordable, and otherwise of the
            sampled ones. This gives the series `exact`.
        exact_of_sample: The exact evolution of just the preparations that have programs. Comparing
            it with `ideal` gives the algorithm's error, free of the error of sampling.
        ideal: The states after the program's gates.
    """

    exact: Ensemble
    exact_of_sample: Ensemble
    ideal: Ensemble


class Estimator:
    """Computes the values of one time point, with their error bars.

    Attributes:
        problem: The spec, Hamiltonian, initial state and time that the programs stand for.
        forecast: What the device table predicts about the noise in the programs.
        mitigator: Applies the spec's error mitigation. It is None if there is none to apply.
    """

    def __init__(
        self,
        program: LoadedProgram,
        load_program: Callable[[str | None], LoadedProgram],
        results: OutcomesBySeries,
        random: np.random.Generator,
        *,
        series_to_mitigate: str | None,
        has_half_folds: bool,
    ) -> None:
        """Prepare to estimate the values of one time point.

        Args:
            program: Any program of the time point that is neither noise-scaled nor a calibration.
            load_program: Loads the unscaled program that measures a given basis.
            results: The outcomes of the programs in each series.
            random: The generator that draws the bootstrap samples.
            series_to_mitigate: The series to which the spec's error mitigation applies, if any.
            has_half_folds: Whether the noise-scaled programs each fold half of the gates, for the
                scale factor 2. Otherwise they fold all the gates, for the factors 3 and 5.

        Raises:
            ProgramError: The program does not have the structure that its header describes.
        """
        assert program.header
        spec = program.header.spec
        self._program = program
        self._header = program.header
        try:
            self._claim = extract_claim(program, spec, None)
        except Verdict as fault:
            message = f"{fault.message}; check it with `qasmgen verify`"
            raise ProgramError(message, fault.line, program.name) from None

        # One program prepares only one state of a mixture, but the values are those of all of it.
        state = initial_state(spec) if spec.state.is_mixed else self._claim.state
        self.problem = replace(self._claim.problem, spec=spec, state=state)

        suffixes = {
            role: suffix
            for role, suffix in roles_of(spec, self.problem.hamiltonian).items()
            if is_role_needed(role, in_halves=has_half_folds)
        }
        files = program_file_names(spec, suffixes)[self.problem.time]
        self._files, pooled = pool_preparations(files, results, sampled_fraction(state))
        self._results = pooled
        sizes = {series: bootstrap_size(outcomes.values()) for series, outcomes in pooled.items()}
        self._bootstrap = cache(
            lambda series, role: pooled[series][role].bootstrap(sizes[series], random)
        )

        is_simulated = series_to_mitigate != "measured"
        self.forecast = NoiseForecast(program, load_program, is_simulated=is_simulated)
        self.mitigator: Mitigator | None = None
        if series_to_mitigate and spec.output.mitigation:
            outcomes = pooled[series_to_mitigate]
            self.mitigator = Mitigator(self.problem, self._files, outcomes, self.forecast, random)

    def point(self, scan: dict[str, Any], other_returns: Mapping[str, Any] | None = None) -> Point:
        """Compute all the values of the time point.

        Args:
            scan: The values of the scanned keys, which the point records.
            other_returns: The return probability from other programs that undo the state
                preparation. It supplies `ideal` and `noisy` with their errors, and any other entry
                that this time point's own programs leave empty.
        """
        spec, header = self.problem.spec, self._header
        returns = self.return_probability()
        for key, value in (other_returns or {}).items():
            if key.startswith(("ideal", "noisy")) or returns[key] in (None, []):
                returns[key] = value
        occupations = self._occupations() if spec.output.readout == "z" else {}
        returns["warnings"] = _with_occupation_warnings(
            returns["warnings"], occupations.get("occupation_warnings", [])
        )
        first_role = next(iter(self._files))
        return Point(
            time=self.problem.time,
            periods=spec.periods_at(self.problem.time),
            two_qubit_gates=self._program.two_qubit_gates,
            duration_ns=nanoseconds(header.duration),
            method=header.method,
            kept=self.mitigator.kept_fraction(first_role) if self.mitigator else None,
            observables=self._observables(),
            scan=scan,
            spec=spec,
            **returns,
            **occupations,
        )

    def return_probability(self) -> ObservableValues:
        """Compute the return probability in each series that can give it."""
        return self._values(measured_return_probability(self.problem), None)

    def unmitigated(self, measured: MeasuredObservable, series: str) -> Estimate | None:
        """Estimate a value from one series' outcomes, or return None if a program lacks them."""
        outcomes = self._results[series]
        unscaled_bases = [role.basis for role in outcomes if role == Role(role.basis)]
        bases = measured.usable_bases(unscaled_bases)
        if bases is None:
            return None
        if measured.is_probability:
            source = measured.sources[0]
            return outcomes[Role(source.basis)].probability(source.product)

        def mean_of(source: MeanSource) -> np.ndarray:
            role = Role(source.basis)
            return self._bootstrap(series, role) @ source.product.evaluate(outcomes[role].bit_table)

        value, *samples = measured.evaluate(mean_of, bases)
        used = [outcomes[Role(basis)] for basis in bases] or outcomes.values()
        if not any(each.is_sampled for each in used):
            return float(value), None
        # If all shots agree the bootstrap finds no error, so add about the effect of one shot.
        fewest_shots = min(each.shots or math.inf for each in used)
        one_shot_error = measured.spread * 2**0.5 / fewest_shots
        return float(value), math.hypot(np.std(samples or [0]), one_shot_error)

    @cached_property
    def state_error(self) -> float:
        """The trace distance between the circuit's final state and the exact one.

        It is taken from the header. If the header states none, the verifier computes it, and if
        the verifier cannot, it is 1.
        """
        if self._header.error is not None:
            return self._header.error
        try:
            return float(check_physics(self._program, None, None).figures.get("error", 1.0))
        except Verdict as verdict:
            return float(verdict.figures.get("error", 1.0))

    def _observables(self) -> dict[str, ObservableValues]:
        spec = self.problem.spec
        bases = {
            role.basis: role.basis or "Z" * spec.sites
            for role in self._files
            if role.basis or spec.output.readout == "z"
        }
        values = {}
        for observable in observables_of(spec, self.problem.hamiltonian, self.problem.time):
            measured = MeasuredObservable.from_observable(observable, bases)
            values[observable.name] = self._values(measured, observable)
        return values

    def _occupations(self) -> dict[str, Any]:
        """Compute the occupation of each site, and return the attributes of `Point` for them."""
        by_site = [
            self._values(MeasuredObservable.probability({site: 1}), occupation(site))
            for site in range(self.problem.spec.sites)
        ]
        columns = {key: [values[key] for values in by_site] for key in by_site[0]}
        complete = {key: column for key, column in columns.items() if None not in column}
        return {
            "occupations": {name: complete[name] for name in SERIES if name in complete},
            "occupation_errors": {
                name: complete[f"{name}_error"] for name in SERIES if f"{name}_error" in complete
            },
            "occupation_total_errors": complete.get("total_error", []),
            "occupation_warnings": complete["warnings"],
        }

    def _values(
        self, measured: MeasuredObservable | None, observable: Observable | None
    ) -> ObservableValues:
        """Compute one value in every series, in the steps that the module's docstring lists.

        Args:
            measured: How to get the value from outcomes, or None if no program measures it.
            observable: How to get the value from a state. None means the return probability.
        """
        values = empty_values()
        algorithm_error = None
        if states := self._final_states:
            values["exact"], values["exact_error"] = states.exact.estimate(observable)
            values["ideal"], values["ideal_error"] = states.ideal.estimate(observable)
            exact_of_sample = values["exact"]
            if states.exact_of_sample is not states.exact:
                exact_of_sample, _ = states.exact_of_sample.estimate(observable)
            algorithm_error = abs(values["ideal"] - exact_of_sample)
        if measured:
            values.update(self._values_from_outcomes(measured))
        apply_error_floor(values, observable, self.problem.state)
        if measured and values["mitigated"] is not None:
            if algorithm_error is None:
                # A trace distance ε moves a value by at most ε times its range. Half of that bound
                # serves as a standard error, so that two error bars cover the bound.
                low, high = measured.limits
                algorithm_error = self.state_error * (high - low) / 2
            values["total_error"] = math.hypot(values["mitigated_error"], algorithm_error)
        return values

    def _values_from_outcomes(self, measured: MeasuredObservable) -> dict[str, Any]:
        """Return the entries of an `ObservableValues` that the programs' outcomes give."""
        values: dict[str, Any] = {}
        for series in self._results:
            if estimate := self.unmitigated(measured, series):
                values[series], values[f"{series}_error"] = estimate
            else:
                values["warnings"] = self._missing_counts_warnings(measured, series)
        if self.mitigator:
            mitigated = self.mitigator.mitigate(measured)
            values["mitigated"] = mitigated.value
            values["mitigated_error"] = mitigated.error
            values["warnings"] = mitigated.warnings
        return values

    def _missing_counts_warnings(self, measured: MeasuredObservable, series: str) -> list[str]:
        roles = dict.fromkeys(Role(source.basis) for source in measured.sources)
        return [
            f"there are no counts for {self._files[role]}"
            for role in roles
            if role not in self._results[series]
        ]

    @cached_property
    def _final_states(self) -> _FinalStates | None:
        """The simulated final states, or None if the register is too large for a state vector."""
        claim, spec, state = self._claim, self.problem.spec, self.problem.state
        if spec.sites > spec.limits.largest_state_vector or not state:
            return None
        require_solvable(spec, claim.hamiltonian)
        initial = state_columns(state)
        exact = exact_of_sample = self._evolve_exactly(state)
        if isinstance(state, MixedState):
            final = claim.register.state(claim.evolve, claim.embed(initial, claim.start))
            amplitudes = 2 ** (len(state.sites) + spec.sites)
            if state.sampled_fraction < 1 and amplitudes <= _MAX_MIXTURE_AMPLITUDES:
                exact = self._evolve_exactly(state.with_all_preparations())
        else:
            final = claim.register.state([*claim.prepare, *claim.evolve])[:, None]
        ideal = Ensemble.from_vectors(initial, final, sampled_fraction(state))
        return _FinalStates(exact, exact_of_sample, ideal)

    def _evolve_exactly(self, state: InitialState) -> Ensemble:
        initial = state_columns(state)
        final = evolve(self.problem.hamiltonian, initial, self.problem.time)
        return Ensemble.from_vectors(initial, final, sampled_fraction(state))


def _with_occupation_warnings(of_return: list[str], by_site: list[list[str]]) -> list[str]:
    """Append to the return probability's warnings those that only occupations have.

    Each added warning appears once, and names the sites that have it.
    """
    combined = list(of_return)
    for warning in dict.fromkeys(warning for warnings in by_site for warning in warnings):
        if warning in of_return:
            continue
        sites = [str(site) for site, warnings in enumerate(by_site) if warning in warnings]
        if len(sites) == len(by_site):
            names = "every site"
        else:
            names = f"{'site' if len(sites) == 1 else 'sites'} {', '.join(sites)}"
        combined.append(f"{OCCUPATION_WARNING_PREFIX}{names}: {warning}")
    return combined
