//! Which of two points is better when there are nonlinear constraints.

use crate::constraints::Sides;
use crate::methods::tuning::*;

/// `F + weight·violation`, where the violation is the greatest of the constraints' excesses, each over its size.
#[derive(Clone)]
pub(super) struct Merit {
    pub sides: Sides,
    /// How much each constraint changes over a step of length 1.
    pub sizes: Vec<f64>,
    pub weight: f64,
    /// The latest estimates, for the next step's curvature.
    pub multipliers: Vec<f64>,
    /// For an audit: the curvature that the Lagrangian is given in each equality.
    pub stiffness: Vec<f64>,
    /// Whether the sizes stay equal, so that the least violation is in the caller's terms.
    pub is_plain: bool,
    /// How much violation a step may leave for each unit of its length, since the models may be wrong about it.
    pub doubt: f64,
    /// How many steps within a small radius have had errors of their own size, less those that have had next to none.
    surprises: usize,
    suspicions: usize,
    /// Excesses that no point may pass. A constraint that grows without limit would take its size along.
    ceilings: Vec<f64>,
}

impl Merit {
    pub fn new(sides: Sides) -> Self {
        Self {
            doubt: MOST_DOUBT,
            surprises: 0,
            suspicions: 0,
            stiffness: vec![0.0; sides.len()],
            ceilings: vec![f64::INFINITY; sides.len()],
            sizes: vec![0.0; sides.len()],
            multipliers: vec![0.0; sides.len()],
            sides,
            weight: 0.0,
            is_plain: false,
        }
    }

    pub fn violation(&self, values: &[f64]) -> f64 {
        let excesses = values
            .iter()
            .zip(&self.sizes)
            .enumerate()
            .map(|(k, (&value, size))| self.sides.excess(k, value) / size.max(f64::MIN_POSITIVE));
        excesses.fold(0.0, f64::max)
    }

    pub fn of(&self, f: f64, values: &[f64]) -> f64 {
        if values.iter().enumerate().any(|(k, &value)| self.sides.excess(k, value) > self.ceilings[k]) {
            f64::INFINITY
        } else if self.weight > 0.0 {
            f + self.weight * self.violation(values)
        } else {
            f
        }
    }

    /// On a line that `leaves_inequality`, F itself must rise, so only the excesses of inequalities count.
    pub fn lagrangian(&self, f: f64, values: &[f64], leaves_inequality: bool) -> f64 {
        let term = |(k, &value): (usize, &f64)| {
            let (y, lower, upper) = (self.multipliers[k], self.sides.lower[k], self.sides.upper[k]);
            match y {
                _ if lower == upper => (y + 0.5 * self.stiffness[k] * (value - lower)) * (value - lower),
                0.0 => 0.0,
                _ if leaves_inequality => y.abs() * self.sides.excess(k, value).max(0.0),
                _ => y * (value - if y > 0.0 { upper } else { lower }),
            }
        };
        values.iter().enumerate().map(term).fold(f, |sum, term| sum + term)
    }

    /// Takes what the models said of a step of this length, and what came.
    pub fn compare(&mut self, predicted: &[f64], values: &[f64], length: f64, is_close: bool) {
        let matters = |&k: &usize| self.multipliers[k] != 0.0 || self.sides.excess(k, values[k]) > 0.0;
        let error = (0..values.len())
            .filter(matters)
            .fold(0.0, |most, k| ((values[k] - predicted[k]).abs() / self.sizes[k]).max(most));
        let is_confirmed = error < CONFIRMED_VIOLATION * self.violation(predicted);
        self.doubt = if is_confirmed { error / length } else { (DOUBT_GROWTH * self.doubt).max(error / length) }
            .clamp(MET, MOST_DOUBT);
        if error > KINKED_ERROR * length && is_close {
            self.surprises += 1;
        } else {
            self.surprises = self
                .surprises
                .saturating_sub(usize::from(!is_close) + usize::from(error < 0.1 * KINKED_ERROR * length));
        }
    }

    /// Each time, it takes more to say so again.
    pub fn suspects_kink(&mut self, n: usize) -> bool {
        let suspects = self.surprises > (1 + self.suspicions) * SURPRISES_PER_VARIABLE * (n + 1);
        if suspects {
            (self.surprises, self.suspicions) = (0, self.suspicions + 1);
        }
        suspects
    }

    /// Takes the constraints' values at the centre, and how much they change over the radius.
    pub fn renew_sizes(&mut self, values: &[f64], changes: &[f64], radius: f64) {
        for (k, ceiling) in
            self.ceilings.iter_mut().enumerate().filter(|(k, ceiling)| ceiling.is_infinite() && changes[*k].is_normal())
        {
            *ceiling = CEILING * (self.sides.excess(k, values[k]).abs() + changes[k]);
        }
        let measured = crate::dense::scaled(1.0 / radius, changes);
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
