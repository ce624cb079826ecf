//! Random polytopes.

use bobyqa_solver::{Problem, Status};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The answer is chosen first, and the objective is built so that the rows which pass through it hold it there.
#[test]
fn no_evaluation_leaves_a_random_polytope_and_the_answer_is_found() {
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (n, count, workers) = (random.usize(1..7), random.usize(1..9), [1, 1, 3][random.usize(..3)]);
        let mut vector = |size: f64| (0..n).map(|_| size * (2.0 * random.f64() - 1.0)).collect::<Vec<_>>();
        let (answer, start, mut rows) = (vector(1.0), vector(4.0), (0..count).map(|_| vector(1.0)).collect::<Vec<_>>());
        rows.push(rows[0].iter().map(|entry| 3.0 * entry).collect());
        let (mut lower, mut upper, mut pull) = (Vec::new(), Vec::new(), answer.clone());
        for row in &rows {
            // Equalities, thin strips, active sides with and without a multiplier, and idle ones.
            let (below, above, multiplier) = [
                (0.0, 0.0, 0.5),
                (1e-4, 0.0, 0.5),
                (f64::INFINITY, 0.0, 0.5),
                (2.0, 0.0, 0.0),
                (0.5, 0.5, 0.0),
                (1.0, 3.0, 0.0),
            ][random.usize(..6)];
            lower.push(dot(row, &answer) - below);
            upper.push(dot(row, &answer) + above);
            pull.iter_mut().zip(row).for_each(|(pull, entry)| *pull += multiplier * entry);
        }
        let distance = |x: &[f64]| x.iter().zip(&pull).map(|(x, pull)| (x - pull).powi(2)).sum::<f64>();
        let objective = |x: &[f64]| {
            let is_inside =
                rows.iter().enumerate().all(|(k, row)| (lower[k] - 1e-9..=upper[k] + 1e-9).contains(&dot(row, x)));
            assert!(is_inside, "seed {seed}");
            distance(x).exp().ln_1p()
        };
        let problem = Problem::new(&start).lower(&vec![-1.0; n]).linear_constraints(&rows.concat(), &lower, &upper);
        let outcome = problem.workers(workers).minimize(objective).unwrap();
        assert!(
            outcome.status == Status::Converged && distance(&outcome.x) < distance(&answer) + 1e-5,
            "seed {seed}: {outcome:?}"
        );
    }
}

#[test]
fn minimize_refuses_a_problem_with_more_outputs() {
    let go_on = |_: bobyqa_solver::Progress| std::ops::ControlFlow::Continue(());
    let never = |_: &[f64]| -> f64 { panic!("evaluated") };
    for problem in [Problem::new(&[0.0]).constraints(&[1.0], &[2.0]), Problem::new(&[0.0]).residuals(1)] {
        let mut solver = problem.solver().unwrap();
        for refusal in [solver.minimize(never, go_on), solver.minimize_in_parallel(never, go_on)] {
            assert!(refusal.status == Status::InvalidArgument && refusal.message.contains("needs `solve`"));
        }
        assert_eq!(solver.solve(|x, values| values.fill(x[0] * x[0] + 1.5), go_on).status, Status::Converged);
    }
}
