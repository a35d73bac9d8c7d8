"""What the physics check compares: a program's gates and layout, against a spec at one time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qasmgen.ir.header import ErrorKind, Header
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import MixedState, PureState, initial_state
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.measurements import Measurements, split_measurements, without_opening_resets
from qasmgen.qasm.nodes import Node, Op, gate_count, tally
from qasmgen.qasm.register import Register
from qasmgen.qasm.verdicts import Failed, Figures, Skipped
from qasmgen.spec.spec import Spec
from qasmgen.spec.time_labels import time_label
from qasmgen.verifier.checks.output import check_resets
from qasmgen.verifier.checks.roles import check_basis, checked_role

EXACT = 1e-6
"""What is no approximation is held to this: a preparation, a readout, and agreement with a formula."""

_UNRESOLVED = (
    1e-11  # a smaller residual is floating-point noise, and a hundredth of the finest tolerance
)


class Inaccurate(Failed):
    """The error is larger than the spec allows, or than the header says."""


@dataclass(frozen=True)
class Finding:
    error: float
    scope: str
    """What the error is the error of."""
    figures: dict[str, float] = field(default_factory=dict)
    caveat: str | None = None
    """Why an error within the tolerance is still no pass."""
    remark: str | None = None
    kind: ErrorKind = "measured"
    means: str = "exact evolution"
    uncertainty: float = 0.0
    proved: str | None = None
    """What the gates were proved to be."""
    residual: float = 0.0
    """The part of the error by which the gates miss their formula, their preparation and their readout."""

    def with_residual(self, residual: float) -> "Finding":
        """Return this finding with a further distance added to its error."""
        added = min(residual, max(0.0, 1 - self.error)) if residual > _UNRESOLVED else 0.0
        return replace(self, error=self.error + added, residual=self.residual + added)

    def __str__(self) -> str:
        return f"{self.scope} error {self.error:.3g}" + (
            f" ± {self.uncertainty:.1g}" if self.uncertainty else ""
        )

    def to_figures(self) -> Figures:
        spread = {"error_uncertainty": self.uncertainty} if self.uncertainty else {}
        words = {"error_kind": self.kind, "means": self.means} | (
            {"proved": self.proved} if self.proved else {}
        )
        return {"error": self.error, **spread, **self.figures, **words}

    @property
    def notes(self) -> str:
        returns = (
            "return probability {return_probability:.6f}, exact {exact_return_probability:.6f}"
        )
        proof = self.proved and f"the gates are proved to be {self.proved}"
        residual = (
            self.residual > self.error / 100
            and f"the error includes a residual of {self.residual:.3g} in the gates"
        )
        probabilities = self.figures and returns.format(**self.figures)
        notes = f"{self.kind} by {self.means}", proof, residual, self.remark, probabilities
        return "".join(f"; {note}" for note in notes if note)


@dataclass(frozen=True)
class Claim:
    spec: Spec
    time: float
    prepare: Sequence[Node]
    evolve: Sequence[Node]
    """All the gates, in another tool's file."""
    readout: Sequence[Node]
    start: Sequence[int] | None
    """The qubit of each site; None where a transpiler has chosen them."""
    end: Sequence[int]
    register: Register
    """The qubits of `end`, then any others that have gates."""
    header: Header | None
    ends_in_z: bool
    """Whether all that follows the gates is a measurement, before which Z rotations make no difference."""
    basis_residual: float = 0.0
    """How far the change of basis, which is checked at once and left out of `readout`, is from the right one."""

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        return hamiltonian_of(self.spec)

    @cached_property
    def state(self) -> PureState | None:
        if isinstance(state := initial_state(self.spec), MixedState):
            raise Skipped(
                "the spec has mixed sites, and a program has one state; give it, as in --set state.spins=[0,1]"
            )
        return state

    @cached_property
    def problem(self) -> EvolutionProblem:
        return EvolutionProblem(self.spec, self.hamiltonian, self.state, self.time)

    @property
    def spare_qubits(self) -> int:
        return len(self.register.places) - len(self.end)

    def placed(self, states: np.ndarray, layout: Sequence[int] | None) -> np.ndarray:
        """States of the sites as states of the register, with site j on layout[j] and the rest in |0⟩."""
        result = np.zeros((self.register.size, *states.shape[1:]), dtype=complex)
        result[self.rows(layout or self.end)] = states
        return result

    def rows(self, layout: Sequence[int]) -> np.ndarray:
        """The register's index for each basis state of the sites."""
        index = np.arange(2 ** len(layout))
        return np.sum(
            [(index >> site & 1) << self.register.places[q] for site, q in enumerate(layout)],
            axis=0,
        )


def claim_of(program: LoadedProgram, spec: Spec, layout: Sequence[int] | None) -> Claim:
    """Accounts for every reset and measurement, and checks the layout and the bits.

    `layout` takes the place of what the bits of another tool's file suggest.
    """
    if spec.scan:
        raise Skipped(
            "the spec has a scan, and the program's name is that of none of its cases; add --set scan="
        )
    header, time, residual = program.header, None, 0.0
    start: Sequence[int] | None
    if header:
        role = checked_role(program, spec)
        spec, time = role.spec_for(spec), None if role.calibration is None else 0.0
        prepare, evolve, rest = map(program.on_qubits, program.bare_sections)
        prepare, resets = without_opening_resets(prepare)
        if stray := [op for op, _ in tally([*prepare, *evolve]) if op.name in ("measure", "reset")]:
            raise Failed(f"there is a {stray[0].name} before the readout", stray[0].line)
        readout, measurements = split_measurements(rest)
        start, end = header.layout.start, header.layout.end
        _check_own_layout(program, spec, measurements, layout)
        _check_control(prepare, readout, spec, start, end)
        if role.basis:
            readout, residual = [], check_basis(readout, end, role.basis)
    else:
        nodes, resets = without_opening_resets(program.on_qubits(program.untimed))
        evolve, measurements = split_measurements(nodes)
        prepare, readout = [], []
        end = _final_layout(program, spec, measurements, layout)
        start = None if measurements or layout else end
    resonator = [program.device.hub] if program.device.table.is_resonator else []
    spare = sorted({qubit for op, _ in program.gates for qubit in op.qubits} - {*end, *resonator})
    if resonator and resonator[0] in end:
        raise Failed(f"a site ends on qubit {resonator[0]}, which is the resonator")
    if header and spare:
        line = next(op.line for op, _ in program.gates if spare[0] in op.qubits)
        raise Failed(f"there is a gate on qubit {spare[0]}, which holds no site", line)
    if header and gate_count(prepare) and spec.state.kind == "none":
        raise Failed("the program prepares a state, but the spec has none", prepare[0].line)
    _check_inputs(resets, spec, start or [*end, *spare])
    if header:
        check_resets(header, spec, resets, header.layout.start)
    register = Register([*end, *spare], reference=program.options.reference)
    ends_in_z = bool(measurements) and spec.output.readout != "none"
    time = _time(program, spec) if time is None else time
    return Claim(
        spec, time, prepare, evolve, readout, start, end, register, header, ends_in_z, residual
    )


def _check_inputs(resets: Sequence[Op], spec: Spec, start: Sequence[int]) -> None:
    """An opening reset is harmless only on a qubit whose state the program prepares itself."""
    inputs = set(
        start if spec.state.kind == "none" else start[spec.sites :] if spec.wants_worst_case else ()
    )
    if erasing := next((op for op in resets if op.qubits[0] in inputs), None):
        message = f"the reset erases the input of qubit {erasing.qubits[0]}, which the spec does not prepare"
        raise Failed(message, erasing.line)


def _check_control(
    prepare: Sequence[Node],
    readout: Sequence[Node],
    spec: Spec,
    start: Sequence[int],
    end: Sequence[int],
) -> None:
    """The control is the user's input, unless a Hadamard test prepares it."""
    if spec.evolution.controlled and not spec.is_hadamard_test:
        for nodes, control in ((prepare, start[-1]), (readout, end[-1])):
            if stray := next((op for op, _ in tally(nodes) if control in op.qubits), None):
                raise Failed(
                    f"`{stray.name}` touches the control, qubit {control}, outside the evolution",
                    stray.line,
                )


def _time(program: LoadedProgram, spec: Spec) -> float:
    times, header = spec.evolution.time, program.header
    if header:
        if (same := header.time_in(spec)) is None:
            message = f"the program is for {time_label(header.spec, header.time)}, which is not a time of the spec"
            raise Failed(message, header.lines.get("time"))
        return same
    if periods := spec.evolution.periods:
        matching = [
            t
            for t, count in zip(times, periods, strict=True)
            if program.name.endswith(f"_p{count}.qasm")
        ]
        if len(periods) > 1 and not matching:
            raise Skipped(
                "the spec has several periods; --set evolution.periods=N, or name the file *_pN.qasm"
            )
        return (matching or times)[0]
    named = re.search(r"_t(\d[\d.]*(?:e[-+]?\d+)?)\.qasm$", program.name)
    matching = (
        [*times]
        if len(times) == 1
        else [time for time in times if named and named[1] in (f"{time:g}", repr(time))]
    )
    if len(matching) != 1:
        raise Skipped(
            "the spec has several times; choose one with --set evolution.time=T, or name the file *_tT.qasm"
        )
    return matching[0]


def _natural_layout(program: LoadedProgram, spec: Spec) -> list[int]:
    return [program.device.place(site) for site in range(spec.width)]


def _check_own_layout(
    program: LoadedProgram, spec: Spec, measurements: Measurements, given: Sequence[int] | None
) -> None:
    assert program.header
    start, end = program.header.layout.start, program.header.layout.end
    line = program.header.lines.get("layout")
    if len(end) != spec.width:
        raise Failed(f"the program has {len(end)} sites, but the spec needs {spec.width}", line)
    if (
        len(set(end)) != len(end)
        or sorted(start) != sorted(end)
        or max(end) >= program.listing.qubits
    ):
        raise Failed("the header's layout does not put each site on a qubit of its own", line)
    if given is not None and list(given) != end:
        raise Failed(
            f"the sites end on the qubits {','.join(map(str, end))}, and not on those of --layout",
            line,
        )
    natural, is_fixed = _natural_layout(program, spec), spec.output.layout == "fixed"
    if (
        is_fixed
        and start != natural
        and (spec.state.kind == "none" or spec.output.readout == "none")
    ):
        raise Failed("the sites do not start on their own qubits", line)
    if spec.output.readout == "none":
        if measurements:
            raise Failed(
                "the program measures, but the spec has no readout",
                next(iter(measurements.values())).line,
            )
        if is_fixed and end != natural:
            raise Failed("the sites do not end on their own qubits", line)
        return
    for bit, (qubit, line) in measurements.items():
        if bit is None or bit >= len(end) or qubit != end[bit]:
            holds = f"site {end.index(qubit)}" if qubit in end else "no single site"
            raise Failed(f"bit {bit} must hold site {bit}, but it holds {holds}", line)
    if missing := [site for site in range(len(end)) if site not in measurements]:
        raise Failed(f"site {missing[0]} is never measured into its bit; is the file cut short?")


def _final_layout(
    program: LoadedProgram, spec: Spec, measurements: Measurements, given: Sequence[int] | None
) -> list[int]:
    """The bits that are written, in their order, hold the sites, unless a layout is given."""
    if given is not None and len(given) != spec.width:
        raise Failed(f"--layout names {len(given)} qubits, but the spec has {spec.width} sites")
    if not measurements:
        if spec.output.readout != "none":
            raise Failed(
                f'the spec has readout = "{spec.output.readout}", but the program measures nothing'
            )
        layout = list(given or _natural_layout(program, spec))
        if program.listing.declares_qubits and max(layout) >= program.listing.qubits:
            raise Failed(
                f"the program has {program.listing.qubits} qubits, but the spec needs {max(layout) + 1}"
            )
        return layout
    if unclear := [
        line for bit, (qubit, line) in measurements.items() if bit is None or qubit is None
    ]:
        raise Skipped(
            "this measurement does not read one qubit, as the gates left it, into one bit",
            unclear[0],
        )
    measured = [qubit for _, (qubit, _) in sorted(measurements.items()) if qubit is not None]
    if given is not None:
        if missing := [qubit for qubit in given if qubit not in measured]:
            raise Failed(f"--layout puts a site on qubit {missing[0]}, which no bit holds")
        return list(given)
    if len(measured) != spec.width or len(set(measured)) != spec.width:
        found = f"{len(set(measured))} qubits into {len(measured)} bits"
        remedy = "; name their qubits with --layout" * (len(set(measured)) >= spec.width)
        raise Failed(f"the program measures {found}, but the spec has {spec.width} sites{remedy}")
    return measured
