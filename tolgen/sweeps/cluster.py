"""Running a sweep on a Dask cluster. The machine travels with the tasks, so workers need none of the client's files."""

import logging
import time
import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import Any

import numpy as np

from tolgen.errors import InputError, TolgenError, missing_extra, warn
from tolgen.sweeps.job import Job
from tolgen.sweeps.workers import Done
from tolgen.version import __version__

CONNECT_SECONDS = 10
_SECONDS_BETWEEN_COUNTS = 2.0


class Cluster:
    """The workers of a running scheduler. They may come and go: Dask hands a lost one's chunks to the others."""

    def __init__(self, jobs: Sequence[Job], address: str) -> None:
        try:
            import cloudpickle
            import distributed
        except ImportError:
            raise missing_extra("--scheduler", "dask") from None
        self._address, self._name = address, uuid.uuid4().hex
        pickles = [cloudpickle.dumps(job) for job in jobs]
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot connect to a Dask scheduler at {address}: {error}") from None
        # As the result of a task, unlike scattered data, a job can be made again when its worker dies.
        self._jobs = [self._client.submit(bytes, each, pure=False) for each in pickles]
        self._task = _task(__version__)
        self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        if not self._threads:
            warn(f"the scheduler at {address} has no workers yet; the sweep waits for one")

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._threads, self._counted_at = sum(self._request(self._client.nthreads).values()), time.monotonic()
        return max(self._threads, 1)

    def submit(self, job: int, values: np.ndarray, left: int) -> Any:
        arguments = f"{self._name}-{job}", self._jobs[job], values
        return self._request(lambda: self._client.submit(self._task, *arguments, key=f"sweep-{uuid.uuid4().hex}"))

    def result(self, future: Any) -> Done:
        done = self._request(future.result)
        if isinstance(done, str):
            raise InputError(done)
        return done

    def close(self) -> None:
        # A client that is trying to reconnect logs a traceback when it is closed.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            self._client.close()
        finally:
            logger.disabled = was_disabled

    def _request(self, request: Callable[[], Any]) -> Any:
        from distributed import KilledWorker

        try:
            return request()
        except KilledWorker:
            cause = "several workers in turn died on the same rows; see their logs"
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, CancelledError | OSError):
                raise
            cause = f"the work was lost with the scheduler ({error})"
        raise TolgenError(f"the sweep on {self._address} has stopped: {cause}. With an output file, it can be resumed")


def _task(version: str) -> Callable[..., Done | str]:
    """A local function is pickled by value, so the scheduler needs no tolgen, and a worker can say that it lacks it."""

    def task(key: str, job: bytes, values: Any) -> Any:
        from distributed import get_worker

        try:
            from tolgen.version import __version__ as installed
        except ImportError:
            installed = ""
        if installed != version:
            has = f"tolgen {installed}" if installed else "no tolgen"
            return f"the Dask worker {get_worker().address} has {has}; install version {version} on every worker"
        from tolgen.sweeps.workers import work

        return work(key, job, values)

    return task
