"""Running independent jobs in this process, in local worker processes or on any executor.

The module also has context managers that control BLAS threads and garbage collection in a job.
"""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from functools import lru_cache, partial
from typing import Any, TypeVar

from qasmgen.errors import InputError, QasmgenError
from qasmgen.support.progress import report

Item = TypeVar("Item")
Result = TypeVar("Result")

# An orphaned worker should end quickly, and checking this often costs nothing measurable.
_PARENT_CHECK_SECONDS = 0.5


def run_jobs(
    job: Callable[[Item], Result],
    items: Sequence[Item],
    activity: str,
    *,
    jobs: int,
    executor: Executor | None,
) -> Iterator[tuple[int, Result]]:
    """Call `job` on each item, and report the progress.

    Args:
        job: The function to call. To run in other processes, it must be picklable.
        items: The argument of each call.
        activity: A description of the work, for the progress display.
        jobs: The largest number of worker processes. With one job or one item, the work is done in
            this process.
        executor: If given, it runs all the calls in place of local workers.

    Yields:
        The index of an item and its result, in the order in which the calls finish.

    Raises:
        InputError: If `jobs` is less than 1.
        QasmgenError: If a worker process is killed.
    """
    if jobs < 1:
        raise InputError(f"jobs = {jobs}: give at least 1")
    report(activity, 0, len(items))
    results: Iterator[tuple[int, Result]]
    if executor is None and (jobs == 1 or len(items) < 2):
        results = enumerate(map(job, items))
    else:
        results = _run_in_parallel(job, items, jobs, executor)
    for done, result in enumerate(results, start=1):
        report(activity, done, len(items))
        yield result


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit the thread pools of BLAS and OpenMP to one thread inside the block.

    Linear algebra then gives the same digits on any number of cores, and at qasmgen's matrix sizes
    it is also faster. The limit applies only to libraries that are already loaded. SciPy brings its
    own BLAS, so enter the block again after importing SciPy.
    """
    with _thread_pool_controller(len(sys.modules)).limit(limits=1):
        yield


def iterate_single_threaded(items: Iterator[Item]) -> Iterator[Item]:
    """Compute each item of an iterator under `single_threaded_blas`, and yield it.

    The limit is lifted while the caller handles an item. An item that is None ends the iteration.
    """
    while True:
        with single_threaded_blas():
            item = next(items, None)
        if item is None:
            return
        yield item


@lru_cache(maxsize=1)
def _thread_pool_controller(module_count: int) -> Any:
    """Find the thread pools of the loaded libraries.

    The search takes milliseconds. `module_count` is only the cache key, so that the search is
    repeated when more modules have been imported.
    """
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def garbage_collection_paused() -> Iterator[None]:
    """Switch off Python's cyclic garbage collector inside the block.

    In code that builds millions of small tuples, the collector takes a third of the running time,
    although the tuples hold no cycles.
    """
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """Provide an executor on the Dask cluster whose scheduler is at `address`.

    If `address` is None, the block gets None in place of an executor.

    Raises:
        InputError: If Dask is not installed, or the scheduler cannot be reached.
    """
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; install it with pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: {error}; check that a Dask scheduler runs there"
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _run_in_parallel(
    job: Callable[[Item], Result], items: Sequence[Item], jobs: int, executor: Executor | None
) -> Iterator[tuple[int, Result]]:
    """Yield (index, result) as the calls finish, on `executor` or else on a new process pool."""
    from loky import ProcessPoolExecutor

    pool: Any = executor or ProcessPoolExecutor(
        min(jobs, len(items)), initializer=_start_worker, initargs=[os.getpid()]
    )
    futures = {}
    try:
        for index, item in enumerate(items):
            futures[pool.submit(partial(job, item))] = index
        for future in as_completed(futures):
            yield futures[future], future.result()
    except Exception as error:
        # Dask is optional, so its error is recognised by name.
        if not isinstance(error, BrokenExecutor) and type(error).__name__ != "KilledWorker":
            raise
        raise QasmgenError(
            "a worker process ended unexpectedly, "
            "most likely because the system killed it for lack of memory; "
            "run again with fewer --jobs, or with more memory for each worker"
        ) from error
    finally:
        if pool is executor:
            for future in futures:
                future.cancel()
        else:
            pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    """Make a local worker leave Ctrl-C to its parent process, and end if that parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Only there does an orphan get a new parent.
        threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)
