"""The further programs of observables and mitigation: their basis, their folds, and their partners."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice, takewhile
from pathlib import PurePath

import numpy as np

from qasmgen.errors import InputError
from qasmgen.ir.header import Header, read_header
from qasmgen.ir.roles import MAIN, Role, roles_of
from qasmgen.physics.distance import operator_distance
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.observables import ONTO_Z
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import matrix_of
from qasmgen.qasm.nodes import Call, Node, Op, in_order, unrolled
from qasmgen.qasm.reading.reader import ReadOptions
from qasmgen.qasm.register import Register
from qasmgen.qasm.sources import Source, fingerprint
from qasmgen.qasm.verdicts import Failed
from qasmgen.spec.spec import Spec
from qasmgen.verifier.checks.structure import require_certainty

_Z = np.diag([1, -1])
_Gates = list[tuple[object, ...]]


def checked_role(program: LoadedProgram, spec: Spec) -> Role:
    assert program.header
    role, line = program.header.role.read(), program.header.lines.get("role")
    if spec.state.is_mixed and role.preparation is None and role.calibration is None:
        raise Failed(
            "the spec has mixed sites, but the program is for none of their preparations", line
        )
    if role != MAIN and role not in roles_of(spec, hamiltonian_of(spec)):
        raise Failed(f"the spec needs no program with {role.to_dict()}", line)
    return role


def check_partners(program: LoadedProgram, partners: Sequence[Source]) -> None:
    """A fold must be that of its unfolded program, and a calibration must measure the qubits of its programs.

    Of several texts with one name, any may be the partner. One that cannot be read has its own report.
    """
    if not (header := program.header) or (
        header.role.fold == 1 and header.role.calibration is None
    ):
        return
    require_certainty(program, "physics")
    if (header.role.fold == 2) != (header.role.half is not None):
        raise Failed("the fold 2 and its `half` go together", header.lines.get("role"))
    gates = _unfolded(program, header.role.read()) if header.role.fold > 1 else None
    faults: dict[str, list[str | None]] = {}
    for partner in partners:
        with suppress(InputError):
            difference = _difference(header, gates, partner, program.options)
            faults.setdefault(PurePath(partner.name).name, []).append(difference)
    for name, found in faults.items():
        if found and all(found):
            message = f"it serves to correct {name}, but {found[0]}; generate both again"
            raise Failed(message, header.lines.get("layout"))


def _difference(
    header: Header, gates: _Gates | None, partner: Source, options: ReadOptions
) -> str | None:
    other = read_header(partner.read(options.limits), options.limits.header)
    if other is None or other.role.fold > 1 or other.role.calibration is not None:
        return "that is no unfolded program of ours"
    if (other.time, fingerprint(other.spec)) != (header.time, fingerprint(header.spec)):
        return "that has another spec or time"
    if other.layout.end != header.layout.end:
        return f"that has its sites on the qubits {other.layout.end}, and this one on {header.layout.end}"
    if gates is not None and gates != _unfolded(LoadedProgram.read(partner, options), MAIN):
        return "its gates are not those of that one"
    return None


def _unfolded(program: LoadedProgram, role: Role) -> _Gates:
    """Each gate up to the first measurement, and how often it runs. Raises Failed unless each is G G† G …"""
    found: _Gates = []
    undone: set[tuple[object, ...]] = set()
    for section in program.bare_sections:
        before = takewhile(lambda use: use[0].name != "measure", in_order(section, program.native))
        gates, runs_of = (
            iter([(op, times) for op, times in before if op.name != "reset"]),
            role.fold_counter(),
        )
        for gate, times in gates:
            runs = runs_of(gate.name)
            group = [(gate, times), *islice(gates, runs - 1)]
            keys = [(op.name, op.qubits, op.angles, repeats) for op, repeats in group]
            is_folded = (
                len(gate.qubits) <= 2
                and len(group) == runs
                and keys == [*keys[:2] * (runs // 2), keys[0]]
            )
            if runs > 1 and is_folded and (pair := (*keys[0], *keys[1])) not in undone:
                inverse, its_times = group[1]
                is_folded = (inverse.qubits, its_times) == (gate.qubits, times) and _undoes(
                    inverse, gate
                )
                undone.add(pair)
            if runs > 1 and not is_folded:
                claim = f"{'each' if role.half is None else 'every second'} gate runs {runs} times"
                raise Failed(
                    f"the header says that {claim}, but this one, up to line {group[-1][0].line}, does not",
                    gate.line,
                )
            found.append(keys[0])
    return found


def _undoes(inverse: Op | Call, gate: Op | Call) -> bool:
    product = Register(gate.qubits).operator([gate, inverse])
    return operator_distance(np.eye(len(product)), product) < 1e-9


def check_basis(readout: Sequence[Node], layout: Sequence[int], basis: str) -> float:
    """Check that the gates after the evolution turn each site's letter into Z, and return the residual."""
    turns, lines, residual = dict.fromkeys(layout, np.eye(2)), {}, 0.0
    for op in unrolled(readout):
        if not isinstance(op, Op) or len(op.qubits) != 1 or op.qubits[0] not in turns:
            raise Failed(f"`{op.name}` has no place in a change of basis", op.line)
        (qubit,) = op.qubits
        turns[qubit], lines[qubit] = (
            matrix_of(op.name, op.angles, op.modifiers) @ turns[qubit],
            op.line,
        )
    for site, (qubit, letter) in enumerate(zip(layout, basis, strict=True)):
        found, expected = (turn.conj().T @ _Z @ turn for turn in (turns[qubit], ONTO_Z[letter]))
        if np.abs(found - expected).max() > 1e-7:
            raise Failed(f"site {site} is not measured in the basis {letter}", lines.get(qubit))
        residual += float(np.linalg.norm(found - expected, 2)) / 2
    return residual
