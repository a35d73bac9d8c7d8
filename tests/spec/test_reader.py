import json

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, example, program_of

from qasmgen import InputError, SpecError, generate, load_spec
from qasmgen.spec.embedded import read_spec_file
from qasmgen.spec.reader import json_schema

CLEAN = """# Größe
[model]
kind = "bcs"
levels = [-1.0, 0.5]
coupling = "0.4 - 0.1*t**2"
terms = [{ pauli = "X0 Z1", coefficient = -0.25 }]
[state]
kind = "mean-field"
[evolution]
time = 1.0
steps = 2
[device]
durations.two_qubit = "2us"
"""


def saved(tmp_path, data, name="model.toml"):
    (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return tmp_path / name


@pytest.mark.parametrize(
    "variant",
    [
        *(
            CLEAN.replace("2us", "2 µs").encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.upper(),
        CLEAN.replace("mean-field", "Mean_Field").replace("two_qubit", "Two-Qubit"),
        CLEAN.replace("-1.0", '"-1.0"').replace("= 1.0", '= " 1 "').replace("= 2", '= "2"'),
        CLEAN.replace("t**2", "t^2"),
        CLEAN.replace("0.1*t**2", "0.1·t²"),
        CLEAN.replace("-1", "−1").replace("-0", "−0").replace(" - ", " − "),
        CLEAN.replace("2us", "0.002\u00a0ms").replace("X0 Z1", "z1  x0"),
        CLEAN.replace('"bcs"', "“bcs”"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*'T' is read as the time")
def test_a_file_as_people_save_it_gives_the_same_program(variant, tmp_path):
    clean = program_of(saved(tmp_path, CLEAN)).text
    assert program_of(saved(tmp_path, variant)).text == clean


def test_json_and_a_spec_s_own_dictionary_read_back(tmp_path):
    spec = load_spec(saved(tmp_path, CLEAN))
    assert load_spec(saved(tmp_path, json.dumps(spec.to_dict()), "other.json")) == spec


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("model.gap=0,5", "model.gap: .*decimal comma"),
        ("device.t1=125", "device.t1: .*no unit"),
        ("device.t1=1,5ms", "device.t1: .*decimal comma"),
        ("evolution.tolerence=0.1", "evolution.tolerence: unknown key; did you mean 'tolerance'"),
        ("model.kind=bsc", "model.kind: .*did you mean 'bcs'"),
        ("model.gap=nan", "model.gap: .*not finite"),
        ("model.gap=true", "model.gap: .*not a number"),
        ("model.levels=[1, -inf]", r"model.levels\[1\]: .*not finite"),
        ("model.levels=[]", "model.levels: .*empty"),
        ("model.levels=['1+2j']", "complex"),
        ("model.levels=['sqrt(-1)']", "not a finite real"),
        ("model.levels=['9**9**9**9']", "not a finite real"),
        ("model.levels=['__import__(1)']", "unknown function"),
        ("model.levels=['1/(t - 20.123)']", "singular .*near t = 20.123"),
        ("model.levels=['sqrt(9 - t)']", "singular or not real"),
        ("model.levels=['tan(t)']", "singular .*near t = "),
        ("model.levels=[{times=[1, 0], values=[1, 2]}]", "rising order"),
        ("model.coupling=1", "model.coupling: .*both"),
        ("model.gap=", "neither"),
        ("model.quench.end=1", "model.quench.end"),
        ("model.terms=[{pauli='X5', coefficient=1}]", r"model.terms\[0\].pauli: .*0 to 4"),
        ("model.terms=[{pauli='X1 Z1', coefficient=1}]", "twice"),
        ("state={kind='occupied', sites=[5]}", "state.sites: .*0 to 4"),
        ("evolution.time=-1", "evolution.time"),
        ("evolution.time=[1, 1.0]", "twice"),
        ("evolution.order=3", "evolution.order: .*1, 2, 4, 6"),
        ("evolution.time=1e12", "limits.phase"),
        ("evolution.steps=1e9", "limits.steps"),
        ("evolution.time={stop=1, count=1e9}", "limits.times"),
        ("model.levels.count=1e9", "limits.sites"),
        ("model.levels.count=900", "limits.terms"),
        ("model.levels=['cos(1e9*t)']", "limits.pieces"),
        (f"model.levels=['{'1+' * 6000}1']", "limits.formula_length"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_remedy(setting, message):
    with pytest.raises(SpecError, match=rf"bcs5-quench\.toml: .*{message}"):
        generate(example("bcs5-quench", setting))


def test_a_large_ground_state_is_refused_until_the_limit_is_raised():
    settings = "model.levels.count=40", "state.kind=ground"
    with pytest.raises(SpecError, match=r"limits\.ground_sites"):
        example("bcs5-quench", *settings)
    assert example("bcs5-quench", *settings, "limits.ground_sites=40").sites == 40


def test_all_faults_come_at_once():
    with pytest.raises(SpecError) as caught:
        example(
            "bcs5-quench",
            "model.gap=nan",
            "model.tmperature=1",
            "state.sites=[0]",
            "output.dialect=x",
            "device.hub=-1",
        )
    keys = {problem.key for problem in caught.value.problems}
    assert keys == {"model.gap", "model.tmperature", "state.sites", "output.dialect", "device.hub"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("= 1.0", "= 1,5", "line 10.*decimal comma"), ("steps", "Time", "twice")],
)
def test_ambiguous_files(old, new, message, tmp_path):
    with pytest.raises(SpecError, match=message):
        load_spec(saved(tmp_path, CLEAN.replace(old, new)))


@pytest.fixture(scope="module")
def validator():
    kind = jsonschema.validators.validator_for(schema := json_schema())
    kind.check_schema(schema)
    return kind(schema)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_schema_accepts_the_examples_and_not_a_slip(path, validator):
    validator.validate(read_spec_file(path))
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(read_spec_file(path) | {"output": {"dialect": "timd"}})


WORDS = [
    "kind",
    "gap",
    "coupling",
    "pauli",
    "coefficient",
    "count",
    "spacing",
    "times",
    "values",
    "file",
    "hub",
]
KEYS = [
    *("name", "model", "state", "evolution", "output", "device", "limits", "state.sites"),
    *(f"model.{key}" for key in ("levels", "coupling", "terms", "terms_file", "quench")),
    *(
        "evolution.time",
        "evolution.steps",
        "device.t1",
        "device.durations",
        "device.file",
        "device.preset",
    ),
]
values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(["t", "X0", "1us", "bcs", "a.csv"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3)
    ),
    max_leaves=5,
)


@pytest.mark.slow
@given(st.sampled_from(KEYS), values)
@settings(max_examples=800)
def test_any_value_gives_a_spec_that_reads_back_or_our_error(key, value):
    try:
        spec = load_spec(ROOT / "examples" / "pairing4.toml", {key: value})
    except InputError as error:
        assert "pairing4.toml" in str(error)  # noqa: PT017
    else:
        assert load_spec(json.loads(json.dumps(spec.to_dict()))) == spec


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=6))
@settings(max_examples=300)
def test_any_bytes_give_a_spec_or_our_error(tmp_path_factory, start, length, noise):
    path = saved(
        tmp_path_factory.getbasetemp(),
        CLEAN.encode()[:start] + noise + CLEAN.encode()[start + length :],
    )
    try:
        assert load_spec(path).sites > 0
    except InputError as error:
        assert "model.toml" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("overrides", "ending"),
    [
        ({}, "time=[1])"),
        ({"evolution.time": {"stop": 2, "count": 5}}, "time=[0, 0.5, ..., 2])"),
        ({"scan": {"model.gap": [1, 2]}}, "time=[1], scan=['model.gap'])"),
        (
            {"model.sequence": [{"duration": 0.5}], "evolution": {"periods": [2, 4]}},
            "periods=[2, 4])",
        ),
    ],
)
def test_a_spec_prints_as_one_short_line(overrides, ending):
    model = {"kind": "bcs", "levels": [0.5, 1.5], "gap": 1}
    spec = load_spec({"name": "pair", "model": model, "evolution": {"time": 1}}, overrides)
    assert repr(spec) == str(spec) == f"Spec(name='pair', model='bcs', sites=2, {ending}"
