"""`run`: generate for a backend, run on it, and analyse."""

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
from qasmgen.experiments.analysis import analysed
from qasmgen.experiments.backends import jobs as backend_jobs
from qasmgen.experiments.backends.ledger import Ledger
from qasmgen.experiments.backends.translation import Translator
from qasmgen.experiments.counts.matching import read_counts
from qasmgen.experiments.moments import Moment, Sampling, Stored, read_moments
from qasmgen.experiments.points import Point
from qasmgen.ir.manifest import COUNTS, PENDING, SUFFIX, manifest_text, read_manifest, result_name
from qasmgen.ir.names import file_stem
from qasmgen.qasm.limits import OWN_PROGRAMS, ReadLimits
from qasmgen.qasm.sources import Targets, find_sources, target_list
from qasmgen.spec.backends.chip import is_backend
from qasmgen.spec.reader import SpecLike, load_spec
from qasmgen.spec.spec import Spec
from qasmgen.support.display import showing_progress
from qasmgen.support.files import PathLike, read_text, write_atomically
from qasmgen.support.progress import Interrupted, report

_NO_RESULTS = (
    "`run` needs a state, and no control or Hadamard test; for those, use `generate` or `spectrum`"
)
_NO_FIGURES = (
    'the backend reports no noise, so optimize = "device" takes it for flawless and chooses long circuits; '
    "give the spec a device with errors, or ask for the backend's calibration"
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
    """Do a whole experiment on a Qiskit backend.

    Args:
        spec: Anything that `load_spec` takes; the backend takes the place of its device. Or programs, as for `analyse`,
            which then run as they are.
        backend: A `BackendV2`.
        shots: Of each program.
        output: A folder for the programs, and for the counts as they arrive. A later call with the same folder runs
            only the shots that are still missing. Programs that have counts beside them go on in their own folder.
        seed: Of the resampling that gives the error bars.
        limits: How large a program may be, if the defaults are too small.
        jobs: The number of local processes.

    Returns:
        A `Point` for each time and each value of a scan.
    """
    if not is_backend(backend) or not hasattr(backend, "run"):
        raise InputError(f"a {type(backend).__name__} cannot run circuits; give a Qiskit BackendV2")
    if not isinstance(shots, Integral):
        raise InputError(f"shots = {shorten(shots)}: give a whole number, such as 1000")
    sampling, folder = (
        Sampling(shots, seed),
        _begun_folder(spec) if output is None else Path(output),
    )
    with showing_progress():
        targets = _generated(_for_backend(spec, backend), folder, jobs) if _is_spec(spec) else spec
        limits = limits or (OWN_PROGRAMS if _is_spec(spec) else ReadLimits())
        moments, expected = read_moments(cast(Targets, targets), limits)
        programs = [program for moment in moments for program in moment.programs.values()]
        ledger = Ledger(folder and folder / COUNTS, programs, str(backend.name))
        if folder:
            _keep(programs, folder)
            _keep_scan(moments, folder)
        kept = (
            f"the counts so far are in {folder}; call `run` again to go on"
            if folder
            else "nothing was saved"
        )
        try:
            _collect(programs, backend, shots, ledger)
        except KeyboardInterrupt:
            raise Interrupted(kept) from None
        except Exception as error:  # a vendor's own keeps its type, for those who catch it
            error.add_note(f"qasmgen: {kept}")
            raise
        return analysed(
            moments,
            read_counts(ledger.counts(), expected),
            sampling,
            order_is_given=True,
            jobs=jobs,
        )


def _is_spec(given: Any) -> TypeGuard[SpecLike]:
    if isinstance(given, str | os.PathLike):
        name = Path(given).name.lower()
        return not (
            Path(given).is_dir() or name.endswith(SUFFIX) or Path(name).suffix.startswith(".qasm")
        )
    return isinstance(given, Spec | Mapping)


def _begun_folder(given: Any) -> Path | None:
    folders = (
        set() if _is_spec(given) else {source.folder for source in find_sources(target_list(given))}
    )
    return (
        folder
        if len(folders) == 1 and (folder := folders.pop()) and (folder / COUNTS).is_dir()
        else None
    )


def _for_backend(given: SpecLike, backend: Any) -> Spec:
    """The spec's own device stays where it names the backend's qubits, or knows noise that the backend does not."""
    spec = load_spec(given, {"device": backend})
    with warnings.catch_warnings(action="ignore", category=QasmgenWarning), suppress(SpecError):
        own = load_spec(given)  # it need not fit a device that is replaced
        knows_more = own.device.backend_qubits or (own.device.is_noisy and not spec.device.is_noisy)
        if knows_more and own.device.hub_kind == spec.device.hub_kind:
            spec = own
    if spec.evolution.optimize == "device" and not spec.device.is_noisy:
        warnings.warn(_NO_FIGURES, QasmgenWarning, stacklevel=3)
    for _, case in spec.cases:
        if case.wants_worst_case or case.is_hadamard_test:
            raise SpecError.at(
                "state.kind" if case.state.kind == "none" else "output.readout", _NO_RESULTS
            )
    return spec


def _generated(spec: Spec, folder: Path | None, jobs: int) -> Targets:
    """Once shots are paid for, the stored programs stay: a backend's figures drift, and so would new programs."""
    if folder and (manifest := folder / (file_stem(spec.name) + SUFFIX)).exists():
        entries, stored = read_manifest(manifest)
        if any((folder / COUNTS / name).exists() for name in (PENDING, *map(result_name, entries))):
            wanted = json.loads(json.dumps(spec.to_dict()))
            if not isinstance(stored, dict) or stored | {"device": None} != wanted | {
                "device": None
            }:
                raise InputError(
                    f"{folder}: it holds the counts of another spec of this name; choose another `output`"
                )
            return manifest
    return generate(spec, folder, jobs=jobs)


def _keep(programs: Sequence[Stored], folder: Path) -> None:
    absent = [program for program in programs if not (folder / program.file).exists()]
    for program in programs:
        if program not in absent and read_text(folder / program.file) != program.text:
            raise InputError(
                f"{folder / program.file}: another program has this name; choose another `output`"
            )
    for program in absent:
        write_atomically(folder / program.file, program.text)


def _keep_scan(moments: Sequence[Moment], folder: Path) -> None:
    """Only a manifest holds a scan's values, so programs that came without one get one for each case."""
    if not any(folder.glob(f"*{SUFFIX}")):
        cases = defaultdict(list)
        for moment in filter(lambda moment: moment.scan, moments):
            for program in moment.programs.values():
                cases[program.header.spec.name].append((program, moment.scan))
        for name, listed in cases.items():
            entries = [{"file": program.file, "scan": scan} for program, scan in listed]
            text = manifest_text(listed[0][0].header.spec.to_dict(), entries)
            write_atomically(folder / (file_stem(name) + SUFFIX), text)


def _collect(programs: Sequence[Stored], backend: Any, shots: int, ledger: Ledger) -> None:
    """All programs are translated first, so that one which cannot run costs no shot of the others."""
    _settle_earlier_job(backend, ledger)
    translator, most_shots = (
        Translator(backend, ledger.star),
        backend_jobs.most_shots(backend) or shots,
    )
    circuits = {
        each.file: translator.circuit(each) for each in programs if ledger.shots(each.file) < shots
    }
    while True:
        missing = {
            file: min(left, most_shots)
            for file in circuits
            if (left := shots - ledger.shots(file)) > 0
        }
        report(f"running on {backend.name}", len(programs) - len(missing), len(programs))
        if not missing:
            return
        each = next(iter(missing.values()))
        files = [file for file in missing if missing[file] == each][
            : backend_jobs.most_circuits(backend)
        ]
        before, job = (
            sum(map(ledger.shots, files)),
            backend_jobs.submit(backend, [circuits[f] for f in files], each),
        )
        ledger.open(str(job.job_id()), files)
        ledger.settle(backend_jobs.counts_of(job, len(files)))
        if sum(map(ledger.shots, files)) == before:
            raise InputError(
                f"job {job.job_id()} on {backend.name} gave no shot; check the backend, and run again"
            )


def _settle_earlier_job(backend: Any, ledger: Ledger) -> None:
    if not (pending := ledger.pending):
        return
    try:
        job = backend_jobs.retrieve(backend, pending.job)
        results = job and backend_jobs.counts_of(job, len(pending.programs))
    except Exception as error:  # each vendor has its own
        remedy = f"try again later, or delete {COUNTS}/{PENDING} to run its programs anew"
        raise InputError(
            f"job {pending.job} was sent earlier, and cannot be fetched ({error}); {remedy}"
        ) from error
    ledger.settle(results, is_retrieved=True)
