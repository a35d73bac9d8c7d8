"""`analyse`: the programs that ran, and their counts -> points."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.experiments.counts.matching import Counts, Measured, read_counts, warn_of_order
from qasmgen.experiments.mitigation.corrector import NONE_KEPT
from qasmgen.experiments.moments import Moment, Sampling, read_moments
from qasmgen.experiments.points import Point
from qasmgen.ir.manifest import COUNTS
from qasmgen.physics.observables import gap_vanishes
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.sources import Targets, find_sources, target_list
from qasmgen.support.jobs import one_thread, run_jobs, without_collection

_GAP_VANISHES = (
    "`gap` vanishes at a fixed number of pairs, or a fixed parity of that number, so its exact value here is always 0; "
    'to see pairing, use state.kind = "mean-field" with a nonzero gap, or measure correlations such as "X0 X1"'
)


def analyse(
    programs: Targets,
    counts: Counts | None = None,
    *,
    bit_order: str | None = None,
    shots: int | None = None,
    seed: int = 0,
    limits: ReadLimits | None = None,
    jobs: int = 1,
) -> list[Point]:
    """Correct the counts of programs that have run. Nothing is generated anew.

    Args:
        programs: A folder, a manifest, files, or what `generate` returned.
        counts: A JSON file, a folder of them, their contents, or a vendor's result objects. By default, those that
            `run` saved beside the programs.
        bit_order: "qiskit" (c[0] on the right) or "braket", for counts whose format does not say.
        shots: For probabilities that do not name their own.
        seed: Of the resampling that gives the error bars.
        limits: How large a program may be, if the defaults are too small.
        jobs: The number of local processes.

    Returns:
        A `Point` for each time and each value of a scan. A value whose counts are missing is None, with a warning.
    """
    sampling, targets = Sampling(shots, seed), target_list(programs)
    moments, expected = read_moments(targets, limits or ReadLimits())
    found = read_counts(
        _saved_counts(targets) if counts is None else counts,
        expected,
        bit_order=bit_order,
        shots=shots,
    )
    return analysed(moments, found, sampling, order_is_given=bit_order is not None, jobs=jobs)


analyze = analyse


def analysed(
    moments: Sequence[Moment],
    counts: Mapping[str, Measured],
    sampling: Sampling,
    *,
    order_is_given: bool,
    jobs: int,
) -> list[Point]:
    items = [
        (moment.with_counts(counts), sampling.random(index), order_is_given)
        for index, moment in enumerate(moments)
    ]
    return finished(dict(run_jobs(_analysed, items, "analysing", jobs=jobs, executor=None)))


def finished(results: Mapping[int, tuple[Point, Sequence[str]]]) -> list[Point]:
    """The points in their order. Each comes with its doubts about the order of the bits."""
    warn_of_order(doubt for _, doubts in results.values() for doubt in doubts)
    points = [results[index][0] for index in sorted(results)]
    if (shares := [point.kept for point in points if point.kept is not None]) and max(shares) <= 0:
        raise InputError(NONE_KEPT)
    _warn_of_vanishing_gap(points)
    return points


def _warn_of_vanishing_gap(points: Sequence[Point]) -> None:
    """Warn once if `gap` is zero by symmetry. If that holds for only some of the specs, name them."""
    specs = {point.spec.name: point.spec for point in points if point.spec}
    if names := [name for name, spec in specs.items() if gap_vanishes(spec)]:
        where = f"in {', '.join(names)}, " if len(names) < len(specs) else ""
        warnings.warn(where + _GAP_VANISHES, QasmgenWarning, stacklevel=4)


def _saved_counts(targets: Targets) -> list[Path]:
    folders = {source.folder / COUNTS for source in find_sources(targets) if source.folder}
    if not (saved := sorted(folder for folder in folders if folder.is_dir())):
        raise InputError("no counts are saved beside these programs; give them with --counts")
    return saved


def _analysed(item: tuple[Moment, np.random.Generator, bool]) -> tuple[Point, list[str]]:
    moment, random, order_is_given = item
    with one_thread(), without_collection():
        estimator = moment.estimator({"measured": moment.measured()}, "measured", random)
        return estimator.point(moment.scan), moment.doubts(order_is_given=order_is_given)
