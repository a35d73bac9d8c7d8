"""The programs of one time of a spec: one for each preparation, basis and noise factor, and the calibrations."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from itertools import count
from typing import Any

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.observables import bases_of, observables_of
from qasmgen.spec.models import Spin
from qasmgen.spec.spec import Spec
from qasmgen.spec.state import State

_LONGEST_NAMED = 16  # letters of a basis, or bits of a preparation, in a file name


@dataclass(frozen=True)
class Role:
    """How a program differs from the one that the spec's readout asks for."""

    basis: str | None = None
    """It measures these letters, site 0 first."""
    fold: int = 1
    """The noise factor. Each gate G runs as G G† G …, this many gates in all."""
    calibration: int | None = None
    """It evolves nothing, and measures sites that are all in this state."""
    half: int | None = None
    """For the fold 2: in each section, only the gates of a name whose count from 0 has this parity run three times."""
    preparation: str | None = None
    """The bits in which it prepares the mixed sites, from the lowest site up."""

    @property
    def is_plain(self) -> bool:
        """Whether it is neither folded nor a calibration."""
        return self.fold == 1 and self.calibration is None

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value != getattr(MAIN, key)}

    def runs(self) -> Callable[[str], int]:
        """Give it the names of a section's gates in their order, and it says how often each runs."""
        if self.half is None:
            return lambda name: self.fold
        counters: defaultdict[str, Iterator[int]] = defaultdict(count)
        return lambda name: 3 if next(counters[name]) % 2 == self.half else 1

    def spec_for(self, spec: Spec) -> Spec:
        """The spec whose program this is, but for the basis, the folds and a calibration's time."""
        if self.preparation is not None:
            spec = spec.model_copy(
                update={"state": spec.state.prepared(self.preparation, spec.sites)}
            )
        if self.calibration is not None:
            if spec.is_hadamard_test:  # the ancilla is one more site to it
                evolution = spec.evolution.model_copy(update={"controlled": False})
                idle = Spin.model_construct(kind="spin", sites=spec.width)
                spec = spec.model_copy(update={"model": idle, "evolution": evolution})
            state = State(kind="occupied", sites=tuple(range(spec.sites * self.calibration)))
            spec = spec.model_copy(update={"state": state})
        return spec if self.basis is None and self.calibration is None else spec.with_readout("z")


MAIN = Role()

WHOLE_FOLDS = Role(fold=3), Role(fold=5)
HALF_FOLDS = Role(fold=2, half=0), Role(fold=2, half=1)
"""For a deep circuit, whose whole folds would hold no signal. Between them they fold each gate once."""


def roles_of(spec: Spec, hamiltonian: Hamiltonian) -> dict[Role, str]:
    """Each with the suffix of its file name. Where there are two kinds of fold, each time gets only one."""
    output = spec.output
    bases = bases_of(
        observables_of(spec, hamiltonian, 0.0), spec.sites, has_z=output.readout == "z"
    )
    short = spec.sites <= _LONGEST_NAMED
    suffixes: dict[str | None, str] = {} if bases and output.readout == "none" else {None: ""}
    suffixes |= {
        basis: f"_{basis}" if short else f"_basis{number}"
        for number, basis in enumerate(bases, start=1)
    }
    folds = WHOLE_FOLDS + HALF_FOLDS * (spec.evolution.optimize == "device")
    roles = {
        replace(fold, basis=basis, preparation=bits): prefix + suffix + _fold_suffix(fold)
        for bits, prefix in _preparations(spec).items()
        for fold in [MAIN, *folds * ("extrapolation" in output.mitigation)]
        for basis, suffix in suffixes.items()
    }
    return roles | {
        Role(calibration=bit): f"_cal{bit}" for bit in (0, 1) if "readout" in output.mitigation
    }


def is_wanted(role: Role, *, in_halves: bool) -> bool:
    """At a time whose programs are folded in halves, or else whole."""
    return role.fold == 1 or (role.half is not None) == in_halves


def _preparations(spec: Spec) -> dict[str | None, str]:
    every = enumerate(spec.state.preparations(spec.sites), start=1)
    return {
        bits: f"_mix{bits}" if len(bits) <= _LONGEST_NAMED else f"_sample{k}" for k, bits in every
    } or {None: ""}


def _fold_suffix(role: Role) -> str:
    return (
        ""
        if role.fold == 1
        else f"_fold{role.fold}" + ("" if role.half is None else "ab"[role.half])
    )
