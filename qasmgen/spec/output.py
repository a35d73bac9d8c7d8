"""The `output` table, which says what the programs measure and how they are written."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo

from qasmgen.errors import Problem
from qasmgen.spec.base import (
    Section,
    one_of,
)
from qasmgen.spec.device import DeviceTable
from qasmgen.spec.limits import limits_of
from qasmgen.spec.observables import MODEL_OBSERVABLES, ObservableEntry, convert_qiskit_observables
from qasmgen.spec.operators.labels import is_qiskit_operator

Readout = Literal["return", "z", "none", "real", "imaginary"]
DialectName = Literal["timed", "boxed", "flat", "braket", "iqm", "qasm2"]
"""The values of `output.dialect`. `ir/dialects.py` defines each dialect."""
Mitigation = Literal["readout", "symmetry", "extrapolation"]
Decoupling = Literal["none", "echo", "xy4"]
"""The dynamical decoupling sequences that can fill the idle intervals of a qubit."""
LayoutRule = Literal["fixed", "free"]
Scheduling = Literal["alap", "asap"]

DIALECTS_WITH_DELAYS = ("timed", "boxed")
"""The dialects in which a program can have explicit delays."""
HADAMARD_TESTS = ("real", "imaginary")
"""The values of `output.readout` that measure a part of ⟨ψ|U|ψ⟩ with an ancilla."""


def _wrap_single_value(value: Any) -> Any:
    """Put a single entry into a list, so that a spec may leave out the brackets."""
    return [value] if isinstance(value, str | Mapping) or is_qiskit_operator(value) else value


def _read_observables(value: Any, info: ValidationInfo) -> Any:
    entries = _wrap_single_value(value)
    if not isinstance(entries, list | tuple):
        return entries  # pydantic validates or refuses it.
    limits_of(info).check("observables", len(entries), "observables")
    return convert_qiskit_observables(entries)


class Output(Section):
    """What the programs measure, and how they are written."""

    readout: Annotated[Readout, one_of(Readout)] = Field(
        default="return",
        description=(
            "`return` undoes the preparation and measures, which gives the return probability. "
            "`z` only measures, and `none` does neither. `real` and `imaginary` make a Hadamard "
            "test."
        ),
    )
    dialect: Annotated[DialectName, one_of(DialectName)] = Field(
        default="timed",
        description="The form of OpenQASM to write. On a resonator hub the default is `iqm`.",
    )
    schedule: Annotated[Scheduling, one_of(Scheduling)] = Field(
        default="alap",
        description="Whether gates run as late (`alap`) or as soon (`asap`) as possible.",
    )
    layout: Annotated[LayoutRule, one_of(LayoutRule)] = Field(
        default="fixed",
        description=(
            "`free` lets the sites start and end on any qubits, which saves swaps. "
            "The program's header says where they are."
        ),
    )
    physical_qubits: bool = Field(
        default=False, description="Whether to write $0 in place of q[0]."
    )
    reset: bool = Field(
        default=False,
        description=(
            "Whether to begin with a reset of every qubit whose state the program prepares."
        ),
    )
    decoupling: Annotated[Decoupling, one_of(Decoupling)] | None = Field(
        default=None,
        description=(
            "Dynamical decoupling pulses in idle intervals. "
            "The default is `xy4` if the device has `t2_star` and the dialect has delays."
        ),
    )

    observables: Annotated[tuple[ObservableEntry, ...], BeforeValidator(_read_observables)] = Field(
        default=(),
        description=(
            f"What to measure: Pauli strings, {', '.join(MODEL_OBSERVABLES)}, "
            "{name, terms} for a sum, or {name, occupied} for the probability of a basis state."
        ),
    )
    mitigation: Annotated[
        tuple[Annotated[Mitigation, one_of(Mitigation)], ...], BeforeValidator(_wrap_single_value)
    ] = Field(
        default=(),
        description=(
            "The error mitigation to apply, for which `generate` writes any additional programs. "
            "`extrapolation` is zero-noise extrapolation (ZNE)."
        ),
    )

    def for_device(self, device: DeviceTable) -> "Output":
        """Return this table with the dialect that the device needs, unless the spec names one."""
        needs_iqm = device.is_resonator and "dialect" not in self.model_fields_set
        return self.model_copy(update={"dialect": "iqm"}) if needs_iqm else self

    def problems(self, device: DeviceTable) -> Iterator[Problem]:
        """Yield a problem for each conflict of the dialect with the device or with another key."""
        if device.is_resonator and self.dialect != "iqm":
            yield Problem(
                "output.dialect",
                f"`{self.dialect}` cannot keep the rules of a resonator hub; use iqm",
            )
        if self.dialect == "iqm" and not device.is_resonator:
            yield Problem(
                "output.dialect", "`iqm` is for a resonator hub; use the preset iqm-deneb"
            )
        if self.physical_qubits and self.dialect == "qasm2":
            yield Problem(
                "output.physical_qubits", f"`{self.dialect}` has no physical qubits; remove the key"
            )
        if self.physical_qubits:
            yield from self._unsupported_problems(device)
        if self.decoupling not in (None, "none") and self.dialect not in DIALECTS_WITH_DELAYS:
            message = (
                f"its pulses need delays between them, which `{self.dialect}` does not have; "
                "remove the key"
            )
            yield Problem("output.decoupling", message)

    def _unsupported_problems(self, device: DeviceTable) -> Iterator[Problem]:
        """Yield a problem for each statement that the programs need and the device refuses."""
        needs = [
            ("box", self.dialect == "boxed", "output.dialect", "use timed"),
            ("delay", self.dialect in DIALECTS_WITH_DELAYS, "output.dialect", "use flat"),
            ("reset", self.reset, "output.reset", "remove the key"),
            ("reset", device.readout == "hub", "device.readout", "use parallel"),
        ]
        for statement, is_needed, key, remedy in needs:
            if is_needed and statement in (device.unsupported or ()):
                yield Problem(key, f"the device does not support `{statement}`; {remedy}")
