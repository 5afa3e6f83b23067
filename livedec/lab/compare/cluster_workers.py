"""Run trials on a Dask cluster. Its workers need livedec, but none of the videos."""

from __future__ import annotations

from concurrent.futures import Future

from livedec.errors import LivedecError
from livedec.lab.compare.plan import Trial
from livedec.lab.compare.trial import Material, Result, run_trial

CONNECT_SECONDS = 10
FIRST_WORKER_SECONDS = 60


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise LivedecError("--scheduler needs Dask: pip install 'livedec[cluster]'") from error
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise LivedecError(f"no Dask scheduler answers at {address}") from error
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            self.close()
            raise LivedecError(f"the Dask scheduler at {address} has no workers") from error
        self._executor = self._client.get_executor(pure=False)

    @property
    def capacity(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def start(self, material: Material, tasks: list[tuple[Trial, bool]]) -> list[Future[Result]]:
        shared = self._client.scatter(material, hash=False)
        return [self._executor.submit(run_trial, shared, *task) for task in tasks]

    def close(self) -> None:
        self._client.close()
