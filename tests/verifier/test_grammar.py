"""Both paths of the reader, Qiskit and pyqasm must agree on random, oddly laid out programs."""

import random
from contextlib import suppress

import pytest
from qiskit import qasm3
from qiskit.quantum_info import Operator
from support import PREAMBLE, gates_only

from qasmgen.qasm.circuits import circuit_from_text
from qasmgen.qasm.nodes import unroll_operations
from qasmgen.qasm.reading.reader import ReadOptions, read_program

HEAD = PREAMBLE + "qubit[3] q;\ngate g(a) b, c { cx b, c; ry(a) c; }\n"
GAPS = [" ", " ", "\n", "\n", "\n", "\n\n  ", " // x q[0]; }\n", " /* { */ ", "\n/* ;\n} */\n"]


def statement(draw, depth, kinds):
    """Pieces of text, between which any gap may stand."""
    a, b = (f"q[{index}]" for index in draw.sample(range(3), 2))
    kind = draw.choice(["gate"] * 3 + kinds * (depth < 3))
    if kind == "gate":
        whole = draw.choice(
            [
                f"h {a};",
                f"rx(0.{depth + 3}) {a};",
                f"cx {a}, {b};",
                f"g(-pi/3) {a}, {b};",
                f"t {a};",
            ]
        )
        return draw.choice([[whole], [whole], [whole[:-1], ";"], whole.split(" ", 1)])
    inner = [
        piece for _ in range(draw.randrange(1, 4)) for piece in statement(draw, depth + 1, kinds)
    ]
    body = draw.choice(
        [["{", *inner, "}"], statement(draw, depth + 1, [k for k in kinds if k != "if"])]
    )
    if kind == "for":
        members = draw.choice(
            [["[1:2]"], ["{4, 7, 9}"], ["{", "1, 2", "}"], ["{1,", "2}"], ["[0:2:4]"]]
        )
        return [f"for int i{depth} in", *members, *body]
    if kind == "if":
        return [
            f"if ({draw.choice(['true', 'false', '1 < 2'])})",
            *body,
            *draw.choice([[], ["else", f"x {b};"]]),
        ]
    if kind == "switch":
        return [
            f"switch ({draw.randrange(3)})",
            "{",
            "case 1 {",
            *inner,
            "}",
            "default",
            "{",
            f"y {a};",
            "}",
            "}",
        ]
    return ["box {", *inner, "}"] if kind == "box" else ["\n@note {\n", f"s {a};"]


def program(seed, kinds):
    draw = random.Random(seed)
    pieces = [piece for _ in range(4) for piece in statement(draw, 0, kinds)]
    return HEAD + "".join(piece + draw.choice(GAPS) for piece in pieces)


@pytest.mark.slow
def test_both_paths_read_the_same_operations():
    for seed in range(300):
        text = program(seed, ["for", "for", "if", "box", "switch", "note"])
        fast, slow = (
            read_program(text, ReadOptions(reference=reference)) for reference in (False, True)
        )
        assert [op[1:] for op in unroll_operations(fast.nodes)] == [
            op[1:] for op in unroll_operations(slow.nodes)
        ], text


@pytest.mark.usefixtures("_fast_reference_parser")
def test_qiskit_and_pyqasm_agree_wherever_they_load_the_program():
    import pyqasm

    def by_pyqasm(text):
        module = pyqasm.loads(text)
        module.unroll()
        return qasm3.loads(pyqasm.dumps(module))

    loaded = {qasm3.loads: 0, by_pyqasm: 0}
    for seed in range(40):
        text = program(seed, ["for", "for", "if"] if seed % 2 else ["for", "box"])
        ours = Operator(circuit_from_text(text))
        for load in loaded:
            theirs = None
            with suppress(Exception):
                theirs = Operator(gates_only(load(text)))
            assert theirs is None or ours.equiv(theirs), text
            loaded[load] += theirs is not None
    assert min(loaded.values()) >= 15
