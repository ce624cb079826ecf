//! The default method: a trust region round a model that is a regression on all the points nearby.
//!
//! It spends O(n⁶) work on a step at small n, where Powell spends O(n²), to get more out of each value.
//! `docs/method.md` gives the reasons for its parts, and what each is worth.

mod batch;
mod evidence;
mod fitter;
mod history;
mod machine;
mod metric;
mod noise;
mod opening;
mod planner;
mod policy;
mod posterior;
mod region;
mod sample;
mod subproblem;

pub(super) use machine::Machine as Regression;

/// With more free variables than this, a step would take too long.
pub(crate) const MOST_VARIABLES: usize = 100;

/// 1 for a small problem, falling to 0 for a large one. There the points fix only a small part of a Hessian, and what is
/// guessed about the rest would confirm itself if it were trusted as much.
fn smallness(n: usize) -> f64 {
    (144.0 / (n * n) as f64).min(1.0)
}

