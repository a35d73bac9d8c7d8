"""A spec's model -> its Hamiltonian. A new kind is one module here and one entry in BUILDERS."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from qasmgen.errors import SpecError
from qasmgen.pauli import Pauli
from qasmgen.physics.exact import DIAGONALISED_SITES
from qasmgen.physics.hamiltonian import Hamiltonian, Period
from qasmgen.physics.integrals import magnitudes
from qasmgen.physics.matrices import POWERED_SITES
from qasmgen.physics.models import bcs, central_spin
from qasmgen.spec.expression import Expression
from qasmgen.spec.models import Model
from qasmgen.spec.spec import Spec
from qasmgen.spec.terms import strings_of

_PRECISE = 1e8  # radians; a double holds a larger angle to less than 1e-8

TermsOf = Callable[[Any], Iterable[tuple[Pauli, Expression]]]
BUILDERS: dict[str, TermsOf] = {
    "bcs": bcs.terms,
    "central-spin": central_spin.terms,
    "spin": lambda model: (),
}


def extra_terms(model: Model) -> list[tuple[Pauli, Expression]]:
    return strings_of(model.terms, model.site_count)


def model_hamiltonian(model: Model) -> Hamiltonian:
    return Hamiltonian.from_terms(
        model.site_count, [*BUILDERS[model.kind](model), *extra_terms(model)]
    )


def _with_period(model: Model, own: Hamiltonian) -> Hamiltonian:
    if not own.is_constant:
        remedy = "remove the quench and the terms in t, or do without the sequence"
        raise SpecError.at(
            "model.sequence", f"all periods must be alike, but the model depends on time; {remedy}"
        )
    stages = tuple(
        (model_hamiltonian(model.during(stage)), stage.length) for stage in model.sequence or ()
    )
    return replace(own, period=Period(model.period, stages))


def hamiltonian_of(spec: Spec) -> Hamiltonian:
    """The spec's Hamiltonian, unless it or the work of generating its programs is past the limits."""
    spec.limits.require("terms", spec.model.term_count, "terms", "model")
    hamiltonian = model_hamiltonian(spec.model)
    if spec.model.sequence:
        hamiltonian = _with_period(spec.model, hamiltonian)
    if spec.evolution.is_searched or _phase(spec, hamiltonian) > _PRECISE:
        require_solvable(spec, hamiltonian)
    return hamiltonian


def require_solvable(spec: Spec, hamiltonian: Hamiltonian) -> None:
    if excess := phase_excess(spec, hamiltonian):
        raise SpecError.at("evolution.periods" if hamiltonian.period else "evolution.time", excess)


def phase_excess(spec: Spec, hamiltonian: Hamiltonian) -> str | None:
    """Why the exact evolution would take too long. Its work grows with the phase, unless a matrix serves all times."""
    phase = _phase(spec, hamiltonian)
    if hamiltonian.is_constant and hamiltonian.sites <= DIAGONALISED_SITES and phase <= _PRECISE:
        return None
    if hamiltonian.period and hamiltonian.sites <= POWERED_SITES and phase <= _PRECISE:
        phase /= max([1, *(spec.evolution.periods or ())])
    return spec.limits.excess("phase", phase, "radians on one site")


def _phase(spec: Spec, hamiltonian: Hamiltonian) -> float:
    time = max(spec.evolution.time)
    if period := hamiltonian.period:
        return time / period.duration * sum(_largest_angle(*stage) for stage in period.stages)
    return _largest_angle(hamiltonian, time)


def _largest_angle(hamiltonian: Hamiltonian, time: float) -> float:
    strengths = [0.0] * hamiltonian.sites
    for term, size in zip(hamiltonian.terms, magnitudes(hamiltonian, time).tolist(), strict=True):
        for site, _ in term.pauli:
            strengths[site] += size
    return time * max(strengths)
