"""Recognising exponentials whose angles let a program use fewer gates for them, or none.

The walk expects a block of gates for each coupling. Two kinds of coupling may have none:

- exp(−iθP) is a Clifford gate if θ is a multiple of π/4. It may have been absorbed into the swaps
  and parities around it.
- A coupling with the angle π/2 about tilted axes, exp(−iπ/2 (a·σ)⊗(b·σ)), equals a π rotation of
  each of its two sites, and entangles nothing.

The functions here detect both kinds, and move exponentials past a Clifford gate.
"""

import math
from collections import defaultdict

import numpy as np

from qasmgen.ir.rotations import logarithm
from qasmgen.pauli import Masks, PhasedPauli, commute
from qasmgen.product_formulas.exponentials import Exponential
from qasmgen.verifier.proof.blocks import tensor_factors

CLIFFORD_ANGLE = math.pi / 4
"""exp(−iθP) is a Clifford gate if θ is a multiple of this angle."""

ANGLE_ROUNDING = 1e-10
"""The error in an angle of about a radian that comes from integrating over a jump of H."""

NEGLIGIBLE_ANGLE = 1e-13
"""A program may leave out a smaller angle, which then counts as rounding."""

_PRODUCT_ROUNDING = 4e-15  # the relative rounding in a product of two angles


def distance_from_clifford(exponential: Exponential) -> float:
    """Return how far an exponential's angle is from a multiple of π/4 other than zero.

    The result is infinite if it has several Pauli strings, or if the nearest multiple is zero. A
    tiny angle must not count as a Clifford gate, since the program may well run it.
    """
    angles = exponential.angles
    if len(angles) > 1 or abs(angles[0]) < CLIFFORD_ANGLE / 2:
        return math.inf
    return abs(math.remainder(angles[0], CLIFFORD_ANGLE))


def conjugate_by_clifford(string: PhasedPauli, axis: Masks, multiple: int) -> PhasedPauli:
    """Return C·string·C† for the Clifford gate C = exp(−i·multiple·π/4·axis)."""
    if commute(axis, string.masks):
        return string
    minus_i_axis = PhasedPauli(*axis, power=3)
    for _ in range(multiple % 4):
        string = minus_i_axis.times(string)
    return string


def conjugate_exponential(exponential: Exponential, axis: Masks, multiple: int) -> Exponential:
    """Return C·exponential·C† for the Clifford gate C = exp(−i·multiple·π/4·axis).

    This is what the exponential becomes when C, which acted after it, is moved to act before it.
    """
    if all(commute(axis, string) for string in exponential.strings):
        return exponential
    terms = []
    for string, angle in zip(exponential.strings, exponential.angles, strict=True):
        conjugated = conjugate_by_clifford(PhasedPauli(*string), axis, multiple)
        terms.append((conjugated.pauli, conjugated.sign * angle))
    return Exponential.of(terms)._replace(layer=exponential.layer)


def split_into_rotations(exponential: Exponential) -> tuple[list[Exponential], float] | None:
    """Rewrite a two-site exponential of several strings as one-site rotations, if it is a product.

    Returns:
        The rotations and the residual of the split, or None if the exponential is of another kind.
    """
    # A quick test first: the squared angles must sum to a whole multiple of (π/2)².
    multiple = sum(angle**2 for angle in exponential.angles) / (math.pi / 2) ** 2
    is_whole = multiple >= 0.5 and abs(math.remainder(multiple, 1)) <= 1e3 * ANGLE_ROUNDING
    if len(exponential.angles) == 1 or not is_whole:
        return None
    sites = exponential.sites
    if len(sites) != 2:
        return None
    factors, residual = tensor_factors(exponential.unitary(sites))
    if residual > ANGLE_ROUNDING:
        return None
    rotations = []
    for site, factor in zip(sites, factors, strict=True):
        gate = factor / np.linalg.det(factor) ** 0.5
        if gate.trace().real < -1:
            gate = -gate  # near −1, which is a rotation by 2π, the axis is ill defined
        rotations += gate_to_exponentials(site, gate)
    return rotations, residual


def gate_to_exponentials(site: int, gate: np.ndarray) -> list[Exponential]:
    """Write a one-site gate of determinant 1 as one exponential, or as none if it is negligible."""
    angles = logarithm((gate[0, 0], gate[1, 0])).tolist()
    terms = [
        (((site, letter),), angle)
        for letter, angle in zip("XYZ", angles, strict=True)
        if abs(angle) > NEGLIGIBLE_ANGLE
    ]
    return [Exponential.of(terms)] if terms else []


def generators_commute(first: Exponential, second: Exponential) -> bool:
    """Return whether the sums of Pauli strings in two exponentials commute, up to rounding.

    Unlike `Exponential.commutes_with`, this also finds sums that commute although their single
    strings do not, such as two rotations about the same tilted axis.
    """
    if first.commutes_with(second):
        return True
    commutator: defaultdict[Masks, float] = defaultdict(float)
    for left, left_angle in zip(first.strings, first.angles, strict=True):
        for right, right_angle in zip(second.strings, second.angles, strict=True):
            if not commute(left, right):
                term = PhasedPauli(*left, power=1).times(PhasedPauli(*right))  # Hermitian
                commutator[term.masks] += term.sign * left_angle * right_angle
    return sum(map(abs, commutator.values())) <= _PRODUCT_ROUNDING * first.size * second.size
