"""What the physics check compares: a program's gates and layout, against a spec at one time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qasmgen.physics.hamiltonian import Hamiltonian
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import InitialState, initial_state
from qasmgen.spec.spec import Spec
from qasmgen.verifier.aer import Register
from qasmgen.verifier.checks.measurements import Reading, split_measurements
from qasmgen.verifier.nodes import Node, gate_count, tally, untimed
from qasmgen.verifier.report import Failed, Skipped
from qasmgen.verifier.subject import Subject


@dataclass(frozen=True)
class Claim:
    spec: Spec
    time: float
    prepare: Sequence[Node]
    evolve: Sequence[Node]
    """All the gates, in another tool's file."""
    readout: Sequence[Node]
    start: Sequence[int]
    """The qubit of each site."""
    end: Sequence[int]
    register: Register
    """The qubits of `end`, then any others that have gates."""
    is_ours: bool
    is_measured: bool

    @cached_property
    def hamiltonian(self) -> Hamiltonian:
        return hamiltonian_of(self.spec)

    @cached_property
    def state(self) -> InitialState | None:
        return initial_state(self.spec)

    @property
    def spare_qubits(self) -> int:
        return len(self.register.places) - len(self.end)

    def placed(self, states: np.ndarray, layout: Sequence[int]) -> np.ndarray:
        """States of the sites as states of the register, with site j on layout[j] and the rest in |0⟩."""
        index = np.arange(len(states))
        rows = sum((index >> site & 1) << self.register.places[qubit] for site, qubit in enumerate(layout))
        result = np.zeros((2 ** len(self.register.places), *states.shape[1:]), dtype=complex)
        result[rows] = states
        return result


def claim_of(subject: Subject, spec: Spec) -> Claim:
    """Checks the layout and the bits on the way."""
    header = subject.header
    if header:
        prepare, evolve, rest = subject.sections
        if stray := [op for op, _ in tally([*prepare, *evolve]) if op.name in ("measure", "reset")]:
            raise Failed(f"there is a {stray[0].name} before the readout", stray[0].line)
        readout, readings = split_measurements(rest)
        start, end = header.layout.start, header.layout.end
        _check_own_layout(subject, spec, readings)
    else:
        evolve, readings = split_measurements(untimed(subject.listing.nodes))
        prepare, readout = [], []
        start = end = _measured_layout(subject, spec, readings)
        if spec.state.kind == "none" and set(natural := _natural_layout(subject, spec)) == set(end):
            start = natural
    spare = sorted({qubit for op, _ in subject.gates for qubit in op.qubits} - set(end))
    if header and spare:
        line = next(op.line for op, _ in subject.gates if spare[0] in op.qubits)
        raise Failed(f"there is a gate on qubit {spare[0]}, which holds no site", line)
    if header and gate_count(prepare) and spec.state.kind == "none":
        raise Failed("the program prepares a state, but the spec has none", prepare[0].line)
    register = Register([*end, *spare], reference=subject.options.reference)
    time = _time(subject, spec)
    return Claim(spec, time, prepare, evolve, readout, start, end, register, header is not None, bool(readings))


def _time(subject: Subject, spec: Spec) -> float:
    times, header = spec.evolution.time, subject.header
    if header:
        if not (same := [time for time in times if abs(time - header.time) <= 1e-12 * time]):
            raise Failed(
                f"the program is for t = {header.time:g}, which is not a time of the spec", header.lines.get("time")
            )
        return same[0]
    named = re.search(r"_t(\d[\d.]*(?:e[-+]?\d+)?)\.qasm$", subject.name)
    matching = times if len(times) == 1 else [time for time in times if named and named[1] in (f"{time:g}", repr(time))]
    if len(matching) != 1:
        raise Skipped("the spec has several times; choose one with --set evolution.time=T, or name the file *_tT.qasm")
    return matching[0]


def _natural_layout(subject: Subject, spec: Spec) -> list[int]:
    return [subject.device.place(site) for site in range(spec.width)]


def _check_own_layout(subject: Subject, spec: Spec, readings: dict[int, Reading]) -> None:
    assert subject.header
    start, end = subject.header.layout.start, subject.header.layout.end
    line = subject.header.lines.get("layout")
    if len(end) != spec.width:
        raise Failed(f"the program has {len(end)} sites, but the spec needs {spec.width}", line)
    if len(set(end)) != len(end) or sorted(start) != sorted(end) or max(end) >= subject.listing.qubits:
        raise Failed("the header's layout does not put each site on a qubit of its own", line)
    natural = _natural_layout(subject, spec)
    if start != natural and (spec.state.kind == "none" or spec.output.readout == "none"):
        raise Failed("the sites do not start on their own qubits", line)
    if spec.output.readout == "none":
        if readings:
            raise Failed("the program measures, but the spec has no readout", next(iter(readings.values())).line)
        if end != natural:
            raise Failed("the sites do not end on their own qubits", line)
        return
    for bit, (qubit, line) in readings.items():
        if bit is None or bit >= len(end) or qubit != end[bit]:
            holds = f"site {end.index(qubit)}" if qubit in end else "no single site"
            raise Failed(f"bit {bit} must hold site {bit}, but it holds {holds}", line)
    if missing := [site for site in range(len(end)) if site not in readings]:
        raise Failed(f"site {missing[0]} is never measured into its bit; is the file cut short?")


def _measured_layout(subject: Subject, spec: Spec, readings: dict[int, Reading]) -> list[int]:
    """The bits that are written, in their order, hold the sites."""
    if not readings:
        if spec.output.readout != "none":
            raise Failed(f'the spec has readout = "{spec.output.readout}", but the program measures nothing')
        if max(layout := _natural_layout(subject, spec)) >= subject.listing.qubits:
            raise Failed(f"the program has {subject.listing.qubits} qubits, but the spec needs {spec.width}")
        return layout
    if unclear := [line for bit, (qubit, line) in readings.items() if bit is None or qubit is None]:
        raise Skipped("this measurement does not read one qubit into one bit", unclear[0])
    layout = [qubit for _, (qubit, _) in sorted(readings.items()) if qubit is not None]
    if len(layout) != spec.width or len(set(layout)) != spec.width:
        found = f"{len(set(layout))} qubits into {len(layout)} bits"
        raise Failed(f"the program measures {found}, but the spec has {spec.width} sites")
    return layout
