"""`minimize` and `least_squares`."""

from collections.abc import Callable, Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from numpy.typing import ArrayLike

from . import _forms, _scipy
from ._loop import solve
from ._result import Result


def _without_gradient(fun: Callable[..., Any], *args: Any) -> Any:
    return fun(*args)[0]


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
    ours = _scipy.options_of(settings, options or {})
    fun = partial(_without_gradient, fun) if settings.get("jac") is True else fun
    return solve(fun, _forms.start(x0), _forms.as_tuple(args), bounds, constraints, callback, 0, ours)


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
    options: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Result:
    """Minimises half the sum of the squares of the residuals `fun(x, *args, **kwargs)`.

    `bounds` is `(lower, upper)` or a `Bounds`, and the options are those of `minimize`. `loss` and `f_scale` are as
    in SciPy, and `deviations` are the residuals' known standard deviations. The result has `cost`, `fun`, `jac`,
    `grad`, `optimality`, `active_mask`, `covariance`, `standard_errors`, `correlation`, `degrees_of_freedom` and
    `marks`. `covariance=False` saves the evaluations that confirm the errors. The number of `residuals` is taken from
    the first evaluation, unless given.

    The numbers of `status` are not SciPy's: here 0 means converged, so test `success`.
    """
    start, ours = _forms.start(x0), {"covariance": True} | _scipy.options_of(settings, options or {})
    box = _forms.box(bounds, len(start), as_two_arrays=True)
    bounds = SimpleNamespace(lb=box["lower"], ub=box["upper"]) if box else None
    fun = partial(fun, **kwargs) if kwargs else fun
    return solve(fun, start, _forms.arguments_for(fun, args), bounds, constraints, callback, residuals, ours)
