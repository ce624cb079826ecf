//! What one evaluation gives.

use std::sync::Arc;

use crate::dense::{moved, norm};
use crate::objective::Objective;

/// A point's bits, by which it is found again.
pub(crate) fn key(x: &[f64]) -> impl Iterator<Item = u64> {
    x.iter().map(|x| (x + 0.0).to_bits())
}

/// Stands for a point's key where the point itself is not kept.
pub(crate) fn digest(x: &[f64]) -> u128 {
    const ODD: u128 = 0x2360_ed05_1fc6_5da4_4385_df64_9fcc_f645;
    key(x).fold(ODD, |digest, bits| (digest ^ u128::from(bits)).wrapping_mul(ODD).rotate_left(61))
}

#[derive(Clone, Debug)]
pub struct Value {
    /// The objective: +∞ if the evaluation failed.
    pub f: f64,
    /// The residuals, if the problem has any and the evaluation did not fail.
    pub residuals: Option<Arc<[f64]>>,
    /// The same for the constraints' values.
    pub constraints: Vec<f64>,
}

/// What a function stores: the objective or the residuals, and then the constraints.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Outputs {
    pub residuals: usize,
    pub constraints: usize,
}

impl Outputs {
    pub fn count(self) -> usize {
        self.residuals.max(1).saturating_add(self.constraints)
    }
}

impl Value {
    pub(crate) const FAILED: Self = Self { f: f64::INFINITY, residuals: None, constraints: Vec::new() };

    /// NaN and +∞ both mean failure.
    pub fn scalar(f: f64) -> Self {
        Self { f: if f.is_nan() { f64::INFINITY } else { f }, ..Self::FAILED }
    }

    /// From what the caller's function has stored, before it has been weighed.
    pub fn of(values: &[f64], outputs: Outputs) -> Self {
        let (objective, constraints) = values.split_at(outputs.residuals.max(1));
        let f = if outputs.residuals > 0 { Objective::default().sum(objective) } else { objective[0] };
        if f < f64::INFINITY && constraints.iter().all(|value| value.is_finite()) {
            Self { f, residuals: (outputs.residuals > 0).then(|| objective.into()), constraints: constraints.to_vec() }
        } else {
            Self::FAILED
        }
    }

    /// The reverse, with NaN throughout for a failure.
    pub(crate) fn stored(&self, outputs: Outputs) -> Vec<f64> {
        let objective =
            self.residuals.as_deref().filter(|_| outputs.residuals > 0).unwrap_or(std::slice::from_ref(&self.f));
        if self.has_failed() {
            vec![f64::NAN; outputs.count()]
        } else {
            [objective, &self.constraints[..outputs.constraints]].concat()
        }
    }

    /// One of the stored values, of an evaluation that has not failed.
    pub(crate) fn output(&self, j: usize) -> f64 {
        let objective = self.residuals.as_deref().unwrap_or(std::slice::from_ref(&self.f));
        objective.get(j).copied().unwrap_or_else(|| self.constraints[j - objective.len()])
    }

    /// The length of the change of the residuals, if both have them.
    pub(crate) fn shift_from(&self, other: &Self) -> Option<f64> {
        Some(norm(&moved(self.residuals.as_deref()?, -1.0, other.residuals.as_deref()?)))
    }

    pub fn has_failed(&self) -> bool {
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
