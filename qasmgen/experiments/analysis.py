"""`analyse`: compute points from programs that have run on hardware, and from their counts."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from qasmgen.errors import InputError, QasmgenWarning
from qasmgen.experiments.counts.matching import (
    Counts,
    ProgramCounts,
    read_counts,
    warn_once_of_bit_order,
)
from qasmgen.experiments.mitigation.mitigator import NO_SHOT_KEPT
from qasmgen.experiments.points import Point
from qasmgen.experiments.program_groups import ProgramGroup, SamplingOptions, read_program_groups
from qasmgen.ir.manifest import COUNTS_FOLDER
from qasmgen.physics.observables import gap_vanishes
from qasmgen.qasm.limits import ReadLimits
from qasmgen.qasm.sources import Targets, find_sources, target_list
from qasmgen.support.jobs import garbage_collection_paused, run_jobs, single_threaded_blas

_GAP_VANISHES = (
    "`gap` vanishes at a fixed number of pairs, or a fixed parity of that number, so its exact "
    'value here is always 0; to see pairing, use state.kind = "mean-field" with a nonzero gap, or '
    'measure correlations such as "X0 X1"'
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
    """Turn hardware counts into expectation values, with error mitigation and error bars.

    The programs' headers say what they measure and which error mitigation applies, so no spec is
    needed and nothing is generated again. This function is also available as `analyze`.

    Args:
        programs: The programs that ran: a folder, a manifest, files, or what `generate` returned.
        counts: Their results: a JSON file, a folder of JSON files, a dict of counts by file name,
            a list in the order of the programs, or result objects of Qiskit, Braket or IQM. The
            default is the counts that `run` saved beside the programs.
        bit_order: Where c[0] is in a bit string: "qiskit" (on the right, the default) or "braket"
            (on the left). It is ignored for a format that fixes its own order.
        shots: The number of shots, for results that give probabilities but not their shots.
        seed: The seed of the bootstrap that gives the error bars.
        limits: The reader's limits on the size of a program, if the defaults are too small.
        jobs: The number of local processes to use.

    Returns:
        A `Point` for each time and each scan point. If a program has no counts, the values that
        need it are None, and their warnings name the program.

    Raises:
        InputError: A program or the counts cannot be read, the counts do not fit the programs, or
            post-selection keeps no shot at any time.

    Example:
        >>> import qasmgen
        >>> terms = [{"pauli": "X0 X1", "coefficient": 1.0}]
        >>> spec = {
        ...     "model": {"kind": "spin", "sites": 2, "terms": terms},
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": 0.5},
        ...     "output": {"readout": "z", "observables": ["Z0"]},
        ... }
        >>> (program,) = qasmgen.generate(spec)
        >>> (point,) = qasmgen.analyse([program], {program.file: {"01": 750, "10": 250}})
        >>> point
        <Point t=0.5: return probability exact 0.7702, measured 0.7500; 1 observable>
        >>> round(point.observables["Z0"].measured, 3)
        -0.5
    """
    sampling = SamplingOptions(shots, seed)
    targets = target_list(programs)
    groups, expected = read_program_groups(targets, limits or ReadLimits())
    if counts is None:
        counts = _saved_counts_folders(targets)
    by_file = read_counts(counts, expected, bit_order=bit_order, shots=shots)
    order_is_given = bit_order is not None
    return analyse_groups(groups, by_file, sampling, order_is_given=order_is_given, jobs=jobs)


analyze = analyse


def analyse_groups(
    groups: Sequence[ProgramGroup],
    counts: Mapping[str, ProgramCounts],
    sampling: SamplingOptions,
    *,
    order_is_given: bool,
    jobs: int,
) -> list[Point]:
    """Compute one point for each group of programs, from counts that are given by file name."""
    items = [
        (group.with_counts(counts), sampling.random_generator(index), order_is_given)
        for index, group in enumerate(groups)
    ]
    results = run_jobs(_analyse_group, items, "analysing", jobs=jobs, executor=None)
    return collect_points(dict(results))


def collect_points(results: Mapping[int, tuple[Point, Sequence[str]]]) -> list[Point]:
    """Put the points of finished jobs in order, and give the warnings that concern all of them.

    Args:
        results: Each job's point and its warnings about the bit order, by the index of the job.

    Raises:
        InputError: Post-selection keeps no shot at any time point.
    """
    warn_once_of_bit_order(message for _, messages in results.values() for message in messages)
    points = [results[index][0] for index in sorted(results)]
    kept_fractions = [point.kept for point in points if point.kept is not None]
    if kept_fractions and max(kept_fractions) <= 0:
        raise InputError(NO_SHOT_KEPT)
    _warn_of_vanishing_gap(points)
    return points


def _warn_of_vanishing_gap(points: Sequence[Point]) -> None:
    """Warn once if `gap` is zero by symmetry. If that holds for only some specs, name them."""
    specs = {point.spec.name: point.spec for point in points if point.spec}
    if names := [name for name, spec in specs.items() if gap_vanishes(spec)]:
        where = f"in {', '.join(names)}, " if len(names) < len(specs) else ""
        warnings.warn(where + _GAP_VANISHES, QasmgenWarning, stacklevel=4)


def _saved_counts_folders(targets: Targets) -> list[Path]:
    """Return the folders in which `run` saved counts beside these programs."""
    folders = {source.folder / COUNTS_FOLDER for source in find_sources(targets) if source.folder}
    existing = sorted(folder for folder in folders if folder.is_dir())
    if not existing:
        raise InputError("no counts are saved beside these programs; give them with --counts")
    return existing


def _analyse_group(item: tuple[ProgramGroup, np.random.Generator, bool]) -> tuple[Point, list[str]]:
    """Compute one group's point and its warnings about the bit order. This runs as a job."""
    group, random, order_is_given = item
    with single_threaded_blas(), garbage_collection_paused():
        estimator = group.estimator({"measured": group.measured_outcomes()}, "measured", random)
        return estimator.point(group.scan), group.bit_order_warnings(order_is_given=order_is_given)
