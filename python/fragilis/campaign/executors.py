"""Whatever the user gave as `executor=`, as a `concurrent.futures` executor."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from fragilis import _checks as check
from fragilis.campaign.command import Command
from fragilis.campaign.isolated import Isolated
from fragilis.errors import InputError
from fragilis.structures.structure import Structure


@contextmanager
def prepared(
    executor: Any, simulator: Callable[..., Any]
) -> Iterator[tuple[Executor | None, Callable[..., Any]]]:
    """The executor, or None to run in this thread, and the simulator to give it."""
    try:
        if executor is None or isinstance(executor, Executor):
            yield executor, simulator
        elif hasattr(executor, "get_executor"):  # a Dask client, which would cache a pure call
            yield executor.get_executor(pure=False), simulator
        elif isinstance(executor, int | float):
            # Threads only wait here: the work is in the core, or in a process of its own.
            if not isinstance(simulator, Command | Isolated | Structure):
                simulator = Isolated(simulator, recycle=10**9)
            with ThreadPoolExecutor(check.count("executor", executor, high=1024)) as threads:
                yield threads, simulator
        else:
            raise InputError(
                "executor must be a number of workers, a concurrent.futures executor or a Dask "
                f"client, not {executor!r}."
            )
    finally:
        if isinstance(simulator, Isolated):
            simulator.close()


@contextmanager
def dask_client(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    try:
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError("Dask is not installed. Install the extra fragilis[dask].") from None
    if scheduler is None:
        # Even without a dashboard Dask opens its port, so a second study needs a free one.
        local = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        )
        with local, Client(local) as client:
            yield client
        return
    try:
        client = Client(scheduler)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client
