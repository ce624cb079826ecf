"""SciPy's forms of bounds and constraints. They are known by their attributes, so SciPy is never imported."""

import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._result import Array


def is_masked(values: Any) -> bool:
    """NumPy's own test does not look into lists."""
    if isinstance(values, list | tuple):
        return any(is_masked(part) for part in values if not isinstance(part, float))
    return isinstance(values, np.ma.MaskedArray) and bool(np.ma.is_masked(values))


def unmasked(name: str, values: Any) -> Any:
    """`np.asarray` would drop a mask, and leave whatever lies under it."""
    if is_masked(values):
        raise ValueError(f"{name} has masked elements: leave them out with .compressed(), or give them with .filled()")
    return values


def vector(name: str, values: Any) -> Array:
    array = np.atleast_1d(np.asarray(unmasked(name, values)))
    if np.iscomplexobj(array) or (array.dtype == object and any(entry is None for entry in array.flat)):
        raise TypeError(f"{name} must be real numbers, and not {values!r:.60}")
    return array.astype(float).ravel()


def start(x0: Any) -> Array:
    if np.ndim(x0) > 1:
        raise ValueError("x0 must have only one dimension")
    return vector("x0", x0)


def side(name: str, values: Any, count: int, none: float) -> list[float]:
    """One number stands for all, and None for no side."""
    given = np.asarray(unmasked(name, values), dtype=object).ravel()
    entries = [none if entry is None else float(entry) for entry in given]
    if len(entries) not in (1, count):
        raise ValueError(f"{name} has {len(entries)} elements, and not {count}")
    return entries if len(entries) == count else entries * count


def box(bounds: Any, n: int, *, as_two_arrays: bool = False) -> dict[str, list[float]]:
    """From `Bounds`, and from a pair for each variable or else from `(lower, upper)`."""
    if bounds is None:
        return {}
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
    elif as_two_arrays:
        if len(bounds) != 2:
            raise ValueError("bounds must be (lower, upper)")
        lower, upper = bounds
    elif all(np.shape(pair) == (2,) for pair in bounds):
        lower, upper = [pair[0] for pair in bounds], [pair[1] for pair in bounds]
    else:
        raise ValueError("bounds must have a pair (lower, upper) for each variable")
    return {"lower": side("bounds", lower, n, -np.inf), "upper": side("bounds", upper, n, np.inf)}


def lists(values: Any, n: int) -> list[tuple[int, list[float]]]:
    """From a mapping by the variables' places, or from a list or None for each."""
    if not isinstance(values, Mapping):
        if len(values) != n or any(one is not None and np.ndim(one) == 0 for one in values):
            raise ValueError(f"values must have a list or None for each of the {n} variables, or be a dictionary")
        values = dict(enumerate(values))
    if strangers := [place for place in values if place not in range(n)]:
        raise ValueError(f"values has the key {strangers[0]!r}, which is not an index from 0 to {n - 1}")
    return [(place, vector("values", one).tolist()) for place, one in values.items() if one is not None]


@dataclass
class Nonlinear:
    fun: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Any
    upper: Any


def as_tuple(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def exception_types(catch: Any) -> tuple[type[BaseException], ...]:
    if isinstance(catch, bool | np.bool_ | int | None):
        return (Exception,) if catch else ()
    kinds = tuple(catch) if isinstance(catch, tuple | list | set) else (catch,)
    if not all(isinstance(kind, type) and issubclass(kind, BaseException) for kind in kinds):
        raise TypeError(f"catch must be True or exception types, and not {catch!r:.60}")
    return kinds


def arguments_for(fun: Callable[..., Any], args: Any) -> tuple[Any, ...]:
    """A list or an array is one further argument, unless the function needs several."""
    try:
        inspect.signature(fun).bind(None, args)
    except TypeError:
        return tuple(args) if isinstance(args, list | np.ndarray) else as_tuple(args)
    except ValueError:  # it has no signature
        pass
    return as_tuple(args)


def split(constraints: Any, n: int) -> tuple[tuple[list[float], list[float], list[float]], list[Nonlinear]]:
    """The matrix and the sides of the linear constraints, and the others."""
    rows: tuple[list[float], list[float], list[float]] = ([], [], [])
    others = []
    is_single = isinstance(constraints, Mapping) or hasattr(constraints, "lb")
    for one in [constraints] if is_single else [] if constraints is None else constraints:
        if isinstance(one, Mapping):
            kind = str(one.get("type")).lower()
            if kind not in ("eq", "ineq") or "fun" not in one:
                raise ValueError("a constraint's dictionary needs 'fun', and a 'type' of 'eq' or 'ineq'")
            args = one.get("args", ())
            args = tuple(args) if isinstance(args, list) else arguments_for(one["fun"], args)
            others.append(Nonlinear(one["fun"], args, 0.0, 0.0 if kind == "eq" else np.inf))
        elif hasattr(one, "A"):
            dense = one.A.toarray() if hasattr(one.A, "toarray") else unmasked("a linear constraint's matrix", one.A)
            matrix = np.atleast_2d(np.asarray(dense, dtype=float))
            if matrix.shape[1:] != (n,):
                raise ValueError(f"a linear constraint's matrix has the shape {matrix.shape}, but x0 has {n} elements")
            rows[0].extend(matrix.ravel().tolist())
            rows[1].extend(side("a linear constraint's lb", one.lb, len(matrix), -np.inf))
            rows[2].extend(side("a linear constraint's ub", one.ub, len(matrix), np.inf))
        elif hasattr(one, "fun"):
            if np.any(getattr(one, "keep_feasible", False)):
                message = "keep_feasible is not kept: evaluations on the way may violate a nonlinear constraint"
                warnings.warn(message, RuntimeWarning, stacklevel=4)
            others.append(Nonlinear(one.fun, (), one.lb, one.ub))
        else:
            raise TypeError(f"{one!r:.60} is no LinearConstraint, NonlinearConstraint or dictionary")
    return rows, others


def sides(constraints: list[Nonlinear], counts: list[int]) -> tuple[list[float], list[float]]:
    pairs = list(zip(constraints, counts, strict=True))
    return (
        [entry for one, count in pairs for entry in side("a constraint's lb", one.lower, count, -np.inf)],
        [entry for one, count in pairs for entry in side("a constraint's ub", one.upper, count, np.inf)],
    )
