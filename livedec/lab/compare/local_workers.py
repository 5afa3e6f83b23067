"""Run trials in processes on this machine."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import signal
import threading
from concurrent.futures import Future, ProcessPoolExecutor
from functools import lru_cache
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from livedec.lab.compare.plan import Trial
from livedec.lab.compare.trial import Material, Result, run_trial

_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class LocalWorkers:
    def __init__(self, jobs: int | None = None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.capacity = jobs or cores or 1
        for name in _THREAD_LIMITS:
            os.environ.setdefault(name, "1")
        self._folder, self._names = TemporaryDirectory(prefix="livedec-"), count()
        self._other_children = set(multiprocessing.active_children())
        context = multiprocessing.get_context("spawn")
        self._pool = ProcessPoolExecutor(self.capacity, context, _serve_parent)

    def start(self, material: Material, tasks: list[tuple[Trial, bool]]) -> list[Future[Result]]:
        path = Path(self._folder.name, str(next(self._names)))
        with path.open("wb") as file:
            pickle.dump(material, file)
        futures = [self._pool.submit(_run_stored, path, *task) for task in tasks]

        def tidy(_: object) -> None:
            if all(future.done() for future in futures):
                path.unlink(missing_ok=True)

        for future in futures:
            future.add_done_callback(tidy)
        return futures

    def close(self) -> None:
        # A trial can take minutes, and an interrupted user should not wait for it.
        for worker in set(multiprocessing.active_children()) - self._other_children:
            worker.terminate()
        self._pool.shutdown()
        self._folder.cleanup()


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


@lru_cache(maxsize=1)
def _load(path: Path) -> Material:
    with path.open("rb") as file:
        material: Material = pickle.load(file)
    return material


def _run_stored(path: Path, trial: Trial, illustrate: bool) -> Result:
    return run_trial(_load(path), trial, illustrate)
