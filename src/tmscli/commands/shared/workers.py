"""Where permutations are scored: in this process, in local workers, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

from tmscli.decoding.permutation import Permutations
from tmscli.errors import TmscliError, warn
from tmscli.memory import keep_freed_memory

# Takes batches of permutation numbers, and yields their scores in the same order.
Scorer: TypeAlias = Callable[[Sequence[range]], Iterator[list[float]]]
CONNECT_TIMEOUT_S = 30
LOOK_EVERY_S = 2  # how often a wait for Dask's workers checks that there are any
MOST_WORKERS_ON_WINDOWS = 61  # the limit of ProcessPoolExecutor

_permutations: Permutations  # of a local worker


@contextmanager
def local_workers(permutations: Permutations, jobs: int) -> Iterator[Scorer]:
    """Score on ``jobs`` processes of this machine."""
    keep_freed_memory()
    if jobs == 1:
        yield lambda batches: map(permutations.scores, batches)
        return
    # A forked worker starts at once, and shares the features and all that was computed from them.
    can_fork = sys.platform == "linux" and hasattr(os, "fork")
    context = multiprocessing.get_context("fork" if can_fork else "spawn")
    if sys.platform == "win32":
        jobs = min(jobs, MOST_WORKERS_ON_WINDOWS)
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (permutations,))
    try:
        pool.submit(int).result()  # fork now, before a progress bar starts its thread
        yield lambda batches: _in_order(lambda b: pool.submit(_score, b), batches, 3 * jobs)
    except BrokenExecutor as error:
        raise TmscliError(
            "a worker was killed, perhaps for lack of memory; lower --jobs"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_workers(permutations: Permutations, address: str) -> Iterator[Scorer]:
    """Score on the workers of a Dask scheduler."""
    try:
        from distributed import Client
    except ImportError as error:
        raise TmscliError("--scheduler needs Dask: pip install '.[dask]' in the source") from error
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise TmscliError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    dask_log = logging.getLogger("distributed.client")
    level = dask_log.level
    dask_log.setLevel(logging.CRITICAL + 1)  # it prints tracebacks for what is said below
    try:
        # A task's result, unlike scattered data, is made again if the worker holding it dies.
        shared = client.submit(_same, permutations, pure=False)
        yield lambda batches: _in_order(
            lambda batch: client.submit(_score_remotely, shared, batch, pure=False),
            batches,
            len(batches),
            lambda future: _await_remote(future, client, address),
        )
    finally:
        with suppress(OSError):
            client.close(timeout=LOOK_EVERY_S)
        dask_log.setLevel(level)


def _await_remote(future: Any, client: Any, address: str) -> Any:
    """A task's result. Workers may still be in a queue, so their absence is said and borne."""
    from distributed import KilledWorker

    had_workers = True
    try:
        while client.status == "running":
            with suppress(TimeoutError):
                return future.result(LOOK_EVERY_S)
            has_workers = bool(client.nthreads(callback_timeout=CONNECT_TIMEOUT_S))
            if had_workers and not has_workers:
                warn(
                    f"the Dask scheduler at {address} has no workers; waiting for one "
                    f"(start it with: dask worker {address})"
                )
            had_workers = has_workers
    except KilledWorker as error:
        raise TmscliError(
            "every Dask worker that took this test died, perhaps for lack of memory; "
            "give the workers more"
        ) from error
    except (CancelledError, OSError):
        pass
    raise TmscliError(
        f"lost the Dask scheduler at {address}; start it and run this command again, which "
        "resumes from its checkpoint if it has -o or --checkpoint"
    )


def _in_order(
    submit: Callable[[range], Any],
    batches: Sequence[range],
    ahead: int,
    wait: Callable[[Any], Any] = Future.result,
) -> Iterator[Any]:
    waiting = iter(batches)
    futures = deque(map(submit, islice(waiting, ahead)))
    while futures:
        scores = wait(futures.popleft())
        futures.extend(map(submit, islice(waiting, 1)))
        yield scores


def _start_worker(permutations: Permutations) -> None:
    global _permutations
    _permutations = permutations
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent winds the work down
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _score(batch: range) -> list[float]:
    return _permutations.scores(batch)


def _same(permutations: Permutations) -> Permutations:
    return permutations


def _score_remotely(permutations: Permutations, batch: range) -> list[float]:
    _ = permutations.procedure  # loads the BLAS that is to be limited
    threadpool_limits(1)  # for good: restoring it would race with the worker's other threads
    return permutations.scores(batch)
