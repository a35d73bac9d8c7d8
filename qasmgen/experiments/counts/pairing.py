"""Pairing results with programs: by name where a result has one, and otherwise by position."""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from qasmgen.errors import QasmgenWarning, shorten, suggestion
from qasmgen.experiments.counts.vendors import Tally, tallies

_COPY_NUMBER = re.compile(
    r"-\d+$"
)  # Qiskit appends this to the name of a circuit whose parameters it assigns.
_LIKE_A_PROGRAM = re.compile(r"\.qasm$|_[tp]\d")


class Programs:
    """The programs whose results are expected."""

    def __init__(self, digests: Mapping[str, str | None]) -> None:
        """`digests` maps each file name to the digest of its text, if that is known, in the order of the manifest."""
        self._files = list(digests)
        self._by_name = {
            alias: file for file in digests for alias in (file, file.removesuffix(".qasm"))
        }
        self._by_digest = {digest: file for file, digest in digests.items() if digest}

    def paired(self, document: Any) -> dict[str, Tally]:
        """Return the results in a document by the file names of their programs. Raise ValueError if that is unclear."""
        listed = _listed(document, is_single=len(self._files) == 1)
        if listed is not None:
            return self._paired_list(listed)
        if not isinstance(document, Mapping) or not document:
            raise _wrong_shape(len(self._files))
        found: dict[str, Tally] = {}
        for key, entry in document.items():
            if (file := self._named(str(key))) is None:
                raise self._unknown(str(key))
            if (
                len(
                    listed := _listed(entry if isinstance(entry, list) else [entry], is_single=True)
                    or []
                )
                != 1
            ):
                raise ValueError(
                    f"{file}: there are {len(listed)} results under this name; give exactly one"
                )
            if (owner := self._owner(listed[0])) not in (None, file):
                raise ValueError(
                    f"the result given for {file} says that it is of {owner}; correct the name"
                )
            _add(found, file, listed[0])
        return found

    def _paired_list(self, listed: Sequence[Tally]) -> dict[str, Tally]:
        owners = list(map(self._owner, listed))
        if listed and all(owners):
            found: dict[str, Tally] = {}
            for owner, tally in zip(filter(None, owners), listed, strict=True):
                _add(found, owner, tally)
            return found
        strangers = [
            name
            for tally, owner in zip(listed, owners, strict=True)
            if not owner
            for name in tally.names
        ]
        stranger = next(filter(_LIKE_A_PROGRAM.search, strangers), None)
        if stranger and any(owners):
            raise self._unknown(stranger)
        if len(listed) != len(self._files):
            raise _wrong_shape(len(self._files))
        if any(owner not in (None, file) for owner, file in zip(owners, self._files, strict=True)):
            raise ValueError(
                f"the results are not in the order of the programs, and result {owners.index(None)} (counted from 0) "
                "names no program; name every circuit after its file, or give the counts by file name"
            )
        if stranger:
            warnings.warn(
                f"the results have names such as {shorten(stranger)}, which is not one of the programs, so they were "
                "matched by position; check that they belong to these programs",
                QasmgenWarning,
                stacklevel=2,
            )
        return dict(zip(self._files, listed, strict=True))

    def _owner(self, tally: Tally) -> str | None:
        """Return the program that a result identifies, by the digest of its text or by a name."""
        by_text = (
            self._by_digest.get(digest or "") for digest in (tally.digest, tally.source_digest)
        )
        by_name = (
            self._named(name) or self._named(_COPY_NUMBER.sub("", name)) for name in tally.names
        )
        return next(filter(None, (*by_text, *by_name)), None)

    def _named(self, name: str) -> str | None:
        return self._by_name.get(PurePosixPath(name.strip().replace("\\", "/")).name)

    def _unknown(self, name: str) -> ValueError:
        return ValueError(
            f"{shorten(name)} is not one of the programs; {suggestion(name, self._files[:8])}"
        )


def _listed(document: Any, *, is_single: bool) -> list[Tally] | None:
    """Return the results in a list or in a tool's own format. With `is_single`, bare counts are one result."""
    if isinstance(document, list | tuple):
        return [tally for entry in document for tally in tallies(entry) or [Tally(entry)]]
    if (listed := tallies(document)) is None and is_single and isinstance(document, Mapping):
        is_counts = all(
            isinstance(value, int | float | str | np.number) for value in document.values()
        )
        return [Tally(document)] if is_counts else None
    return listed


def _add(found: dict[str, Tally], file: str, tally: Tally) -> None:
    if file in found:
        raise ValueError(f"there are two entries for {file}; add them up")
    found[file] = tally


def _wrong_shape(count: int) -> ValueError:
    return ValueError(
        f"give counts by file name, or a list of {count} in the order of the programs"
    )
