"""A `PauliEvolutionGate` -> its circuit on a star, right to the global phase."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from qasmgen.accuracy.simulator import simulate_circuit
from qasmgen.compiler.generation import synthesised, tasks_of
from qasmgen.errors import InputError, SpecError
from qasmgen.formats.circuit import Circuit
from qasmgen.physics.exact import evolve
from qasmgen.plugin.gates import qiskit_circuit
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import load_spec
from qasmgen.spec.spec import Evolution, Spec
from qasmgen.spec.terms import write_pauli
from qasmgen.synthesis.routing.phases import PhasedRouter
from qasmgen.synthesis.task import Task

_OF_THE_GATE = ("time", "controlled")
_PHASED = ("exact", "sweep")  # the methods whose phase the router can follow


class _PhasedTask(Task):
    def router(self) -> PhasedRouter:
        return PhasedRouter(self.hamiltonian.sites)


def evolution_circuit(gate: PauliEvolutionGate, options: Mapping[str, Any], hub: int) -> QuantumCircuit:
    """Site 0 of the spec is the gate's qubit `hub`, and the other way round."""
    places = [{0: hub, hub: 0}.get(site, site) for site in range(gate.num_qubits)]
    try:
        time = float(gate.time)
    except TypeError:
        raise InputError("qasmgen needs the gate's time as a number; assign its parameters first") from None
    model = {"kind": "spin", "sites": gate.num_qubits, "terms": _terms(gate, places, -1 if time < 0 else 1)}
    document = {"name": "PauliEvolutionGate", "model": model, "evolution": _evolution(options) | {"time": abs(time)}}
    spec = load_spec(document | {"output": {"readout": "none"}, "limits": options.get("limits", {})})
    is_small = spec.evolution.is_searched and spec.sites <= Limits().operator_sites
    return qiskit_circuit(_aligned(spec) if is_small else _followed(spec), places, spec)


def _terms(gate: PauliEvolutionGate, places: list[int], sign: int) -> list[dict[str, Any]]:
    """Its operator may be a list, which is summed, and may hold `SparseObservable`s."""
    totals = defaultdict[str, float](float)
    for part in gate.operator if isinstance(gate.operator, list) else [gate.operator]:
        operator = part if isinstance(part, SparsePauliOp) else SparsePauliOp.from_sparse_observable(part)
        for letters, qubits, coefficient in operator.to_sparse_list():
            pauli = sorted((places[qubit], letter) for qubit, letter in zip(qubits, letters, strict=True))
            totals[write_pauli(tuple(pauli))] += sign * complex(coefficient).real
    return [{"pauli": pauli, "coefficient": coefficient} for pauli, coefficient in totals.items()]


def _evolution(options: Mapping[str, Any]) -> dict[str, Any]:
    """Qiskit adds options of its own, so only one that looks like a slip is refused."""
    keys = [key for key in Evolution.model_fields if key not in _OF_THE_GATE]
    for key in options.keys() - {*keys}:
        if key in (*_OF_THE_GATE, "reps") or get_close_matches(key, keys, cutoff=0.75):
            raise InputError(f"qasmgen has no option `{key}`; use {', '.join(keys)} or limits")
    return {key: options[key] for key in keys if key in options}


def _aligned(spec: Spec) -> Circuit:
    """With the phase that brings it nearest to the exact operator: the middle of the arc of their eigenphases."""
    (task,) = tasks_of(spec)
    with synthesised(task) as synthesis:
        identity = np.eye(2**spec.sites)
        mismatch = evolve(task.hamiltonian, identity, task.time).conj().T @ simulate_circuit(
            synthesis.circuit, identity
        )
    mean = np.angle(np.trace(mismatch))
    phases = np.angle(np.linalg.eigvals(mismatch) * np.exp(-1j * mean))
    return replace(synthesis.circuit, phase=-float(mean + (phases.max() + phases.min()) / 2))


def _followed(spec: Spec) -> Circuit:
    """With the phase of its formula."""
    if spec.evolution.method not in ("auto", *_PHASED):
        remedy = f"use {' or '.join(_PHASED)}, or a tolerance on up to {Limits().operator_sites} qubits"
        raise SpecError.at("evolution.method", f"the phase of `{spec.evolution.method}` is not known; {remedy}")
    if spec.evolution.method == "auto" and "exact" in spec.evolution.methods:
        with suppress(SpecError):
            return _followed(load_spec(spec, {"evolution.method": "exact"}))
    settings = {"evolution.method": "sweep"} if spec.evolution.method == "auto" else {}
    (task,) = tasks_of(load_spec(spec, settings | {"limits.operator_sites": None}))
    with synthesised(_PhasedTask(task.spec, task.hamiltonian, None, task.time, task.machine)) as synthesis:
        return synthesis.circuit
