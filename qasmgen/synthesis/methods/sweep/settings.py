"""The tuned constants of `sweep`. Efforts are modelled seconds, so that a rerun gives the same program."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Settings:
    # Which product formulas are tuned.
    hopeless_error: float = (
        0.75  # with more it no longer follows the evolution, and there is nothing to refine
    )
    tiny_cost: int = 30  # gates; the corrections can rewrite a product formula this short, however large its error
    exact_error: float = 1e-10  # less is rounding
    unresolved: float = 3  # a measured error below this many of its uncertainties says little
    screening_margin: float = (
        0.8  # with less, many more formulas are measured as matrix product states, in vain
    )
    typical_error: float = (
        0.06  # where tours are compared: tuning takes it to about the default tolerance
    )
    cheapest_ordering: float = (
        0.9  # the least share of a standard tour's gates that a varied one is taken to need
    )

    # The most by which a stage is taken to divide the error. A target beyond that skips the stage, which saves time.
    tuning_gain: dict[int, float] = field(
        default_factory=lambda: {1: 4, 2: 30, 4: 100, 6: 100}
    )  # by order
    fit_gain: dict[str, float] = field(default_factory=lambda: {"state": 100, "every state": 3})
    late_gain: float = (
        1.4  # a stage that has stalled may still gain this, on another tour or beyond a plateau
    )

    # Tours and Pauli networks.
    ordering_effort: float = 0.6
    ordering_variations: int = (
        20  # for each factor; it ends the search where a trial takes next to no effort
    )
    short_ordering: int = (
        100  # gates of a sweep, up to which all standard tours are routed in a few milliseconds
    )
    close_call: float = (
        0.9  # a network with a larger share of a tour's counted gates is routed beside it
    )
    networks: int = 3  # of each kind, among which the search chooses by their errors

    # Corrections.
    correction_effort: float = 1.2  # on each rung
    correction_rounds: int = 20  # each takes a Jacobian
    rounds_ahead: int = (
        3  # over which the last round's gain is extrapolated, since later ones gain less
    )
    damping: float = 1e-3  # to start with; the error is nearly linear in the corrections
    steps_per_jacobian: int = 8  # Broyden's updates drift from the true one
    stalled: float = 0.97  # a round that leaves this share of the error is the last
    other_orderings: int = 3  # to start again on, since the best tour before the corrections need not be the best after
    weighted_factors: int = (
        16  # up to which each has weights of its own; more make the Jacobian too slow
    )

    # Fitting every angle.
    fit_effort: float = 2.0
    fit_rounds: int = 30  # after each the error is measured, which takes about as long
    fit_iterations: int = 20  # in a round
    fitted_sites: int = (
        9  # beyond, a state has so many amplitudes that the angles gain little for their time
    )
    fitted_rotations: int = 20_000  # a longer product formula keeps its loop
    fitted_first_order: int = (
        3  # steps, which suit a noisy device; with more, the fit only finds second order
    )
    amplitudes_per_angle: int = (
        4  # with fewer, a fit for every state learns its samples and not the operator
    )

    # Pruning a fitted formula, for a noisy device.
    pruning_effort: float = (
        6e7  # rotations² × amplitudes, of one Jacobian; the whole descent then takes some seconds
    )
    pruning_iterations: int = 25  # after a cut
    trial_iterations: int = 6  # enough to compare cuts
    cuts: int = 4  # that are tried each time, since the quadratic model is poor for large angles
    pruned_at_once: int = 8  # the least useful eighth may go together
    pruning_ridge: float = (
        0.01  # the other angles can make up for a cut only while they move by less than a radian
    )
    negligible_error: float = 2e-3  # beside any device's noise


SETTINGS = Settings()
