"""H = Σ_{j≥1} (J_j/4) σ_0·σ_j + B Σ_{j≥0} (μ_j/2) Z_j, which is Eq. (2) of Ruh et al."""

from collections.abc import Iterator

from qasmgen.pauli import Pauli
from qasmgen.spec.expression import ONE, Expression
from qasmgen.spec.models import CentralSpin


def terms(model: CentralSpin) -> Iterator[tuple[Pauli, Expression]]:
    for site, coupling in enumerate(model.couplings, start=1):
        for letter in "XYZ":
            yield ((0, letter), (site, letter)), coupling / 4
    for site, moment in enumerate(model.moments or [ONE] * model.site_count):
        yield ((site, "Z"),), model.field * moment / 2
