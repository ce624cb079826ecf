//! Rounds, warm starts, noise and defaults, through the Rust interface.

use bobyqa_solver::{Error, Method, Outcome, Problem, Status};

fn valley(x: &[f64]) -> f64 {
    x.windows(2).map(|pair| 100.0 * (pair[1] - pair[0] * pair[0]).powi(2) + (1.0 - pair[0]).powi(2)).sum()
}

const START: [f64; 3] = [-0.5, 0.7, 0.2];

/// Tells each round's values in an order that the seed decides, and loses a share of them. Gives the rounds too.
fn in_rounds(problem: Problem, seed: u64, lost: f64) -> (Outcome, Vec<Vec<Vec<f64>>>) {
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
            solver.tell(*ticket, if random.f64() < lost { f64::NAN } else { valley(x) }).unwrap()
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
            "{workers}"
        );
    }
}

#[test]
fn lost_workers_cost_little() {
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
fn past_a_hundred_variables_the_default_takes_powells_updates() {
    let bowl = |x: &[f64]| x.iter().enumerate().map(|(i, x)| (1 + i % 3) as f64 * (x - 1.0).powi(2)).sum();
    let [default, old] = [Method::Default, Method::Powell2009]
        .map(|method| Problem::new(&[0.0; 101]).method(method).minimize(bowl).unwrap());
    assert!(default.f < 1e-12 && default == old);
}
