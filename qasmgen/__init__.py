"""Timed OpenQASM 3 programs for Hamiltonian simulation on star-coupled registers.

The names load on first use, so that generating a program does not pay for importing Qiskit.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qasmgen.errors import (
    InputError,
    OutputError,
    ProgramError,
    QasmgenError,
    QasmgenWarning,
    SpecError,
    ToleranceError,
)
from qasmgen.version import __version__

if TYPE_CHECKING:
    from qasmgen.compiler.generation import generate
    from qasmgen.compiler.program import Program
    from qasmgen.experiments.curves import Point, simulate
    from qasmgen.experiments.spectra.phase_estimation import Level, spectrum
    from qasmgen.qasm.limits import ReadLimits
    from qasmgen.spec.reader import load_spec
    from qasmgen.spec.spec import Spec
    from qasmgen.verifier.inspection import Inspection, inspect
    from qasmgen.verifier.report import Check, Report
    from qasmgen.verifier.verification import verify

__all__ = [
    "Check",
    "InputError",
    "Inspection",
    "Level",
    "OutputError",
    "Point",
    "Program",
    "ProgramError",
    "QasmgenError",
    "QasmgenWarning",
    "ReadLimits",
    "Report",
    "Spec",
    "SpecError",
    "ToleranceError",
    "__version__",
    "generate",
    "inspect",
    "load_spec",
    "simulate",
    "spectrum",
    "verify",
]

_MODULES = {
    "experiments.curves": ("Point", "simulate"),
    "experiments.spectra.phase_estimation": ("Level", "spectrum"),
    "compiler.generation": ("generate",),
    "compiler.program": ("Program",),
    "spec.reader": ("load_spec",),
    "spec.spec": ("Spec",),
    "verifier.inspection": ("Inspection", "inspect"),
    "qasm.limits": ("ReadLimits",),
    "verifier.report": ("Check", "Report"),
    "verifier.verification": ("verify",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"qasmgen.{module}"), name)
    raise AttributeError(f"module 'qasmgen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
