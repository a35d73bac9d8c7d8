"""The tuned constants of `sweep`.

Times are given in modelled seconds. They are counted by a model of the work and not by a clock, so
that a rerun gives the same program.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class SweepSettings:
    """The constants, in groups by what they control."""

    # Which product formulas are refined.

    hopeless_error: float = 0.75
    """With more error, a product formula does not follow the evolution, and cannot be refined."""
    tiny_cost: int = 30
    """With at most these gates, tuning can rewrite a product formula however large its error is."""
    exact_error: float = 1e-10
    """A smaller error is only rounding."""
    typical_error: float = 0.06
    """Orderings are compared at this error, which tuning lowers to about the default tolerance."""

    # Measuring with matrix product states.

    min_resolved_uncertainties: float = 3
    """A measured error below this many times the reference state's uncertainty says little."""
    screening_margin: float = 0.8
    """The safety factor on the expected ratio of measured to estimated error.

    With a smaller factor, many more product formulas are measured in vain.
    """

    # The most by which a refinement is expected to divide the error. The refinement is skipped if
    # the target is further away, which saves time.

    max_tuning_gain: dict[int, float] = field(default_factory=lambda: {1: 4, 2: 30, 4: 100, 6: 100})
    """The gain from tuning, by the order of the product formula."""
    max_fit_gain: dict[str, float] = field(default_factory=lambda: {"state": 100, "every state": 3})
    """The gain from fitting every angle, by the states for which the circuit must be valid."""
    gain_after_stalling: float = 1.4
    """The gain that is still possible after a stall, on another ordering or beyond a plateau."""

    # Term orderings and Pauli networks.

    min_ordering_cost_ratio: float = 0.9
    """A perturbed ordering is assumed to need at least this share of a standard one's gates."""
    ordering_seconds: float = 0.6
    """The time for the search among perturbed term orderings."""
    perturbations_per_factor: int = 20
    """The limit that ends that search where a trial takes almost no time."""
    short_sweep_cost: int = 100
    """Up to this many gates in a sweep, all standard orderings are routed in a few milliseconds."""
    clear_network_ratio: float = 0.9
    """A network with less than this share of an ordering's gates wins without being routed."""
    networks_compared: int = 3
    """The number of open networks of each kind among which the search chooses by their errors."""

    # Tuning the coefficients.

    tuning_seconds: float = 1.2
    """The time for each number of steps."""
    tuning_rounds: int = 20
    """The most rounds from one starting point. Each round computes one Jacobian."""
    extrapolated_rounds: int = 3
    """The last round's gain is expected for only this many more rounds. Later ones gain less."""
    initial_damping: float = 1e-3
    """The damping is small because the error is nearly linear in the coefficients."""
    steps_per_jacobian: int = 8
    """After this many steps, Broyden's updates have drifted from the true Jacobian."""
    stall_ratio: float = 0.97
    """A round that leaves more than this share of the error is the last from its starting point."""
    restart_orderings: int = 3
    """Tuning starts again on this many other term orderings.

    The ordering that is best before tuning need not be the best after it.
    """
    max_weighted_factors: int = 16
    """Up to this many factors, each gets weights of its own. More make the Jacobian too slow."""

    # Fitting every angle.

    fit_seconds: float = 2.0
    """The time for each number of steps."""
    fit_rounds: int = 30
    """The most rounds. The error is measured after each, which takes about as long as the round."""
    fit_iterations: int = 20
    """The iterations of L-BFGS in one round."""
    max_fitted_sites: int = 9
    """A larger state has so many amplitudes that fitting gains little for its time."""
    max_fitted_rotations: int = 20_000
    """A longer product formula is not fitted, and so keeps its loop."""
    max_fitted_first_order_steps: int = 3
    """So few steps suit a noisy device. With more, the fit only rediscovers second order."""
    amplitudes_per_angle: int = 4
    """With fewer amplitudes, a fit for every state learns its samples and not the operator."""

    # Pruning a fitted product formula, for a noisy device.

    max_pruning_work: float = 6e7
    """The most rotations² × amplitudes of one Jacobian. Pruning then takes some seconds."""
    refit_iterations: int = 25
    """The iterations of the fit after a cut."""
    trial_iterations: int = 6
    """The iterations that are enough to compare cuts."""
    cuts_tried: int = 4
    """Several cuts are tried each time, because the quadratic model is poor for large angles."""
    bulk_cut_divisor: int = 8
    """The least useful eighth of the cuts may be made at once."""
    pruning_ridge: float = 0.01
    """The other angles can make up for a cut only while they move by less than a radian."""
    negligible_error: float = 2e-3
    """This error is negligible beside any device's noise."""


SETTINGS = SweepSettings()
"""The one instance, which all of `sweep` reads."""
