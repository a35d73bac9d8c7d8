"""Every seeded mutation must fail the right check, and no harmless edit may."""

import random
import re
from functools import cache

import numpy as np
import pytest
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import RemoveBarriers
from support import example, failures, program_of, slow, verdicts

from qasmgen import generate, load_spec, verify
from qasmgen.ir.header_text import read_header

SPEC = example(
    "pairing4",
    "state=mean-field",
    "model.levels=[-1, -0.4, 0.3, 1]",
    "model.coupling=0.8",
    "evolution={time=1, steps=8, tolerance=0.01}",
)
VARIANTS = {
    "timed": [],
    "boxed": ["output.dialect=boxed"],
    "flat": ["output.dialect=flat"],
    "braket": ["output.dialect=braket"],
    "nv": ["device=nv-diamond", "output.decoupling=none"],
    "operator": ["state=none", "output.readout=z", "evolution.steps=12"],
    "ground": ["state={kind='ground', pairs=2}"],
}
EVERY = pytest.mark.parametrize("variant", VARIANTS)
EVERY_BUT_ONE_SLOW = pytest.mark.parametrize(
    "variant", [variant if variant == "timed" else slow(variant) for variant in VARIANTS]
)
TIMED = pytest.mark.parametrize("variant", ["timed", "boxed", "nv"])


@cache
def text_of(variant):
    return program_of(SPEC, *VARIANTS[variant]).text


def mutants(variant, pattern, replacement, count=4):
    """Yield (line, text) with one line changed, for some matching lines below the definitions."""
    lines = text_of(variant).split("\n")
    start = next(index for index, line in enumerate(lines) if line.startswith("qubit["))
    places = [
        index for index, line in enumerate(lines) if index > start and re.search(pattern, line)
    ]
    assert places
    for index in random.Random(variant + pattern).sample(places, min(count, len(places))):
        yield (
            index + 1,
            "\n".join(
                [*lines[:index], re.sub(pattern, replacement, lines[index]), *lines[index + 1 :]]
            ),
        )


@EVERY_BUT_ONE_SLOW
def test_a_changed_angle(variant):
    for _, text in mutants(
        variant, r"(r[xy])\((.*)\)", lambda m: f"{m[1]}({float(m[2]) + 0.1})", 8
    ):
        assert list(failures(verdicts(text))) == ["physics"]


@EVERY_BUT_ONE_SLOW
def test_a_dropped_gate(variant):
    for _, text in mutants(variant, r"^ *(cx|cnot|crot|r[xyz])\b.*", ""):
        assert "counts" in failures(verdicts(text))


@EVERY_BUT_ONE_SLOW
def test_a_reversed_gate(variant):
    for line, text in mutants(variant, r"(q\[0\]), (q\[\d\])", r"\2, \1"):
        failed = failures(verdicts(text))
        assert failed["coupling"].line == line if variant == "nv" else "physics" in failed


@EVERY_BUT_ONE_SLOW
def test_a_leaf_to_leaf_gate(variant):
    for line, text in mutants(variant, r"q\[0\], q\[[23]\]", "q[1], q[2]"):
        assert failures(verdicts(text))["coupling"].line == line


@TIMED
@pytest.mark.parametrize("change", [1, 10**9])
def test_a_wrong_loop_count(variant, change):
    for line, text in mutants(variant, r"\[1:(\d+)\]", lambda m: f"[1:{int(m[1]) + change}]"):
        failed = failures(verdicts(text))
        assert ("counts" in failed, failed["timing"].line) == (True, line)


@TIMED
@pytest.mark.parametrize("change", [1, -1])
def test_a_changed_delay(variant, change):
    for line, text in mutants(
        variant, r"delay\[(\d+)ns", lambda m: f"delay[{int(m[1]) + change}ns", 8
    ):
        failed = failures(verdicts(text))
        assert (list(failed), failed["timing"].line) == (["timing"], line)


@TIMED
@pytest.mark.parametrize("key", ["start", "duration"])
def test_a_changed_annotation(variant, key):
    for line, text in mutants(variant, rf"{key}=(\d+)", lambda m: f"{key}={int(m[1]) + 7}"):
        assert failures(verdicts(text))["timing"].line == line


@TIMED
def test_a_removed_annotation_or_delay(variant):
    for pattern in (r"@.*duration=[1-9].*", "delay.*"):
        for _, text in mutants(variant, pattern, ""):
            assert "timing" in failures(verdicts(text))


def test_a_box_of_the_wrong_length():
    for line, text in mutants("boxed", r"box\[(\d+)", lambda m: f"box[{int(m[1]) + 1}"):
        assert failures(verdicts(text))["timing"].line == line


@EVERY
def test_a_wrong_bit_in_the_readout(variant):
    for line, text in mutants(variant, r"c\[(\d)\] =", lambda m: f"c[{(int(m[1]) + 1) % 4}] ="):
        check = failures(verdicts(text))["physics"]
        assert check.line == line or "never measured" in check.message


def test_a_missing_reset_in_the_readout_through_the_hub():
    for _, text in mutants("nv", "reset.*", "delay[3700ns] q[0];"):
        assert "physics" in failures(verdicts(text))


def test_a_false_definition_of_the_entangler():
    assert "gate-set" in failures(
        verdicts(text_of("nv").replace("rx(pi / 2) leaf", "rx(-pi / 2) leaf"))
    )


@EVERY
def test_a_truncated_file(variant):
    text = text_of(variant)
    ends = [
        0,
        14,
        text.index("//| ") + 99,
        text.rindex("c["),
        *random.Random(1).sample(range(len(text) - 2), 12),
    ]
    assert not any(
        verdicts(text[:end]).passed for end in ends + [text.rfind("\n", 0, end) + 1 for end in ends]
    )


@pytest.mark.parametrize(
    ("pattern", "replacement", "check"),
    [
        (r'"cx": \d', '"cx": 9', "counts"),
        (r'"evolve": \d', '"evolve": 9', "counts"),
        (r'"prepare": 4(.*)"read out": 4', r'"prepare": 3\1"read out": 5', "physics"),
        ('"duration": "', '"duration": "1', "timing"),
        ('"500ns"', '"400ns"', "timing"),
        ('"hub": 0', '"hub": 1', "coupling"),
        ('"entangler": "cx"', '"entangler": "cz"', "gate-set"),
        ('"time": 1.0', '"time": 1.1', "physics"),
        (r'"error": [\d.]+', '"error": 1e-6', "physics"),
        ('"coupling": 0.8', '"coupling": 0.7', "physics"),
        (r'"end": \[(\d), (\d)', r'"end": [\2, \1', "physics"),
        ('"readout": "return"', '"readout": "z"', "physics"),
        ('"method": "auto"', '"method": "gaudin"', "physics"),
        ('"format": 3', '"format": 4', "syntax"),
        ('"layout"', '"layouts"', "syntax"),
        ('"kind": "bcs",', '"kind": "bcs"', "syntax"),
        ('"kind": "bcs",', '"kind": "bcs", "terms_file": "x.txt",', "syntax"),
        (r"(//.*\n)+", "", "syntax"),
        ('include "stdgates.inc";', "", "syntax"),
        (r"(?<=\nbarrier q;\n)ry\(", "ry(1/2 + ", "physics"),
        (r"\nc\[0\]", "\nwhile (c[1]) { }\nc[0]", "counts"),
    ],
)
def test_a_false_or_damaged_header(pattern, replacement, check):
    text, changes = re.subn(pattern, replacement, text_of("timed"), count=1)
    assert changes == 1
    assert check in failures(verdicts(text))


@pytest.mark.parametrize(
    "other",
    [
        {"model.coupling": 0.7},
        {"model.coupling": -0.8, "model.levels": [1, 0.4, -0.3, -1]},
        {"model.levels": [0, 1, 2]},
        {"evolution.time": 2},
        {"evolution.tolerance": 1e-6},
        {"output.readout": "none"},
    ],
)
@pytest.mark.parametrize("variant", ["timed", "operator"])
def test_another_spec(variant, other):
    spec = load_spec(load_spec(SPEC, VARIANTS[variant]), other)
    assert list(failures(verdicts(text_of(variant), spec=spec))) == ["physics"]


def test_h_with_its_sign_flipped_although_the_return_probability_is_the_same():
    state = {"state": {"kind": "occupied", "sites": [0, 3]}}
    flipped = load_spec(SPEC, state | {"model.coupling": -0.8, "model.levels": [1, 0.4, -0.3, -1]})
    check = failures(verdicts(program_of(flipped), spec=load_spec(SPEC, state)))["physics"]
    assert check.figures["return_probability"] == pytest.approx(
        check.figures["exact_return_probability"], abs=0.01
    )


@EVERY
@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "\ufeff" + text.replace("\n", "\r\n"),
        lambda text: (
            "// run 7\n/* cx q[1], q[2];\n*/\n"
            + text.replace("\n//| ", "\n// a remark\n//| ")
            + "// end"
        ),
        lambda text: re.sub(r"(?m)(;|ns)$", r"\1  // checked", text),
        lambda text: re.sub(r"(?m)^// (prepare|evolve|read out).*", "", text),
        lambda text: "\t" + text.replace(", ", " ,  ").replace("\n", " \n\n\t"),
        lambda text: text.replace(";\nr", "; r"),
    ],
)
def test_harmless_edits(variant, edit):
    assert not failures(verdicts(edit(text_of(variant)), strict=True))


def test_a_folder_is_held_to_its_manifest(tmp_path):
    first, second, third = generate(load_spec(SPEC, {"evolution.time": [0.1, 0.2, 0.3]}), tmp_path)
    assert [report.passed for report in verify(tmp_path)] == [True] * 3
    first.path.unlink()
    second.path.write_text(third.text)
    third.path.write_text('OPENQASM 3.0; include "stdgates.inc"; qubit q;')
    messages = [report["syntax"].message for report in verify(tmp_path) if not report.passed]
    assert [
        word in message
        for word, message in zip(("missing", "t = 0.2", "no qasmgen header"), messages, strict=True)
    ] == [True] * 3
    (tmp_path / "pairing4.manifest.json").write_text("{")
    assert "damaged" in verify(tmp_path)[0]["syntax"].message


@pytest.mark.slow
def test_a_wrong_angle_among_48_sites():
    text = program_of(
        example(
            "bcs5-quench", "model.levels={count=48, spacing=0.05}", "evolution={time=0.05, steps=1}"
        )
    ).text
    check = verdicts(text, tolerance=0.01, strict=True)["physics"]
    assert (check.status, bool(check.proved)) == ("pass", True)
    angles = list(re.finditer(r"(?<=\nr[xyz]\()[^)]*", text))
    for angle in random.Random(0).sample(angles, 5):
        mutant = text[: angle.start()] + str(float(angle[0]) + 0.1) + text[angle.end() :]
        assert list(failures(verdicts(mutant, tolerance=0.01))) == ["physics"]


def test_a_pragma_cannot_hide_noise():
    text = program_of(example("ising3", "evolution.time=1", "output.dialect=braket")).text
    changed = text.replace("// read out\n", "#pragma braket noise bit_flip(0.5) q[0]\n")
    assert changed != text
    assert "braket noise" in failures(verdicts(changed))["physics"].message


@pytest.mark.parametrize(
    "settings",
    [
        ["evolution={time=1, method='compress', tolerance=0.3}"],
        ["evolution={time=1, method='direct', tolerance=0.3}"],
        slow(["evolution={time=1, method='sweep', tolerance=0.1}", "device=iqm-deneb"]),
        slow(["evolution={time=1, method='compress', tolerance=0.3}", "output.readout=real"]),
    ],
)
def test_a_fitted_program_s_wrong_pulse_fails_however_loose_the_tolerance(settings):
    text = program_of(example("pairing4", "state=mean-field", *settings)).text
    assert "probes" in verdicts(text, strict=True)["physics"].message
    start, end = text.index("// evolve"), text.index("// read out")
    pulses = list(re.compile(r"\br[xyz]?\(([^,)]*)").finditer(text, start, end))
    for pulse in random.Random(0).sample(pulses, 8):
        check = verdicts(
            text[: pulse.start(1)] + str(float(pulse[1]) + 0.05) + text[pulse.end(1) :]
        )["physics"]
        last = int((re.findall(r"to line (\d+)", check.message) or [check.line])[0])
        assert check.line <= text.count("\n", 0, pulse.start()) + 1 <= last < check.line + 60


def test_the_probes_are_as_the_manual_defines_them():
    program = program_of(
        example(
            "pairing4", "state=none", "output.readout=none", "evolution={time=1, method='compress'}"
        )
    )
    turns = [
        [1_327_217_885 * (16 * k + j + 1) ** 3 % (2**31 - 1) / (2**31 - 1) for j in range(16)]
        for k in range(6)
    ]
    states = np.exp(2j * np.pi * np.array(turns))
    bare = RemoveBarriers()(program.to_circuit())
    probes = (states[2:].conj() @ Operator(bare).data @ states[:2].T).ravel()
    probes *= abs(probes[0]) / probes[0] / np.linalg.norm(probes)
    assert read_header(program.text).probes == pytest.approx(probes.view(float), abs=1e-8)
