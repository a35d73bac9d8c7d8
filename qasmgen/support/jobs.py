"""Running independent jobs: here, on local processes, or on any executor."""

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

_PARENT_CHECK_SECONDS = (
    0.5  # An orphaned worker ends quickly, and checking this often costs nothing measurable.
)


def run_jobs(
    job: Callable[[Item], Result],
    items: Sequence[Item],
    activity: str,
    *,
    jobs: int,
    executor: Executor | None,
) -> Iterator[tuple[int, Result]]:
    """(index, result) for each item, in the order in which they finish."""
    if jobs < 1:
        raise InputError(f"jobs = {jobs}: give at least 1")
    report(activity, 0, len(items))
    alone = executor is None and (jobs == 1 or len(items) < 2)
    results = enumerate(map(job, items)) if alone else _distributed(job, items, jobs, executor)
    for done, result in enumerate(results, start=1):
        report(activity, done, len(items))
        yield result


@contextmanager
def one_thread() -> Iterator[None]:
    """Linear algebra on one thread gives the same digits on any number of cores, and is faster at these sizes.

    It holds for the libraries that are loaded by now. SciPy brings its own, so enter again after importing that.
    """
    with _thread_pools(len(sys.modules)).limit(limits=1):
        yield


def on_one_thread(items: Iterator[Item]) -> Iterator[Item]:
    """Works out each item under `one_thread`, and holds nothing in between."""
    while True:
        with one_thread():
            item = next(items, None)
        if item is None:
            return
        yield item


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> Any:
    """Finding them takes milliseconds, so it is done again only when more modules are loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def without_collection() -> Iterator[None]:
    """Millions of small tuples make the cycle collector a third of the running time, and they hold no cycles."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def dask_executor(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask cluster whose scheduler is at `address`; None without one."""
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


def _distributed(
    job: Callable[[Item], Result], items: Sequence[Item], jobs: int, executor: Executor | None
) -> Iterator[tuple[int, Result]]:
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
            "a worker process ended unexpectedly, most likely because the system killed it for lack of memory; "
            "run again with fewer --jobs, or with more memory for each worker"
        ) from error
    finally:
        if pool is executor:
            for future in futures:
                future.cancel()
        else:
            pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    """Prepare a local worker. It leaves Ctrl-C to its parent, which stops it, and it ends if the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # Only there does an orphan get a new parent.
        threading.Thread(target=_end_with_parent, args=[parent], daemon=True).start()


def _end_with_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)
