"""Finding the lowest rung of a ladder that is high enough."""

from qasmgen.synthesis.search.ladder import Ladder, Rung


class Bisection:
    """Tries the top of each bracket until one is high enough, and then bisects that bracket.

    If 11 steps are needed, it tries 1, 2, 4, 8, 16, 12, 10 and 11. The next rung depends only on the answers so far.
    So a looser target takes the same path until it turns down, and never ends on a higher rung, although the error
    does not fall with every rung.
    """

    def __init__(self, ladder: Ladder) -> None:
        self.passed: list[Rung] = []
        """The rungs that met the target, the lowest first."""
        self._ladder, self._brackets = ladder, iter(ladder.brackets())
        self._sizes = next(self._brackets, ())  # those of the bracket that are still open
        self._is_bracketed = False

    @property
    def is_done(self) -> bool:
        return not self._sizes

    @property
    def rung(self) -> Rung:
        """The one to try next."""
        return self._ladder.rung(self._sizes[self._index])

    def go_up(self) -> None:
        self._sizes = (
            self._sizes[self._index + 1 :] if self._is_bracketed else next(self._brackets, ())
        )

    def go_down(self, *, passed: bool) -> None:
        """The rung has `passed`, or else it is too costly to try."""
        if passed:
            self.passed.insert(0, self.rung)
        self._sizes, self._is_bracketed = self._sizes[: self._index], True

    @property
    def _index(self) -> int:
        return (len(self._sizes) - 1) // 2 if self._is_bracketed else len(self._sizes) - 1
