"""A product formula as rotations on sites, which is all that a search needs to see of it."""

from collections import defaultdict
from collections.abc import Iterator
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
from qasmgen.accuracy.samples import Part
from qasmgen.accuracy.simulator import Gates
from qasmgen.ir.rotations import exponentials, logarithm, matrices
from qasmgen.pauli import TWO_SITE_MATRICES, Pauli, masks_of
from qasmgen.physics.symmetries import Span
from qasmgen.product_formulas.angles import Angles, Integrator
from qasmgen.product_formulas.factors import Factor, StringOrder, TermOrdering
from qasmgen.product_formulas.plan import Plan

_YY = 4  # its slot, counted from that of XX


class PlanGates:
    """Gives a plan's gates, phase included, for any part of the model."""

    def __init__(self, time: float) -> None:
        self._integrator = cache(lambda part: Integrator(part.hamiltonian, time))
        self._template = lru_cache(256)(
            lambda part, ordering: Template(self._integrator(part), ordering, part)
        )

    def __call__(self, plan: Plan, part: Part) -> list[Gates]:
        return self._template(part, plan.ordering).gates(self._integrator(part).angles(plan))


class Template:
    """The rows of one sweep and of the one-site terms before it, for the formula of a part of the model.

    If `free`, it also has the rotations that cost no two-qubit gate and keep the symmetries, for a fit to use.
    """

    def __init__(
        self,
        integrator: Integrator,
        ordering: TermOrdering | StringOrder,
        part: Part,
        *,
        free: bool = False,
    ) -> None:
        self._integrator, self._ordering = integrator, ordering
        along = (
            self._along_network(ordering, part, free)
            if isinstance(ordering, StringOrder)
            else self._along_ordering(ordering, part)
        )
        stops = list(along)
        self._rows, self._slots = (
            as_rows([row for row, _ in stops]),
            np.array([slot for _, slot in stops], dtype=int),
        )
        present = integrator.typical[0] > 0
        self._mixed = np.flatnonzero(present.sum(axis=1) > 1)
        present[self._mixed] = False
        self._axes = np.argwhere(present | self._free_axes() if free else present)
        self._driven = present[tuple(self._axes.T)]
        layer = [matrix_row([site], 0) for site in self._mixed.tolist()]
        self._layer = as_rows(
            layer + [pauli_row(((site, "XYZ"[axis]),)) for site, axis in self._axes.tolist()]
        )

    def gates(self, angles: Angles) -> list[Gates]:
        runs = [Gates(as_rows([pauli_row(())]), np.array([self._integrator.phase]))]
        for repeat, group in groupby(range(len(angles.repeats)), key=angles.repeats.__getitem__):
            steps = list(group)
            runs.append(self._run(angles, steps)._replace(repeat=repeat))
        return runs

    def unrolled(self, angles: Angles) -> Gates:
        """All steps in one run, for `fitted` to read back."""
        return self._run(angles, np.repeat(range(len(angles.repeats)), angles.repeats).tolist())

    def fitted(self, angles: Angles, gates: Gates) -> Angles:
        """The formula that has the angles of `gates`, which came from `unrolled`."""
        couplings, width = np.repeat(angles.couplings, angles.repeats, axis=0), len(self._layer)
        steps, each = couplings.shape[:2]
        table = np.append(gates.angles, np.zeros(len(self._rows))).reshape(steps * each + 1, -1)
        stops = self._mirrored(table[:-1, width:].copy(), each).reshape(steps, each, -1)
        flat, plain = (
            couplings.reshape(steps, each, -1),
            (self._rows[:, 0] < ONE_SITE) & (self._slots >= 0),
        )
        flat[..., self._slots[plain]] = stops[..., plain]
        flat[..., self._slots[self._rows[:, 0] == HOP] + _YY] = stops[..., self._rows[:, 0] == HOP]
        fields = self._fields_of(table[:, len(self._mixed) : width], gates.matrices)
        before, after = (
            fields[:-1].reshape(steps, each, -1, 3),
            np.zeros((steps, each, *fields.shape[1:])),
        )
        after[-1, -1] = fields[-1]
        return Angles(
            before,
            couplings,
            after,
            [1] * steps,
            stops if isinstance(self._ordering, StringOrder) else None,
        )

    def pinned(self, gates: Gates, sweeps_per_step: int) -> np.ndarray:
        """The rows of an unrolled run that a fit must leave alone: an open network has no fields at its far end."""
        layers, column = np.divmod(np.arange(len(gates.rows)), len(self._layer) + len(self._rows))
        is_open = isinstance(self._ordering, StringOrder) and sweeps_per_step > 1
        return (layers % 2 == 1) & (column < len(self._layer)) & is_open

    def _run(self, angles: Angles, steps: list[int]) -> Gates:
        parts = angles.before, angles.couplings, angles.after
        before, couplings, after = (np.concatenate(part[steps]) for part in parts)
        sweeps, each, rest = len(before), angles.before.shape[1], np.zeros_like(before[:1])
        before, after = np.concatenate([before, rest]), np.concatenate([rest, after])
        flat = couplings.reshape(sweeps, -1)
        stops = np.zeros((sweeps + 1, len(self._rows)))
        stops[:-1] = flat[:, self._slots] * (self._slots >= 0)
        if angles.stops is not None:
            stops[:-1] = np.concatenate(angles.stops[steps])
        layers = np.zeros((sweeps + 1, len(self._layer)))
        layers[:, len(self._mixed) :] = (before + after)[:, *self._axes.T] * self._driven
        pairs = self._slots[self._rows[:, 0] == TWO_SITES]
        stack = np.zeros(
            ((sweeps + 1) * len(self._mixed) + sweeps * len(pairs), 4, 4), dtype=complex
        )
        rows = np.tile(np.concatenate([self._layer, self._rows]), (sweeps + 1, 1, 1))
        if turns := (sweeps + 1) * len(self._mixed):
            first, second = (
                matrices(exponentials(part[:, self._mixed])) for part in (after, before)
            )
            stack[:turns, :2, :2] = (second @ first).reshape(-1, 2, 2)
            rows[:, : len(self._mixed), 3] = np.arange(turns).reshape(sweeps + 1, -1)
        if len(pairs):
            energies, bases = np.linalg.eigh(
                np.tensordot(flat[:, pairs[:, None] + np.arange(9)], TWO_SITE_MATRICES, 1)
            )
            unitaries = bases * np.exp(-1j * energies)[..., None, :] @ bases.conj().swapaxes(2, 3)
            stack[turns:] = unitaries.reshape(-1, 4, 4)
            rows[:-1, rows[0, :, 0] == TWO_SITES, 3] = np.arange(turns, len(stack)).reshape(
                sweeps, -1
            )
        self._mirrored(rows[:, len(self._layer) :], each)
        count = rows[..., 0].size - len(self._rows)
        table = np.hstack([layers, self._mirrored(stops, each)])
        return Gates(rows.reshape(-1, 4)[:count], table.ravel()[:count], stack)

    @staticmethod
    def _mirrored(table: np.ndarray, sweeps_per_step: int) -> np.ndarray:
        """Reverse every second sweep, in place. At first order all run forward."""
        if sweeps_per_step > 1:
            table[1::2] = table[1::2, ::-1].copy()
        return table

    def _fields_of(self, turns: np.ndarray, stack: np.ndarray) -> np.ndarray:
        """[layer, site, axis]: the fields whose exponentials are the fitted layers."""
        total = np.tile(
            np.eye(2, dtype=complex), (len(turns), self._integrator.hamiltonian.sites, 1, 1)
        )
        total[:, self._mixed] = stack[: len(turns) * len(self._mixed), :2, :2].reshape(
            len(turns), -1, 2, 2
        )
        for (site, axis), angle in zip(self._axes.tolist(), turns.T, strict=True):
            total[:, site] = (
                matrices(exponentials(np.outer(angle, np.eye(3)[axis]))) @ total[:, site]
            )
        return np.array(
            [[logarithm(tuple(column)) for column in layer] for layer in total[..., 0].tolist()]
        )

    def _free_axes(self) -> np.ndarray:
        hamiltonian = self._integrator.hamiltonian
        span = Span(term.pauli for term in hamiltonian.terms)
        letters = "Z" if hamiltonian.conserves_excitations else "XYZ"
        sites = range(hamiltonian.sites)
        return np.array(
            [[p in letters and span.holds(*masks_of(((j, p),))) for p in "XYZ"] for j in sites]
        )

    def _along_network(
        self, network: StringOrder, part: Part, free: bool
    ) -> Iterator[tuple[Row, int]]:
        slots = dict(self._integrator.slots)
        for pauli, spare in zip(network.paulis, network.spare, strict=True):
            if spare and free:
                yield pauli_row(pauli), -1
            elif not spare and (image := part.image(pauli)) in slots:
                yield pauli_row(image), slots.pop(image)

    def _along_ordering(self, ordering: TermOrdering, part: Part) -> Iterator[tuple[Row, int]]:
        terms: dict[Pauli, list[tuple[int, float]]] = defaultdict(list)
        for pauli, weight, signal in self._integrator.hamiltonian.terms:
            terms[pauli].append((signal, weight))
        members: dict[Factor, list[Pauli]] = defaultdict(list)
        for pauli in self._integrator.slots:
            members[Factor.of(pauli)].append(pauli)
        for _, factor in ordering:
            image = part.image(factor.pauli)
            paulis = members.pop(Factor.of(image), []) if image else []
            if len({letter for pauli in paulis for letter in pauli}) < sum(
                map(len, paulis)
            ):  # they do not commute
                sites = Factor.of(paulis[0]).sites
                yield matrix_row(sites, 0), 9 * self._integrator.factors[Factor(sites, "")]
                continue
            if paulis and len(paulis[0]) == 2:
                xx, yy = (tuple((site, letter) for site, _ in paulis[0]) for letter in "XY")
                if xx in paulis and sorted(terms[xx]) == sorted(terms[yy]):
                    yield hop_row(xx[0][0], xx[1][0]), self._integrator.slots[xx]
                    paulis = [pauli for pauli in paulis if pauli not in (xx, yy)]
            yield from ((pauli_row(pauli), self._integrator.slots[pauli]) for pauli in paulis)
