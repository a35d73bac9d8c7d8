"""A program as a circuit in a backend's own gates, on its own qubits. Nothing is optimised, so every fold stays."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import TranspilerError

from qasmgen.errors import InputError
from qasmgen.experiments.moments import Stored
from qasmgen.qasm.circuits import circuit_of
from qasmgen.qasm.nodes import Call, Op, unrolled
from qasmgen.spec.backends.chip import Locus, chip_of, target_of
from qasmgen.spec.backends.stars import best_star

_REMEDY = "give `run` the spec, or generate it with the backend as its `device`"


class Translator:
    def __init__(self, backend: Any, settled: Callable[[list[int]], list[int]] = list) -> None:
        """`settled` has the last word on a star that is chosen here. Its hub comes first."""
        self._target, self._chip, self._settled = target_of(backend), chip_of(backend), settled

    def circuit(self, program: Stored) -> QuantumCircuit:
        loaded, names = program.loaded(), self._target.operation_names
        if loaded.device.table.is_resonator != bool(self._chip.moves):
            kind = "a resonator" if self._chip.moves else "a qubit"
            raise InputError(
                f"{program.file}: the backend's hub is {kind}, and the program's is not; {_REMEDY}"
            )
        ops = _operations(unrolled(loaded.listing.nodes, {*loaded.native} & {*names}), program)
        places = self._places(program, ops)
        size = max(self._target.num_qubits or 0, *(place + 1 for place in places.values()))
        circuit = circuit_of(ops, places, qubits=size, bits=loaded.listing.bits)
        try:
            circuit = circuit if self._chip.moves else self._in_own_gates(circuit)
        except TranspilerError as error:
            raise InputError(
                f"{program.file}: the backend cannot run it ({error.message[:200]}); {_REMEDY}"
            ) from None
        circuit.name = program.file
        return circuit

    def _places(self, program: Stored, ops: list[Op | Call]) -> dict[int, int]:
        """The qubits that it was made for, if the backend couples them; else the backend's best star."""
        chip, device = self._chip, program.header.spec.device
        used = sorted({qubit for op in ops for qubit in op.qubits})
        own = {
            qubit: device.backend_qubits[qubit] if device.backend_qubits else qubit
            for qubit in used
        }
        leaves = [qubit for qubit in used if qubit != device.hub]
        hub = own.get(device.hub)
        if all(
            own[leaf] in chip.qubits and (hub is None or chip.joins(own[leaf], hub))
            for leaf in leaves
        ) and (hub is None or hub in ({resonator for _, resonator in chip.moves} or chip.qubits)):
            return own
        star = best_star(chip, sites := len(leaves) + (not device.is_resonator))
        if star.capacity < sites:
            raise InputError(
                f"{program.file}: it needs {sites} qubits, and the backend's largest star has {star.capacity}"
            )
        return dict(
            zip(
                [device.hub, *leaves],
                self._settled([star.hub, *star.leaves[: len(leaves)]]),
                strict=True,
            )
        )

    def _in_own_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        names = self._target.operation_names
        if "r" in names and "rz" not in names and self._chip.gate == "cz":
            plain = transpile(circuit, basis_gates=["r", "rz", "cz"], optimization_level=0)
            return _with_virtual_z(plain, self._chip.couplings)
        layout = list(range(circuit.num_qubits))
        return transpile(
            circuit,
            target=self._target,
            initial_layout=layout,
            routing_method="none",
            optimization_level=0,
        )


def _operations(all_ops: Iterable[Op | Call], program: Stored) -> list[Op | Call]:
    """The backend schedules the gates, so only a decoupled program keeps its delays. Spare qubits get nothing."""
    ops, idle = list(all_ops), ("delay", "barrier")
    used = {qubit for op in ops if op.name not in idle for qubit in op.qubits}
    kept = (op for op in ops if op.name != "delay" or program.header.spec.decoupling != "none")
    narrowed = (
        op._replace(qubits=tuple(q for q in op.qubits if q in used)) if op.name in idle else op
        for op in kept
    )
    return [op for op in narrowed if op.qubits]


def _with_virtual_z(circuit: QuantumCircuit, couplings: set[Locus]) -> QuantumCircuit:
    """Each rz turns the axes of the pulses after it. It commutes with cz, and a measurement does not see it."""
    result, frames = circuit.copy_empty_like(), defaultdict[Any, float](float)
    for instruction in circuit.data:
        qubit = instruction.qubits[0]
        if instruction.name == "rz":
            frames[qubit] += instruction.params[0]
        elif instruction.name == "r":
            result.r(instruction.params[0], instruction.params[1] - frames[qubit], qubit)
        elif instruction.name == "cz":
            locus = tuple(circuit.find_bit(each).index for each in instruction.qubits)
            result.cz(*locus if locus in couplings else locus[::-1])
        else:
            result.append(instruction)
    return result
