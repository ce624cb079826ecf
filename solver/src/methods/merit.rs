//! The merit function, by which points are ranked when there are nonlinear constraints.

use super::tuning::*;
use crate::constraints::Feasibility;
use crate::strategy::Value;

/// `F + penalty·violation`, where the violation is the greatest of the constraints' excesses, each over its size.
#[derive(Clone)]
pub(crate) struct Merit {
    pub rule: Feasibility,
    /// How much each constraint changes over a step of length 1. It is 0 until the constraint has come into play.
    pub sizes: Vec<f64>,
    pub penalty: f64,
    /// The latest estimates, positive on an upper side.
    pub multipliers: Vec<f64>,
    /// Whether the sizes stay equal, so that the least violation is in the caller's terms.
    pub is_unweighted: bool,
    /// Excesses that no point may pass. A constraint that grows without limit would take its size along.
    ceilings: Vec<f64>,
    /// The number and the side of each equality, and how many values have been below, on and above that.
    equalities: Vec<(usize, f64, [usize; 3])>,
}

impl Merit {
    pub fn new(rule: Feasibility) -> Self {
        let (zeros, ceilings) = (vec![0.0; rule.sides.len()], rule.tolerances.clone());
        let sides = rule.sides.lower.iter().zip(&rule.sides.upper).enumerate();
        let equalities =
            sides.filter(|(_, (lower, upper))| lower == upper).map(|(k, (&side, _))| (k, side, [0; 3])).collect();
        Self {
            rule,
            sizes: zeros.clone(),
            penalty: 0.0,
            multipliers: zeros,
            is_unweighted: false,
            ceilings,
            equalities,
        }
    }

    /// An equality that often holds exactly, and has only ever failed on one side, is an inequality that was clipped.
    pub fn note(&mut self, values: &[f64]) {
        for (k, side, counts) in &mut self.equalities {
            counts[usize::from(values[*k] >= *side) + usize::from(values[*k] > *side)] += 1;
            let is_open = |this: usize| counts[this] == 0 && counts[1] > 1 && counts[2 - this] > 0;
            self.rule.sides.lower[*k] = if is_open(0) { f64::NEG_INFINITY } else { *side };
            self.rule.sides.upper[*k] = if is_open(2) { f64::INFINITY } else { *side };
        }
    }

    pub fn excess(&self, k: usize, value: f64) -> f64 {
        self.rule.sides.excess(k, value)
    }

    pub fn violation(&self, values: &[f64]) -> f64 {
        let in_play = values.iter().zip(&self.sizes).enumerate().filter(|(_, (_, size))| **size > 0.0);
        in_play.fold(0.0, |most, (k, (&value, size))| (self.excess(k, value) / size).max(most))
    }

    pub fn of(&self, value: &Value) -> f64 {
        let is_too_far = |(k, &c): (usize, &f64)| self.excess(k, c) > self.ceilings[k].max(self.rule.tolerances[k]);
        if value.constraints.iter().enumerate().any(is_too_far) {
            f64::INFINITY
        } else {
            value.f + self.penalty * self.violation(&value.constraints)
        }
    }

    /// Takes some constraints' numbers, their values at the centre, and how much they change over the radius.
    pub fn renew_sizes(&mut self, in_play: &[(usize, f64, f64)], radius: f64) {
        let common = in_play.iter().fold(f64::MIN_POSITIVE, |most, (_, _, change)| (change / radius).max(most));
        for &(k, value, change) in in_play {
            self.ceilings[k] = match self.sizes[k] {
                0.0 => VASTLY_OVER * (self.excess(k, value).abs() + change),
                _ => self.ceilings[k].max(self.excess(k, value)),
            };
            // A constraint that has not changed yet says nothing of its size.
            let measured = Some(change / radius).filter(|size| size.is_normal()).unwrap_or(common);
            if !(measured / SIZE_DRIFT..measured * SIZE_DRIFT).contains(&self.sizes[k]) {
                self.sizes[k] = measured;
            }
        }
        if self.is_unweighted {
            let most = crate::dense::largest(&self.sizes);
            self.sizes.fill(most);
        }
    }
}
