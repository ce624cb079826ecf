//! How F is made of the residuals: each is divided by its deviation, and a loss of each is summed.

use std::sync::Arc;

use crate::dense::dot;
use crate::value::Value;

/// What a residual r adds to F: c²·ρ(z), where z = (r/c)² and c is the [`f_scale`](crate::Problem::f_scale). All are
/// r² for a small r. The robust ones give outliers less weight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// ρ = z: least squares.
    #[default]
    Linear,
    /// ρ = 2(√(1 + z) − 1).
    SoftL1,
    /// ρ = z up to 1, and 2√z − 1 beyond.
    Huber,
    /// ρ = log(1 + z).
    Cauchy,
}

#[derive(Clone, Debug)]
pub(crate) struct Objective {
    pub loss: Loss,
    pub f_scale: f64,
    /// One for each residual, or one for all.
    pub deviations: Option<Arc<[f64]>>,
}

impl Default for Objective {
    fn default() -> Self {
        Self { loss: Loss::Linear, f_scale: 1.0, deviations: None }
    }
}

impl Objective {
    pub fn is_robust(&self) -> bool {
        self.loss != Loss::Linear
    }

    /// That of output j. It is 1 unless it is known.
    pub fn deviation(&self, j: usize) -> f64 {
        self.deviations.as_ref().map_or(1.0, |all| all[j.min(all.len() - 1)])
    }

    /// An evaluation as a run and its method see it: with the residuals over their deviations, and F made of those.
    pub fn weigh(&self, value: Value) -> Value {
        let Some(mut residuals) = value.residuals.clone() else { return value };
        if self.deviations.is_some() {
            residuals = residuals.iter().enumerate().map(|(j, r)| r / self.deviation(j)).collect();
        }
        let f = self.sum(&residuals);
        if f < f64::INFINITY { Value { f, residuals: Some(residuals), ..value } } else { Value::FAILED }
    }

    // ---- The rest takes residuals that have been weighed.

    pub fn sum(&self, residuals: &[f64]) -> f64 {
        residuals.iter().map(|&r| self.term(r)).sum()
    }

    /// By how much a change of the residuals raises the sum.
    pub fn rise(&self, residuals: &[f64], change: &[f64]) -> f64 {
        if self.is_robust() {
            residuals.iter().zip(change).map(|(&r, step)| self.term(r + step) - self.term(r)).sum()
        } else {
            2.0 * dot(residuals, change) + dot(change, change)
        }
    }

    fn term(&self, r: f64) -> f64 {
        let (c, u) = (self.f_scale, (r / self.f_scale).abs());
        match self.loss {
            Loss::SoftL1 => 2.0 * r * (r / (1.0 + libm::hypot(1.0, u))),
            Loss::Huber if u > 1.0 => c * (2.0 * r.abs() - c),
            Loss::Cauchy if u * u > 0.0 => r * r * (libm::log1p(u * u) / (u * u)),
            _ => r * r,
        }
    }

    /// ρ′: the weight of r in a sum of squares that touches F here, and lies above it elsewhere.
    pub fn weight(&self, r: f64) -> f64 {
        let u = (r / self.f_scale).abs();
        match self.loss {
            Loss::Linear => 1.0,
            Loss::SoftL1 => 1.0 / libm::hypot(1.0, u),
            Loss::Huber => 1.0 / u.max(1.0),
            Loss::Cauchy => 1.0 / (1.0 + u * u),
        }
    }

    /// ψ: half of F's derivative with respect to each residual.
    pub fn influences(&self, residuals: &[f64]) -> Vec<f64> {
        residuals.iter().map(|&r| self.weight(r) * r).collect()
    }

    /// ψ′: half of the second derivative.
    pub fn stiffness(&self, r: f64) -> f64 {
        let weight = self.weight(r);
        match self.loss {
            Loss::Linear | Loss::SoftL1 => weight * weight * weight,
            Loss::Huber => weight.floor(),
            Loss::Cauchy => weight * (2.0 * weight - 1.0),
        }
    }

    /// What multiplies (JᵀJ)⁻¹ in the covariance, when the fit has taken so many degrees of freedom.
    pub fn variance(&self, residuals: &[f64], rank: usize) -> Option<f64> {
        let (m, influences) = (residuals.len() as f64, self.influences(residuals));
        let mean = |power: i32| residuals.iter().map(|&r| self.stiffness(r).powi(power)).sum::<f64>() / m;
        if self.deviations.is_some() {
            return Some(1.0 / mean(1)).filter(|&variance| variance > 0.0);
        }
        // Huber, *Robust Statistics*, 1981, (7.6.5). For squares it is s².
        let correction = (1.0 + rank as f64 / m * (mean(2) / (mean(1) * mean(1)) - 1.0)) / mean(1);
        (residuals.len() > rank && mean(1) > 0.0)
            .then(|| correction * correction * dot(&influences, &influences) / (m - rank as f64))
    }

    /// Whether that can be believed. A fit passes through `rank` residuals of its own choice, so if the loss takes most
    /// for outliers, the others must be some times more.
    pub fn has_enough_inliers(&self, residuals: &[f64], rank: usize) -> bool {
        let inliers: f64 = residuals.iter().map(|&r| self.stiffness(r)).sum();
        inliers >= (0.5 * residuals.len() as f64).min(4.0 * rank as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_loss_has_its_formula_and_its_derivatives() {
        let rhos =
            [(Loss::Linear, 9.0), (Loss::SoftL1, 40f64.sqrt() - 2.0), (Loss::Huber, 5.0), (Loss::Cauchy, 10f64.ln())];
        for (loss, at_nine) in rhos {
            let objective = Objective { loss, f_scale: 2.0, deviations: None };
            assert!((objective.sum(&[-6.0, 0.0]) - 4.0 * at_nine).abs() < 1e-12, "{loss:?}");
            for r in [-6.0, 0.5] {
                let [ahead, behind] = [1e-4, -1e-4].map(|step| objective.rise(&[r], &[step]));
                assert!(((ahead - behind) / 4e-4 - objective.influences(&[r])[0]).abs() < 1e-6, "{loss:?}");
                assert!(((ahead + behind) / 2e-8 - objective.stiffness(r)).abs() < 1e-6, "{loss:?}");
            }
        }
    }
}
