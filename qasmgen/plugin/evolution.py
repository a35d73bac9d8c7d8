"""The circuits that can stand for a `PauliEvolutionGate`, each with the right global phase."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparseObservable, SparsePauliOp
from qiskit.transpiler import CouplingMap

from qasmgen.accuracy.fusion import gates_of
from qasmgen.accuracy.simulator import simulate, simulate_circuit
from qasmgen.compiler.generation import synthesised, tasks_of
from qasmgen.errors import InputError, SpecError
from qasmgen.ir.circuit import Circuit
from qasmgen.physics.exact import evolve
from qasmgen.plugin.gates import qiskit_circuit
from qasmgen.plugin.rivals import SparseTerm, by_qiskit, over_own_terms, share_a_basis, unrouted
from qasmgen.product_formulas.commuting import commuting_stretches
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.layers import layer_runs
from qasmgen.product_formulas.sweeps import phase_run, plan_of, sweep_runs
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import load_spec
from qasmgen.spec.spec import Evolution, Spec
from qasmgen.spec.terms import write_pauli
from qasmgen.synthesis.routing.phases import PhasedRouter
from qasmgen.synthesis.task import Synthesis, Task

_OF_THE_GATE = ("time", "controlled")
_PHASED = ("exact", "sweep")  # the methods whose phase the router can follow
_MOST_PROJECTORS = (
    8  # in one term; k of them expand into 2ᵏ Pauli strings, where Qiskit needs about 20·k CX
)


class _PhasedTask(Task):
    def router(self) -> PhasedRouter:
        return PhasedRouter(self.hamiltonian.sites)


def evolution_circuits(
    gate: PauliEvolutionGate,
    options: Mapping[str, Any],
    hub: int,
    coupling_map: CouplingMap | None = None,
) -> list[QuantumCircuit]:
    """List the circuits that do what the options ask. The one that is routed for a star comes last.

    Args:
        hub: The gate's qubit that is the hub of the star. It trades places with qubit 0 to become site 0 of the spec.
        coupling_map: The device's couplings, or None if any two qubits can interact.
    """
    places = [{0: hub, hub: 0}.get(site, site) for site in range(gate.num_qubits)]
    time, terms = float(gate.time), _own_terms(gate)
    model: dict[str, Any] = {
        "kind": "spin",
        "sites": gate.num_qubits,
        "terms": [{"pauli": "I", "coefficient": 0}],
    }
    document = {
        "name": "PauliEvolutionGate",
        "model": model,
        "evolution": _evolution(options) | {"time": abs(time)},
    }
    document |= {"output": {"readout": "none"}, "limits": options.get("limits", {})}
    own = _over_own_terms(gate, terms, load_spec(document))
    circuits = [] if own is None else [by_qiskit(own, coupling_map)]
    if circuits and any(
        sum(letter not in "XYZ" for letter in letters) > _MOST_PROJECTORS for letters, _, _ in terms
    ):
        return circuits
    model["terms"] = _pauli_terms(terms, places, -1 if time < 0 else 1)
    spec = load_spec(document)
    is_small = spec.evolution.is_searched and spec.sites <= Limits().operator_sites
    task, synthesis = _aligned(spec) if is_small else _followed(spec)
    on_star = qiskit_circuit(synthesis.circuit, places, spec)
    if runs := _formula_runs(task, synthesis):
        circuits.append(unrouted(runs, places))
        if is_small:
            circuits[-1].global_phase += _phase_between(runs, synthesis.circuit)
    return [*circuits, on_star]


def _own_terms(gate: PauliEvolutionGate) -> list[SparseTerm]:
    """List the terms of the gate's operator, which may itself be a list of operators."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = (term for part in parts for term in part.to_sparse_list())
    return [(letters, qubits, complex(coefficient).real) for letters, qubits, coefficient in terms]


def _pauli_terms(terms: list[SparseTerm], places: list[int], sign: int) -> list[dict[str, Any]]:
    """Expand the projectors, and write the terms as a spec has them."""
    operator = SparsePauliOp.from_sparse_observable(
        SparseObservable.from_sparse_list(terms, len(places))
    )
    totals = defaultdict[str, float](float)
    for letters, qubits, coefficient in operator.to_sparse_list():
        pauli = sorted(
            (places[qubit], letter) for qubit, letter in zip(qubits, letters, strict=True)
        )
        totals[write_pauli(tuple(pauli))] += sign * complex(coefficient).real
    return [{"pauli": pauli, "coefficient": coefficient} for pauli, coefficient in totals.items()]


def _over_own_terms(
    gate: PauliEvolutionGate, terms: list[SparseTerm], spec: Spec
) -> PauliEvolutionGate | None:
    """Return the product formula over the gate's own terms, if it is exact or the options ask only for steps."""
    evolution = spec.evolution
    if evolution.max_two_qubit is not None or evolution.method not in ("auto", *_PHASED):
        return None
    if share_a_basis(terms):
        return over_own_terms(gate, terms, order=1, steps=1)
    if evolution.is_searched or not evolution.steps:
        return None
    spec.limits.require("gates", evolution.steps * len(terms), "rotations", "evolution.steps")
    return over_own_terms(gate, terms, evolution.order or 2, evolution.steps)


def _formula_runs(task: Task, synthesis: Synthesis) -> list[Run]:
    """Return the formula that a circuit stands for. A fitted or free-fermion circuit has none."""
    hamiltonian, time = task.hamiltonian, task.time
    if not time or task.spec.evolution.max_two_qubit is not None:
        return []
    if synthesis.method == "exact":
        return [
            phase_run(hamiltonian, time),
            *layer_runs(list(commuting_stretches(hamiltonian, time))),
        ]
    if synthesis.method == "sweep" and synthesis.formula:
        return list(sweep_runs(hamiltonian, time, plan_of(synthesis.formula, hamiltonian, time)))
    return []


def _phase_between(runs: list[Run], circuit: Circuit) -> float:
    """Return the global phase that turns a formula into its circuit."""
    zeros = np.eye(2 ** len(circuit.start), 1)
    return circuit.phase + float(
        np.angle(np.vdot(simulate(gates_of(runs), zeros), simulate_circuit(circuit, zeros)))
    )


def _evolution(options: Mapping[str, Any]) -> dict[str, Any]:
    """Qiskit adds options of its own, so only one that looks like a slip is refused."""
    keys = [key for key in Evolution.model_fields if key not in _OF_THE_GATE]
    for key in options.keys() - {*keys}:
        if key in (*_OF_THE_GATE, "reps") or get_close_matches(key, keys, cutoff=0.75):
            raise InputError(f"qasmgen has no option `{key}`; use {', '.join(keys)} or limits")
    return {key: options[key] for key in keys if key in options}


def _aligned(spec: Spec) -> tuple[Task, Synthesis]:
    """Synthesise a small evolution, with the global phase that brings it nearest to the exact operator."""
    (task,) = tasks_of(spec)
    with synthesised(task) as synthesis:
        identity = np.eye(2**spec.sites)
        mismatch = evolve(task.hamiltonian, identity, task.time).conj().T @ simulate_circuit(
            synthesis.circuit, identity
        )
    mean = np.angle(np.trace(mismatch))
    phases = np.angle(np.linalg.eigvals(mismatch) * np.exp(-1j * mean))
    middle = float(mean + (phases.max() + phases.min()) / 2)
    return task, replace(synthesis, circuit=replace(synthesis.circuit, phase=-middle))


def _followed(spec: Spec) -> tuple[Task, Synthesis]:
    """Synthesise an evolution of any size, with the global phase of its formula."""
    if spec.evolution.method not in ("auto", *_PHASED):
        remedy = (
            f"use {' or '.join(_PHASED)}, or a tolerance on up to {Limits().operator_sites} qubits"
        )
        raise SpecError.at(
            "evolution.method", f"the phase of `{spec.evolution.method}` is not known; {remedy}"
        )
    if spec.evolution.method == "auto" and "exact" in spec.evolution.methods:
        with suppress(SpecError):
            return _followed(load_spec(spec, {"evolution.method": "exact"}))
    settings = {"evolution.method": "sweep"} if spec.evolution.method == "auto" else {}
    (task,) = tasks_of(load_spec(spec, settings | {"limits.operator_sites": None}))
    with synthesised(
        _PhasedTask(task.spec, task.hamiltonian, None, task.time, task.machine)
    ) as synthesis:
        return task, synthesis
