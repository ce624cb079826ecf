//! The model: a Bayesian regression on the points near a centre. It knows nothing of steps.
//!
//! It spends O(n⁶) work on a step at small n, where Powell spends O(n²), to get more out of each value.

mod constraints;
mod covariance;
mod design;
mod fitted;
mod fitter;
mod held;
mod likelihood;
mod metric;
mod posterior;
mod regression;
mod residuals;
mod sample;
mod smoother;
mod tracker;
mod tuner;

pub(crate) use covariance::smallness;
pub(crate) use fitted::Model;
pub(crate) use fitter::Fitter;
pub(crate) use metric::Metric;
pub(crate) use posterior::{Quadratic, Transform};
pub(crate) use residuals::gram;
pub(crate) use sample::Sample;
