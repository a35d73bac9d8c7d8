"""Check the programs for observables and error mitigation; see `ir/roles.py`.

A program for an observable must end in the right change of basis. A noise-scaled circuit must have
each gate G folded into G G† G …, and its G must be the gates of the unscaled program. A calibration
must measure the same qubits as the programs whose readout it mitigates. Those other programs are
called its partners.
"""

from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from qasmgen.errors import InputError
from qasmgen.ir.header import Header
from qasmgen.ir.header_text import read_header
from qasmgen.ir.roles import MAIN, Role, roles_of
from qasmgen.pauli import MATRIX_OF_LETTER
from qasmgen.physics.distance import operator_distance
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.observables import MEASUREMENT_ROTATIONS
from qasmgen.qasm.fusion import GateFuser
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import Call, Node, Op, operations_with_repeats, unroll_operations
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.register import Register
from qasmgen.qasm.sources import Source, spec_fingerprint
from qasmgen.qasm.verdicts import Failed, Skipped
from qasmgen.spec.spec import Spec
from qasmgen.verifier.checks.structure import require_understood

# The gates that make up G†, where that is not one gate of G's own name. No device has an inverse
# of `sx`, so that is the same pulse between two changes of frame.
_INVERSE_NAMES = {"sx": ["rz", "sx", "rz"]}


class _GateUse(NamedTuple):
    """A gate without its line number, and how often the loops around it run it."""

    name: str
    qubits: tuple[int, ...]
    angles: tuple[float | None, ...]
    times: int


def checked_role(program: LoadedProgram, spec: Spec) -> Role:
    """Return the role in a program's header, after checking that the spec has such a program."""
    assert program.header
    role = program.header.role.to_role()
    line = program.header.lines.get("role")
    if spec.state.is_mixed and role.preparation is None and role.calibration is None:
        raise Failed(
            "the spec has mixed sites, but the program is for none of their preparations", line
        )
    if role != MAIN and role not in roles_of(spec, hamiltonian_of(spec)):
        raise Failed(f"the spec needs no program with {role.to_dict()}", line)
    return role


def check_partners(program: LoadedProgram, partners: Sequence[Source]) -> None:
    """Check a noise-scaled circuit's folding, and that it or a calibration fits its partners.

    Any other program passes. If several texts in memory have a partner's name, it is enough that
    one of them fits. A partner that cannot be read is ignored here, since it gets a report of its
    own.
    """
    header = program.header
    if not header or header.role.to_role().is_plain:
        return
    require_understood(program, "physics")
    role = header.role.to_role()
    if (role.fold == 2) != (role.half is not None):
        raise Failed("in a header, `fold` = 2 and `half` go together", header.lines.get("role"))
    try:
        gates = _unfold(program, role) if role.fold > 1 else None
    except Failed:
        if not program.is_rewritten:
            raise
        raise Skipped(
            "a custom template has replaced the gates that qasmgen folded, so the folding cannot "
            "be checked; set device.gates instead of rewriting them in a template"
        ) from None
    differences_by_name: dict[str, list[str | None]] = {}
    for partner in partners:
        with suppress(InputError):
            difference = _difference_from_partner(header, gates, partner, program.options)
            differences_by_name.setdefault(PurePath(partner.name).name, []).append(difference)
    for name, differences in differences_by_name.items():
        if all(differences):
            raise Failed(
                f"this program is for the error mitigation of {name}, but {differences[0]}; "
                "generate both again",
                header.lines.get("layout"),
            )


def _difference_from_partner(
    header: Header, gates: list[_GateUse] | None, partner: Source, options: ReadOptions
) -> str | None:
    """Describe how a partner does not fit the program with this header, or return None if it does.

    Args:
        gates: The unfolded gates of a noise-scaled circuit, or None for a calibration.
    """
    other = read_header(partner.read(options.limits), options.limits.header)
    if other is None or not other.role.to_role().is_plain:
        return "that file is not an unscaled qasmgen program"
    if other.time != header.time or spec_fingerprint(other.spec) != spec_fingerprint(header.spec):
        return "that file has another spec or time"
    if other.layout.end != header.layout.end:
        return (
            f"that file has its sites on the qubits {other.layout.end}, "
            f"and this one on {header.layout.end}"
        )
    if gates is not None and gates != _unfold(LoadedProgram.read(partner, options), MAIN):
        return "the two have different gates, apart from the folding"
    return None


def _unfold(program: LoadedProgram, role: Role) -> list[_GateUse]:
    """Return the gates up to the first measurement, with each G G† G … reduced to its G.

    Raises:
        Failed: A gate is not folded as the role says.
    """
    unfolded = []
    known_inverses: set[tuple[_GateUse, ...]] = set()
    for section in program.sections_without_decoupling:
        uses = takewhile(
            lambda use: use[0].name != "measure", operations_with_repeats(section, program.native)
        )
        gates = iter([(op, times) for op, times in uses if op.name != "reset"])
        folded_length = role.fold_counter()
        for gate, times in gates:
            length = folded_length(gate.name)
            pair_length = 1 + len(_INVERSE_NAMES.get(gate.name, [gate.name]))
            group = [(gate, times), *islice(gates, length // 2 * pair_length)]
            if length > 1 and not _is_folded(group, length, known_inverses):
                which = "each" if role.half is None else "every second"
                last_gate, _ = group[-1]
                raise Failed(
                    f"the header says that {which} gate runs {length} times, as G G† G …, "
                    f"but this one, up to line {last_gate.line}, does not",
                    gate.line,
                )
            unfolded.append(_GateUse(gate.name, gate.qubits, gate.angles, times))
    return unfolded


def _is_folded(
    group: Sequence[tuple[Op | Call, int]],
    length: int,
    known_inverses: set[tuple[_GateUse, ...]],
) -> bool:
    """Return whether the gates run G and G† in turn, `length` times in all.

    Each new G with its G† joins `known_inverses`.
    """
    uses = [_GateUse(op.name, op.qubits, op.angles, times) for op, times in group]
    gate = uses[0]
    inverse_names = _INVERSE_NAMES.get(gate.name, [gate.name])
    pair = tuple(uses[: 1 + len(inverse_names)])
    if len(gate.qubits) > 2 or uses != [*pair] * (length // 2) + [gate]:
        return False
    if pair in known_inverses:
        return True
    if [use.name for use in pair[1:]] != inverse_names:
        return False
    if any(use.qubits != gate.qubits or use.times != gate.times for use in pair):
        return False
    product = Register(gate.qubits).operator([op for op, _ in group[: len(pair)]])
    is_identity = operator_distance(np.eye(len(product)), product) < 1e-9
    if is_identity:
        known_inverses.add(pair)
    return is_identity


def check_basis(readout: Sequence[Node], layout: Sequence[int], basis: str) -> float:
    """Check that the gates after the evolution make each site measure its letter of the basis.

    Returns:
        The residual, which is the sum over the sites of how far each measurement is off.
    """
    rotations, last_lines = multiply_one_qubit_gates(readout, set(layout), "a change of basis")
    z = MATRIX_OF_LETTER["Z"]
    residual = 0.0
    for site, (qubit, letter) in enumerate(zip(layout, basis, strict=True)):
        found = rotations[qubit].conj().T @ z @ rotations[qubit]
        expected = MEASUREMENT_ROTATIONS[letter].conj().T @ z @ MEASUREMENT_ROTATIONS[letter]
        if np.abs(found - expected).max() > 1e-7:
            raise Failed(
                f"site {site} is not measured in the basis {letter}", last_lines.get(qubit)
            )
        residual += float(np.linalg.norm(found - expected, 2)) / 2
    return residual


def multiply_one_qubit_gates(
    nodes: Sequence[Node], qubits: Collection[int], purpose: str
) -> tuple[dict[int, np.ndarray], dict[int, int]]:
    """Return the product of each qubit's gates, and the line of its last gate if it has any.

    Args:
        nodes: A part of a program that may have only one-qubit gates on `qubits`.
        purpose: What that part is, such as "a change of basis", for the message of a failure.
    """
    fuser = GateFuser()
    for op in unroll_operations(nodes):
        if not isinstance(op, Op) or len(op.qubits) != 1 or op.qubits[0] not in qubits:
            raise Failed(f"`{op.name}` has no place in {purpose}", op.line)
        fuser.add(gate_matrix(op.name, op.angles, op.modifiers), op.qubits, op.line)
    gates = fuser.one_qubit_gates
    products = {qubit: gates[qubit].matrix if qubit in gates else np.eye(2) for qubit in qubits}
    return products, {qubit: gate.last_line for qubit, gate in gates.items()}
