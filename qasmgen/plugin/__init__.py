"""qasmgen inside Qiskit. Every transpilation imports this module, so it imports nothing of ours until it runs."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class PauliEvolution(HighLevelSynthesisPlugin):
    """`HLSConfig(PauliEvolution=[("qasmgen", options)])`, where the options are keys of a spec's `evolution`."""

    def run(
        self,
        high_level_object: Any,
        coupling_map: CouplingMap | None = None,
        target: Any = None,
        qubits: Sequence[int] | None = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Synthesise a `PauliEvolutionGate`.

        The hub of the star is the gate's first qubit, or its best coupled one if Qiskit has already placed the gate.

        Returns:
            The circuit. For any other gate, or a time with unbound parameters, it returns None, which lets Qiskit go
            on to the next plugin.
        """
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        if getattr(high_level_object.time, "parameters", None):
            return None
        from qasmgen.plugin.evolution import evolution_circuits
        from qasmgen.plugin.rivals import cheapest

        if coupling_map is None and target is not None:
            coupling_map = target.build_coupling_map()

        hub = 0
        if coupling_map is not None and qubits is not None:
            edges = {frozenset(edge) for edge in coupling_map.get_edges()}
            degrees = [
                sum(frozenset((qubit, other)) in edges for other in qubits) for qubit in qubits
            ]
            hub = degrees.index(max(degrees))
        circuits = evolution_circuits(high_level_object, options, hub, coupling_map)
        return cheapest(circuits, coupling_map, qubits)
