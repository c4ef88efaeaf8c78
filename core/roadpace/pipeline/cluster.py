"""Workers on a Dask cluster. Importing this module needs the extra `roadpace[dask]`."""

import logging
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import distributed
from distributed.comm.core import CommClosedError

from roadpace.errors import InputError, RoadpaceError
from roadpace.pipeline.workers import Job, Result, in_order
from roadpace.traces.read import Partition
from roadpace.version import __version__

CONNECT_TIMEOUT_S = 10
FIRST_WORKER_TIMEOUT_S = 300


@contextmanager
def connect(scheduler: str | distributed.Client) -> Iterator["Cluster"]:
    """Yield the cluster behind an address or a client. A client given to us is left open."""
    if isinstance(scheduler, distributed.Client):
        yield Cluster(scheduler)
        return
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one with `dask scheduler` and give "
            "the address that it prints, or leave --scheduler out to use this machine."
        ) from error
    with client:
        yield Cluster(client)


class Cluster:
    """Sends a job, and with it the network, once to each worker; then only partitions and results travel."""

    def __init__(self, client: distributed.Client) -> None:
        self._client = client
        self._wait_for_a_worker()
        self._check_versions()

    def map(self, job: Job[Result], partitions: Sequence[Partition]) -> Generator[Result]:
        """Yield the results in the partitions' order."""
        name = f"roadpace-{uuid.uuid4().hex}"
        try:
            # Scattered data can be lost with a worker. A plugin also reaches late and restarted ones.
            self._client.register_plugin(_ResidentJob(job), name=name)
            submitted = (
                self._client.submit(_run_resident, name, partition, key=f"{name}-{number}")
                for number, partition in enumerate(partitions)
            )
            yield from in_order(submitted, lambda: 2 * sum(self._client.nthreads().values()) + 1)
        except (distributed.KilledWorker, CommClosedError, CancelledError) as error:
            raise RoadpaceError(
                f"The cluster failed during the run ({error}). Check the scheduler, and the workers' logs "
                "and memory; then run the same command again."
            ) from error
        finally:
            if self._client.status == "running":
                with suppress(OSError, ValueError):
                    self._client.unregister_worker_plugin(name)

    def _wait_for_a_worker(self) -> None:
        if self._client.nthreads():
            return
        logging.getLogger("roadpace").warning("Waiting for a Dask worker to join.")
        try:
            self._client.wait_for_workers(1, timeout=FIRST_WORKER_TIMEOUT_S)
        except TimeoutError as error:
            raise InputError(
                "The Dask scheduler has no workers. Start some with `dask worker ADDRESS`."
            ) from error

    def _check_versions(self) -> None:
        cure = f"Install roadpace[dask] {__version__} on every worker."
        try:
            versions = self._client.run(_version)
        except ImportError as error:
            raise InputError(f"A Dask worker cannot import roadpace ({error}). {cure}") from error
        for address, version in versions.items():
            if version != __version__:
                raise InputError(f"The Dask worker {address} has roadpace {version}. {cure}")


class _ResidentJob(distributed.WorkerPlugin):
    def __init__(self, job: Job[Any]) -> None:
        self.job = job


def _run_resident(name: str, partition: Partition) -> Any:
    resident: Any = distributed.get_worker().plugins[name]
    return resident.job(partition, 1)


def _version() -> str:
    return __version__
