//! The default method: a trust region round a model that is a regression on all the points nearby.
//!
//! It spends O(n⁶) work on a step at small n, where Powell spends O(n²), to get more out of each value.
//! `docs/method.md` gives the reasons for its parts, and what each is worth.

mod batch;
mod claim;
mod constrained;
mod covariance;
mod evidence;
mod face;
mod fitter;
mod history;
mod machine;
mod merit;
mod metric;
mod model;
mod noise;
mod opening;
mod plan;
mod planner;
mod policy;
mod posterior;
mod region;
mod residuals;
mod sample;
mod smoother;
mod streaming;
mod subproblem;
mod surrogate;
#[cfg(test)]
mod tests;
mod tracker;
mod tuner;

pub(super) use machine::Regression;

/// 1 for a small problem, falling to 0 for a large one. There the points fix only a small part of a Hessian, and what is
/// guessed about the rest would confirm itself if it were trusted as much.
fn smallness(n: usize) -> f64 {
    ((super::tuning::SMALL_PROBLEM * super::tuning::SMALL_PROBLEM) as f64 / (n * n) as f64).min(1.0)
}
