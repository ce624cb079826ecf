"""What users of SciPy and NumPy expect."""

import math
import os
import pickle
import warnings

import libbobyqa as lb
import numpy as np
import pytest
from scipy import optimize

T = np.linspace(0, 10, 21)
IS_LOST = np.isin(np.arange(21), [5, 17, 18, 19])
Y = 1 + 2 * T + 0.1 * np.random.default_rng(0).normal(size=21)
MASKED = np.ma.masked_array(np.where(IS_LOST, -999, Y), IS_LOST)


def bowl(x):
    return np.sum((x - [1, 2]) ** 2)


def test_lesser_known_forms():
    limit = {"type": "ineq", "fun": lambda x, a, b: a - b * x[0], "args": np.array([1.0, 2])}
    assert lb.minimize(bowl, [0, 0], bounds=zip([0, 0], [0.5, 0.5], strict=True)).x == pytest.approx(0.5)
    assert lb.minimize(bowl, [0, 0], constraints=limit).x[0] == pytest.approx(0.5, abs=1e-4)
    assert lb.minimize(optimize.rosen, [0, 0], options={"maxfev": 20, "maxiter": 5000}).nfev == 20
    with pytest.warns(RuntimeWarning, match="does not use ftol"):
        fit = lb.least_squares(lambda p, a, b: [p[0] - a, p[0] - b], [0], args=[1, 2], x_scale="jac", ftol=1e-10)
    assert fit.x == pytest.approx(1.5)


def test_it_serves_scipys_global_methods():
    assert optimize.differential_evolution(bowl, [(-3, 3)] * 2, maxiter=3, polish=lb.minimize, rng=1).fun < 1e-8
    seen = []

    def rippled(x):
        seen.append(x @ x - 3 * np.sum(np.cos(2 * np.pi * x)))
        return seen[-1]

    end = optimize.basinhopping(rippled, [2.2, 2.1], niter=10, rng=0, minimizer_kwargs={"method": lb.minimize})
    assert end.fun < min(seen) + 1e-4


def test_another_methods_option_draws_a_warning_and_a_mistyped_keyword_an_error():
    with pytest.warns(RuntimeWarning, match="does not use xatol, adaptive"):
        result = optimize.minimize(bowl, [0, 0], method=lb.minimize, options={"xatol": 1e-6, "adaptive": True})
    assert result.fun < 1e-9
    with pytest.raises(TypeError, match="max_evals"):
        lb.minimize(bowl, [0, 0], max_evals=5)


def test_keep_feasible_is_named():
    with pytest.warns(RuntimeWarning, match="keep_feasible"):
        lb.minimize(sum, [0, 0], constraints=optimize.NonlinearConstraint(bowl, 0, 9, keep_feasible=True))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        lb.minimize(bowl, [0, 0], constraints=optimize.LinearConstraint([[1, 1]], 0, 1, keep_feasible=True))


def test_a_mask_is_never_dropped():
    with pytest.raises(ValueError, match="masked"):
        lb.least_squares(lambda p: p[0] * T + p[1] - MASKED, [1, 0])
    with pytest.raises(ValueError, match="masked"):
        lb.minimize(bowl, np.ma.masked_array([0.0, 0], [0, 1]))
    best, _ = lb.curve_fit(lambda t, slope, level: slope * t + level, T, MASKED)
    assert best == pytest.approx(np.polyfit(T[~IS_LOST], Y[~IS_LOST], 1), abs=1e-4)


def test_a_mistake_in_the_function_ends_the_run_and_is_named():
    result = lb.minimize(lambda x: {}["typo"], [0, 0], catch=True)
    assert "KeyError" in result.message and result.nfev <= 30 and not result.success


@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
def test_a_fit_has_scipys_fields(loss):
    arguments = {"fun": lambda p: p[0] * T + p[1] - Y, "x0": [1, 0], "bounds": (-9, [1.5, 9]), "loss": loss}
    costs = []
    ours = lb.least_squares(**arguments, callback=lambda intermediate_result: costs.append(intermediate_result.cost))
    theirs = optimize.least_squares(**arguments, ftol=1e-14)
    assert ours.active_mask.tolist() == theirs.active_mask.tolist() == [1, 0]
    assert ours.grad == pytest.approx(theirs.grad, rel=1e-3, abs=1e-2) and ours.optimality < 1e-2
    assert costs[-1] == ours.cost == pytest.approx(theirs.cost)


def test_a_large_hessian_waits_until_it_is_read():
    result = lb.minimize(lambda x: np.sum((x - 1) ** 2), np.zeros(13))
    assert "computed when it is read" in repr(result)
    for copy in (dict(result), pickle.loads(pickle.dumps(result)), result):
        assert copy["hess"] == pytest.approx(2 * np.eye(13), abs=0.1)


def test_all_workers_means_the_cores_that_may_be_used():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        result = lb.minimize(optimize.rosen, [0, 0], workers=-1)
    finally:
        os.sched_setaffinity(0, cores)
    assert result.nit == result.nfev


def test_catch_takes_a_list_and_refuses_what_is_no_exception():
    result = lb.minimize(lambda x: x[0] - math.log(x[0]), [9.0], catch=[ValueError], initial_radius=20)
    assert result.failures > 0 and result.x == pytest.approx([1], abs=1e-3)
    with pytest.raises(TypeError, match="catch"):
        lb.minimize(sum, [0], catch="ValueError")


def test_masks_are_found_within_sequences():
    t, u = np.ma.masked_equal([0.0, 1, -999, 3, 4], -999), np.array([1.0, 0, 2, 5, 3])
    y = np.ma.masked_equal([3.0, 2, 10, -999, 17], -999)
    assert lb.curve_fit(lambda x, a, b: a * x[0] + b * x[1], (t, u), y)[0] == pytest.approx([2, 3])
    with pytest.raises(ValueError, match="masked"):
        lb.least_squares(lambda p: [[p[0] - y]], [0])


def test_a_masked_objective_has_failed():
    result = lb.minimize(lambda x: x[0] - np.ma.log(x[0]), [9.0], initial_radius=20)
    assert result.failures > 0 and result.x == pytest.approx([1], abs=1e-3)


def test_a_gradient_that_comes_with_the_value_is_dropped():
    with pytest.warns(RuntimeWarning, match="jac"):
        assert lb.minimize(lambda x: ((x[0] - 1) ** 2, 2 * (x - 1)), [0], jac=True).x == pytest.approx([1], abs=1e-5)


def test_exact_values_near_zero_are_not_said_to_have_few_digits():
    assert "digits" not in lb.minimize(optimize.rosen, [-1.2, 1], method="2009").message


def test_least_squares_takes_options_as_minimize_does():
    assert lb.least_squares(lambda x: [x[0] - 1, x[0] ** 2], [5], options={"maxfev": 3}).nfev == 3
