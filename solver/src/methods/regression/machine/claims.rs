//! What the verdict needs of the method, and how the method goes on after a claim.

use super::Regression;
use crate::methods::regression::fitter::ModelFitter;
use crate::methods::regression::metric::Metric;
use crate::methods::regression::noise::NoiseWatch;
use crate::methods::regression::policy::RadiusPolicy;
use crate::methods::regression::region::Region;
use crate::methods::regression::{claim, face};
use crate::methods::tuning::*;
use crate::methods::verdict::{Axis, LocalSearch, Survey};
use crate::strategy::Value;

impl LocalSearch for Regression {
    fn set_tolerance(&mut self, tolerance: f64) -> f64 {
        // The constraints' tolerance blurs F by the multipliers times it.
        let blur = self.fitter.merit.multipliers.iter().map(|y| y.abs()).sum::<f64>() * self.task.constraint_tolerance;
        let is_default = !self.task.has_final_radius && self.task.tolerances == [0.0; 2];
        self.tolerance =
            if is_default { (SHARE_OF_BLUR * blur).clamp(tolerance, MOST_BLUR * tolerance) } else { tolerance };
        self.tolerance
    }

    fn axes(&mut self, centre: &[f64]) -> Vec<Axis> {
        self.history.return_to_least();
        self.fitter.drop_tracker();
        if let Some(model) = self.task.is_constrained().then(|| self.fitter.fit(&self.history)).flatten() {
            let region = Region::new(self.cpu, &self.task, self.history.centre_point(), &self.fitter.metric);
            return face::axes(&model, &region, &mut self.fitter.merit);
        }
        [self.task.lower, self.task.upper] = self.bounds.clone();
        let model = self.pinned_change.is_none().then(|| self.fitter.fit(&self.history)).flatten();
        claim::axes(&self.task, centre, &self.fitter.metric, model.as_ref())
    }

    fn merit(&self, value: &Value) -> f64 {
        if self.task.sides.len() > 0 && self.history.is_unusable(value.f) {
            f64::INFINITY
        } else {
            self.fitter.merit.of(value.f, &value.constraints)
        }
    }

    fn lagrangian(&self, value: &Value, leaves_inequality: bool) -> f64 {
        self.fitter.merit.lagrangian(value.f, &value.constraints, leaves_inequality)
    }

    fn incumbent(&mut self) -> Option<(Vec<f64>, Value)> {
        if self.task.sides.len() == 0 || !self.history.centre_value().is_finite() {
            return None;
        }
        if self.fitter.merit.weight > 0.0 && self.ending.is_none() {
            self.history.follow(&self.fitter.merit);
        }
        let constraints = self.history.constraints[self.history.centre].clone();
        Some((
            self.history.centre_point().to_vec(),
            Value { constraints, ..Value::scalar(self.history.centre_value()) },
        ))
    }

    fn insist_on_feasibility(&mut self, is_plain: bool) {
        (self.fitter.merit.weight, self.fitter.merit.is_plain) =
            (PENALTY_GROWTH * PENALTY_GROWTH * self.fitter.merit.weight, is_plain);
    }

    fn note(&mut self, point: &[f64], value: &Value) {
        self.history.follows_least = true;
        self.history.record(point, value);
    }

    fn go_on(&mut self, centre: &[f64], survey: Option<Survey>) {
        if self.fitter.merit.weight > 0.0 {
            self.history.follow(&self.fitter.merit);
        }
        if let Some(Survey { lengths, edges }) = survey {
            for (i, side) in edges.into_iter().enumerate() {
                let has_room = if side > 0.0 { centre[i] > self.task.lower[i] } else { centre[i] < self.task.upper[i] };
                if side != 0.0 && has_room {
                    *if side > 0.0 { &mut self.task.upper[i] } else { &mut self.task.lower[i] } = centre[i];
                }
            }
            let (fits, models_noise) = (self.fitter.fits, self.fitter.models_noise());
            self.fitter = ModelFitter::new(
                Metric::of_lengths(self.cpu, &lengths),
                self.task.residuals,
                self.fitter.merit.clone(),
            );
            (self.fitter.fits, self.policy, self.noise) = (fits, RadiusPolicy::default(), NoiseWatch::default());
            if models_noise {
                self.fitter.expect_noise();
            }
            self.history.keep_only_centre();
            self.last_region.0.clear();
            self.reopen();
        }
        self.least_radius = self.least_radius.min(COLLAPSE_AFTER_AUDIT * self.fitter.metric.radius);
        (self.ending, self.pinned_change, self.may_claim) = (None, None, false);
    }

    fn has_collapsed(&self) -> bool {
        !self.task.has_final_radius && self.reason_to_end().is_some()
    }

    fn pinned_change(&self) -> Option<f64> {
        self.pinned_change
    }

    fn first_steps(&self) -> Vec<f64> {
        self.first_steps.clone()
    }

    fn goes_round_obstacles(&self) -> bool {
        true
    }
}
