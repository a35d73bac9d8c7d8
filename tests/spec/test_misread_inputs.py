"""Inputs that are easy to misread: capitals, summary rows, empty cells and foreign objects."""

import copy
import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import PauliList, SparsePauliOp, Statevector
from support import ROOT, spin_spec

from qasmgen import QasmgenWarning, SpecError, generate, load_spec, simulate, verify

pytestmark = pytest.mark.filterwarnings("error::qasmgen.QasmgenWarning")

INPUTS = ROOT / "tests" / "faults" / "inputs"
LEVELS = [0.5, 1.25, 1500.75, -2]
TABLE = "name,energy\nfirst,0.5\nsecond,1.25\nthird,1500.75\nfourth,-2\n"


def coefficient(text):
    return load_spec(spin_spec(1, [("X0", text)])).to_dict()["model"]["terms"][0]["coefficient"]


@pytest.fixture
def model(tmp_path, monkeypatch):
    """Load a model that names the file data.csv, which gets the given text."""
    monkeypatch.chdir(tmp_path)

    def load(text, **table):
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return load_spec({"model": table, "evolution": {"time": 1}}).to_dict()["model"]

    return load


@pytest.fixture
def levels(model):
    return lambda text, column=2: model(
        text, kind="bcs", gap=1, levels={"file": "data.csv", "column": column}
    )["levels"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1*t*(T-t)", "both 't' and 'T'"),
        ("t/T²", "both 't' and 'T'"),
        ("2kHz*sin(pi*t/T)", "both 't' and 'T'"),
        ("E*e^(-t)", "both 'e' and 'E'"),
        ("J/4", "unknown name 'J'"),
        ("2J", "unknown name 'J'"),
        ("Omega*cos(t)", "unknown name 'Omega'"),
        ("2j", "complex"),
    ],
)
def test_symbols_that_are_refused(text, message):
    with pytest.raises(SpecError, match=rf"terms\[0\]\.coefficient: .*{message}"):
        coefficient(text)


def test_t_beside_capital_t_in_files(model):
    with pytest.raises(SpecError, match="'T'"):
        load_spec(INPUTS / "capital_t.toml")
    with pytest.raises(SpecError, match=r"line 1: .*both 't' and 'T'"):
        model("0.1*t*(T-t)*X0", kind="spin", sites=1, terms_file="data.csv")


def test_a_lone_capital_keeps_its_meaning_with_a_warning():
    with pytest.warns(QasmgenWarning, match="'T' is read as the time"):
        assert coefficient("cos(T)") == "cos(t)"
    with pytest.warns(QasmgenWarning, match="'E' is read as Euler's number"):
        assert coefficient("E/2") == math.e / 2
    with pytest.warns(QasmgenWarning, match="'E'"):
        assert load_spec(spin_spec(1, [("X0", 1)], time="E")).evolution.time == (math.e,)
    assert coefficient("1.5E-3*COS(PI*t) + 1.E2") == "0.0015 * cos(pi * t) + 100.0"


def test_stored_programs_and_manifests_with_capitals_still_open():
    assert [report.passed for report in verify(INPUTS / "capitals", strict=True)] == [True, True]


def test_the_total_row_is_no_level():
    with pytest.warns(
        QasmgenWarning, match=r"total.csv, line 6: the summary row 'Total' was skipped"
    ):
        assert load_spec(INPUTS / "levels.toml").to_dict()["model"]["levels"] == LEVELS


@pytest.mark.parametrize(
    "rows",
    [
        "SUM:,1500.5",
        "\nMean,375.1\nStd Dev,750",
        "Grand Total,1500.5",
        "Sum of energy,1500.5",
        "Σ,1500.5",
        "Summe,",
    ],
)
def test_summary_rows_are_skipped(levels, rows):
    with pytest.warns(QasmgenWarning, match="summary row"):
        assert levels(TABLE + rows) == LEVELS


def test_summary_rows_in_other_tables(model):
    with pytest.warns(QasmgenWarning, match="'Average: "):
        assert model("J\n1\n2\nAverage: 1.5", kind="central-spin", couplings="data.csv")[
            "couplings"
        ] == [1, 2]
    with pytest.warns(QasmgenWarning, match="'Mean'"):
        table = model("t;g\n0;1\n1;2\nMean;1,5", kind="bcs", levels=[1], coupling="data.csv")[
            "coupling"
        ]
    assert table == {"times": [0, 1], "values": [1, 2]}


@pytest.mark.parametrize(
    "text",
    [
        "pauli,coefficient\nIX,0.5\nZI,2\nTotal,2.5",
        "X0 0.5\nZ1 2\nTotal 2.5",
        "n,pauli,sites,coefficient\n0,X,[0],0.5\n1,Z,[1],2\nTotal,,,2.5",
    ],
)
def test_a_total_row_is_no_pauli_term(model, text):
    with pytest.warns(QasmgenWarning, match="summary row 'Total"):
        terms = model(text, kind="spin", sites=2, terms_file="data.csv")["terms"]
    assert terms == [{"pauli": "X0", "coefficient": 0.5}, {"pauli": "Z1", "coefficient": 2}]


def test_a_summary_row_among_the_data_is_refused(levels):
    with pytest.raises(SpecError, match="line 6: 'Subtotal' looks like a summary row"):
        levels(TABLE + "Subtotal,1500.5\nfifth,3")


def test_a_total_without_a_label_is_warned_of(levels):
    with pytest.warns(QasmgenWarning, match=r"line 6: 1500.5 is the sum of the values above it"):
        assert levels(TABLE + ",1500.5") == [*LEVELS, 1500.5]


@pytest.mark.parametrize(
    "text", ["j,e\n0,0\n1,1\n2,2\n3,3", "summit,0,min\nsum1,1,\nmeander,2,\nmaxwell,3,max"]
)
def test_ordinary_rows_are_kept(levels, text):
    assert levels(text) == [0, 1, 2, 3]


@pytest.mark.parametrize("column", ["energy", 2])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            (INPUTS / "empty_first.csv").read_text(),
            "line 2: a cell is empty in the column 'energy'",
        ),
        ("name,energy\nfirst\nsecond,\nthird,1", "line 2: a cell is empty"),
        ("name,energy\nfirst,about 0.5\nsecond,1", "line 2: cannot read 'about 0.5'"),
        ("name,energy\nfirst,n/a\nsecond,1", "line 2: .*'n/a'"),
        ("name,energy\nfirst,1\nname,E\nsecond,2", "line 3: 'e' is not a number"),
    ],
)
def test_a_missing_value_is_named(levels, text, message, column):
    with pytest.raises(SpecError, match=message):
        levels(text, column)


def test_a_first_row_that_is_no_heading(levels):
    with (
        pytest.raises(SpecError, match=r"line 2: .*'unknown'"),
        pytest.warns(QasmgenWarning, match="line 2"),
    ):
        levels("name,energy\nfirst,unknown\nsecond,1", "energy")
    with pytest.warns(QasmgenWarning, match="line 1: this row has a name but no value"):
        assert levels("first,\nsecond,1") == [1]


SPEC = {
    "model": {"kind": "bcs", "levels": [1, 2], "gap": 1},
    "state": {"kind": "occupied", "sites": [0]},
    "evolution": {"time": 1, "method": "sweep"},
    "output": {"observables": ["Z0"]},
    "device": {"hub_kind": "qubit", "t1": "1s"},
    "limits": {"sites": 10},
    "scan": {"model.temperature": [0, 1]},
    "name": "scan",
}


@pytest.mark.parametrize(
    "key", [*SPEC, *(f"{t}.{key}" for t in list(SPEC)[:-2] for key in SPEC[t])]
)
def test_a_foreign_object_at_any_key_is_a_spec_error(key):
    table, _, inner = key.partition(".")
    circuit = QuantumCircuit(1)
    circuit.h(0)
    for value in (
        np.eye(2),
        Statevector([0.6, 0.8j]),
        circuit,
        PauliList(["X"]),
        np.timedelta64(1, "D"),
        SparsePauliOp,
    ):
        spec = copy.deepcopy(SPEC)
        spec[table] = {**spec[table], inner: value} if inner else value
        with pytest.raises(SpecError) as refusal:
            load_spec(spec)
        assert refusal.value.problems[0].key.startswith(key)
        assert "truth value" not in str(refusal.value)


def test_a_state_vector_or_an_unordered_set_is_refused():
    with pytest.raises(SpecError, match=r"state: .*a state vector or a circuit is not supported"):
        load_spec(SPEC | {"state": np.array([1.0, 0, 0, 0])})
    with pytest.raises(SpecError, match=r"state.spins: .*no order"):
        load_spec(SPEC | {"state": {"kind": "product", "spins": {"0", "1"}}})


def test_python_objects_in_a_scan(tmp_path):
    spec = spin_spec(1, [("X0", 1)], steps=1)
    programs = generate(
        spec | {"scan": {"model.terms.0.coefficient": [np.float32(0.5), np.int64(2)]}}, tmp_path
    )
    assert [program.scan for program in programs] == [
        {"model.terms.0.coefficient": value} for value in (0.5, 2)
    ]
    with pytest.raises(SpecError, match=r"scan.model.terms: .*cannot be stored"):
        generate(
            spec | {"scan": {"model.terms": [SparsePauliOp("X"), SparsePauliOp("Z")]}}, tmp_path
        )


def test_a_narrow_observable_acts_on_the_lowest_sites():
    spec = spin_spec(3, [("Z0", 1)]) | {"state": {"kind": "occupied", "sites": [1]}}
    (point,) = simulate(
        spec | {"output": {"observables": [SparsePauliOp("ZI"), SparsePauliOp("IZ")]}}
    )
    assert {name: each["exact"] for name, each in point.observables.items()} == pytest.approx(
        {"Z1": -1, "Z0": 1}
    )


@pytest.mark.parametrize(
    "names",
    [
        ("π", "σ", "σ*"),
        ("p shell", "sd shell", "pf shell"),
        ("10%", "50%", "90%"),
        ("min", "mid", "max"),
    ],
)
def test_names_that_could_be_statistics_are_data(levels, names):
    assert levels("name,energy\n{},0.5\n{},1.25\n{},3".format(*names)) == [0.5, 1.25, 3]


def test_a_note_does_not_make_a_summary(levels):
    assert levels("name,energy,source\na,0.5,fit\nb,1.25,mean of runs\nc,3,mean field") == [
        0.5,
        1.25,
        3,
    ]


@pytest.mark.parametrize(
    "row",
    [
        "Average of 3 runs,1.583",
        "Sample mean,1.583",
        "Mean ± SD,1.58",
        "energy sum,4.75",
        "Max,3",
        "count,3",
    ],
)
def test_a_label_with_its_statistic_is_a_summary(levels, row):
    with pytest.warns(QasmgenWarning, match="line 5: the summary row"):
        assert levels(f"name,energy\na,0.5\nb,1.25\nc,3\n{row}") == [0.5, 1.25, 3]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a,0.5\nb,1.25\n,1.75", "line 4: 1.75 is the sum"),
        ("a,0.5\nb,1.25\nc,3\n,1.58", "line 5: 1.58 is the mean"),
        ("a,0.5\nb,1.25\nTotal energy,7", "line 4: the row 'Total energy' was read as data"),
        (
            "a,1.2\nb,2.5\nc,1.1\nColumn total,4.9",
            "line 5: the row 'Column total' was read as data",
        ),
        ("a,120\nb,251\nc,113\nSD,78", "line 5: the row 'SD' was read as data"),
        ("a,x\nb,1.25\nc,3", "line 2: this row holds no number"),
    ],
)
def test_a_doubtful_row_is_warned_of(levels, rows, words):
    with pytest.warns(QasmgenWarning, match=words):
        levels(f"name,energy\n{rows}", 2)


@pytest.mark.parametrize("joint", [" ⊗ ", "·", " × ", "\u00a0"])
def test_the_factors_of_a_term_do_not_count_against_the_limit(joint, tmp_path):
    strings = [joint.join([f"X{j}", f"Y{10 + k}", "Z20"]) for j in range(10) for k in range(10)]
    (tmp_path / "terms.txt").write_text(
        " + ".join(f"0.5 {string}" for string in strings), encoding="utf-8"
    )
    model = {"kind": "spin", "sites": 21, "terms_file": str(tmp_path / "terms.txt")}
    assert (
        len(
            load_spec(
                {"model": model, "evolution": {"time": 1}, "limits": {"terms": 100}}
            ).model.terms
        )
        == 100
    )


def test_a_total_after_the_name_of_a_group_is_skipped(levels):
    with pytest.warns(QasmgenWarning, match="line 4: the summary row 'Total'"):
        assert levels("group,name,energy\nA,a,1.2\nA,b,2.5\nA,Total,3.7", "energy") == [1.2, 2.5]


@pytest.mark.parametrize(
    "text",
    [
        "index,orbital,energy\n1,1s,1.2\n2,2s,2.5\n3,σ,3.3",
        "name,spin,energy\nlow,0.5,1.2\nmid,0.5,2.5\nmax,0.5,3.3",
        "site,spin,energy,note\n0,0.5,1.2,\n1,0.5,2.5,mean field\n2,0.5,3.3,",
    ],
)
def test_a_column_that_fits_by_chance_makes_no_summary(levels, text):
    assert levels(text, "energy") == [1.2, 2.5, 3.3]


@pytest.mark.parametrize(
    "rows", ["Mean energy,2.5\nTotal,10", "Min,1\nMax,4", "E_mean,2.5", "Count,4", "Σ,10"]
)
def test_summaries_of_evenly_spaced_levels_are_skipped(levels, rows):
    with pytest.warns(QasmgenWarning, match="the summary row"):
        assert levels(f"name,energy\na,1\nb,2\nc,3\nd,4\n{rows}") == [1, 2, 3, 4]


@pytest.mark.parametrize("row", ["Mean,,0.9", "All,Median,0.7"])
def test_a_summary_below_rows_that_all_say_mean_is_skipped(levels, row):
    with pytest.warns(QasmgenWarning, match="line 5: the summary row"):
        assert levels(f"name,kind,energy\na,mean,0.3\nb,mean,0.7\nc,mean,1.7\n{row}", "energy") == [
            0.3,
            0.7,
            1.7,
        ]


@pytest.mark.parametrize(
    "text",
    [
        "name,method,energy\na,exact,0.3\nb,mean,0.7\nc,exact,1.0",
        "name,symmetry,energy\na,σ,0.3\nb,π,0.7\nc,σ,1.0",
    ],
)
def test_other_columns_lose_no_row(levels, text):
    assert levels(text, "energy") == [0.3, 0.7, 1.0]


def test_a_wide_title_above_a_heading_with_a_decimal_loses_no_row(levels):
    with pytest.warns(QasmgenWarning, match="second row of headings"):
        assert levels("Sample,Al,film\nname,energy,shift_0.5\na,0.3,0.6\nb,0.7,0.9", "energy") == [
            0.3,
            0.7,
        ]


@pytest.mark.parametrize(
    "text",
    [
        'name,energy\na,0.5\nb,"1,500.75"\nc,-2\nmax,"1,500.75"\n',
        "name;energy\na;0,5\nb;1.500,75\nc;-2\nmax;1.500,75\n",
    ],
)
def test_a_summary_is_recognised_among_numbers_with_thousands_separators(levels, text):
    with pytest.warns(QasmgenWarning, match="line 5: the summary row 'max' was skipped"):
        assert levels(text) == [0.5, 1500.75, -2]
