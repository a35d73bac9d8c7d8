"""Plots show each spec's own exact curve, mark missing values, and have readable labels."""

import numpy as np
import pytest

import qasmgen
from qasmgen import load_spec, plot, simulate


def rabi(drive=1.0, time=(0.2, 0.6, 1.0), **tables):
    """One driven spin, whose return probability is cos²(drive · t)."""
    model = {"kind": "spin", "sites": 1, "terms": [{"pauli": "X0", "coefficient": drive}]}
    return {
        "model": model,
        "state": {"kind": "product", "spins": ["0"]},
        "evolution": {"time": time},
    } | tables


def pulses(duration, angle=0.1):
    """Return a period. After n of them the return probability is cos²(n · (duration + angle))."""
    return [{"duration": duration}, {"kick": [{"pauli": "X0", "coefficient": angle}]}]


def kicked(periods, scan=None):
    return load_spec(
        rabi(), {"model.sequence": pulses(0.3), "evolution": {"periods": periods}, "scan": scan}
    )


def lines(axes, label):
    return [
        np.array(line.get_data(), dtype=float) for line in axes.lines if line.get_label() == label
    ]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (("slow", "fast"), ["slow", "fast"]),
        (("same", "same"), ["model.terms[0].coefficient = 1", "model.terms[0].coefficient = 2"]),
    ],
)
def test_each_spec_has_its_own_exact_curve(names, labels):
    points = [
        point
        for drive, name in zip((1, 2), names, strict=True)
        for point in simulate(rabi(drive, name=name))
    ]
    (axes,) = plot(points).axes
    for drive, (times, values) in zip((1, 2), lines(axes, "exact"), strict=True):
        assert values == pytest.approx(np.cos(drive * times) ** 2)
    assert legend(axes)[:2] == labels


def test_specs_in_different_units_share_the_axis_of_the_first():
    points = simulate(rabi("100kHz", ["1us", "2us"])) + simulate(
        rabi("0.2MHz", ["1000ns", "2000ns"])
    )
    for turns, (times, values) in zip(
        (0.1, 0.2), lines(plot(points).axes[0], "exact"), strict=True
    ):
        assert (times[0], times[-1]) == pytest.approx((1, 2))
        assert values == pytest.approx(np.cos(2 * np.pi * turns * times) ** 2)


def test_a_sequence_beside_a_plain_evolution_is_drawn_against_time():
    _, (times, values) = lines(plot(simulate(rabi()) + simulate(kicked([1, 3]))).axes[0], "exact")
    assert times == pytest.approx([0.3, 0.6, 0.9])
    assert values == pytest.approx(np.cos([0.4, 0.8, 1.2]) ** 2)


def test_each_scan_has_its_own_exact_curve():
    scan = {"model.terms.0.coefficient": [1, 2, 3]}
    specs = [load_spec(rabi(time=0.5, scan=scan), {"state.spins": [spin]}) for spin in "0+"]
    (axes,) = plot([point for spec in specs for point in simulate(spec)]).axes
    (drives, from_zero), (_, from_plus) = lines(axes, "exact")
    assert from_zero == pytest.approx(np.cos(drives / 2) ** 2)
    assert from_plus == pytest.approx(1)
    assert legend(axes)[:2] == ["state.spins = ['0']", "state.spins = ['+']"]


def test_many_specs_of_one_name_each_get_a_row_of_the_heat_map():
    figure = plot([point for drive in range(1, 7) for point in simulate(rabi(drive))])
    table = np.asarray(figure.axes[0].collections[0].get_array())
    assert table == pytest.approx(np.cos(np.outer(range(1, 7), [0.2, 0.6, 1.0])) ** 2, abs=1e-6)


def test_a_scan_of_a_duration_keeps_the_number_of_periods():
    points = simulate(kicked(4, {"model.sequence.0.duration": [0.1, 0.3, 0.5]}))
    ((durations, values),) = lines(plot(points).axes[0], "exact")
    assert len(durations) > 50
    assert values == pytest.approx(np.cos(4 * (durations + 0.1)) ** 2)


@pytest.mark.parametrize(
    ("sequences", "labels"),
    [
        ([pulses(0.1), pulses(0.2)], ["[0].duration = 0.1", "[0].duration = 0.2"]),
        ([pulses(0.1), pulses(0.2, 0.3) * 2], ["no. 1", "no. 2"]),
    ],
)
def test_a_scan_over_tables_has_short_labels(sequences, labels):
    scan = {"model.sequence": sequences}
    assert [
        text.get_text() for text in plot(simulate(kicked(2, scan))).axes[0].get_xticklabels()
    ] == labels
    assert legend(plot(simulate(kicked([1, 2], scan))).axes[0])[:2] == [
        f"model.sequence: {each}" for each in labels
    ]


def test_missing_counts_are_marked_on_the_edge_and_not_on_the_exact_curve():
    programs = qasmgen.generate(rabi(output={"readout": "z", "observables": ["Z0"]}))
    points = qasmgen.analyse(
        programs, {program.file: {"0": 70, "1": 30} for program in programs[::2]}
    )
    for axes in plot(points).axes:
        assert lines(axes, "has a warning") == []
        assert [line.tolist() for line in lines(axes, "value is missing")] == [[[0.6], [0.0]]]
        assert "value is missing" in legend(axes)


def test_specs_with_and_without_units_are_warned_of():
    with pytest.warns(qasmgen.QasmgenWarning, match="some of these specs have units"):
        plot(simulate(rabi()) + simulate(rabi("100kHz", ["1us", "2us"])))


def test_a_single_point_needs_no_list():
    (point,) = simulate(rabi(time=0.5))
    assert [axes.get_ylabel() for axes in plot(point).axes] == ["return probability"]
