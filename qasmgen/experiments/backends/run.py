"""`run`: generate programs for a Qiskit backend, run them on it, and analyse the counts.

Shots on hardware cost time and money, so a run can be interrupted and continued. The programs and
a `Ledger` of their counts are kept in the output folder, and each call submits only the shots that
are still missing.
"""

import json
import os
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import Any, TypeGuard, cast

from qasmgen.compiler.generation import generate
from qasmgen.errors import InputError, QasmgenWarning, SpecError, shorten
from qasmgen.experiments.analysis import analyse_groups
from qasmgen.experiments.backends import jobs as backend_jobs
from qasmgen.experiments.backends.ledger import Ledger
from qasmgen.experiments.backends.translation import Translator
from qasmgen.experiments.counts.matching import read_counts
from qasmgen.experiments.points import Point
from qasmgen.experiments.program_groups import (
    ProgramGroup,
    SamplingOptions,
    StoredProgram,
    read_program_groups,
)
from qasmgen.ir.manifest import (
    COUNTS_FOLDER,
    MANIFEST_SUFFIX,
    PENDING_JOB_FILE,
    counts_file_name,
    manifest_text,
    read_manifest,
)
from qasmgen.ir.names import file_stem
from qasmgen.qasm.limits import OWN_PROGRAMS, ReadLimits
from qasmgen.qasm.sources import Targets, find_sources, target_list
from qasmgen.spec.backends.chip import is_backend
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.display import showing_progress
from qasmgen.support.files import PathLike, read_text, write_atomically
from qasmgen.support.progress import Interrupted, report

_NOTHING_TO_ANALYSE = (
    "`run` needs a state, and cannot run a controlled evolution or a Hadamard test; "
    "for those, use `generate` or `spectrum`"
)
_NO_NOISE_REPORTED = (
    'the backend reports no noise, so optimize = "device" treats it as perfect and chooses long '
    "circuits; give the spec a device with errors, or ask for the backend's calibration"
)


def run(
    spec: SpecLike | Targets,
    backend: Any,
    *,
    shots: int,
    output: PathLike | None = None,
    seed: int = 0,
    limits: ReadLimits | None = None,
    jobs: int = 1,
) -> list[Point]:
    """Run a whole experiment on a Qiskit backend, and return the analysed results.

    This generates the programs for the backend, submits them, waits for the counts, and does what
    `analyse` does. An exception that the backend raises is passed on, with a note that says where
    the counts so far are saved.

    Args:
        spec: A path, a mapping or a `Spec`. The backend replaces its device, unless that device
            names the backend's qubits or knows noise that the backend does not report. This may
            also be existing programs, in any form that `analyse` takes. They run as they are.
        backend: A Qiskit `BackendV2`.
        shots: The number of shots of each program.
        output: A folder for the programs, and for the counts as they arrive. A later call with the
            same folder runs only the shots that are still missing. By default nothing is saved,
            except that programs which already have counts beside them continue in their folder.
        seed: The seed of the bootstrap that gives the error bars.
        limits: The reader's limits on the size of a program, if the defaults are too small.
        jobs: The number of local processes for generating and analysing.

    Returns:
        A `Point` for each time and each scan point.

    Raises:
        SpecError: The spec is invalid, does not fit the backend, or has no state to measure.
        ToleranceError: No program meets the spec's tolerance.
        InputError: The backend cannot run the programs, or `output` holds the counts of other
            programs or of another backend.
        OutputError: The programs or the counts cannot be written.

    Example:
        >>> import qasmgen
        >>> from qiskit_aer import AerSimulator
        >>> terms = [{"pauli": "X0 X1", "coefficient": 1.0}]
        >>> spec = {
        ...     "model": {"kind": "spin", "sites": 2, "terms": terms},
        ...     "state": {"kind": "occupied", "sites": [0]},
        ...     "evolution": {"time": 0.5},
        ... }
        >>> (point,) = qasmgen.run(spec, AerSimulator(seed_simulator=1), shots=4000)
        >>> round(point.exact, 3)
        0.77
        >>> abs(point.measured - point.exact) < 4 * point.measured_error
        True
    """
    if not is_backend(backend) or not hasattr(backend, "run"):
        raise InputError(f"a {type(backend).__name__} cannot run circuits; give a Qiskit BackendV2")
    if not isinstance(shots, Integral):
        raise InputError(f"shots = {shorten(shots)}: give a whole number, such as 1000")
    sampling = SamplingOptions(shots, seed)
    folder = _folder_of_earlier_run(spec) if output is None else Path(output)
    with showing_progress():
        if _is_spec(spec):
            targets = _generate_or_reuse(_spec_for_backend(spec, backend), folder, jobs)
            groups, expected = read_program_groups(targets, limits or OWN_PROGRAMS)
        else:
            groups, expected = read_program_groups(cast(Targets, spec), limits or ReadLimits())
        programs = [program for group in groups for program in group.programs.values()]
        ledger = Ledger(folder / COUNTS_FOLDER if folder else None, programs, str(backend.name))
        state_of_counts = "nothing was saved"
        if folder:
            _save_programs(programs, folder)
            _save_scan_manifests(groups, folder)
            state_of_counts = f"the counts so far are in {folder}; call `run` again to go on"
        try:
            _collect_shots(programs, backend, shots, ledger)
        except KeyboardInterrupt:
            raise Interrupted(state_of_counts) from None
        except Exception as error:  # A vendor's exception keeps its type, for callers who catch it.
            error.add_note(f"qasmgen: {state_of_counts}")
            raise
        counts = read_counts(ledger.counts(), expected)
        return analyse_groups(groups, counts, sampling, order_is_given=True, jobs=jobs)


def _is_spec(given: Any) -> TypeGuard[SpecLike]:
    """Return whether the first argument of `run` is a spec, and not existing programs."""
    if isinstance(given, str | os.PathLike):
        name = Path(given).name.lower()
        is_program_or_manifest = name.endswith(MANIFEST_SUFFIX) or Path(name).suffix.startswith(
            ".qasm"
        )
        return not (Path(given).is_dir() or is_program_or_manifest)
    return isinstance(given, Spec | Mapping)


def _folder_of_earlier_run(given: Any) -> Path | None:
    """Return the folder of the given programs, if they share one and it holds saved counts."""
    if _is_spec(given):
        return None
    folders = {source.folder for source in find_sources(target_list(given))}
    folder = folders.pop() if len(folders) == 1 else None
    return folder if folder and (folder / COUNTS_FOLDER).is_dir() else None


def _spec_for_backend(given: SpecLike, backend: Any) -> Spec:
    """Load a spec with the backend as its device.

    The spec keeps its own device if that has the same kind of hub, and either names the backend's
    qubits or describes noise where the backend reports none.
    """
    spec = load_spec(given, {"device": backend})
    # The spec need not be valid on its own device, since that is about to be replaced.
    with warnings.catch_warnings(action="ignore", category=QasmgenWarning), suppress(SpecError):
        own = load_spec(given)
        names_qubits = own.device.backend_qubits or own.device.couplings
        knows_more = names_qubits or (own.device.is_noisy and not spec.device.is_noisy)
        if knows_more and own.device.hub_kind == spec.device.hub_kind:
            spec = own
    if spec.evolution.optimize == "device" and not spec.device.is_noisy:
        warnings.warn(_NO_NOISE_REPORTED, QasmgenWarning, stacklevel=3)
    for _, scan_point in spec.cases:
        if scan_point.wants_worst_case or scan_point.is_hadamard_test:
            key = "state.kind" if scan_point.state.kind == "none" else "output.readout"
            raise SpecError.at(key, _NOTHING_TO_ANALYSE)
    return spec


def _generate_or_reuse(spec: Spec, folder: Path | None, jobs: int) -> Targets:
    """Generate the spec's programs, unless the folder holds programs of it that have begun to run.

    A backend's calibration drifts, so new programs could differ from those that already have shots.
    For the same reason the stored spec may differ from the given one in its device.
    """
    if folder and (manifest := folder / (file_stem(spec.name) + MANIFEST_SUFFIX)).exists():
        entries, stored = read_manifest(manifest)
        ledger_files = [PENDING_JOB_FILE, *map(counts_file_name, entries)]
        if any((folder / COUNTS_FOLDER / name).exists() for name in ledger_files):
            wanted = json.loads(json.dumps(spec.to_dict()))  # This is the form in a manifest.
            no_device = {"device": None}
            if not isinstance(stored, dict) or stored | no_device != wanted | no_device:
                raise InputError(
                    f"{folder}: it holds the counts of another spec with this name; "
                    "choose another `output`"
                )
            return manifest
    return generate(spec, folder, jobs=jobs)


def _save_programs(programs: Sequence[StoredProgram], folder: Path) -> None:
    """Write the programs that the folder lacks. If any name is taken by other text, write none."""
    absent = []
    for program in programs:
        path = folder / program.file
        if not path.exists():
            absent.append(program)
        elif read_text(path) != program.text:
            raise InputError(f"{path}: another program has this name; choose another `output`")
    for program in absent:
        write_atomically(folder / program.file, program.text)


def _save_scan_manifests(groups: Sequence[ProgramGroup], folder: Path) -> None:
    """Write a manifest for each scan point, unless the folder already has a manifest.

    Only a manifest records the scanned values, which a later `analyse` of the folder needs.
    """
    if any(folder.glob(f"*{MANIFEST_SUFFIX}")):
        return
    specs: dict[str, Spec] = {}
    entries = defaultdict(list)
    for group in groups:
        if not group.scan:
            continue
        for program in group.programs.values():
            spec = program.header.spec
            specs.setdefault(spec.name, spec)
            entries[spec.name].append({"file": program.file, "scan": group.scan})
    for name, spec in specs.items():
        text = manifest_text(spec.to_dict(), entries[name])
        write_atomically(folder / (file_stem(name) + MANIFEST_SUFFIX), text)


def _collect_shots(
    programs: Sequence[StoredProgram], backend: Any, shots: int, ledger: Ledger
) -> None:
    """Submit one job after another until the ledger has `shots` shots of every program."""
    _finish_earlier_job(backend, ledger)
    translator = Translator(backend, ledger.pin_star)
    max_shots = backend_jobs.max_shots_per_job(backend) or shots
    # Translate everything first, so that no shots are paid for if some program cannot run.
    circuits = {
        program.file: translator.translate(program)
        for program in programs
        if ledger.shots(program.file) < shots
    }
    while True:
        missing = {file: shots - ledger.shots(file) for file in circuits}
        next_shots = {file: min(count, max_shots) for file, count in missing.items() if count > 0}
        report(f"running on {backend.name}", len(programs) - len(next_shots), len(programs))
        if not next_shots:
            return
        # All the circuits of a job have the same number of shots.
        job_shots = next(iter(next_shots.values()))
        files = [file for file, count in next_shots.items() if count == job_shots]
        files = files[: backend_jobs.max_circuits_per_job(backend)]

        shots_before = sum(map(ledger.shots, files))
        job = backend_jobs.submit(backend, [circuits[file] for file in files], job_shots)
        ledger.start_job(str(job.job_id()), files)
        ledger.finish_job(backend_jobs.wait_for_counts(job, len(files)))
        if sum(map(ledger.shots, files)) == shots_before:
            raise InputError(
                f"job {job.job_id()} on {backend.name} gave no shot; "
                "check the backend, and run again"
            )


def _finish_earlier_job(backend: Any, ledger: Ledger) -> None:
    """Fetch and save the counts of a job that an interrupted run left on the backend."""
    pending = ledger.pending
    if not pending:
        return
    try:
        job = backend_jobs.retrieve(backend, pending.job)
        results = backend_jobs.wait_for_counts(job, len(pending.programs)) if job else None
    except Exception as error:  # Each vendor has its own exception classes.
        raise InputError(
            f"job {pending.job} was sent earlier, and cannot be fetched ({error}); "
            f"try again later, or delete {COUNTS_FOLDER}/{PENDING_JOB_FILE} "
            "to run its programs again"
        ) from error
    ledger.finish_job(results, is_retrieved=True)
