"""The compiled inner loops of `ConservingCircuit`, kept apart because numba is slow to import.

Both functions take the arrays `qubits` and `gates` of a `ConservingCircuit`, and work in place.
"""

import numpy as np

from qasmgen.support.compiled import jit_decorator


@jit_decorator()
def evolve_two_excitations(state: np.ndarray, qubits: np.ndarray, gates: np.ndarray) -> None:
    """Apply the gates to a two-excitation state, a symmetric matrix with a zero diagonal."""
    for index in range(len(qubits)):
        a, b = qubits[index]
        a_to_a, b_to_a, a_to_b, b_to_b, phase_of_both = gates[index]
        for other in range(len(state)):  # where the excitation is that the gate does not touch
            if other not in (a, b):
                on_a, on_b = state[a, other], state[b, other]
                state[a, other] = state[other, a] = a_to_a * on_a + b_to_a * on_b
                state[b, other] = state[other, b] = a_to_b * on_a + b_to_b * on_b
        state[a, b] = state[b, a] = phase_of_both * state[a, b]


@jit_decorator()
def evolve_one_excitation(states: np.ndarray, qubits: np.ndarray, gates: np.ndarray) -> None:
    """Apply the gates to each column of `states`, which is a one-excitation state."""
    for index in range(len(qubits)):
        a, b = qubits[index]
        a_to_a, b_to_a, a_to_b, b_to_b, _ = gates[index]
        for column in range(states.shape[1]):
            on_a, on_b = states[a, column], states[b, column]
            states[a, column] = a_to_a * on_a + b_to_a * on_b
            states[b, column] = a_to_b * on_a + b_to_b * on_b
