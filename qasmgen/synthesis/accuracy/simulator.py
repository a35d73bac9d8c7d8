"""A small state-vector simulator, with which the synthesis measures its own candidates."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qasmgen.synthesis.circuit import Circuit, block_matrices
from qasmgen.synthesis.rotations import matrices

Gate = tuple[np.ndarray, tuple[int, ...]]
"""A matrix and its qubits, the highest bit first. A stack of matrices runs as many circuits side by side."""

FUSE_ABOVE = 2**14  # amplitudes; about what the cache holds
_FUSED_QUBITS = 5


class Run(NamedTuple):
    gates: Sequence[Gate]
    repeat: int = 1


def simulate(runs: Iterable[Run], states: np.ndarray) -> np.ndarray:
    """The columns of `states` after all the runs. For stacks of matrices, `states` is a stack too."""
    *stack, size, _ = states.shape
    for gates, repeat in runs:
        if _by_power(repeat, states.shape):
            identity = np.broadcast_to(np.eye(size), (*stack, size, size))
            states = np.linalg.matrix_power(_apply(gates, identity), repeat) @ states
            continue
        if states.size > FUSE_ABOVE and not stack:
            gates = list(_fused(gates))
        for _ in range(repeat):
            states = _apply(gates, states)
    return states


def simulate_circuit(circuit: Circuit, states: np.ndarray) -> np.ndarray:
    """Like `simulate`; in `states` and in the result, bit j is site j whatever the layout."""
    on_qubits = reorder(states, circuit.start)
    return reorder(simulate(runs_of(circuit), on_qubits), np.argsort(circuit.end).tolist())


def runs_of(circuit: Circuit) -> Iterator[Run]:
    for stage in circuit.stages:
        gates: list[Gate] = list(
            zip(block_matrices(stage.blocks), [(0, block.leaf) for block in stage.blocks], strict=True)
        )
        closing = matrices(np.array(list(stage.closing.values()), dtype=complex).reshape(-1, 2))
        yield Run(gates + [(m, (qubit,)) for m, qubit in zip(closing, stage.closing, strict=True)], stage.repeat)


def reorder(states: np.ndarray, places: Sequence[int]) -> np.ndarray:
    """Move bit j of the row index to bit places[j]."""
    count = len(places)
    axes = [count - 1 - place for place in reversed(places)]
    return np.moveaxis(states.reshape((2,) * count + (-1,)), range(count), axes).reshape(states.shape)


def effort(runs: Iterable[Run], shape: tuple[int, ...]) -> float:
    """About how many seconds `simulate` takes. A model and not a clock, so that searches are reproducible."""
    return sum(
        len(gates)
        * (_gate_effort((*shape[:-1], shape[-2])) if _by_power(repeat, shape) else repeat * _gate_effort(shape))
        for gates, repeat in runs
    )


def _gate_effort(shape: tuple[int, ...]) -> float:
    return 4e-6 + 8e-7 * math.prod(shape[:-2]) + 4.5e-9 * math.prod(shape)


def _by_power(repeat: int, shape: tuple[int, ...]) -> bool:
    """Whether a loop is quicker as a power of its matrix."""
    return shape[-2] <= 256 and 2 * _gate_effort((*shape[:-1], shape[-2])) < repeat * _gate_effort(shape)


def _apply(gates: Iterable[Gate], states: np.ndarray) -> np.ndarray:
    """Each gate's qubits are moved to the front and left there, which saves moving them back."""
    count, stack = states.shape[-2].bit_length() - 1, math.prod(states.shape[:-2])
    shape = (stack, *(2,) * count, -1)
    order = natural = tuple(reversed(range(count)))
    tensor = states
    for matrix, qubits in gates:
        axes, order = _to_front(order, qubits)
        tensor = matrix @ tensor.reshape(shape).transpose(axes).reshape(stack, 1 << len(qubits), -1)
    return tensor.reshape(shape).transpose(_to_front(order, natural)[0]).reshape(states.shape)


@lru_cache(maxsize=2**14)
def _to_front(order: tuple[int, ...], qubits: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    new = (*qubits, *(qubit for qubit in order if qubit not in qubits))
    return (0, *(1 + order.index(qubit) for qubit in new), len(order) + 1), new


def _fused(gates: Sequence[Gate]) -> Iterator[Gate]:
    """Neighbouring gates multiplied together, so that a large state is passed over less often."""
    group: list[Gate] = []
    bits: dict[int, int] = {}
    for matrix, qubits in gates:
        if group and len(bits.keys() | set(qubits)) > _FUSED_QUBITS:
            yield _apply(group, np.eye(2 ** len(bits))), tuple(reversed(bits))
            group, bits = [], {}
        group.append((matrix, tuple(bits.setdefault(qubit, len(bits)) for qubit in qubits)))
    if group:
        yield _apply(group, np.eye(2 ** len(bits))), tuple(reversed(bits))
