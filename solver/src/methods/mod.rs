//! The two methods, and the choice of one for a problem.

mod powell;
mod regression;

use bobyqa_powell::{Ending, is_within_size_limit};
use powell::Interpolation;
use regression::Regression;

use crate::outcome::Error;
use crate::problem::{Method, Problem, Space, require};
use crate::strategy::{Arrival, Derivatives, Strategy, Ticket, Value};

pub(crate) type Started = (Space, Box<dyn Strategy>);

pub(crate) fn start(problem: &Problem) -> Result<Started, Error> {
    let free = problem.free_variables().len();
    let is_2009 = problem.method == Method::Powell2009;
    let uses_regression = !is_2009 && free <= regression::MOST_VARIABLES;
    let (space, task) = Space::new(problem, if uses_regression { 0.3 } else { 0.1 });
    let n = space.free();
    if n == 0 {
        return Ok((space, Box::new(AllFixed::Unasked)));
    } else if uses_regression {
        return Ok((space, Box::new(Regression::new(problem.vector_width, task))));
    }
    let (fewest, most) = (n + 2, (n + 1).saturating_mul(n + 2) / 2);
    let points = problem.interpolation_points.filter(|_| is_2009).unwrap_or(2 * n + 1);
    require!((fewest..=most).contains(&points), "interpolation_points = {points} is not between {fewest} and {most}");
    require!(is_within_size_limit(n, points), "n = {n} with {points} interpolation points is past the limit on size");
    let keeps_start = !is_2009 || problem.initial_radius.is_none();
    let method = Interpolation::new(task, points, is_2009, keeps_start, problem.vector_width).ok_or(Error::OutOfMemory)?;
    Ok((space, Box::new(method)))
}

/// With no free variable there is one point to evaluate, and it has no coordinates.
enum AllFixed {
    Unasked,
    Out,
    Done,
}

impl Strategy for AllFixed {
    fn propose(&mut self, _: Ticket, _: usize) -> Result<Vec<Vec<f64>>, Ending> {
        match std::mem::replace(self, Self::Out) {
            Self::Unasked => Ok(vec![Vec::new()]),
            Self::Out => Ok(Vec::new()),
            Self::Done => Err(Ending::Converged),
        }
    }

    fn observe(&mut self, _: &[Arrival]) {
        *self = Self::Done;
    }

    fn learn(&mut self, _: &[f64], _: &Value) {
        *self = Self::Unasked;
    }

    fn version(&self) -> u32 {
        0
    }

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
