//! Sets up the method that a problem calls for.

use super::checks::require;
use super::space::Space;
use crate::ending::Ending;
use crate::outcome::Error;
use crate::powell::{Rounds, is_within_size_limit};
use crate::problem::{Method, Problem};
use crate::regression;
use crate::strategy::{Derivatives, Strategy};

pub(super) fn start(problem: &Problem) -> Result<(Space, Box<dyn Strategy>), Error> {
    let free = (0..problem.start.len()).filter(|&i| problem.bounds(i).0 < problem.bounds(i).1).count();
    let is_2009 = problem.method == Method::Powell2009;
    let uses_regression = !is_2009 && free <= regression::MOST_VARIABLES;
    let (space, task) = Space::new(problem, if uses_regression { 0.3 } else { 0.1 });
    let n = space.free();
    if n == 0 {
        return Ok((space, Box::new(AllFixed { is_done: false })));
    } else if uses_regression {
        return Ok((space, regression::start(task, problem.vector_width)));
    }
    let (fewest, most) = (n + 2, (n + 1).saturating_mul(n + 2) / 2);
    let points = problem.interpolation_points.filter(|_| is_2009).unwrap_or(2 * n + 1);
    require!((fewest..=most).contains(&points), "interpolation_points = {points} is not between {fewest} and {most}");
    require!(is_within_size_limit(n, points), "n = {n} with {points} interpolation points is past the limit on size");
    let keeps_start = !is_2009 || problem.initial_radius.is_none();
    let rounds = Rounds::new(task, points, is_2009, keeps_start, problem.vector_width).ok_or(Error::OutOfMemory)?;
    Ok((space, Box::new(rounds)))
}

/// With no free variable there is one point to evaluate, and it has no coordinates.
struct AllFixed {
    is_done: bool,
}

impl Strategy for AllFixed {
    fn propose(&mut self, _: &mut Vec<f64>) -> Result<(), Ending> {
        if self.is_done { Err(Ending::Converged) } else { Ok(()) }
    }

    fn absorb(&mut self, _: &[f64]) {
        self.is_done = true;
    }

    fn learn(&mut self, _: &[f64], _: f64) {}

    fn radius(&self) -> f64 {
        0.0
    }

    fn limiting_noise(&self) -> Option<f64> {
        None
    }

    fn model(&mut self) -> Option<Derivatives> {
        Some(Derivatives { centre: Vec::new(), gradient: Vec::new(), hessian: Vec::new() })
    }
}
