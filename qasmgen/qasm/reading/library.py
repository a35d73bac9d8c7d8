"""The gates that a file can use without defining them, from standard includes and from vendors.

Each library maps the name that a file writes to the gate's *canonical* name, which the nodes use.
That is Qiskit's name wherever Qiskit has the gate.
"""

from collections.abc import Collection, Mapping


def _canonical(names: str) -> dict[str, str]:
    """Return a library in which these space-separated gates have their canonical names."""
    return {name: name for name in names.split()}


_GATES_BY_SIGNATURE = {
    (0, 1): "id x y z h s sdg t tdg sx sxdg",
    (1, 1): "rx ry rz p u1 u0 gpi gpi2",
    (2, 1): "r u2",
    (3, 1): "u u3",
    (0, 2): "cx cy cz ch cs csdg csx swap iswap ecr zzmax",
    (1, 2): "cp cu1 crx cry crz rxx ryy rzz xy pswap cphaseshift00 cphaseshift01 cphaseshift10",
    (3, 2): "cu3 ms rxxyyzz",
    (4, 2): "cu",
    (0, 3): "ccx cswap rccx",
    (0, 4): "c3x c3sx rcccx",
    (0, 5): "c4x",
}

GATE_SIGNATURES = {
    name: signature for signature, names in _GATES_BY_SIGNATURE.items() for name in names.split()
}
"""The number of angles and the number of qubits of each gate, by its canonical name."""

BUILT_IN_GATES = {"U": "u"}
"""The gate that every file has."""

ORIGINAL_QELIB = _canonical("u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3")
"""`qelib1.inc` as it was first published.

A file may use the names that Qiskit has added since then for gates and variables of its own.
"""

_QISKIT_QELIB = (
    ORIGINAL_QELIB
    | _canonical("u0 u p sx sxdg swap cswap crx cry cp csx cu rxx rzz rccx c3x c4x")
    | {"rc3x": "rcccx", "c3sqrtx": "c3sx"}
)
_STDGATES = (
    _canonical("p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap")
    | _canonical("cu id u1 u2 u3")
    | {"CX": "cx", "phase": "p", "cphase": "cp"}
)
_HQSLIB = (
    _QISKIT_QELIB
    | _canonical("cs csdg")
    | {"Rz": "rz", "U1q": "r", "ZZ": "zzmax", "RZZ": "rzz", "Rxxyyzz": "rxxyyzz"}
)

INCLUDES = {"stdgates.inc": _STDGATES, "qelib1.inc": _QISKIT_QELIB, "hqslib1.inc": _HQSLIB}
"""The library of each standard include."""

INCLUDE_VERSIONS = {"stdgates.inc": 3, "qelib1.inc": 2, "hqslib1.inc": 2}
"""The version of OpenQASM to which each standard include belongs."""

USUAL_INCLUDES = {3: "stdgates.inc", 2: "qelib1.inc"}
"""The include that messages suggest for each version of OpenQASM."""

CIRQ_GATES = _canonical("sxdg")
"""The gates that Cirq writes beside those of `stdgates.inc`, without defining them."""

DISPUTED_GATES = {"hqslib1.inc": ("cu3", "c3sqrtx", "c4x")}
"""The gates that an include defines in one way, and that its own tool reads in another."""

BRAKET_GATES = (
    _canonical("h x y z s t rx ry rz cy cz swap iswap cswap ecr xy pswap gpi gpi2 ms")
    | _canonical("cphaseshift00 cphaseshift01 cphaseshift10")
    | {"i": "id", "si": "sdg", "ti": "tdg", "v": "sx", "vi": "sxdg"}
    | {"cv": "csx", "cnot": "cx", "ccnot": "ccx"}
    | {"phaseshift": "p", "cphaseshift": "cp", "xx": "rxx", "yy": "ryy", "zz": "rzz", "prx": "r"}
)
"""The gates of Amazon Braket, which an OpenQASM 3 file without a standard include may use."""


def advice_on_undefined_gate(
    name: str, library: Mapping[str, str], defined: Collection[str], include: str | None
) -> str:
    """Return the remedy for the message about a gate that is not defined.

    A similar name often belongs to another gate. So a name is suggested only if it is another
    library's name for the same gate, or differs in letter case alone.

    Args:
        name: The gate as the file writes it.
        library: The library gates that the file can use.
        defined: The gates that the file defines.
        include: The standard include that the file could still add, or None if it has one.
    """
    if include and name in INCLUDES[include]:
        return f'add include "{include}";'
    meanings = {other[name] for other in (*INCLUDES.values(), BRAKET_GATES) if name in other}
    if meanings:
        synonyms = [written for written, meaning in library.items() if meanings == {meaning}]
        if synonyms:
            return f"did you mean '{synonyms[0]}'?"
    else:
        other_cases = [other for other in (*library, *defined) if other.lower() == name.lower()]
        if len(other_cases) == 1:
            return f"did you mean '{other_cases[0]}'?"
    return "define it first"
