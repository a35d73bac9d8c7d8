"""The central-spin model: site 0 has a Heisenberg coupling J_j to every other site.

All sites are in a magnetic field B, in which site j has the moment μ_j. By Eq. (2) of Ruh et al.,

    H = Σ_{j≥1} (J_j/4) σ_0·σ_j + B Σ_{j≥0} (μ_j/2) Z_j.
"""

from collections.abc import Iterator

from qasmgen.pauli import Pauli
from qasmgen.spec.expression import ONE, Expression
from qasmgen.spec.models import CentralSpin


def terms(model: CentralSpin) -> Iterator[tuple[Pauli, Expression]]:
    """Yield the Pauli strings of the Hamiltonian with their coefficients."""
    for site, coupling in enumerate(model.couplings, start=1):
        for letter in "XYZ":
            yield ((0, letter), (site, letter)), coupling / 4
    for site, moment in enumerate(model.moments or [ONE] * model.site_count):
        yield ((site, "Z"),), model.field * moment / 2
