"""Building the circuits that can replace a `PauliEvolutionGate`, each with the right global phase.

The gate's operator and the plugin's options become a spec, which is synthesised as usual. That
gives up to three circuits: Qiskit's product formula over the gate's own terms, qasmgen's product
formula without routing, and qasmgen's circuit for the star.

The synthesis normally ignores the global phase, so it is recovered in one of two ways. A small
circuit whose error is measured anyway is compared with the exact operator. Any other circuit is
routed by a router that tracks the phase, which works only for the methods `exact` and `sweep`.
"""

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

from qasmgen.accuracy.fusion import fused_gate_tables
from qasmgen.accuracy.simulator import simulate, simulate_circuit
from qasmgen.compiler.generation import synthesis_context, tasks_of
from qasmgen.errors import InputError, SpecError
from qasmgen.ir.circuit import Circuit
from qasmgen.physics.exact import evolve
from qasmgen.plugin.alternatives import (
    SparseTerm,
    product_formula_gate,
    share_a_basis,
    synthesise_with_qiskit,
    unrouted_circuit,
)
from qasmgen.plugin.gates import to_qiskit_circuit
from qasmgen.product_formulas.commuting_formula import commuting_formula
from qasmgen.product_formulas.exponentials import Run
from qasmgen.product_formulas.sweeps import phase_run, plan_from_header, sweep_runs
from qasmgen.spec.limits import Limits
from qasmgen.spec.reader import load_spec
from qasmgen.spec.spec import Evolution, Spec
from qasmgen.spec.terms import write_pauli
from qasmgen.synthesis.routing.phase_tracking import PhaseTrackingRouter
from qasmgen.synthesis.task import Synthesis, Task

_KEYS_SET_BY_THE_GATE = ("time", "controlled")  # keys of `evolution` that are therefore no options
_PHASE_TRACKING_METHODS = ("exact", "sweep")

# A term with k projectors expands into 2ᵏ Pauli strings, whereas Qiskit needs about 20·k CX for it.
# With more projectors than this, the term is left to Qiskit if the options allow that.
_MAX_PROJECTORS = 8


class _PhaseTrackingTask(Task):
    """A task whose circuits keep their global phase."""

    def new_router(self) -> PhaseTrackingRouter:
        return PhaseTrackingRouter(self.hamiltonian.sites)


def evolution_circuits(
    gate: PauliEvolutionGate,
    options: Mapping[str, Any],
    hub: int,
    coupling_map: CouplingMap | None = None,
) -> list[QuantumCircuit]:
    """List the circuits that do what the options ask. The one for the star, if any, comes last.

    Args:
        hub: The gate's qubit that is the hub of the star. It trades places with qubit 0, to become
            site 0 of the spec.
        coupling_map: The device's couplings, or None if any two qubits can interact.
    """
    terms = _sparse_terms(gate)
    circuits = []

    # Expanding the projectors can take exponential time. So the options are first checked in a spec
    # with H = 0, which is enough to tell whether Qiskit's own product formula may be used.
    checked_options = _spec_for(gate, options, [{"pauli": "I", "coefficient": 0}])
    formula_gate = _formula_over_own_terms(gate, terms, checked_options)
    if formula_gate is not None:
        circuits.append(synthesise_with_qiskit(formula_gate, coupling_map))
        if any(_projector_count(term) > _MAX_PROJECTORS for term in terms):
            return circuits

    qubit_of_site = list(range(gate.num_qubits))  # a single swap, so it is its own inverse
    qubit_of_site[0], qubit_of_site[hub] = hub, 0
    sign = -1 if float(gate.time) < 0 else 1  # a spec's time is never negative, so H takes the sign
    spec = _spec_for(gate, options, _spec_terms(terms, qubit_of_site, sign))
    is_measured = spec.evolution.is_searched and spec.sites <= Limits().operator_sites
    if is_measured:
        task, synthesis = _synthesise_and_align_phase(spec)
    else:
        task, synthesis = _synthesise_and_track_phase(spec)
    for_the_star = to_qiskit_circuit(synthesis.circuit, qubit_of_site, spec)
    if runs := _formula_runs(task, synthesis):
        unrouted = unrouted_circuit(runs, qubit_of_site)
        if is_measured:
            unrouted.global_phase += _phase_between(runs, synthesis.circuit)
        circuits.append(unrouted)
    return [*circuits, for_the_star]


def _spec_for(
    gate: PauliEvolutionGate, options: Mapping[str, Any], terms: list[dict[str, Any]]
) -> Spec:
    """Return the spec that evolves under `terms` for the gate's time, with the plugin's options."""
    return load_spec(
        {
            "name": "PauliEvolutionGate",
            "model": {"kind": "spin", "sites": gate.num_qubits, "terms": terms},
            "evolution": _evolution_options(options) | {"time": abs(float(gate.time))},
            "output": {"readout": "none"},
            "limits": options.get("limits", {}),
        }
    )


def _evolution_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the options that are keys of a spec's `evolution`.

    Qiskit adds options of its own, so an unknown one is refused only if it looks like a mistake.
    """
    keys = [key for key in Evolution.model_fields if key not in _KEYS_SET_BY_THE_GATE]
    for key in options.keys() - set(keys):
        if key in (*_KEYS_SET_BY_THE_GATE, "reps") or get_close_matches(key, keys, cutoff=0.75):
            raise InputError(f"qasmgen has no option `{key}`; use {', '.join(keys)} or limits")
    return {key: options[key] for key in keys if key in options}


def _sparse_terms(gate: PauliEvolutionGate) -> list[SparseTerm]:
    """List the terms of the gate's operator, which may itself be a list of operators."""
    parts = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    terms = (term for part in parts for term in part.to_sparse_list())
    return [(letters, qubits, complex(coefficient).real) for letters, qubits, coefficient in terms]


def _projector_count(term: SparseTerm) -> int:
    letters, _, _ = term
    return sum(letter not in "XYZ" for letter in letters)


def _spec_terms(
    terms: list[SparseTerm], site_of_qubit: list[int], sign: int
) -> list[dict[str, Any]]:
    """Expand the projectors into Pauli strings, and write the terms times `sign` as in a spec."""
    observable = SparseObservable.from_sparse_list(terms, len(site_of_qubit))
    operator = SparsePauliOp.from_sparse_observable(observable)
    totals: dict[str, float] = defaultdict(float)
    for letters, qubits, coefficient in operator.to_sparse_list():
        sites = [site_of_qubit[qubit] for qubit in qubits]
        pauli = tuple(sorted(zip(sites, letters, strict=True)))
        totals[write_pauli(pauli)] += sign * complex(coefficient).real
    return [{"pauli": pauli, "coefficient": coefficient} for pauli, coefficient in totals.items()]


def _formula_over_own_terms(
    gate: PauliEvolutionGate, terms: list[SparseTerm], spec: Spec
) -> PauliEvolutionGate | None:
    """Return a product formula over the gate's own terms, or None if it might not meet the options.

    It does meet them if it is exact, or if the options ask only for an order and steps.
    """
    evolution = spec.evolution
    if evolution.max_two_qubit is not None:
        return None
    if evolution.method not in ("auto", *_PHASE_TRACKING_METHODS):
        return None
    if share_a_basis(terms):
        return product_formula_gate(gate, terms, order=1, steps=1)
    if evolution.is_searched or not evolution.steps:
        return None
    spec.limits.require("gates", evolution.steps * len(terms), "rotations", "evolution.steps")
    return product_formula_gate(gate, terms, evolution.order or 2, evolution.steps)


def _formula_runs(task: Task, synthesis: Synthesis) -> list[Run]:
    """Return the exponentials that a circuit applies, so that they can be written without routing.

    The list is empty for a fitted or free-fermion circuit, at time zero, and under a gate budget.
    """
    hamiltonian, time = task.hamiltonian, task.time
    if not time or task.spec.evolution.max_two_qubit is not None:
        return []
    if synthesis.method == "exact":
        return [phase_run(hamiltonian, time), *commuting_formula(hamiltonian, time).runs]
    if synthesis.method == "sweep" and synthesis.formula:
        return list(
            sweep_runs(hamiltonian, time, plan_from_header(synthesis.formula, hamiltonian, time))
        )
    return []


def _phase_between(runs: list[Run], circuit: Circuit) -> float:
    """Return the global phase that some exponentials need to equal their routed circuit."""
    zero_state = np.eye(2 ** len(circuit.start), 1)
    overlap = np.vdot(
        simulate(fused_gate_tables(runs), zero_state), simulate_circuit(circuit, zero_state)
    )
    return circuit.phase + float(np.angle(overlap))


def _synthesise_and_align_phase(spec: Spec) -> tuple[Task, Synthesis]:
    """Synthesise a small evolution, with the global phase that is nearest to the exact operator."""
    (task,) = tasks_of(spec)
    with synthesis_context(task) as synthesis:
        identity = np.eye(2**spec.sites)
        exact = evolve(task.hamiltonian, identity, task.time)
        mismatch = exact.conj().T @ simulate_circuit(synthesis.circuit, identity)
    # Centre the eigenphases of the mismatch on zero. Removing their mean first avoids the branch
    # cut.
    mean = np.angle(np.trace(mismatch))
    phases = np.angle(np.linalg.eigvals(mismatch) * np.exp(-1j * mean))
    centre = float(mean + (phases.max() + phases.min()) / 2)
    return task, replace(synthesis, circuit=replace(synthesis.circuit, phase=-centre))


def _synthesise_and_track_phase(spec: Spec) -> tuple[Task, Synthesis]:
    """Synthesise an evolution of any size, with the global phase that its router tracks.

    The method `auto` means `exact` here if that applies, and `sweep` otherwise.
    """
    method = spec.evolution.method
    if method not in ("auto", *_PHASE_TRACKING_METHODS):
        raise SpecError.at(
            "evolution.method",
            f"the global phase of `{method}` is not known; "
            f"use {' or '.join(_PHASE_TRACKING_METHODS)}, "
            f"or a tolerance on up to {Limits().operator_sites} qubits",
        )
    if method == "auto" and "exact" in spec.evolution.methods:
        with suppress(SpecError):
            return _synthesise_and_track_phase(load_spec(spec, {"evolution.method": "exact"}))
    settings = {"evolution.method": "sweep"} if method == "auto" else {}
    (task,) = tasks_of(load_spec(spec, settings | {"limits.operator_sites": None}))
    tracking_task = _PhaseTrackingTask(task.spec, task.hamiltonian, None, task.time, task.machine)
    with synthesis_context(tracking_task) as synthesis:
        return task, synthesis
