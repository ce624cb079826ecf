//! Moves the prior and the transform towards the greatest likelihood, a little with each fit.

use super::covariance::Prior;
use super::regression::{Factorised, Regression};
use crate::methods::tuning::*;

#[derive(Clone, Copy)]
pub(crate) struct PriorTuner {
    pub prior: Prior,
    /// The rung of the best depth for a transform, from which the next search starts.
    rung: usize,
    /// Whether the roughness is to be tried higher first, and then the same for the noise.
    tries_higher: [bool; 2],
    /// How many tries there have been, and the step at which the next is due.
    tries: usize,
    due: u64,
}

impl Default for PriorTuner {
    fn default() -> Self {
        Self {
            prior: Prior { roughness: FIRST_ROUGHNESS, noise: 0.0 },
            rung: 0,
            tries_higher: [false; 2],
            tries: 0,
            due: 0,
        }
    }
}

impl PriorTuner {
    /// With noise, the prior's two parts take turns.
    fn part(&self) -> usize {
        usize::from(self.prior.noise > 0.0 && self.tries % 2 == 1)
    }

    fn neighbour(&self) -> Prior {
        let (Prior { roughness, noise }, part) = (self.prior, self.part());
        let step = [ROUGHNESS_STEP, NOISE_STEP][part];
        let factor = if self.tries_higher[part] { step } else { 1.0 / step };
        let least = if noise > 0.0 { LEAST_NOISY_ROUGHNESS } else { LEAST_ROUGHNESS };
        match part {
            0 => Prior { roughness: (factor * roughness).clamp(least, MOST_ROUGHNESS), noise },
            _ => Prior { roughness, noise: (factor * noise).clamp(LEAST_NOISE, MOST_NOISE) },
        }
    }

    /// The best of the present prior and its neighbours, for the step with this number.
    pub fn fit(&mut self, regression: &Regression, step: u64) -> Option<Factorised> {
        let mut best = regression.fit(self.prior, Err(&mut self.rung));
        if best.is_none() || step >= self.due {
            let to_beat = best.as_ref().map_or(f64::NEG_INFINITY, |fit| fit.log_likelihood + 1.0 / VASTLY_OVER);
            for _side in 0..2 {
                let (other, transform) = (self.neighbour(), best.as_ref().map(|fit| fit.transform));
                let fit =
                    (other != self.prior).then(|| regression.fit(other, transform.ok_or(&mut self.rung))).flatten();
                if let Some(fit) = fit.filter(|fit| fit.log_likelihood > to_beat) {
                    (self.prior, best) = (other, Some(fit));
                    break;
                }
                self.tries_higher[self.part()] ^= true;
            }
            // One more point changes the likelihood of many little.
            self.due = step + 1 + 2 * (regression.count() / POINTS_PER_RETUNING) as u64;
            self.tries += 1;
        }
        // Points that nearly coincide make the covariance singular, and a little noise mends that.
        let mended = Prior { roughness: 2.0 * MOST_ROUGHNESS, noise: self.prior.noise.max(MENDING_NOISE) };
        best.or_else(|| regression.fit(mended, Err(&mut self.rung)))
    }
}
