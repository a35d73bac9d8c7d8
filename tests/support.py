"""What the tests share: specs, and an oracle that uses none of qasmgen's physics or readers."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import qasmgen

ROOT = Path(__file__).parent.parent
REFERENCE = json.loads((ROOT / "tests" / "reference.json").read_text())
PREAMBLE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def ceiling(name, precompute, holds_for=None):
    """A tenth above the published count, since a fit may end elsewhere on another machine."""
    tiers = (ROOT / "docs" / "benchmarks.md").read_text().split("\n### ")[1:]
    row = rf"^\| {name} \| {holds_for or '[a-z ]+'} \| \S+ \| \**([\d,]+)"
    count = re.search(row, tiers[["none", "fit", "state"].index(precompute)], re.M)[1]
    return int(1.1 * int(count.replace(",", "")))


def slow(*values):
    """One case of a test that `make test` leaves to `make test-slow`."""
    return pytest.param(*values, marks=pytest.mark.slow)


def example(name, *settings):
    return qasmgen.load_spec(ROOT / "examples" / f"{name}.toml", settings)


def program_of(spec, *settings):
    (program,) = qasmgen.generate(qasmgen.load_spec(spec, settings))
    return program


def spin_spec(sites, terms, time=1.0, **evolution):
    """An operator spec from (pauli, coefficient) pairs."""
    return {
        "model": {
            "kind": "spin",
            "sites": sites,
            "terms": [{"pauli": p, "coefficient": c} for p, c in terms],
        },
        "evolution": {"time": time, **evolution},
        "output": {"readout": "none"},
    }


def random_terms(random, sites, *, count=None, locality=3, driven=True):
    terms = []
    for _ in range(count or 2 * sites + 1):
        support = random.choice(sites, random.integers(1, min(locality, sites) + 1), replace=False)
        weight = round(random.uniform(-1, 1), 3)
        drive = f"{weight}*cos({random.uniform(1, 3):.2f}*t + 0.4)"
        pauli = " ".join(f"{random.choice(list('XYZ'))}{site}" for site in support)
        terms.append((pauli, drive if driven and random.random() < 0.3 else weight))
    return terms


def bcs_terms(levels, coupling):
    sites = range(len(levels))
    terms = [("I", f"{level} - ({coupling})/2") for level in levels]
    terms += [(f"Z{j}", f"({coupling})/2 - ({levels[j]})") for j in sites]
    return terms + [
        (f"{p}{j} {p}{k}", f"-({coupling})/2") for j in sites for k in range(j) for p in "XY"
    ]


def sparse_pauli(pauli, sites):
    factors = re.findall(r"([XYZ])(\d+)", pauli)
    entry = "".join(letter for letter, _ in factors), [int(site) for _, site in factors], 1
    return SparsePauliOp.from_sparse_list([entry], sites).to_matrix(sparse=True)


def evolved(sites, terms, time, states, **options):
    """From Qiskit's Pauli matrices and SciPy's Runge–Kutta solver."""
    matrices = {}
    for pauli, coefficient in terms:
        function, weight = (coefficient, 1) if isinstance(coefficient, str) else ("1", coefficient)
        matrices[function] = matrices.get(function, 0) + weight * sparse_pauli(pauli, sites)
    parts = [
        (eval(f"lambda t: {function}", dict(vars(np))), matrix)
        for function, matrix in matrices.items()
    ]

    def derivative(t, flat):
        return sum(
            -1j * function(t) * (matrix @ flat.reshape(states.shape)) for function, matrix in parts
        ).ravel()

    start = states.astype(complex).ravel()
    solution = solve_ivp(derivative, (0, time), start, "DOP853", rtol=1e-11, atol=1e-12, **options)
    return solution.y[:, -1].reshape(states.shape)


def oracle(sites, terms, time, **options):
    """The evolution operator."""
    return evolved(sites, terms, time, np.eye(2**sites), **options)


def sequence_oracle(sites, stages, periods):
    """The operator of some periods, from each stage's (terms, time)."""
    period = np.eye(2**sites)
    for terms, time in stages:
        matrix = sum(
            (value * sparse_pauli(pauli, sites).toarray() for pauli, value in terms),
            np.zeros_like(period),
        )
        period = expm(-1j * time * matrix) @ period
    return np.linalg.matrix_power(period, periods)


def worst_error(exact, actual):
    phases = np.angle(np.linalg.eigvals(exact.conj().T @ actual))
    spread = min(np.ptp(np.angle(np.exp(1j * (phases - centre)))) for centre in phases)
    return np.sin(min(spread, np.pi) / 2)


def state_error(exact, actual):
    return np.linalg.norm(actual - np.vdot(exact, actual) * exact)


def operator_of(program):
    """By Aer, which is many times quicker than `Operator` on a long circuit."""
    circuit = program.to_circuit()
    circuit.save_unitary()
    return np.asarray(
        AerSimulator(method="unitary", zero_threshold=0.0)
        .run(circuit, shots=1)
        .result()
        .get_unitary()
    )


def gates_only(circuit):
    """A circuit from Qiskit's own importer, with loops and boxes opened and only its gates left."""
    result = QuantumCircuit(circuit.qubits)
    for instruction in circuit.data:
        operation = instruction.operation
        if operation.name in ("for_loop", "box"):
            for _ in operation.params[0] if operation.name == "for_loop" else [0]:
                result.compose(gates_only(operation.blocks[0]), instruction.qubits, inplace=True)
        elif operation.name not in ("measure", "reset", "barrier", "delay"):
            result.append(operation, instruction.qubits)
    return result


def qiskit_probabilities(text):
    """Outcome probabilities by Qiskit's importer alone, with c[0] as the lowest bit."""
    return probabilities(qasm3.loads(text))


def probabilities(circuit):
    measured = {
        circuit.find_bit(i.clbits[0]).index: circuit.find_bit(i.qubits[0]).index
        for i in circuit.data
        if i.operation.name == "measure"
    }
    return Statevector(gates_only(circuit)).probabilities(
        [measured[bit] for bit in sorted(measured)]
    )


class Text:
    """A program in memory, for `verify` and `inspect`."""

    def __init__(self, text, file="program.qasm"):
        self.text, self.file = text, file


def verdicts(text, **options):
    (report,) = qasmgen.verify(Text(text) if isinstance(text, str) else text, **options)
    return report


def failures(report):
    return {check.name: check for check in report.checks if check.status == "fail"}


def assert_verifies(program, **options):
    assert not failures(verdicts(program, strict=True, **options))


def figures(body, **options):
    (inspection,) = qasmgen.inspect(Text(PREAMBLE + body), **options)
    return inspection
