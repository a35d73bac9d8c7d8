"""A spec's model -> its Hamiltonian. A new kind is one module here and one entry in BUILDERS."""

from collections.abc import Callable, Iterable
from typing import Any

from qasmgen.errors import SpecError
from qasmgen.physics.exact import DIAGONALISED_SITES
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.integrals import magnitudes
from qasmgen.physics.models import bcs, central_spin
from qasmgen.spec.expression import Expression
from qasmgen.spec.models import Model
from qasmgen.spec.spec import Spec
from qasmgen.spec.terms import Pauli

_PRECISE = 1e8  # radians; a double holds a larger angle to less than 1e-8

TermsOf = Callable[[Any], Iterable[tuple[Pauli, Expression]]]
BUILDERS: dict[str, TermsOf] = {"bcs": bcs.terms, "central-spin": central_spin.terms, "spin": lambda model: ()}


def extra_terms(model: Model) -> list[tuple[Pauli, Expression]]:
    return [(term.pauli, term.coefficient) for term in model.terms]


def model_hamiltonian(model: Model) -> Hamiltonian:
    return Hamiltonian.from_terms(model.site_count, [*BUILDERS[model.kind](model), *extra_terms(model)])


def hamiltonian_of(spec: Spec) -> Hamiltonian:
    """The spec's Hamiltonian, unless it or the work of generating its programs is past the limits."""
    spec.limits.require("terms", spec.model.term_count, "terms", "model")
    hamiltonian = model_hamiltonian(spec.model)
    if spec.evolution.is_searched or _phase(spec, hamiltonian) > _PRECISE:
        require_solvable(spec, hamiltonian)
    return hamiltonian


def require_solvable(spec: Spec, hamiltonian: Hamiltonian) -> None:
    if excess := phase_excess(spec, hamiltonian):
        raise SpecError.at("evolution.time", excess)


def phase_excess(spec: Spec, hamiltonian: Hamiltonian) -> str | None:
    """Why the exact evolution would take too long. Its work grows with the phase, unless H is diagonalised."""
    phase = _phase(spec, hamiltonian)
    if hamiltonian.is_constant and hamiltonian.sites <= DIAGONALISED_SITES and phase <= _PRECISE:
        return None
    return spec.limits.excess("phase", phase, "radians on one site")


def _phase(spec: Spec, hamiltonian: Hamiltonian) -> float:
    time, strengths = max(spec.evolution.time), [0.0] * hamiltonian.sites
    for term, size in zip(hamiltonian.terms, magnitudes(hamiltonian, time).tolist(), strict=True):
        for site, _ in term.pauli:
            strengths[site] += size
    return time * max(strengths)
