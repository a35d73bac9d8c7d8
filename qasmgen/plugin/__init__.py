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
        """The gate's first qubit is the hub, unless Qiskit has placed its qubits and another is joined to all."""
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        from qasmgen.plugin.evolution import evolution_circuit

        hub = 0
        if coupling_map is not None and qubits is not None:
            edges = {frozenset(edge) for edge in coupling_map.get_edges()}
            degrees = [sum(frozenset((qubit, other)) in edges for other in qubits) for qubit in qubits]
            hub = degrees.index(max(degrees))
        return evolution_circuit(high_level_object, options, hub)
