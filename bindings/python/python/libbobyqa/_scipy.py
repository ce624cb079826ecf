"""SciPy's options, and the fields that it derives for a fit."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _core
from ._result import Result

# SciPy's names for our options. Of two for one option the later counts.
ALIASES = {
    "maxiter": "max_evaluations",
    "maxfun": "max_evaluations",
    "maxfev": "max_evaluations",
    "max_nfev": "max_evaluations",
    "tol": "final_radius",
    "final_tr_radius": "final_radius",
    "rhobeg": "initial_radius",
    "initial_tr_radius": "initial_radius",
    "f_target": "target",
    "disp": "verbose",
    "x_scale": "scales",
}
OWN = {*_core.OPTIONS, "values", "known", "catch", "progress", "max_workers"}
# Those of its functions' arguments that only steer its own methods.
UNUSED = {"jac", "hess", "hessp", "ftol", "xtol", "gtol", "diff_step", "tr_solver", "tr_options", "jac_sparsity"}
METHODS = ("trf", "dogbox", "lm")


def options_of(keywords: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Ours, by their own names. An unknown keyword is a mistake, but SciPy's `options` may be another method's."""
    is_from_scipy = "hessp" in keywords
    given = {name: value for name, value in {**options, **keywords}.items() if value is not None}
    unused = [name for name in given if name not in OWN and name not in ALIASES]
    if mistakes := [name for name in unused if name in keywords and name not in UNUSED and not is_from_scipy]:
        raise TypeError(f"there is no option {mistakes[0]!r}")
    unused += ["method"] if given.get("method") in METHODS else []
    if named := [name for name in unused if given[name] is not False]:
        warnings.warn(f"libbobyqa does not use {', '.join(named)}", RuntimeWarning, stacklevel=3)
    ours = {own: given[alias] for alias, own in ALIASES.items() if alias in given}
    ours |= {name: value for name, value in given.items() if name in OWN and name not in unused}
    if isinstance(ours.get("scales"), str) and ours["scales"] == "jac":
        del ours["scales"]
    return ours


class Optimality:
    """Gives a fit SciPy's `grad`, `active_mask`, `optimality` and `njev`."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        names = ("lower", "upper", "deviations", "loss", "f_scale")
        self._given = {name: settings[name] for name in names if settings.get(name) is not None}

    def add_to(self, fit: Result) -> None:
        deviations, loss = np.asarray(self._given.get("deviations", 1.0)), self._given.get("loss", "linear")
        with np.errstate(all="ignore"):
            z = (fit.fun / deviations / self._given.get("f_scale", 1.0)) ** 2
            weights = {"soft_l1": (1 + z) ** -0.5, "huber": np.maximum(z, 1) ** -0.5, "cauchy": 1 / (1 + z)}
            fit.grad = fit.jac.T @ (weights.get(loss, 1.0) * fit.fun / deviations / deviations)
        fit.njev = None
        is_low, is_high = fit.x <= self._given.get("lower", -np.inf), fit.x >= self._given.get("upper", np.inf)
        fit.active_mask = np.select([is_low, is_high], [-1, 1], 0)
        fit.optimality = float(np.abs(np.where(fit.active_mask * fit.grad < 0, 0, fit.grad)).max())
