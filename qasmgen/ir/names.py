"""The file names of a spec's programs."""

import re
from collections.abc import Mapping, Sequence

from qasmgen.ir.roles import Role
from qasmgen.spec.quantities import UNIT_SCALES, DisplayUnits
from qasmgen.spec.spec import Spec

_MAX_STEM_BYTES = 150


def file_stem(name: str) -> str:
    """Turn a spec's name into a safe start of a file name.

    The result names no folder, starts with neither a dot nor a dash, and has no character that is
    special to a shell.
    """
    safe = re.sub(r"[^\w.+-]|\.\.+|^[.-]", "_", name)
    return safe.encode()[:_MAX_STEM_BYTES].decode(errors="ignore")


def program_file_names(spec: Spec, suffixes: Mapping[Role, str]) -> dict[float, dict[Role, str]]:
    """Return the file name of each program of a spec, by time and then by role.

    Args:
        spec: A spec without a scan.
        suffixes: What each role adds to the name, as `roles_of` returns it.
    """
    if spec.evolution.periods:
        labels = [f"p{count}" for count in spec.evolution.periods]
    else:
        labels = file_time_labels(spec.evolution.time, spec.display_units)
    stem = file_stem(spec.name)
    return {
        time: {role: f"{stem}_{label}{suffix}.qasm" for role, suffix in suffixes.items()}
        for time, label in zip(spec.evolution.time, labels, strict=True)
    }


def file_time_labels(times: Sequence[float], units: DisplayUnits | None) -> list[str]:
    """Return labels such as "t0.5" or "t20us", with six digits or as many as tell them apart."""
    unit = ""
    if units:
        unit = units.time
        times = [time / UNIT_SCALES[unit] for time in times]
    digits = next(
        digits
        for digits in range(6, 18)
        if len({f"{time:.{digits}g}" for time in times}) == len(times)
    )
    return [f"t{time:.{digits}g}{unit}" for time in times]
