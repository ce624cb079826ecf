//! Moves the prior and the transform towards the greatest likelihood, a little with each fit.

use super::covariance::Prior;
use super::likelihood::{Factorised, Likelihood};
use crate::methods::tuning::*;

#[derive(Clone, Copy)]
pub(crate) struct PriorTuner {
    pub prior: Prior,
    /// The rung of the best depth for a transform, from which the next search starts.
    pub rung: usize,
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
    pub(super) fn fit(&mut self, likelihood: &mut Likelihood, step: u64) -> Option<Factorised> {
        let mut best = likelihood.fit(self.prior);
        if best.is_none() || step >= self.due {
            let to_beat = best.as_ref().map_or(f64::NEG_INFINITY, |fit| fit.log_likelihood + 1.0 / VASTLY_OVER);
            for _side in 0..2 {
                let other = self.neighbour();
                let mut fit = (other != self.prior).then(|| likelihood.fit(other)).flatten();
                let is_better = fit.as_ref().is_some_and(|fit| fit.log_likelihood > to_beat);
                if is_better {
                    self.prior = other;
                    std::mem::swap(&mut best, &mut fit);
                }
                likelihood.workspace.spare_factors.extend(fit.map(|fit| fit.factor));
                if is_better {
                    break;
                }
                self.tries_higher[self.part()] ^= true;
            }
            // One more point changes the likelihood of many little.
            self.due = step + 1 + 2 * (likelihood.count() / POINTS_PER_RETUNING) as u64;
            self.tries += 1;
        }
        // Points that nearly coincide make the covariance singular, and a little noise mends that.
        let mended = Prior { roughness: 2.0 * MOST_ROUGHNESS, noise: self.prior.noise.max(MENDING_NOISE) };
        best.or_else(|| likelihood.fit(mended)).inspect(|fit| self.rung = fit.rung)
    }
}
