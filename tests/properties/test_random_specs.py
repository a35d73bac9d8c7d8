"""Qiskit's reading of what `generate` writes, against SciPy's solution, for random specs.

QASMGEN_SEEDS=FIRST:STOP makes a long run, in which every fifth model has 9 to 14 sites.
"""

import json
import os
import re

import numpy as np
import pytest
from properties.drawing import draw
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator, Statevector, random_statevector
from support import evolved, gates_only, slow, state_error, worst_error

import qasmgen

LONG_RUN = os.environ.get("QASMGEN_SEEDS")
SEEDS = range(*map(int, (LONG_RUN or "0:24").split(":")))
QUICK_SEED = 6  # a product formula on three sites of an NV centre, which `make test` runs too
ONTO_Z = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}
LEVELS = ["none", "fit", "state"]
ROUNDING = 1e-6


@pytest.mark.parametrize("seed", [seed if seed == QUICK_SEED else slow(seed) for seed in SEEDS])
@pytest.mark.usefixtures("_fast_reference_parser")
def test_qiskit_reads_the_evolution_that_scipy_finds(seed, tmp_path):
    sizes = range(9, 15) if LONG_RUN and seed % 5 == 4 else range(2, 9 if LONG_RUN else 5)
    drawn = draw(seed, sizes[seed // 5 % len(sizes)])
    asked = drawn.spec["evolution"]
    try:
        programs = qasmgen.generate(drawn.spec, tmp_path)
    except qasmgen.ToleranceError as error:
        assert_no_program_fits(drawn.spec, str(error))
        return
    measured = verified_error(tmp_path, qasmgen.load_spec(drawn.spec))
    for program in programs:
        bounds = [
            asked.get("tolerance"),
            None if program.error_kind == "estimated" else program.error,
            measured,
        ]
        assert (
            error_of(program, drawn)
            <= min((each for each in bounds if each is not None), default=1) + ROUNDING
        )
        assert program.two_qubit_gates <= program.role.get("fold", 1) * asked.get(
            "max_two_qubit", np.inf
        )
        assert LEVELS.index(program.precompute) <= LEVELS.index(asked.get("precompute", "state"))


def assert_no_program_fits(spec, refusal):
    budget = spec["evolution"]["max_two_qubit"]
    assert "the shortest circuit takes" in refusal
    rough = qasmgen.generate(
        qasmgen.load_spec(spec, ["evolution.max_two_qubit=", "evolution.tolerance=0.9"])
    )
    assert max(program.two_qubit_gates for program in rough if "fold" not in program.role) > budget


def verified_error(folder, spec):
    """Return the verifier's error under --strict, or None for the worst case of a large model."""
    is_in_reach = not spec.wants_worst_case or spec.width <= spec.limits.operator_sites
    reports = qasmgen.verify(folder, spec=spec, strict=is_in_reach)
    assert [check for report in reports for check in report.checks if check.status == "fail"] == []
    return max(report["physics"].figures["error"] for report in reports) if is_in_reach else None


def error_of(program, drawn):
    """Return the trace distance, or a lower bound on it if the program measures its state."""
    (spec, sites, terms, state), role = drawn, program.role
    readout, time, run = spec["output"]["readout"], spec["evolution"]["time"], Run(program)
    assert run.two_qubit_gates == program.two_qubit_gates
    if "calibration" in role:
        return 1 - abs(run.on(np.ones(1))[-role["calibration"]]) ** 2
    is_controlled = spec["evolution"].get("controlled")
    if state is None:
        size = 2 ** (sites + bool(is_controlled))
        inputs = np.eye(size) if size <= 64 else random_statevector(size, seed=0).data[:, None]
        exact = np.vstack(
            [inputs[: -(2**sites)], evolved(sites, terms, time, inputs[-(2**sites) :])]
        )
        return (
            worst_error(exact, run.operator())
            if size <= 64
            else state_error(exact[:, 0], run.on(inputs[:, 0]))
        )
    exact = evolved(sites, terms, time, state)
    overlap = np.vdot(state, exact)
    if readout in ("real", "imaginary"):
        mean = np.sum(np.abs(run.on(np.ones(1)).reshape(2, -1)) ** 2, axis=1) @ [1, -1]
        return abs(mean - (overlap.real if readout == "real" else overlap.imag)) / 2
    found = run.on(np.array([1, 1]) / 2**0.5 if is_controlled else np.ones(1))
    if readout == "return" and "basis" not in role:
        returned = np.array([1, overlap]) / 2**0.5 if is_controlled else np.array([overlap])
        return abs(abs(found[:: 2**sites].sum()) ** 2 - abs(returned.sum()) ** 2) / len(returned)
    expected = Statevector(np.concatenate([state, exact]) / 2**0.5 if is_controlled else exact)
    if "basis" not in role:
        return state_error(expected.data, found)
    for site, letter in enumerate(role["basis"]):
        expected = expected.evolve(Operator(ONTO_Z[letter]), [site])
    return np.abs(expected.probabilities() - np.abs(found) ** 2).sum() / 2


class Run:
    """The gates up to the first measurement, with their output in the order of the bits."""

    def __init__(self, program):
        header = json.loads("".join(re.findall(r"^//\|(.*)", program.text, re.M)))
        circuit, self.start = (
            loaded(program.text, header["spec"]["output"]["dialect"]),
            header["layout"]["start"],
        )
        first = next(
            (k for k, each in enumerate(circuit.data) if each.operation.name == "measure"),
            len(circuit.data),
        )
        body, tail = circuit.copy_empty_like(), circuit.data[first:]
        body.data = circuit.data[:first]
        self.gates = gates_only(body)
        self.two_qubit_gates = gates_only(circuit).num_nonlocal_gates()
        self.end = (
            [read_into(circuit, tail, qubit) for qubit in self.start]
            if tail
            else range(len(self.start))
        )

    def on(self, vector):
        """`vector` is the input of the last sites."""
        inputs = np.zeros(2**self.gates.num_qubits, dtype=complex)
        inputs[rows(self.start[len(self.start) - len(vector).bit_length() + 1 :])] = vector
        return Statevector(inputs).evolve(self.gates).data[self._outputs()]

    def operator(self):
        return Operator(self.gates).data[np.ix_(self._outputs(), rows(self.start))]

    def _outputs(self):
        return rows([qubit for _, qubit in sorted(zip(self.end, self.start, strict=True))])


def rows(qubits):
    index = np.arange(2 ** len(qubits))
    return sum(((index >> place & 1) << qubit for place, qubit in enumerate(qubits)), 0 * index)


def loaded(text, dialect):
    if dialect == "qasm2":
        return qasm2.loads(text, strict=True)
    if dialect == "braket":
        text = re.sub(
            r"(OPENQASM.*;)", r'\1 include "stdgates.inc";', text.replace("cnot ", "cx "), count=1
        )
    return unboxed(qasm3.loads(text))


def unboxed(circuit):
    result = circuit.copy_empty_like()
    for each in circuit.data:
        if each.operation.name == "box":
            result.compose(each.operation.blocks[0], each.qubits, each.clbits, inplace=True)
        else:
            result.append(each)
    return result


def read_into(circuit, tail, qubit):
    """The one bit that the measurements set when only this qubit is 1."""
    state, ones = Statevector.from_int(1 << qubit, 2**circuit.num_qubits), []
    for each in tail:
        qubits = [circuit.find_bit(bit).index for bit in each.qubits]
        if each.operation.name == "measure":
            one = state.probabilities(qubits)[1]
            assert min(one, 1 - one) < 1e-9
            ones += [circuit.find_bit(each.clbits[0]).index] * round(one)
        elif each.operation.name not in ("barrier", "delay"):
            state = state.evolve(each.operation, qubits)
    (bit,) = ones
    return bit
