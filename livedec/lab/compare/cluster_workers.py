"""Run trials on a Dask cluster. Its workers need livedec, but none of the videos."""

from __future__ import annotations

import logging
import re
from asyncio import CancelledError
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from typing import Any

from livedec.errors import LivedecError
from livedec.lab.compare.plan import Trial
from livedec.lab.compare.trial import Material, Result, run_trial

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 60
_ADDRESS = re.compile(r"((tcp|tls|ws|wss)://)?[^/\s]+:\d{1,5}")
_GONE = "the cluster's scheduler, or the worker that held the video, has gone"


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        if not _ADDRESS.fullmatch(address):
            raise LivedecError(f"--scheduler {address} is not an address like tcp://HOST:8786")
        try:
            from distributed import Client
        except ImportError as error:
            raise LivedecError("--scheduler needs Dask: pip install 'livedec[cluster]'") from error
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise LivedecError(f"no Dask scheduler answers at {address}") from error
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            self.close()
            raise LivedecError(f"the Dask scheduler at {address} has no workers") from error
        self.capacity = max(1, sum(self._client.nthreads().values()))

    def start(self, material: Material, tasks: list[tuple[Trial, bool]]) -> list[Future[Result]]:
        futures: list[Future[Result]] = [Future() for _ in tasks]
        try:
            shared = self._client.scatter(material, hash=False)
            for task, future in zip(tasks, futures, strict=True):
                remote = self._client.submit(run_trial, shared, *task, pure=False)
                remote.add_done_callback(partial(_settle, future))
        except Exception as error:  # Dask has no one type for a lost connection
            raise BrokenExecutor(_GONE) from error
        return futures

    def close(self) -> None:
        # Closing while it tries to reconnect makes the client log a traceback.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._client.close()


def _settle(future: Future[Result], remote: Any) -> None:
    """Dask's own executor would leave a future waiting for ever if the scheduler died."""
    try:
        future.set_result(remote.result())
    except (Exception, CancelledError) as error:
        future.set_exception(error if remote.status == "error" else BrokenExecutor(_GONE))
