"""What an experiment needs of a transpiled file, beyond doing the same as its original.

Gate folding and dynamical decoupling add gates that multiply to the identity, so a transpiler may
remove them without changing the unitary. A readout calibration is useful only on the qubits that
the other programs measure. Each function here raises `Failed` if the results of the experiment
would be wrong, and yields a warning if they may be worse.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from qasmgen.ir.header import Header
from qasmgen.ir.rotations import swap_operands
from qasmgen.pauli import kron
from qasmgen.qasm.loaded import LoadedProgram
from qasmgen.qasm.matrices import gate_matrix
from qasmgen.qasm.nodes import NOT_GATES, Op, unroll_operations
from qasmgen.qasm.verdicts import Failed
from qasmgen.verifier.equivalence.operations import entangler_count
from qasmgen.verifier.equivalence.two_qubit import decompose

_IDENTITY = np.eye(2, dtype=complex)
_PRECISION = 1e-6  # enough for angles that are printed to seven digits
# A noise scale factor that is off by this share misjudges the correction by about as much.
_SCALE_TOLERANCE = 0.05
_MAX_EXTRA_FOLDING = 1.5  # the scale factor 5 in place of 3 gives 1.67


def check_folds(
    original: Sequence[Op], transpiled: Sequence[Op], unscaled: Sequence[Op] | None, scale: int
) -> Iterator[str]:
    """Check that a noise-scaled circuit still has the gates that scale its noise.

    Args:
        unscaled: The transpiled program without folding, if it was found.
        scale: The noise scale factor in the original's header.
    """
    needed, found = _cancelling_entanglers(original), _cancelling_entanglers(transpiled)
    needed_pulses, found_pulses = _cancelling_pulses(original), _cancelling_pulses(transpiled)
    remedy = "transpile it without optimisation, as at Qiskit's level 0"
    kind = "two-qubit gates"
    if not needed:  # only one-qubit gates scale the noise of this program
        needed, found, kind = needed_pulses, found_pulses, "pulses"
    if found < needed:
        raise Failed(
            f"its folds were cancelled: the original scales the noise by {scale} with {needed:,} "
            f"pairs of {kind} G† G, and {found:,} are left; {remedy}"
        )
    if found_pulses < needed_pulses:
        yield f"its one-qubit folds were merged, so the noise of pulses is not scaled; {remedy}"

    if kind != "pulses":
        folding = _scale_of(transpiled, found) / _scale_of(original, needed)
        yield from _check_scale(folding, scale, transpiled, unscaled)


def _scale_of(ops: Sequence[Op], cancelling_pairs: int) -> float:
    """Return the ratio of all two-qubit gates to those that no other gate cancels."""
    total = entangler_count(ops)
    return total / max(1, total - 2 * cancelling_pairs)


def _check_scale(
    folding: float, scale: int, transpiled: Sequence[Op], unscaled: Sequence[Op] | None
) -> Iterator[str]:
    """Compare the factor by which a file has more two-qubit gates with the one it should have.

    Args:
        folding: How much the file is folded, relative to its original.
    """
    base = entangler_count(unscaled) if unscaled else 0
    achieved = entangler_count(transpiled) / base if base else folding * scale
    finding = (
        f"it has {achieved:.3g} times the two-qubit gates of the unscaled program, but the "
        f"extrapolation will assume {scale}"
    )
    # Routing only dilutes the folds. It never adds to them, and never cancels their effect.
    if (scale > 2 and folding > _MAX_EXTRA_FOLDING) or (base and achieved <= 1):
        raise Failed(f"{finding}; check that each file was transpiled from the one of its name")
    # Half of an odd number of gates cannot be folded, which leaves one pair of slack.
    slack = 2 * achieved / entangler_count(transpiled) if scale == 2 else 0.0
    if abs(achieved - scale) > _SCALE_TOLERANCE * scale + slack:
        yield f"{finding}; transpile both alike, and without routing"


def check_measured_qubits(
    header: Header, transpiled: Sequence[Op], partners: Mapping[str, Sequence[Op]]
) -> Iterator[str]:
    """Check that a calibration or a noise-scaled circuit measures the qubits of its partners."""
    is_calibration = header.role.calibration is not None
    if is_calibration and not partners:
        yield (
            "the transpiled program that it calibrates was not found, so it is not known whether "
            "the two measure the same qubits; keep them in one folder, under their own names"
        )
    measured = _measured_qubits(transpiled)
    for name, partner in partners.items():
        theirs = _measured_qubits(partner)
        bit = next(
            (bit for bit in measured if measured[bit] != theirs.get(bit, measured[bit])), None
        )
        if bit is None:
            continue
        finding = (
            f"it reads bit {bit} from qubit {measured[bit]}, and {name} from qubit {theirs[bit]}"
        )
        if "readout" in header.spec.output.mitigation:
            raise Failed(
                f"{finding}, so the readout would be calibrated on the wrong qubit; "
                "transpile them so that they end on the same qubits"
            )
        yield f"{finding}, so the two have different noise; transpile both with the same layout"
        return


def check_decoupling(original: LoadedProgram, transpiled: LoadedProgram) -> Iterator[str]:
    """Warn if the transpiled program has fewer pulses of dynamical decoupling."""
    if original.header and not original.echoes.lines:
        return
    needed = _echo_pulses(original)
    found = _echo_pulses(transpiled) if needed else 0
    if found < needed:
        yield (
            f"it has lost {needed - found:,} of the original's {needed:,} pulses of dynamical "
            "decoupling, which stand between delays; keep the delays, or decouple it again"
        )


def _measured_qubits(ops: Sequence[Op]) -> dict[int | None, int]:
    return {op.bit: op.qubits[0] for op in ops if op.name == "measure"}


def _cancelling_entanglers(ops: Sequence[Op]) -> int:
    """Count the pairs of two-qubit gates that cancel, with only one-qubit gates left between them.

    Each qubit has a stack of its two-qubit gates, so that nested pairs count too.
    """
    pending: defaultdict[int, np.ndarray] = defaultdict(lambda: _IDENTITY)
    stacks: defaultdict[int, list[tuple[np.ndarray, tuple[int, ...]]]] = defaultdict(list)
    pairs = 0
    for op in ops:
        if op.name in NOT_GATES:
            stacks[op.qubits[0]].clear()
            continue
        matrix = gate_matrix(op.name, op.angles, op.modifiers)
        if len(op.qubits) == 1:
            pending[op.qubits[0]] = matrix.dot(pending[op.qubits[0]])
            continue
        low, high = sorted(op.qubits)
        matrix = matrix if low == op.qubits[0] else swap_operands(matrix)
        matrix = matrix.dot(kron(pending.pop(high, _IDENTITY), pending.pop(low, _IDENTITY)))
        if stacks[low] and stacks[high] and stacks[low][-1] is stacks[high][-1]:
            product = decompose(matrix.dot(stacks[low][-1][0]), _PRECISION)
            if product.core is None and not product.swaps:
                pending[low], pending[high] = product.after
                stacks[low].pop()
                stacks[high].pop()
                pairs += 1
                continue
        entry = matrix, op.qubits
        stacks[low].append(entry)
        stacks[high].append(entry)
    return pairs


def _cancelling_pulses(ops: Sequence[Op]) -> int:
    """Count the pairs of neighbouring one-qubit gates that cancel, apart from Z rotations."""
    stacks: defaultdict[int, list[np.ndarray]] = defaultdict(list)
    pairs = 0
    for op in ops:
        if len(op.qubits) != 1 or op.name in NOT_GATES:
            for qubit in op.qubits:
                stacks[qubit].clear()
            continue
        stack, matrix = stacks[op.qubits[0]], gate_matrix(op.name, op.angles, op.modifiers)
        product = matrix.dot(stack[-1]) if stack else matrix
        if abs(matrix[0, 1]) < _PRECISION:
            stack[-1:] = [product] if stack else []
        elif stack and abs(product[0, 1]) < _PRECISION:
            stack.pop()
            stack[-1:] = [product.dot(stack[-1])] if stack else []
            pairs += 1
        else:
            stack.append(matrix)
    return pairs


def _echo_pulses(program: LoadedProgram) -> int:
    """Count the π pulses that stand between two delays, in whatever gates they are written."""
    since_delay: dict[int, np.ndarray] = {}
    pulses = 0
    for op in unroll_operations(program.listing.nodes):
        assert isinstance(op, Op)
        for qubit in op.qubits:
            gate = since_delay.pop(qubit, None)
            if op.name == "delay":
                pulses += gate is not None and math.isclose(abs(gate[0, 1]), 1)
                since_delay[qubit] = _IDENTITY
            elif gate is not None and len(op.qubits) == 1 and op.name not in NOT_GATES:
                since_delay[qubit] = gate_matrix(op.name, op.angles, op.modifiers).dot(gate)
    return pulses
