"""The shots that have been paid for: a file for each program, and one that names the job in flight."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, NonNegativeInt, ValidationError

from qasmgen.errors import InputError
from qasmgen.experiments.moments import Stored
from qasmgen.ir.manifest import PENDING, digest_of, result_name
from qasmgen.support.files import read_text, write_atomically, writing

_STARS = "qubits.json"


class Receipt(BaseModel):
    """One program's counts, with c[0] on the right."""

    program: str
    backend: str
    jobs: list[str] = []
    counts: dict[str, NonNegativeInt] = {}


class Pending(BaseModel):
    job: str
    backend: str
    programs: dict[str, str]
    """The digest of each file, in the job's order."""


class Stars(BaseModel):
    """For programs that name no qubits of this backend: those that they were given, by how many they need."""

    qubits: dict[int, list[NonNegativeInt]] = {}


Record = TypeVar("Record", Receipt, Pending, Stars)


class Ledger:
    def __init__(self, folder: Path | None, programs: Sequence[Stored], backend: str) -> None:
        """Without a folder, nothing is saved."""
        self._folder, self._backend, self._receipts = folder, backend, dict[str, Receipt]()
        for file, digest in ((program.file, digest_of(program.text)) for program in programs):
            receipt = self._read(Receipt, result_name(file)) or Receipt(
                program=digest, backend=backend
            )
            self._require_own(result_name(file), receipt.backend, receipt.program == digest)
            self._receipts[file] = receipt
        self._stars = self._read(Stars, _STARS) or Stars()
        self.pending = self._read(Pending, PENDING)
        if self.pending:
            is_own = self.pending.programs.items() <= self._digests(list(self._receipts)).items()
            self._require_own(PENDING, self.pending.backend, is_own)

    def shots(self, file: str) -> int:
        return sum(self._receipts[file].counts.values())

    def counts(self) -> dict[str, Any]:
        return {file: receipt.model_dump() for file, receipt in self._receipts.items()}

    def star(self, best: list[int]) -> list[int]:
        """The first that was best stays, so that all shots and their calibration are of the same qubits."""
        if len(best) not in self._stars.qubits:
            self._stars.qubits[len(best)] = best
            self._write(_STARS, self._stars)
        return self._stars.qubits[len(best)]

    def open(self, job: str, files: Sequence[str]) -> None:
        self.pending = Pending(job=job, backend=self._backend, programs=self._digests(files))
        self._write(PENDING, self.pending)

    def settle(
        self, results: Sequence[Mapping[str, int]] | None, *, is_retrieved: bool = False
    ) -> None:
        """With the counts of the pending job, or None if it has none. A job that is retrieved may be booked in part."""
        assert self.pending
        for file, counts in zip(self.pending.programs, results, strict=True) if results else ():
            receipt = self._receipts[file]
            if not (is_retrieved and self.pending.job in receipt.jobs):
                total = Counter(receipt.counts) + Counter(
                    {outcome: int(count) for outcome, count in counts.items()}
                )
                receipt.counts, receipt.jobs = (
                    dict(sorted(total.items())),
                    [*receipt.jobs, self.pending.job],
                )
                self._write(result_name(file), receipt)
        self.pending = None
        if self._folder:
            with writing(self._folder / PENDING):
                (self._folder / PENDING).unlink(missing_ok=True)

    def _digests(self, files: Sequence[str]) -> dict[str, str]:
        return {file: self._receipts[file].program for file in files}

    def _require_own(self, name: str, backend: str, is_of_these_programs: bool) -> None:
        if backend != self._backend or not is_of_these_programs:
            other = f"the backend {backend}" if is_of_these_programs else "another program"
            raise InputError(
                f"{Path(self._folder or '', name)}: it is of {other}; choose another `output`"
            )

    def _read(self, kind: type[Record], name: str) -> Record | None:
        if not self._folder or not (path := self._folder / name).exists():
            return None
        try:
            return kind.model_validate_json(read_text(path))
        except ValidationError:
            raise InputError(
                f"{path}: it is not as `run` saved it; restore it, or move it away to run anew"
            ) from None

    def _write(self, name: str, record: BaseModel) -> None:
        if self._folder:
            write_atomically(self._folder / name, json.dumps(record.model_dump(), indent=1) + "\n")
