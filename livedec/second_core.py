"""One more thread, for work that releases the GIL.

Numba's own thread pool aborts when two decoders use it at once.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

T = TypeVar("T")


@cache
def _executor(process: int) -> ThreadPoolExecutor:
    """One for each process, because a forked child does not inherit threads."""
    return ThreadPoolExecutor(1, thread_name_prefix="livedec-second-core")


def run_together(*jobs: Callable[[], T]) -> list[T]:
    """The results of independent jobs, the first of which runs on the calling thread."""
    try:
        offered = [_executor(os.getpid()).submit(job) for job in jobs[:0:-1]][::-1]
    except RuntimeError:  # the interpreter is exiting
        return [job() for job in jobs]
    results = [jobs[0]()]
    # Jobs that have not begun are taken back, so a busy machine costs no waiting.
    for job, future in zip(jobs[1:], offered, strict=True):
        results.append(job() if future.cancel() else future.result())
    return results
