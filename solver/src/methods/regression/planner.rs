//! What one model has to offer: its best step, and the directions in which it knows least.

use std::cell::OnceCell;

use super::history::History;
use super::model::FittedModel;
use super::opening::Probe;
use super::posterior::Posterior;
use super::region::{Region, Step};
use crate::dense::{Cholesky, Matrix, dot, moved, norm, scaled};
use crate::methods::tuning::*;
use bobyqa_powell::search::uniform;

/// A point of a round, and what it is for.
pub(super) struct Trial {
    pub x: Vec<f64>,
    pub role: Role,
    /// For a descent, what the model says of any nonlinear constraints.
    pub constraints: Vec<f64>,
}

impl Trial {
    pub fn new(x: Vec<f64>, role: Role) -> Self {
        Self { x, role, constraints: Vec::new() }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Role {
    /// To improve the model.
    Geometry,
    /// To find a slope and a scale.
    Probe(Probe),
    /// To reduce the objective.
    Descent(Forecast),
    /// So near to the centre that a value which differs from `from` by more than `limit` shows noise.
    NoiseTest { from: f64, limit: f64 },
    /// The same, nearer still.
    NoiseConfirmation { from: f64, limit: f64 },
}

impl Role {
    pub fn is_noise_test(self) -> bool {
        matches!(self, Self::NoiseTest { .. } | Self::NoiseConfirmation { .. })
    }
}

/// What the model said about a step. Lengths are in radii.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub length: f64,
    /// The radius, and the number of the fit.
    pub radius: f64,
    pub fit: u64,
    /// The centre's value without noise, the change from that, and the deviation of the noise.
    pub from: f64,
    pub change: f64,
    pub noise: f64,
    /// Whether the model had too few points nearby, and whether the step was kept clear of failures.
    pub is_poor: bool,
    pub is_detour: bool,
}

pub(super) struct StepPlanner<'a> {
    pub history: &'a History,
    pub model: &'a FittedModel,
    pub region: Region<'a>,
    pub step: Step,
    pub is_poor: bool,
    is_detour: bool,
    /// The eigenvectors of the gradient's covariance, the most uncertain first.
    directions: OnceCell<Option<Matrix>>,
    pub fit: u64,
}

impl<'a> StepPlanner<'a> {
    /// A model is never poor unless `may_improve`.
    pub fn new(
        history: &'a History,
        model: &'a FittedModel,
        mut region: Region<'a>,
        wants_detour: bool,
        may_improve: bool,
        fit: u64,
    ) -> Option<Self> {
        let FittedModel { sample, posterior, .. } = model;
        let is_detour = wants_detour && !sample.failures.is_empty();
        if is_detour {
            region.avoid_failures(sample);
        }
        let mut step = model.least_within(&region, 1.0);
        if is_detour && history.contains(&step.x) {
            step = model.least_within(&region, AFTER_FAILURE * norm(&step.z).max(1e-3));
        }
        let n = posterior.gradient.len();
        let margin = |i: usize, j: usize| f64::from(i == j) * POOR_VARIANCE - posterior.uncertainty[(i, j)];
        let is_poor = may_improve && Cholesky::new(Matrix::from_fn(posterior.hessian.cpu, n, n, margin)).is_none();
        Some(Self { history, model, region, step, is_poor, is_detour, directions: OnceCell::new(), fit })
    }

    /// Whether a step goes downhill, to a point that has not been paid for.
    pub fn is_promising(&self, step: &Step) -> bool {
        self.model.change(&step.z) < 0.0 && !self.history.contains(&step.x)
    }

    /// Whether the model's least point is inside the region, and at most `tolerance` below the centre.
    pub fn has_nothing_left(&self, tolerance: f64) -> bool {
        !self.is_detour
            && norm(&self.step.z) < INTERIOR_STEP
            && -self.model.change(&self.step.z) * self.model.sample.unit <= tolerance
    }

    /// Whether the model is nearly linear over the region and far beyond.
    pub fn is_far_from_least(&self) -> bool {
        let posterior = &self.model.posterior;
        norm(&posterior.gradient) > PINNED_RADII * posterior.hessian.largest()
    }

    pub fn is_short(&self) -> bool {
        norm(&self.step.z) < if self.region.is_constrained() { CONSTRAINED_SHORT_LENGTH } else { SHORT_LENGTH }
            || !self.is_promising(&self.step)
    }

    fn centre_merit(&self) -> f64 {
        self.model
            .constraints
            .as_ref()
            .map_or(self.history.centre_value(), |models| self.history.merit_of(&models.merit, self.history.centre))
    }

    pub fn promising_descent(&self) -> Option<Trial> {
        self.is_promising(&self.step).then(|| self.descent(&self.step))
    }

    pub fn descent(&self, step: &Step) -> Trial {
        let (posterior, unit) = (&self.model.posterior, self.model.sample.unit);
        let forecast = Forecast {
            radius: self.region.radius(),
            fit: self.fit,
            length: norm(&step.z),
            from: self.centre_merit() - posterior.centre_noise * unit,
            change: self.model.change(&step.z) * unit,
            noise: posterior.noise * unit,
            is_poor: self.is_poor,
            is_detour: self.is_detour,
        };
        let constraints = self.model.constraints.as_ref().map_or(Vec::new(), |models| models.at(&step.z));
        Trial { x: step.x.clone(), role: Role::Descent(forecast), constraints }
    }

    /// The direction with this rank in uncertainty, turned downhill.
    pub fn doubtful_direction(&self, rank: usize) -> Vec<f64> {
        let Posterior { gradient, uncertainty, .. } = &self.model.posterior;
        let is_quick = rank == 0 && gradient.len() > SMALL_PROBLEM;
        let all = (!is_quick).then(|| self.directions.get_or_init(|| Some(uncertainty.eigen()?.1)).as_ref()).flatten();
        let direction = all.map_or_else(|| uncertainty.leading_direction(POWER_STEPS), |all| all.row(rank).to_vec());
        scaled(if dot(gradient, &direction) > 0.0 { -1.0 } else { 1.0 }, &direction)
    }

    /// The point at this distance from `base`, or on the other side if the bounds leave much more room there.
    pub fn beside(&self, base: &[f64], direction: &[f64], distance: f64) -> Vec<f64> {
        let [ahead, behind] = [distance, -distance].map(|distance| self.region.at(&moved(base, distance, direction)));
        let progress = |z: &[f64]| (dot(z, direction) - dot(base, direction)).abs();
        if progress(&behind.z) > MUCH_MORE_ROOM * progress(&ahead.z) { behind.x } else { ahead.x }
    }

    /// A point that tells the most about the gradient, unless it has been paid for.
    pub fn geometry(&mut self, reach: f64) -> Option<Trial> {
        if !self.is_detour {
            self.region.avoid_failures(&self.model.sample);
        }
        let x = self.region.along(&self.doubtful_direction(0), reach).x;
        (!self.history.contains(&x)).then_some(Trial::new(x, Role::Geometry))
    }
}

/// A unit vector near `direction`, which is pushed by about `amount` in a way that depends only on `seed`.
pub(super) fn jostled(mut direction: Vec<f64>, amount: f64, seed: u64) -> Vec<f64> {
    let width = amount * (12.0 / direction.len() as f64).sqrt();
    direction.iter_mut().enumerate().for_each(|(i, entry)| *entry += width * (uniform(seed, i as u64) - 0.5));
    let length = norm(&direction);
    direction.iter().map(|entry| entry / length).collect()
}
