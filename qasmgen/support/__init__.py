"""Utilities that know nothing about physics, and that every other package may import.

- `files` reads text in any common encoding, and writes files atomically.
- `locks` keeps two processes from writing the same output.
- `jobs` runs independent jobs in this process, in worker processes or on an executor.
- `progress` lets a computation report its progress, and `display` shows those reports.
- `units` reads and prints durations.
- `compiled` compiles hot loops with numba.
"""
