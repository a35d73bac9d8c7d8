"""Decide which hardware result belongs to which program.

Results come either in a dict by file name or in a list. A result may also identify its own program,
by the digest of the program's text or by a name, such as that of its Qiskit circuit.

- In a dict the key decides, and a result that identifies another program is an error.
- A list in which every result identifies its program may be in any order, and may be incomplete.
- Any other list is matched by position. It must have one result for each program, and no result
  may identify a different program than its position does.
"""

import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from qasmgen.errors import QasmgenWarning, shorten, suggestion
from qasmgen.experiments.counts.vendors import RawCounts, read_vendor_result

# Qiskit appends this to the name of a circuit whose parameters it assigns.
_COPY_NUMBER = re.compile(r"-\d+$")
# This tells a name that qasmgen could have given from a default name such as "circuit-7".
_LIKE_A_PROGRAM_NAME = re.compile(r"\.qasm$|_[tp]\d")


class ProgramIndex:
    """The programs whose results are expected, which can be looked up by name or by digest."""

    def __init__(self, digests: Mapping[str, str | None]) -> None:
        """Index the programs.

        Args:
            digests: The digest of each program's text, or None if it is unknown. The keys are the
                file names, in the order of the manifest.
        """
        self._files = list(digests)
        self._by_name = {
            name: file for file in digests for name in (file, file.removesuffix(".qasm"))
        }
        self._by_digest = {digest: file for file, digest in digests.items() if digest}

    def pair_results(self, document: Any) -> dict[str, RawCounts]:
        """Return the results in a document, by the file names of their programs.

        Raises:
            ValueError: It is not clear which program a result belongs to.
        """
        results = _as_result_list(document, allow_bare_counts=len(self._files) == 1)
        if results is not None:
            return self._pair_list(results)
        if not isinstance(document, Mapping) or not document:
            raise _wrong_shape_error(len(self._files))
        return self._pair_dict(document)

    def _pair_dict(self, document: Mapping[Any, Any]) -> dict[str, RawCounts]:
        paired: dict[str, RawCounts] = {}
        for key, entry in document.items():
            file = self._file_named(str(key))
            if file is None:
                raise self._unknown_name_error(str(key))
            results = _read_list(entry if isinstance(entry, list) else [entry])
            if len(results) != 1:
                raise ValueError(
                    f"{file}: there are {len(results)} results under this name; give exactly one"
                )
            identified = self._file_identified_by(results[0])
            if identified not in (None, file):
                raise ValueError(
                    f"the result given for {file} says that it belongs to {identified}; "
                    "correct the name"
                )
            _add_once(paired, file, results[0])
        return paired

    def _pair_list(self, results: Sequence[RawCounts]) -> dict[str, RawCounts]:
        identified = [self._file_identified_by(result) for result in results]
        if results and all(identified):
            paired: dict[str, RawCounts] = {}
            for file, result in zip(filter(None, identified), results, strict=True):
                _add_once(paired, file, result)
            return paired

        unknown_names: list[str] = []
        for file_or_none, result in zip(identified, results, strict=True):
            if not file_or_none:
                unknown_names += filter(_LIKE_A_PROGRAM_NAME.search, result.names)
        if unknown_names and any(identified):
            raise self._unknown_name_error(unknown_names[0])
        if len(results) != len(self._files):
            raise _wrong_shape_error(len(self._files))
        if any(own not in (None, file) for own, file in zip(identified, self._files, strict=True)):
            raise ValueError(
                "the results are not in the order of the programs, and result "
                f"{identified.index(None)} (counted from 0) names no program; "
                "name every circuit after its file, or give the counts by file name"
            )
        if unknown_names:
            warnings.warn(
                f"the results have names such as {shorten(unknown_names[0])}, which is not one of "
                "the programs, so they were matched by position; "
                "check that they belong to these programs",
                QasmgenWarning,
                stacklevel=2,
            )
        return dict(zip(self._files, results, strict=True))

    def _file_identified_by(self, result: RawCounts) -> str | None:
        """Return the program that a result identifies, by a digest or else by a name."""
        for digest in (result.digest, result.source_digest):
            if digest in self._by_digest:
                return self._by_digest[digest]
        for name in result.names:
            if file := self._file_named(name) or self._file_named(_COPY_NUMBER.sub("", name)):
                return file
        return None

    def _file_named(self, name: str) -> str | None:
        """Return the program with this name, which may have a folder and may lack `.qasm`."""
        return self._by_name.get(PurePosixPath(name.strip().replace("\\", "/")).name)

    def _unknown_name_error(self, name: str) -> ValueError:
        return ValueError(
            f"{shorten(name)} is not one of the programs; {suggestion(name, self._files[:8])}"
        )


def _as_result_list(document: Any, *, allow_bare_counts: bool) -> list[RawCounts] | None:
    """Return the results in a list or in a vendor's format, or None for anything else.

    With `allow_bare_counts`, a dict such as {"01": 5} is taken as a single result.
    """
    if isinstance(document, list | tuple):
        return _read_list(document)
    results = read_vendor_result(document)
    if results is None and allow_bare_counts and isinstance(document, Mapping):
        is_counts = all(
            isinstance(value, int | float | str | np.number) for value in document.values()
        )
        return [RawCounts(document)] if is_counts else None
    return results


def _read_list(entries: Sequence[Any]) -> list[RawCounts]:
    """Read a list whose entries are plain counts, or vendors' results of one or more programs."""
    results = []
    for entry in entries:
        results += read_vendor_result(entry) or [RawCounts(entry)]
    return results


def _add_once(paired: dict[str, RawCounts], file: str, result: RawCounts) -> None:
    if file in paired:
        raise ValueError(f"there are two entries for {file}; add them up")
    paired[file] = result


def _wrong_shape_error(count: int) -> ValueError:
    return ValueError(
        f"give counts by file name, or a list of {count} in the order of the programs"
    )
