"""Scores a solver on COCO's BBOB functions (Hansen and others).

    python count.py SET SOLVER [INSTANCE...]      # instances 1 and 2 by default

A run reaches one of 51 targets from 1e2 to 1e-8 when F less the least F is at most that. Each line has a multiple of n,
and the percentage of all targets that are reached within so many evaluations. The sets:

    multimodal twelve functions with many minima, n = 2, 5, 10
    mixed      all 24 of bbob-mixint, where four variables in five are integers; n = 5, 10
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir, suppress
from dataclasses import dataclass

import cocoex
import numpy as np
from solvers import SOLVERS, Task

BUDGET = 200


@dataclass
class Case:
    name: str
    function: Callable[[np.ndarray], float]
    least: float
    lower: np.ndarray
    upper: np.ndarray
    integers: int = 0


class Spent(BaseException):
    """Stops a peer at the end of its budget."""


def cases(kind: str, instances: list[int]) -> Iterator[Case]:
    if kind == "mixed":
        for p in cocoex.Suite("bbob-mixint", "instances: " + ",".join(map(str, instances)), "dimensions: 5,10"):
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                p._best_parameter("print")
                least = p(np.loadtxt("._bbob_problem_best_parameter.txt"))
            yield Case(p.id, p, least, p.lower_bounds, p.upper_bounds, p.number_of_integer_variables)
        return
    for n in (2, 5, 10):
        for f in (3, 4, *range(15, 25)):
            for instance in instances:
                p = cocoex.BareProblem("bbob", f, n, instance)
                yield Case(p.id, p, p.best_value(), np.full(n, -5.0), np.full(n, 5.0))


def shares(solver: str, case: Case) -> list[float]:
    n, random = len(case.lower), np.random.default_rng(list(case.name.encode()))
    is_integer = np.arange(n) < case.integers
    start = case.lower + (case.upper - case.lower) * random.uniform(0.1, 0.9, n)
    errors: list[float] = []

    def legal(x: np.ndarray) -> np.ndarray:
        return np.clip(np.where(is_integer, np.round(x), x), case.lower, case.upper)

    def function(x: np.ndarray) -> float:
        if len(errors) >= BUDGET * n:
            raise Spent
        errors.append(case.function(legal(x)) - case.least)
        return errors[-1] + case.least

    with suppress(Spent):
        SOLVERS[solver](function, Task(legal(start), case.lower, case.upper, is_integer, BUDGET * n, random))
    return [float(np.mean(min(errors[: k * n]) <= np.logspace(2, -8, 51))) for k in range(1, BUDGET + 1)]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    kind, solver, *numbers = sys.argv[1:]
    runs = [shares(solver, case) for case in cases(kind, [int(k) for k in numbers] or [1, 2])]
    for k, share in enumerate(np.mean(runs, axis=0), 1):
        print(k, f"{100 * share:.1f}")
