"""Exponentials whose angles are special, so that a program needs fewer gates for them, or none."""

import math
from collections import defaultdict
from itertools import product

import numpy as np

from qasmgen.ir.rotations import logarithm
from qasmgen.pauli import Masks, PhasedPauli, commute
from qasmgen.product_formulas.exponentials import Exponential
from qasmgen.verifier.proof.blocks import tensor_factors

QUARTER = math.pi / 4

ROUNDING = 1e-10
"""Of an angle of about a radian, from its integral over a jump of H."""

NEGLIGIBLE = 1e-13
"""An angle that a program may leave out; it counts as rounding."""

_LAST_DIGITS = 4e-15  # of a product of two angles


def from_clifford(exponential: Exponential) -> float:
    """How far it is from a Clifford gate. A tiny angle is none, since the program may well run it."""
    angle, *others = exponential.angles
    return math.inf if others or abs(angle) < QUARTER / 2 else abs(math.remainder(angle, QUARTER))


def turned(string: PhasedPauli, axis: Masks, quarters: int) -> PhasedPauli:
    """C·string·C†, for the Clifford gate C = exp(−i quarters·π/4·axis)."""
    if not commute(axis, string.masks):
        for _ in range(quarters % 4):
            string = PhasedPauli(*axis, power=3).times(string)
    return string


def overtaken_by(exponential: Exponential, axis: Masks, quarters: int) -> Exponential:
    """What it becomes when a Clifford gate after it moves before it."""
    if all(commute(axis, string) for string in exponential.strings):
        return exponential
    strings = [turned(PhasedPauli(*string), axis, quarters) for string in exponential.strings]
    terms = [
        (own.pauli, own.sign * angle)
        for own, angle in zip(strings, exponential.angles, strict=True)
    ]
    return Exponential.of(terms)._replace(layer=exponential.layer)


def as_rotations(exponential: Exponential) -> tuple[list[Exponential], float] | None:
    """A coupling by half turns about tilted axes only rotates each of its two sites: those, and the misfit."""
    halves = sum(angle**2 for angle in exponential.angles) / (2 * QUARTER) ** 2
    if (
        len(exponential.angles) == 1
        or halves < 0.5
        or abs(math.remainder(halves, 1)) > 1e3 * ROUNDING
    ):
        return None
    if len(sites := exponential.sites) != 2:
        return None
    factors, misfit = tensor_factors(exponential.matrix(sites[::-1]))
    if misfit > ROUNDING:
        return None
    rotations = []
    for site, factor in zip(sites, factors, strict=True):
        gate = factor / np.linalg.det(factor) ** 0.5
        rotations += rotation_of(
            site, -gate if gate.trace().real < -1 else gate
        )  # a whole turn has no axis
    return rotations, misfit


def rotation_of(site: int, gate: np.ndarray) -> list[Exponential]:
    """A gate of determinant 1, as one exponential or none."""
    angles = zip("XYZ", logarithm((gate[0, 0], gate[1, 0])).tolist(), strict=True)
    terms = [(((site, letter),), angle) for letter, angle in angles if abs(angle) > NEGLIGIBLE]
    return [Exponential.of(terms)] if terms else []


def sums_commute(first: Exponential, second: Exponential) -> bool:
    """Also where single strings do not, as along a common tilted axis."""
    if first.commutes_with(second):
        return True
    commutator: defaultdict[Masks, float] = defaultdict(float)
    for (own, angle), (theirs, other) in product(
        zip(*first[:2], strict=True), zip(*second[:2], strict=True)
    ):
        if not commute(own, theirs):
            string = PhasedPauli(*own, power=1).times(PhasedPauli(*theirs))
            commutator[string.masks] += string.sign * angle * other
    return sum(map(abs, commutator.values())) <= _LAST_DIGITS * first.size * second.size
