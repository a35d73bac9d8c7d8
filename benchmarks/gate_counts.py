"""CX on the star at tolerance 0.01, with no readout: qasmgen beside Qiskit, and pytket if it is installed.

Arguments, if there are any, name the specs to run.
"""

import sys
from importlib.util import find_spec

import numpy as np
from models import load
from peers import by_qiskit, cx_by_pytket, midpoint_slices, product_formula
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit_aer import AerSimulator

import qasmgen
from qasmgen.physics.distance import state_distance
from qasmgen.physics.exact import evolve
from qasmgen.physics.models import hamiltonian_of
from qasmgen.physics.states import initial_state
from qasmgen.synthesis.choice.search import fewest_steps

CASES = [
    ("bcs5-quench", "auto"),
    ("bcs5-quench", "sweep"),
    ("bcs8-quench", "sweep"),
    ("bcs12-quench", "sweep"),
    ("central-spin10", "sweep"),
    ("ising8-ramp", "sweep"),
    ("bcs6-degenerate-driven", "sweep"),
    ("random-levels/9", "sweep"),
    ("sparse-mixed/9", "sweep"),
    ("driven-chain/9", "sweep"),
]


def peer_circuits(spec: qasmgen.Spec, method: str) -> dict[str, QuantumCircuit]:
    """The exact operator against `auto`; else each Suzuki order with the fewest slices that meet the tolerance."""
    hamiltonian, (time,), sites = hamiltonian_of(spec), spec.evolution.time, spec.sites
    if method == "auto":
        circuit = QuantumCircuit(sites)
        circuit.append(UnitaryGate(evolve(hamiltonian, np.eye(2**sites), time)), range(sites))
        return {"unitary": circuit}
    initial = initial_state(spec).vector
    exact = evolve(hamiltonian, initial, time)

    def error(order: int, count: int) -> float:
        run = QuantumCircuit(sites)
        run.set_statevector(initial)
        formula = product_formula(sites, midpoint_slices(hamiltonian, time, count), order)
        run.compose(
            transpile(formula, basis_gates=["rx", "ry", "rz", "rxx", "ryy", "rzz"], optimization_level=0), inplace=True
        )
        run.save_statevector()
        return state_distance(exact, np.asarray(AerSimulator().run(run, shots=1).result().get_statevector()))

    counts = {
        order: fewest_steps(lambda n, order=order: error(order, n), 0.01, order, 16, 10_000, 0) for order in (2, 4)
    }
    return {
        f"order {order}, {count} slices": product_formula(sites, midpoint_slices(hamiltonian, time, count), order)
        for order, count in counts.items()
    }


def main() -> None:
    print("| Spec | Method | qasmgen | One-qubit gates | Error | Qiskit | pytket | The peers' circuit |")
    print("|---|---|--:|--:|--:|--:|--:|---|")
    for name, method in CASES:
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        spec = load(name, {"evolution.method": method, "output.readout": "none"})
        (program,) = qasmgen.generate(spec)
        assert qasmgen.verify(program, strict=True)[0].passed
        circuits = peer_circuits(spec, method)
        counts = {label: by_qiskit(circuit).count_ops()["cx"] for label, circuit in circuits.items()}
        best = min(counts, key=counts.__getitem__)
        pytket = f"{cx_by_pytket(circuits[best]):,}" if find_spec("pytket") else "not installed"
        ours = f"{program.two_qubit_gates:,} | {program.one_qubit_gates:,} | {program.error:.4f}"
        print(f"| {name} | {method} | {ours} | {counts[best]:,} | {pytket} | {best} |", flush=True)


if __name__ == "__main__":
    main()
