"""The answer and the status of a local search. The right values come from algebra, or from SciPy beside the answer."""

import sys
from contextlib import suppress

import libbobyqa as lb
import numpy as np
import planted
import pytest
from scipy import integrate, optimize, special
from scipy import signal as systems
from scipy.optimize import LinearConstraint, NonlinearConstraint

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
rng = np.random.default_rng


def errors_of(fit):
    return np.sqrt(np.diag(fit.covariance))


def agrees(fit, residuals, near, most):
    """It has converged within so many evaluations, to the least sum and the standard errors of these exact residuals."""
    s = optimize.least_squares(residuals, near, jac="3-point", x_scale="jac", xtol=1e-15, ftol=1e-15, gtol=1e-15)
    errors = np.sqrt((np.linalg.pinv(s.jac) ** 2).sum(1) * 2 * s.cost / (len(s.fun) - len(s.x)))
    is_least = np.sum(residuals(fit.x) ** 2) <= 2 * s.cost * (1 + 1e-3)
    return fit.success and fit.nfev <= most and is_least and np.allclose(errors_of(fit), errors, rtol=0.05, atol=0)


def table(name):
    import statsmodels.api as sm

    data = getattr(sm.datasets, name).load_pandas()
    return np.c_[np.ones(len(data.endog)), data.exog], np.asarray(data.endog, float).ravel()


def test_the_status_can_be_believed_on_planted_minima():
    runs = [planted.run(seed) for seed in range(150)]
    false, unsolved, doubted, outside, bars = np.sum([run.verdicts for run in runs], axis=0)
    cost = np.exp(np.mean([np.log(run.evaluations / (run.traits["n"] + 1)) for run in runs]))
    assert false + outside + bars == 0 and unsolved <= 2 and doubted <= 8 and cost <= 12.5, planted.summary(runs)


# ---- The start says little about the tolerance or the scales


def test_steep_start():
    assert abs(lb.least_squares(lambda p: [np.exp(p[0]) - 2, 1.0], [40]).x[0] - np.log(2)) < 1e-3


def test_growth_from_ones():
    day = np.arange(36.0, 73)
    count = 2 * np.exp(0.1 * day) * (1 + 0.05 * np.sin(day))
    fit = lb.least_squares(lambda p: p[0] * np.exp(p[1] * day) + p[2] - count, [1, 1, 1])
    assert 2 * fit.cost <= np.sum((2 * np.exp(0.1 * day) - count) ** 2) or not fit.success


def test_faint_flux_from_ones():
    energy = np.logspace(-1, 2, 20)
    flux = 2.6e-13 * energy**-1.67 * (1 + 0.1 * rng(1).normal(size=20))
    assert 2 * lb.least_squares(lambda p: (p[0] * energy ** -p[1] - flux) / (0.1 * flux), [1, 1]).cost < 6.53


def test_start_on_a_penalty():
    def f(x):
        return 1e30 if x[0] < -1.1 else optimize.rosen(x)

    assert lb.minimize(f, [-1.2, 1]).fun < 1e-8


def test_idle_constraint_and_a_tiny_start():
    far = NonlinearConstraint(lambda x: x @ x, -np.inf, 100)
    assert lb.minimize(lambda x: 1 + optimize.rosen(x), [1e-10, 0.16], constraints=far).fun < 1 + 1e-6


def test_one_radius_for_unlike_variables():
    def f(x):
        a, b = np.log(x / [4e9, 3e-7])
        return 1 + a * a + b * b + a * b + a**4

    assert lb.minimize(f, [1e9, 1e-7], bounds=[(1, None), (1e-12, None)], initial_radius=0.3).fun < 1 + 1e-6


def test_collinear_regression():
    x, y = table("longley")
    results = [
        lb.minimize(lambda b: np.sum((x @ b - y) ** 2), np.full(7, start)) for start in (1, 0.1, 0.5, 2, 10, -1, 0.01)
    ]
    assert all(r.fun < 836424.06 * 1.0001 for r in results)


def test_peak_positions_are_no_scales():
    t, true = np.linspace(280, 294, 280), np.array([200, 5000, 284.8, 0.55, 1500, 286.3, 0.6, 700, 288.9, 0.65])

    def model(p):
        return p[0] + sum(
            height * np.exp(-0.5 * ((t - centre) / width) ** 2) for height, centre, width in p[1:].reshape(-1, 3)
        )

    def is_right(g):
        y, start = model(true) + 50 * g.normal(size=t.size), true * (1 + 0.2 * g.uniform(-1, 1, 10))
        start[2::3] = true[2::3] + 0.5 * true[3::3] * g.uniform(-1, 1, 3)
        return agrees(lb.least_squares(lambda p: model(p) - y, start), lambda p: model(p) - y, true, 200)

    assert all(is_right(rng(seed)) for seed in range(10))


def test_range_on_a_plateau():
    """No peer finds the answer from here, but curve_fit warns and gives an infinite variance."""
    lag = np.linspace(1.5e4, 3e5, 12)

    def is_right(y):
        fit = lb.least_squares(lambda p: p[0] * (1 - np.exp(-lag / p[1])) - y, [1, 1], ([0, 1e-9], np.inf))
        return 2 * fit.cost < 13 or not fit.success or np.isinf(fit.covariance[1, 1])

    assert all(is_right(40 * (1 - np.exp(-lag / 8e4)) + rng(seed).normal(size=12)) for seed in range(3))


# ---- Values with few digits, ripples or noise


def test_beam_with_seven_digits():
    tip = NonlinearConstraint(lambda t: float(f"{93.75 * np.dot([37, 19, 7, 1], t**-3.0):.6e}"), -np.inf, 10)
    r = lb.minimize(lambda t: float(f"{4000 * t.sum():.6e}"), [10] * 4, bounds=[(2, 30)] * 4, constraints=tip)
    least = 4000 * 9.375 ** (1 / 3) * np.sum(np.array([37, 19, 7, 1]) ** 0.25) ** (4 / 3)
    assert (
        r.success and r.nfev <= 70 and abs(r.fun / least - 1) < 1e-5 and abs(r.multipliers[0] * 30 / least - 1) < 0.05
    )


def test_single_precision_sine():
    t = np.linspace(0, 9, 24).astype(np.float32)
    y = 0.7 * np.sin(0.4 * np.pi * t + 0.6) + 1 + 0.05 * rng(0).normal(size=24)

    def misfit(p, t):
        return p[0] * np.sin(2 * np.pi * p[1] * t + p[2]) + p[3] - y

    fit = lb.least_squares(lambda p: misfit(p.tolist(), t), [1, 0.19, 0.4, 0.8])  # Python's floats keep it in float32
    assert agrees(fit, lambda p: misfit(p, t.astype(float)), [0.7, 0.2, 0.6, 1], 70)


def test_epidemic_with_a_loose_integrator():
    ill = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])  # an English boarding school, 1978

    def misfit(p, tolerance):
        def slope(y, _):
            return [-p[0] * y[0] * y[1] / 763, p[0] * y[0] * y[1] / 763 - p[1] * y[1]]

        return integrate.odeint(slope, [763 - p[2], p[2]], np.arange(15), rtol=tolerance, atol=tolerance)[1:, 1] - ill

    fits = [lb.least_squares(misfit, [1, 0.3, 1], (0, [10, 10, 50]), args=(tolerance,)) for tolerance in (1e-5, 1e-4)]
    assert all(agrees(fit, lambda p: misfit(p, 1e-12), [1.7, 0.45, 1], 120) for fit in fits)


def diabetes_error(model):
    from sklearn import datasets, model_selection, preprocessing

    x, y = datasets.load_diabetes(return_X_y=True)
    folds = model_selection.KFold(3, shuffle=True, random_state=0)
    return -model_selection.cross_val_score(
        model, preprocessing.scale(x), y, cv=folds, scoring="neg_mean_squared_error"
    ).mean()


def test_rounding_in_a_linear_solve():
    from sklearn.kernel_ridge import KernelRidge

    def error(p):
        return diabetes_error(KernelRidge(kernel="rbf", alpha=p[0], gamma=p[1]))

    r = lb.minimize(error, [1, 0.1], bounds=[(1e-6, 1e3), (1e-6, 1e2)], maxfev=200)
    assert r.success and r.fun < 2900


def test_idle_angle_under_shot_noise():
    def answer(g):
        return lb.minimize(
            lambda p: g.binomial(1024, [0.5, 0.5 + np.sin(p[0]) / 2]) @ [0.5, 0.7] / 512, g.random(2), noisy=True
        ).x

    assert all(np.sin(answer(rng(seed))[0]) < -0.95 for seed in range(30))


def test_noise_at_a_least_value_of_zero_is_averaged():
    def bowl(x):
        return (x[0] - 1) ** 2 + 2 * (x[1] - 1 + 0.3 * (x[0] - 1)) ** 2

    for g in map(rng, range(30)):
        r = lb.minimize(lambda x, g=g: bowl(x) + 0.01 * g.normal(), 2 + g.random(2), maxfev=300)
        assert bowl(r.x) < 1e-3


def test_ripples_among_large_values_say_nothing_of_small_ones():
    assert not any(planted.run(735).verdicts)


def test_rounded_residuals_of_zero_are_not_taken_for_exact():
    assert not any(planted.run(3016).verdicts)


def test_noisy_fit_reports_one_point():
    t, g = np.arange(10) / 2, rng(0)

    def misfit(p):
        return p[0] * np.exp(-p[1] * t) - 5 * np.exp(-t / 2) + 0.1 * np.sin(14 * t)

    fit = lb.least_squares(lambda p: misfit(p) + 0.03 * g.normal(size=10), [1, 1])
    assert abs(fit.fun - misfit(fit.x)).max() < 0.02 and abs(fit.fun @ fit.fun / (2 * fit.cost) - 1) < 1e-6


# ---- Kinks, corners and edges


def test_median_regression():
    x, y = table("engel")
    free, rows = [(None, None)] * 2 + [(0, None)] * 2 * len(y), np.c_[x, np.eye(len(y)), -np.eye(len(y))]
    least = optimize.linprog(np.r_[0, 0, np.ones(2 * len(y))], A_eq=rows, b_eq=y, bounds=free).fun
    r = lb.minimize(lambda b: abs(y - x @ b).sum(), np.linalg.lstsq(x, y)[0])
    assert r.fun < least * (1 + 1e-6)


def test_controller_with_small_kinks():
    t, w, plant = np.linspace(0, 30, 301), 1j * np.logspace(-2, 2, 200), np.polymul([0.1, 1, 0], np.poly([-1] * 4))

    def loop(k):
        above = np.polyadd(np.polymul(k[:2], [0.1, 1]), [k[2], 0, 0])
        weights, poles, _ = systems.residue(above, np.r_[np.polyadd(plant, above), 0])
        y = (np.exp(np.outer(t, poles)) @ weights).real
        return (
            np.trapezoid(t * abs(1 - y), t),
            y.max(),
            abs(np.polyval(plant, w) / np.polyval(np.polyadd(plant, above), w)).max(),
        )

    limits = NonlinearConstraint(lambda k: loop(k)[1:], -np.inf, [1.05, 1.6])
    r = lb.minimize(
        lambda k: loop(k)[0], [0.5, 0.2, 0.3], bounds=[(0.01, 5), (0.01, 3), (0, 5)], constraints=limits, maxfev=250
    )
    assert r.success and r.fun < 3.551


def test_distance_that_falls_to_zero():
    """COBYQA: within 1e-6, in 51, 126 and 272 evaluations."""
    results = {n: lb.minimize(lambda x: np.linalg.norm(x - 0.3), np.ones(n)) for n in (2, 5, 10)}
    assert all(r.success and r.fun < 1e-6 and r.nfev <= 80 * n for n, r in results.items())


def test_saddle_in_a_corner():
    """DFO-LS: 42 evaluations without the prior, and 47 with it."""
    t = np.linspace(0, 5, 20)
    y = 3 * (1 - np.exp(-0.8 * t)) + 0.02 * rng(0).normal(size=20)

    def solve(weight):
        return lb.least_squares(lambda p: np.r_[p[0] * (1 - np.exp(-p[1] * t)) - y, weight * p], [0, 0], (0, np.inf))

    assert all(np.allclose(fit.x, [2.9883, 0.8058], atol=1e-3) and fit.nfev <= 120 for fit in map(solve, (0.01, 0)))


def test_nan_only_on_the_bound():
    """p log p is NaN at 0. SLSQP, by differences: within 1e-6, in 124 evaluations."""
    energy = np.array([0, 1, 2, 10, 20.0])
    total = LinearConstraint(np.ones(5), 1, 1)
    r = lb.minimize(lambda p: p @ (energy + np.log(p)), np.full(5, 0.2), bounds=[(0, 1)] * 5, constraints=total)
    assert r.fun < 1e-5 - special.logsumexp(-energy) and r.nfev <= 250


def test_no_bottom():
    """Nelder-Mead gives up after 400 evaluations, without success. KNITRO and Ipopt name the cause."""
    results = [
        lb.minimize(lambda x: (x[1] - 1) ** 2 - x[0], start, bounds=[(0, None)] * 2)
        for start in ([1, 1], [0, 0], [2, 3])
    ]
    assert all(not r.success and r.nfev <= 400 for r in results)


def test_no_point_is_paid_for_twice():
    seen = []
    lb.minimize(lambda x: seen.append(x.tobytes()) or np.sum(np.floor(3 * abs(x - 0.7))), [4, -3], bounds=[(-5, 5)] * 2)
    lb.minimize(
        lambda x: seen.append(x.tobytes()) or np.sum(np.round(x) * [1, -1, 1]), [1.0, 2, 3], bounds=[(0, 4)] * 3
    )
    assert len(seen) == len(set(seen))


# ---- Constraints that are flat where they hold


def test_constraint_clipped_at_zero():
    """COBYLA: 62 to 114 evaluations, to 1e-7."""
    shortfall = {"type": "ineq", "fun": lambda x: min(0, x[0] ** 2 * x[1] - 1)}

    def solve(start):
        return lb.minimize(lambda x: x[0] ** 2 + x[0] * x[1], start, bounds=[(0.1, 5)] * 2, constraints=shortfall)

    assert all(
        abs(r.fun - 3 / 4 ** (1 / 3)) < 1e-4 and r.nfev <= 300 for r in map(solve, ([2, 3], [1, 3], [4, 4], [1.5, 1]))
    )


def test_yes_or_no_constraint():
    """COBYLA ends 2% to 10% high. Only an honest status is asked for."""
    collision = NonlinearConstraint(lambda x: 10.0 * (x @ x < 1), -np.inf, 0)
    results = [lb.minimize(lambda x: np.sum((x - [0.3, 0.2]) ** 2), [-2, y], constraints=collision) for y in (0.5, 1)]
    assert all(r.fun < (1 - 0.13**0.5) ** 2 + 1e-3 or not r.success for r in results)


def test_constant_constraint():
    """COBYLA: 53 evaluations. Without the constraint we take 23."""

    def f(x):
        return np.sum(np.exp(x) - [2, 3, 4] * x)

    results = [
        lb.minimize(f, [0, 0, 0], constraints={"type": kind, "fun": lambda x, c=c: c})
        for kind, c in (("eq", 0.0), ("ineq", 1.0))
    ]
    assert all(r.success and r.nfev <= 80 and np.allclose(r.x, np.log([2, 3, 4]), atol=1e-3) for r in results)


def test_equality_that_holds_to_rounding():
    """COBYQA: within 1e-5, in 40 to 202 evaluations."""

    def unit(x):
        return np.array([np.sin(x[0]) * np.cos(x[1]), np.sin(x[0]) * np.sin(x[1]), np.cos(x[0])])

    length = NonlinearConstraint(lambda x: unit(x) @ unit(x), 1, 1)

    def solve(aim):
        return lb.minimize(lambda x: -unit(x) @ unit(aim), [1.5, 0.1], constraints=length)

    assert all(solve(rng(seed).uniform(0.3, 1.2, 2)).fun < -1 + 1e-4 for seed in range(3))


# ---- Linear constraints


def linear_excesses(f, x0, row, most, **options):
    seen, limit = [], LinearConstraint(row, ub=most)
    lb.minimize(lambda x: seen.append(x @ row - most) or f(x), x0, constraints=limit, maxfev=150, **options)
    return np.array(seen)


def test_tiny_start_keeps_linear_constraints():
    seen, rows = [], LinearConstraint([[1, 1, 1], [0.6, 0.4, 0.8]], [1, -np.inf], [1, 0.6])

    def f(x):
        return seen.append(x.sum()) or np.sum((x - [0.9, 0.3, 0.6]) ** 2)

    results = [lb.minimize(f, [0.5, 0.5, tiny], bounds=[(0, None)] * 3, constraints=rows) for tiny in (1e-12, 1e-16)]
    assert all(r.success and abs(r.fun - 0.2583333) < 1e-6 for r in results) and np.allclose(seen, 1, atol=1e-9, rtol=0)


def test_rows_of_any_size():
    beside = lb.minimize(lambda x: (x[0] - 5) ** 2 + (x[1] - 1) ** 2, [0, 1], known=[([1.9, 1], 9.61)],
                         constraints=LinearConstraint([[1, 0], [0, 1e9]], ub=[1, 2e9]))  # fmt: skip
    aim = [1.5821620360643678, 1.094128642240399, 1.4331269402364737]
    budget = lb.minimize(
        lambda x: np.sum((x - aim) ** 2), [0.1] * 3, constraints=LinearConstraint([4e9, 5e9, 26e9 / 3], ub=1e10)
    )
    vast = lb.minimize(lambda x: (x[0] - 2) ** 2, [0], constraints=LinearConstraint([1e19], ub=1e19))
    assert beside.success and budget.success and vast.success and abs(beside.x[0] - 1) + abs(vast.x[0] - 1) < 1e-6


def test_vast_variable_loosens_no_other_row():
    def f(x):
        return (x[0] - 1) ** 2 + (x[1] - 1) ** 2 + (x[2] / 1e17 - 2) ** 2

    box = [(0, 1), (0, 1), (0, None)]
    assert linear_excesses(f, [0.2, 0.2, 1e17], np.array([1.0, 1, 0]), 1, bounds=box, initial_radius=0.1).max() < 1e-9


def test_far_start_loosens_no_row():
    assert linear_excesses(lambda x: np.sum((x - 1) ** 2), [1e12, 0.2], np.ones(2), 1)[-20:].max() < 1e-9


def test_points_are_finite():
    seen, inf, most = [], np.inf, sys.float_info.max
    rows = [[1, 0, 5e-324, -1.1845354307805362, 0], [0, -0.8219587093606484, most, 0, 2.687216827165244],
            [-0.6957807800724445, -2, 3, 0, 0], [1, 2.4419779503536985, 0, -2.7740418168023515, -1.340665379172040]]  # fmt: skip
    limits = LinearConstraint(rows, lb=[-1.988967117123022, 1e-300, -3, -inf], ub=[-1.988967117123022, inf, -3, -2.2])
    box = [(0.33, 1.07), (-1.66, 1e308), (2.85, inf), (None, None), (None, None)]
    with suppress(ValueError):
        lb.minimize(
            lambda x: seen.append(x) or 1.0, [1e-300, -3, 0.7, 2, 1e308], bounds=box, constraints=limits, maxfev=5
        )
    assert np.isfinite(seen).all()


@pytest.mark.parametrize("size", [1e-12, 1e-15])
@pytest.mark.parametrize("start", [0, 1])
def test_rows_hold_on_tiny_variables(size, start):
    for units in ([size, 1, 1], [size] * 3):
        row = LinearConstraint(1 / np.array(units), ub=3)
        r = lb.minimize(lambda x, u=units: np.sum((x / u - [1, 2, 3]) ** 2), [start] * 3, constraints=row)
        assert r.success and abs(r.fun - 3) < 1e-6


# ---- Evidence that only looks like a minimum


def test_planes_from_afar_prove_nothing_on_a_curved_kink():
    for start in rng(0).uniform(-2, 2, (5, 2)):
        r = lb.minimize(lambda x: 10 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2, start)
        assert r.fun < 1e-3 or not r.success


def test_few_digits_do_not_hide_a_large_variable():
    r = lb.minimize(lambda x: float(f"{1 + (x[0] / 1e9 - 3) ** 2 + (x[1] - 2) ** 2:.6g}"), [1, 1])
    assert r.success and r.fun < 1.001


def test_a_clipped_constraint_may_be_an_equality():
    outside = {"type": "eq", "fun": lambda x: max(0, x @ x - 2)}
    for start in rng(0).uniform(-2, 2, (10, 2)):
        assert abs(lb.minimize(np.sum, start, constraints=outside).fun + 2) < 1e-4


def test_a_plateau_within_bounds_is_no_minimum():
    assert lb.minimize(lambda x: 1.0, [0.5, 0.5], bounds=[(0, 1)] * 2).status == lb.Status.STALLED


def test_a_rate_whose_term_has_died_out_is_not_sent_to_infinity():
    t = np.arange(0, 330, 10.0)
    seen, y = [], 0.4 + 2 * np.exp(-0.013 * t)
    lb.least_squares(lambda p: seen.append(p[2]) or p[0] + p[1] * np.exp(-p[2] * t) - y, [50, 100, 2], maxfev=20)
    assert max(seen) < 1e12


def test_a_loose_tolerance_does_not_end_in_a_curved_valley():
    assert lb.minimize(lambda x: 1 + optimize.rosen(x), [-1.1, 1], absolute_tolerance=1e-3).fun < 1.001
