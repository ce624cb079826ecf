//! What one model has to offer: its best step, and the directions in which it knows least.

use std::borrow::Cow;
use std::cell::OnceCell;

use bobyqa_powell::search::uniform;

use super::policy::{Forecast, RadiusPolicy};
use crate::dense::{Cholesky, Matrix, dot, moved, norm, scaled};
use crate::methods::archive::Archive;
use crate::methods::model::Model;
use crate::methods::step::{ModelProblem, Step};
use crate::methods::tuning::*;

/// A point that the search asks for. Without a forecast it is only meant to improve the model.
pub(super) struct Trial {
    pub x: Vec<f64>,
    pub forecast: Option<Forecast>,
    /// For a step, what the model says of the constraints in play.
    pub constraints: Vec<(usize, f64)>,
}

impl Trial {
    pub fn geometry(x: Vec<f64>) -> Self {
        Self { x, forecast: None, constraints: Vec::new() }
    }
}

pub(super) struct Planner<'a> {
    pub archive: &'a Archive,
    pub problem: ModelProblem<'a>,
    pub step: Step,
    pub is_poor: bool,
    is_detour: bool,
    /// That of the part of the gradient that matters.
    pub uncertainty: Cow<'a, Matrix>,
    /// The eigenvectors of the gradient's covariance, the most uncertain first.
    directions: OnceCell<Option<Matrix>>,
    pub fit: u64,
}

impl<'a> Planner<'a> {
    pub fn new(archive: &'a Archive, mut problem: ModelProblem<'a>, policy: &RadiusPolicy, fit: u64) -> Self {
        let sample = &problem.model.sample;
        let is_detour = policy.wants_detour() && !sample.failures.is_empty();
        if is_detour {
            problem.region.avoid_failures(sample);
        }
        let mut step = problem.least_within(1.0);
        if is_detour && !archive.is_new(&step.x) {
            step = problem.least_within(AFTER_FAILURE * norm(&step.z).max(CONSTRAINED_SHORT_LENGTH));
        }
        let uncertainty = problem.region.relevant_uncertainty(problem.model, &step);
        let is_poor = policy.geometry < step.z.len() && exceeds(&uncertainty, POOR_VARIANCE);
        Self { uncertainty, archive, problem, step, is_poor, is_detour, directions: OnceCell::new(), fit }
    }

    /// Whether a step goes downhill, to a point that has not been paid for.
    pub fn is_promising(&self, step: &Step) -> bool {
        self.problem.change(&step.z) < 0.0 && self.archive.find(&step.x).is_none()
    }

    /// What the best step would gain, in F's own unit.
    pub fn gain(&self) -> f64 {
        -self.problem.change(&self.step.z) * self.problem.model.sample.unit
    }

    /// Whether the model's least point is at most `tolerance` below the centre, or far less if the region holds it back.
    /// No step can show a gain below the `precision`.
    pub fn has_nothing_left(&self, tolerance: f64, precision: f64) -> bool {
        let share = if norm(&self.step.z) < INTERIOR_STEP { 1.0 } else { TINY_SHARE };
        !self.is_detour && self.gain() <= (share * tolerance).max(HIDDEN_GAIN * precision)
    }

    /// Whether the model is nearly linear over the region and far beyond.
    pub fn is_far_from_least(&self) -> bool {
        let objective = &self.problem.model.objective;
        norm(&objective.gradient) > PINNED_RADII * objective.hessian.largest()
    }

    /// Whether the step is not worth its value. However short, one that gains much or makes the centre feasible is.
    pub fn is_short(&self) -> bool {
        let (Model { sample, constraints, .. }, z) = (self.problem.model, &self.step.z);
        // In many variables one value mends only a small part of the gradient, so steps are shorter.
        let short = SHORT_LENGTH * (SMALL_PROBLEM as f64 / z.len() as f64).min(1.0).sqrt();
        let is_long = norm(z) >= if constraints.is_empty() { short } else { CONSTRAINED_SHORT_LENGTH };
        let gains_much = self.gain() >= TELLING_GAIN * sample.centre_value.abs().max(f64::MIN_POSITIVE / f64::EPSILON);
        let mends = !self.archive.merit.rule.holds(&self.archive[sample.centre].value)
            && self.problem.violation(z) < SMALL_SHARE * self.problem.violation(&vec![0.0; z.len()]);
        !((is_long || gains_much || mends) && self.is_promising(&self.step))
    }

    /// Whether the best step would gain less than the noise hides.
    pub fn is_drowned(&self) -> bool {
        let model = self.problem.model;
        self.gain() < DROWNED_GAIN * model.noise()
            && model.objective.noise > LIMITING_NOISE * model.objective.signal()
            && model.noise() > LEVEL_OVER_VALUE * model.sample.centre_value.abs()
    }

    pub fn promising_descent(&self) -> Option<Trial> {
        self.is_promising(&self.step).then(|| self.descent(&self.step))
    }

    pub fn descent(&self, step: &Step) -> Trial {
        let (model, unit) = (self.problem.model, self.problem.model.sample.unit);
        let forecast = Forecast {
            radius: self.problem.region.radius(),
            fit: self.fit,
            length: norm(&step.z),
            from: self.archive.merit_of(model.sample.centre),
            luck: model.objective.centre_noise * unit,
            change: self.problem.change(&step.z) * unit,
            noise: model.noise(),
            is_poor: self.is_poor,
            is_detour: self.is_detour,
        };
        let constraints = model.constraints.iter().map(|(k, constraint)| (*k, constraint.at(&step.z))).collect();
        Trial { x: step.x.clone(), forecast: Some(forecast), constraints }
    }

    /// The direction with this rank in uncertainty, turned downhill.
    pub fn doubtful_direction(&self, rank: usize) -> Vec<f64> {
        let (gradient, uncertainty) = (&self.problem.model.objective.gradient, &self.uncertainty);
        let is_quick = rank == 0 && gradient.len() > SMALL_PROBLEM;
        let all = (!is_quick).then(|| self.directions.get_or_init(|| Some(uncertainty.eigen()?.1)).as_ref()).flatten();
        let direction = all.map_or_else(|| uncertainty.leading_direction(POWER_STEPS), |all| all.row(rank).to_vec());
        if dot(gradient, &direction) > 0.0 { scaled(-1.0, &direction) } else { direction }
    }

    /// The point at this distance from the step, or on the other side if the bounds leave much more room there.
    pub fn beside_step(&self, direction: &[f64], distance: f64) -> Vec<f64> {
        let base = &self.step.z;
        let [ahead, behind] =
            [distance, -distance].map(|distance| self.problem.region.at(&moved(base, distance, direction)));
        let progress = |z: &[f64]| (dot(z, direction) - dot(base, direction)).abs();
        if progress(&behind.z) > MUCH_MORE_ROOM * progress(&ahead.z) { behind.x } else { ahead.x }
    }

    /// A point that tells the most about the gradient, unless it has been paid for.
    pub fn geometry(&mut self, reach: f64) -> Option<Trial> {
        if !self.is_detour {
            self.problem.region.avoid_failures(&self.problem.model.sample);
        }
        let x = self.problem.region.along(&self.doubtful_direction(0), reach).x;
        self.archive.is_new(&x).then(|| Trial::geometry(x))
    }
}

/// Whether a covariance has a greater variance than this in some direction.
fn exceeds(covariance: &Matrix, variance: f64) -> bool {
    let n = covariance.rows();
    let (diagonal, margin) =
        ((0..n).map(|i| covariance[(i, i)]), |i, j| f64::from(i == j) * variance - covariance[(i, j)]);
    diagonal.clone().sum::<f64>() > variance
        && (diagonal.clone().any(|own| own > variance)
            || Cholesky::of(&Matrix::from_fn(covariance.cpu, n, n, margin)).is_none())
}

/// A unit vector near `direction`, which is pushed by about `amount` in a way that depends only on `seed`.
pub(super) fn jostled(mut direction: Vec<f64>, amount: f64, seed: u64) -> Vec<f64> {
    let width = amount * (12.0 / direction.len() as f64).sqrt();
    direction.iter_mut().enumerate().for_each(|(i, entry)| *entry += width * (uniform(seed, i as u64) - 0.5));
    scaled(1.0 / norm(&direction), &direction)
}
