//! How much may be left to gain at the end.

use crate::dense::median;
use crate::methods::tuning::*;
use crate::strategy::Task;

/// The first usable values, which show on what scale F varies.
#[derive(Default)]
pub(super) struct Yardstick {
    first: Vec<f64>,
    /// How far they usually are from the very first.
    spread: f64,
}

impl Yardstick {
    pub fn note(&mut self, task: &Task, f: f64) {
        if f.is_finite() && self.first.len() <= task.start.len().min(FIRST_VALUES) {
            self.first.push(f);
            self.spread =
                median(self.first[1..].iter().map(|f| (f - self.first[0]).abs()).collect::<Vec<_>>()).unwrap_or(0.0);
        }
    }

    pub fn fall(&self, least: f64) -> f64 {
        self.first.first().map_or(0.0, |first| (first - least).min(f64::MAX))
    }

    /// How far F has fallen to `least`, or would have from a start nearby.
    pub fn range(&self, least: f64) -> f64 {
        self.fall(least).max(self.spread).min(f64::MAX)
    }

    pub fn tolerance(&self, task: &Task, least: f64) -> f64 {
        let (range, [absolute, relative]) = (self.range(least), task.tolerances);
        let given = absolute.max(relative * least.abs()).max(ROUNDING * least.abs());
        if task.has_final_radius || task.tolerances != [0.0; 2] {
            return given;
        }
        // A vast range mostly shows a poor start, so it counts for little.
        let near_zero = (SHARE_OF_RANGE * range).min(SMALL_VALUE.max(SHARE_OF_VAST_RANGE * self.fall(least)));
        // The error bars of a fit rest on its sum of squares, however small that is.
        let near_zero =
            if task.residuals > task.start.len() { near_zero.min(SHARE_OF_FIT_RANGE * range) } else { near_zero };
        given.max(SHARE_OF_VALUE * least.abs().min(self.fall(least))).max(near_zero)
    }
}
