"""A whole run: count the outputs, evaluate until the end, and report."""

import contextlib
import inspect
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np

from . import _core, _forms, _workers
from ._progress import Bar
from ._result import Array, Result, Status
from ._solver import Solver, settings_for
from ._workers import Evaluation, Failure, Parts

# If so many first evaluations all raise the same exception, of a kind that a mistake does, no other point is tried.
MOST_MISTAKES = 12


def solve(
    fun: Callable[..., Any],
    start: Array,
    args: tuple[Any, ...],
    bounds: Any,
    constraints: Any,
    callback: Callable[..., object] | None,
    residuals: int | None,
    options: dict[str, Any],
) -> Result:
    catch, workers = _forms.exception_types(options.pop("catch", False)), options.pop("workers", 1)
    bar = Bar(options.get("max_evaluations")) if options.pop("progress", False) else None
    (matrix, lower, upper), nonlinear = _forms.split(constraints, len(start))
    linear = SimpleNamespace(A=np.reshape(matrix, (len(lower), len(start))), lb=lower, ub=upper)
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds
    evaluate = Evaluation(fun, args, nonlinear, catch)
    recorded_residuals, recorded_values = _recorded(options.get("journal"))
    # The journal's check repeats a point. If all have failed, that may be the one that killed a worker.
    avoids_repeats = hasattr(workers, "submit") and recorded_values.size > 0 and np.isnan(recorded_values).all()
    options |= {"trust_journal": True} if avoids_repeats else {}
    residuals = recorded_residuals if residuals is None and options.get("trust_journal") else residuals

    with _workers.pool(workers, options.pop("max_workers", None)) as (executor, options["workers"]):
        paid: dict[bytes, Parts] = {}
        counts = [max(np.size(one.lower), np.size(one.upper)) for one in nonlinear]
        if residuals is None or (1 in counts and not avoids_repeats):
            # Only an evaluation can show the sizes. It is the one that the run will begin with.
            guess = np.size(options.get("deviations", 1)) if residuals is None else residuals
            settings = settings_for(start, bounds, linear, residuals=guess, **options)
            x = np.array(_core.first_point(start.tolist(), settings))
            parts = paid[x.tobytes()] = _workers.evaluate_one(executor, evaluate, x)
            residuals = _count_of_residuals(parts, recorded_residuals) if residuals is None else residuals
            counts = counts if isinstance(parts, Failure) else [len(part) for part in parts[1:]]
        sides = _forms.sides(nonlinear, counts)
        with Solver(start, bounds, linear, residuals=residuals, sides=sides, **options) as solver:
            listener = Listener(solver, _reporter(solver, callback, bar))
            try:
                _workers.drive(solver, executor, evaluate, listener.tell, paid)
                return _final(listener.result(), options.get("journal"))
            except BaseException as error:
                solver.stop()
                with contextlib.suppress(AttributeError):
                    error.bobyqa_result = listener.result()  # type: ignore[attr-defined]
                raise
            finally:
                if bar:
                    bar.show(solver._progress(), is_last=True)


def _recorded(journal: Any) -> tuple[int | None, Array]:
    """The number of residuals, and each F. The run itself will say what is wrong with a journal that cannot be read."""
    with contextlib.suppress(_core.JournalError):
        residuals, _, values = _core.read_journal(journal) if journal else (0, [], [])
        return residuals if residuals and values else None, np.where(np.isposinf(values), np.nan, values)
    return None, np.array([])


def _count_of_residuals(parts: Parts, recorded: int | None) -> int:
    if isinstance(parts, Failure) or not parts[0].size or (parts[0].size == 1 and np.isnan(parts[0][0])):
        if recorded:
            return recorded
        cause = f" (it raised {parts.cause})" if isinstance(parts, Failure) else ""
        raise ValueError(
            f"the first evaluation has given no residuals to count{cause}: give their number as `residuals`"
        )
    return len(parts[0])


class Listener:
    """Tells the solver each evaluation, and remembers the exceptions that were caught."""

    def __init__(self, solver: Solver, report: Callable[[], None]) -> None:
        self._solver, self._report = solver, report
        self._last: Failure | None = None
        self._repeats = 0

    def tell(self, ticket: int, parts: Parts) -> None:
        self._solver.tell(ticket, np.nan if isinstance(parts, Failure) else np.concatenate(parts))
        if isinstance(parts, Failure):
            self._last, self._repeats = parts, 1 + self._repeats * (parts == self._last)
            if self._sees_mistake():
                self._solver.stop()
        self._report()

    def _sees_mistake(self) -> bool:
        is_repeated = self._last is not None and self._last.is_mistake and self._repeats >= MOST_MISTAKES
        return is_repeated and bool(np.isnan(self._solver._progress().fun))

    def result(self) -> Result:
        result = self._solver.result()
        if self._sees_mistake():
            result.update(status=Status.NO_USABLE_VALUE, message="every evaluation has failed in the same way")
        if self._last:
            result.message += f"; the last exception was {self._last.cause}"
        return result


def _final(result: Result, journal: Any) -> Result:
    if result.status == Status.JOURNAL_ERROR:
        raise _core.JournalError(result.message)
    if journal and result.nfev > len(result.history):
        if result.status == Status.NO_USABLE_VALUE:
            result.message += "; the journal has failures of an earlier run, so delete it if their cause is mended"
        result.history = _recorded(journal)[1]
    return result


def _reporter(solver: Solver, callback: Callable[..., object] | None, bar: Bar | None) -> Callable[[], None]:
    """What is done after each value. As in SciPy, the name of the callback's parameter says what it is given."""
    takes_result, rounds = False, 0
    with contextlib.suppress(TypeError, ValueError):
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}  # type: ignore[arg-type]

    def report() -> None:
        nonlocal rounds
        if not (callback or bar):
            return
        state = solver._progress()
        if bar:
            bar.show(state)
        if callback and state.nit > rounds:
            rounds = state.nit
            try:
                callback(intermediate_result=state) if takes_result else callback(state.x)
            except StopIteration:
                solver.stop()

    return report
