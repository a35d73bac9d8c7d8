"""Circuits that are not routed for a star, and the choice among all the plugin's circuits.

A circuit for a star pays for bringing each site to the hub, which is wasted on a device of another
shape. So the plugin also writes the product formula as plain Pauli rotations, transpiles each
circuit for the device, and returns the one with the fewest CX.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable
from qiskit.synthesis import LieTrotter, SuzukiTrotter
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes.synthesis.hls_plugins import PauliEvolutionSynthesisDefault

from qasmgen.pauli import pauli_of
from qasmgen.physics.splitting import sweep_fractions
from qasmgen.product_formulas.exponentials import Exponential, Run

SparseTerm = tuple[str, Sequence[int], float]
"""A term of Qiskit's `to_sparse_list`: letters or projectors, their qubits, and a coefficient."""

_BASIS_OF_PROJECTOR = str.maketrans("01+-rl", "ZZXXYY")


def share_a_basis(terms: Iterable[SparseTerm]) -> bool:
    """Return whether the terms use one basis on each qubit, which makes one Trotter step exact."""
    basis_of_qubit: dict[int, str] = {}
    for letters, qubits, _ in terms:
        for qubit, basis in zip(qubits, letters.translate(_BASIS_OF_PROJECTOR), strict=True):
            if basis_of_qubit.setdefault(qubit, basis) != basis:
                return False
    return True


def product_formula_gate(
    gate: PauliEvolutionGate, terms: Sequence[SparseTerm], order: int, steps: int
) -> PauliEvolutionGate:
    """Return a gate that Qiskit synthesises as a product formula over the `terms` of `gate`.

    Orders 1 and 2 are Qiskit's own formulas. A higher order uses qasmgen's scheme, whose rotations
    are all listed as the terms of one first-order step.
    """
    if order <= 2:
        synthesis = LieTrotter(reps=steps) if order == 1 else SuzukiTrotter(order, reps=steps)
        return PauliEvolutionGate(gate.operator, gate.time, synthesis=synthesis)
    edges, _ = sweep_fractions(order, commuting=False)
    sweep_durations = np.diff(edges) * float(gate.time) / steps
    forward = range(len(terms))
    step = []  # the index of each term in turn, with the time for which it acts
    for sweep, duration in enumerate(sweep_durations):
        indices = reversed(forward) if sweep % 2 else forward
        step += [(index, duration) for index in indices]
    rotations = []
    for index, repeats in groupby(step * steps, key=lambda entry: entry[0]):
        letters, qubits, coefficient = terms[index]
        rotations.append((letters, qubits, coefficient * sum(duration for _, duration in repeats)))
    return _rotations_as_gate(rotations, gate.num_qubits)


def synthesise_with_qiskit(
    gate: PauliEvolutionGate, coupling_map: CouplingMap | None
) -> QuantumCircuit:
    """Synthesise a gate with Qiskit's default plugin, which does more if all qubits are coupled."""
    return PauliEvolutionSynthesisDefault().run(gate, coupling_map)


def unrouted_circuit(runs: Iterable[Run], qubits: Sequence[int]) -> QuantumCircuit:
    """Write the exponentials of a product formula as gates, with site j always on `qubits[j]`."""
    width = len(qubits)
    result = QuantumCircuit(width)
    for run in runs:
        one_pass = QuantumCircuit(width)
        for is_rotation, group in groupby(run.exponentials, key=lambda e: len(e.strings) == 1):
            if is_rotation:
                rotations = _rotations_as_gate([_as_sparse_term(each) for each in group], width)
                one_pass.compose(LieTrotter().synthesize(rotations), inplace=True)
            else:
                for each in group:
                    one_pass.unitary(each.unitary(each.sites), each.sites)
        for _ in range(run.times):
            result.compose(one_pass, qubits, inplace=True)
    return result


def cheapest_after_transpiling(
    circuits: Sequence[QuantumCircuit],
    coupling_map: CouplingMap | None,
    qubits: Sequence[int] | None,
) -> QuantumCircuit:
    """Return the circuit with the fewest CX after Qiskit transpiles it. Ties go to the first.

    Args:
        coupling_map: The device's couplings, or None if any two qubits can interact.
        qubits: Where Qiskit has placed the gate, if it has. Qiskit may then not route it any more,
            so a circuit that fits the coupling map as it is wins over any that does not.
    """
    if len(circuits) == 1:
        return circuits[0]
    layout = None if coupling_map is None or qubits is None else list(qubits)

    def cost(circuit: QuantumCircuit) -> tuple[bool, int]:
        transpiled = transpile(
            circuit,
            coupling_map=coupling_map,
            initial_layout=layout,
            basis_gates=["u", "cx"],
            optimization_level=2,
            seed_transpiler=0,
        )
        needs_routing = layout is not None and not _fits_coupling_map(circuit, coupling_map, layout)
        return needs_routing, transpiled.count_ops().get("cx", 0)

    return min(circuits, key=cost)


def _fits_coupling_map(
    circuit: QuantumCircuit, coupling_map: CouplingMap, layout: Sequence[int]
) -> bool:
    """Return whether every gate on several qubits acts on a pair that the device couples."""
    edges = {frozenset(edge) for edge in coupling_map.get_edges()}
    for gate in circuit.data:
        operands = frozenset(layout[circuit.find_bit(qubit).index] for qubit in gate.qubits)
        if len(operands) > 1 and operands not in edges:
            return False
    return True


def _as_sparse_term(rotation: Exponential) -> SparseTerm:
    """Convert the exponential of a single Pauli string, with its angle as the coefficient."""
    pauli = pauli_of(*rotation.strings[0])
    letters = "".join(letter for _, letter in pauli)
    return letters, [site for site, _ in pauli], rotation.angles[0]


def _rotations_as_gate(terms: Sequence[SparseTerm], width: int) -> PauliEvolutionGate:
    """Return the gate that Qiskit synthesises as exp(−i coefficient term) for each term in turn."""
    observable = SparseObservable.from_sparse_list(terms, width)
    return PauliEvolutionGate(observable, 1.0, synthesis=LieTrotter())
