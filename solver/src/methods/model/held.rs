//! The slopes that hold variables on their bounds.
//!
//! The prior takes a slope to be not far above the curvature over one radius. Near a minimum that is true of the free
//! variables only. A slope across a bound stays as the radius falls, and the regression would explain it by a false
//! curvature, which the metric would follow. So such slopes become the prior's mean.

use super::fitted::Model;
use super::metric::Metric;
use crate::dense::{add_multiple, blank_list};
use crate::methods::tuning::*;
use crate::strategy::Task;

/// Variables, each with its slope in the task's units.
#[derive(Default)]
pub(crate) struct HeldSlopes(Vec<(usize, f64)>);

impl HeldSlopes {
    /// Those that are far above the model's curvature, less what the curvature may take away before the next fit. So a
    /// slope that no point confirms fades.
    pub fn of(model: &Model, metric: &Metric, centre: &[f64], task: &Task) -> Self {
        let side = |i: usize| f64::from(centre[i] == task.lower[i]) - f64::from(centre[i] == task.upper[i]);
        if (0..centre.len()).all(|i| side(i) == 0.0) {
            return Self::default();
        }
        let (slopes, curvature) =
            (metric.to_local.apply_transposed(&model.objective.gradient), model.objective.curvature());
        let held = |i: usize| {
            let (against, bend) = (side(i) * slopes[i], curvature * metric.cost(i));
            (against > FAR_OVER * bend)
                .then(|| (i, side(i) * (against - TRACKED_TRAVEL * bend) * model.sample.unit / metric.radius))
        };
        Self((0..centre.len()).filter_map(held).collect())
    }

    /// In local coordinates, for values in this unit.
    pub(super) fn gradient(&self, metric: &Metric, unit: f64) -> Vec<f64> {
        let mut gradient = blank_list(metric.from_local.rows());
        for &(i, slope) in &self.0 {
            add_multiple(&mut gradient, slope * metric.radius / unit, metric.from_local.row(i));
        }
        gradient
    }
}
