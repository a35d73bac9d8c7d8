"""The gates that includes and vendors provide, by their Qiskit names where Qiskit has them."""

from collections.abc import Collection, Mapping


def _same(names: str) -> dict[str, str]:
    return {name: name for name in names.split()}


_BY_SHAPE = {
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
SHAPES = {name: shape for shape, names in _BY_SHAPE.items() for name in names.split()}
"""Each gate's numbers of angles and of qubits."""

BUILT_IN = {"U": "u"}
FIRST_QELIB = _same("u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3")
"""`qelib1.inc` as it was published. A file may use the names that Qiskit has added since for things of its own."""
_QELIB = (
    FIRST_QELIB
    | _same("u0 u p sx sxdg swap cswap crx cry cp csx cu rxx rzz rccx c3x c4x")
    | {"rc3x": "rcccx", "c3sqrtx": "c3sx"}
)
INCLUDES = {
    "stdgates.inc": _same(
        "p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu id u1 u2 u3"
    )
    | {"CX": "cx", "phase": "p", "cphase": "cp"},
    "qelib1.inc": _QELIB,
    "hqslib1.inc": _QELIB
    | _same("cs csdg")
    | {"Rz": "rz", "U1q": "r", "ZZ": "zzmax", "RZZ": "rzz", "Rxxyyzz": "rxxyyzz"},
}
VERSIONS = {"stdgates.inc": 3, "qelib1.inc": 2, "hqslib1.inc": 2}
CIRQ = _same("sxdg")
"""What Cirq writes beside `stdgates.inc` without defining it."""
DISPUTED = {"hqslib1.inc": ("cu3", "c3sqrtx", "c4x")}
"""Gates that an include defines in one way, and that its own tool reads in another."""
BRAKET = (
    _same("h x y z s t rx ry rz cy cz swap iswap cswap ecr xy pswap gpi gpi2 ms")
    | _same("cphaseshift00 cphaseshift01 cphaseshift10")
    | {
        "i": "id",
        "si": "sdg",
        "ti": "tdg",
        "v": "sx",
        "vi": "sxdg",
        "cv": "csx",
        "cnot": "cx",
        "ccnot": "ccx",
    }
    | {"phaseshift": "p", "cphaseshift": "cp", "xx": "rxx", "yy": "ryy", "zz": "rzz", "prx": "r"}
)
"""What a file without any include may use."""


def remedy_for(
    name: str, known: Mapping[str, str], defined: Collection[str], include: str | None
) -> str:
    """Advice on a gate that is not defined. A similar name is often another gate, so only a synonym is offered.

    `include` is the standard include that the file could still add.
    """
    if include and name in INCLUDES[include]:
        return f'add include "{include}";'
    if meanings := {library[name] for library in (*INCLUDES.values(), BRAKET) if name in library}:
        synonyms = [other for other, meaning in known.items() if meanings == {meaning}]
    else:
        synonyms = [other for other in (*known, *defined) if other.lower() == name.lower()]
    return (
        f"did you mean '{synonyms[0]}'?"
        if len(synonyms) == 1 or (synonyms and meanings)
        else "define it first"
    )
