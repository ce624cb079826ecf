//! What one fit says of every output.

use super::posterior::{Posterior, Quadratic};
use super::residuals::SumOfSquares;
use super::sample::Sample;
use super::tuner::PriorTuner;
use crate::dense::{Matrix, norm};

pub(crate) struct Model {
    pub sample: Sample,
    pub objective: Posterior,
    pub squares: Option<SumOfSquares>,
    /// The nonlinear constraints that are in play, by their numbers and in their own units.
    pub constraints: Vec<(usize, Quadratic)>,
    /// As this fit has left it.
    pub(super) tuner: PriorTuner,
    /// Otherwise it comes from a `Tracker`, and its sample has only a unit.
    pub is_fresh: bool,
}

impl Model {
    /// Each constraint's number, its value at the centre, and how much it changes over the radius.
    pub fn constraints_in_play(&self) -> Vec<(usize, f64, f64)> {
        self.constraints.iter().map(|(k, c)| (*k, c.value, norm(&c.gradient) + 0.5 * c.hessian.largest())).collect()
    }

    /// The weight of the cubic and quartic terms in the prior.
    pub fn roughness(&self) -> f64 {
        self.tuner.prior.roughness
    }

    /// The deviation of the noise, in F's own unit.
    pub fn noise(&self) -> f64 {
        self.objective.noise * self.sample.unit
    }

    /// The change of the objective for a step, in the sample's unit.
    pub fn change(&self, z: &[f64]) -> f64 {
        match self.refinable_squares() {
            Some(squares) => squares.change_of_sum(&squares.change_of_residuals(z)) / self.sample.unit,
            None => self.objective.change(z),
        }
    }

    /// The residuals' own models, if steps are taken on them.
    pub fn refinable_squares(&self) -> Option<&SumOfSquares> {
        self.squares.as_ref().filter(|squares| squares.refinements() > 0 && self.constraints.is_empty())
    }

    /// The Hessian of the Lagrangian, which is the curvature that a step along the constraints meets.
    pub fn curvature(&self, multipliers: &[f64]) -> Matrix {
        let mut sum = self.objective.hessian.clone();
        self.constraints.iter().for_each(|(k, c)| sum.add_multiple(multipliers[*k] / self.sample.unit, &c.hessian));
        sum
    }
}
