"""Save hardware counts as they arrive, so that an interrupted `run` can continue.

The ledger is a folder beside the programs, with three kinds of JSON file:

- `NAME.json` holds the counts so far of the program `NAME.qasm`.
- `pending.json` exists while a job is on the backend. It lets a later run fetch that job's result
  without paying for the shots again.
- `qubits.json` records the qubits that were chosen for programs that were not generated for this
  backend.

The first two record the backend and a digest of each program's text. The ledger refuses to
continue with another backend or with changed programs, whose counts must not be added up.
"""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, NonNegativeInt, ValidationError

from qasmgen.errors import InputError
from qasmgen.experiments.program_groups import StoredProgram
from qasmgen.ir.manifest import PENDING_JOB_FILE, counts_file_name, program_digest
from qasmgen.support.files import read_text, reporting_write_errors, write_atomically

_QUBITS_FILE = "qubits.json"


class SavedCounts(BaseModel):
    """The contents of one program's file in the ledger.

    Attributes:
        program: The digest of the program's text.
        backend: The name of the backend.
        jobs: The ids of the jobs whose shots are included.
        counts: The counts of all those jobs added up, with c[0] on the right.
    """

    program: str
    backend: str
    jobs: list[str] = []
    counts: dict[str, NonNegativeInt] = {}


class PendingJob(BaseModel):
    """A job that has been submitted, and whose counts have not been saved yet.

    Attributes:
        job: The id of the job.
        backend: The name of the backend.
        programs: The digest of each program, by file name, in the order of the job's circuits.
    """

    job: str
    backend: str
    programs: dict[str, str]


class ChosenQubits(BaseModel):
    """The backend's qubits that were chosen for programs whose own qubits do not fit it.

    Attributes:
        qubits: For each size of star, the qubits that were chosen for it, hub first.
    """

    qubits: dict[int, list[NonNegativeInt]] = {}


_Record = TypeVar("_Record", SavedCounts, PendingJob, ChosenQubits)


class Ledger:
    """The counts that have been collected for some programs, and the job that is under way.

    Attributes:
        pending: The job whose counts have not been saved yet, if there is one.
    """

    def __init__(
        self, folder: Path | None, programs: Sequence[StoredProgram], backend: str
    ) -> None:
        """Load whatever an earlier run saved.

        Args:
            folder: The ledger's folder. If it is None, the counts are kept only in memory.
            programs: All the programs of the experiment.
            backend: The name of the backend.

        Raises:
            InputError: A saved file is damaged, or belongs to another program or backend.
        """
        self._folder = folder
        self._backend = backend
        self._saved: dict[str, SavedCounts] = {}
        for program in programs:
            name, digest = counts_file_name(program.file), program_digest(program.text)
            saved = self._read(SavedCounts, name) or SavedCounts(program=digest, backend=backend)
            self._require_match(name, saved.backend, programs_match=saved.program == digest)
            self._saved[program.file] = saved
        self._chosen = self._read(ChosenQubits, _QUBITS_FILE) or ChosenQubits()
        self.pending = self._read(PendingJob, PENDING_JOB_FILE)
        if self.pending:
            is_subset = self.pending.programs.items() <= self._digests(list(self._saved)).items()
            self._require_match(PENDING_JOB_FILE, self.pending.backend, programs_match=is_subset)

    def shots(self, file: str) -> int:
        """Return the number of shots that a program has so far."""
        return sum(self._saved[file].counts.values())

    def counts(self) -> dict[str, Any]:
        """Return the saved counts by file name, in a form that `read_counts` takes."""
        return {file: saved.model_dump() for file, saved in self._saved.items()}

    def pin_star(self, proposed: list[int]) -> list[int]:
        """Return the star of this size that was chosen before. If there is none, save `proposed`.

        The backend's best qubits change with its calibration, but all the shots of an experiment,
        including its readout calibrations, must come from the same qubits.
        """
        size = len(proposed)
        if size not in self._chosen.qubits:
            self._chosen.qubits[size] = proposed
            self._write(_QUBITS_FILE, self._chosen)
        return self._chosen.qubits[size]

    def start_job(self, job_id: str, files: Sequence[str]) -> None:
        """Record that a job with these programs, in this order, has been submitted."""
        self.pending = PendingJob(job=job_id, backend=self._backend, programs=self._digests(files))
        self._write(PENDING_JOB_FILE, self.pending)

    def finish_job(
        self, results: Sequence[Mapping[str, int]] | None, *, is_retrieved: bool = False
    ) -> None:
        """Save the counts of the pending job, and then forget that job.

        Args:
            results: The counts of each of the job's programs, or None if the job gave none.
            is_retrieved: Whether an earlier run submitted the job. That run may have saved some of
                the counts before it stopped, and those are not added again.
        """
        assert self.pending
        job_id = self.pending.job
        if results:
            for file, counts in zip(self.pending.programs, results, strict=True):
                if not (is_retrieved and job_id in self._saved[file].jobs):
                    self._add_counts(file, counts, job_id)
        self.pending = None
        if self._folder:
            with reporting_write_errors(self._folder / PENDING_JOB_FILE):
                (self._folder / PENDING_JOB_FILE).unlink(missing_ok=True)

    def _add_counts(self, file: str, counts: Mapping[str, int], job_id: str) -> None:
        saved = self._saved[file]
        new_counts = Counter({outcome: int(count) for outcome, count in counts.items()})
        saved.counts = dict(sorted((Counter(saved.counts) + new_counts).items()))
        saved.jobs = [*saved.jobs, job_id]
        self._write(counts_file_name(file), saved)

    def _digests(self, files: Sequence[str]) -> dict[str, str]:
        return {file: self._saved[file].program for file in files}

    def _require_match(self, name: str, backend: str, *, programs_match: bool) -> None:
        """Refuse the saved file `name` unless it belongs to these programs and this backend."""
        if backend != self._backend or not programs_match:
            owner = f"the backend {backend}" if programs_match else "another program"
            path = Path(self._folder or "", name)
            raise InputError(f"{path}: it belongs to {owner}; choose another `output`")

    def _read(self, kind: type[_Record], name: str) -> _Record | None:
        if not self._folder or not (path := self._folder / name).exists():
            return None
        try:
            return kind.model_validate_json(read_text(path))
        except ValidationError:
            raise InputError(
                f"{path}: it has changed since `run` saved it; "
                "restore it, or move it away to run its programs again"
            ) from None

    def _write(self, name: str, record: BaseModel) -> None:
        if self._folder:
            write_atomically(self._folder / name, json.dumps(record.model_dump(), indent=1) + "\n")
