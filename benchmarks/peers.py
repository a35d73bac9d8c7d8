"""The same evolutions by other compilers, on the star.

Run as a script, it is the peer of the timings: peers.py JOB.json builds, transpiles and exports.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit.library import PauliEvolutionGate, StatePreparation, UnitaryGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter, synth_pauli_network_rustiq
from qiskit.transpiler.passes import StarPreRouting

Rotations = list[tuple[str, list[int], float]]
"""Letters, their sites, and an angle."""

BQSKIT_SECONDS = 600
RUSTIQ_ROTATIONS = 8000  # beyond, it had not finished after ten minutes
_WHOLE = 1500  # rotations that GreedyPauliSimp takes at once; its time grows with their square
_SUZUKI = 1 / (4 - 4 ** (1 / 3))
_ROUNDING = 1e-12  # what is left of the integral of a term that is switched off

_BQSKIT = """
import sys, numpy
from bqskit import MachineModel, compile
from bqskit.ir.gates import CNOTGate
from bqskit.qis import StateVector, UnitaryMatrix
target = numpy.load(sys.argv[1])
sites = len(target).bit_length() - 1
star = MachineModel(sites, [(0, leaf) for leaf in range(1, sites)])
goal = StateVector(target) if target.ndim == 1 else UnitaryMatrix(target)
options = dict(max_synthesis_size=sites, synthesis_epsilon=2e-5, seed=1, num_workers=1)
print(compile(goal, star, **options).count(CNOTGate()))
"""


def sliced(
    hamiltonian, time: float, count: int, order: int, *, midpoints: bool
) -> tuple[list[Rotations], int]:
    """Return the terms of ∫H over each slice, and the order that Qiskit is to apply to each.

    Qiskit's fourth order holds H still, which leaves a driven model at second order. So unless H is
    taken at the `midpoints`, each of Suzuki's five second-order factors is a slice of its own, with
    the integral over its interval.
    """
    from qasmgen.physics.integrals import term_integrals

    starts = np.zeros(1)
    if order == 4 and not midpoints:
        starts, order = np.array([0, _SUZUKI, 2 * _SUZUKI, 1 - 2 * _SUZUKI, 1 - _SUZUKI]), 2
    edges = np.append(np.arange(count)[:, None] + starts, count) * time / count
    if midpoints:
        values = np.stack(
            [signal.at((edges[:-1] + edges[1:]) / 2) for signal in hamiltonian.signals], axis=1
        )
        integrals = hamiltonian.term_values(values) * time / count
    else:
        integrals = term_integrals(hamiltonian, time, edges[:-1], edges[1:])
    slices = []
    for angles in integrals:
        totals: dict[tuple, float] = {}
        for term, angle in zip(hamiltonian.terms, angles.tolist(), strict=True):
            totals[term.pauli] = totals.get(term.pauli, 0.0) + angle
        slices.append(
            [
                ("".join(p for _, p in pauli), [j for j, _ in pauli], angle)
                for pauli, angle in totals.items()
                if pauli and abs(angle) > _ROUNDING
            ]
        )
    return slices, order


def product_formula(sites: int, slices: list[Rotations], order: int) -> QuantumCircuit:
    circuit = QuantumCircuit(sites)
    for terms in filter(None, slices):
        operator = SparsePauliOp.from_sparse_list(terms, sites)
        circuit.append(
            PauliEvolutionGate(operator, 1.0, synthesis=SuzukiTrotter(order=order)), range(sites)
        )
    return circuit


def rotations_of(formula: QuantumCircuit) -> Rotations:
    """As Qiskit expands them: exp(−i angle P/2)."""
    return [
        rotation
        for step in formula.data
        for rotation in step.operation.synthesis.expand(step.operation)
    ]


def by_qiskit(circuit: QuantumCircuit) -> QuantumCircuit:
    basis = ["rx", "ry", "rz", "sx", "x", "h", "cx"]
    edges = [edge for leaf in range(1, circuit.num_qubits) for edge in ([0, leaf], [leaf, 0])]
    return transpile(
        circuit, basis_gates=basis, coupling_map=edges, optimization_level=3, seed_transpiler=1
    )


def level_3(circuit: QuantumCircuit) -> int:
    return by_qiskit(circuit).count_ops().get("cx", 0)


def star_prerouting(formula: QuantumCircuit) -> int:
    return level_3(
        StarPreRouting()(transpile(formula, basis_gates=["u", "cx"], optimization_level=1))
    )


def rustiq(formula: QuantumCircuit) -> int | None:
    if len(rotations := rotations_of(formula)) > RUSTIQ_ROTATIONS:
        return None
    return level_3(synth_pauli_network_rustiq(formula.num_qubits, rotations, upto_phase=True))


def greedy_pauli_simp(formula: QuantumCircuit) -> int:
    """pytket's synthesis, then Qiskit's routing."""
    return level_3(by_pytket(formula))


def by_pytket(formula: QuantumCircuit, *, may_permute: bool = True) -> QuantumCircuit:
    from pytket import Circuit, OpType, passes
    from pytket.circuit import PauliExpBox
    from pytket.pauli import Pauli
    from pytket.qasm import circuit_to_qasm_str

    rotations, whole = rotations_of(formula), QuantumCircuit(formula.num_qubits)
    for first in range(0, len(rotations), _WHOLE):
        part = Circuit(formula.num_qubits)
        for letters, sites, angle in rotations[first : first + _WHOLE]:
            part.add_pauliexpbox(
                PauliExpBox([Pauli[letter] for letter in letters], angle / np.pi), sites
            )
        passes.GreedyPauliSimp().apply(part)
        if first + _WHOLE < len(rotations) or not may_permute:
            part.replace_implicit_wire_swaps()
        passes.AutoRebase({OpType.CX, OpType.U3}).apply(part)
        whole.compose(qasm2.loads(circuit_to_qasm_str(part)), inplace=True)
    return whole


def rustiq_step(sites: int, terms: Rotations) -> QuantumCircuit:
    """Of first order, in whichever order of the terms suits it."""
    rotations = [(letters, own, 2 * angle) for letters, own, angle in terms]
    return synth_pauli_network_rustiq(sites, rotations, preserve_order=False, upto_phase=True)


def first_order_steps(sites: int, terms: Rotations) -> dict[str, QuantumCircuit]:
    """Before routing, with each site on its own qubit."""
    formula = product_formula(sites, [terms], 1)
    plain = transpile(formula, basis_gates=["u", "cx"], optimization_level=0)
    return {
        "Qiskit": plain,
        "Rustiq": rustiq_step(sites, terms),
        "pytket": by_pytket(formula, may_permute=False),
    }


FORMULA_PEERS = {
    "Qiskit, level 3": level_3,
    "Qiskit, StarPreRouting": star_prerouting,
    "Qiskit, Rustiq": rustiq,
    "pytket, GreedyPauliSimp": greedy_pauli_simp,
}


def exactly(target: np.ndarray) -> int:
    """Qiskit's synthesis of an operator, or its preparation of a state."""
    circuit = QuantumCircuit(len(target).bit_length() - 1)
    circuit.append(
        StatePreparation(target, normalize=True) if target.ndim == 1 else UnitaryGate(target),
        circuit.qubits,
    )
    return level_3(circuit)


def bqskit(target: np.ndarray) -> int | None:
    """Return None if BQSKit does not finish. BQSKIT_PYTHON may name an interpreter that has it."""
    sites = len(target).bit_length() - 1
    axes = [axis * sites + bit for axis in range(target.ndim) for bit in reversed(range(sites))]
    with tempfile.TemporaryDirectory() as folder:
        np.save(
            path := Path(folder, "target.npy"),
            target.reshape([2] * len(axes)).transpose(axes).reshape(target.shape),
        )
        command = [
            "timeout",
            str(BQSKIT_SECONDS),
            os.environ.get("BQSKIT_PYTHON", sys.executable),
            "-c",
            _BQSKIT,
            path,
        ]
        run = subprocess.run(command, capture_output=True, text=True, check=False)
    return int(run.stdout.split()[-1]) if run.returncode == 0 else None


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        job = json.load(file)
    if "rustiq" in job:
        made = rustiq_step(job["sites"], job["rustiq"])
    else:
        made = product_formula(job["sites"], job["slices"], job["order"])
    print(len(qasm3.dumps(by_qiskit(made))))
