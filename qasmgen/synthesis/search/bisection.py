"""Finding the smallest size in one candidate family that meets a target error.

The search tries the largest size of each of the family's size ranges until one is enough, and then
bisects that range. If 11 steps are needed, it tries 1, 2, 4, 8, 16, 12, 10 and 11.

The next size depends only on the answers so far. So the searches for two targets follow the same
path until a size meets only the looser target. From there, that search stays at or below this size,
and the other stays above it. A looser target therefore never ends on a larger size, even though the
error does not fall with every increase in size.
"""

from qasmgen.synthesis.search.families import CandidateFamily, CandidatesOfSize


class Bisection:
    """The state of that search. The caller examines `current`, and says which way to go.

    Attributes:
        passed: The candidates of each size that met the target, the smallest size first.
    """

    def __init__(self, family: CandidateFamily) -> None:
        self.passed: list[CandidatesOfSize] = []
        self._family = family
        self._later_ranges = iter(family.size_ranges())
        self._open_sizes = next(self._later_ranges, ())  # what is left of the current range
        self._is_bisecting = False

    @property
    def is_done(self) -> bool:
        """Whether no size is left to try."""
        return not self._open_sizes

    @property
    def current(self) -> CandidatesOfSize:
        """The candidates of the size to try next."""
        return self._family.of_size(self._open_sizes[self._index])

    def go_larger(self) -> None:
        """Move on, because the current size misses the target."""
        if self._is_bisecting:
            self._open_sizes = self._open_sizes[self._index + 1 :]
        else:
            self._open_sizes = next(self._later_ranges, ())

    def go_smaller(self, *, passed: bool) -> None:
        """Move on, because the current size has `passed`, or else is too costly to try."""
        if passed:
            self.passed.insert(0, self.current)
        self._open_sizes = self._open_sizes[: self._index]
        self._is_bisecting = True

    @property
    def _index(self) -> int:
        last = len(self._open_sizes) - 1
        return last // 2 if self._is_bisecting else last
