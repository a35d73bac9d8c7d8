"""The gates that go before and after an evolution: state preparation, and the Hadamard test.

A product state needs one rotation on each qubit. An entangled state gets the shorter of two
circuits, which are both exact: the one that `multiplexors.py` constructs, and one that
`state_fit.py` fits.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from qasmgen.accuracy.simulator import permute_bits
from qasmgen.ir.circuit import Circuit, Segment
from qasmgen.ir.rotations import HADAMARD, Rotation, compose, inverse, ry, rz
from qasmgen.physics.states import EntangledState, ProductState, PureState
from qasmgen.synthesis.multiplexors import multiplexed_preparation
from qasmgen.synthesis.routing.builder import LayoutFreedom
from qasmgen.synthesis.routing.router import Router
from qasmgen.synthesis.routing.tapering import taper
from qasmgen.synthesis.state_fit import (
    CONVERGED_ERROR,
    MAX_FITTED_STATE_SITES,
    StateFit,
    StateFitter,
)

# A fit with no angles to spare often stalls, so it is tried with these shares of extra gates.
_SPARE_GATE_SHARES = (0.0, 0.04, 0.1, 0.25)


def prepare(state: PureState, layout: Sequence[int], width: int, *, undo: bool = False) -> Segment:
    """Return the gates that prepare `state` from |0…0⟩.

    Args:
        layout: The qubit of each site. All other qubits stay in |0⟩.
        width: The number of qubits.
        undo: Whether to return the inverse, which takes the state back to |0…0⟩.
    """
    if isinstance(state, ProductState):
        rotations = _site_rotations(state)
        if undo:
            rotations = [inverse(rotation) for rotation in rotations]
        return Segment("", (), dict(zip(layout, rotations, strict=False)))
    forward, backward = _entangled_preparation(state, tuple(layout[: _site_count(state)]), width)
    return backward if undo else forward


def hadamard_test(
    state: PureState,
    end_layout: Sequence[int],
    control_preparation: bool,
    phase: float,
    *,
    swaps: bool,
) -> tuple[Segment, Segment]:
    """Return the gates that go before and after an evolution U in a Hadamard test.

    The ancilla is the last site. At the end it has ⟨Z⟩ = Re(e^{i phase} ⟨state|U|state⟩).

    Args:
        end_layout: The qubit of each site after the evolution.
        control_preparation: If true, the ancilla controls the preparation of a product state, and
            the evolution needs no control. If false, it must control the evolution.
        swaps: Whether a site has to be swapped onto the hub.
    """
    sites = _site_count(state)
    ancilla = sites
    after = Router(sites + 1, swaps=swaps)
    after.start_from(end_layout)
    final_hub = after.hub
    if control_preparation:
        assert isinstance(state, ProductState)
        # All qubits start in |0⟩, so it does not matter which site starts where.
        before = Router(sites + 1, LayoutFreedom(start=True, end=True), swaps=swaps)
        before.rotate(ancilla, HADAMARD)
        _controlled_preparation(before, ancilla, state)
        before.move_to_hub(0)
        opening = _only_segment(before.finish())
        _controlled_preparation(after, ancilla, state)
    else:
        segment = prepare(state, range(sites), sites + 1)
        opening = Segment("", segment.blocks, {**segment.closing, ancilla: HADAMARD})
    after.rotate(ancilla, rz(phase))
    after.rotate(ancilla, HADAMARD)
    after.move_to_hub(final_hub)
    return opening, _only_segment(after.finish())


def _site_count(state: PureState) -> int:
    if isinstance(state, ProductState):
        return len(state.thetas)
    return len(state.vector).bit_length() - 1


def _site_rotations(state: ProductState) -> list[Rotation]:
    """Return the rotation that takes |0⟩ to each site's state."""
    return [
        compose(ry(theta), rz(phi))
        for theta, phi in zip(state.thetas.tolist(), state.phis.tolist(), strict=True)
    ]


@lru_cache(maxsize=8)
def _entangled_preparation(
    state: EntangledState, layout: tuple[int, ...], width: int
) -> tuple[Segment, Segment]:
    """Return the shortest preparation that can be found for an entangled state, and its inverse."""
    qubits = sorted(layout, reverse=True)  # the hub's own bit is prepared last
    vector = permute_bits(state.vector, [qubits.index(qubit) for qubit in layout])
    gates = multiplexed_preparation(vector, qubits)
    forward, backward = Router(width), Router(width)
    for gate in gates:
        gate.route(forward, undo=False)
    for gate in reversed(gates):
        gate.route(backward, undo=True)
    if len(layout) <= MAX_FITTED_STATE_SITES:
        fitter = StateFitter(taper(permute_bits(state.vector, layout)))
        gates_to_beat = len(forward.open_blocks) - len(fitter.state.cx_gates)
        if fit := _shortest_exact_fit(fitter, gates_to_beat):
            forward, backward = Router(width), Router(width)
            fitter.route(fit, forward, range(width))
            fitter.route(fit, backward, range(width), undo=True)
    return _only_segment(forward.finish()), _only_segment(backward.finish())


def _shortest_exact_fit(fitter: StateFitter, gates_to_beat: int) -> StateFit | None:
    """Return the first fit that converges with fewer than `gates_to_beat` gates, if any does."""
    generic = fitter.generic_gate_count
    for gate_count in sorted({generic + math.ceil(generic * s) for s in _SPARE_GATE_SHARES}):
        if gate_count >= gates_to_beat:
            break
        for fit in fitter.cyclic_fits(gate_count):
            if fit.error < CONVERGED_ERROR:
                return fit
    return None


def _controlled_preparation(router: Router, control: int, state: ProductState) -> None:
    """Prepare `state` where the site `control` is |1⟩, with one two-qubit gate for each site.

    Each gate is a controlled reflection about the axis halfway between |0⟩ and the site's state. So
    applying the same gates again undoes the preparation.
    """
    router.move_to_hub(control)
    halfway_rotations = _site_rotations(ProductState(state.thetas / 2, state.phis))
    for site, halfway in enumerate(halfway_rotations):
        if state.thetas[site]:
            router.rotate(site, inverse(halfway))
            router.controlled_pauli(site, "Z", "Z")
            router.rotate(site, halfway)


def _only_segment(circuit: Circuit) -> Segment:
    (segment,) = circuit.segments
    return segment
