"""Where a study's runs are done: in this process, in local processes, or on a Dask cluster."""

import gc
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import contextmanager
from typing import Any

import loky
from tqdm import tqdm

from cosim.core.errors import InputError, Problem, RunError
from cosim.studies.sweeps.jobs import Job, Outcome, run_job

Pool = Callable[[Iterable[Job]], Iterator[tuple[Job, Outcome]]]
"""Runs jobs, and gives each back as it ends."""

_DIED = "Its worker died each time that it was tried. A policy may end the process or fill memory."
_CONNECT_S = 15


@contextmanager
def open_pool(
    workers: int | None, scheduler: str | None, say: Callable[[str], None]
) -> Iterator[Pool]:
    """No process is started, and no cluster is called, until there is a job."""
    if workers == 0:
        yield lambda jobs: ((job, run_job(job)) for job in jobs)
        return
    pool = _Cluster(scheduler, say) if scheduler else _Processes(workers or loky.cpu_count())
    try:
        yield pool.run
    finally:
        pool.close()


class _Processes:
    """Each worker has an executor of its own, so that its death breaks only its own run."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._idle: list[Any] = []
        self._busy: dict[Any, tuple[Any, Job, bool]] = {}

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        queue = deque((job, False) for job in jobs)
        while queue or self._busy:
            while queue and len(self._busy) < self._count:
                executor = self._idle.pop() if self._idle else _executor()
                try:
                    future = executor.submit(run_job, queue[0][0])
                except loky.BrokenProcessPool:  # it died while idle
                    continue
                self._busy[future] = (executor, *queue.popleft())
            for future in wait(self._busy, return_when=FIRST_COMPLETED).done:
                executor, job, is_second_try = self._busy.pop(future)
                if not isinstance(future.exception(), loky.BrokenProcessPool):
                    self._idle.append(executor)
                    yield job, future.result()
                elif is_second_try:
                    yield job, Outcome({}, _DIED)
                else:
                    queue.appendleft((job, True))

    def close(self) -> None:
        for executor in (*self._idle, *(executor for executor, _, _ in self._busy.values())):
            executor.shutdown(kill_workers=True)


def _executor() -> Any:
    return loky.ProcessPoolExecutor(1, initializer=_settle, initargs=(os.getpid(),))


def _settle(parent: int) -> None:
    """In a new worker: leave Ctrl-C and stdout to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    # mosaik's progress bars would make a semaphore, which is reported as leaked when this ends.
    tqdm.set_lock(threading.RLock())

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    gc.freeze()  # so that collecting after each run need not look through all that is imported


class _Cluster:
    """Dask itself moves a dead worker's runs to the others."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self._address, self._say = address, say
        self._client: Any = None

    def run(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        def call(parcel: bytes) -> bytes:
            """This travels by value and hides the job, so the scheduler needs no gb-cosim."""
            function, job = pickle.loads(parcel)
            return pickle.dumps(function(job))

        queue = deque(jobs)
        if not queue:
            return
        client, busy = self._connect(), dict[Any, Job]()
        from distributed import KilledWorker, as_completed

        ended = as_completed(loop=client.loop)
        while queue or busy:
            try:
                # Only a few wait on the cluster at a time, however large the study.
                room = max(sum(client.nthreads().values()), 1) + 2
                while queue and len(busy) < room:
                    parcel = pickle.dumps((run_job, job := queue.popleft()))
                    busy[future := client.submit(call, parcel, pure=False)] = job
                    ended.add(future)
                job = busy.pop(future := next(ended))
                outcome = pickle.loads(future.result())
            except KilledWorker:
                outcome = Outcome({}, _DIED)
            except ImportError as error:
                message = f"A worker lacks a package ({error}). Install gb-cosim on every worker."
                raise RunError(message) from error
            except Exception as error:
                cause = f"{type(error).__name__}: {error}".splitlines()[0]
                raise RunError(f"The cluster at {self._address} failed ({cause}).") from error
            yield job, outcome

    def close(self) -> None:
        if self._client is not None:
            self._client.close()

    def _connect(self) -> Any:
        if self._client is None:
            try:
                from distributed import Client

                self._client = Client(self._address, timeout=_CONNECT_S, set_as_default=False)
            except ImportError:
                message = "A cluster needs Dask. Install gb-cosim with its `cluster` extra."
                raise InputError(Problem(message)) from None
            except (OSError, ValueError) as error:
                message = f"has no Dask scheduler that answers ({error}). Check the address."
                raise InputError(Problem(message, place=self._address)) from None
            if not self._client.nthreads():
                self._say(f"{self._address} has no workers yet. Waiting for one.")
        return self._client
