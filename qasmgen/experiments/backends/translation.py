"""Translate a program into a circuit with a backend's native gates, on that backend's qubits.

Nothing is optimised or routed. An optimiser would cancel the gates that gate folding adds for
zero-noise extrapolation, and the program is already routed for a star.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import TranspilerError

from qasmgen.errors import InputError
from qasmgen.experiments.program_groups import StoredProgram
from qasmgen.qasm.circuits import circuit_of_operations
from qasmgen.qasm.nodes import Call, Op, unroll_operations
from qasmgen.spec.backends.chip import Locus, chip_of, target_of
from qasmgen.spec.backends.stars import best_star
from qasmgen.support.units import SECOND

_REMEDY = "give `run` the spec, or generate it with the backend as its `device`"
_IDLE_OPERATIONS = ("delay", "barrier")


class Translator:
    """Translates programs into circuits that one backend can run."""

    def __init__(self, backend: Any, pin_star: Callable[[list[int]], list[int]] = list) -> None:
        """Read the backend's gates and couplings.

        Args:
            backend: A Qiskit `BackendV2`, or its `Target`.
            pin_star: It is called with the qubits, hub first, that the translator proposes for a
                program whose own qubits do not fit the backend. It returns the qubits to use.
        """
        self._target = target_of(backend)
        self._chip = chip_of(backend)
        self._pin_star = pin_star

    def translate(self, program: StoredProgram) -> QuantumCircuit:
        """Return the program as a circuit that is named after its file.

        Raises:
            InputError: The backend has another kind of hub, too few qubits, or unsuitable gates.
        """
        loaded = program.load()
        has_resonator = bool(self._chip.moves)
        if loaded.device.table.is_resonator != has_resonator:
            kind = "a resonator" if has_resonator else "a qubit"
            raise InputError(
                f"{program.file}: the backend's hub is {kind}, and the program's is not; {_REMEDY}"
            )
        shared_gates = set(loaded.native) & set(self._target.operation_names)
        ops = _operations_to_send(unroll_operations(loaded.listing.nodes, shared_gates), program)
        qubit_map = self._choose_qubits(program, ops)
        size = max(self._target.num_qubits or 0, *(qubit + 1 for qubit in qubit_map.values()))
        grid = loaded.device.table.grid
        dt = grid if grid == round((self._chip.dt or 0) * SECOND) else None
        circuit = circuit_of_operations(
            ops, qubit_map, qubits=size, bits=loaded.listing.bits, dt=dt
        )
        if not has_resonator:  # A program for a resonator already uses the backend's gates.
            try:
                circuit = self._to_native_gates(circuit)
            except TranspilerError as error:
                raise InputError(
                    f"{program.file}: the backend cannot run it ({error.message[:200]}); {_REMEDY}"
                ) from None
        circuit.name = program.file
        return circuit

    def _choose_qubits(self, program: StoredProgram, ops: list[Op | Call]) -> dict[int, int]:
        """Map each qubit of the program to one of the backend's.

        The program keeps the qubits that it was generated for if they form a star on the backend.
        Otherwise it moves to the backend's best star.
        """
        device = program.header.spec.device
        used = sorted({qubit for op in ops for qubit in op.qubits})
        leaves = [qubit for qubit in used if qubit != device.hub]
        intended = {
            qubit: device.backend_qubits[qubit] if device.backend_qubits else qubit
            for qubit in used
        }
        if self._is_star(intended.get(device.hub), [intended[leaf] for leaf in leaves]):
            return intended

        sites = len(leaves) if device.is_resonator else len(leaves) + 1
        star = best_star(self._chip, sites)
        if star.capacity < sites:
            raise InputError(
                f"{program.file}: it needs {sites} qubits, "
                f"and the backend's largest star has {star.capacity}"
            )
        chosen = self._pin_star([star.hub, *star.leaves[: len(leaves)]])
        return dict(zip([device.hub, *leaves], chosen, strict=True))

    def _is_star(self, hub: int | None, leaves: list[int]) -> bool:
        """Return whether the backend has these leaves, coupled to the hub if the hub is used."""
        chip = self._chip
        if not all(leaf in chip.qubits for leaf in leaves):
            return False
        if hub is None:
            return True
        possible_hubs = {resonator for _, resonator in chip.moves} or chip.qubits
        return hub in possible_hubs and all(chip.joins(leaf, hub) for leaf in leaves)

    def _to_native_gates(self, circuit: QuantumCircuit) -> QuantumCircuit:
        names = self._target.operation_names
        if "r" in names and "rz" not in names and self._chip.gate == "cz":
            with_rz = transpile(circuit, basis_gates=["r", "rz", "cz"], optimization_level=0)
            return _make_rz_virtual(with_rz, self._chip.couplings)
        return transpile(
            circuit,
            target=self._target,
            initial_layout=list(range(circuit.num_qubits)),
            routing_method="none",
            optimization_level=0,
        )


def _operations_to_send(all_ops: Iterable[Op | Call], program: StoredProgram) -> list[Op | Call]:
    """Remove the delays, and take unused qubits out of the barriers and any remaining delays.

    The backend schedules the gates itself. Only a program with dynamical decoupling keeps its
    delays, because they space the decoupling pulses.
    """
    ops = list(all_ops)
    used = {qubit for op in ops if op.name not in _IDLE_OPERATIONS for qubit in op.qubits}
    keeps_delays = program.header.spec.decoupling != "none"
    kept = []
    for op in ops:
        if op.name == "delay" and not keeps_delays:
            continue
        if op.name in _IDLE_OPERATIONS:
            op = op._replace(qubits=tuple(qubit for qubit in op.qubits if qubit in used))
        if op.qubits:
            kept.append(op)
    return kept


def _make_rz_virtual(circuit: QuantumCircuit, couplings: set[Locus]) -> QuantumCircuit:
    """Remove each rz gate by shifting the phase of the later r gates on its qubit.

    That is exact, because rz commutes with cz and does not affect a measurement. Each cz is also
    written in the direction that `couplings` lists.
    """
    result = circuit.copy_empty_like()
    phases = defaultdict[Any, float](float)
    for instruction in circuit.data:
        qubit = instruction.qubits[0]
        if instruction.name == "rz":
            phases[qubit] += instruction.params[0]
        elif instruction.name == "r":
            result.r(instruction.params[0], instruction.params[1] - phases[qubit], qubit)
        elif instruction.name == "cz":
            pair = tuple(circuit.find_bit(each).index for each in instruction.qubits)
            result.cz(*(pair if pair in couplings else pair[::-1]))
        else:
            result.append(instruction)
    return result
