//! The rules of section 6 for the two radii, and for trusting the model.

use super::model::Model;
use super::steps::TrustRegion;
use crate::linalg::Cpu;

/// The trust-region radius `Δ` and its lower bound `ρ` (6.2).
pub(super) struct Radii {
    pub rho: f64,
    pub delta: f64,
}

impl Radii {
    #[inline(always)]
    pub fn is_short(&self, length: f64) -> bool {
        length < 0.5 * self.rho
    }

    #[inline(always)]
    fn set_delta(&mut self, delta: f64) {
        self.delta = if delta <= 1.5 * self.rho { self.rho } else { delta };
    }

    /// (6.4).
    #[inline(always)]
    pub fn after_trust_region_step(&mut self, ratio: f64, length: f64) {
        let half = 0.5 * self.delta;
        self.set_delta(if ratio <= 0.1 {
            half.min(length)
        } else if ratio <= 0.7 {
            half.max(length)
        } else {
            half.max(length + length)
        });
    }

    /// The rule that follows (6.5).
    #[inline(always)]
    pub fn after_short_step(&mut self, farthest: f64) {
        self.set_delta((0.1 * self.delta).min(0.5 * farthest));
    }

    /// The squared distance beyond which a point is far, after a short step and after a poor one.
    #[inline(always)]
    pub fn far_after_short_step(&self) -> f64 {
        (10.0 * self.rho) * (10.0 * self.rho)
    }

    #[inline(always)]
    pub fn far_after_poor_step(&self) -> f64 {
        ((2.0 * self.delta) * (2.0 * self.delta)).max(self.far_after_short_step())
    }

    /// The radius for moving a point that lies at this distance.
    #[inline(always)]
    pub fn for_alternative_step(&self, distance: f64) -> f64 {
        (0.1 * distance).min(self.delta).max(self.rho)
    }

    /// (6.6), whose last line should read `0.1·ρ`.
    pub fn reduce_rho(&mut self, last: f64) {
        let old = self.rho;
        self.rho = if old > 1e3 * last {
            0.1 * old
        } else {
            match old / last {
                ..=16.0 => last,
                ratio @ ..=250.0 => ratio.sqrt() * last,
                _ => 0.1 * old,
            }
        };
        self.delta = (0.5 * old).max(self.rho);
    }
}

/// The model's errors at the last three new points, (6.8).
#[derive(Default)]
pub(super) struct Errors {
    latest: [f64; 3],
    /// How many of them belong to short enough steps with this `ρ`.
    usable: usize,
}

impl Errors {
    #[inline(always)]
    pub fn record(&mut self, error: f64, step_was_long: bool) {
        self.latest = [error.abs(), self.latest[0], self.latest[1]];
        self.usable = if step_was_long { 0 } else { self.usable + 1 };
    }

    pub fn forget(&mut self) {
        self.usable = 0;
    }

    pub fn rescale(&mut self, value: i32) {
        self.latest = self.latest.map(|error| libm::scalbn(error, value));
    }

    /// (6.10), (6.11): whether the model's minimum at `point` can be trusted to within `rho`.
    #[inline(always)]
    pub fn show_model_is_accurate<C: Cpu>(
        &self,
        model: &Model<C>,
        step: &TrustRegion<C>,
        point: &[f64],
        rho: f64,
    ) -> bool {
        let greatest = self.latest[0].max(self.latest[1]).max(self.latest[2]);
        if self.usable < 3 || step.least_curvature.is_some_and(|curvature| greatest > 0.125 * rho * rho * curvature) {
            return false;
        }
        let tolerance = greatest / rho;
        point.iter().enumerate().all(|(i, &x)| {
            let inward_slope = match (x == model.frame.upper[i], x == model.frame.lower[i]) {
                (true, _) => -step.gradient[i],
                (_, true) => step.gradient[i],
                _ => return true,
            };
            inward_slope >= tolerance
                || inward_slope + 0.5 * model.quadratic.curvature_along_axis(&model.points, i) * rho >= tolerance
        })
    }
}
