//! Rounds, warm starts, noise and defaults, through the Rust interface.

use std::ops::ControlFlow;
use std::panic::AssertUnwindSafe;

use bobyqa_solver::{Error, Method, Outcome, Problem, Progress, Solver, Status};

fn valley(x: &[f64]) -> f64 {
    x.windows(2).map(|pair| 100.0 * (pair[1] - pair[0] * pair[0]).powi(2) + (1.0 - pair[0]).powi(2)).sum()
}

const START: [f64; 3] = [-0.5, 0.7, 0.2];

/// Tells each round's values in an order that the seed decides, and fails a share of them. Gives the rounds too.
fn in_rounds(problem: Problem, seed: u64, failing: f64) -> (Outcome, Vec<Vec<Vec<f64>>>) {
    let (mut solver, mut random, mut rounds) = (problem.solver().unwrap(), fastrand::Rng::with_seed(seed), Vec::new());
    while solver.outcome().status == Status::Running {
        let mut out = Vec::new();
        while let Ok(Some(request)) = solver.ask() {
            out.push((request.ticket, request.x.to_vec()));
        }
        assert_eq!(solver.ask().err(), Some(Error::Pending));
        rounds.push(out.iter().map(|(_, x)| x.clone()).collect());
        random.shuffle(&mut out);
        out.iter().for_each(|(ticket, x)| {
            solver.tell(*ticket, if random.f64() < failing { f64::NAN } else { valley(x) }).unwrap()
        });
    }
    (solver.outcome(), rounds)
}

#[test]
fn the_order_of_arrival_does_not_matter_and_every_worker_has_a_point() {
    for workers in [2, 3, 8, 32] {
        let problem = Problem::new(&START).workers(workers);
        let (outcome, rounds) = in_rounds(problem.clone(), 1, 0.0);
        assert_eq!(in_rounds(problem.clone(), 2, 0.0), (outcome.clone(), rounds.clone()));
        assert_eq!(problem.minimize_in_parallel(valley).unwrap(), outcome);
        assert!(
            outcome.f < 1e-12 && rounds[..rounds.len() - 1].iter().all(|round| round.len() == workers),
            "{workers}: {outcome:?} {:?}",
            rounds.iter().map(Vec::len).collect::<Vec<_>>()
        );
    }
}

#[test]
fn failures_among_workers_cost_little() {
    let problem = Problem::new(&START).workers(8).target(1e-10);
    let ((_, whole), (outcome, rounds)) = (in_rounds(problem.clone(), 1, 0.0), in_rounds(problem, 1, 0.15));
    assert!(
        outcome.status == Status::TargetReached && rounds.len() < 2 * whole.len(),
        "{} {}",
        rounds.len(),
        whole.len()
    );
}

#[test]
fn a_lost_worker_costs_only_its_own_point() {
    let problem = Problem::new(&START).workers(8);
    let (mut solver, mut random, mut lost) = (problem.clone().solver().unwrap(), fastrand::Rng::with_seed(1), 0);
    while let Some(request) = solver.ask().unwrap() {
        let (ticket, f) = (request.ticket, valley(request.x));
        if random.f64() < 0.3 {
            solver.lose(ticket).unwrap();
            lost += 1;
        } else {
            solver.tell(ticket, f).unwrap();
        }
    }
    assert!(lost > 30 && solver.outcome() == in_rounds(problem, 1, 0.0).0, "{lost}: {solver:?}");
}

#[test]
fn an_idle_constraint_changes_no_point() {
    let points = |problem: Problem| {
        let mut points = Vec::new();
        let function = |x: &[f64], values: &mut [f64]| {
            points.push(x.to_vec());
            values.fill(x.iter().map(|x| x * x).sum());
            values[0] = valley(x);
        };
        assert_eq!(problem.solver().unwrap().solve(function, |_| ControlFlow::Continue(())).status, Status::Converged);
        points
    };
    let (free, far) = (Problem::new(&START), ([f64::NEG_INFINITY], [1e3]));
    assert_eq!(points(free.clone().constraints(&far.0, &far.1)), points(free.clone()));
    assert_eq!(points(free.clone().linear_constraints(&[1.0; 3], &far.0, &far.1)), points(free));
}

#[test]
fn a_declared_precision_ends_the_run_sooner_and_is_reported() {
    let [exact, coarse] =
        [0.0, 1e-4].map(|precision| Problem::new(&START).absolute_precision(precision).minimize(valley).unwrap());
    assert_eq!((coarse.status, coarse.precision, coarse.tolerance), (Status::Converged, 1e-4, 1e-4));
    assert!(coarse.f < 1e-3 && coarse.evaluations < exact.evaluations, "{coarse:?} {exact:?}");
}

#[test]
fn the_2009_method_sends_its_first_points_together_and_keeps_its_bits() {
    for (points, first_round) in [(5, 5), (7, 7), (10, 7)] {
        let problem = Problem::new(&START).method(Method::Powell2009).initial_radius(0.3).interpolation_points(points);
        let ((serial, singles), (outcome, rounds)) =
            (in_rounds(problem.clone(), 1, 0.0), in_rounds(problem.workers(8), 1, 0.0));
        assert!(outcome == serial && rounds.concat() == singles.concat() && rounds[0].len() == first_round);
    }
}

#[test]
fn known_points_seed_the_run_and_are_never_paid_for() {
    let (cold, rounds) = in_rounds(Problem::new(&START), 1, 0.0);
    let known = &rounds.concat()[..rounds.len() * 2 / 3];
    for method in [Method::Default, Method::Powell2009] {
        let problem = known.iter().fold(Problem::new(&START).method(method), |problem, x| problem.known(x, valley(x)));
        let (warm, rounds) = in_rounds(problem, 1, 0.0);
        assert!(warm.f < 1e-12 && rounds.concat().iter().all(|x| !known.contains(x)));
        assert!(method != Method::Default || warm.evaluations < cold.evaluations * 2 / 3, "{warm:?} {cold:?}");
    }
}

#[test]
fn a_feasible_start_is_evaluated_first_exactly_as_given() {
    let start = [0.1 + 0.2, 1e-7 / 3.0, 4.999, 7.0];
    for method in [Method::Default, Method::Powell2009] {
        let problem = Problem::new(&start).lower(&[0.3, 0.0, -1e20, 7.0]).upper(&[1e20, 1e-6, 5.0, 7.0]).method(method);
        assert_eq!(problem.solver().unwrap().ask().unwrap().unwrap().x, start);
    }
}

#[test]
fn noise_is_not_taken_for_convergence() {
    for is_declared in [false, true] {
        let mut random = fastrand::Rng::with_seed(3);
        let bowl = |x: &[f64]| (x[0] - 1.0).powi(2) + 3.0 * (x[1] + x[0]).powi(2);
        let problem = Problem::new(&[3.0, 2.0]).noisy(is_declared);
        let outcome = problem.clone().max_evaluations(400).minimize(|x| bowl(x) + 0.01 * random.f64()).unwrap();
        assert!(
            outcome.status == Status::NoiseLimit && outcome.evaluations == 400 && bowl(&outcome.x) < 0.003,
            "{outcome:?}"
        );
        let unbudgeted = problem.minimize(|x| bowl(x) + 0.01 * random.f64()).unwrap();
        assert!(unbudgeted.status == Status::NoiseLimit && unbudgeted.evaluations < 400, "{unbudgeted:?}");
    }
}

#[test]
fn a_start_at_the_answer_ends_soon() {
    let outcome = Problem::new(&[1.0 + 1e-9, 1.0, 1.0]).minimize(valley).unwrap();
    assert!(outcome.status == Status::Converged && outcome.evaluations < 60, "{outcome:?}");
}

#[test]
fn past_a_thousand_variables_the_default_takes_powells_updates() {
    let bowl = |x: &[f64]| x.iter().map(|x| (x - 1.0).powi(2)).sum();
    let [default, old] = [Method::Default, Method::Powell2009]
        .map(|method| Problem::new(&[0.0; 1001]).method(method).max_evaluations(2010).minimize(bowl).unwrap());
    assert!(default.f < 900.0 && default == old);
}

#[test]
fn an_asynchronous_run_always_has_a_point_for_a_free_worker() {
    for workers in [2, 8, 40] {
        let mut solver = Problem::new(&START).workers(workers).asynchronous(true).solver().unwrap();
        let (mut out, mut random) = (Vec::new(), fastrand::Rng::with_seed(1));
        loop {
            while out.len() < workers
                && let Some(request) = solver.ask().unwrap()
            {
                out.push((request.ticket, valley(request.x)));
            }
            if out.is_empty() {
                break;
            }
            let (ticket, f) = out.swap_remove(random.usize(..out.len()));
            solver.tell(ticket, f).unwrap();
        }
        assert!(solver.outcome().status == Status::Converged && solver.outcome().f < 1e-10, "{solver:?}");
    }
}

/// Fits a line to data at 0, 1, 2 and 3. As a rule the newest point comes back first.
fn line_with_late_workers(data: [f64; 4], workers: usize, seed: u64) -> Solver {
    let problem = Problem::new(&[0.0; 2]).residuals(4).covariance(true).workers(workers).asynchronous(true);
    let (mut solver, mut out, mut random) = (problem.solver().unwrap(), Vec::new(), fastrand::Rng::with_seed(seed));
    loop {
        while let Ok(Some(request)) = solver.ask() {
            out.push((request.ticket, [0, 1, 2, 3].map(|t| request.x[0] + request.x[1] * t as f64 - data[t])));
        }
        let Some(newest) = out.len().checked_sub(1) else { return solver };
        let (ticket, values) = out.remove(if random.f64() < 0.2 { random.usize(..=newest) } else { newest });
        solver.tell_values(ticket, &values).unwrap();
    }
}

#[test]
fn a_late_worker_does_not_spoil_the_jacobian() {
    // An exact fit ends after so few points that its slopes are less precise.
    for (data, variance, miss) in [([1.1, 2.9, 5.1, 6.9], 0.0032, 1e-6), ([1.0, 3.0, 5.0, 7.0], 0.0, 3e-3)] {
        for seed in 0..500 {
            let solver = line_with_late_workers(data, 2 + seed as usize % 2, seed);
            let (jacobian, error) = (solver.fit().unwrap().jacobian, solver.error_bars().unwrap().standard_errors[1]);
            let is_right = |(t, row): (usize, &[f64])| (row[0] - 1.0).abs() < miss && (row[1] - t as f64).abs() < miss;
            assert!(jacobian.len() == 8 && jacobian.chunks(2).enumerate().all(is_right), "{seed}: {jacobian:?}");
            assert!(solver.outcome().status == Status::Converged && (error * error - variance).abs() < 1e-8, "{seed}");
        }
    }
}

#[test]
fn the_default_budget_grows_with_the_workers() {
    assert_eq!(Problem::new(&[-1.2, 1.0]).workers(256).minimize(valley).unwrap().status, Status::Converged);
}

#[test]
fn a_known_value_outweighs_a_known_failure_and_an_infinite_target_takes_one_value() {
    let outcome =
        Problem::new(&START).known(&[1.0; 3], f64::NAN).known(&[1.0; 3], 0.0).target(0.0).minimize(valley).unwrap();
    assert_eq!((outcome.status, outcome.evaluations), (Status::TargetReached, 0));
    let outcome = Problem::new(&START).target(f64::INFINITY).minimize(valley).unwrap();
    assert_eq!((outcome.status, outcome.f), (Status::TargetReached, valley(&START)));
}

#[test]
fn a_run_goes_on_after_a_caught_panic() {
    let (mut solver, go_on) = (Problem::new(&START).solver().unwrap(), |_: Progress| ControlFlow::Continue(()));
    let fragile = |x: &[f64]| if valley(x) < 1.0 { std::panic::resume_unwind(Box::new(())) } else { valley(x) };
    assert!(std::panic::catch_unwind(AssertUnwindSafe(|| solver.minimize(fragile, go_on))).is_err());
    assert_eq!(solver.minimize(valley, go_on), Problem::new(&START).minimize(valley).unwrap());
}

#[test]
fn a_tolerance_on_f_is_met_sooner() {
    for method in [Method::Default, Method::Powell2009] {
        let (problem, raised) = (Problem::new(&START).method(method), |x: &[f64]| valley(x) + 100.0);
        let whole = problem.clone().final_radius(1e-9).minimize(raised).unwrap();
        for loose in [problem.clone().absolute_tolerance(1e-4), problem.relative_tolerance(1e-6)] {
            let outcome = loose.minimize(raised).unwrap();
            assert!(
                outcome.status == Status::Converged && outcome.f < 100.001 && outcome.evaluations < whole.evaluations,
                "{outcome:?}"
            );
        }
    }
}

#[test]
fn a_stalled_run_names_what_stood_in_the_way() {
    type Objective = fn(&[f64]) -> f64;
    let cases: [(Objective, &str); 3] = [
        (|x| if x[0] + x[1] < 0.0 { f64::NAN } else { x[0] + x[1] + x[0] * x[0] }, "evaluations failed"),
        (|x| 1.0 + ((x[0] - 0.3).abs() + (x[1] - x[0]).abs()).powf(0.8), "kink"),
        (|_| 7.0, "constant"),
    ];
    for (objective, cause) in cases {
        let outcome = Problem::new(&[1.0, 2.0]).minimize(objective).unwrap();
        assert!(outcome.status == Status::Stalled && outcome.message.contains(cause), "{outcome:?}");
    }
}

#[test]
fn a_small_slope_on_a_raw_covariate_is_not_tried_where_the_model_overflows() {
    let mut greatest = 0.0_f64;
    let deviance = |p: &[f64]| {
        let errors = (0..20).map(|k| p[0] - 11.0 + (p[1] + 0.023) * (400.0 + 7.0 * f64::from(k)));
        errors
            .map(|error| {
                greatest = greatest.max(error);
                error.exp() - 1.0 - error
            })
            .sum()
    };
    let outcome = Problem::new(&[10.0, -0.02]).minimize(deviance).unwrap();
    assert!(outcome.f < 1e-9 && greatest < 30.0, "{outcome:?} {greatest}");
}

#[test]
fn under_noise_the_answer_is_the_models() {
    let (mut random, bowl) =
        (fastrand::Rng::with_seed(5), |x: &[f64]| (x[0] - 1.0).powi(2) + 3.0 * (x[1] + x[0]).powi(2));
    let mut solver = Problem::new(&[3.0, 2.0]).solver().unwrap();
    let outcome = solver.minimize(|x| bowl(x) + 0.1 * (random.f64() - 0.5), |_| ControlFlow::Continue(()));
    assert!(
        outcome.f.abs() < 0.015 && solver.progress().f < -0.04 && (outcome.noise / 0.029 - 1.0).abs() < 0.2,
        "{outcome:?}"
    );
    assert!(bowl(&outcome.x) < 1e-3);
}

#[test]
fn noise_beside_a_steep_slope_across_a_bound_is_averaged() {
    let slope = |x: &[f64]| 1e4 * x[0] + x[0] * x[0] + (x[1] - 1.0).powi(2) + (x[2] - 1.0).powi(2);
    for (seed, is_declared) in (0..40).map(|seed| (seed, seed < 20)) {
        let mut random = fastrand::Rng::with_seed(seed);
        let start = [0; 3].map(|_| 3.0 * random.f64());
        let problem = Problem::new(&start).lower(&[0.0, -5.0, -5.0]).upper(&[5.0; 3]).noisy(is_declared);
        let outcome = problem.minimize(|x| 1.0 + slope(x) + 2e-4 * (random.f64() - 0.5)).unwrap();
        // Unless it is declared, so little noise may count as the values' precision.
        assert!(
            (outcome.status == Status::NoiseLimit || !is_declared) && slope(&outcome.x) < 1e-3,
            "{seed}: {outcome:?}"
        );
    }
}

#[test]
fn large_residuals_cost_no_more_than_their_sum_alone() {
    let brown_and_dennis = |x: &[f64], r: &mut [f64]| {
        for (r, t) in r.iter_mut().zip((1..).map(|k| f64::from(k) / 5.0)) {
            *r = (x[0] + t * x[1] - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2);
        }
    };
    let sum = |x: &[f64]| {
        let mut residuals = [0.0; 20];
        brown_and_dennis(x, &mut residuals);
        residuals.iter().map(|r| r * r).sum()
    };
    let problem = Problem::new(&[25.0, 5.0, -5.0, -1.0]);
    let (scalar, fit) =
        (problem.clone().minimize(sum).unwrap(), problem.residuals(20).solve(brown_and_dennis).unwrap());
    assert!((fit.f - 85822.2016).abs() < 1e-3 && fit.evaluations <= scalar.evaluations);
}

#[test]
fn past_a_hundred_variables_the_default_still_saves_evaluations() {
    let chain = |x: &[f64]| {
        x.windows(2).map(|pair| (pair[0] - 1.0).powi(2) + (pair[1] - pair[0] * pair[0]).powi(2) / 20.0).sum::<f64>()
    };
    let [default, powells] = [Method::Default, Method::Powell2009]
        .map(|method| Problem::new(&[0.0; 110]).method(method).target(1e-4).minimize(chain).unwrap());
    assert!(
        default.status == Status::TargetReached && default.evaluations < powells.evaluations,
        "{} {}",
        default.evaluations,
        powells.evaluations
    );
}

#[test]
fn a_convex_kink_is_proved_a_minimum() {
    let outcome = Problem::new(&[1.0, 2.0]).minimize(|x| 1.0 + (x[0] - 0.3).abs() + (x[1] - x[0]).abs()).unwrap();
    assert!(outcome.status == Status::Converged && outcome.f < 1.0 + 1e-8, "{outcome:?}");
}

#[test]
fn many_badly_scaled_variables_take_few_evaluations() {
    let mut random = fastrand::Rng::with_seed(1);
    let axes: Vec<(f64, f64)> =
        (0..50).map(|_| (libm::exp10(4.0 * random.f64() - 2.0), 4.0 * random.f64() - 2.0)).collect();
    let bowl = |x: &[f64]| x.iter().zip(&axes).map(|(x, (scale, centre))| (x / scale - centre).powi(2)).sum();
    let outcome = Problem::new(&[0.0; 50]).minimize(bowl).unwrap();
    assert!(outcome.status == Status::Converged && outcome.f < 1e-9 && outcome.evaluations < 900, "{outcome:?}");
}

#[test]
fn slopes_that_hold_variables_on_their_bounds_do_not_slow_the_end_of_a_run() {
    const N: usize = 30;
    let bowl = |x: &[f64]| {
        let error = |i: usize| x[i % N] - [0.5, 0.0][i % 2];
        let term = |i: usize| (1 + i % 5) as f64 * error(i).powi(2) + (error(i) + error(i + 1)).powi(2);
        (0..N).map(|i| term(i) + (i % 2) as f64 * x[i]).sum()
    };
    let start: Vec<f64> = (0..N).map(|i| 0.3 + 0.01 * i as f64).collect();
    let problem = Problem::new(&start).lower(&[0.0; N]).upper(&[1.0; N]).initial_radius(0.1).final_radius(1e-6);
    let outcome = problem.minimize(bowl).unwrap();
    assert!(outcome.status == Status::Converged && outcome.f < 1e-11 && outcome.evaluations < 400, "{outcome:?}");
}

/// Spreads n/2 points over the unit square, as the paper's (7.3) does, to the last digits. Shows each trial to `watch`.
fn spread_points(n: usize, seed: u64, mut watch: impl FnMut(&[f64])) -> Outcome {
    let mut random = fastrand::Rng::with_seed(seed);
    let start: Vec<f64> = (0..n).map(|_| random.f64()).collect();
    let repulsion = |x: &[f64]| {
        watch(x);
        let pairs = (0..n).step_by(2).flat_map(|i| (0..i).step_by(2).map(move |j| (i, j)));
        pairs.map(|(i, j)| 1.0 / ((x[i] - x[j]).powi(2) + (x[i + 1] - x[j + 1]).powi(2)).sqrt().max(1e-3)).sum()
    };
    let problem = Problem::new(&start).lower(&vec![0.0; n]).upper(&vec![1.0; n]);
    problem.initial_radius(0.1).final_radius(1e-8).minimize(repulsion).unwrap()
}

#[test]
fn many_slopes_across_bounds_are_not_taken_for_curvature() {
    let outcomes: Vec<_> = (16..20).map(|seed| spread_points(80, seed, |_| {})).collect();
    let count: u64 = outcomes.iter().map(|outcome| outcome.evaluations).sum();
    assert!(outcomes.iter().all(|outcome| outcome.status == Status::Converged) && count < 24_000, "{count}");
}

#[test]
fn no_trial_lies_a_rounding_error_away_from_a_bound() {
    let is_beside = |x: &f64| (f64::MIN_POSITIVE..1e-15).contains(&x.min(1.0 - x));
    for seed in 0..6 {
        let outcome = spread_points(16, seed, |x| assert!(!x.iter().any(is_beside), "{x:?}"));
        assert_eq!(outcome.status, Status::Converged);
    }
}

#[test]
fn a_search_beside_bounds_seldom_takes_a_step_that_is_too_short_to_change_f() {
    let mut futile = 0;
    for (n, seed) in [(30, 0), (40, 0), (60, 4)] {
        let mut last = vec![0.0; n];
        let outcome = spread_points(n, seed, |x| {
            futile += u32::from(x.iter().zip(&last).all(|(x, last)| (x - last).abs() < 1e-8));
            last.copy_from_slice(x);
        });
        assert_eq!(outcome.status, Status::Converged);
    }
    assert!(futile < 25, "{futile}");
}

#[test]
fn errors_as_small_as_the_tolerance_are_measured_and_not_taken_for_kinks() {
    const N: usize = 8;
    let bowl = |x: &[f64]| {
        let error = |i: usize| x[i % N] - 0.3 + 0.4 * (x[(i + 1) % N] - 0.3);
        (0..N).map(|i| (1 + i * i) as f64 * error(i).powi(2) + error(i).powi(4)).sum::<f64>()
    };
    for width in [1e-7, 3e-7, 3e-6] {
        let is_quick = |&seed: &u64| {
            let mut random = fastrand::Rng::with_seed(seed);
            let start: Vec<f64> = (0..N).map(|_| 2.0 * random.f64() - 1.0).collect();
            let outcome = Problem::new(&start).minimize(|x| 10.0 + bowl(x) + width * random.f64()).unwrap();
            assert!(outcome.status != Status::Converged || bowl(&outcome.x) < 30.0 * width, "{outcome:?}");
            outcome.status == Status::Converged && outcome.evaluations < 400
        };
        let quick = (0..30).filter(is_quick).count();
        assert!(quick >= 28, "{quick} of 30 with errors of {width}");
    }
}

#[test]
fn a_large_constant_in_f_does_not_pass_the_side_of_a_valley_for_its_end() {
    for (constant, seed) in
        [1e8, 1e10, 1e11, 1e12].into_iter().flat_map(|constant| (0..20).map(move |seed| (constant, seed)))
    {
        let mut random = fastrand::Rng::with_seed(seed);
        let start: Vec<f64> = (0..5).map(|_| 1.8 * random.f64()).collect();
        let outcome = Problem::new(&start).minimize(|x| constant + valley(x)).unwrap();
        // The other local minimum is near x₀ = −1, and the precision is 9e-16 of the constant.
        let left = valley(&outcome.x) - if outcome.x[0] < -0.9 { 3.930_84 } else { 0.0 };
        assert!(
            outcome.status == Status::Converged && left < 1e-13 * constant,
            "{left} beside {constant}: {outcome:?}"
        );
    }
}

#[test]
fn a_valley_does_not_hide_between_the_long_lines_that_coarse_values_need() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let start: Vec<f64> = (0..8).map(|_| 3.0 * random.f64() - 1.2).collect();
        let outcome = Problem::new(&start).minimize(|x| 1e12 + valley(x)).unwrap();
        let left = valley(&outcome.x) - if outcome.x[0] < -0.9 { 3.985_89 } else { 0.0 };
        assert!(outcome.status == Status::Converged && left < 0.1, "{left} from seed {seed}: {outcome:?}");
    }
}

#[test]
fn a_large_constant_hides_neither_a_variable_with_a_large_unit_nor_the_scale_of_an_exponential() {
    let shapes: [fn(&[f64]) -> f64; 2] = [
        |x| (x[0] - 2.0).powi(2) + (x[1] / 1e8 - 1.0).powi(2),
        |x| x.iter().map(|x| libm::expm1(x - 2.0) - (x - 2.0)).sum(),
    ];
    for (shape, constant) in shapes.into_iter().flat_map(|shape| [1e9, 1e11, 1e12].map(|constant| (shape, constant))) {
        let outcome = Problem::new(&[0.0; 2]).minimize(|x| constant + shape(x)).unwrap();
        let is_right = outcome.status == Status::Converged && shape(&outcome.x) < 3e-14 * constant;
        assert!(is_right && outcome.evaluations < 200, "beside {constant}: {outcome:?}");
    }
}

#[test]
fn equal_values_on_both_bounds_do_not_show_that_a_variable_is_idle() {
    let dips: [fn(f64) -> f64; 2] = [|x| (x - 0.5).powi(2), |x| 1.0 + libm::cos(2.0 * std::f64::consts::TAU * x)];
    for (dip, n) in dips.into_iter().flat_map(|dip| [2, 4, 10].map(|n| (dip, n))) {
        let f = |x: &[f64]| x.chunks(2).map(|pair| dip(pair[0]) + 1e7 * pair[1]).sum();
        let outcome = Problem::new(&vec![0.3; n]).lower(&vec![0.0; n]).upper(&vec![1.0; n]).minimize(f).unwrap();
        assert!(outcome.status == Status::Converged && outcome.f < 1e-6, "{outcome:?}");
    }
}

#[test]
fn a_coarse_final_radius_does_not_end_a_run_on_the_side_of_a_valley() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let start = [0; 3].map(|_| 4.0 * random.f64() - 2.0);
        let outcome = Problem::new(&start).final_radius(1e-2).minimize(valley).unwrap();
        assert!(
            outcome.status == Status::Converged && outcome.x.iter().all(|x| (x - 1.0).abs() < 1e-2),
            "{seed}: {outcome:?}"
        );
    }
}

#[test]
fn a_tolerance_holds_on_a_kink_however_large_the_value() {
    let ridge = |x: &[f64]| 1000.0 + x[0] * x[0] + 100.0 * (x[1] - 0.3 * x[0]).hypot(x[2] + 0.2);
    let outcome = Problem::new(&START).absolute_tolerance(1e-9).minimize(ridge).unwrap();
    assert!(outcome.status == Status::Converged && outcome.f < 1000.0 + 1e-8, "{outcome:?}");
}

#[test]
fn the_foot_of_a_staircase_is_found() {
    let stairs = |x: &[f64]| {
        (0..3).map(|i| (10.0 * (x[i] + 0.5 * x[(i + 1) % 3]) - 17.0).round().powi(2) * [1.3, 7.7, 41.0][i]).sum()
    };
    assert_eq!(Problem::new(&START).max_evaluations(500).minimize(stairs).unwrap().f, 0.0);
}
