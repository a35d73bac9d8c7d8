"""Our programs are proved at any size, and one wrong gate or one false hint fails them."""

import math
import random
import re
from functools import cache

import numpy as np
import pytest
from support import example, failures, program_of, random_terms, slow, spin_spec, verdicts
from verifier.editing import chain, with_header

import qasmgen
from qasmgen import load_spec


def with_state(spec, **output):
    spins = (
        np.random.default_rng(0).uniform(0.3, 2.8, (spec["model"]["sites"], 2)).round(3).tolist()
    )
    return spec | {"state": {"kind": "product", "spins": spins}, "output": output}


DOUBLES = "XXXX", "XXYY", "XYXY", "XYYX", "YXXY", "YXYX", "YYXX", "YYYY"
ISING = {"X": 0.7, "Z": 0.3}
HYPERFINE = [(f"Z0 {p}{j}", 0.05 * j + (p == "X")) for j in range(1, 24) for p in "XZ"]
HYPERFINE += [(f"Z{j}", 0.7) for j in range(24)]
KICKED = [(f"Z{j} Z{j + 1}", "pi/2*step(sin(2*pi*t))") for j in range(39)]
KICKED += [(f"X{j}", "1.4*step(-sin(2*pi*t))") for j in range(40)]
ALL_PAIRS = [(f"Z{j} Z{k}", 0.3 / (k - j)) for k in range(20) for j in range(k)] + chain(
    20, "", {"X": 0.5}
)
EXCITATIONS = [
    (f"{a}{j} {b}{j + 1} {c}{j + 2} {d}{j + 3}", 0.1) for j in (0, 3, 16) for a, b, c, d in DOUBLES
]
BCS = "bcs5-quench", "model.levels={count=20, spacing=0.1}"
SPECS = {
    "steps": spin_spec(200, chain(200, "XYZ", {"Z": 0.3}), steps=1),
    "loop": spin_spec(30, chain(30, "Z", ISING), 50.0, steps=100_000, order=1),
    "tuned": example(*BCS, "evolution.time=0.5", "evolution.precompute=none"),
    "uneven steps": spin_spec(
        20, chain(5, "Z", {"X": "9*exp(-40*t)", "Z": 0.3}), tolerance=0.01, order=2
    ),
    "network": spin_spec(20, EXCITATIONS + chain(20, "", {"Z": 0.2}), 0.5, tolerance=0.1, order=2),
    "parities": spin_spec(20, ALL_PAIRS, steps=2),
    "strings": spin_spec(40, random_terms(np.random.default_rng(1), 40, locality=6), steps=2),
    "gaudin": example(*BCS, "evolution={time=0.001, method='gaudin', precompute='none'}"),
    "exact": spin_spec(24, HYPERFINE),
    "exact, controlled": spin_spec(24, HYPERFINE, controlled=True),
    "kicked": spin_spec(40, KICKED, 3.0, method="exact"),
    "free fermions": spin_spec(60, chain(60, "Z", {"X": 0.7}), 0.5, method="free-fermion"),
    "resonator": load_spec(
        spin_spec(24, chain(24, "XY", ISING), steps=2), ["device={preset='iqm-deneb', qubits=24}"]
    ),
    "decoupled": load_spec(
        spin_spec(20, chain(20, "Z", ISING), steps=2),
        ["device=nv-diamond", "output.decoupling=xy4"],
    ),
    "hadamard test": with_state(
        spin_spec(20, chain(20, "XYZ", {"Z": 0.3}), steps=2), readout="imaginary"
    ),
    "controlled test": with_state(spin_spec(20, chain(20, "Z", ISING), steps=2), readout="real"),
    "fold": with_state(
        spin_spec(20, HYPERFINE[:38]), readout="return", mitigation=["extrapolation"]
    ),
}
SIGNS = {
    "loop": "for int i in",
    "tuned": '"corrections"',
    "uneven steps": '"edges"',
    "network": '"network": true',
    "gaudin": '"slices"',
    "exact": '"method": "exact"',
    "exact, controlled": '"parts"',
    "kicked": '"method": "exact"',
    "free fermions": '"method": "free-fermion"',
    "resonator": "move ",
    "fold": '"fold": 5',
}
EVERY = pytest.mark.parametrize("name", [slow(name) for name in SPECS])


@cache
def text_of(name):
    return qasmgen.generate(SPECS[name])[-1].text


def mutants(name, pattern, replacement, count):
    lines = text_of(name).split("\n")
    start = next(index for index, line in enumerate(lines) if line.startswith("qubit["))
    places = [index for index in range(start, len(lines)) if re.search(pattern, lines[index])]
    for index in random.Random(name + pattern).sample(places, min(count, len(places))):
        yield (
            index + 1,
            "\n".join(
                [*lines[:index], re.sub(pattern, replacement, lines[index]), *lines[index + 1 :]]
            ),
        )


def stretch(text):
    """The lines that the physics check blames."""
    check = verdicts(text)["physics"]
    assert check.status == "fail"
    last = re.search(r"to line (\d+)", check.message)
    return range(check.line, 1 + int(last[1] if last else check.line))


@EVERY
def test_our_program_is_proved(name):
    report = verdicts(text_of(name), strict=True)
    assert SIGNS.get(name, "") in text_of(name)
    assert (failures(report), bool(report["physics"].proved)) == ({}, True)
    assert (
        f"{report['physics'].error_kind} by {report['physics'].means}" in report["physics"].message
    )


@EVERY
def test_a_pulse_that_is_off_is_found(name):
    for line, text in mutants(
        name, r"^( *r[xyz]?)\(([^,)]*)", lambda m: f"{m[1]}({float(m[2]) + 0.05}", 5
    ):
        assert line in stretch(text)


@EVERY
def test_a_dropped_gate_is_found(name):
    for line, text in mutants(name, r"^ *(cx|cz|crot|r[xy]?)[ (].*", "", 3):
        assert abs(line - min(stretch(text), key=lambda blamed: abs(blamed - line))) < 100


@pytest.mark.parametrize(
    "name", [slow(name) for name in SPECS if name not in ("resonator", "decoupled")]
)
def test_swapped_operands_are_found(name):
    for line, text in mutants(name, r"cx (\S+), (\S+);", r"cx \2, \1;", 3):
        assert line in stretch(text)


def nudge(values, index):
    values[index] += 0.01


def rotate(values):
    values[:] = values[len(values) // 2 :] + values[: len(values) // 2]


@pytest.mark.parametrize(
    ("name", "lie"),
    [
        slow("tuned", lambda header: nudge(header["formula"]["corrections"]["end_nodes"], 0)),
        slow("tuned", lambda header: header["formula"]["corrections"].pop("end_edges")),
        slow("tuned", lambda header: header["formula"].pop("corrections")),
        slow("tuned", lambda header: header["formula"]["tour"].pop()),
        slow("tuned", lambda header: rotate(header["formula"]["tour"])),
        slow("tuned", lambda header: header.pop("formula")),
        slow("tuned", lambda header: header.update(error=1e-4)),
        slow("tuned", lambda header: header.update(valid_for="every state")),
        slow("tuned", lambda header: header["settings"].update(steps=99)),
        slow("tuned", lambda header: header.update(valid_for="every state", error_kind="bounded")),
        slow("network", lambda header: header.update(error_kind="measured")),
        slow("uneven steps", lambda header: nudge(header["formula"]["edges"], 1)),
        slow("network", lambda header: header["formula"].pop("network")),
        slow("network", lambda header: rotate(header["formula"]["tour"])),
        ("exact", lambda header: header.update(method="free-fermion")),
        ("exact", lambda header: header["spec"]["model"]["terms"][3].update(coefficient=0.3)),
        ("exact, controlled", lambda header: nudge(header["parts"][3][1], 7)),
        ("exact, controlled", lambda header: header["parts"].pop()),
        ("exact, controlled", lambda header: header.pop("parts")),
        ("free fermions", lambda header: header.update(method="exact")),
        (
            "free fermions",
            lambda header: header["spec"]["model"]["terms"][3].update(coefficient=0.81),
        ),
    ],
)
def test_a_hint_that_lies_fails(name, lie):
    assert verdicts(with_header(text_of(name), lambda header: None), strict=True).passed
    assert "physics" in failures(verdicts(with_header(text_of(name), lie)))


@EVERY
def test_hints_add_less_than_half(name):
    flat = (
        ["output.dialect=flat", "output.decoupling=none"]
        if name not in ("loop", "resonator")
        else []
    )
    text = qasmgen.generate(load_spec(SPECS[name], flat))[0].text
    hints = re.search(r'^//\|   "(formula|parts)".*?(?=^//\|   "counts")', text, re.M | re.S)
    assert len(hints[0] if hints else "") < len(text) / 3


def test_a_right_formula_with_too_few_steps_misses_a_tolerance():
    text = program_of(spin_spec(30, chain(30, "Z", ISING), steps=2)).text
    check = verdicts(text, tolerance=0.01)["physics"]
    assert (check.status, check.error_kind, bool(check.proved)) == ("fail", "estimated", True)


def test_a_first_order_bound_holds():
    """Apart from the others, a chain of 6 sites has the error of the whole register."""
    terms = chain(6, "XZ", ISING)
    small, large = (
        verdicts(program_of(spin_spec(n, terms, 0.2, steps=5, order=1)))["physics"] for n in (6, 20)
    )
    assert (small.error_kind, large.error_kind) == ("measured", "bounded")
    assert small.figures["error"] < large.figures["error"] < 10 * small.figures["error"]


def test_a_diagonal_model_has_no_error():
    check = verdicts(
        program_of(spin_spec(25, chain(25, "Z", {"Z": 0.4}), steps=1)), tolerance=1e-8
    )["physics"]
    assert (check.status, check.error_kind, check.figures["error"]) == ("pass", "bounded", 0)


@pytest.mark.parametrize("angle", [math.pi / 8, math.pi / 4, math.pi / 2])
@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.slow
def test_clifford_angles(angle, order):
    for terms in (chain(18, "XYZ", {}), chain(18, "Z", {"X": 1}), ALL_PAIRS):
        special = [(pauli, angle if " " in pauli else 0.3) for pauli, _ in terms]
        assert verdicts(
            program_of(spin_spec(20, special, 4.0, steps=2, order=order)), strict=True
        ).passed


def test_a_loop_too_long_to_simulate_is_measured_on_its_formula():
    program = program_of(example("central-spin10", "evolution={time=9, steps=40, tolerance=0.5}"))
    whole, short = (
        verdicts(program, limits=qasmgen.ReadLimits(simulated=most))["physics"]
        for most in (10**7, 100)
    )
    assert (short.status, short.error_kind) == ("pass", "measured")
    assert short.figures == pytest.approx(whole.figures)


RYDBERG = [(f"Z{j} Z{k}", 1 / (k - j) ** 6) for k in range(24) for j in range(k)]
PULSED = [(f"Z{j} Z{j + 1}", "exp(-30*(t-1)**2)") for j in range(3)] + chain(4, "", {"X": 0.5})


@pytest.mark.parametrize(
    "spec",
    [
        spin_spec(24, RYDBERG, method="exact"),
        spin_spec(24, RYDBERG + chain(24, "", {"X": 0.5}), steps=4),
        spin_spec(20, PULSED, 2.0, steps=100),
        spin_spec(20, PULSED, 2.0, steps=60, controlled=True),
        spin_spec(20, chain(20, "XYZ", {}), 1e-5, steps=100),
    ],
)
@pytest.mark.slow
def test_tiny_angles(spec):
    assert verdicts(program_of(spec), strict=True)["physics"].proved


def tilted(sizes):
    axis = {"X": 0.6, "Z": 0.8}
    pairs = [(j, k) for k in range(5) for j in range(k)]
    bonds = zip(pairs, sizes, strict=True)
    terms = [
        (f"{p}{j} {q}{k}", size * axis[p] * axis[q])
        for (j, k), size in bonds
        for p in axis
        for q in axis
    ]
    return terms + [(f"{p}{j}", 0.3 * (j + 1) * axis[p]) for j in range(5) for p in axis]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.slow
def test_tilted_couplings_with_special_or_tiny_angles(seed):
    random = np.random.default_rng(seed)
    special = spin_spec(
        20, tilted(random.choice([1, 2, -2, 4], 10) * math.pi / 8), 4.0, steps=1 + seed % 2
    )
    tiny = spin_spec(20, tilted(10 ** random.uniform(-10, -3, 10)), steps=2, controlled=True)
    for spec in (special, tiny):
        assert verdicts(program_of(spec), strict=True)["physics"].proved


def test_a_tighter_tolerance_leaves_less_room_for_rounding():
    text = re.sub(r"rz\(([^)]*)", lambda m: f"rz({float(m[1]) + 2e-8}", text_of("exact"))
    assert [verdicts(text, tolerance=most)["physics"].status for most in (0.01, 1e-8)] == [
        "pass",
        "fail",
    ]


def test_a_stray_loop_is_not_walked():
    line = text_of("exact").count("\n", 0, text_of("exact").index("\ncx ")) + 2
    assert line in stretch(
        text_of("exact").replace("\ncx ", "\nfor int i in [0:999999999] { rz(0.1) q[3]; }\ncx ", 1)
    )


def test_a_term_that_is_missing_from_every_pass_of_a_loop_fails():
    """Its angle of 2e-8 is lost in the rounding of one step, but not of 100,000."""
    terms = chain(20, "Z", ISING)
    text = program_of(spin_spec(20, terms, steps=100_000, order=1)).text
    other = program_of(spin_spec(20, [*terms, ("X3 X9", 0.002)], steps=100_000, order=1)).text
    borrowed = {}
    with_header(other, borrowed.update)
    lying = with_header(
        text, lambda header: header.update(spec=borrowed["spec"], formula=borrowed["formula"])
    )
    assert "away from the product formula" in failures(verdicts(lying))["physics"].message


@pytest.mark.parametrize(("method", "hint"), [("compress", "probes"), ("sweep", "formula")])
def test_a_small_program_cannot_shed_its_hints(method, hint):
    precompute = "none" if method == "sweep" else "fit"
    spec = spin_spec(
        3, chain(3, "Z", ISING), 0.3, method=method, tolerance=0.3, precompute=precompute
    )
    text = program_of(spec).text
    assert (
        "neither"
        in failures(verdicts(with_header(text, lambda header: header.pop(hint))))["physics"].message
    )

    def nudged(header):
        header["spec"]["model"]["terms"][0]["coefficient"] += 1e-7

    head, evolution = with_header(text, nudged).split("// evolve")
    assert verdicts(f"{head}// evolve{evolution}", spec=spec).passed
    evolution = re.sub(r"\brz\(", "rz(0.05 + ", evolution, count=1)
    assert "physics" in failures(verdicts(f"{head}// evolve{evolution}", spec=spec))
