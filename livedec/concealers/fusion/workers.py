"""A second thread for kernels, which release the GIL.

Numba's own thread pool aborts when two decoders use it at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

# With fewer cells than this, waking a thread costs more than it saves.
MIN_SHARED_CELLS = 1000

T = TypeVar("T")


@cache
def _helper(process: int) -> ThreadPoolExecutor:
    """One for each process, because a forked child does not inherit threads."""
    return ThreadPoolExecutor(1, thread_name_prefix="livedec-fusion")


def run_all(cells: int, *jobs: Callable[[], T]) -> list[T]:
    """The results of independent jobs. Which thread runs a job never changes its result."""
    if cells < MIN_SHARED_CELLS:
        return [job() for job in jobs]
    try:
        offered = [_helper(os.getpid()).submit(job) for job in jobs[:0:-1]][::-1]
    except RuntimeError:  # the interpreter is exiting
        return [job() for job in jobs]
    results = [jobs[0]()]
    # Jobs that the helper has not begun are taken back, so a busy machine costs no waiting.
    for job, future in zip(jobs[1:], offered, strict=True):
        results.append(job() if future.cancel() else future.result())
    return results


def split_rows(shape: tuple[int, ...], job: Callable[[int, int], None]) -> None:
    """Run `job(first, stop)` over the two halves of a grid's rows, if it has many cells."""
    rows, columns = shape[:2]
    if rows * columns < 3 * MIN_SHARED_CELLS:
        job(0, rows)
    else:
        run_all(rows * columns, lambda: job(0, rows // 2), lambda: job(rows // 2, rows))
