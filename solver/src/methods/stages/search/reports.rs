//! What the search tells the other stages and the run.

use super::TrustRegion;
use crate::dense::{Matrix, moved};
use crate::methods::context::Context;
use crate::methods::stages::{Next, Search, Stage};
use crate::methods::tuning::*;
use crate::strategy::{Derivatives, Estimate, Value};

impl Search for TrustRegion {
    fn restart(&mut self, seen: &Context, lengths: &[f64]) {
        let (fits, has_news) = (self.fitter.fits, self.has_news);
        *self = Self::new(seen, lengths);
        (self.fitter.fits, self.has_news) = (fits, has_news);
    }

    fn take_bearings(&mut self) {
        self.has_news = true;
    }

    fn spare_steps(&mut self, seen: &mut Context, slots: usize) -> Vec<Vec<f64>> {
        let before = (self.least_radius, self.trend.has_seen_fine_error);
        if let Next::Ask(steps) = self.step(seen, slots) {
            return steps;
        }
        // Nothing comes of this finding, so it must not bar the same one later.
        (self.least_radius, self.trend.has_seen_fine_error) = before;
        self.may_claim = true;
        Vec::new()
    }

    fn frame(&self, _: &Context) -> Matrix {
        let mut frame = self.fitter.metric.from_local.transposed();
        frame.scale(self.fitter.metric.radius);
        frame
    }

    fn radius(&self) -> f64 {
        self.fitter.metric.radius
    }

    fn derivatives(&self, seen: &Context, needs_hessian: bool) -> Option<Derivatives> {
        self.fitter.derivatives(&seen.archive, self.centre(seen), needs_hessian)
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.averaging.map(|(noise, _)| noise)
    }

    fn estimate(&self, seen: &Context) -> Option<Estimate> {
        let model = self.fitter.fit_to(&seen.archive, self.centre(seen), KEPT_WINDOWS * self.fitter.window())?;
        let problem = self.problem(seen, &model);
        // Near failures the model may lead over the edge.
        let step = if model.sample.failures.is_empty() {
            problem.least_within(ESTIMATE_REACH)
        } else {
            problem.region.at(&vec![0.0; seen.n()])
        };
        let value = match &model.squares {
            Some(squares) => {
                let residuals = moved(&squares.changes.centre, 1.0, &squares.change_of_residuals(&step.z));
                Value {
                    f: squares.objective.sum(&residuals),
                    residuals: Some(residuals.into()),
                    constraints: Vec::new(),
                }
            }
            None => Value::scalar(
                model.sample.centre_value + (model.change(&step.z) - model.objective.centre_noise) * model.sample.unit,
            ),
        };
        value.f.is_finite().then_some(Estimate { x: step.x, value })
    }

    fn multipliers(&self, seen: &Context) -> Option<Vec<f64>> {
        let model = seen.task.is_constrained().then(|| self.fitter.fit(&seen.archive, self.centre(seen)))??;
        Some(self.problem(seen, &model).all_multipliers(seen.task.sides.len()))
    }

    fn jacobian(&self, seen: &Context) -> Option<Matrix> {
        let mut jacobian = self.fitter.jacobian(&seen.archive, self.centre(seen))?;
        seen.idle.iter().for_each(|&i| jacobian.row_mut(i)[..seen.task.residuals].fill(0.0));
        Some(jacobian)
    }
}
