"""`curve_fit`."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _forms
from ._functions import least_squares
from ._result import Array, Result, Status

# Those of SciPy's arguments that only steer its own methods.
UNUSED = ("ftol", "xtol", "gtol", "diff_step", "epsfcn", "factor", "tr_solver", "tr_options", "col_deriv")


class Misfit:
    """The model less the data, times their weights or a matrix. It is a class so that it can be pickled."""

    def __init__(self, model: Callable[..., ArrayLike], x: Any, y: Array, whitening: Array) -> None:
        self.model, self.x, self.y, self.whitening = model, x, y, whitening

    def __call__(self, parameters: Array) -> Array:
        misfit: Array = np.ravel(np.asarray(_forms.unmasked("the model", self.model(self.x, *parameters))) - self.y)
        return self.whitening @ misfit if self.whitening.ndim == 2 else self.whitening * misfit


def curve_fit(
    f: Callable[..., ArrayLike],
    xdata: Any,
    ydata: ArrayLike,
    p0: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    absolute_sigma: bool = False,
    check_finite: bool | None = None,
    bounds: Any = (-np.inf, np.inf),
    method: str | None = None,
    jac: Any = None,
    *,
    full_output: bool = False,
    nan_policy: str | None = None,
    **settings: Any,
) -> tuple[Any, ...]:
    """Fits `f(xdata, *parameters)` to `ydata`, with SciPy's arguments. Gives the parameters and their covariance.

    `sigma` is the data's deviations or their covariance matrix. Unless `absolute_sigma` is set they count only as
    weights, and the scatter of the residuals sets the size of the errors. `method` and `jac` are not used. The other
    options are those of `least_squares`, whose result is the third of the five things that `full_output` gives.

    It raises RuntimeError if the run does not converge, and warns if a parameter has no reliable error.
    """
    x, y, deviations = _data(xdata, ydata, sigma, check_finite, nan_policy)
    if absolute_sigma:
        settings["deviations"] = 1.0
    settings = {name: value for name, value in settings.items() if name not in UNUSED}
    start = _start(f, bounds) if p0 is None else p0
    fit = least_squares(Misfit(f, x, y, _whitening(deviations, y.size)), start, bounds, residuals=y.size, **settings)
    _check(fit)
    fit.fvec = fit.fun
    return (fit.x, fit.covariance, fit, fit.message, 1) if full_output else (fit.x, fit.covariance)


def _data(
    xdata: Any, ydata: ArrayLike, sigma: ArrayLike | None, check_finite: bool | None, nan_policy: str | None
) -> tuple[Any, Array, Array]:
    """As in SciPy, `xdata` may be any object, and is made an array only if it is a sequence."""
    if nan_policy not in (None, "raise", "omit"):
        raise ValueError(f"nan_policy = {nan_policy!r} is none of None, 'raise' and 'omit'")
    is_array = isinstance(xdata, list | tuple | np.ndarray)
    if _forms.is_masked([xdata, ydata, sigma]):
        xdata, ydata, sigma = _without_masked(_stacked(xdata), _stacked(ydata), _stacked(sigma))
    x, y = np.asarray(xdata, float) if is_array else xdata, np.asarray(ydata, float)
    deviations = np.asarray(1 if sigma is None else sigma, float)
    if nan_policy == "omit":
        kept = ~np.isnan(y) & ~np.isnan(np.asarray(x, float)).reshape(-1, y.size).any(axis=0)
        x, y = np.asarray(x, float)[..., kept], y[kept]
        if deviations.size > 1:
            deviations = deviations[np.ix_(*[kept] * deviations.ndim)]
    for name, values in [("ydata", y), ("xdata", x if is_array else 0)]:
        if check_finite is not False and not np.isfinite(values).all():
            raise ValueError(f"{name} has NaN or infinite values: nan_policy='omit' leaves out those that are NaN")
    if not y.size:
        raise ValueError("ydata is empty")
    return x, y, deviations


def _stacked(values: Any) -> Any:
    """One array with the masks of all the parts."""
    has_parts = isinstance(values, list | tuple) and _forms.is_masked(values)
    return np.ma.stack([_stacked(part) for part in values]) if has_parts else values


def _without_masked(xdata: Any, ydata: Any, sigma: Any) -> tuple[Array, Array, Any]:
    """Leaves out each datum for which anything is masked."""
    m = np.size(ydata)
    each = [one for one in (xdata, ydata, sigma) if np.ma.is_masked(one)]
    if np.ndim(ydata) != 1 or any(np.shape(one)[-1:] != (m,) for one in [xdata, *each]):
        raise ValueError("with masked elements, ydata must be a vector and xdata's last axis as long")
    kept = ~np.vstack([np.ma.getmaskarray(one).reshape(-1, m) for one in each]).any(axis=0)
    sigma = sigma if np.size(sigma) == 1 else np.asarray(sigma)[np.ix_(*[kept] * np.ndim(sigma))]
    return np.asarray(xdata)[..., kept], np.asarray(ydata)[kept], sigma


def _whitening(sigma: Array, m: int) -> Array:
    """The reciprocals of deviations, or the inverse of a covariance matrix's Cholesky factor."""
    if sigma.size == 1 or sigma.shape == (m,):
        if not (sigma > 0).all():
            raise ValueError("each deviation in sigma must be positive")
        return 1 / sigma.ravel()
    if sigma.shape != (m, m):
        raise ValueError(f"sigma has the shape {sigma.shape}, but there are {m} data")
    try:
        return np.linalg.inv(np.linalg.cholesky(sigma)).astype(float)
    except np.linalg.LinAlgError:
        raise ValueError("as a matrix, sigma must be positive definite") from None


def _start(f: Callable[..., Any], bounds: Any) -> Array:
    """SciPy's: 1, or the middle of the bounds, or 1 inside the only one."""
    parameters = inspect.signature(f).parameters.values()
    n = sum(one.kind in (one.POSITIONAL_ONLY, one.POSITIONAL_OR_KEYWORD) for one in parameters) - 1
    if n < 1:
        raise ValueError("the number of parameters cannot be read from the function: give p0")
    box = _forms.box(bounds, n, as_two_arrays=True)
    lower, upper = np.array(box.get("lower", -np.inf)), np.array(box.get("upper", np.inf))
    has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
    with np.errstate(invalid="ignore"):
        choices = [(lower + upper) / 2, lower + 1, upper - 1]
    return np.full(n, np.select([has_lower & has_upper, has_lower, has_upper], choices, 1.0))


def _check(fit: Result) -> None:
    # A global search spends its budget in any case.
    minima = fit.get("minima") if fit.status == Status.MAX_EVALUATIONS else None
    if not (fit.success or (minima and minima[0].cost <= fit.cost + fit.tolerance)):
        error = RuntimeError(f"Optimal parameters not found: {fit.message}")
        error.bobyqa_result = fit  # type: ignore[attr-defined]
        raise error
    doubtful = [f"{i} is {mark}" for i, mark in enumerate(fit.marks) if mark not in ("determined", "fixed")]
    if doubtful:
        warnings.warn(f"some errors are not known: parameter {', '.join(doubtful)}", RuntimeWarning, stacklevel=3)
