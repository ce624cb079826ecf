//! Which of two points is better when there are nonlinear constraints.

use crate::constraints::Sides;
use crate::methods::tuning::SIZE_DRIFT;

/// `F + weight·violation`, where the violation is the greatest of the constraints' excesses, each over its size.
#[derive(Clone)]
pub(super) struct Merit {
    pub sides: Sides,
    /// How much each constraint changes over a step of length 1.
    pub sizes: Vec<f64>,
    pub weight: f64,
    /// The latest estimates, for the next step's curvature.
    pub multipliers: Vec<f64>,
    /// Whether the sizes stay equal, so that the least violation is in the caller's terms.
    pub is_plain: bool,
}

impl Merit {
    pub fn new(sides: Sides) -> Self {
        Self { sizes: vec![0.0; sides.len()], multipliers: vec![0.0; sides.len()], sides, weight: 0.0, is_plain: false }
    }

    pub fn violation(&self, values: &[f64]) -> f64 {
        let excesses = values.iter().zip(&self.sizes).enumerate().map(|(k, (&value, size))| self.sides.excess(k, value) / size.max(f64::MIN_POSITIVE));
        excesses.fold(0.0, f64::max)
    }

    pub fn of(&self, f: f64, values: &[f64]) -> f64 {
        if self.weight > 0.0 { f + self.weight * self.violation(values) } else { f }
    }

    pub fn renew_sizes(&mut self, measured: Vec<f64>) {
        let common = measured.iter().fold(f64::MIN_POSITIVE, |most, size| size.max(most));
        for (size, measured) in self.sizes.iter_mut().zip(measured) {
            // A constraint that has not changed yet says nothing of its size.
            let measured = if self.is_plain || !measured.is_normal() { common } else { measured };
            if !(measured / SIZE_DRIFT..measured * SIZE_DRIFT).contains(size) {
                *size = measured;
            }
        }
        if self.is_plain {
            let first = self.sizes[0];
            self.sizes.fill(first);
        }
    }
}
