"""Circuits that are not routed for a star, and the choice between them and ours.

A circuit for a star pays for bringing each site to the hub. That is wasted on a device of another shape, so the plugin
also writes the product formula as plain Pauli rotations, and returns the circuit that Qiskit transpiles best.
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
from qasmgen.physics.splitting import scheme
from qasmgen.product_formulas.exponentials import Run

SparseTerm = tuple[str, Sequence[int], float]
"""Letters or projectors, their qubits, and a coefficient, as in `SparseObservable.to_sparse_list`."""

_BASES = str.maketrans("01+-rl", "ZZXXYY")


def share_a_basis(terms: Iterable[SparseTerm]) -> bool:
    """Tell whether the terms use a single basis on each qubit, which makes one first-order step exact."""
    bases = {
        pair
        for letters, qubits, _ in terms
        for pair in zip(qubits, letters.translate(_BASES), strict=True)
    }
    return len(bases) == len(dict(bases))


def over_own_terms(
    gate: PauliEvolutionGate, terms: Sequence[SparseTerm], order: int, steps: int
) -> PauliEvolutionGate:
    """Return a gate for which Qiskit builds a product formula over the given gate's own terms and projectors.

    Qiskit has the formulas of orders 1 and 2 itself. The higher ones are written out as one step of first order.
    """
    if order <= 2:
        synthesis = LieTrotter(reps=steps) if order == 1 else SuzukiTrotter(order, reps=steps)
        return PauliEvolutionGate(gate.operator, gate.time, synthesis=synthesis)
    lengths = np.diff(scheme(order, commuting=False)[0]) * float(gate.time) / steps
    indices = range(len(terms))
    step = [
        (index, length)
        for sweep, length in enumerate(lengths)
        for index in indices[:: -1 if sweep % 2 else 1]
    ]
    rotations = []
    for index, visits in groupby(step * steps, key=lambda visit: visit[0]):
        letters, places, coefficient = terms[index]
        rotations.append((letters, places, coefficient * sum(length for _, length in visits)))
    return _in_turn(rotations, gate.num_qubits)


def by_qiskit(gate: PauliEvolutionGate, coupling_map: CouplingMap | None) -> QuantumCircuit:
    """Synthesise a gate with Qiskit's default plugin, which does more on a device where all qubits are coupled."""
    return PauliEvolutionSynthesisDefault().run(gate, coupling_map)


def unrouted(runs: Iterable[Run], places: Sequence[int]) -> QuantumCircuit:
    """Write one of our formulas with each site on its own qubit, `places[site]`."""
    whole = QuantumCircuit(len(places))
    for run in runs:
        one_pass = QuantumCircuit(len(places))
        for is_rotation, exponentials in groupby(
            run.exponentials, key=lambda each: len(each.strings) == 1
        ):
            if is_rotation:
                paulis = ((pauli_of(*each.strings[0]), each.angles[0]) for each in exponentials)
                terms = [
                    ("".join(p for _, p in pauli), [j for j, _ in pauli], angle)
                    for pauli, angle in paulis
                ]
                one_pass.compose(
                    LieTrotter().synthesize(_in_turn(terms, len(places))), inplace=True
                )
            else:
                for each in exponentials:
                    one_pass.unitary(each.matrix(each.sites), each.sites[::-1])
        for _ in range(run.times):
            whole.compose(one_pass, places, inplace=True)
    return whole


def cheapest(
    circuits: Sequence[QuantumCircuit],
    coupling_map: CouplingMap | None,
    qubits: Sequence[int] | None,
) -> QuantumCircuit:
    """Return the first of the circuits that have the fewest CX after Qiskit's default transpilation.

    Args:
        coupling_map: The device's couplings, or None if any two qubits can interact.
        qubits: Where Qiskit has placed the gate, if it has. No routing may follow then, so a circuit that fits the
            coupling map as it is comes before any other.
    """
    if len(circuits) == 1:
        return circuits[0]
    layout = None if coupling_map is None or qubits is None else list(qubits)

    def cost(circuit: QuantumCircuit) -> tuple[bool, int]:
        options = {"basis_gates": ["u", "cx"], "optimization_level": 2, "seed_transpiler": 0}
        routed = transpile(circuit, coupling_map=coupling_map, initial_layout=layout, **options)
        return layout is not None and not _fits(
            circuit, coupling_map, layout
        ), routed.count_ops().get("cx", 0)

    return min(circuits, key=cost)


def _fits(circuit: QuantumCircuit, coupling_map: CouplingMap, layout: Sequence[int]) -> bool:
    edges = {frozenset(edge) for edge in coupling_map.get_edges()}
    operands = (
        frozenset(layout[circuit.find_bit(qubit).index] for qubit in gate.qubits)
        for gate in circuit.data
    )
    return all(len(each) < 2 or each in edges for each in operands)


def _in_turn(terms: Sequence[SparseTerm], qubits: int) -> PauliEvolutionGate:
    """Return the gate that Qiskit synthesises as exp(−i coefficient term) for each term in turn."""
    return PauliEvolutionGate(
        SparseObservable.from_sparse_list(terms, qubits), 1.0, synthesis=LieTrotter()
    )
