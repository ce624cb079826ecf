//! The model: Bayesian regression on a Taylor series whose terms have independent Gaussian priors.
//!
//! With `s = <z, z'>`, the covariance of the values is `LINEAR·s + s²/4 + c·s³ + 0.3·c²·s⁴`, times an amplitude that the
//! data decide. Powell's least-norm update is the case of c = 0 and a free linear part. The higher terms let far points
//! count for less, so that many more points can take part.

use super::sample::Sample;
use crate::linalg::{Cholesky, Cpu, Matrix, dot};

/// The prior variance of a component of the gradient.
fn linear() -> f64 { knob!(LINEAR, 1e3) }

/// What the likelihood tunes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Prior {
    /// c.
    pub roughness: f64,
    /// The variance of the noise.
    pub noise: f64,
}

/// The data, less what the prior Hessian explains.
pub(super) struct Evidence<'a, C: Cpu> {
    cpu: C,
    sample: &'a Sample<C>,
    products: Matrix<C>,
    residuals: Vec<f64>,
    /// The prior Hessian, which is diagonal in local coordinates.
    curvatures: Vec<f64>,
}

/// The covariance of the data, factorised.
pub(super) struct Fit<C: Cpu> {
    pub prior: Prior,
    pub log_likelihood: f64,
    factor: Cholesky<C>,
    /// Each datum was multiplied by this, to give the covariance a unit diagonal.
    weights: Vec<f64>,
    misfit: Vec<f64>,
}

/// The Taylor series' first terms at the centre, in local coordinates and the sample's unit.
pub(super) struct Posterior<C: Cpu> {
    pub gradient: Vec<f64>,
    pub hessian: Matrix<C>,
    /// The gradient's covariance, over the squared amplitude.
    pub uncertainty: Matrix<C>,
    pub amplitude: f64,
    /// The standard deviation of the noise, and the estimate of the noise in the centre's value and in each member's.
    pub noise: f64,
    pub centre_noise: f64,
    pub member_noise: Vec<f64>,
}

impl<'a, C: Cpu> Evidence<'a, C> {
    pub fn new(cpu: C, sample: &'a Sample<C>, curvatures: Vec<f64>) -> Self {
        let bend = |z: &[f64]| z.iter().zip(&curvatures).fold(0.0, |sum, (z, h)| sum + h * z * z);
        let residuals = sample.points.rows_from(0).zip(&sample.values).map(|(z, value)| value - 0.5 * bend(z)).collect();
        Self { cpu, sample, products: sample.points.times(&sample.points.transposed()), residuals, curvatures }
    }

    /// `None` if rounding has made the covariance indefinite.
    pub fn fit(&self, prior: Prior) -> Option<Fit<C>> {
        let (count, n, c) = (self.residuals.len(), self.curvatures.len(), prior.roughness);
        let (linear, quartic) = (linear(), knob!(QUARTIC, 0.3) * c * c);
        // Every value is measured from the centre's, so all share the centre's noise.
        let covariance = |s: f64| prior.noise + s * (linear + s * (0.25 + s * (c + s * quartic)));
        let unexplained = |s: f64| prior.noise + knob!(NUGGET, 0.01) * c * s * s * s * (1.0 + knob!(FAR, 0.1) * c * s * s);
        let mut variances: Vec<f64> = (0..count).map(|a| self.products[(a, a)]).map(|s| covariance(s) + unexplained(s)).collect();
        if knob!(ROBUST, 0) > 0.0 {
            let size = |a: usize| { let s = self.products[(a, a)]; self.sample.values[a].powi(2) / (0.1 + s + s * s) };
            for a in 0..count { let s = self.products[(a, a)]; let e = size(a) / knob!(ROBUST, 0); if e > 1.0 { variances[a] += (e - 1.0) * s * s * knob!(ROBUSTW, 0.01); } }
        }
        let weights: Vec<f64> = variances.iter().map(|variance| 1.0 / variance.sqrt()).collect();
        let mut system = Matrix::blank(self.cpu, count, n + 1 + count);
        for (a, row) in system.rows_from_mut(0).enumerate() {
            let (sides, row) = row.split_at_mut(n + 1);
            sides.iter_mut().zip(self.sample.points.row(a)).for_each(|(side, z)| *side = linear * z * weights[a]);
            sides[n] = self.residuals[a] * weights[a];
            for ((entry, &s), weight) in row.iter_mut().zip(self.products.row(a)).zip(&weights[..a]) {
                *entry = covariance(s) * weights[a] * weight;
            }
            row[a] = 1.0 + knob!(JITTER, 1e-13);
        }
        let factor = Cholesky::new(self.cpu, system)?;
        let misfit = factor.whitened_side(n);
        let spread = (0..count).fold(0.0, |sum, a| sum + libm::log(factor.pivot(a) / weights[a]));
        let log_likelihood = -0.5 * count as f64 * libm::log(dot(&misfit, &misfit) + 1e-300) - spread;
        log_likelihood.is_finite().then_some(Fit { prior, log_likelihood, factor, weights, misfit })
    }

    pub fn posterior(&self, fit: &Fit<C>) -> Posterior<C> {
        let (cpu, count, n, points) = (self.cpu, self.residuals.len(), self.curvatures.len(), &self.sample.points);
        let slopes = Matrix::from_fn(cpu, count, n, |s, i| fit.factor.whitened(s, i));
        let explained = slopes.transposed().times(&slopes);
        let multipliers: Vec<f64> = fit.factor.solve(&fit.misfit).iter().zip(&fit.weights).map(|(y, weight)| y * weight).collect();
        let mut hessian = Matrix::from_fn(cpu, n, count, |i, a| 0.5 * multipliers[a] * points[(a, i)]).times(points);
        hessian.mirror_lower_triangle();
        self.curvatures.iter().enumerate().for_each(|(i, curvature)| hessian[(i, i)] += curvature);
        let amplitude = (dot(&fit.misfit, &fit.misfit) / count as f64).sqrt();
        Posterior {
            gradient: slopes.apply_transposed(&fit.misfit),
            hessian,
            uncertainty: Matrix::from_fn(cpu, n, n, |i, j| f64::from(i == j) * linear() - explained[(i, j)]),
            amplitude,
            noise: amplitude * fit.prior.noise.sqrt(),
            centre_noise: -fit.prior.noise * multipliers.iter().sum::<f64>(),
            member_noise: multipliers.iter().map(|multiplier| fit.prior.noise * multiplier).collect(),
        }
    }
}

impl<C: Cpu> Posterior<C> {
    /// The change that the quadratic part predicts for a step.
    pub fn change(&self, z: &[f64]) -> f64 {
        dot(&self.gradient, z) + 0.5 * dot(z, &self.hessian.apply(z))
    }
}
