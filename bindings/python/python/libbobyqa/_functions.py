"""`minimize` and `least_squares`."""

import contextlib
import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _forms, _workers
from ._progress import Bar
from ._result import Array, Result, Status
from ._solver import Solver
from ._workers import Evaluation, Parts

# SciPy's names for options.
ALIASES = {
    "maxfev": "max_evaluations",
    "maxfun": "max_evaluations",
    "maxiter": "max_evaluations",
    "max_nfev": "max_evaluations",
    "tol": "final_radius",
    "disp": "verbose",
    "x_scale": "scales",
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    *,
    callback: Callable[..., object] | None = None,
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """Minimises `fun(x, *args)`, which returns NaN where it fails.

    `bounds`, `constraints`, `callback` and `tol` have SciPy's forms, and this function is also a `method` for
    `scipy.optimize.minimize`. Options may be keywords, or in `options`:

    - `workers`: a number of threads, or an executor. `asynchronous=True` keeps every one of them busy.
    - `journal`: a CSV file that receives every evaluation, from which the same call resumes.
    - `catch`: True, or exception types, to count as failed evaluations. Any other comes through with the best
      point as its attribute `bobyqa_result`.
    - `progress`: True shows a bar.
    - `covariance`: True takes `fun` to be a negative log-likelihood, and measures its Hessian at the end. The result
      then has `covariance`, `standard_errors`, `correlation` and `marks`. For a deviance or a chi-squared, set
      `covariance_factor=2`.
    - `log_scale`, `integrality`: a flag, or one for each variable, for those that are searched by their logarithms
      or are whole numbers. `values={i: [...]}` gives the only values that variable `i` may take.
    - `search="global"` spends `max_evaluations` on the whole box, with points that depend on `seed`. The result has
      `minima`, the local minima that were found, best first, each with `x` and `fun`.
    - `max_evaluations`, `target`, `time_limit`, `noisy`, `scales`, `initial_radius`, `final_radius`,
      `absolute_tolerance`, `relative_tolerance`, `absolute_precision`, `relative_precision`,
      `constraint_tolerance`, `method`, `interpolation_points`,
      `verbose`, `known`, `known_journal` and `trust_journal` are those of the C interface.
    """
    return _solve(fun, _forms.start(x0), args, bounds, constraints, callback, 0, {**(options or {}), **settings})


def least_squares(
    fun: Callable[..., ArrayLike],
    x0: ArrayLike,
    bounds: Any = None,
    constraints: Any = (),
    *,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., object] | None = None,
    residuals: int | None = None,
    **settings: Any,
) -> Result:
    """Minimises half the sum of the squares of the residuals `fun(x, *args, **kwargs)`.

    `bounds` is `(lower, upper)` or a `Bounds`, and the options are those of `minimize`. `loss` and `f_scale` are as
    in SciPy, and `deviations` are the residuals' known standard deviations. The result has `cost`, `fun`, `jac`,
    `covariance`, `standard_errors`, `correlation`, `degrees_of_freedom` and `marks`. `covariance=False` saves the
    evaluations that confirm the errors. The number of `residuals` is taken from the first evaluation, unless given.
    """
    start = _forms.start(x0)
    settings.setdefault("covariance", True)
    if box := _forms.box(bounds, len(start), as_two_arrays=True):
        bounds = SimpleNamespace(lb=box["lower"], ub=box["upper"])
    return _solve(
        partial(fun, **kwargs) if kwargs else fun, start, args, bounds, constraints, callback, residuals, settings
    )


def _solve(
    fun: Callable[..., Any],
    start: Array,
    args: Any,
    bounds: Any,
    constraints: Any,
    callback: Callable[..., object] | None,
    residuals: int | None,
    given: dict[str, Any],
) -> Result:
    options = {ALIASES.get(name, name): value for name, value in given.items() if value is not None}
    for name in ("jac", "hess", "hessp"):
        if options.pop(name, None):
            warnings.warn(f"libbobyqa does not use {name}", RuntimeWarning, stacklevel=3)
    if isinstance(options.get("scales"), str) and options["scales"] == "jac":
        del options["scales"]
    catch = options.pop("catch", False)
    bar = Bar(options.get("max_evaluations")) if options.pop("progress", False) else None
    (matrix, lower, upper), nonlinear = _forms.split(constraints, len(start))
    linear = SimpleNamespace(A=np.reshape(matrix, (len(lower), len(start))), lb=lower, ub=upper)
    caught = (Exception,) if catch is True else _forms.as_tuple(catch) if catch else ()
    evaluate = Evaluation(fun, _forms.as_tuple(args), nonlinear, caught)

    with _workers.pool(options.pop("workers", 1), options.pop("max_workers", None)) as (executor, count):
        new_solver = partial(Solver, start, bounds, linear, workers=count)
        if (
            residuals is None
            and (journal := options.get("journal"))
            and os.path.isfile(journal)
            and os.path.getsize(journal)
        ):
            residuals = _core.read_journal(journal)[0] or None
        paid: dict[bytes, Parts] = {}
        counts = [max(np.size(one.lower), np.size(one.upper)) for one in nonlinear]
        if residuals is None or 1 in counts:
            # Only an evaluation can show the sizes. It is made where the run will begin, once the rest has been checked.
            unread = dict.fromkeys(("journal", "known", "known_journal", "verbose"))
            guess = np.size(options.get("deviations", 1)) if residuals is None else residuals
            request = new_solver(residuals=guess, **options | unread).ask()
            x = start if request is None else request.x
            parts = paid[x.tobytes()] = executor.submit(evaluate, x).result() if executor else evaluate(x)
            if residuals is None and (
                parts is None or not parts[0].size or (parts[0].size == 1 and np.isnan(parts[0][0]))
            ):
                raise ValueError(
                    "the first evaluation has given no residuals to count: give their number as `residuals`"
                )
            if parts is not None:
                residuals, counts = len(parts[0]) if residuals is None else residuals, [len(part) for part in parts[1:]]
        with new_solver(residuals=residuals or 0, sides=_forms.sides(nonlinear, counts), **options) as solver:
            report = _reporter(solver, callback, bar)

            def tell(ticket: int, parts: Parts) -> None:
                solver.tell(ticket, np.nan if parts is None else np.concatenate(parts))
                report()

            try:
                _workers.drive(solver, executor, evaluate, tell, paid)
            except BaseException as error:
                solver.stop()
                with contextlib.suppress(AttributeError):
                    error.bobyqa_result = solver.result()  # type: ignore[attr-defined]
                raise
            finally:
                if bar:
                    bar.show(solver._progress(), is_last=True)
            return _final(solver.result(), options.get("journal"))


def _final(result: Result, journal: Any) -> Result:
    if result.status == Status.JOURNAL_ERROR:
        error = _core.JournalError(result.message)
        error.bobyqa_result = result  # type: ignore[attr-defined]
        raise error
    if journal and result.nfev > len(result.history):
        values = np.array(_core.read_journal(journal)[2])
        result.history = np.where(values == np.inf, np.nan, values)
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
