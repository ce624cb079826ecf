//! Finds out whether the values are noisy, and keeps the radius above the noise if they are.

use super::history::History;
use super::model::FittedModel;
use super::planner::{Forecast, Role, StepPlanner, Trial, jostled};
use crate::dense::{moved, norm};
use crate::methods::tuning::*;

#[derive(Default)]
pub(super) struct NoiseWatch {
    /// The deviation of the noise, while it holds the radius up.
    pub limiting: Option<f64>,
    /// A moving mean of the logarithm of the model's errors; and that, with the radius, when last compared.
    log_error: Option<f64>,
    mark: Option<(f64, f64)>,
    pub is_suspected: bool,
    /// A test that has shown a change: its point, and that change.
    pub to_confirm: Option<(Vec<f64>, f64)>,
    was_exploring: bool,
}

impl NoiseWatch {
    /// A smooth objective's errors fall at least with the square of the radius. Noise does not fall at all.
    pub fn note(&mut self, forecast: Forecast, value: f64, radius: f64) {
        let Some(log) = Some(libm::log((value - forecast.from - forecast.change).abs())).filter(|log| log.is_finite())
        else {
            return;
        };
        let log_error =
            *self.log_error.insert(self.log_error.map_or(log, |mean| mean + ERROR_SMOOTHING * (log - mean)));
        let (marked_error, marked_radius) = *self.mark.get_or_insert((log_error, radius));
        let fall = libm::log(marked_radius / radius);
        if !(0.0..libm::log(SUSPICIOUS_FALL)).contains(&fall) {
            self.is_suspected = fall > 0.0 && marked_error - log_error < fall;
            self.mark = Some((log_error, radius));
        }
    }

    /// One more value, right beside the centre, settles a suspicion. Rounding errors are not noise. If the caller
    /// expects noise, the point is far enough off for ripples to count.
    pub fn test(planner: &StepPlanner, is_expected: bool) -> Option<Trial> {
        let (FittedModel { sample, posterior, .. }, from) = (planner.model, planner.history.centre_value());
        let (distance, share) = if is_expected { EXPECTED_NOISE_TEST } else { NOISE_TEST };
        let rounding = (ROUNDING_OF_VALUE * from.abs()).max(ROUNDING_OF_RANGE * planner.history.ordinary_size());
        let signal = posterior.signal().max(1.0) * sample.unit;
        let x = planner.region.along(&planner.doubtful_direction(0), distance).x;
        let is_telling = signal > 10.0 * rounding && x != planner.history.centre_point();
        is_telling.then_some(Trial::new(x, Role::NoiseTest { from, limit: rounding.max(share * signal) }))
    }

    /// A smooth objective may be far steeper than its model. Then a step much shorter than the test's changes it far less.
    pub fn confirmation(&mut self, history: &History) -> Option<Trial> {
        let ((tested, change), centre) = (self.to_confirm.take()?, history.centre_point());
        let way = moved(&tested, -1.0, centre);
        let resolved = way.iter().zip(centre).fold(1.0, |least, (w, c)| (NEAREST_PROBE * (c / w).abs()).min(least));
        let share = CONFIRMING_STEP.max(resolved);
        let x = moved(centre, share, &way);
        (x != centre).then(|| {
            Trial::new(
                x,
                Role::NoiseConfirmation {
                    from: history.centre_value(),
                    limit: CONFIRMING_CHANGE.max(30.0 * share) * change,
                },
            )
        })
    }

    /// Whether the best step would gain less than the noise hides.
    pub fn drowns(planner: &StepPlanner) -> bool {
        let FittedModel { sample, posterior, .. } = planner.model;
        planner.model.prior().noise > 0.0
            && -planner.model.change(&planner.step.z) < DROWNED_GAIN * posterior.noise
            && posterior.noise > LIMITING_NOISE * posterior.signal()
            && posterior.noise * sample.unit > 0.01 * ROUNDING_OF_VALUE * planner.history.centre_value().abs()
    }

    /// Gathers data for the regression, by turns at the edge of the region and at the model's least point. Also gives
    /// what the radius is to be multiplied by, to keep the signal well above the noise.
    pub fn explore(&mut self, planner: &StepPlanner, may_grow: bool, seed: u64) -> (Trial, f64) {
        let FittedModel { sample, posterior, .. } = planner.model;
        self.limiting = Some(posterior.noise * sample.unit);
        self.was_exploring = !(self.was_exploring && planner.is_promising(&planner.step));
        let x = if self.was_exploring {
            planner.region.along(&jostled(planner.doubtful_direction(0), JOSTLE, seed), 1.0).x
        } else {
            planner.step.x.clone()
        };
        let is_faint = posterior.signal() < SIGNAL_OVER_NOISE * posterior.noise;
        (
            Trial::new(x, Role::Geometry),
            if is_faint && may_grow && planner.model.prior().roughness < NOISY_ROUGHNESS {
                NOISY_GROWTH
            } else {
                1.0 / NOISY_SHRINK
            },
        )
    }

    /// Under noise the least value is mostly luck, so the centre goes to the nearby point that the model rates best.
    pub fn better_centre(&mut self, FittedModel { sample, posterior, .. }: &FittedModel) -> Option<usize> {
        self.limiting?;
        if posterior.noise < 0.1 * LIMITING_NOISE * posterior.signal() {
            self.limiting = None;
        }
        let rated = (0..posterior.true_rises.len())
            .filter(|&a| norm(sample.points.row(a)) < CENTRE_REACH && posterior.true_rises[a] < 0.0);
        rated.min_by(|&a, &b| posterior.true_rises[a].total_cmp(&posterior.true_rises[b])).map(|a| sample.members[a])
    }
}
