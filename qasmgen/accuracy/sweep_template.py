"""Turning a plan into the simulator's gates directly on the sites, without routing it.

A search simulates many product formulas that have the same term ordering and differ only in their
angles. A `SweepTemplate` therefore works out the gates of one sweep once, and then only fills in
angles. The gates of a whole formula alternate between two kinds of group:

    field layer, sweep, field layer, sweep, …, field layer

A field layer applies the one-site terms that follow one sweep together with those that precede the
next. A sweep here has just the couplings. Within this module, gates and angles are laid out as a
grid with one line for each field layer and the sweep after it. The last line's sweep is unused.

A fit may change every angle of these gates, and the template can also read them back.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby

import numpy as np

from qasmgen.accuracy.rows import (
    HOP,
    ONE_SITE,
    TWO_SITES,
    Row,
    as_rows,
    hop_row,
    matrix_row,
    pauli_row,
)
from qasmgen.accuracy.samples import SubModel
from qasmgen.accuracy.simulator import GateTable
from qasmgen.ir.rotations import exponentials, logarithm, matrices
from qasmgen.pauli import TWO_SITE_MATRICES, Pauli, masks_of
from qasmgen.physics.symmetries import PauliSpan
from qasmgen.product_formulas.angles import AngleIntegrator, FormulaAngles
from qasmgen.product_formulas.factors import Factor, NetworkOrdering, TermOrdering
from qasmgen.product_formulas.plan import Plan
from qasmgen.product_formulas.term_layout import NO_SLOT

_YY_OFFSET = 4  # the slot of a pair's YY, counted from that of its XX
_MATRIX_INDEX = 3  # the entry of a row that holds the index of its matrix


class PlanGates:
    """Builds the gates of any plan for any submodel, and caches the templates that it needs."""

    def __init__(self, time: float) -> None:
        self._integrator = cache(lambda part: AngleIntegrator(part.hamiltonian, time))
        self._template = lru_cache(256)(
            lambda part, ordering: SweepTemplate(self._integrator(part), ordering, part)
        )

    def __call__(self, plan: Plan, part: SubModel) -> list[GateTable]:
        """Return the gates of a plan on a submodel, including the global phase."""
        return self._template(part, plan.ordering).gates(self._integrator(part).angles(plan))


class SweepTemplate:
    """The gates of one field layer and one sweep, for one term ordering on one submodel.

    In a field layer, a site whose field has several axes gets a 2×2 matrix. Those matrices come
    first, and then a rotation for each site whose field has a single axis.
    """

    def __init__(
        self,
        integrator: AngleIntegrator,
        ordering: TermOrdering | NetworkOrdering,
        part: SubModel,
        *,
        free: bool = False,
    ) -> None:
        """Work out the gates.

        Args:
            integrator: The integrator for the submodel's Hamiltonian.
            ordering: An ordering of the whole model. What the submodel lacks is skipped.
            free: If true, add the rotations that cost no two-qubit gate and keep the model's
                symmetries, for a fit to use. They start with the angle zero.
        """
        self._integrator = integrator
        self._is_network = isinstance(ordering, NetworkOrdering)
        if isinstance(ordering, NetworkOrdering):
            sweep = list(self._network_gates(ordering, part, free))
        else:
            sweep = list(self._factor_gates(ordering, part))
        self._sweep_rows = as_rows([row for row, _ in sweep])
        self._sweep_slots = np.array([slot for _, slot in sweep], dtype=int)

        field_sizes, _ = integrator.typical_sizes
        is_rotated = field_sizes > 0  # as [site, axis]
        self._matrix_sites = np.flatnonzero(is_rotated.sum(axis=1) > 1)
        is_rotated[self._matrix_sites] = False
        # The (site, axis) of each rotation in a field layer, and whether it stands for a term.
        self._rotations = np.argwhere(is_rotated | self._free_axes() if free else is_rotated)
        self._rotation_is_term = is_rotated[tuple(self._rotations.T)]
        rows = [matrix_row([site], 0) for site in self._matrix_sites.tolist()]
        rows += [pauli_row(((site, "XYZ"[axis]),)) for site, axis in self._rotations.tolist()]
        self._layer_rows = as_rows(rows)

    def gates(self, angles: FormulaAngles) -> list[GateTable]:
        """Return the gates of a formula: its global phase, and then its steps, with loops kept."""
        tables = [GateTable(as_rows([pauli_row(())]), np.array([self._integrator.phase]))]
        for repeat, steps in groupby(range(len(angles.repeats)), key=angles.repeats.__getitem__):
            tables.append(self._table(angles, list(steps))._replace(repeat=repeat))
        return tables

    def unrolled(self, angles: FormulaAngles) -> GateTable:
        """Return all steps in one table without loops or global phase, for a fit to change."""
        return self._table(angles, np.repeat(range(len(angles.repeats)), angles.repeats).tolist())

    def fitted_angles(self, angles: FormulaAngles, gates: GateTable) -> FormulaAngles:
        """Read the angles of a formula back from its gates.

        Args:
            angles: The angles that were passed to `unrolled`.
            gates: The table that it returned, with any new angles.
        """
        couplings = np.repeat(angles.couplings, angles.repeats, axis=0)
        steps, sweeps_per_step = couplings.shape[:2]
        layer_size = len(self._layer_rows)
        padded = np.append(gates.angles, np.zeros(len(self._sweep_rows)))
        grid = padded.reshape(steps * sweeps_per_step + 1, -1)

        by_gate = grid[:-1, layer_size:].copy()
        _reverse_backward_sweeps(by_gate, sweeps_per_step)
        by_gate = by_gate.reshape(steps, sweeps_per_step, -1)
        by_slot = couplings.reshape(steps, sweeps_per_step, -1)  # a view that writes to `couplings`
        kinds = self._sweep_rows[:, 0]
        is_term_rotation = (kinds < ONE_SITE) & (self._sweep_slots != NO_SLOT)
        by_slot[..., self._sweep_slots[is_term_rotation]] = by_gate[..., is_term_rotation]
        by_slot[..., self._sweep_slots[kinds == HOP] + _YY_OFFSET] = by_gate[..., kinds == HOP]

        # Each field layer counts as coming before the next sweep, except the last one.
        fields = self._layer_fields(grid[:, len(self._matrix_sites) : layer_size], gates.matrices)
        before = fields[:-1].reshape(steps, sweeps_per_step, -1, 3)
        after = np.zeros(before.shape)
        after[-1, -1] = fields[-1]
        stops = by_gate if self._is_network else None
        return FormulaAngles(before, couplings, after, [1] * steps, stops)

    def pinned_gates(self, gates: GateTable, sweeps_per_step: int) -> np.ndarray:
        """Return a mask of those gates of an unrolled table whose angles a fit must not change.

        These are the field layers between a forward and a backward sweep of a Pauli network. There
        the network has spread each site over many qubits, so one-site rotations are not free.
        """
        line_size = len(self._layer_rows) + len(self._sweep_rows)
        lines, columns = np.divmod(np.arange(len(gates.rows)), line_size)
        runs_backward = self._is_network and sweeps_per_step > 1
        return (lines % 2 == 1) & (columns < len(self._layer_rows)) & runs_backward

    def _table(self, angles: FormulaAngles, steps: list[int]) -> GateTable:
        """Return the gates of the given steps, one after another."""
        sweeps_per_step = angles.before.shape[1]
        before = np.concatenate(angles.before[steps])
        after = np.concatenate(angles.after[steps])
        sweeps = len(before)
        by_slot = np.concatenate(angles.couplings[steps]).reshape(sweeps, -1)
        # Field layer k applies the fields after sweep k − 1, and then those before sweep k.
        no_fields = np.zeros_like(before[:1])
        after_previous = np.concatenate([no_fields, after])
        before_next = np.concatenate([before, no_fields])

        layer_angles = np.zeros((sweeps + 1, len(self._layer_rows)))
        rotation_angles = (before_next + after_previous)[:, *self._rotations.T]
        layer_angles[:, len(self._matrix_sites) :] = rotation_angles * self._rotation_is_term

        sweep_angles = np.zeros((sweeps + 1, len(self._sweep_rows)))
        if angles.stops is None:
            sweep_angles[:-1] = by_slot[:, self._sweep_slots] * (self._sweep_slots != NO_SLOT)
        else:
            sweep_angles[:-1] = np.concatenate(angles.stops[steps])

        rows = np.tile(np.concatenate([self._layer_rows, self._sweep_rows]), (sweeps + 1, 1, 1))
        stack = self._fill_matrices(rows, after_previous, before_next, by_slot)
        _reverse_backward_sweeps(rows[:, len(self._layer_rows) :], sweeps_per_step)
        _reverse_backward_sweeps(sweep_angles, sweeps_per_step)
        used = rows[..., 0].size - len(self._sweep_rows)  # no sweep follows the last field layer
        all_angles = np.hstack([layer_angles, sweep_angles]).ravel()
        return GateTable(rows.reshape(-1, 4)[:used], all_angles[:used], stack)

    def _fill_matrices(
        self,
        rows: np.ndarray,
        after_previous: np.ndarray,
        before_next: np.ndarray,
        by_slot: np.ndarray,
    ) -> np.ndarray:
        """Return the fixed matrices of all gates, and write their indices into `rows`.

        The one-site matrices of all field layers come first, and then those of the pairs.

        Args:
            rows: The grid of gates, as [line, gate, 4], with every sweep still running forward.
            after_previous: The fields that each layer applies first, as [line, site, axis].
            before_next: The fields that each layer applies second.
            by_slot: The angles of the couplings, as [sweep, slot].
        """
        sweeps, sites = len(by_slot), self._matrix_sites
        pair_slots = self._sweep_slots[self._sweep_rows[:, 0] == TWO_SITES]
        field_count = (sweeps + 1) * len(sites)
        stack = np.zeros((field_count + sweeps * len(pair_slots), 4, 4), dtype=complex)
        if field_count:
            first = matrices(exponentials(after_previous[:, sites]))
            second = matrices(exponentials(before_next[:, sites]))
            stack[:field_count, :2, :2] = (second @ first).reshape(-1, 2, 2)
            rows[:, : len(sites), _MATRIX_INDEX] = np.arange(field_count).reshape(sweeps + 1, -1)
        if len(pair_slots):
            pair_angles = by_slot[:, pair_slots[:, None] + np.arange(9)]
            energies, bases = np.linalg.eigh(np.tensordot(pair_angles, TWO_SITE_MATRICES, 1))
            unitaries = bases * np.exp(-1j * energies)[..., None, :] @ bases.conj().swapaxes(2, 3)
            stack[field_count:] = unitaries.reshape(-1, 4, 4)
            indices = np.arange(field_count, len(stack)).reshape(sweeps, -1)
            rows[:-1, rows[0, :, 0] == TWO_SITES, _MATRIX_INDEX] = indices
        return stack

    def _layer_fields(self, rotation_angles: np.ndarray, stack: np.ndarray) -> np.ndarray:
        """Return the vectors h for which exp(−i h·σ) is a site's whole gate in each field layer.

        Args:
            rotation_angles: The angles of the layers' rotations, as [layer, rotation].
            stack: The matrices of the table, which start with those of the field layers.

        Returns:
            An array [layer, site, axis].
        """
        layers = len(rotation_angles)
        gates = np.tile(
            np.eye(2, dtype=complex), (layers, self._integrator.hamiltonian.sites, 1, 1)
        )
        fixed = stack[: layers * len(self._matrix_sites), :2, :2]
        gates[:, self._matrix_sites] = fixed.reshape(layers, -1, 2, 2)
        for (site, axis), angle in zip(self._rotations.tolist(), rotation_angles.T, strict=True):
            rotation = matrices(exponentials(np.outer(angle, np.eye(3)[axis])))
            gates[:, site] = rotation @ gates[:, site]
        first_columns = gates[..., 0].tolist()
        return np.array([[logarithm(tuple(column)) for column in layer] for layer in first_columns])

    def _free_axes(self) -> np.ndarray:
        """Return a mask [site, axis] of the one-site rotations that keep the model's symmetries."""
        hamiltonian = self._integrator.hamiltonian
        span = PauliSpan(term.pauli for term in hamiltonian.terms)
        letters = "Z" if hamiltonian.conserves_excitations else "XYZ"
        is_free = np.zeros((hamiltonian.sites, 3), dtype=bool)
        for site in range(hamiltonian.sites):
            for letter in letters:
                is_free[site, "XYZ".index(letter)] = span.contains(*masks_of(((site, letter),)))
        return is_free

    def _network_gates(
        self, network: NetworkOrdering, part: SubModel, free: bool
    ) -> Iterator[tuple[Row, int]]:
        """Yield the row of each gate of a sweep along a Pauli network, with its angle's slot."""
        unused_slots = dict(self._integrator.slots)
        for pauli, is_spare in zip(network.paulis, network.spare, strict=True):
            if is_spare:
                if free:
                    yield pauli_row(pauli), NO_SLOT
                continue
            local = part.local_string(pauli)
            if local in unused_slots:
                yield pauli_row(local), unused_slots.pop(local)

    def _factor_gates(self, ordering: TermOrdering, part: SubModel) -> Iterator[tuple[Row, int]]:
        """Yield the row of each gate of a sweep through the factors, with its angle's slot.

        A factor whose strings commute becomes rotations, where an equal XX and YY share one. Any
        other factor becomes a matrix, whose slot is the first of the pair's nine.
        """
        slots = self._integrator.slots
        coefficients: dict[Pauli, list[tuple[int, float]]] = defaultdict(list)
        for pauli, weight, signal in self._integrator.hamiltonian.terms:
            coefficients[pauli].append((signal, weight))
        unused_factors: dict[Factor, list[Pauli]] = defaultdict(list)
        for pauli in slots:
            unused_factors[Factor.of(pauli)].append(pauli)

        for visit in ordering:
            local = part.local_string(visit.factor.pauli)
            if not local:
                continue
            factor = Factor.of(local)
            paulis = unused_factors.pop(factor, [])
            if not _factor_commutes(paulis):
                # `TWO_SITE_MATRICES` has a pair's second site as the lowest bit.
                yield matrix_row(factor.sites[::-1], 0), 9 * self._integrator.factors[factor]
                continue
            if not factor.letters:
                xx, yy = (tuple((site, letter) for site in factor.sites) for letter in "XY")
                if xx in paulis and sorted(coefficients[xx]) == sorted(coefficients[yy]):
                    yield hop_row(*factor.sites), slots[xx]
                    paulis = [pauli for pauli in paulis if pauli not in (xx, yy)]
            for pauli in paulis:
                yield pauli_row(pauli), slots[pauli]


def _factor_commutes(paulis: Sequence[Pauli]) -> bool:
    """Return whether the strings of one factor commute.

    Two different strings on the same pair of sites anticommute exactly if they share a letter.
    """
    letters = [letter for pauli in paulis for letter in pauli]
    return len(set(letters)) == len(letters)


def _reverse_backward_sweeps(grid: np.ndarray, sweeps_per_step: int) -> None:
    """Reverse every second line of a grid in place. At first order all sweeps run forward."""
    if sweeps_per_step > 1:
        grid[1::2] = grid[1::2, ::-1].copy()
