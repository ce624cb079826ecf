//! The rules for the radius, and for when the model, the wall of failures or the precision needs attention.

use std::collections::VecDeque;

use crate::dense::median;
use crate::methods::tuning::*;

/// What the model said about a step. Lengths are in radii.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub length: f64,
    /// The radius, and the number of the fit.
    pub radius: f64,
    pub fit: u64,
    /// The centre's merit, and the change from that.
    pub from: f64,
    pub change: f64,
    /// The estimate of the noise in the centre's value, and the noise's deviation.
    pub luck: f64,
    pub noise: f64,
    /// Whether the model had too few points nearby, and whether the step was kept clear of failures.
    pub is_poor: bool,
    pub is_detour: bool,
}

/// How the latest steps have gone.
#[derive(Default)]
pub(super) struct RadiusPolicy {
    pub last_step_was_bad: bool,
    /// Points spent on geometry since the model was last sound.
    pub geometry: usize,
    /// Steps at which the objective failed: in a row, and in a row among those that were not detours.
    pub failures: usize,
    free_failures: usize,
    detours_left: usize,
    /// Steps in a row that have been allowed a correction.
    corrections: usize,
}

impl RadiusPolicy {
    /// Whether the next step should keep clear of failures. Free steps are tried now and then, and the more rarely the
    /// more often they fail, since a failure may have been a matter of chance.
    pub fn wants_detour(&self) -> bool {
        self.detours_left > 0
    }

    pub fn after_short_step(&mut self) {
        (self.geometry, self.detours_left) = (0, self.detours_left.saturating_sub(1));
    }

    /// These return what the radius is to be multiplied by. One failure may be chance, and a penalty is not.
    pub fn after_failure(&mut self, Forecast { length, is_detour, .. }: Forecast, is_penalty: bool) -> f64 {
        self.failures += 1;
        self.free_failures += usize::from(!is_detour);
        self.detours_left = self.detours_left.max(self.free_failures.min(MOST_DETOURS));
        if self.failures > 1 || is_penalty { AFTER_FAILURE * length.clamp(GEOMETRY_REACH, 1.0) } else { 1.0 }
    }

    /// A step along curved constraints may be bad only for leaving them a little (the Maratos effect). Its values mend the
    /// models just there, so with the same radius the next step is a second-order correction.
    pub fn allows_correction(&mut self, Forecast { from, change, .. }: Forecast, merit: f64, corrected: f64) -> bool {
        let is_allowed = (merit - from) / change <= BAD_RATIO
            && (corrected - from) / change > GOOD_RATIO
            && self.corrections < MOST_CORRECTIONS;
        self.corrections = if is_allowed { self.corrections + 1 } else { 0 };
        self.last_step_was_bad &= !is_allowed;
        is_allowed
    }

    pub fn after_step(&mut self, forecast: Forecast, merit: f64, rounds_per_gradient: usize) -> f64 {
        let Forecast { length, from, change, luck, noise, is_poor, is_detour, .. } = forecast;
        (self.failures, self.detours_left) = (0, self.detours_left.saturating_sub(1));
        if !is_detour {
            self.free_failures = 0;
        }
        let ratio = (merit - (from - luck) - noise) / (change - noise); // (6.3)
        self.last_step_was_bad = ratio.is_nan() || ratio <= BAD_RATIO;
        // The radius must not fall much faster than new points can renew the gradient, or it would fall for ever.
        let renewal = rounds_per_gradient as f64;
        let least = 1.0 - FALL_PER_RENEWAL / renewal;
        match ratio {
            _ if self.last_step_was_bad && is_poor => (1.0 - POOR_FALL_PER_RENEWAL / renewal).max(AFTER_POOR_STEP),
            _ if self.last_step_was_bad => {
                (AFTER_BAD_STEP * length.min(1.0)).max(AFTER_BAD_STEP * AFTER_BAD_STEP).max(least)
            }
            ..=GOOD_RATIO => length.max(AFTER_BAD_STEP).max(least),
            // A step beyond the region comes from a batch, which has tried longer ones too.
            _ if length > BEYOND_REGION => length,
            _ => (AFTER_GOOD_STEP * length).max(1.0).min(1.0 + GROWTH_PER_RENEWAL / renewal),
        }
    }
}

/// What the model's errors say of the function. A smooth one's fall at least with the square of a step's length.
#[derive(Default)]
pub(super) struct ErrorTrend {
    /// The logarithms of each step's length and of its error, since noise was last suspected.
    steps: Vec<(f64, f64)>,
    /// Whether each of the latest steps was bad.
    outcomes: VecDeque<bool>,
    pub has_seen_fine_error: bool,
    /// Steps since the last gain that should have changed F, and have left it as it was.
    ties: usize,
}

#[derive(Debug, PartialEq)]
pub(super) enum Suspicion {
    /// With errors of this size.
    Noise(f64),
    Kink(f64),
    /// F is a staircase.
    Steps,
}

impl ErrorTrend {
    /// The size of the latest errors, if they are hardly less than those of far longer steps.
    fn stalled_error(&self) -> Option<f64> {
        let (earlier, latest) = self.steps.split_at(self.steps.len().checked_sub(COMPARED_STEPS)?);
        let (length, error) = medians(latest.iter())?;
        let long = length + libm::log(WELL_OVER);
        let is_longer = |step: &&(f64, f64)| step.0 > long;
        let (long_length, long_error) = medians(earlier.iter().rev().filter(is_longer))?;
        (long_error - error < NOISY_POWER * (long_length - length)).then(|| libm::exp(error))
    }

    /// A tie is telling if the model has promised far more than could go unseen.
    pub fn note_ties(&mut self, has_gained: bool, is_telling_tie: bool) -> Option<Suspicion> {
        self.ties += usize::from(is_telling_tie);
        let is_staircase = self.ties == TELLING_TIES;
        if has_gained || is_staircase {
            self.ties = 0;
        }
        is_staircase.then_some(Suspicion::Steps)
    }

    /// Takes a step's length and its error. It `is_fine` if that is as small as an inner solver's might be.
    pub fn note(&mut self, n: usize, (length, error): (f64, f64), is_bad: bool, is_fine: bool) -> Option<Suspicion> {
        let patience = KINK_PATIENCE * (n + 2);
        self.steps
            .extend(Some((libm::log(length), libm::log(error))).filter(|(length, error)| (length + error).is_finite()));
        self.steps.drain(..self.steps.len().saturating_sub(MOST_WINDOW));
        self.outcomes.push_back(is_bad);
        let is_creeping = self.outcomes.len() > patience
            && self.outcomes.pop_front().is_some()
            && 2 * self.outcomes.iter().filter(|&&bad| bad).count() > patience;
        let suspicion = if is_bad && is_fine && !std::mem::replace(&mut self.has_seen_fine_error, true) {
            Suspicion::Noise(error)
        } else if let Some(error) = self.stalled_error() {
            Suspicion::Noise(error)
        } else if is_creeping {
            self.outcomes.clear();
            Suspicion::Kink(error)
        } else {
            return None;
        };
        self.steps.clear();
        Some(suspicion)
    }
}

/// Of the lengths and of the errors of the first few steps, if there are enough.
fn medians<'a>(mut steps: impl Iterator<Item = &'a (f64, f64)>) -> Option<(f64, f64)> {
    let (mut lengths, mut errors) = ([0.0; COMPARED_STEPS], [0.0; COMPARED_STEPS]);
    for k in 0..COMPARED_STEPS {
        (lengths[k], errors[k]) = *steps.next()?;
    }
    median(lengths).zip(median(errors))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_follows_the_ratio_and_failures_bring_detours() {
        let forecast = Forecast {
            length: 1.0,
            radius: 1.0,
            fit: 0,
            from: 10.0,
            change: -1.0,
            luck: 0.0,
            noise: 0.0,
            is_poor: false,
            is_detour: false,
        };
        let mut policy = RadiusPolicy::default();
        assert_eq!([9.0, 9.7, 10.5].map(|merit| policy.after_step(forecast, merit, 1)), [2.5, 1.0, 0.5]);
        assert!(!policy.wants_detour() && policy.after_failure(forecast, false) == 1.0 && policy.wants_detour());
    }

    #[test]
    fn errors_that_do_not_fall_with_the_steps_are_suspected() {
        for power in [0, 2] {
            let (mut trend, mut lengths) = (ErrorTrend::default(), (0..9).map(|k| 0.45_f64.powi(k)));
            let suspicion = lengths.find_map(|length| trend.note(2, (length, length.powi(power)), true, false));
            assert_eq!(suspicion, (power == 0).then_some(Suspicion::Noise(1.0)));
        }
    }
}
