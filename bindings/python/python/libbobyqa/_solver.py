"""A run whose loop the caller owns."""

import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _forms
from ._result import Array, Deferred, Result, Status, new_result
from ._scipy import Optimality

# Up to this size a model takes little time, and less memory than a run that is kept for it.
MOST_EAGER_VARIABLES = 12


class Request(NamedTuple):
    """A point to evaluate, and what to give to `Solver.tell` with its values."""

    ticket: int
    x: Array


def settings_for(
    start: Array, bounds: Any, constraints: Any, *, residuals: int, sides: Any = None, **options: Any
) -> dict[str, Any]:
    """The arguments of `Solver`, as the core takes them."""
    rows, nonlinear = _forms.split(constraints, len(start))
    if nonlinear:
        raise TypeError("a Solver calls no function: give the sides of nonlinear constraints as `sides`")
    settings = _forms.box(bounds, len(start)) | {"rows": rows, "residuals": residuals} | options
    if sides is not None:
        settings["sides"] = tuple(side.tolist() for side in np.broadcast_arrays(*map(np.atleast_1d, sides)))
    for name, none in [("scales", 1.0), ("log_scale", 0.0), ("integrality", 0.0)]:
        if options.get(name) is not None:
            settings[name] = _forms.side(name, options[name], len(start), none)
    if options.get("values") is not None:
        settings["values"] = _forms.lists(options["values"], len(start))
    if options.get("deviations") is not None:
        settings["deviations"] = _forms.vector("deviations", options["deviations"]).tolist()
    if options.get("known") is not None:
        settings["known"] = [tuple(_forms.vector("known", part).tolist() for part in pair) for pair in options["known"]]
    return settings


def _unpacked(doubles: bytearray | None, *shape: int) -> Array:
    """What is not known is NaN. Memory may have run out, so that takes none."""
    return np.broadcast_to(np.nan, shape) if doubles is None else np.frombuffer(doubles).reshape(shape)


class Solver:
    """Ask for points, and tell their values.

    `bounds` and the options are those of `minimize`. `constraints` may only be linear. `sides=(lower, upper)` declares
    nonlinear ones, whose values are told after the objective, or after as many `residuals` as there are.
    Up to `workers` points may be out at once. As a context manager it releases its journal at the end.
    """

    def __init__(
        self,
        x0: ArrayLike,
        bounds: Any = None,
        constraints: Any = (),
        *,
        residuals: int = 0,
        sides: tuple[ArrayLike, ArrayLike] | None = None,
        **options: Any,
    ) -> None:
        start = _forms.start(x0)
        settings = settings_for(start, bounds, constraints, residuals=residuals, sides=sides, **options)
        self._run = _core.Run(start.tolist(), settings)
        self._residuals, self._rounds = residuals, 0
        self._has_errors = bool(residuals or options.get("covariance"))
        self._is_global = options.get("search") == "global"
        self._optimality = Optimality(settings)
        self._deferred: weakref.WeakSet[Deferred] = weakref.WeakSet()
        self._history: list[float] = []

    def ask(self) -> Request | None:
        """The next point. There is none once the run has ended, or until a value that is out has been told."""
        self._prepare_change()
        request = self._run.ask()
        return request and Request(request[0], np.array(request[1]))

    def tell(self, ticket: int, values: ArrayLike) -> None:
        """Gives the objective or the residuals, and then any nonlinear constraints. NaN says that it failed."""
        array = _forms.vector("the values", values)
        self._prepare_change()
        f, has_ended_round = self._run.tell(ticket, None if np.isnan(array).any() else array.tolist())
        self._rounds += has_ended_round
        self._history.append(f)
        self._run.catch_up()

    def _prepare_change(self) -> None:
        """A result that is still in use must have the model as it is now."""
        for entry in list(self._deferred):
            entry.value()
        self._deferred.clear()
        self._run.catch_up()

    def _defer(self, compute: Callable[[], bytearray | None], *shape: int) -> Deferred | Array:
        entry = Deferred(lambda: _unpacked(compute(), *shape))
        self._deferred.add(entry)
        return entry.value() if shape[0] <= MOST_EAGER_VARIABLES else entry

    def lose(self, ticket: int) -> None:
        """Says that a ticket's worker is lost. Its point will be asked for again."""
        self._run.lose(ticket)

    def stop(self) -> None:
        """Ends the run. The values of points that are out may still be told."""
        self._run.stop()

    @property
    def running(self) -> bool:
        self._run.catch_up()
        return self._run.outcome()[0] == Status.RUNNING

    def __enter__(self) -> "Solver":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._run.lose_all()

    def _progress(self) -> Result:
        """The part of the result that costs nothing."""
        nfev, x, f, radius = self._run.progress()
        state = Result(x=np.array(x), fun=f, nfev=nfev, nit=self._rounds, radius=radius)
        return Result(state, cost=f / 2) if self._residuals else state

    def result(self) -> Result:
        """The best point and the state of the run, at any time."""
        self._run.catch_up()
        code, message, x, f, nfev, failures, (noise, tolerance, precision) = self._run.outcome()
        status, n, m = Status(code), len(x), self._residuals
        success = status in (Status.CONVERGED, Status.TARGET_REACHED)
        result = new_result(
            message=message, success=success, status=status, fun=f, x=np.array(x), nfev=nfev, nit=self._rounds
        )
        if m:
            residuals, jacobian = self._run.fit() or (None, None)
            result.update(cost=f / 2, fun=_unpacked(residuals, m), jac=_unpacked(jacobian, m, n))
            self._optimality.add_to(result)
        else:
            result.update(jac=self._defer(self._run.gradient, n), hess=self._defer(self._run.hessian, n, n))
        if self._has_errors:
            unknown = None, [np.nan] * n, None, 0, ["unreliable"] * n
            covariance, errors, correlation, freedom, marks = self._run.error_bars() or unknown
            result.update(standard_errors=np.array(errors), marks=marks, covariance=_unpacked(covariance, n, n))
            result.update(correlation=_unpacked(correlation, n, n), degrees_of_freedom=freedom)
        if self._is_global:
            result.minima = [Result(x=np.array(at), fun=value) for at, value in self._run.minima()]
            for minimum in result.minima if self._residuals else ():
                minimum.cost = minimum.fun / 2
        violation, values, multipliers = self._run.constraints()
        result.update(maxcv=violation, constr=np.array(values), multipliers=np.array(multipliers))
        result.update(
            failures=failures, noise=noise, tolerance=tolerance, precision=precision, history=np.array(self._history)
        )
        return result
