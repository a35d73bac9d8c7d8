"""Building the Hamiltonian of a spec's model, and checking that it can be evolved exactly.

Start with `hamiltonian_of`. The modules `bcs.py` and `central_spin.py` each yield the Pauli terms
of one kind of model. A new kind needs one such module, and an entry in `BUILDERS`.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from qasmgen.errors import SpecError
from qasmgen.pauli import Pauli
from qasmgen.physics.exact import MAX_DIAGONALISED_SITES
from qasmgen.physics.hamiltonian import Hamiltonian, Period
from qasmgen.physics.integrals import mean_magnitudes
from qasmgen.physics.matrices import MAX_MATRIX_POWER_SITES
from qasmgen.physics.models import bcs, central_spin
from qasmgen.spec.expression import Expression
from qasmgen.spec.models import Model
from qasmgen.spec.spec import Spec
from qasmgen.spec.terms import expand_terms

_MAX_PRECISE_ANGLE = 1e8  # radians; the rounding error of a larger angle exceeds 1e-8

BUILDERS: dict[str, Callable[[Any], Iterable[tuple[Pauli, Expression]]]] = {
    "bcs": bcs.terms,
    "central-spin": central_spin.terms,
    "spin": lambda model: (),
}
"""For each `model.kind`, the function that yields its built-in Pauli strings and coefficients."""


def extra_terms(model: Model) -> list[tuple[Pauli, Expression]]:
    """Return the terms that the spec lists in `model.terms`, which add to the built-in ones."""
    return expand_terms(model.terms, model.site_count)


def model_hamiltonian(model: Model) -> Hamiltonian:
    """Return the sum of a model's built-in and extra terms, ignoring any sequence and limits."""
    terms = [*BUILDERS[model.kind](model), *extra_terms(model)]
    return Hamiltonian.from_terms(model.site_count, terms)


def hamiltonian_of(spec: Spec) -> Hamiltonian:
    """Return the spec's Hamiltonian, with its period if the model has a pulse sequence.

    Raises:
        SpecError: The model has more terms than `limits.terms`, or combines a sequence with a
            time dependence. Or the evolution exceeds `limits.phase`, which is checked only if the
            spec asks for a search or its angles are too large to be precise.
    """
    spec.limits.require("terms", spec.model.term_count, "terms", "model")
    hamiltonian = model_hamiltonian(spec.model)
    if spec.model.sequence:
        hamiltonian = _with_period(spec.model, hamiltonian)
    if spec.evolution.is_searched or _total_phase(spec, hamiltonian) > _MAX_PRECISE_ANGLE:
        require_solvable(spec, hamiltonian)
    return hamiltonian


def require_solvable(spec: Spec, hamiltonian: Hamiltonian) -> None:
    """Raise SpecError if the exact evolution would take too long, as `phase_excess` judges it."""
    if excess := phase_excess(spec, hamiltonian):
        raise SpecError.at("evolution.periods" if hamiltonian.period else "evolution.time", excess)


def phase_excess(spec: Spec, hamiltonian: Hamiltonian) -> str | None:
    """Return a message if the exact evolution exceeds `limits.phase`, and None otherwise.

    The work of the exact solver grows with the phase, which is the largest ∫Σ|coefficient| dt of
    the terms on one site. There are two exceptions, as long as the angles stay precise. A small
    constant H is diagonalised, so its phase costs nothing. A small sequence is a power of one
    period's matrix, so only that period counts.
    """
    phase = _total_phase(spec, hamiltonian)
    if phase <= _MAX_PRECISE_ANGLE:
        if hamiltonian.is_constant and hamiltonian.sites <= MAX_DIAGONALISED_SITES:
            return None
        if hamiltonian.period and hamiltonian.sites <= MAX_MATRIX_POWER_SITES:
            phase /= max([1, *(spec.evolution.periods or ())])
    return spec.limits.excess_message("phase", phase, "radians on one site")


def _with_period(model: Model, hamiltonian: Hamiltonian) -> Hamiltonian:
    """Attach the period of the model's sequence to the model's own Hamiltonian."""
    if not hamiltonian.is_constant:
        raise SpecError.at(
            "model.sequence",
            "all periods must be alike, but the model depends on time; "
            "remove the quench and the terms in t, or do without the sequence",
        )
    stages = tuple(
        (model_hamiltonian(model.during(stage)), stage.length) for stage in model.sequence or ()
    )
    return replace(hamiltonian, period=Period(model.period, stages))


def _total_phase(spec: Spec, hamiltonian: Hamiltonian) -> float:
    """Return the phase up to the spec's last time, summed over the stages of a sequence."""
    time = max(spec.evolution.time)
    if period := hamiltonian.period:
        return time / period.duration * sum(_largest_site_phase(*stage) for stage in period.stages)
    return _largest_site_phase(hamiltonian, time)


def _largest_site_phase(hamiltonian: Hamiltonian, time: float) -> float:
    """Return the largest ∫Σ|coefficient| dt of the terms that act on one site."""
    strengths = [0.0] * hamiltonian.sites
    magnitudes = mean_magnitudes(hamiltonian, time).tolist()
    for term, magnitude in zip(hamiltonian.terms, magnitudes, strict=True):
        for site, _ in term.pauli:
            strengths[site] += magnitude
    return time * max(strengths)
