//! A model of the objective round the centre, and its least points.

use super::constrained::ConstraintModels;
use super::covariance::Prior;
use super::posterior::Posterior;
use super::region::{Region, Step};
use super::residuals::Changes;
use super::sample::Sample;
use super::smoother::Smoother;
use super::tuner::PriorTuner;
use crate::dense::{Matrix, dot, moved, scaled};
use crate::methods::tuning::*;

pub(super) struct FittedModel {
    pub sample: Sample,
    pub posterior: Posterior,
    /// As this fit has left it.
    pub tuner: PriorTuner,
    pub squares: Option<SumOfSquares>,
    pub constraints: Option<ConstraintModels>,
    /// Otherwise it comes from a `Tracker`, and its sample has only a unit.
    pub is_fresh: bool,
}

/// A quadratic for each residual. Their sum of squares follows a curved valley, which no one quadratic does.
pub(super) struct SumOfSquares {
    pub changes: Changes,
    pub smoother: Smoother,
    /// At the centre, with a row for each local axis.
    pub jacobian: Matrix,
}

impl SumOfSquares {
    fn change_of_residuals(&self, z: &[f64]) -> Vec<f64> {
        self.changes.combined(&self.smoother.for_change(z)).row(0).to_vec()
    }

    fn change_of_sum(&self, change: &[f64]) -> f64 {
        2.0 * dot(&self.changes.centre, change) + dot(change, change)
    }

    fn sum(&self) -> f64 {
        dot(&self.changes.centre, &self.changes.centre)
    }

    /// How many Gauss–Newton steps on the model there is time for.
    fn refinements(&self) -> usize {
        (REFINING_WORK / (self.changes.size() * (self.jacobian.rows() + 4))).min(MOST_REFINEMENTS)
    }
}

/// `factor·J·Jᵀ`.
pub(super) fn gram(jacobian: &Matrix, factor: f64) -> Matrix {
    let mut gram = jacobian.transposed().gram();
    gram.scale(factor);
    gram
}

impl FittedModel {
    pub fn prior(&self) -> Prior {
        self.tuner.prior
    }

    /// The change of the merit that the model predicts for a step, in the sample's unit.
    pub fn change(&self, z: &[f64]) -> f64 {
        match self.squares.as_ref().filter(|squares| squares.refinements() > 0) {
            _ if self.constraints.is_some() => {
                self.posterior.change(z)
                    + self.constraints.as_ref().map_or(0.0, |models| models.change(z)) / self.sample.unit
            }
            Some(squares) => squares.change_of_sum(&squares.change_of_residuals(z)) / self.sample.unit,
            None => self.posterior.change(z),
        }
    }

    /// The least point within `reach` radii.
    pub fn least_within(&self, region: &Region, reach: f64) -> Step {
        if self.constraints.is_some() {
            return self.least_within_constraints(region, reach);
        }
        let step = region.minimise(&self.posterior.gradient, Some(&self.posterior.hessian), reach);
        let Some(squares) = self.squares.as_ref().filter(|squares| squares.refinements() > 0) else { return step };
        // Whole Gauss–Newton steps may leave a narrow valley and come back far along it, so none is refused.
        let (mut best, mut least, mut trial) = (None, 0.0, step.clone());
        for _ in 0..squares.refinements() {
            let change = squares.change_of_residuals(&trial.z);
            let value = squares.change_of_sum(&change);
            let is_settled =
                value < 0.0 && (value - least).abs() <= SETTLED_REFINEMENT * (-value).min(value + squares.sum());
            if value < least {
                (best, least) = (Some(trial.clone()), value);
            }
            if is_settled {
                break;
            }
            let (jacobian, factor) =
                (squares.changes.combined(&squares.smoother.for_slopes(&trial.z)), 2.0 / self.sample.unit);
            let hessian = gram(&jacobian, factor);
            let slope = scaled(factor, &jacobian.apply(&moved(&squares.changes.centre, 1.0, &change)));
            trial = region.minimise(&moved(&slope, -1.0, &hessian.apply(&trial.z)), Some(&hessian), reach);
        }
        let shorter = SHORTER_STEPS.map(|share| region.at(&scaled(share, &step.z)));
        let values =
            shorter.into_iter().map(|step| (squares.change_of_sum(&squares.change_of_residuals(&step.z)), step));
        values.fold((least, best.unwrap_or(step)), |best, next| if next.0 < best.0 { next } else { best }).1
    }
}
