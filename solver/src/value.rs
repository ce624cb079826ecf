//! What one evaluation gives.

use std::sync::Arc;

/// A point's bits, by which it is found again.
pub(crate) fn key(x: &[f64]) -> impl Iterator<Item = u64> {
    x.iter().map(|x| (x + 0.0).to_bits())
}

#[derive(Clone, Debug)]
pub struct Value {
    /// The objective: +∞ if the evaluation failed.
    pub f: f64,
    /// The residuals, if the problem has any and the evaluation did not fail.
    pub residuals: Option<Arc<[f64]>>,
}

impl Value {
    pub(crate) const FAILED: Self = Self { f: f64::INFINITY, residuals: None };

    /// NaN and +∞ both mean failure.
    pub fn scalar(f: f64) -> Self {
        Self { f: if f.is_nan() { f64::INFINITY } else { f }, residuals: None }
    }

    /// From what the caller's function has stored: the objective alone, or this many residuals.
    pub(crate) fn of(values: &[f64], residuals: usize) -> Self {
        if residuals == 0 {
            return Self::scalar(values[0]);
        }
        let f = values.iter().map(|r| r * r).sum::<f64>();
        if f.is_finite() { Self { f, residuals: Some(values.into()) } } else { Self::FAILED }
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.f == f64::INFINITY
    }
}

/// An evaluation as a journal holds it.
#[derive(Clone, Debug)]
pub struct Record {
    pub x: Vec<f64>,
    pub value: Value,
    /// The ticket, and in an asynchronous run how many had been issued when the value came. 0 if not recorded.
    pub(crate) ticket: u64,
    pub(crate) issued: u64,
    /// The version of the method that chose the point, and the deviation of the noise that it had found. 0 if none.
    pub(crate) method: u32,
    pub(crate) noise: f64,
    /// Whether its run took the records before it as known, because it chose other points.
    pub(crate) begins_section: bool,
}

impl Record {
    pub fn new(x: &[f64], value: Value) -> Self {
        Self { x: x.to_vec(), value, ticket: 0, issued: 0, method: 0, noise: 0.0, begins_section: false }
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.x == other.x && self.value.f == other.value.f
    }
}

/// A number for a message: plain if that is short.
pub(crate) struct Brief(pub f64);

impl std::fmt::Display for Brief {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.0 == 0.0 || (1e-4..1e15).contains(&self.0.abs()) {
            self.0.fmt(out)
        } else {
            write!(out, "{:e}", self.0)
        }
    }
}
