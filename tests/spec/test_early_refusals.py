"""Input past a limit is refused before the rest of it is read."""

import json
from itertools import combinations, islice, product

import pytest
from support import spin_spec

from qasmgen import SpecError, load_spec
from qasmgen.spec import reader
from qasmgen.spec.operators import files, nature

LABELS = ["".join(letters) for letters in islice(product("XYZ", repeat=6), 400)]
HOPS = [hop for pair in combinations(range(30), 2) for hop in (pair, pair[::-1])]


def factors(label, form, joint=" "):
    return joint.join(form.format(letter, site) for site, letter in enumerate(label))


QUBIT_FILES = {
    "openfermion": " +\n".join(f"0.5 [{factors(label, '{}{}')}]" for label in LABELS),
    "json": json.dumps([[label, 0.5] for label in LABELS]),
    "sparse list": repr([(label, list(range(6)), 0.5) for label in LABELS]),
    "printed": f"SparsePauliOp({LABELS}, coeffs={[0.5] * 400})",
    "observable": "<SparseObservable with 400 terms on 6 qubits: "
    + " + ".join(f"(0.5+0j)({factors(label, '{}_{}')})" for label in LABELS)
    + ">",
    "csv": "pauli,coefficient\n" + "".join(f"{label},0.5\n" for label in LABELS),
    "labels": " + ".join(f"0.5*{label}" for label in LABELS),
    "commented sum": "".join(f"+ 0.5 {factors(label, '{}{}')}  # or {label}\n" for label in LABELS),
    "pennylane": " + ".join(f"0.5 * ({factors(label, '{}({})', ' @ ')})" for label in LABELS),
    "old pennylane": " + ".join(
        f"0.5*({factors(label, 'Pauli{}(wires=[{}])', ' @ ')})" for label in LABELS
    ),
}
FERMIONIC_FILES = {
    "openfermion": "".join(f"0.5 [{i}^ {j}] +\n" for i, j in HOPS) + "0.5 [0^ damaged]",
    "nature": "FermionicOp({"
    + "".join(f"'+_{i} -_{j}': 0.5, " for i, j in HOPS)
    + "'+_0' damaged})",
    "nature list": "[" + "".join(f"('+_{i} -_{j}', 0.5), " for i, j in HOPS) + "('+_0' damaged",
    "nature printed": "Fermionic Operator\n"
    + "".join(f"+ 0.5 * ( +_{i} -_{j} )\n" for i, j in HOPS)
    + "number",
    "pennylane": "".join(f"+ 0.5 * a⁺({i}) a({j})\n" for i, j in HOPS) + "damaged",
    "fcidump": "&FCI NORB=30 /\n"
    + "".join(f"0.5 {i + 1} {j + 1} {i + 1} {j + 1}\n" for i, j in HOPS)
    + "damaged",
}


@pytest.fixture
def terms(tmp_path, monkeypatch):
    monkeypatch.setattr(nature, "_BATCH_CHARACTERS", 500)

    def load(text, limit, encoding="utf-8"):
        (tmp_path / "h.txt").write_text(text, encoding=encoding)
        model = {"kind": "spin", "sites": 60, "terms_file": str(tmp_path / "h.txt")}
        return load_spec(
            {"model": model, "evolution": {"time": 1}, "limits": {"terms": limit}}
        ).model.terms

    return load


@pytest.mark.parametrize("name", QUBIT_FILES)
def test_a_file_past_the_limit_is_never_read_whole(terms, name, monkeypatch):
    assert len(terms(QUBIT_FILES[name], 400)) == 400
    with pytest.raises(SpecError, match=r"400 (or more )?terms exceed the limit of 399"):
        terms(QUBIT_FILES[name], 399)
    monkeypatch.setattr(files, "read_text", lambda path: pytest.fail("the whole file was read"))
    for encoding in ("utf-8", "utf-16"):
        with pytest.raises(SpecError, match=r"limits\.terms"):
            terms(QUBIT_FILES[name], 200, encoding)


@pytest.mark.parametrize("name", FERMIONIC_FILES)
def test_a_fermionic_file_is_refused_before_its_damaged_end(terms, name):
    with pytest.raises(SpecError, match=r"limits\.terms"):
        terms(FERMIONIC_FILES[name], 50)


def test_a_fermionic_dictionary_that_is_read_in_batches(terms):
    entries = "".join(f"'+_{i} -_{j}': 0.5, " for i, j in HOPS)
    assert terms(f"{{{entries}}}", 870) == terms(
        " + ".join(f"0.5 [{i}^ {j}]" for i, j in HOPS), 870
    )
    with pytest.raises(SpecError, match="given twice"):
        terms(f"{{{entries}'+_0 -_1': 1}}", 870)


@pytest.mark.parametrize(
    ("limit", "settings"),
    [
        ("preparations", {"state": {"kind": "product", "spins": ["mixed"], "samples": 15_000}}),
        ("times", {"evolution": {"time": {"stop": 1, "count": 1_500}}}),
    ],
)
def test_a_scan_does_not_evade_a_limit(limit, settings, monkeypatch):
    cases, read_case = [], reader._read_single_spec
    monkeypatch.setattr(
        reader, "_read_single_spec", lambda *arguments: cases.append(1) or read_case(*arguments)
    )
    with pytest.raises(SpecError, match=rf"scan: .*limits\.{limit}"):
        load_spec(
            spin_spec(16, [("X0", 1)])
            | settings
            | {"scan": {"model.terms.0.coefficient": range(10)}}
        )
    assert len(cases) == 2
