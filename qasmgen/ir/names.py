"""The file names of a spec's programs."""

import re
from collections.abc import Mapping, Sequence

from qasmgen.ir.roles import Role
from qasmgen.spec.quantities import SCALES, DisplayUnits
from qasmgen.spec.spec import Spec


def file_stem(name: str) -> str:
    """A spec's name as part of a file name: no folders, no leading dot or dash, nothing special to a shell."""
    return re.sub(r"[^\w.+-]|\.\.+|^[.-]", "_", name).encode()[:150].decode(errors="ignore")


def file_names(name: str, times: Sequence[float], units: DisplayUnits | None = None) -> list[str]:
    """NAME_tTIME.qasm, with six digits, or as many as tell the times apart."""
    times, unit = (
        [time / SCALES[units.time] if units else time for time in times],
        units.time if units else "",
    )
    digits = next(
        digits
        for digits in range(6, 18)
        if len({f"{time:.{digits}g}" for time in times}) == len(times)
    )
    return [f"{file_stem(name)}_t{time:.{digits}g}{unit}.qasm" for time in times]


def files_of(spec: Spec, suffixes: Mapping[Role, str]) -> dict[float, dict[Role, str]]:
    """For each time of a spec without a scan, the file of each role."""
    if periods := spec.evolution.periods:
        names = [f"{file_stem(spec.name)}_p{count}.qasm" for count in periods]
    else:
        names = file_names(spec.name, spec.evolution.time, spec.display_units)
    return {
        time: {
            role: f"{name.removesuffix('.qasm')}{suffix}.qasm" for role, suffix in suffixes.items()
        }
        for time, name in zip(spec.evolution.time, names, strict=True)
    }
