"""Compiling loops with numba, also where nothing can be written to disk."""

from collections.abc import Callable
from typing import Any


def jit_decorator(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like `numba.njit(**options)` that caches the machine code where it can.

    numba refuses to cache a function if neither the installation nor the user's home is writable,
    as in many CI containers. The function is then compiled again in each process.
    """
    from numba import njit

    def compile_lazily(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, nogil=True, **options)(function)
        except RuntimeError:
            return njit(nogil=True, **options)(function)

    return compile_lazily
