"""Where evaluations are made: here, on threads, or by the caller's executor."""

import concurrent.futures as cf
import numbers
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ._forms import Nonlinear, vector
from ._result import Array
from ._solver import Solver


@dataclass
class Failure:
    """An evaluation that has raised an exception, or whose process has died."""

    cause: str
    # Whether it is of a kind that a mistake in the code raises, at any point.
    is_mistake: bool = False


Parts = list[Array] | Failure
MISTAKES = (NameError, AttributeError, LookupError, TypeError, ImportError)


@dataclass
class Evaluation:
    """The caller's functions as one, which can be sent to another process."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]
    constraints: list[Nonlinear]
    catch: tuple[type[BaseException], ...]

    def __call__(self, x: Array) -> Parts:
        try:
            parts = [self.fun(x.copy(), *self.args), *(one.fun(x.copy(), *one.args) for one in self.constraints)]
        except self.catch as error:
            return Failure(f"{error!r:.200}", isinstance(error, MISTAKES))
        # Where `np.log` gives NaN, `np.ma.log` gives that constant.
        return [vector("what the function returns", np.nan if part is np.ma.masked else part) for part in parts]


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _size_of_dask(client: Any) -> int:
    """A cluster that adapts, or waits in a queue, has fewer workers now than it will have."""
    cluster, present = getattr(client, "cluster", None), list(client.nthreads().values())
    each = getattr(cluster, "new_spec", {}).get("options", {}).get("nthreads") or max(present, default=1)
    most = getattr(getattr(cluster, "_adaptive", None), "maximum", len(getattr(cluster, "plan", ())))
    return int(max(sum(present), _usable_cores() if most == np.inf else most * each))


def _size_of(executor: Any) -> int:
    """There is no common way to ask. These are the ways of Dask, mpi4py, and Python itself and loky."""
    client = getattr(executor, "_client", None)
    size: int | None
    if hasattr(client, "nthreads"):
        size = _size_of_dask(client)
    else:
        size = getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None)
    if not size:
        raise ValueError("the executor does not say how many workers it has: give `max_workers`")
    return int(size)


@contextmanager
def pool(workers: Any, max_workers: int | None) -> Iterator[tuple[cf.Executor | None, int]]:
    """The executor, unless evaluations are made on this thread, and how many may be out at once."""
    if not isinstance(workers, numbers.Integral):
        executor = workers.get_executor(pure=False) if hasattr(workers, "get_executor") else workers
        if not hasattr(executor, "submit"):
            raise TypeError(f"workers must be a number or an executor, and not {workers!r:.60}")
        yield executor, max_workers or _size_of(executor)
        return
    count = _usable_cores() if workers == -1 else int(workers)
    threads = cf.ThreadPoolExecutor(count) if count > 1 else None
    try:
        yield threads, count
    finally:
        if threads:
            threads.shutdown(wait=False, cancel_futures=True)


def _death(future: cf.Future[Parts]) -> Failure | None:
    """A point whose worker has died counts as failed, or it would end each run that resumes from the journal."""
    error = future.exception()
    has_died = isinstance(error, cf.BrokenExecutor) or type(error).__name__ == "KilledWorker"  # Dask's
    return Failure(f"{error!r:.200}") if has_died else None


def evaluate_one(executor: cf.Executor | None, evaluate: Evaluation, x: Array) -> Parts:
    if executor is None:
        return evaluate(x)
    future = executor.submit(evaluate, x)
    return _death(future) or future.result()


def _collect(future: cf.Future[Parts], tell: Callable[[Parts], None], catch: tuple[type[BaseException], ...]) -> None:
    tell(_death(future) or future.result())
    error = future.exception()
    # Dask's cluster outlives a worker, and a pool does not.
    if error and (isinstance(error, cf.BrokenExecutor) or not isinstance(error, catch)):
        raise error


def drive(
    solver: Solver,
    executor: cf.Executor | None,
    evaluate: Evaluation,
    tell: Callable[[int, Parts], None],
    paid: dict[bytes, Parts],
) -> None:
    """Runs to the end. `paid` has values that have been found already."""
    out: dict[cf.Future[Parts], int] = {}
    error: BaseException | None = None
    try:
        while True:
            while error is None and (request := solver.ask()):
                if request.x.tobytes() in paid:
                    tell(request.ticket, paid.pop(request.x.tobytes()))
                elif executor is None:
                    tell(request.ticket, evaluate(np.array(request.x)))
                else:
                    try:
                        out[executor.submit(evaluate, request.x)] = request.ticket
                    except cf.BrokenExecutor as broken:  # The point that broke it is still to be told.
                        error = broken
            if not out:
                break
            # Without a time limit, Ctrl-C would not end the wait on Windows.
            for future in cf.wait(out, timeout=1, return_when=cf.FIRST_COMPLETED).done:
                ticket = out.pop(future)
                try:
                    _collect(future, partial(tell, ticket), evaluate.catch)
                except Exception as raised:  # noqa: BLE001 - the others' values, which may have taken hours, come first
                    error = error or raised
    finally:
        for future in out:
            future.cancel()
    if error is not None:
        raise error
