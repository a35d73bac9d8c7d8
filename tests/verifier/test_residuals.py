"""The residual of a proof is part of the reported error, and counts against the tolerance."""

import pytest
from support import assert_verifies, failures, program_of, slow, spin_spec, verdicts
from verifier.editing import chain, with_angle_off

from qasmgen import ReadLimits, load_spec

ISING = chain(17, "Z", {"X": 0.7})
DIAGONAL = chain(20, "Z", {"Z": 0.4})
STATE = {"state": {"kind": "product", "spins": [[1.0, 0.0]]}, "output": {"readout": "return"}}
KICKS = [{"duration": 0.7}, {"kick": [{"pauli": "X", "on": "all", "coefficient": 0.4}]}]
SEQUENCE = load_spec(
    spin_spec(20, DIAGONAL), {"model.sequence": KICKS, "evolution": {"periods": 2}}
)
HYPERFINE = [(f"Z0 {p}{j}", 0.05 * j + (p == "X")) for j in range(1, 100) for p in "XZ"]


@pytest.mark.parametrize(
    ("spec", "section", "off"),
    [
        pytest.param(
            spin_spec(17, ISING, 2.0, method="free-fermion"), "evolve", 9e-8, id="free fermions"
        ),
        pytest.param(spin_spec(20, DIAGONAL), "evolve", 4e-8, id="exact"),
        pytest.param(spin_spec(20, DIAGONAL, controlled=True), "evolve", 2e-8, id="controlled"),
        pytest.param(spin_spec(20, DIAGONAL, steps=1), "evolve", 4e-8, id="product formula"),
        pytest.param(SEQUENCE, "evolve", 4e-8, id="sequence"),
        pytest.param(spin_spec(20, DIAGONAL) | STATE, "prepare", 9e-7, id="preparation"),
        pytest.param(spin_spec(20, DIAGONAL) | STATE, "read out", 9e-7, id="readout"),
        pytest.param(
            spin_spec(3, chain(3, "Z", {})) | STATE, "read out", 9e-7, id="simulated readout"
        ),
        slow(spin_spec(10, chain(10, "Z", {"Z": 0.4}), steps=1), "evolve", 9e-7),
    ],
)
def test_a_slightly_wrong_angle_shows_in_the_error(spec, section, off):
    """A rotation that is off by δ is a trace distance of δ/2 away."""
    text = program_of(spec).text
    assert verdicts(text, tolerance=1e-9)["physics"].figures["error"] < 1e-9
    wrong, _ = with_angle_off(text, off, section, share=0.0 if section != "evolve" else 0.5)
    check = verdicts(wrong, tolerance=0.01)["physics"]
    assert check.status == "pass"
    assert 0.499 * off < check.figures["error"] < 3 * off
    assert "physics" in failures(verdicts(wrong, tolerance=0.4 * off))


@pytest.mark.slow
def test_a_free_fermion_rotation_that_is_off_by_9e_6():
    text = program_of(spin_spec(17, ISING, 2.0, method="free-fermion")).text
    checks = [verdicts(with_angle_off(text, 9e-6, share=k / 20)[0])["physics"] for k in range(20)]
    errors = [check.figures["error"] for check in checks if check.status == "pass"]
    assert errors
    assert errors == pytest.approx([4.5e-6] * len(errors), rel=1e-3)


def test_the_residual_is_added_where_a_formula_stands_in_for_the_gates():
    text = program_of(spin_spec(3, chain(3, "Z", {"Z": 0.4}), steps=1, tolerance=0.01) | STATE).text
    check = verdicts(with_angle_off(text, 4e-8)[0], limits=ReadLimits(simulated=1))["physics"]
    assert check.figures["error"] == pytest.approx(3e-8, rel=0.4)


@pytest.mark.slow
def test_a_fitted_program_is_simulated_and_so_needs_no_residual():
    text = program_of(
        spin_spec(2, chain(2, "Z", {"X": 0.7}), method="compress", tolerance=1e-8)
    ).text
    check = verdicts(with_angle_off(text, 4e-7)[0])["physics"]
    assert (check.status, check.figures["error"]) == ("fail", pytest.approx(2e-7, rel=0.05))


@pytest.mark.parametrize(
    "spec",
    [
        slow(
            spin_spec(80, chain(80, "XY", {"Z": 0.7}), 5.0, method="free-fermion", tolerance=1e-9)
        ),
        slow(spin_spec(18, chain(18, "Z", {"X": 0.7}), order=6, tolerance=1e-9, precompute="none")),
        slow(spin_spec(100, HYPERFINE, controlled=True, tolerance=1e-9)),
        spin_spec(
            21, [("Z1 Z2", 0.3), *((f"Z0 Z{j}", 4.9e-10) for j in range(1, 21))], tolerance=1e-8
        ),
        load_spec(SEQUENCE, ["evolution={periods=100, tolerance=1e-9}"]),
    ],
)
def test_right_programs_with_tiny_tolerances_pass(spec):
    assert_verifies(program_of(spec))


def test_the_rounding_of_printed_angles_is_reported_but_fails_nothing():
    check = verdicts(
        program_of(spin_spec(20, DIAGONAL, 50.0, steps=100_000, order=1)), tolerance=1e-9
    )["physics"]
    assert (
        check.status,
        check.figures["error"] > 1e-9,
        "apart from the rounding" in check.message,
    ) == (
        "pass",
        True,
        True,
    )
