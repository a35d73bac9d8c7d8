"""The programs that one time point of a spec needs, and how they differ from each other.

The main program prepares the spec's state, evolves it, and reads it out. Further programs share its
evolution, and a `Role` says what is different about each:

- Observables need measurements in other bases.
- Sites that start maximally mixed need one program for each basis state that they are prepared in.
- Zero-noise extrapolation needs noise-scaled circuits, which are made by gate folding.
- Readout mitigation needs two calibration programs, which prepare |0…0⟩ and |1…1⟩.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import count
from typing import Any

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.observables import measurement_bases, observables_of
from qasmgen.spec.models import Spin
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import State

# A file name spells out a basis or a preparation of up to this many sites, and numbers longer ones.
_MAX_SITES_IN_NAME = 16


@dataclass(frozen=True)
class Role:
    """How a program differs from the main program of its time point.

    Attributes:
        basis: The Pauli letter in which each site is measured, site 0 first. None stands for the
            spec's own readout.
        fold: The noise scale factor. If it is odd, each gate G runs as G G† G …, with this many
            gates in all. The factor 2 folds only half of the gates, as `half` says.
        calibration: If 0 or 1, the program evolves nothing, and measures every site in that state.
        half: Which gates the noise scale factor 2 runs three times. The gates of each name are
            counted from 0 in each section of the program (preparation, evolution and readout). The
            value 0 selects the even ones, and 1 the odd ones.
        preparation: The bit in which each mixed site is prepared, from the lowest site up.
    """

    basis: str | None = None
    fold: int = 1
    calibration: int | None = None
    half: int | None = None
    preparation: str | None = None

    @property
    def is_plain(self) -> bool:
        """Whether the program is neither noise-scaled nor a calibration."""
        return self.fold == 1 and self.calibration is None

    def to_dict(self) -> dict[str, Any]:
        """Return the fields in which this role differs from the main one."""
        return {key: value for key, value in asdict(self).items() if value != getattr(MAIN, key)}

    def fold_counter(self) -> Callable[[str], int]:
        """Return a function that says into how many gates each gate of one section is folded.

        Call that function with the name of each gate in turn, and use a new one for each section.
        """
        if self.half is None:
            return lambda name: self.fold
        counters: defaultdict[str, Iterator[int]] = defaultdict(count)
        return lambda name: 3 if next(counters[name]) % 2 == self.half else 1

    def spec_for(self, spec: Spec) -> Spec:
        """Return the spec with the initial state and the readout that this role's program has.

        A spec cannot express the rest, so the caller must still allow for the change of basis, the
        folding, and the fact that a calibration evolves for no time.
        """
        if self.preparation is not None:
            prepared = spec.state.with_preparation(self.preparation, spec.sites)
            spec = spec.model_copy(update={"state": prepared})
        if self.calibration is not None:
            if spec.is_hadamard_test:  # a calibration treats the ancilla as one more site
                evolution = spec.evolution.model_copy(update={"controlled": False})
                idle = Spin.model_construct(kind="spin", sites=spec.width)
                spec = spec.model_copy(update={"model": idle, "evolution": evolution})
            occupied = tuple(range(spec.sites)) if self.calibration else ()
            spec = spec.model_copy(update={"state": State(kind="occupied", sites=occupied)})
        if self.basis is None and self.calibration is None:
            return spec
        return spec.with_readout("z")


MAIN = Role()
"""The role of the program that the spec's readout asks for."""

_WHOLE_FOLDS = Role(fold=3), Role(fold=5)
# In a deep circuit, the scale factors 3 and 5 would leave no signal, so it gets the factor 2.
# Together the two halves fold each gate once.
_HALF_FOLDS = Role(fold=2, half=0), Role(fold=2, half=1)


def roles_of(spec: Spec, hamiltonian: Hamiltonian) -> dict[Role, str]:
    """Return every role that a time point of the spec may have, with its file name's suffix.

    With `optimize = "device"` the result has both the whole folds and the half folds. Each time
    point gets only one of those two kinds; see `is_role_needed`.
    """
    mitigation = spec.output.mitigation
    folds = [MAIN]
    if "extrapolation" in mitigation:
        folds += _WHOLE_FOLDS
        if spec.evolution.optimize == "device":
            folds += _HALF_FOLDS
    bases = _basis_suffixes(spec, hamiltonian)
    roles = {}
    for bits, preparation_suffix in _preparation_suffixes(spec).items():
        for fold in folds:
            for basis, basis_suffix in bases.items():
                role = replace(fold, basis=basis, preparation=bits)
                roles[role] = preparation_suffix + basis_suffix + _fold_suffix(fold)
    if "readout" in mitigation:
        roles |= {Role(calibration=bit): f"_cal{bit}" for bit in (0, 1)}
    return roles


def is_role_needed(role: Role, *, in_halves: bool) -> bool:
    """Return whether a time point needs a program with this role.

    Args:
        in_halves: Whether the time point uses the noise scale factor 2, and not 3 and 5.
    """
    return role.fold == 1 or (role.half is not None) == in_halves


def _basis_suffixes(spec: Spec, hamiltonian: Hamiltonian) -> dict[str | None, str]:
    """Return the suffix of each measurement basis. None stands for the spec's own readout."""
    readout = spec.output.readout
    bases = measurement_bases(
        observables_of(spec, hamiltonian, 0.0), spec.sites, has_z=readout == "z"
    )
    suffixes: dict[str | None, str] = {}
    if readout != "none" or not bases:
        suffixes[None] = ""
    for number, basis in enumerate(bases, start=1):
        suffixes[basis] = f"_{basis}" if spec.sites <= _MAX_SITES_IN_NAME else f"_basis{number}"
    return suffixes


def _preparation_suffixes(spec: Spec) -> dict[str | None, str]:
    """Return the suffix of each preparation. Without mixed sites, the only one is None."""
    suffixes: dict[str | None, str] = {}
    for number, bits in enumerate(spec.state.preparations(spec.sites), start=1):
        suffixes[bits] = f"_mix{bits}" if len(bits) <= _MAX_SITES_IN_NAME else f"_sample{number}"
    return suffixes or {None: ""}


def _fold_suffix(role: Role) -> str:
    if role.fold == 1:
        return ""
    half = "" if role.half is None else "ab"[role.half]
    return f"_fold{role.fold}{half}"
