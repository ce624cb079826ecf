"""The solvers that count.py runs, as installed packages. Each gives its answer, and whether it claims success.

Peers keep their defaults, but use the whole budget where they can restart.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Function = Callable[[np.ndarray], float]
Answer = tuple[np.ndarray, bool]


@dataclass
class Task:
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    budget: int
    is_noisy: bool
    random: np.random.Generator

    @property
    def bounds(self) -> list[tuple[float, float]]:
        return list(zip(self.lower, self.upper, strict=True))

    def anywhere(self) -> np.ndarray:
        return self.random.uniform(self.lower, self.upper)


def local(f: Function, t: Task, **options: Any) -> Answer:
    import libbobyqa

    options |= {"noisy": True} if t.is_noisy else {"absolute_tolerance": 1e-9}
    result = libbobyqa.minimize(f, t.start, bounds=t.bounds, max_evaluations=t.budget, **options)
    return result.x, result.success


def whole_box(f: Function, t: Task) -> Answer:
    return local(f, t, search="global", **({"integrality": t.is_integer} if t.is_integer.any() else {}))


def restarted(solve: Callable[[Function, Task], Answer]) -> Callable[[Function, Task], Answer]:
    """The loop that a user writes: a new random start whenever a run ends. Integers are rounded inside the objective."""

    def run(f: Function, t: Task) -> Answer:
        while True:
            solve(f, t)
            t.start = t.anywhere()

    return run


def annealing(f: Function, t: Task) -> Answer:
    from scipy import optimize

    return optimize.dual_annealing(f, t.bounds, x0=t.start, rng=t.random).x, False


def cma_es(f: Function, t: Task, surrogate: bool = False) -> Answer:
    import cma

    widths = t.upper - t.lower
    options = {"bounds": [list(t.lower), list(t.upper)], "CMA_stds": widths / 10, "verbose": -9, "seed": int(t.random.integers(1, 2**31))}
    options |= {"integer_variables": list(np.flatnonzero(t.is_integer))}
    minimise = cma.fmin_lq_surr2 if surrogate else cma.fmin2
    if t.is_noisy:
        # Its answer is its mean. To give that it must end by itself, which it may do a generation after its limit.
        return minimise(f, t.start, 2, options | {"maxfevals": t.budget - 20})[1].result.xfavorite, False
    starts = iter([t.start])
    return minimise(f, lambda: next(starts, t.anywhere()), 2, options, restarts=9)[0], False


SOLVERS: dict[str, Callable[[Function, Task], Answer]] = {
    "local": local,
    "global": whole_box,
    "restarts": restarted(local),
    "annealing": annealing,
    "cma": cma_es,
    "lq-cma": lambda f, t: cma_es(f, t, surrogate=True),
}
