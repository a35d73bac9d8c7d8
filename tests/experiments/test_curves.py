from concurrent.futures import ThreadPoolExecutor

import pytest
from support import REFERENCE, example

from qasmgen import InputError, SpecError, simulate, verify
from qasmgen.support.jobs import dask_executor

SHORT = example("nv-bath", "evolution={time=[0, 1, 2], steps=6}", "device=generic")


@pytest.mark.slow
def test_the_paper_s_curve_survives_a_short_t2():
    reference = REFERENCE["bcs5-quench"]
    points = simulate(
        example("bcs5-quench", "evolution.time=[3, 15, 21, 27]", "device.t2=9ms"), noise=True
    )
    for point in points:
        assert point.exact == pytest.approx(
            reference["return_probability"][reference["times"].index(point.time)], abs=1e-6
        )
        assert point.ideal == pytest.approx(point.exact, abs=0.01)
        assert abs(point.noisy - point.ideal) > 0.001
        assert abs(point.noisy - point.exact) < 0.06


def test_occupations():
    (point,) = simulate(example("bcs6-degenerate-driven", "output.readout=z"))
    expected = REFERENCE["bcs6-degenerate-driven"]["final_occupations"]
    assert point.occupations["exact"] == pytest.approx(expected, abs=1e-6)
    assert point.occupations["ideal"] == pytest.approx(expected, abs=0.01)


def test_shots_give_error_bars_and_follow_the_seed():
    first, again, other = (simulate(SHORT, shots=1000, seed=seed)[2] for seed in (1, 1, 2))
    assert first == again != other
    assert first.ideal_error == pytest.approx(0.5 / 1000**0.5, rel=0.05)
    assert first.ideal == pytest.approx(first.exact, abs=4 * first.ideal_error)


@pytest.mark.slow
def test_results_do_not_depend_on_the_workers():
    from distributed import LocalCluster

    spec, options = (
        example("nv-bath", "evolution.steps=2", "evolution.tolerance="),
        {"noise": True, "shots": 100, "trajectories": 20},
    )
    alone = simulate(spec, **options)
    assert simulate(spec, jobs=2, **options) == alone
    with ThreadPoolExecutor(2) as threads:
        assert simulate(spec, executor=threads, **options) == alone
    cluster = LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, dask_executor(cluster.scheduler_address) as executor:
        assert simulate(spec, executor=executor, **options) == alone


def test_counts_from_hardware(tmp_path):
    points = simulate(
        SHORT, counts={"out/nv-bath_t2.qasm": {"001": 30, "0x2": 60, "1 00": 10}}, output=tmp_path
    )
    assert [point.measured for point in points] == [None, None, 0.3]
    assert points[2].occupations["measured"] == pytest.approx([0.3, 0.6, 0.1])
    assert [report.passed for report in verify(tmp_path)] == [True] * 3


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"nv-bath_t3.qasm": {"000": 1}}, "did you mean"),
        ({"nv-bath_t1": {"00": 1}}, "3 bits"),
        ({"nv-bath_t1": {"000": 0.5}}, "not probabilities"),
        ([{"000": 1}], "list of 3"),
    ],
)
def test_unusable_counts(counts, message):
    with pytest.raises(InputError, match=message):
        simulate(SHORT, counts=counts)


def test_a_curve_needs_a_state():
    with pytest.raises(SpecError, match=r"nv-bath\.toml: state\.kind"):
        simulate(example("nv-bath", "state=none"))
