"""Results in a notebook: their reprs, an observable's attributes, and rows for pandas."""

import copy
import csv
import json
import pickle
import subprocess
import sys
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd
import pytest

import qasmgen
from qasmgen import InputError, Level, Point, to_rows

SPEC = {
    "name": "flip",
    "model": {"kind": "spin", "sites": 2, "terms": [{"pauli": "X0 X1", "coefficient": 1}]},
    "state": {"kind": "occupied", "sites": [0]},
    "evolution": {"time": [0, 0.5]},
    "output": {"readout": "z", "observables": ["X0", "Z0"], "mitigation": ["readout"]},
    "device": {"errors": {"two_qubit": 0.01, "readout": 0.02}},
    "scan": {"model.terms.0.coefficient": [1, 2]},
}
KEY = "model.terms.0.coefficient"


@pytest.fixture(scope="module")
def points():
    return qasmgen.simulate(SPEC, noise=True, shots=500)


@pytest.fixture(scope="module")
def programs():
    return qasmgen.generate(SPEC)


def frame_of(results):
    rows = to_rows(results)
    assert all(list(row) == list(rows[0]) for row in rows)
    assert all(isinstance(cell, str | int | float | None) for row in rows for cell in row.values())
    return pd.DataFrame(rows)


def test_a_point_has_a_short_repr(points):
    point = replace(points[1], exact=0.75, mitigated=0.7, scan={"J": 1}, warnings=["why"])
    assert repr(point) == (
        "<Point t=0.5, J=1: return probability exact 0.7500, mitigated 0.7000; "
        "2 observables; 1 warning>"
    )
    bare = Point(
        time=3.0, periods=3, exact=None, ideal=None, two_qubit_gates=1, duration_ns=1, method="m"
    )
    assert repr(bare) == "<Point periods=3: return probability unknown>"
    assert len(repr(replace(bare, scan={"terms": [{"pauli": "X0"}] * 50}))) < 100


def test_a_level_has_a_short_repr():
    assert (
        repr(Level(-1.23456789, 0.5, 0.00123)) == "<Level energy -1.23457 ± 0.0012, weight 0.5000>"
    )


def test_an_observable_has_the_attributes_of_a_point(points):
    point = points[1]
    values = point.observables["Z0"]
    for key, value in values.items():
        assert getattr(values, key) is value
        assert hasattr(point, key)
        assert key in dir(values)
    assert values.measured is point.measured is None
    with pytest.raises(AttributeError):
        _ = values.idael
    with pytest.raises(AttributeError):
        values.ideal = 0


def test_an_observable_is_still_a_dict(points):
    point = points[1]
    values = point.observables["Z0"]
    assert isinstance(values, dict)
    assert values == dict(values) == json.loads(json.dumps(values))
    assert repr(values) == repr(dict(values))
    pickled = [pickle.loads(pickle.dumps(values, protocol)) for protocol in range(6)]
    for twin in (*pickled, copy.copy(values), copy.deepcopy(values), values.copy()):
        assert (twin, twin.ideal) == (values, values.ideal)
    assert asdict(replace(point, spec=None))["observables"] == point.observables
    assert type(point.to_dict()["observables"]["Z0"]) is dict


def test_a_point_can_be_rebuilt_from_its_json(points):
    rebuilt = Point(**json.loads(json.dumps(points[1].to_dict())))
    assert rebuilt == points[1]
    assert rebuilt.observables["Z0"].noisy == points[1].observables["Z0"]["noisy"]
    sparse = replace(rebuilt, observables={"Z0": {"ideal": 1.0}}).observables["Z0"]
    assert (sparse.ideal, sparse.noisy, sparse.warnings) == (1.0, None, [])


def test_rows_of_points_are_those_of_the_csv(cli, points):
    frame = frame_of(points)
    assert list(frame.columns[:3]) == [KEY, "time", "exact"]
    assert list(frame["Z0:mitigated"]) == [point.observables["Z0"].mitigated for point in points]
    assert list(frame["noisy_n1"]) == [point.occupations["noisy"][1] for point in points]
    Path("spec.json").write_text(json.dumps(SPEC))
    cli("simulate", "spec.json", "--noise", "--shots", 500, "--csv", "points.csv")
    written = list(csv.DictReader(Path("points.csv").read_text().splitlines()))
    assert written == [
        {key: "" if cell is None else str(cell) for key, cell in row.items()}
        for row in to_rows(points)
    ]


def test_rows_of_programs(programs):
    frame = frame_of(programs)
    assert list(frame.columns[:2]) == [KEY, "file"]
    assert list(frame["counts:cx"]) == [program.two_qubit_gates for program in programs]
    assert set(frame["fold"]) == {1}
    mains = frame[frame["basis"].isna() & frame["calibration"].isna()]
    assert list(zip(mains[KEY], mains["time"], strict=True)) == [(1, 0), (1, 0.5), (2, 0), (2, 0.5)]


def test_rows_of_reports_are_checks(programs):
    reports = qasmgen.verify(programs[4:6], max_two_qubit=0)
    frame = frame_of(reports)
    assert len(frame) == 12
    assert list(frame[frame["status"] == "fail"]["check"]) == ["counts", "counts"]
    assert not frame["passed"].any()
    physics = frame[frame["check"] == "physics"]
    assert list(physics["error"]) == [report["physics"].figures["error"] for report in reports]


def test_rows_of_inspections(programs):
    inspections = qasmgen.inspect(programs)
    frame = frame_of(inspections)
    assert list(frame["couplings:0-1"]) == list(frame["two_qubit_gates"])
    assert list(frame["sections:evolve:two_qubit_gates"]) == list(frame["two_qubit_gates"])
    assert list(frame["idle_ns:1"]) == [inspection.idle_ns[1] for inspection in inspections]


def test_one_result_or_any_iterable(points):
    level = Level(1.0, 0.5, 0.1)
    assert to_rows(level) == [{"energy": 1.0, "weight": 0.5, "uncertainty": 0.1}]
    assert to_rows(iter(points)) == to_rows(tuple(points))
    assert to_rows([]) == []


@pytest.mark.parametrize("wrong", ["out", {"time": 1}, None, [[Level(1.0, 0.5, 0.1)]]])
def test_other_values_are_refused(wrong):
    with pytest.raises(InputError, match="cannot convert"):
        to_rows(wrong)


def test_mixed_classes_are_refused(points, programs):
    with pytest.raises(InputError, match=r"different classes \(Point, Program\)"):
        to_rows([*points, *programs])


def test_rows_need_neither_pandas_nor_qiskit():
    script = (
        "import sys, qasmgen; qasmgen.to_rows(qasmgen.Level(1, 1, 0)); "
        "assert not {'pandas', 'qiskit'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
