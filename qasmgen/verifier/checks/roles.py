"""The further programs of observables and mitigation: their basis, and their folds."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.observables import ONTO_Z
from qasmgen.roles import MAIN, Role, roles_of
from qasmgen.spec.spec import Spec
from qasmgen.verifier.loaded import LoadedProgram
from qasmgen.verifier.matrices import matrix_of
from qasmgen.verifier.nodes import Node, Op, in_order, unrolled
from qasmgen.verifier.report import Failed

_Z = np.diag([1, -1])


def checked_role(program: LoadedProgram, spec: Spec) -> Role:
    assert program.header
    role, line = program.header.role.read(), program.header.lines.get("role")
    if role != MAIN and role not in roles_of(spec, hamiltonian_of(spec)):
        raise Failed(f"the spec needs no program with {role.to_dict()}", line)
    joint = (
        [op for op, _ in in_order(program.sections[1], program.native) if len(op.qubits) > 1] if role.fold > 1 else []
    )
    for _, group in groupby(joint, key=lambda op: (op.name, op.qubits)):
        if len(run := list(group)) % role.fold:
            raise Failed(f"the header says that each gate runs {role.fold} times, but this one does not", run[0].line)
    return role


def check_basis(readout: Sequence[Node], layout: Sequence[int], basis: str) -> None:
    """The gates after the evolution must turn each site's letter into Z."""
    turns, lines = dict.fromkeys(layout, np.eye(2)), {}
    for op in unrolled(readout):
        if not isinstance(op, Op) or len(op.qubits) != 1 or op.qubits[0] not in turns:
            raise Failed(f"`{op.name}` has no place in a change of basis", op.line)
        (qubit,) = op.qubits
        turns[qubit], lines[qubit] = matrix_of(op.name, op.params, op.modifiers) @ turns[qubit], op.line
    for site, (qubit, letter) in enumerate(zip(layout, basis, strict=True)):
        found, expected = (turn.conj().T @ _Z @ turn for turn in (turns[qubit], ONTO_Z[letter]))
        if np.abs(found - expected).max() > 1e-7:
            raise Failed(f"site {site} is not measured in the basis {letter}", lines.get(qubit))
