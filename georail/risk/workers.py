"""Batches run on local threads or on a Dask cluster. Either way their results come back in order."""

import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from georail.messages import InputError, Progress
from georail.options import EventOptions, SamplingOptions
from georail.risk.sampling import Sampler
from georail.version import __version__

_BatchResult = TypeVar("_BatchResult")

_CONNECT_S = 5
_WAIT_FOR_WORKER_S = 30
_QUEUED_PER_THREAD = 3


@dataclass(frozen=True)
class Workers:
    """Runs `task(sampler, batch, *arguments)` for every batch of one sampler."""

    sampler: Sampler
    submit: Callable[..., Any]  # Takes a task and all but its first argument; gives a future.
    threads: int
    progress: Progress

    def run(
        self, step: str, task: Callable[..., _BatchResult], *arguments: Any, rounds: int = 1, done: int = 0
    ) -> Iterator[_BatchResult]:
        """The results by batch. `done` of the step's `rounds` came before. Few results wait in memory at a time."""
        batches, queued = self.sampler.batches, deque[Any]()
        ahead = _QUEUED_PER_THREAD * self.threads
        for batch in range(batches + ahead):
            if batch < batches:
                queued.append(self.submit(task, batch, *arguments))
            if batch >= ahead:
                yield queued.popleft().result()
                self.progress(step, done * batches + batch - ahead + 1, rounds * batches)


@contextmanager
def open_workers(sampler: Sampler, *, threads: int, client: Any, progress: Progress) -> Iterator[Workers]:
    """Workers on the client's cluster, or else on local threads: the kernels release the interpreter's lock."""
    if client is not None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # A task, not scattered data: the scheduler can then make it again if the worker that holds it dies.
            held = client.submit(_unchanged, sampler, pure=False)
        count = max(sum(client.nthreads().values()), 1)
        yield Workers(sampler, lambda task, *rest: client.submit(task, held, *rest, pure=False), count, progress)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield Workers(sampler, lambda task, *rest: pool.submit(task, sampler, *rest), threads, progress)
    finally:
        pool.shutdown(cancel_futures=True)


def _unchanged(sampler: Sampler) -> Sampler:
    return sampler


@contextmanager
def connect(options: SamplingOptions | EventOptions) -> Iterator[Any]:
    """A client of the scheduler at an address, once it has a worker with this georail; None without an address."""
    if (address := options.scheduler) is None:
        yield None
        return
    option = SamplingOptions.scheduler
    if options.workers != 1:
        raise InputError(
            f"{SamplingOptions.workers} and {option} cannot be used together, because a cluster has its own workers. "
            "Leave one out."
        )
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f'{option} needs Dask. Install it with: pip install "georail[cluster]".') from None
    if not isinstance(address, str) or not address.strip():  # Dask would start a cluster of its own.
        raise InputError(f"{option} is {address!r}. Give the scheduler's address, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"{option} {address}: no Dask scheduler answers there ({error}). Start one with `dask scheduler` and "
            f"give the address that it prints, or use {SamplingOptions.workers} to run on this machine."
        ) from None
    with client:
        _require_workers(client, address)
        yield client


def _require_workers(client: Any, address: str) -> None:
    def installed_version() -> str:  # Local, so that it is sent whole and runs where georail is missing.
        import importlib.util

        return str(importlib.import_module("georail").__version__) if importlib.util.find_spec("georail") else "none"

    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_S)
    except TimeoutError:
        raise InputError(
            f"{SamplingOptions.scheduler} {address}: no worker joined within {_WAIT_FOR_WORKER_S} s. Start one with "
            f"`dask worker {address}`, or use {SamplingOptions.workers} to run on this machine."
        ) from None
    for worker, version in client.run(installed_version, on_error="ignore").items():
        if version != __version__:
            raise InputError(
                f"{SamplingOptions.scheduler} {address}: the worker {worker} has georail version {version}, but this "
                f"is {__version__}. Install the same version on every worker."
            )
