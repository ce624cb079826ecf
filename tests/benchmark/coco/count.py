"""Scores a solver on COCO's BBOB functions (Hansen and others).

    python count.py SET SOLVER [INSTANCE...]      # instances 1 and 2 by default

A run reaches one of 51 targets from 1e2 to 1e-8 when F less the least F is at most that. Each line has a multiple of n,
and the percentage of all targets that are reached within so many evaluations. The last line has the percentage that the
answers reach, and how many runs claim success with an error above 1e-3 and the last target. A solver that does not end within
the budget has its best point as its answer, or its last under noise. The sets:

    unimodal   ten functions with one minimum, n = 2, 5, 10
    noisy      six functions, with added noise of deviation 1; n = 2, 5, 10; 16 targets from 10 to 0.01, for the true F
    multimodal twelve functions with many minima, n = 2, 5, 10
    mixed      all 24 of bbob-mixint, where four variables in five are integers; n = 5, 10
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir
from dataclasses import dataclass

import cocoex
import numpy as np
from solvers import SOLVERS, Task

BUDGET = 200
FUNCTIONS = {
    "unimodal": (1, 2, 5, 6, 7, 10, 11, 12, 13, 14),
    "noisy": (1, 6, 8, 10, 12, 14),
    "multimodal": (3, 4, *range(15, 25)),
}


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
        for f in FUNCTIONS[kind]:
            for instance in instances:
                p = cocoex.BareProblem("bbob", f, n, instance)
                yield Case(p.id, p, p.best_value(), np.full(n, -5.0), np.full(n, 5.0))


@dataclass
class Score:
    shares: list[float]
    share_at_answer: float
    is_false_claim: bool


def score(solver: str, case: Case, is_noisy: bool) -> Score:
    n, random = len(case.lower), np.random.default_rng(list(case.name.encode()))
    is_integer = np.arange(n) < case.integers
    start = case.lower + (case.upper - case.lower) * random.uniform(0.1, 0.9, n)
    targets = np.logspace(1, -2, 16) if is_noisy else np.logspace(2, -8, 51)
    errors: list[float] = []

    def legal(x: np.ndarray) -> np.ndarray:
        return np.clip(np.where(is_integer, np.round(x), x), case.lower, case.upper)

    def function(x: np.ndarray) -> float:
        if len(errors) >= BUDGET * n:
            raise Spent
        errors.append(case.function(legal(x)) - case.least)
        return errors[-1] + case.least + (random.normal() if is_noisy else 0)

    try:
        answer, claims = SOLVERS[solver](function, Task(legal(start), case.lower, case.upper, is_integer, BUDGET * n, is_noisy, random))
        error = case.function(legal(answer)) - case.least
    except Spent:
        error, claims = errors[-1] if is_noisy else min(errors), False
    shares = [float(np.mean(min(errors[: k * n]) <= targets)) for k in range(1, BUDGET + 1)]
    return Score(shares, float(np.mean(error <= targets)), claims and error > max(1e-3, targets[-1]))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    kind, solver, *numbers = sys.argv[1:]
    scores = [score(solver, case, kind == "noisy") for case in cases(kind, [int(k) for k in numbers] or [1, 2])]
    for k, share in enumerate(np.mean([run.shares for run in scores], axis=0), 1):
        print(k, f"{100 * share:.1f}")
    print(f"# {100 * np.mean([run.share_at_answer for run in scores]):.1f}", sum(run.is_false_claim for run in scores))
