"""Where a batch's jobs run: on this machine, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

from crewplug.model.errors import InputError
from crewplug.pipeline.batch.orders import Answer, work_on
from crewplug.pipeline.stages.cpu_count import cores

_SECONDS_TO_CONNECT = 15


class Pool(NamedTuple):
    """`slots` is how many jobs can run at this moment."""

    submit: Callable[[bytes], Future[Answer]]
    slots: Callable[[], int]


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    with _cluster(scheduler) if scheduler else _local(workers or cores()) as pool:
        yield pool


@contextmanager
def _local(workers: int) -> Iterator[Pool]:
    threads = ThreadPoolExecutor(workers)  # each only waits for a process
    try:
        yield Pool(lambda order: threads.submit(work_on, order), lambda: workers)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install crewplug with the extra `dask`") from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # the batch reports its errors itself
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None

    def slots() -> int:
        try:
            return int(sum(client.nthreads().values()))
        except (OSError, RuntimeError) as error:
            raise OSError(
                f"lost the Dask scheduler at {address}; run the batch again to finish it"
            ) from error

    with client:
        executor = client.get_executor(pure=False)
        yield Pool(lambda order: executor.submit(work_on, order), slots)
