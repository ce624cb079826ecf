//! Functions behind text, as the command line has them: variables and outputs with few digits.

use std::ops::ControlFlow::Continue;

use bobyqa_solver::internal::{Digits, through_text};
use bobyqa_solver::{Outcome, Problem, Status};

const fn significant(significant: i32) -> Digits {
    Digits { significant, ..Digits::ALL }
}

const fn decimals(decimals: i32) -> Digits {
    Digits { decimals, ..Digits::ALL }
}

/// A turned bowl: plain, as a fit, within a linear constraint or within a nonlinear one. Gives the outcome, how far F is
/// above its least value, and how far the formats would explain.
fn solve(seed: u64, written: Digits, printed: Digits) -> (Outcome, f64, f64) {
    let mut random = fastrand::Rng::with_seed(seed);
    let (n, kind) = (random.usize(1..=5), seed % 4);
    let answer: Vec<f64> = (0..n).map(|_| 1.0 + 8.0 * random.f64()).collect();
    let start: Vec<f64> = (0..n).map(|_| 1.0 + 8.0 * random.f64()).collect();
    let rows: Vec<Vec<f64>> = (0..n + 1).map(|_| (0..n).map(|_| 2.0 * random.f64() - 1.0).collect()).collect();
    let normal: Vec<f64> = (0..n).map(|_| 0.2 + random.f64()).collect();
    let form = |row: &[f64], x: &[f64]| (0..n).map(|i| row[i] * (x[i] - answer[i])).sum::<f64>();
    let residuals = |x: &[f64]| rows.iter().map(|row| form(row, x).asinh()).chain([1.0]).collect::<Vec<_>>();
    let bowl = |x: &[f64]| 1.0 + rows.iter().map(|row| form(row, x).powi(2) + 0.02 * form(row, x).powi(4)).sum::<f64>();
    let f = |x: &[f64]| match kind {
        0 => bowl(x),
        1 => residuals(x).iter().map(|r| r * r).sum(),
        _ => bowl(x) - form(&normal, x),
    };
    let side = normal.iter().zip(&answer).map(|(a, x)| a * x).sum::<f64>();
    let (problem, count) = match (kind, Problem::new(&start)) {
        (0, problem) => (problem, 1),
        (1, problem) => (problem.residuals(n + 2), n + 2),
        (2, problem) => (problem.linear_constraints(&normal, &[f64::NEG_INFINITY], &[side]), 1),
        (_, problem) => (problem.constraints(&[f64::NEG_INFINITY], &[side]), 2),
    };
    let problem = through_text(problem, &vec![written; n], vec![(0.0, 1.0); count]);
    let function = |x: &[f64], values: &mut [f64]| {
        assert!(x.iter().all(|&x| written.nearest(x) == x), "{x:?}");
        assert!(kind != 2 || form(&normal, x) < 1e-12, "{x:?}");
        let exact = if kind == 1 { residuals(x) } else { vec![f(x), form(&normal, x) + side] };
        values.iter_mut().zip(exact).for_each(|(value, exact)| *value = printed.nearest(exact));
    };
    let outcome = problem.solver().unwrap().solve(function, |_| Continue(()));
    // What one unit of the last digits may cost.
    let unit = |digits: Digits| 10_f64.powi(-digits.decimals.min(digits.significant - 1));
    let floor = n as f64 * unit(written).powi(if kind < 2 { 2 } else { 1 })
        + unit(printed) * if kind == 3 { 10.0 } else { 1.0 };
    let excess = f(&outcome.x) - 1.0;
    (outcome, excess, floor.max(1e-7))
}

#[test]
fn a_run_converges_as_far_as_the_formats_allow_and_at_no_extra_cost() {
    let cost = |written: Digits, printed: Digits| {
        let evaluations = |seed: u64| {
            let (outcome, excess, floor) = solve(seed, written, printed);
            let is_right = outcome.status == Status::Converged && excess < 30.0 * floor;
            assert!(is_right, "{seed}, {written:?}, {printed:?}: {excess} {floor} {outcome:?}");
            outcome.evaluations
        };
        (0..160).map(evaluations).sum::<u64>()
    };
    let exact = cost(Digits::ALL, Digits::ALL);
    for written in [Digits::ALL, significant(7), significant(4), decimals(2)] {
        for printed in [Digits::ALL, significant(7)] {
            assert!(10 * cost(written, printed) <= 11 * exact, "{written:?}, {printed:?}");
        }
    }
}

#[test]
fn printed_digits_give_the_precision_within_the_first_steps() {
    let problem = through_text(Problem::new(&[1.1, 2.3]).max_evaluations(5), &[Digits::ALL; 2], vec![(0.0, 1.0)]);
    let outcome = problem.minimize(|x| significant(9).nearest(2.0 + x[0].sin() * x[1].cos())).unwrap();
    assert_eq!(outcome.precision, 1e-8);
}

#[test]
fn a_coarse_format_does_not_limit_the_other_variables() {
    for coarse in [decimals(0), decimals(1), decimals(2)] {
        let problem = through_text(Problem::new(&[3.0, 0.5]), &[coarse, Digits::ALL], vec![(0.0, 1.0)]);
        let outcome = problem.minimize(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)).unwrap();
        assert!(outcome.status == Status::Converged && outcome.f < 1e-8, "{coarse:?}: {outcome:?}");
    }
}
