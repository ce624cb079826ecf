//! The rules for the radius, and for when the model or the wall of failures needs attention.

use super::history::History;
use super::planner::Forecast;
use crate::methods::tuning::*;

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

    /// Takes the value at a step, and returns what the radius is to be multiplied by.
    pub fn judge(&mut self, history: &History, forecast: Forecast, value: f64, rounds_per_gradient: usize) -> f64 {
        let Forecast { length, from, change, noise, is_poor, is_detour, .. } = forecast;
        if history.is_unusable(value) || (history.is_bad(value) && value - from > -PENALTY_STEEPNESS * change) {
            self.failures += 1;
            self.free_failures += usize::from(!is_detour);
            self.detours_left = self.detours_left.max(self.free_failures.min(MOST_DETOURS));
            return if self.failures > 1 || value.is_finite() {
                AFTER_FAILURE * length.clamp(GEOMETRY_REACH, 1.0)
            } else {
                1.0
            };
        }
        (self.failures, self.detours_left) = (0, self.detours_left.saturating_sub(1));
        if !is_detour {
            self.free_failures = 0;
        }
        let ratio = (value - from - noise) / (change - noise);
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
            _ => (AFTER_GOOD_STEP * length).max(1.0),
        }
    }
}
