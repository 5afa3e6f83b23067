"""One more thread, for work that releases the GIL.

Numba's own thread pool aborts when two decoders use it at once.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TypeVar

T = TypeVar("T")


@cache
def _executor(process: int) -> ThreadPoolExecutor:
    """One for each process, because a forked child does not inherit threads."""
    return ThreadPoolExecutor(1, thread_name_prefix="livedec-second-core")


class _Sharing(threading.local):
    is_in_job = False  # this thread is running one of the jobs of a `run_together`


_sharing = _Sharing()


def can_share() -> bool:
    """False inside a shared job, when both cores have work already."""
    return not _sharing.is_in_job


def run_together(*jobs: Callable[[], T]) -> list[T]:
    """The results of independent jobs, the first of which runs on the calling thread."""
    if len(jobs) < 2 or not can_share():
        return [job() for job in jobs]
    try:
        offered = [_executor(os.getpid()).submit(_run, job) for job in jobs[:0:-1]][::-1]
    except RuntimeError:  # the interpreter is exiting
        return [job() for job in jobs]
    try:
        results = [_run(jobs[0])]
        # Jobs that have not begun are taken back, so a busy machine costs no waiting.
        for job, future in zip(jobs[1:], offered, strict=True):
            results.append(_run(job) if future.cancel() else future.result())
    except BaseException:
        # No job may still be writing into a picture when the caller deals with the failure.
        wait([future for future in offered if not future.cancel()])
        raise
    return results


def _run(job: Callable[[], T]) -> T:
    _sharing.is_in_job = True
    try:
        return job()
    finally:
        _sharing.is_in_job = False
