"""Where fits run: in the calling thread, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from edge.errors import FaultError, InputError, require_extra

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_CONNECT_S = 10.0
_WORKERS_S = 60.0


@dataclass(frozen=True)
class Workers:
    executor: Executor | None
    """None runs everything in the calling thread."""
    count: int

    def finished(self, fit: Callable[[Item], Outcome], jobs: Sequence[Item]) -> Iterator[tuple[int, Outcome]]:
        """Yield each job's index and outcome as soon as it is done."""
        if self.executor is None:
            yield from enumerate(map(fit, jobs))
            return
        running = {self.executor.submit(fit, job): index for index, job in enumerate(jobs)}
        for future in as_completed(running):
            yield running[future], future.result()

    def each(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """Run `work`, which hands out fits and waits for them, on a few items at a time, and yield in order.

        Enough items are open to keep every worker busy, and no more, so memory does not grow with the study.
        """
        if self.executor is None:
            yield from map(work, items)
            return
        at_once = 2 + self.count // 8
        threads = ThreadPoolExecutor(at_once)
        running: deque[Future[Outcome]] = deque()
        try:
            for item in items:
                running.append(threads.submit(work, item))
                if len(running) == at_once:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


IN_PROCESS = Workers(None, 1)
"""Fits one at a time in the calling thread, and starts no process."""


def _follow_parent() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def local_workers(count: int | None = None) -> Iterator[Workers]:
    count = count or len(os.sched_getaffinity(0))
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow_parent)
    # Debian 12's Python would wait for ever to hand a large job to a worker that has ended (CPython issue 94777).
    pool._call_queue.cancel_join_thread()  # type: ignore[attr-defined]
    try:
        yield Workers(pool, count)
    except BrokenProcessPool:
        raise FaultError(
            "worker_died", "A worker was killed, perhaps for lack of memory; run this again with fewer --workers."
        ) from None
    finally:
        # First, so that no other thread can start a worker that the loop below would miss.
        pool.shutdown(wait=False)
        # Nothing that is still running is wanted, and a paper-size fit would take hours to end by itself.
        # This also fails the fits still waiting. Cancelling them would not wake the threads that wait for them.
        for process in (ours := set(multiprocessing.active_children()) - others):
            process.terminate()
        for process in ours:
            process.join()


@contextmanager
def cluster_workers(scheduler: str) -> Iterator[Workers]:
    """Dask runs a lost worker's fits again elsewhere. Fits carry their data, so workers need no shared disk."""
    require_extra("cluster", "distributed")
    import dask.config
    from distributed import Client, KilledWorker
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(scheduler)
    except (ValueError, NotImplementedError):
        raise InputError("bad_scheduler", f"{scheduler} is no Dask address; give tcp://HOST:PORT.") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except OSError:
        raise FaultError("no_scheduler", f"No Dask scheduler answers at {scheduler}; start `dask scheduler`.") from None
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}):
        try:
            client.wait_for_workers(1, timeout=_WORKERS_S)
        except TimeoutError:
            raise FaultError("no_workers", f"{scheduler} has no workers; start `dask worker {scheduler}`.") from None
        try:
            yield Workers(client.get_executor(pure=False), sum(client.nthreads().values()))
        except KilledWorker:
            raise FaultError("worker_died", "One fit killed several workers; give them more memory.") from None
        except Exception:
            if client.status == "running":
                raise
            raise FaultError(
                "scheduler_lost", f"The scheduler at {scheduler} stopped; start it and run this again to go on."
            ) from None
