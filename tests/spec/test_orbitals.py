"""FCIDUMP files over complex orbitals, checked against integrals computed from the orbitals."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from support import ROOT

from qasmgen import QasmgenWarning, SpecError, load_spec, simulate
from qasmgen.physics.matrices import matrix_at_start
from qasmgen.physics.models import hamiltonian_of

pytestmark = pytest.mark.filterwarnings("error::qasmgen.QasmgenWarning")

INPUTS = ROOT / "tests" / "faults" / "inputs"
ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
P_ORBITALS = np.array([np.ones(16), np.cos(ANGLES), np.sin(ANGLES)])


def waves(*momenta):
    """Return orbitals on a ring, each with its own radial factor at two radii."""
    radial = np.random.default_rng(0).uniform(0.5, 1.5, (len(momenta), 2))
    return radial[:, :, None] * np.exp(1j * np.outer(momenta, ANGLES))[:, None, :]


def integrals_of(orbitals):
    """Integrate a softened Coulomb interaction over the points of two concentric rings."""
    values, points = (
        orbitals.reshape(len(orbitals), -1),
        np.outer([1, 2], np.exp(1j * ANGLES)).ravel(),
    )
    density = np.einsum("px,qx->pqx", values.conj(), values) / len(points)
    two = np.einsum("pqx,xy,rsy->pqrs", density, 1 / (0.5 + abs(points[:, None] - points)), density)
    one = density @ -abs(points)
    assert max(abs(one.imag).max(), abs(two.imag).max()) < 1e-12
    return one.real, two.real


def dense_hamiltonian(one, two):
    """Build H from explicit Jordan–Wigner matrices, summing over all indices without symmetry."""
    modes, z, lower = 2 * len(one), np.diag([1, -1]), np.eye(2, k=1)
    a = [reduce(np.kron, [np.eye(2)] * (modes - 1 - j) + [lower] + [z] * j) for j in range(modes)]
    total = sum(
        one[p, q] * a[2 * p + spin].T @ a[2 * q + spin]
        for p, q in np.ndindex(one.shape)
        for spin in (0, 1)
    )
    for (p, q, r, s), (up, down) in product(np.ndindex(two.shape), np.ndindex(2, 2)):
        total = (
            total
            + two[p, q, r, s]
            / 2
            * a[2 * p + up].T
            @ a[2 * r + down].T
            @ a[2 * s + down]
            @ a[2 * q + up]
        )
    return total


def fourfold(p, q, r, s):
    return (p, q, r, s) == min((p, q, r, s), (r, s, p, q), (q, p, s, r), (s, r, q, p))


def eightfold(p, q, r, s):
    return p >= q and r >= s and (p, q) >= (r, s)


def every(*indices):
    return True


@pytest.fixture
def read(tmp_path):
    def matrix_of(one, two, header="", keep=fourfold, **options):
        entries = [(two[i], *np.add(i, 1)) for i in np.ndindex(two.shape) if keep(*i)]
        entries += [(one[p, q], p + 1, q + 1, 0, 0) for p, q in np.ndindex(one.shape) if p >= q]
        lines = [" ".join(map(str, entry)) for entry in entries if abs(entry[0]) > 1e-12]
        (tmp_path / "h").write_text(
            "\n".join([f"&FCI NORB={len(one)},{header}", "&END", *lines, "0.0 0 0 0 0"])
        )
        model = {
            "kind": "spin",
            "sites": 2 * len(one),
            "terms_file": {"file": str(tmp_path / "h"), **options},
        }
        return matrix_at_start(
            hamiltonian_of(load_spec({"model": model, "evolution": {"time": 1}}))
        )

    return matrix_of


@pytest.mark.parametrize("keep", [fourfold, every])
@pytest.mark.parametrize(
    ("momenta", "header"),
    [((0, -1, 1), "SYMLZ=0,-1,1,"), ((1, 1, -1), "symlz = 2*1,\n -1, ISYM=1")],
)
def test_symlz_marks_complex_orbitals(read, keep, momenta, header):
    one, two = integrals_of(waves(*momenta))
    assert np.allclose(read(one, two, header, keep), dense_hamiltonian(one, two), atol=1e-10)


def test_a_state_that_conservation_of_lz_keeps_still():
    assert simulate(INPUTS / "lz.toml")[0].exact == pytest.approx(1)


@pytest.mark.parametrize("header", ["", "SYMLZ=3*0"])
@pytest.mark.parametrize("keep", [eightfold, fourfold, every])
def test_real_orbitals(read, header, keep):
    one, two = integrals_of(waves(0, 0, 0))
    assert np.allclose(read(one, two, header, keep), dense_hamiltonian(one, two), atol=1e-10)


def test_symlz_on_real_orbitals_is_refused_until_the_spec_decides(read):
    one, two = integrals_of(np.stack([P_ORBITALS, P_ORBITALS], axis=1))
    with pytest.raises(SpecError, match=r"line \d+: .*does not conserve"):
        read(one, two, "SYMLZ=0,-1,1", eightfold)
    assert np.allclose(
        read(one, two, "SYMLZ=0,-1,1", eightfold, orbitals="real"), dense_hamiltonian(one, two)
    )


def test_complex_orbitals_without_the_keyword(read):
    with pytest.warns(QasmgenWarning, match="typical of complex orbitals"):
        read(*integrals_of(waves(0, -1, 1)))
    one, two = integrals_of(waves(0, 0, 1))
    with pytest.raises(SpecError, match=r'listed in both orders.*orbitals = "complex"'):
        read(one, two)
    assert np.allclose(read(one, two, orbitals="complex"), dense_hamiltonian(one, two), atol=1e-10)


def test_integrals_that_contradict_the_eightfold_symmetry(read):
    two = np.random.default_rng(1).normal(size=(2,) * 4)
    two = two + two.transpose(2, 3, 0, 1)
    one, two = np.eye(2), two + two.transpose(1, 0, 3, 2)
    with pytest.raises(SpecError, match=r"line \d+: .* differs from .* in line \d+.*complex"):
        read(one, two)
    for options in ({"orbitals": "complex"}, {"header": "SYMLZ=-1,1"}):
        assert np.allclose(read(one, two, **options), dense_hamiltonian(one, two))


def test_faults_beside_symlz(read):
    one, two = integrals_of(waves(0, 0, 1))
    with pytest.raises(SpecError, match="SYMLZ has 2 values for NORB=3"):
        read(one, two, "SYMLZ=0,1")
    with pytest.warns(QasmgenWarning, match="missing and was taken as zero"):
        read(one, two, "SYMLZ=0,0,1", eightfold)
