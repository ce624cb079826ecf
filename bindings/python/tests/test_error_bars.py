"""Standard errors, likelihoods and robust fits. The right values come from algebra, statsmodels or SciPy."""

import libbobyqa as lb
import numpy as np
import pytest
import statsmodels.api as sm
from scipy import integrate, linalg, optimize, special
from scipy.optimize import LinearConstraint, NonlinearConstraint
from test_verdicts import agrees, rng, table

T = np.linspace(0, 8, 30)
Y = 5 * np.exp(-0.4 * T) + 0.3 + 0.05 * rng(0).normal(size=30)


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def misfit(p):
    return decay(T, *p) - Y


def slopes(function, x):
    return np.array([function(x + 1e-30j * way).imag / 1e-30 for way in np.eye(len(x))]).T


def near(ours, right, share):
    return np.allclose(ours, right, rtol=share, atol=0)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-5])
@pytest.mark.parametrize("seed", range(3))
def test_kinetics_with_an_adaptive_integrator(seed, tolerance):
    def course(k, tolerance, method="RK23"):
        def slope(_, c):
            first, second, third = k[0] * c[0], k[1] * c[1] ** 2, k[2] * c[2] - k[3] * c[3]
            return [-first, first - second, second - third, third]

        t = 0.05 * np.arange(1, 21) ** 2
        return integrate.solve_ivp(slope, (0, 20), [1, 0, 0, 0], method, t, rtol=tolerance, atol=tolerance).y.ravel()

    y = course([2, 0.7, 5, 3], 1e-11, "DOP853") + 0.002 * rng(seed).normal(size=80)
    fit = lb.least_squares(lambda k: course(k, tolerance) - y, [1, 1, 2, 2], (0.01, 100), maxfev=120)
    exact = optimize.least_squares(lambda k: course(k, 1e-11, "DOP853") - y, [2, 0.7, 5, 3], diff_step=1e-5)
    errors = np.sqrt(np.diag(np.linalg.inv(exact.jac.T @ exact.jac)) * 2 * exact.cost / 76)
    assert fit.success and np.all(abs(fit.x - exact.x) < 0.3 * errors) and near(fit.standard_errors, errors, 0.05)


def test_waves_neither_hold_the_answer_nor_set_its_errors():
    ways, idle = 40 * rng(1).normal(size=(30, 3)), LinearConstraint([1, 0, 0], ub=9)
    exact = optimize.least_squares(misfit, [5, 0.4, 0.3])
    fit = lb.least_squares(lambda p: misfit(p) + 1e-3 * np.sin(10 * ways @ p), [4, 0.5, 0], constraints=idle)
    errors = np.sqrt(np.diag(np.linalg.inv(exact.jac.T @ exact.jac)) * 2 * exact.cost / 27)
    assert np.all(abs(fit.x - exact.x) < 0.25 * errors) and near(fit.standard_errors, errors, 0.05)
    assert fit.constr[0] == fit.x[0]


@pytest.mark.parametrize("seed", range(8))
def test_a_refit_of_precise_data(seed):
    y = decay(T, 5, 0.4, 0.3) + 1e-6 * rng(seed).normal(size=30)
    start = optimize.least_squares(lambda p: decay(T, *p) - y, [5, 0.4, 0.3]).x
    assert agrees(lb.least_squares(lambda p: decay(T, *p) - y, start), lambda p: decay(T, *p) - y, start, 100)


def test_a_cubic_in_calendar_years():
    year = np.arange(1990.0, 2021)
    y = 5 + 0.3 * (year - 2000) + 0.02 * (year - 2000) ** 2 + 0.2 * rng(0).normal(size=31)
    fit = lb.least_squares(lambda p: np.polyval(p, year) - y, np.ones(4))
    # A shift leaves the leading coefficient alone.
    assert near(fit.covariance[0, 0], np.polyfit(year - 2005, y, 3, cov=True)[1][0, 0], 0.02)
    assert fit.marks == ["determined"] * 4


@pytest.mark.parametrize(
    "limit, side",
    [
        (lambda p: p[0] + p[2], lambda f: LinearConstraint([1, 0, 1], 5.2, 5.2)),
        (lambda p: p[0] + p[2], lambda f: LinearConstraint([1, 0, 1], ub=5.2)),
        (lambda p: p[0] * p[1], lambda f: NonlinearConstraint(f, -np.inf, 1.9)),
        (lambda p: p[0] * p[1], lambda f: NonlinearConstraint(f, 1.9, 1.9)),
    ],
)
def test_errors_lie_along_an_active_constraint(limit, side):
    fit = lb.least_squares(misfit, [4, 0.4, 0], constraints=side(limit))
    along = linalg.null_space(slopes(limit, fit.x)[None])
    reduced = slopes(misfit, fit.x) @ along
    assert fit.degrees_of_freedom == 28 and fit.marks == ["determined"] * 3
    assert near(fit.covariance, along @ np.linalg.inv(reduced.T @ reduced) @ along.T * 2 * fit.cost / 28, 0.01)


def test_a_bound_holds_however_small_the_start():
    fit = lb.least_squares(misfit, [4, 0.5, 1e-60], bounds=(0, [9, 9, 0.1]))
    assert fit.x[2] == 0.1 and fit.marks == ["determined", "determined", "on_bound"]


def test_a_cubic_with_six_digits_is_fitted_from_ones():
    year = np.arange(1980.0, 2024)
    y = 15 + ((year - 2000) / 20) ** 3 + 0.2 * rng(0).normal(size=44)
    fit = lb.least_squares(lambda p: [float(f"{v:g}") for v in np.polyval(p, year)] - y, np.ones(4))
    assert near(fit.covariance[0, 0], np.polyfit(year - 2000, y, 3, cov=True)[1][0, 0], 0.05)


def test_only_what_is_pinned_loses_its_error():
    fit = lb.least_squares(misfit, [4, 0.5, 0], constraints=LinearConstraint([[1, 0, 1], [1, 0, -1]], ub=[5, 4.4]))
    assert fit.marks == ["on_bound", "determined", "on_bound"] and np.isnan(fit.standard_errors[0])


@pytest.mark.parametrize("as_likelihood", [False, True])
@pytest.mark.parametrize("height", [np.add, np.multiply, lambda a, b: a * np.exp(b)])
def test_only_what_the_data_leave_free_is_undetermined(height, as_likelihood):
    def residuals(p):
        return misfit([height(p[0], p[1]), *p[2:]]) / 0.05

    start = [2, 1, 0.5, 0]
    if as_likelihood:
        result = lb.minimize(lambda p: np.sum(residuals(p) ** 2) / 2, start, covariance=True)
        assert "the Hessian is not positive definite" in result.message
    else:
        result = lb.least_squares(residuals, start, deviations=1)
    right = lb.least_squares(misfit, [4, 0.5, 0], deviations=0.05).standard_errors[1:]
    assert result.marks == ["undetermined"] * 2 + ["determined"] * 2 and near(result.standard_errors[2:], right, 0.02)


def test_a_bound_that_holds_by_chance_determines_nothing():
    t = np.sort(-2.5e4 * np.log(1 - 0.97 * rng(1).random(136)))
    fit = lb.least_squares(
        lambda p: p[0] / p[2] * (1 - np.exp(-p[2] * t / p[1])) ** p[3] - np.arange(1, 137),
        [100, 1e4, 0.5, 0.5],
        ([100, 1e3, 0.5, 0.5], [200, 1e5, 3, 3]),
    )
    assert 2 * fit.cost < 466.5 and "determined" not in fit.marks[1:3]


@pytest.mark.parametrize("rounding, share", [(float, 0.01), (np.float32, 0.03)])
@pytest.mark.parametrize("name, options", [("spector", {}), ("fair", {}), ("spector", {"method": "2009"})])
def test_a_likelihood(name, options, rounding, share):
    x, y = table(name)
    n = x.shape[1]

    def minus_log(b):
        return float(rounding(np.sum(np.logaddexp(0, x @ b) - (y > 0) * (x @ b))))

    result, bare = (lb.minimize(minus_log, np.zeros(n), covariance=on, **options) for on in (True, False))
    p = special.expit(x @ result.x)
    hessian = x.T * p * (1 - p) @ x
    assert near(result.standard_errors, np.sqrt(np.diag(np.linalg.inv(hessian))), share)
    assert near(result.hess, hessian, share) and "covariance" not in bare
    assert options or result.nfev - bare.nfev <= n * (n + 1)


def test_a_likelihood_on_a_circle_has_the_curvature_of_its_lagrangian():
    circle = NonlinearConstraint(lambda p: p @ p, 1, 1)
    result = lb.minimize(lambda p: -30 * p[0] - 40 * p[1], [1, 0], constraints=circle, covariance=True)
    assert near(result.covariance, np.outer([0.8, -0.6], [0.8, -0.6]) / 50, 0.01)


def test_the_stage_goes_through_the_budget_the_journal_and_the_workers(tmp_path):
    calls, journal = [], tmp_path / "run.csv"

    def run(**options):
        return lb.minimize(lambda p: calls.append(0) or np.sum(misfit(p) ** 2) / 0.0025, [4, 0.5, 0], **options)

    options = {"covariance": True, "covariance_factor": 2, "workers": 3}
    whole = run(**options)
    cut = run(**options, journal=journal, maxfev=run(workers=3).nfev + 1)
    assert cut.success and cut.marks == ["unreliable"] * 3 and "not reliable" in cut.message
    calls.clear()
    resumed = run(**options, journal=journal, trust_journal=True)
    assert np.array_equal(resumed.covariance, whole.covariance) and len(calls) == whole.nfev - cut.nfev
    assert near(whole.standard_errors, lb.least_squares(misfit, whole.x, deviations=0.05).standard_errors, 0.02)


def test_errors_that_have_not_been_confirmed_are_marked():
    for options in ({"maxfev": 9}, {"covariance": False}):
        assert lb.least_squares(misfit, [4, 0.5, 0], **options).marks == ["unreliable"] * 3
    kink = lb.minimize(lambda p: abs(p[0] - 1) + (p[1] - 2) ** 2, [0, 0], covariance=True)
    assert kink.marks[0] == "unreliable"


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy"])
def test_outliers(loss, tmp_path):
    calls = []

    def spoilt(p):
        return calls.append(0) or misfit(p) - 3 * (np.arange(30) % 9 == 4)

    theirs, most = optimize.least_squares(spoilt, [4, 0.5, 0], loss=loss, f_scale=0.1, ftol=1e-12), len(calls)
    ours, again = (
        lb.least_squares(spoilt, [4, 0.5, 0], loss=loss, f_scale=0.1, journal=tmp_path / "run.csv") for _ in range(2)
    )
    assert ours.success and near(ours.cost, theirs.cost, 1e-6) and ours.nfev <= 0.7 * most
    assert np.array_equal(ours.fun, spoilt(ours.x)) and ours.history.min() == 2 * ours.cost
    assert np.array_equal(again.history, ours.history)


def test_a_loss_that_sees_only_outliers_has_no_reliable_errors():
    assert lb.least_squares(misfit, [4, 0.5, 0], loss="huber", f_scale=1e-3).marks == ["unreliable"] * 3


def test_robust_errors_are_hubers():
    x, y = table("stackloss")
    theirs = sm.RLM(y, x, sm.robust.norms.HuberT()).fit(cov="H1", tol=1e-12, maxiter=500)
    ours = lb.least_squares(lambda b: x @ b - y, np.zeros(4), loss="huber", f_scale=1.345 * theirs.scale)
    assert near(ours.x, theirs.params, 1e-3) and near(ours.standard_errors, theirs.bse, 1e-3)


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize(
    "arguments",
    [
        {"p0": [4, 0.5, 0], "sigma": 0.02 * (1 + T)},
        {"sigma": 0.003 * 0.5 ** abs(T - T[:, None])},
        {"bounds": ([0, 0, -np.inf], [9, np.inf, 2]), "sigma": 0.1},
        {"ydata": np.where(T > 7, np.nan, Y), "nan_policy": "omit", "sigma": 1 + T, "maxfev": 999, "ftol": 1e-9},
    ],
)
def test_curve_fit_is_scipys(arguments, absolute):
    arguments = {"ydata": Y, "absolute_sigma": absolute} | arguments
    ours, theirs = lb.curve_fit(decay, T, **arguments), optimize.curve_fit(decay, T, **arguments)
    assert near(ours[0], theirs[0], 1e-3) and near(ours[1], theirs[1], 0.02)


def test_curve_fit_says_what_it_does_not_know():
    with pytest.raises(RuntimeError, match="budget"):
        lb.curve_fit(decay, T, Y, maxfev=5)
    with pytest.warns(RuntimeWarning, match="1 is undetermined"):
        lb.curve_fit(lambda t, a, b: a + b + 0 * t, T, Y)


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda f: lb.least_squares(f, [1], deviations=[1, -1]), r"deviations\[1\] = -1"),
        (lambda f: lb.least_squares(f, [1], deviations=[1, 1], residuals=3), "2 elements"),
        (lambda f: lb.least_squares(f, [1], loss="tukey"), "loss must be"),
        (lambda f: lb.least_squares(f, [1], loss="huber", f_scale=0), "f_scale = 0"),
        (lambda f: lb.minimize(f, [1], loss="huber"), "needs residuals"),
        (lambda f: lb.minimize(f, [1], covariance=True, covariance_factor=-2), "covariance_factor = -2"),
        (lambda f: lb.curve_fit(f, T, Y, [1], sigma=-T), "positive"),
        (lambda f: lb.curve_fit(f, T, Y * np.nan, [1]), "ydata has NaN"),
    ],
)
def test_a_refusal_comes_before_any_evaluation(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(lambda *_: pytest.fail("it was evaluated"))
