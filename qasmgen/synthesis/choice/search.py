"""Finding the fewest steps that meet a tolerance."""

import math
from collections.abc import Callable

_SATURATED = 0.4  # beyond this error, it no longer follows a power of the step


def fewest_steps(
    error_of: Callable[[int], float], target: float, order: int, guess: int, most: int, slack: float
) -> int | None:
    """A step count whose own error was found within the target, or None if there is none up to `most`.

    The error need not fall steadily with the steps. The search ends within `slack` of a count that fails.
    """
    if most < 1:
        return None
    failed, passed, misses = 0, most + 1, 0
    steps = min(max(guess, 1), most)
    while passed - failed > max(1, slack * passed) or (passed > most > failed):
        error = error_of(steps)
        predicted = steps * (error / target) ** (1 / order) if error < _SATURATED else 2.5 * steps
        if error <= target:
            passed = steps
            predicted = min(predicted, steps * (1 - slack))
        else:
            failed, misses = steps, misses + 1
            if passed > most and misses > 2 and error < _SATURATED and predicted > 4 * most:
                return None
            predicted = max(min(predicted, 8 * steps), steps * (1 + slack / 2) * 1.3 ** max(0, misses - 4))
        if passed <= most and not failed < predicted < passed and passed - failed > 4 + 0.2 * passed:
            predicted = (failed + passed) / 2
        steps = min(max(math.ceil(predicted), failed + 1), passed - 1)
    return passed if passed <= most else None
