"""The programs that one time of a spec needs: one for each basis, each noise factor, and each calibration."""

from dataclasses import asdict, dataclass
from typing import Any

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.observables import bases_of, observables_of
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import State

FOLDS = (1, 3, 5)
"""How often each gate runs, for extrapolation to zero noise."""

_LONGEST_NAMED_BASIS = 16


@dataclass(frozen=True)
class Role:
    """How a program differs from the one that the spec's readout asks for."""

    basis: str | None = None
    """It measures these letters, site 0 first."""
    fold: int = 1
    """Each gate G runs as G G† G …, this many gates in all."""
    calibration: int | None = None
    """It evolves nothing, and measures sites that are all in this state."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value != getattr(MAIN, key)}

    def spec_for(self, spec: Spec) -> Spec:
        """The spec whose program this is, but for the basis, the folds and a calibration's time."""
        if self.calibration is not None:
            state = State(kind="occupied", sites=tuple(range(spec.sites * self.calibration)))
            spec = spec.model_copy(update={"state": state})
        return spec if self.basis is None and self.calibration is None else spec.with_readout("z")


MAIN = Role()


def roles_of(spec: Spec, hamiltonian: Hamiltonian) -> dict[Role, str]:
    """Each with the suffix of its file name."""
    output = spec.output
    bases = bases_of(observables_of(spec, hamiltonian, 0.0), spec.sites, has_z=output.readout == "z")
    short = spec.sites <= _LONGEST_NAMED_BASIS
    suffixes: dict[str | None, str] = {} if bases and output.readout == "none" else {None: ""}
    suffixes |= {basis: f"_{basis}" if short else f"_basis{number}" for number, basis in enumerate(bases, start=1)}
    roles = {
        Role(basis, fold): suffix + f"_fold{fold}" * (fold > 1)
        for fold in (FOLDS if "extrapolation" in output.mitigation else FOLDS[:1])
        for basis, suffix in suffixes.items()
    }
    return roles | {Role(calibration=bit): f"_cal{bit}" for bit in (0, 1) if "readout" in output.mitigation}
