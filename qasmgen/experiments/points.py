"""The results of `simulate`, `analyse` and `run`: all the values at one time point.

Each value comes in up to five *series*, which say how it was obtained:

- `exact`: by solving the Schrödinger equation, without any circuit;
- `ideal`: from the circuit, without noise;
- `noisy`: from the circuit, with the simulated noise of the device;
- `measured`: from hardware counts;
- `mitigated`: from `measured` if there are counts, and otherwise from `noisy`, after the error
  mitigation that the spec asks for.
"""

from dataclasses import dataclass, field
from typing import Any

from qasmgen.spec.spec import Spec

SERIES = ("exact", "ideal", "noisy", "measured", "mitigated")
"""The names of the series, from the one closest to theory to the one closest to experiment."""

OCCUPATION_WARNING_PREFIX = "the occupation of "
"""The opening words of an entry of `Point.warnings` that concerns only occupations."""


def _entry_as_attribute(key: str) -> Any:
    """Return a read-only property that gives a dict's entry, or None if there is no such entry."""
    return property(lambda self: self.get(key), doc=f"The entry {key!r}, or None.")


class ObservableValues(dict[str, Any]):
    """The expectation value of one observable in each series, with its errors and warnings.

    This is an ordinary dict whose entries can also be read as attributes, so `values.ideal` is
    `values["ideal"]`. The attributes mean the same as those of `Point`. As there, a series that
    was not computed is None.
    """

    __slots__ = ()

    exact: float | None = _entry_as_attribute("exact")
    ideal: float | None = _entry_as_attribute("ideal")
    noisy: float | None = _entry_as_attribute("noisy")
    measured: float | None = _entry_as_attribute("measured")
    mitigated: float | None = _entry_as_attribute("mitigated")
    exact_error: float | None = _entry_as_attribute("exact_error")
    ideal_error: float | None = _entry_as_attribute("ideal_error")
    noisy_error: float | None = _entry_as_attribute("noisy_error")
    measured_error: float | None = _entry_as_attribute("measured_error")
    mitigated_error: float | None = _entry_as_attribute("mitigated_error")
    total_error: float | None = _entry_as_attribute("total_error")

    @property
    def warnings(self) -> list[str]:
        """The reasons why the mitigated value is unreliable, or why a value is missing."""
        return self.get("warnings", [])

    def copy(self) -> "ObservableValues":
        """Return a shallow copy that has the attributes too."""
        return ObservableValues(self)


def empty_values() -> ObservableValues:
    """Return the entries of an observable for which nothing has been computed yet."""
    errors = [f"{series}_error" for series in (*SERIES, "total")]
    return ObservableValues(dict.fromkeys([*SERIES, *errors]), warnings=[])


@dataclass(frozen=True, kw_only=True)
class Point:
    """The return probability, the observables and the occupations at one time point.

    The return probability is the probability of finding the register in its initial state again.
    It is given by `exact`, `ideal`, `noisy`, `measured` and `mitigated`. These five are called
    series, and one that was not computed is None. A standard error is None if nothing was sampled.

    Attributes:
        time: The evolution time, in seconds if the spec has units.
        periods: The number of periods if the model is a pulse sequence, and otherwise None.
        exact: The return probability under the exact evolution. It is None if the register is too
            large to simulate, and then so is `ideal`.
        ideal: The return probability that the circuit gives without noise.
        noisy: The return probability that the circuit gives with the device's simulated noise.
        two_qubit_gates: The number of two-qubit gates in this time point's main program.
        duration_ns: The duration of that program, in nanoseconds.
        method: The synthesis method that produced the circuit.
        exact_error: The standard error of `exact`. There is one only if `exact` averages over a
            random sample of the states of mixed sites.
        ideal_error: The standard error of `ideal`.
        noisy_error: The standard error of `noisy`.
        measured: The return probability in the hardware counts.
        measured_error: The standard error of `measured`.
        mitigated: The return probability after the spec's error mitigation. That is applied to
            `measured` if there are counts, and otherwise to `noisy`.
        mitigated_error: The estimated error of `mitigated`, relative to the ideal circuit.
        total_error: The estimated error of `mitigated`, relative to the exact evolution. It
            includes the algorithm's own error, such as the Trotter error.
        warnings: The reasons why `mitigated` is unreliable or missing, followed by the warnings
            that concern only occupations.
        kept: The fraction of the shots that post-selection kept.
        observables: The values of each of the spec's observables, by its name. Each has the same
            series, errors and warnings as above, so that both `point.observables["X0"].ideal` and
            `point.observables["X0"]["ideal"]` work.
        scan: The value of each scanned key at this point.
        occupations: For each series, the probability that each site is in |1⟩. It is empty unless
            the spec has `readout = "z"`.
        occupation_errors: For each series that has them, the standard errors of the occupations.
        occupation_total_errors: For each site, the total error of its mitigated occupation.
        occupation_warnings: For each site, the reasons why its mitigated occupation is unreliable
            or missing.
        mps_uncertainty: If `exact` and `ideal` come from matrix product states, an estimate of the
            error of those states, as a trace distance.
        spec: The spec of the programs, from which a plot gets its units and its exact curve.
    """

    time: float
    periods: int | None = None
    exact: float | None
    ideal: float | None
    noisy: float | None = None
    two_qubit_gates: int
    duration_ns: float
    method: str
    exact_error: float | None = None
    ideal_error: float | None = None
    noisy_error: float | None = None
    measured: float | None = None
    measured_error: float | None = None
    mitigated: float | None = None
    mitigated_error: float | None = None
    total_error: float | None = None
    warnings: list[str] = field(default_factory=list)
    kept: float | None = None
    observables: dict[str, ObservableValues] = field(default_factory=dict)
    scan: dict[str, Any] = field(default_factory=dict)
    occupations: dict[str, list[float]] = field(default_factory=dict)
    occupation_errors: dict[str, list[float]] = field(default_factory=dict)
    occupation_total_errors: list[float] = field(default_factory=list)
    occupation_warnings: list[list[str]] = field(default_factory=list)
    mps_uncertainty: float | None = None
    spec: Spec | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        # A point that is rebuilt from JSON arrives with plain dicts.
        observables = {name: ObservableValues(values) for name, values in self.observables.items()}
        object.__setattr__(self, "observables", observables)

    @property
    def return_warnings(self) -> list[str]:
        """The warnings about the return probability, without those about occupations alone."""
        return [text for text in self.warnings if not text.startswith(OCCUPATION_WARNING_PREFIX)]

    def to_dict(self) -> dict[str, Any]:
        """Return every attribute but `spec` as plain data. This is what `--json` prints."""
        entries = {key: value for key, value in vars(self).items() if key != "spec"}
        entries["observables"] = {name: dict(values) for name, values in self.observables.items()}
        return entries

    def __repr__(self) -> str:
        """Show `exact` and the series closest to experiment, and count the rest."""
        place = f"t={self.time:g}" if self.periods is None else f"periods={self.periods}"
        for key, value in self.scan.items():
            text = " ".join(str(value).split())
            place += f", {key}={text if len(text) <= 20 else text[:17] + '...'}"

        computed = [series for series in SERIES[1:] if getattr(self, series) is not None]
        shown = computed[-1:] if self.exact is None else ["exact", *computed[-1:]]
        values = ", ".join(f"{series} {getattr(self, series):z.4f}" for series in shown)
        parts = [f"return probability {values or 'unknown'}"]

        warnings = {*self.warnings}.union(*(each.warnings for each in self.observables.values()))
        for count, noun in ((len(self.observables), "observable"), (len(warnings), "warning")):
            if count:
                parts.append(f"{count} {noun}{'' if count == 1 else 's'}")
        return f"<Point {place}: {'; '.join(parts)}>"
