//! Logarithmic and discrete variables, and the global search.

use std::collections::HashSet;
use std::f64::consts::TAU;
use std::ops::ControlFlow::Continue;

use bobyqa_solver::{Error, Mark, Method, Outcome, Problem, Search, Solver, Status};

/// The solver at its end, and the points that were paid for. None may come twice.
fn solve(problem: Problem, mut function: impl FnMut(&[f64], &mut [f64])) -> (Solver, Outcome, Vec<Vec<f64>>) {
    let (mut solver, mut paid) = (problem.solver().unwrap(), Vec::new());
    let record = |x: &[f64], values: &mut [f64]| {
        paid.push(x.to_vec());
        function(x, values);
    };
    let outcome = solver.solve(record, |_| Continue(()));
    let distinct: HashSet<String> = paid.iter().map(|x| format!("{x:?}")).collect();
    assert_eq!(distinct.len(), paid.len());
    (solver, outcome, paid)
}

fn minimize(problem: Problem, f: impl Fn(&[f64]) -> f64) -> (Solver, Outcome, Vec<Vec<f64>>) {
    solve(problem, |x, values| values[0] = f(x))
}

fn is_near(x: &[f64], right: &[f64], error: f64) -> bool {
    x.iter().zip(right).all(|(x, right)| (x - right).abs() <= error * right.abs().max(error))
}

fn square(start: &[f64], side: f64) -> Problem {
    Problem::new(start).lower(&vec![-side; start.len()]).upper(&vec![side; start.len()])
}

fn himmelblau(x: &[f64]) -> f64 {
    (x[0] * x[0] + x[1] - 11.0).powi(2) + (x[0] + x[1] * x[1] - 7.0).powi(2)
}

fn global(budget: u64) -> Problem {
    square(&[0.0; 2], 5.0).search(Search::Global).max_evaluations(budget)
}

#[test]
fn a_logarithmic_fit_has_its_answer_and_errors_in_the_callers_units() {
    let residuals = |k: &[f64], values: &mut [f64]| {
        for (j, value) in values.iter_mut().enumerate() {
            let t = 10_f64.powf(j as f64 / 3.0 - 6.0);
            let curve = |a: f64, b: f64| (-a * t).exp() + 1.0 / (1.0 + b * t);
            *value = curve(k[0], k[1]) - curve(3e3, 2e-2) + 0.01 * (7.0 * j as f64).sin();
        }
    };
    let fit = |start: &[f64]| Problem::new(start).lower(&[1e-8; 2]).residuals(30).covariance(true);
    let (by_logs, outcome, paid) = solve(fit(&[30.0, 1.0]).log_scale(&[true; 2]), residuals);
    let (plain, right, _) = solve(fit(&[3e3, 2e-2]), residuals);
    assert!(outcome.status == Status::Converged && paid[0] == [30.0, 1.0] && is_near(&outcome.x, &right.x, 1e-4));
    let errors = |solver: &Solver| solver.error_bars().unwrap().standard_errors;
    assert!(is_near(&errors(&by_logs), &errors(&plain), 0.01));
    assert!((by_logs.fit().unwrap().jacobian[14] / plain.fit().unwrap().jacobian[14] - 1.0).abs() < 0.01);
}

#[test]
fn only_legal_points_are_evaluated_on_any_number_of_workers() {
    let sizes = [0.5, 1.0, 2.2, 4.7, 10.0];
    let f = |x: &[f64]| (x[0] - 17.3).powi(2) + 3.0 * (x[1] - x[0] / 4.0).powi(2) + (x[2] - x[1] / 3.0).powi(2);
    for (workers, asynchronous) in [(1, false), (4, false), (4, true)] {
        let problem = square(&[2.4, 9.0, 0.0], 100.0).integrality(&[true, false, false]).values(1, &sizes);
        let (_, outcome, paid) = minimize(problem.workers(workers).asynchronous(asynchronous), f);
        assert!(paid.iter().all(|x| x[0].fract() == 0.0 && sizes.contains(&x[1])));
        assert!(
            outcome.status == Status::Converged && is_near(&outcome.x, &[18.0, 4.7, 4.7 / 3.0], 1e-3),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_fit_holds_its_integer_fixed_for_the_errors() {
    let residuals = |x: &[f64], values: &mut [f64]| {
        let misfit = |t: f64| x[1] * t.powf(x[0]) - 2.0 * t.powi(3) + 0.01 * (40.0 * t).sin();
        values.iter_mut().zip(1..).for_each(|(value, j)| *value = misfit(0.1 * f64::from(j)));
    };
    let problem = square(&[1.0, 1.0], 9.0).integrality(&[true, false]).residuals(15).covariance(true);
    let (solver, outcome, _) = solve(problem, residuals);
    let (bars, slopes) = (solver.error_bars().unwrap(), (1..=15).map(|j| (0.1 * f64::from(j)).powi(6)).sum::<f64>());
    assert!(is_near(&outcome.x, &[3.0, 2.0], 0.01) && bars.marks == [Mark::Fixed, Mark::Determined]);
    assert!(is_near(&bars.standard_errors[1..], &[(outcome.f / 14.0 / slopes).sqrt()], 0.02));
}

#[test]
fn integers_meet_linear_and_nonlinear_constraints() {
    let problem = square(&[0.0; 3], 20.0).integrality(&[true, true, false]).constraints(&[f64::NEG_INFINITY], &[30.0]);
    let (_, outcome, paid) = solve(problem.linear_constraints(&[1.0, -1.0, 0.0], &[-9.0], &[0.5]), |x, values| {
        values[0] = (x[0] - 6.0).powi(2) + (x[1] - 3.4).powi(2) - x[2];
        values[1] = x[0] + x[1] + x[2] * x[2];
    });
    assert!(paid.iter().all(|x| x[0] <= x[1]));
    assert!(
        outcome.status == Status::Converged && is_near(&outcome.x, &[5.0, 5.0, 20_f64.sqrt()], 1e-4),
        "{outcome:?}"
    );
}

#[test]
fn a_space_that_is_used_up_ends_the_run() {
    let bits = Problem::new(&[0.0; 12]).lower(&[0.0; 12]).upper(&[1.0; 12]).integrality(&[true; 12]);
    let problem = bits.linear_constraints(&[1.0; 12], &[0.0], &[2.0]).search(Search::Global);
    for workers in [1, 5] {
        let f = |x: &[f64]| x.iter().zip(1..).map(|(x, k)| x * f64::from(k * k).sin()).sum();
        let (solver, outcome, paid) = minimize(problem.clone().workers(workers), f);
        assert_eq!((outcome.status, paid.len()), (Status::Converged, 1 + 12 + 66));
        assert!(outcome.message.contains("every allowed point") && solver.minima()[0].x == outcome.x);
    }
}

#[test]
fn a_global_search_lists_the_minima_and_claims_nothing() {
    for (workers, asynchronous, budget) in [(1, false, 400), (6, false, 800), (6, true, 800)] {
        let (solver, outcome, paid) = minimize(global(budget).workers(workers).asynchronous(asynchronous), himmelblau);
        let minima = solver.minima();
        assert_eq!((outcome.status, paid.len() as u64, minima.len()), (Status::MaxEvaluations, budget, 4));
        assert!(minima.is_sorted_by_key(|minimum| minimum.f) && minima[3].f < 1e-6);
        assert!(outcome.message.ends_with("x is the best of 4 local minima that were found"), "{outcome:?}");
    }
}

#[test]
fn a_global_search_passes_failures_and_respects_constraints() {
    let problem = square(&[4.0, -4.0], 5.0).search(Search::Global).max_evaluations(800);
    let (_, outcome, _) = solve(problem.constraints(&[0.25], &[f64::INFINITY]), |x, values| {
        let rastrigin = x.iter().map(|x| x * x + 10.0 - 10.0 * (TAU * x).cos()).sum();
        values.copy_from_slice(&[if x[0] > 2.5 { f64::NAN } else { rastrigin }, x[0] * x[0] + x[1] * x[1]]);
    });
    assert!((outcome.f - 0.994959).abs() < 1e-5, "{outcome:?}");
}

#[test]
fn the_seed_decides_the_points_and_a_larger_budget_continues_the_journal() {
    let [whole, again, other] = [0, 0, 1].map(|seed| minimize(global(200).seed(seed), himmelblau).2);
    assert!(whole == again && whole != other);
    let file = tempfile::NamedTempFile::new().unwrap();
    let part = |budget| minimize(global(budget).journal(file.path()).trust_journal(true), himmelblau).2;
    assert_eq!([part(90), part(200)].concat(), whole);
}

/// Written with format version 3. Every later release must open it. Never change it.
const SAMPLE: &str = include_str!("journal-v3.csv");

#[test]
fn a_journal_has_the_kinds() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, SAMPLE).unwrap();
    let plain = Problem::new(&[3.0, 0.01, 1.5]).lower(&[0.0, 1e-6, 1.0]).upper(&[9.0, 1.0, 4.0]).journal(file.path());
    let problem = plain.clone().integrality(&[true, false, false]).values(2, &[1.0, 1.5, 4.0]);
    let refusal = problem.clone().solver().unwrap_err().to_string();
    assert!(refusal.contains("x[1] logarithmic and not continuous"), "{refusal}");
    let f = |x: &[f64]| (x[0] - 5.2).powi(2) + (x[1].ln() + 7.0).powi(2) + x[2];
    let (_, outcome, paid) = minimize(problem.log_scale(&[false, true, false]).trust_journal(true), f);
    assert!(outcome.evaluations == 6 + paid.len() as u64 && is_near(&outcome.x, &[5.0, (-7_f64).exp(), 1.0], 1e-3));
}

#[test]
fn bad_kinds_are_refused_with_their_cause() {
    let (base, row) = (
        || square(&[1.0, 1.0], 5.0),
        |problem: Problem, side| problem.linear_constraints(&[2.0, 4.0], &[side], &[side]),
    );
    for (problem, cause) in [
        (base().log_scale(&[false, true]), "x[1] is logarithmic, so it needs a lower bound above 0"),
        (base().log_scale(&[true]), "log_scale has 1 elements"),
        (base().lower(&[0.2; 2]).upper(&[0.8; 2]).integrality(&[true; 2]), "x[0] has no integer between"),
        (base().values(1, &[]), "the list of values for x[1] is empty"),
        (base().values(2, &[1.0]), "there are values for x[2]"),
        (base().values(0, &[f64::NAN]), "not finite"),
        (base().values(0, &[7.0]), "x[0] has no listed value between"),
        (Problem::new(&[1.0]).lower(&[0.0]).search(Search::Global), "needs a finite box"),
        (base().search(Search::Global).method(Method::Powell2009), "no global search"),
        (base().integrality(&[true; 2]).method(Method::Powell2009), "no integers"),
        (row(base().lower(&[0.1; 2]).log_scale(&[true; 2]), 6.0), "give that as a nonlinear one"),
        (row(base().integrality(&[true; 2]), 5.0), "off its values"),
    ] {
        let refusal = problem.solver().unwrap_err();
        assert!(matches!(&refusal, Error::InvalidArgument(text) if text.contains(cause)), "{refusal}");
    }
}

#[test]
fn a_neighbour_is_judged_with_its_own_continuous_values() {
    for start in -5..=5 {
        let problem = square(&[f64::from(start), 0.0, 0.0], 20.0).integrality(&[true, false, false]);
        let (_, outcome, _) = solve(problem.constraints(&[1.0], &[1.0]), |x, values| {
            values[0] = (x[0] - 2.2).powi(2) + 30.0 * (x[1] - x[0]).powi(2);
            values[1] = 3.0 * x[0] + x[1] + x[2];
        });
        assert!(outcome.status == Status::Converged && is_near(&outcome.x, &[2.0, 2.0, -7.0], 1e-3), "{outcome:?}");
    }
}

#[test]
fn a_narrow_row_finds_its_legal_points() {
    let problem = square(&[1.0, 1.0], 10.0).lower(&[0.0; 2]).integrality(&[true; 2]).search(Search::Global);
    let (solver, outcome, paid) =
        minimize(problem.linear_constraints(&[2.0, 3.0], &[11.5], &[12.5]), |x| (x[0] - 4.0).abs());
    assert_eq!((outcome.x, paid.len(), solver.minima().len()), (vec![3.0, 2.0], 3, 3));
}

#[test]
fn noise_is_not_taken_for_a_minimum() {
    let (mut random, problem) = (fastrand::Rng::with_seed(1), square(&[0.0; 3], 9.0).max_evaluations(400));
    let mut noisy = |x: &[f64], values: &mut [f64]| {
        values[0] = 1.0 + x.iter().map(|x| (x - 2.3).powi(2)).sum::<f64>() + 2e-4 * random.f64();
    };
    assert_eq!(solve(problem.clone().integrality(&[true, false, false]), &mut noisy).1.status, Status::NoiseLimit);
    assert_eq!(solve(problem.integrality(&[true; 3]).noisy(true), &mut noisy).1.status, Status::Stalled);
}

#[test]
fn without_a_continuous_variable_all_are_fixed() {
    let (solver, outcome, _) = minimize(square(&[0.0; 2], 9.0).integrality(&[true; 2]).covariance(true), himmelblau);
    assert!(solver.error_bars().unwrap().marks == [Mark::Fixed; 2] && !outcome.message.contains("reliable"));
}

#[test]
fn a_logarithm_spans_all_doubles() {
    let problem = Problem::new(&[1e-200]).lower(&[1e-300]).upper(&[1e300]).log_scale(&[true]);
    assert!(is_near(&minimize(problem, |x| (x[0].log10() - 200.0).powi(2)).1.x, &[1e200], 1e-3));
}
