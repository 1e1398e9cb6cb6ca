"""Where jobs run. Each executor yields jobs as they end, with their result or their error."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any, TypeVar

from spectrum_arena._support.errors import InputError, require_extra
from spectrum_arena._support.threads import THREADS_VARIABLE

Job = TypeVar("Job")
Endings = Generator[tuple[Job, Any]]
# Jobs share a process's imports and global generators, so two at once would not repeat.
ONE_AT_A_TIME = threading.RLock()


def in_this_process(carry_out: Callable[[Job], Any], jobs: list[Job]) -> Endings[Job]:
    """An error is raised as it is, with its traceback."""
    return ((job, carry_out(job)) for job in jobs)


def on_local_processes(
    carry_out: Callable[[Job], Any], jobs: list[Job], workers: int
) -> Endings[Job]:
    """Each process has a pool to itself, so that a crash costs only the run that it was doing."""
    context, waiting = multiprocessing.get_context("spawn"), jobs[::-1]
    lifeline, held_end = context.Pipe(duplex=False)
    idle: list[ProcessPoolExecutor] = []
    running: dict[Future, tuple[Job, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                if not idle:
                    idle.append(ProcessPoolExecutor(1, context, _start_worker, (lifeline,)))
                job, pool = waiting.pop(), idle.pop()
                with _one_thread_for_new_processes():
                    running[pool.submit(carry_out, job)] = (job, pool)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                if not isinstance(future.exception(), BrokenProcessPool):
                    idle.append(pool)
                yield job, future.exception() or future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        held_end.close()


@contextmanager
def _one_thread_for_new_processes() -> Iterator[None]:
    """Other workers have the other cores. BLAS reads these before a worker could set them."""
    names = (THREADS_VARIABLE, "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
    unset = [name for name in names if name not in os.environ]
    os.environ.update(dict.fromkeys(unset, "1"))
    try:
        yield
    finally:
        for name in unset:
            del os.environ[name]


def _start_worker(lifeline: "multiprocessing.connection.Connection") -> None:
    """End with the caller, however it ends."""

    def watch() -> None:
        lifeline.poll(None)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_dask(carry_out: Callable[[Job], Any], jobs: list[Job], address: str) -> Endings[Job]:
    """Dask itself runs a job again if its worker is lost."""
    require_extra("cluster", "distributed")
    from distributed import Client, as_completed

    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answered at {address}: {error}") from None
    with client:
        futures = {client.submit(carry_out, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                ending = future.result()
            except Exception as error:
                ending = error
            future.release()
            yield job, ending
