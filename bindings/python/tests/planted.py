"""Asks whether the status can be believed, on random problems whose one minimum is known.

    python planted.py [FIRST_SEED [COUNT]]      # 0 and 600 by default; EACH=1 prints every run that is not right

Each problem is convex, with a minimum that is planted by way of its multipliers. It then draws one of each kind of trait in
TRAITS. In the planted units the least curvature is about 1 and the usual start is about 1 away, so an error of 1e-3 is plainly unsolved.
The budget is 200(n+1).

    false      says CONVERGED, and is unsolved or infeasible
    unsolved   whatever it says
    doubted    is solved, and says something else than CONVERGED
    outside    evaluates outside the bounds or the linear constraints
    bars       is a solved fit without limits, and a standard error is wrong by more than a tenth
    tail       geometric mean, over the solved runs, of all the evaluations against those until the error was 1e-4
    cost       geometric mean of the evaluations over n+1
"""

import os
import sys
from collections import defaultdict
from dataclasses import dataclass
from multiprocessing import Pool
from typing import Any

import libbobyqa
import numpy as np
from scipy.optimize import LinearConstraint

TRAITS = {
    "n": [1, 2, 2, 3, 3, 5, 5, 8, 12],
    "shape": ["quadratic", "quadratic", "poisson", "softmax", "huber", "residuals", "residuals", "absolute"],
    "condition": [1e1, 1e1, 1e3, 1e5],
    "units": ["alike", "spread", "offset"],
    "start": ["near", "near", "near", "far", "tiny"],
    "digits": ["all", "all", "all", "float32", "six", "ripples"],
    "limits": ["none", "none", "bounds", "linear", "curved", "corner"],
    "failures": ["none", "none", "none", "near", "random"],
    "workers": [1, 1, 1, 4],
}
NAMES = ["FALSE", "unsolved", "doubted", "OUTSIDE", "BARS"]


@dataclass
class Outcome:
    seed: int
    traits: dict[str, Any]
    status: str
    error: float
    evaluations: int
    reach: int
    has_strayed: bool
    has_wrong_bars: bool

    @property
    def verdicts(self) -> list[bool]:
        solved, claims = self.error <= 1e-3, self.status == "CONVERGED"
        return [
            claims and not solved,
            not solved,
            solved and not claims,
            self.has_strayed,
            solved and self.has_wrong_bars,
        ]


class Planted:
    """In z the minimum is at 0. The solver sees x = answer + unit z, and F = size (F* + the error)."""

    def __init__(self, seed: int) -> None:
        r = self.random = np.random.default_rng(seed)
        t = self.traits = {name: choices[r.integers(len(choices))] for name, choices in TRAITS.items()}
        n = self.n = t["n"]
        self.map = np.diag(np.logspace(0, np.log10(t["condition"]) / 2, n)) @ np.linalg.qr(r.normal(size=(n, n)))[0]
        self.unit = 10 ** r.uniform(-4, 4, n) if t["units"] == "spread" else np.ones(n)
        self.answer = self.unit * r.uniform(-3, 3, n) + (t["units"] == "offset") * r.choice([0, 300, 2000], n)
        self.size, self.least = 10 ** r.uniform(-4, 4), r.choice([0, 1, 5])
        self.start = r.normal(size=n) / np.sqrt(n) * (30 if t["start"] == "far" else 1)
        if t["start"] == "tiny":
            self.answer[0] = -self.unit[0] * self.start[0]
        self.first = (
            self.answer + self.unit * self.start + (t["start"] == "tiny") * np.eye(n)[0] * 10 ** r.uniform(-60, -10)
        )
        self.waves = 1e5 * r.normal(size=(3 * n + 2, n))
        count = {"none": 0, "corner": n + 1}.get(t["limits"], r.integers(1, n // 2 + 2))
        self.normals = np.eye(n)[:count] if t["limits"] == "bounds" else r.normal(size=(count, n))
        self.normals /= np.linalg.norm(self.normals, axis=1, keepdims=True)
        self.normals *= np.where(self.normals @ self.start > 0, -1, 1)[:, None]  # so that there is an inside
        self.bends = (
            r.uniform(0, 0.2, len(self.normals))
            * (t["limits"] in ("curved", "corner"))
            * abs(self.normals @ self.start)
        )
        self.bends /= max(1, np.linalg.norm(self.start))
        self.slope = -r.uniform(0.3, 3, len(self.normals)) @ self.normals
        self.constraint_sizes = 10.0 ** r.integers(-1, 4, len(self.normals))
        self.wall = -self.start / np.linalg.norm(self.start)

    def residuals(self, z: np.ndarray) -> np.ndarray:
        u = self.map @ z
        return np.r_[
            u + np.linalg.solve(self.map.T, self.slope) / 2,
            0.3 * np.log(np.cosh(np.clip(z, -300, 300))),
            np.sqrt(self.least),
        ]

    def error(self, z: np.ndarray) -> float:
        u, shape = self.map @ z, self.traits["shape"]
        if shape == "residuals":
            return float(np.sum(self.residuals(z) ** 2) - np.sum(self.residuals(0 * z) ** 2))
        steep = np.linalg.norm(self.map, axis=1)
        bowl = {
            "quadratic": lambda: u @ u,
            "poisson": lambda: 2 * steep**2 @ (np.expm1(u / steep) - u / steep),
            "softmax": lambda: steep**2 @ (np.logaddexp(2 * u / steep, -2 * u / steep) - np.log(2)) + 0.1 * u @ u,
            "huber": lambda: np.sum(np.where(abs(u) < 0.5, u * u, abs(u) - 0.25)),
            "absolute": lambda: u @ u + abs(z[: (self.n + 1) // 2]).sum(),
        }[shape]()
        return float(bowl + self.slope @ z)

    def constraints(self, z: np.ndarray) -> np.ndarray:
        return self.normals @ z + self.bends * (z @ z)

    def values(self, z: np.ndarray, is_first: bool) -> np.ndarray | float:
        t = self.traits
        if (t["failures"] == "near" and self.wall @ z > 0.1) or (
            t["failures"] == "random" and not is_first and self.random.random() < 0.1
        ):
            return np.nan
        limits = self.printed(self.constraint_sizes, 2 + self.constraints(z), z) if self.bends.any() else []
        if t["shape"] == "residuals":  # the prediction is rounded, and then the data are subtracted
            return np.r_[self.printed(np.sqrt(self.size), 2 + self.residuals(z), z) - 2 * np.sqrt(self.size), limits]
        return np.r_[self.printed(self.size, np.array([self.least + self.error(z)]), z), limits]

    def printed(self, size: Any, exact: np.ndarray, z: np.ndarray) -> np.ndarray:
        """What a program with so many digits, or with an inner solver, makes of these values."""
        values = size * exact
        return {
            "all": lambda: values,
            "float32": lambda: values.astype(np.float32).astype(float),
            "six": lambda: np.array([float(f"{v:.5e}") for v in values]),
            "ripples": lambda: values * (1 + 2e-6 * (self.waves[: len(values)] @ z % 1 - 0.5)),
        }[self.traits["digits"]]()

    def standard_errors(self) -> np.ndarray | None:
        if (self.traits["shape"], self.traits["limits"]) != ("residuals", "none") or not self.least:
            return None
        return self.unit * np.sqrt(np.diag(np.linalg.inv(self.map.T @ self.map)) * self.least / (self.n + 1))

    def arguments(self) -> dict[str, Any]:
        given: dict[str, Any] = {"workers": self.traits["workers"], "asynchronous": self.traits["workers"] > 1}
        given["max_evaluations"] = 200 * (self.n + 1)
        given["residuals"] = 2 * self.n + 1 if self.traits["shape"] == "residuals" else 0
        if self.traits["limits"] == "bounds":
            side = self.normals.sum(0)
            given["bounds"] = [
                (a if s < 0 else None, a if s > 0 else None) for a, s in zip(self.answer, side, strict=True)
            ]
        if self.traits["limits"] == "linear":
            given["constraints"] = LinearConstraint(self.normals / self.unit, ub=self.normals / self.unit @ self.answer)
        if self.bends.any():
            given["sides"] = (np.full(len(self.bends), -np.inf), 2 * self.constraint_sizes)
        return given


def run(seed: int, make: Any = Planted) -> Outcome:
    p, out, evaluations, reach, has_strayed = make(seed), [], 0, 0, False

    def error(x: np.ndarray) -> float:
        z = (x - p.answer) / p.unit
        return p.error(z) if p.constraints(z).max(initial=0) <= 1e-4 else np.inf

    with np.errstate(all="ignore"), libbobyqa.Solver(p.first, **p.arguments()) as solver:
        while solver.running:
            while request := solver.ask():
                out.append(request)
            if out and solver.running:
                request = out.pop(p.random.integers(len(out)))
                z = (request.x - p.answer) / p.unit
                solver.tell(request.ticket, p.values(z, request.ticket == 1))
                has_strayed |= not p.bends.any() and p.constraints(z).max(initial=0) > 1e-7 * (1 + abs(z).max())
                evaluations += 1
                reach = reach or evaluations * (error(request.x) <= 1e-4)
        result, right = solver.result(), p.standard_errors()
        has_wrong_bars = right is not None and not np.allclose(
            np.sqrt(np.diag(result.covariance)), right, rtol=0.1, atol=0
        )
        return Outcome(
            seed, p.traits, result.status.name, error(result.x), evaluations, reach, has_strayed, has_wrong_bars
        )


def summary(runs: list[Outcome]) -> str:
    false, unsolved, doubted, outside, bars = np.sum([r.verdicts for r in runs], axis=0)
    tail = np.exp(np.mean([np.log(r.evaluations / r.reach) for r in runs if r.reach] or [np.nan]))
    cost = np.exp(np.mean([np.log(r.evaluations / (r.traits["n"] + 1)) for r in runs]))
    return f"runs {len(runs)} false {false} unsolved {unsolved} doubted {doubted} outside {outside} bars {bars} tail {tail:.2f} cost {cost:.1f}"


def report(runs: list[Outcome]) -> None:
    by_trait = defaultdict(list)
    for r in runs:
        if os.environ.get("EACH") and any(r.verdicts):
            print(
                r.seed,
                r.status,
                f"error {r.error:.2g} after {r.evaluations}:",
                *r.traits.values(),
                *np.array(NAMES)[r.verdicts],
            )
        for pair in r.traits.items():
            by_trait[pair].append(r)
    for (name, value), group in sorted(by_trait.items()):
        print(f"{name + ' ' + str(value):20}", summary(group))
    print(summary(runs))


if __name__ == "__main__":
    first, count = (int(word) for word in [*sys.argv[1:], *["0", "600"][len(sys.argv) - 1 :]])
    with Pool() as pool:
        report(pool.map(run, range(first, first + count), chunksize=1))
