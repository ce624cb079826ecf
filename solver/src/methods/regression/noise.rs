//! Finds out whether the values are noisy, and keeps the radius above the noise if they are.

use super::fitter::FittedModel;
use super::planner::{Forecast, StepPlanner, Role, Trial, jostled};
use crate::dense::{norm};

#[derive(Default)]
pub(super) struct NoiseWatch {
    /// Whether the model allows for noise. That costs evaluations, so it waits until the run has stalled.
    pub is_modelled: bool,
    /// The deviation of the noise, while it holds the radius up.
    pub limiting: Option<f64>,
    /// A moving mean of the logarithm of the model's errors; and that, with the radius, when last compared.
    log_error: Option<f64>,
    mark: Option<(f64, f64)>,
    pub is_suspected: bool,
    was_exploring: bool,
}

impl NoiseWatch {
    /// A smooth objective's errors fall at least with the square of the radius. Noise does not fall at all.
    pub fn note(&mut self, forecast: Forecast, value: f64, radius: f64) {
        let Some(log) = Some(libm::log((value - forecast.from - forecast.change).abs())).filter(|log| log.is_finite())
        else {
            return;
        };
        let log_error = *self.log_error.insert(self.log_error.map_or(log, |mean| mean + 0.4 * (log - mean)));
        let (marked_error, marked_radius) = *self.mark.get_or_insert((log_error, radius));
        let fall = libm::log(marked_radius / radius);
        if !(0.0..libm::log(8.0)).contains(&fall) {
            self.is_suspected = fall > 0.0 && !self.is_modelled && marked_error - log_error < fall;
            self.mark = Some((log_error, radius));
        }
    }

    /// One more value, right beside the centre, settles a suspicion. Rounding errors are not noise. If the caller
    /// expects noise, the point is far enough off for ripples to count.
    pub fn test(planner: &StepPlanner, is_expected: bool) -> Option<Trial> {
        let (FittedModel { sample, posterior, .. }, from) = (planner.local, planner.history.centre_value());
        let (distance, share) = if is_expected { (1e-2, 3e-2) } else { (1e-5, 1e-3) };
        let rounding = (1e-11 * from.abs()).max(1e-14 * planner.history.ordinary_size());
        let signal = posterior.signal().max(1.0) * sample.unit;
        let x = planner.region.along(&planner.doubtful_direction(0), distance).x;
        let is_telling = signal > 10.0 * rounding && x != planner.history.centre_point();
        is_telling.then_some(Trial { x, role: Role::NoiseTest { from, limit: rounding.max(share * signal) } })
    }

    /// Whether the best step would gain less than the noise hides.
    pub fn drowns(&self, planner: &StepPlanner) -> bool {
        let FittedModel { sample, posterior, .. } = planner.local;
        self.is_modelled
            && -posterior.change(&planner.step.z) < 2.0 * posterior.noise
            && posterior.noise > 1e-3 * posterior.signal()
            && posterior.noise * sample.unit > 1e-13 * planner.history.centre_value().abs()
    }

    /// Gathers data for the regression, by turns at the edge of the region and at the model's least point. Also gives
    /// what the radius is to be multiplied by, to keep the signal well above the noise.
    pub fn explore(&mut self, planner: &StepPlanner, may_grow: bool, seed: u64) -> (Trial, f64) {
        let FittedModel { sample, posterior, .. } = planner.local;
        self.limiting = Some(posterior.noise * sample.unit);
        self.was_exploring = !(self.was_exploring && planner.is_promising(&planner.step));
        let x = if self.was_exploring {
            planner.region.along(&jostled(planner.doubtful_direction(0), 0.5, seed), 1.0).x
        } else {
            planner.step.x.clone()
        };
        let is_faint = posterior.signal() < 30.0 * posterior.noise;
        (Trial { x, role: Role::Geometry }, if is_faint && may_grow { 1.2 } else { 1.0 / 1.1 })
    }

    /// Under noise the least value is mostly luck, so the centre goes to the nearby point that the model rates best.
    pub fn better_centre(&mut self, FittedModel { sample, posterior, .. }: &FittedModel) -> Option<usize> {
        self.limiting?;
        if posterior.noise < 1e-4 * posterior.signal() {
            self.limiting = None;
        }
        let rated =
            (0..sample.members.len()).filter(|&a| norm(sample.points.row(a)) < 1.5 && posterior.true_rises[a] < 0.0);
        rated.min_by(|&a, &b| posterior.true_rises[a].total_cmp(&posterior.true_rises[b])).map(|a| sample.members[a])
    }
}
