"""The gates that includes and vendors provide, by their Qiskit names."""

from functools import cache
from typing import Any


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


BUILT_IN = {"U": "u"}
INCLUDES = {
    "stdgates.inc": _same("p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu id u1 u2 u3")
    | {"CX": "cx", "phase": "p", "cphase": "cp"},
    "qelib1.inc": _same(
        "u3 u2 u1 cx id u p x y z h s sdg t tdg rx ry rz sx sxdg cz cy swap ch ccx cswap crx cry crz cu1 cp cu3 "
        "csx cu rxx rzz rccx"
    )
    | {"rc3x": "rcccx", "c3sqrtx": "c3sx"},
}
BRAKET = _same("h x y z s t rx ry rz cy cz swap iswap cswap") | {
    "i": "id",
    "si": "sdg",
    "ti": "tdg",
    "v": "sx",
    "vi": "sxdg",
    "cv": "csx",
    "cnot": "cx",
    "ccnot": "ccx",
    "phaseshift": "p",
    "cphaseshift": "cp",
    "xx": "rxx",
    "yy": "ryy",
    "zz": "rzz",
    "prx": "r",
}
"""What a file without any include may use."""


@cache
def standard_gates() -> dict[str, Any]:
    """A sample of each Qiskit gate, which knows its numbers of parameters and qubits."""
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return get_standard_gate_name_mapping()
