"""Work out what the physics check has to compare: which gates, against which evolution.

The result is a `Claim`, which says that certain gates, with the sites on certain qubits, implement
a spec's evolution to a certain time. A qasmgen program states its sections, its layout and its time
in its header, and this module checks them against the text. For another tool's program they are
inferred from the measurements and the file name. Every reset and measurement is accounted for here,
so the later stages see only gates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qasmgen.ir.header import Header
from qasmgen.ir.names import file_time_labels
from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import MixedState, PureState, initial_state
from qasmgen.product_formulas.problem import EvolutionProblem
from qasmgen.product_formulas.sequences import SequenceSchedule
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.measurements import split_measurements, without_opening_resets
from qasmgen.qasm.nodes import Node, Op, count_operations, gate_count
from qasmgen.qasm.register import Register
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.spec.spec import Spec
from qasmgen.spec.time_labels import time_label
from qasmgen.verifier.checks.layouts import (
    check_header_layout,
    check_measured_bits,
    layout_from_measurements,
    layout_without_measurements,
)
from qasmgen.verifier.checks.merged import separate_sections
from qasmgen.verifier.checks.output import check_resets
from qasmgen.verifier.checks.roles import check_basis, checked_role

EXACT_TOLERANCE = 1e-6
"""The tolerance for what should be exact: a preparation, a readout, or agreement with a formula."""


@dataclass(frozen=True)
class Claim:
    """The claim that some gates implement a spec's evolution.

    Attributes:
        spec: The spec, adapted to the program's role.
        time: The time of the evolution.
        prepare: The gates that prepare the initial state.
        evolve: The gates of the evolution. For another tool's program, these are all the gates.
        readout: The gates between the evolution and the measurements.
        start: The qubit of each site at the start, or None if a transpiler has chosen them.
        end: The qubit of each site at the end.
        register: The qubits to simulate: those of `end` in that order, then any others with gates.
        header: The program's header, or None for another tool's program.
        ends_in_z: Whether the gates are followed only by measurements, so that final Z rotations
            make no difference.
        basis_residual: How far a change of basis is from the right one. Those gates have been
            checked already, and are left out of `readout`.
    """

    spec: Spec
    time: float
    prepare: Sequence[Node]
    evolve: Sequence[Node]
    readout: Sequence[Node]
    start: Sequence[int] | None
    end: Sequence[int]
    register: Register
    header: Header | None
    ends_in_z: bool
    basis_residual: float = 0.0

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        """The Hamiltonian of the spec's model."""
        return hamiltonian_of(self.spec)

    @cached_property
    def state(self) -> PureState | None:
        """The spec's initial state, or None if the evolution is for any state."""
        state = initial_state(self.spec)
        if isinstance(state, MixedState):
            raise Skipped(
                "the spec has mixed sites, but a program prepares only one state; "
                "give that state, as in --set state.spins=[0,1]"
            )
        return state

    @cached_property
    def problem(self) -> EvolutionProblem:
        """The evolution that the gates should implement."""
        return EvolutionProblem(self.spec, self.hamiltonian, self.state, self.time)

    @cached_property
    def sequence(self) -> SequenceSchedule:
        """The stages of the spec's sequence, and the order in which they run."""
        return SequenceSchedule(self.problem)

    @property
    def spare_qubits(self) -> int:
        """The number of qubits that have gates but hold no site at the end."""
        return len(self.register.places) - len(self.end)

    def embed(self, states: np.ndarray, layout: Sequence[int] | None) -> np.ndarray:
        """Turn states of the sites into states of the register.

        Site j is put on the qubit `layout[j]`, or on `end[j]` without a layout. All other qubits
        are in |0⟩. `states` is one vector, or a matrix with a state in each column.
        """
        result = np.zeros((self.register.size, *states.shape[1:]), dtype=complex)
        result[self.register_indices(layout or self.end)] = states
        return result

    def register_indices(self, layout: Sequence[int]) -> np.ndarray:
        """Return the index in the register of each basis state of the sites, in this layout."""
        index = np.arange(2 ** len(layout))
        moved_bits = [
            (index >> site & 1) << self.register.places[qubit] for site, qubit in enumerate(layout)
        ]
        return np.sum(moved_bits, axis=0)


def extract_claim(program: LoadedProgram, spec: Spec, layout: Sequence[int] | None) -> Claim:
    """Return a program's claim, after checking its resets, its measurements and its layout.

    Args:
        spec: The spec that the program is checked against.
        layout: The qubit on which each site ends, if the user gave one. For another tool's program
            it replaces what the measurements suggest.

    Raises:
        Failed: The program cannot implement the spec, whatever its gates do.
        Skipped: It is unclear what the program should be compared with.
    """
    if spec.scan:
        raise Skipped(
            "the spec has a scan, and the program's name matches none of its scan points; "
            "to ignore the scan, add --set scan="
        )
    if program.header:
        return _own_claim(program, program.header, spec, layout)
    return _foreign_claim(program, spec, layout)


def _own_claim(
    program: LoadedProgram, header: Header, spec: Spec, layout: Sequence[int] | None
) -> Claim:
    """Return the claim of a qasmgen program, whose header says where its sections and sites are."""
    role = checked_role(program, spec)
    spec = role.spec_for(spec)
    has_other_sections = header.sections["prepare"] or header.sections["read out"]
    if program.is_rewritten and has_other_sections and not program.section_lines:
        raise Skipped(
            "a custom template has changed the gates, so the header does not show where the "
            'evolution starts and ends; open each step with a comment such as "// evolve"'
        )
    prepare, evolve, rest = map(program.without_resonator, program.sections_without_decoupling)
    prepare, resets = without_opening_resets(prepare)
    for op, _ in count_operations([*prepare, *evolve]):
        if op.name in ("measure", "reset"):
            raise Failed(f"there is a `{op.name}` before the readout", op.line)
    readout, measurements = split_measurements(rest)
    start, end = header.layout.start, header.layout.end
    check_header_layout(program, header, spec, layout)
    check_measured_bits(program, header, spec, measurements)
    prepare, evolve, readout = separate_sections(header, prepare, evolve, readout)
    _check_control_untouched(prepare, readout, spec, start, end)
    basis, basis_residual = role.basis, 0.0
    if not basis and header.merged and spec.output.readout == "z":
        basis = "Z" * len(end)  # the evolution may lack its last Z rotations
    if basis:
        basis_residual = check_basis(readout, end, basis)
        readout = []
    spare = _spare_qubits(program, end)
    if spare:
        line = next(op.line for op, _ in program.gates if spare[0] in op.qubits)
        raise Failed(f"there is a gate on qubit {spare[0]}, which holds no site", line)
    if gate_count(prepare) and spec.state.kind == "none":
        raise Failed("the program prepares a state, but the spec has none", prepare[0].line)
    _check_inputs_not_reset(resets, spec, start)
    check_resets(header, spec, resets, start)
    return Claim(
        spec=spec,
        time=_time_from_header(header, spec) if role.calibration is None else 0.0,
        prepare=prepare,
        evolve=evolve,
        readout=readout,
        start=start,
        end=end,
        register=Register(end, reference=program.options.reference),
        header=header,
        ends_in_z=bool(measurements) and spec.output.readout != "none",
        basis_residual=basis_residual,
    )


def _foreign_claim(program: LoadedProgram, spec: Spec, layout: Sequence[int] | None) -> Claim:
    """Return the claim of another tool's program, all of whose gates count as the evolution."""
    nodes, resets = without_opening_resets(program.without_resonator(program.untimed))
    gates, measurements = split_measurements(nodes)
    if layout is not None and len(layout) != spec.width:
        raise Failed(f"--layout names {len(layout)} qubits, but the spec has {spec.width} sites")
    if measurements:
        end = layout_from_measurements(spec, measurements, layout)
    else:
        end = layout_without_measurements(program, spec, layout)
    start = None if measurements or layout else end
    qubits = [*end, *_spare_qubits(program, end)]
    _check_inputs_not_reset(resets, spec, start or qubits)
    return Claim(
        spec=spec,
        time=_time_from_name(program.name, spec),
        prepare=[],
        evolve=gates,
        readout=[],
        start=start,
        end=end,
        register=Register(qubits, reference=program.options.reference),
        header=None,
        ends_in_z=bool(measurements) and spec.output.readout != "none",
    )


def _spare_qubits(program: LoadedProgram, end: Sequence[int]) -> list[int]:
    """Return the qubits that have gates but hold no site at the end. A resonator is not one."""
    spare = {qubit for op, _ in program.gates for qubit in op.qubits} - set(end)
    if program.device.table.is_resonator:
        resonator = program.device.hub
        if resonator in end:
            raise Failed(f"a site ends on qubit {resonator}, which is the resonator")
        spare.discard(resonator)
    return sorted(spare)


def _check_inputs_not_reset(resets: Sequence[Op], spec: Spec, start: Sequence[int]) -> None:
    """Fail an opening reset of a qubit whose state the user supplies."""
    inputs: set[int] = set()
    if spec.state.kind == "none":
        inputs = set(start)
    elif spec.wants_worst_case:
        inputs = set(start[spec.sites :])  # the control
    for reset in resets:
        if reset.qubits[0] in inputs:
            raise Failed(
                f"the reset erases the input of qubit {reset.qubits[0]}, "
                "whose state the spec does not prepare",
                reset.line,
            )


def _check_control_untouched(
    prepare: Sequence[Node],
    readout: Sequence[Node],
    spec: Spec,
    start: Sequence[int],
    end: Sequence[int],
) -> None:
    """Fail a gate on the control outside the evolution. Only a Hadamard test may have those."""
    if not spec.evolution.controlled or spec.is_hadamard_test:
        return
    for nodes, control in ((prepare, start[-1]), (readout, end[-1])):
        for op, _ in count_operations(nodes):
            if control in op.qubits:
                raise Failed(
                    f"`{op.name}` touches the control, qubit {control}, outside the evolution",
                    op.line,
                )


def _time_from_header(header: Header, spec: Spec) -> float:
    time = header.time_in(spec)
    if time is None:
        label = time_label(header.spec, header.time)
        raise Failed(
            f"the program is for {label}, which is not a time of the spec", header.lines.get("time")
        )
    return time


def _time_from_name(name: str, spec: Spec) -> float:
    """Return the spec's only time, or else the one that a name such as x_t0.5.qasm selects."""
    times = spec.evolution.time
    if len(times) == 1:
        return times[0]
    if spec.evolution.periods:
        for time, periods in zip(times, spec.evolution.periods, strict=True):
            if name.endswith(f"_p{periods}.qasm"):
                return time
        raise Skipped(
            "the spec has several periods; choose one with --set evolution.periods=N, "
            "or name the file *_pN.qasm"
        )
    labels = file_time_labels(times, spec.display_units)
    for time, label in zip(times, labels, strict=True):
        if name.endswith(f"_{label}.qasm"):  # as `generate` names it
            return time
    matching = [time for time in times if name.endswith((f"_t{time:g}.qasm", f"_t{time!r}.qasm"))]
    if len(matching) != 1:
        raise Skipped(
            "the spec has several times; choose one with --set evolution.time=T, "
            f"or end the file's name as `generate` would, such as in _{labels[-1]}.qasm"
        )
    return matching[0]
