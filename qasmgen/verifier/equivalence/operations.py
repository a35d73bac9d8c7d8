"""Turning a program into a flat list of gates on one or two qubits, measurements and resets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import Box, Call, Listing, Loop, Modifiers, Node, Op
from qasmgen.qasm.resonator import remove_moves
from qasmgen.qasm.verdicts import Skipped


def operations_of(program: LoadedProgram) -> list[Op]:
    """Unroll a program's loops, definitions and larger gates, and take out any resonator.

    Raises:
        Skipped: The program is too long, or has a construct that the reader cannot evaluate.
        Failed: It breaks a rule of the resonator.
    """
    if doubt := program.listing.skip_reason("physics"):
        raise Skipped(doubt.reason, doubt.line)
    limit = program.options.limits.simulated
    if sum(times for _, times in program.operation_counts) > limit:
        raise Skipped(f"it runs more than {limit:,} operations; raise --limit simulated=N")
    ops: list[Op] = []
    for op in _unrolled(_without_resonator(program)):
        if len(op.qubits) > 2 and op.name not in ("barrier", "delay"):
            ops += _decomposed(op)
        elif op.name not in ("barrier", "delay", "gphase"):  # a gate's definition may have those
            ops.append(op)
    return ops


def with_bits_of(original: Listing, transpiled: Listing, ops: list[Op]) -> list[Op]:
    """Give the transpiled operations the original's numbers for their bits.

    pytket sorts the registers by name. So bits pair by name if both files have the same registers.
    """
    theirs, own = original.bit_registers, transpiled.bit_registers
    sizes = [{name: len(bits) for name, bits in registers.items()} for registers in (theirs, own)]
    if theirs == own or sizes[0] != sizes[1] or sum(sizes[1].values()) != transpiled.bits:
        return ops
    numbers = {old: new for name in own for old, new in zip(own[name], theirs[name], strict=True)}
    return [op if op.bit is None else op._replace(bit=numbers[op.bit]) for op in ops]


def entangler_count(ops: Sequence[Op]) -> int:
    """Count the two-qubit gates."""
    return sum(len(op.qubits) == 2 for op in ops)


def without_last_phases(ops: Sequence[Op]) -> list[Op]:
    """Drop each diagonal gate that is directly followed by measurements, as Qiskit does."""
    kept = []
    measured_next: set[int] = set()
    for op in reversed(ops):
        if op.name == "measure":
            measured_next.update(op.qubits)
            kept.append(op)
            continue
        if op.name == "reset" or not measured_next.issuperset(op.qubits) or not _is_diagonal(op):
            kept.append(op)
        measured_next.difference_update(op.qubits)
    return kept[::-1]


def without_bridges(ops: Sequence[Op]) -> list[Op]:
    """Replace each bridge by the CX that it stands for.

    pytket's router runs CX(a, c) over a qubit b as CX(a, b) CX(b, c) CX(a, b) CX(b, c), or in the
    reverse order. Such a bridge makes b look coupled to both, which misleads the layout guess.
    """
    kept: list[Op | None] = []
    history: defaultdict[int, list[int]] = defaultdict(list)  # each qubit's indices into `kept`
    for op in ops:
        kept.append(op)
        for qubit in op.qubits:
            history[qubit].append(len(kept) - 1)
        for middle in op.qubits if op.name == "cx" else ():
            indices = history[middle][-4:]
            gates = [each for index in indices if (each := kept[index]) and each.name == "cx"]
            pairs = [each.qubits for each in gates]
            if len(pairs) < 4 or pairs[:2] != pairs[2:]:
                continue
            (control, first), (second, target) = sorted(
                pairs[:2], key=lambda pair: pair[0] == middle
            )
            outer = history[control][-2:] + history[target][-2:]
            if first == second == middle and sorted(outer) == indices:
                for index in indices:
                    kept[index] = None
                kept[-1] = op._replace(qubits=(control, target))
                del history[middle][-4:]
                history[control][-2:] = history[target][-2:] = [len(kept) - 1]
                break
    return [op for op in kept if op]


def _is_diagonal(op: Op) -> bool:
    matrix = gate_matrix(op.name, op.angles, op.modifiers)
    return not np.any(matrix - np.diag(matrix.diagonal()))


def _unrolled(nodes: Sequence[Node], call_line: int | None = None) -> Iterator[Op]:
    """Yield the operations in order. One from a gate's definition gets the line of the call."""
    for node in nodes:
        if isinstance(node, Op):
            yield node._replace(line=call_line) if call_line else node
        elif isinstance(node, Call):
            yield from _unrolled(node.body, call_line or node.line)
        elif isinstance(node, Loop | Box):
            body = list(_unrolled(node.body, call_line))
            for _ in range(node.times if isinstance(node, Loop) and body else 1):
                yield from body


def _without_resonator(program: LoadedProgram) -> Sequence[Node]:
    """Remove the moves. Without a device, the resonator is the second qubit of the first `move`."""
    if program.device.table.is_resonator:
        return program.without_resonator(program.untimed)
    moves = (op for op, _ in program.gates if op.name == "move" and len(op.qubits) == 2)
    move = next(moves, None)
    return remove_moves(program.untimed, move.qubits[1]) if move else program.untimed


def _decomposed(op: Op) -> Iterator[Op]:
    for name, positions, angles in _decomposition(op.name, op.angles, op.modifiers):
        yield Op(op.line, name, tuple(op.qubits[each] for each in positions), angles)


@lru_cache(maxsize=2**10)
def _decomposition(
    name: str, angles: tuple[float, ...], modifiers: Modifiers | None
) -> list[tuple[str, tuple[int, ...], tuple[float, ...]]]:
    """Return the name, the operands and the angles of each gate in Qiskit's decomposition."""
    from qasmgen.qasm.qiskit_gates import textbook_decomposition

    circuit = textbook_decomposition(name, angles, modifiers)
    return [
        (
            each.name,
            tuple(circuit.find_bit(qubit).index for qubit in each.qubits),
            tuple(map(float, each.params)),
        )
        for each in circuit.data
    ]
