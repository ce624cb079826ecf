//! The slopes that hold variables on their bounds.
//!
//! The prior's variance `LINEAR` allows for slopes of some tens of times the curvature over one radius. Near a minimum the
//! free variables' slopes are within that. A slope across a bound stays as the radius falls, so the regression would
//! explain it by a false curvature, which the metric would follow. Such slopes therefore become the prior's mean.

use super::fitted::Model;
use super::metric::Metric;
use crate::dense::{add_multiple, blank_list};
use crate::methods::tuning::*;
use crate::strategy::Task;

struct HeldSlope {
    variable: usize,
    bound: f64,
    /// In the task's units.
    slope: f64,
}

#[derive(Default)]
pub(super) struct HeldSlopes(Vec<HeldSlope>);

impl HeldSlopes {
    /// The model's slopes across the bounds that its centre lies on, from when they are far above the coupling between
    /// variables until that could cancel them. The centre may move `TRACKED_TRAVEL` radii before the next fit, so each
    /// is lowered by what the coupling could take over that way.
    pub fn renewed(&self, model: &Model, metric: &Metric, centre: &[f64], task: &Task) -> Self {
        let side = |i: usize| f64::from(centre[i] == task.lower[i]) - f64::from(centre[i] == task.upper[i]);
        // Noise keeps the radius up. And it is tuned as a share of the amplitude, which would leap as slopes came and went.
        if model.tuner.prior.noise > 0.0 || (0..centre.len()).all(|i| side(i) == 0.0) {
            return Self::default();
        }
        let (slopes, coupling) =
            (metric.to_local.apply_transposed(&model.objective.gradient), model.objective.coupling());
        let held = |i: usize| {
            let (against, drift) = (side(i) * slopes[i], coupling * metric.cost(i));
            let slope = side(i) * (against - TRACKED_TRAVEL * drift) * model.sample.unit / metric.radius;
            // A slope that was dropped would come back as curvature, and that would drop the others.
            let was_held = self.on_bounds(centre).any(|held| held.variable == i);
            let least = if was_held { TRACKED_TRAVEL } else { HELD_SLOPE };
            (against > least * drift).then_some(HeldSlope { variable: i, bound: centre[i], slope })
        };
        Self((0..centre.len()).filter_map(held).collect())
    }

    /// Those of the variables that this centre has on the same bounds.
    fn on_bounds(&self, centre: &[f64]) -> impl Iterator<Item = &HeldSlope> {
        self.0.iter().filter(|held| centre[held.variable] == held.bound)
    }

    /// In local coordinates, for values in this unit.
    pub fn gradient(&self, metric: &Metric, centre: &[f64], unit: f64) -> Vec<f64> {
        let mut gradient = blank_list(centre.len());
        for held in self.on_bounds(centre) {
            let slope = held.slope * metric.radius / unit;
            if slope.abs() * metric.reach(held.variable) < PLAUSIBLE_PRIOR {
                add_multiple(&mut gradient, slope, metric.from_local.row(held.variable));
            }
        }
        gradient
    }
}
