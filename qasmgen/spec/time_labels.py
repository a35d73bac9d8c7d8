"""Naming a time of the evolution in a message, in the terms that the spec itself uses."""

from qasmgen.spec.quantities import to_display_units
from qasmgen.spec.spec import Spec


def time_label(spec: Spec, time: float) -> str:
    """Write a time in the spec's own unit, as in "t = 4us", or as "16 periods" for a sequence."""
    periods = spec.periods_at(time)
    if periods is not None:
        return "1 period" if periods == 1 else f"{periods:,} periods"
    units = spec.display_units
    unit = units.time if units else ""
    return f"t = {to_display_units(time, 'time', units):.12g}{unit}"
