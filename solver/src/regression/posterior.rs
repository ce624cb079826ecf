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
    pub warp: f64,
}

/// The data, less what the prior Hessian explains.
pub(super) struct Evidence<'a, C: Cpu> {
    cpu: C,
    sample: &'a Sample<C>,
    products: Matrix<C>,
    residuals: Vec<f64>,
    /// The prior Hessian, which is diagonal in local coordinates.
    curvatures: Vec<f64>,
    bends: Vec<f64>,
    features: Matrix<C>,
    extra: Matrix<C>,
    old: Vec<f64>,
    pairs: Vec<(usize, usize, f64)>,
    f2: Matrix<C>,
    extra2: Matrix<C>,
    extra3: Matrix<C>,
    extra4: Matrix<C>,
}

/// The covariance of the data, factorised.
pub(super) struct Fit<C: Cpu> {
    pub prior: Prior,
    pub log_likelihood: f64,
    factor: Cholesky<C>,
    /// Each datum was multiplied by this, to give the covariance a unit diagonal.
    weights: Vec<f64>,
    misfit: Vec<f64>,
    warp: f64,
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
    pub multipliers: Vec<f64>,
    pub roughness: f64,
    pub warp: f64,
}

impl<'a, C: Cpu> Evidence<'a, C> {
    pub fn new(cpu: C, sample: &'a Sample<C>, curvatures: Vec<f64>) -> Self {
        let bend = |z: &[f64]| z.iter().zip(&curvatures).fold(0.0, |sum, (z, h)| sum + h * z * z);
        let residuals = sample.points.rows_from(0).zip(&sample.values).map(|(z, value)| value - 0.5 * bend(z)).collect();
        let n = curvatures.len();
        let bends: Vec<f64> = sample.points.rows_from(0).map(|z| 0.5 * bend(z)).collect();
        let u = sample.points.times(&sample.to_axes.transposed());
        let size = (dot(&curvatures, &curvatures) / n as f64).sqrt() + 1e-300;
        let old: Vec<f64> = curvatures.iter().map(|h| h / size).collect();
        let features = Matrix::from_fn(cpu, sample.members.len(), n + 2, |a, i| { let z = sample.points.row(a);
            0.5 * if i < n { knob!(EIG, 0).sqrt() * z[i] * z[i] } else if i == n { knob!(TRACE, 1).sqrt() * dot(z, z) } else { knob!(OLD, 0).sqrt() * 2.0 * bends[a] / size } });
        let extra = features.times(&features.transposed());
        let h = Matrix::diagonal(cpu, &old).congruent(&sample.from_axes);
        let mut pairs: Vec<(usize, usize, f64)> = (0..n).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| (i, j, h[(i, j)].abs())).collect();
        let norm_h = (dot(h.numbers(), h.numbers()) / n as f64).sqrt() + 1e-300;
        if knob!(SPARSE, 0) == 0.0 { pairs.clear(); }
        pairs.sort_by(|a, b| b.2.total_cmp(&a.2));
        pairs.truncate((knob!(SPK, 2) * n as f64) as usize * usize::from(knob!(SPARSE, 0) > 0.0));
        pairs.iter_mut().for_each(|p| p.2 = knob!(SPARSE, 0).sqrt() * libm::pow(p.2 / norm_h, knob!(SPP, 1)));
        pairs.extend((0..n).map(|i| (i, i, 0.5 * (knob!(DIAG, 3) + knob!(SPD, 0) * (h[(i, i)] / norm_h).powi(2)).sqrt())));
        let f2 = Matrix::from_fn(cpu, sample.members.len(), pairs.len(), |a, k| pairs[k].2 * u[(a, pairs[k].0)] * u[(a, pairs[k].1)]);
        let extra2 = f2.times(&f2.transposed());
        let f3 = Matrix::from_fn(cpu, sample.members.len(), if knob!(CUBD, 3) > 0.0 { n } else { 1 }, |a, i| knob!(CUBD, 3).sqrt() * u[(a, i)].powi(3));
        let f3 = if knob!(CUBG, 0) > 0.0 { Matrix::from_fn(cpu, sample.members.len(), n, |a, i| { let z = sample.points.row(a); knob!(CUBG, 0).sqrt() * z[i] * dot(z, z) }) } else { f3 };
        let extra3 = f3.times(&f3.transposed());
        let f4 = Matrix::from_fn(cpu, sample.members.len(), n, |a, i| knob!(QUAD, 0).sqrt() * u[(a, i)].powi(4));
        let extra4 = f4.times(&f4.transposed());
        Self { cpu, sample, products: sample.points.times(&sample.points.transposed()), residuals, curvatures, bends, features, extra, old, pairs, f2, extra2, extra3, extra4 }
    }

    /// `None` if rounding has made the covariance indefinite.
    pub fn fit(&self, prior: Prior) -> Option<Fit<C>> {
        let (count, n, c) = (self.residuals.len(), self.curvatures.len(), prior.roughness);
        let (linear, quartic) = (linear(), knob!(QUARTIC, 0.3) * c * c);
        // Every value is measured from the centre's, so all share the centre's noise.
        let covariance = |s: f64| prior.noise + s * (linear + s * (0.25 + s * (c + s * quartic)));
        let unexplained = |s: f64| prior.noise + knob!(NUGGET, 0.0003) * c * s * s * s * (1.0 + knob!(FAR, 0.1) * c * s * s);
        let mut variances: Vec<f64> = (0..count).map(|a| (self.products[(a, a)], self.extra[(a, a)] + prior.warp * self.extra2[(a, a)] + c * self.extra3[(a, a)] + c * c * self.extra4[(a, a)] + c * c * knob!(RADIAL, 0) * self.products[(a, a)].powi(4))).map(|(s, e)| covariance(s) + e + unexplained(s)).collect();
        if knob!(ROBUST, 0) > 0.0 {
            let size = |a: usize| { let s = self.products[(a, a)]; self.sample.values[a].powi(2) / (0.1 + s + s * s) };
            for a in 0..count { let s = self.products[(a, a)]; let e = size(a) / knob!(ROBUST, 0); if e > 1.0 { variances[a] += (e - 1.0) * s * s * knob!(ROBUSTW, 0.01); } }
        }
        let weights: Vec<f64> = variances.iter().map(|variance| 1.0 / variance.sqrt()).collect();
        let quart: Vec<f64> = (0..count).map(|a| self.products[(a, a)].powi(2)).collect();
        let mut system = Matrix::blank(self.cpu, count, n + 1 + count);
        for (a, row) in system.rows_from_mut(0).enumerate() {
            let (sides, row) = row.split_at_mut(n + 1);
            sides.iter_mut().zip(self.sample.points.row(a)).for_each(|(side, z)| *side = linear * z * weights[a]);
            sides[n] = self.residuals[a] * weights[a];
            let sa = c * c * knob!(RADIAL, 0) * self.products[(a, a)].powi(2);
for (((((((entry, &s), weight), e), e2), e3), q), e4) in row.iter_mut().zip(self.products.row(a)).zip(&weights[..a]).zip(self.extra.row(a)).zip(self.extra2.row(a)).zip(self.extra3.row(a)).zip(&quart).zip(self.extra4.row(a)) {
                *entry = (covariance(s) + e + prior.warp * e2 + c * e3 + sa * q + c * c * e4) * weights[a] * weight;
            }
            row[a] = 1.0 + knob!(JITTER, 1e-13);
        }
        let factor = Cholesky::new(self.cpu, system)?;
        let mut misfit = factor.whitened_side(n);
        let near = count.min((knob!(LOCAL, 100) * (n + 1) as f64) as usize);
let score = |m: &[f64]| { let m = &m[count - near..]; -0.5 * near as f64 * libm::log(dot(m, m) + 1e-300) };
        let (mut top, mut warp) = (score(&misfit) + knob!(WARPBAR, 1), f64::INFINITY);
        if knob!(WARP, 1) > 0.0 && count > n + 1 {
            let most = self.sample.values.iter().fold(0.0, |m: f64, v| m.max(*v));
            let least = self.sample.values.iter().fold(0.0, |m: f64, v| m.min(*v));
            let mut s = most * 16.0;
            let p = knob!(WARPP, 0.001);
            while s > knob!(WARPMIN, 0.3) && s > -2.0 * least {
                let logs: Vec<f64> = self.sample.values.iter().map(|y| libm::log1p(y / s)).collect();
                let m = factor.whiten((0..count).map(|a| (s / p * libm::expm1(p * logs[a]) - self.bends[a]) * weights[a]).collect());
                let l = score(&m) + knob!(WARP, 1) * (p - 1.0) * logs[..near].iter().sum::<f64>();
                if l > top { (top, warp, misfit) = (l, s, m); }
                s /= knob!(WARPSTEP, 3);
            }
        }
        let spread = (0..near).fold(0.0, |sum, a| sum + libm::log(factor.pivot(a) / weights[a]));
        let log_likelihood = top - spread;
        log_likelihood.is_finite().then_some(Fit { prior, log_likelihood, factor, weights, misfit, warp })
    }

    pub fn posterior(&self, fit: &Fit<C>) -> Posterior<C> {
        let (cpu, count, n, points) = (self.cpu, self.residuals.len(), self.curvatures.len(), &self.sample.points);
        let slopes = Matrix::from_fn(cpu, count, n, |s, i| fit.factor.whitened(s, i));
        let explained = slopes.transposed().times(&slopes);
        let multipliers: Vec<f64> = fit.factor.solve(&fit.misfit).iter().zip(&fit.weights).map(|(y, weight)| y * weight).collect();
        let mut hessian = Matrix::from_fn(cpu, n, count, |i, a| 0.5 * multipliers[a] * points[(a, i)]).times(points);
        hessian.mirror_lower_triangle();
        self.curvatures.iter().enumerate().for_each(|(i, curvature)| hessian[(i, i)] += curvature);
        let beta = self.features.apply_transposed(&multipliers);
        let w = &self.sample.to_axes;
        let mut d = Matrix::blank(cpu, n, n);
        for (&(i, j, weight), b) in self.pairs.iter().zip(self.f2.apply_transposed(&multipliers)) { d[(i, j)] += fit.prior.warp * weight * b; d[(j, i)] += fit.prior.warp * weight * b; }
        let d = d.congruent(w);
        let mut hessian = Matrix::from_fn(cpu, n, n, |i, j| hessian[(i, j)] + d[(i, j)] + if i == j { knob!(EIG, 0).sqrt() * beta[i] + knob!(TRACE, 1).sqrt() * beta[n] + knob!(OLD, 0).sqrt() * beta[n + 1] * self.old[i] } else { 0.0 });
        hessian.mirror_lower_triangle();
        let amplitude = (dot(&fit.misfit, &fit.misfit) / count as f64).sqrt();
        Posterior {
            gradient: slopes.apply_transposed(&fit.misfit),
            hessian,
            uncertainty: Matrix::from_fn(cpu, n, n, |i, j| f64::from(i == j) * linear() - explained[(i, j)]),
            amplitude,
            noise: amplitude * fit.prior.noise.sqrt(),
            centre_noise: -fit.prior.noise * multipliers.iter().sum::<f64>(),
            member_noise: multipliers.iter().map(|multiplier| fit.prior.noise * multiplier).collect(),
            multipliers, roughness: fit.prior.roughness, warp: fit.warp,
        }
    }
}

impl<C: Cpu> Posterior<C> {
    pub fn unwarp(&self, t: f64) -> f64 {
        let (s, p) = (self.warp, knob!(WARPP, 0.001));
        if s.is_finite() { s * libm::expm1(libm::log1p((p * t / s).max(-1.0)) / p) } else { t }
    }
    pub fn full(&self, sample: &Sample<C>, z: &[f64]) -> f64 {
        let (c, q) = (self.roughness, knob!(QUARTIC, 0.3) * self.roughness * self.roughness);
        self.change(z) + sample.points.apply(z).iter().zip(&self.multipliers).map(|(s, m)| m * s * s * s * (c + q * s)).sum::<f64>()
    }
    /// The quadratic that agrees with the mean at z, as a gradient at 0 and a Hessian.
    pub fn expand(&self, cpu: C, sample: &Sample<C>, z: &[f64]) -> (Vec<f64>, Matrix<C>) {
        let (c, q, n) = (self.roughness, knob!(QUARTIC, 0.3) * self.roughness * self.roughness, z.len());
        let s = sample.points.apply(z);
        let m = &self.multipliers;
        let w: Vec<f64> = (0..s.len()).map(|a| m[a] * s[a] * s[a] * (-3.0 * c - 8.0 * q * s[a])).collect();
        let g = sample.points.apply_transposed(&w).iter().zip(&self.gradient).map(|(a, b)| a + b).collect();
        let h = Matrix::from_fn(cpu, n, s.len(), |i, a| m[a] * s[a] * (6.0 * c + 12.0 * q * s[a]) * sample.points[(a, i)]).times(&sample.points);
        (g, Matrix::from_fn(cpu, n, n, |i, j| h[(i.max(j), i.min(j))] + self.hessian[(i, j)]))
    }
    /// The change that the quadratic part predicts for a step.
    pub fn change(&self, z: &[f64]) -> f64 {
        dot(&self.gradient, z) + 0.5 * dot(z, &self.hessian.apply(z))
    }
}
