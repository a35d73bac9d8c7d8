"""The high-level synthesis plugin with which Qiskit's transpiler hands evolutions to qasmgen.

`evolution.py` turns a `PauliEvolutionGate` into a spec and synthesises it. `gates.py` converts the
result to Qiskit's gates. `alternatives.py` builds circuits that are not routed for a star, and
picks the cheapest circuit of all.

Qiskit imports this module for every transpilation, so it imports the rest of qasmgen only when the
plugin runs.
"""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin


class PauliEvolution(HighLevelSynthesisPlugin):
    """Qiskit's synthesis plugin "qasmgen" for `PauliEvolutionGate`.

    Select it with `HLSConfig(PauliEvolution=[("qasmgen", options)])`. The options are the keys of a
    spec's `evolution` table, such as `tolerance`, `order` and `steps`, and a table of `limits`. The
    circuit is valid for every input state and has the right global phase, so it may be controlled.

    Example:
        >>> from qiskit import QuantumCircuit, transpile
        >>> from qiskit.circuit.library import PauliEvolutionGate
        >>> from qiskit.quantum_info import Operator, SparsePauliOp, process_fidelity
        >>> from qiskit.transpiler.passes import HLSConfig
        >>> from scipy.linalg import expm
        >>> hamiltonian = SparsePauliOp(["IZZ", "ZIZ", "IXI", "XII"], [1.0, 0.5, 0.3, 0.3])
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.append(PauliEvolutionGate(hamiltonian, time=2.0), [0, 1, 2])
        >>> config = HLSConfig(PauliEvolution=[("qasmgen", {"tolerance": 0.001})])
        >>> compiled = transpile(circuit, basis_gates=["u", "cx"], hls_config=config)
        >>> compiled.count_ops()["cx"]
        4
        >>> exact = Operator(expm(-2j * hamiltonian.to_matrix()))
        >>> round(process_fidelity(Operator(compiled), exact), 6)
        1.0
    """

    def run(
        self,
        high_level_object: Any,
        coupling_map: CouplingMap | None = None,
        target: Any = None,
        qubits: Sequence[int] | None = None,
        **options: Any,
    ) -> QuantumCircuit | None:
        """Synthesise a `PauliEvolutionGate`. Qiskit's transpiler calls this method.

        The hub of the star is the gate's first qubit. If Qiskit has already placed the gate on a
        device, the hub is instead the qubit that is coupled to the most of the gate's other qubits.

        Args:
            coupling_map: The device's couplings. If None, they are taken from `target`, if any.
            qubits: The device's qubits that the gate acts on, or None if it is not placed yet.
            options: The options from the `HLSConfig`, and any that Qiskit adds.

        Returns:
            The circuit. For any other gate, or a time with unbound parameters, the result is None,
            which lets Qiskit go on to the next plugin.

        Raises:
            QasmgenError: An option is wrong, or no circuit meets the options.
        """
        if not isinstance(high_level_object, PauliEvolutionGate):
            return None
        if getattr(high_level_object.time, "parameters", None):
            return None
        from qasmgen.plugin.alternatives import cheapest_after_transpiling
        from qasmgen.plugin.evolution import evolution_circuits

        if coupling_map is None and target is not None:
            coupling_map = target.build_coupling_map()
        hub = 0
        if coupling_map is not None and qubits is not None:
            hub = _best_coupled(qubits, coupling_map)
        circuits = evolution_circuits(high_level_object, options, hub, coupling_map)
        return cheapest_after_transpiling(circuits, coupling_map, qubits)


def _best_coupled(qubits: Sequence[int], coupling_map: CouplingMap) -> int:
    """Return the index of the qubit that is coupled to the most others in `qubits`."""
    edges = {frozenset(edge) for edge in coupling_map.get_edges()}
    degrees = [sum(frozenset((qubit, other)) in edges for other in qubits) for qubit in qubits]
    return degrees.index(max(degrees))
