//! Bayesian regression on a Taylor series whose terms have independent Gaussian priors.
//!
//! With `s = <z, z'>`, and u for z in the variables' own axes, the covariance of two values is an amplitude times
//!
//! ```text
//! LINEAR·s + s²/4 + c·s³ + QUARTIC·c²·s⁴                    any function
//!   + TRACE·|z|²·|z'|²/4                                    a bowl of the region's shape
//!   + Σ_i (SQUARES·t²/4 + CUBES·c·t³ + FOURTHS·c²·t⁴)       a sum of functions of one variable, with t = u_i·u'_i
//! ```
//!
//! Powell's least-norm update is the first line with c = 0 and a free linear part. The higher terms let far points count
//! for less, so that many more can take part. The other lines let a few points give the main part of a Hessian.

use super::posterior::{Posterior, Transform};
use super::sample::Sample;
use crate::linalg::{Cholesky, Cpu, Matrix, dot};

const LINEAR: f64 = 1e3;
const QUARTIC: f64 = 0.3;
/// By how much a transform of the values must raise the log-likelihood, since it is the best of many.
const TRANSFORM_MARGIN: f64 = 3.0;

/// What the likelihood tunes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Prior {
    /// c.
    pub roughness: f64,
    /// The variance of the noise, over the squared amplitude.
    pub noise: f64,
}

/// The data, and the parts of their covariance that do not depend on the prior.
pub(super) struct Evidence<'a, C: Cpu> {
    cpu: C,
    sample: &'a Sample<C>,
    to_axes: Matrix<C>,
    /// The prior's Hessian, which is diagonal in local coordinates, and what it adds to each value.
    curvatures: Vec<f64>,
    bends: Vec<f64>,
    /// For each point, each `u_i²/2` and then `|z|²/2`, times the prior's deviation for that term.
    squares: Matrix<C>,
    /// s, and the last two lines' coefficients of 1, c and c².
    products: Matrix<C>,
    structure: [Matrix<C>; 3],
}

/// The covariance of the data, factorised.
pub(super) struct Fit<C: Cpu> {
    pub prior: Prior,
    pub log_likelihood: f64,
    transform: Transform,
    factor: Cholesky<C>,
    /// Each datum was multiplied by this, to give the covariance a unit diagonal.
    weights: Vec<f64>,
    /// The data, whitened.
    misfit: Vec<f64>,
}

fn deviation(i: usize, n: usize) -> f64 {
    if i < n { knob!(SQUARES, 3) } else { knob!(TRACE, 2) }.sqrt()
}

impl<'a, C: Cpu> Evidence<'a, C> {
    pub fn new(cpu: C, sample: &'a Sample<C>, to_axes: Matrix<C>, curvatures: Vec<f64>) -> Self {
        let (z, count, n) = (&sample.points, sample.members.len(), curvatures.len());
        let bends = z.rows_from(0).map(|z| 0.5 * z.iter().zip(&curvatures).map(|(z, h)| h * z * z).sum::<f64>()).collect();
        let u = z.times(&to_axes.transposed());
        let square = |a: usize, i: usize| if i < n { u[(a, i)] * u[(a, i)] } else { dot(z.row(a), z.row(a)) };
        let squares = Matrix::from_fn(cpu, count, n + 1, |a, i| 0.5 * deviation(i, n) * square(a, i));
        let cubes = Matrix::from_fn(cpu, count, n, |a, i| knob!(CUBES, 3).sqrt() * square(a, i) * u[(a, i)]);
        let fourths = Matrix::from_fn(cpu, count, n, |a, i| knob!(FOURTHS, 5).sqrt() * square(a, i) * square(a, i));
        let structure = [&squares, &cubes, &fourths].map(Matrix::lower_gram);
        Self { cpu, sample, to_axes, curvatures, bends, squares, products: z.lower_gram(), structure }
    }

    /// `None` if rounding has made the covariance indefinite.
    pub fn fit(&self, prior: Prior) -> Option<Fit<C>> {
        let (count, n, c) = (self.bends.len(), self.curvatures.len(), prior.roughness);
        // Every value is measured from the centre's, so all share the centre's noise.
        let covariance = |s: f64, [second, third, fourth]: [f64; 3]| {
            prior.noise + s * (LINEAR + s * (0.25 + s * (c + s * (QUARTIC * c * c)))) + second + c * (third + c * fourth)
        };
        // What the series leaves out grows with distance, and is taken to be independent.
        let unexplained = |s: f64| prior.noise + knob!(NUGGET, 3e-4) * c * s * s * s * (1.0 + knob!(FAR, 0.05) * c * s * s);
        let variance = |a: usize| {
            let s = self.products[(a, a)];
            covariance(s, self.structure.each_ref().map(|part| part[(a, a)])) + unexplained(s)
        };
        let weights: Vec<f64> = (0..count).map(|a| 1.0 / variance(a).sqrt()).collect();
        let mut system = Matrix::blank(self.cpu, count, n + count);
        self.cpu.run(
            #[inline(always)]
            || {
                for (a, row) in system.rows_from_mut(0).enumerate() {
                    let (sides, row) = row[..=n + a].split_at_mut(n);
                    sides.iter_mut().zip(self.sample.points.row(a)).for_each(|(side, z)| *side = LINEAR * z * weights[a]);
                    let [second, third, fourth] = self.structure.each_ref().map(|part| &part.row(a)[..a]);
                    let (s, others) = (&self.products.row(a)[..a], &weights[..a]);
                    for (b, entry) in row[..a].iter_mut().enumerate() {
                        *entry = covariance(s[b], [second[b], third[b], fourth[b]]) * weights[a] * others[b];
                    }
                    row[a] = 1.0 + 1e-13;
                }
            },
        );
        let factor = Cholesky::new(self.cpu, system)?;
        let spread = (0..count).fold(0.0, |sum, a| sum + libm::log(factor.pivot(a) / weights[a]));
        let (score, transform, misfit) = self.best_transform(&factor, &weights);
        let log_likelihood = score - spread;
        log_likelihood.is_finite().then_some(Fit { prior, log_likelihood, transform, factor, weights, misfit })
    }

    /// The transform of the values that the covariance explains best, with its share of the log-likelihood at the best
    /// amplitude, and the whitened data.
    fn best_transform(&self, factor: &Cholesky<C>, weights: &[f64]) -> (f64, Transform, Vec<f64>) {
        let (values, count) = (&self.sample.values, weights.len());
        let judge = |transform: Transform, bonus: f64| {
            let data: Vec<f64> = values.iter().map(|&value| transform.apply(value)).collect();
            let misfit = factor.whiten((0..count).map(|a| (data[a] - self.bends[a]) * weights[a]).collect());
            let score = -0.5 * count as f64 * libm::log(dot(&misfit, &misfit) + 1e-300) + transform.log_slopes(&data);
            (score + bonus, transform, misfit)
        };
        let (least, greatest) = values.iter().fold((0.0, 0.0), |(low, high): (f64, f64), &v| (low.min(v), high.max(v)));
        let is_tried = |&depth: &f64| knob!(WARP, 1) > 0.0 && count > self.curvatures.len() + 1 && depth > (-2.0 * least).max(0.3);
        let depths = std::iter::successors(Some(16.0 * greatest), |depth| Some(depth / knob!(WSTEP, 3))).take_while(is_tried);
        let candidates = depths.take(knob!(WMOST, 12) as usize).map(|depth| judge(Transform { depth }, 0.0));
        candidates.fold(judge(Transform::NONE, TRANSFORM_MARGIN), |best, next| if next.0 > best.0 { next } else { best })
    }

    pub fn posterior(&self, fit: &Fit<C>) -> Posterior<C> {
        let (cpu, count, n, points) = (self.cpu, self.bends.len(), self.curvatures.len(), &self.sample.points);
        let slopes = Matrix::from_fn(cpu, count, n, |s, i| fit.factor.whitened(s, i));
        let explained = slopes.transposed().times(&slopes);
        let multipliers: Vec<f64> = fit.factor.solve(&fit.misfit).iter().zip(&fit.weights).map(|(y, w)| y * w).collect();

        let general = Matrix::from_fn(cpu, n, count, |i, a| 0.5 * multipliers[a] * points[(a, i)]).times(points);
        let mut special = self.squares.apply_transposed(&multipliers);
        special.iter_mut().enumerate().for_each(|(i, coefficient)| *coefficient *= deviation(i, n));
        let along_axes = Matrix::diagonal(cpu, &special[..n]).congruent(&self.to_axes);
        let diagonal = |i: usize, j: usize| if i == j { special[n] + self.curvatures[i] } else { 0.0 };
        let mut hessian = Matrix::from_fn(cpu, n, n, |i, j| general[(i, j)] + along_axes[(i, j)] + diagonal(i, j));
        hessian.mirror_lower_triangle();

        let centre_noise = -fit.prior.noise * multipliers.iter().sum::<f64>();
        let denoised = |(&value, multiplier)| fit.transform.apply(value) - fit.prior.noise * multiplier + centre_noise;
        Posterior {
            gradient: slopes.apply_transposed(&fit.misfit),
            hessian,
            transform: fit.transform,
            uncertainty: Matrix::from_fn(cpu, n, n, |i, j| f64::from(i == j) * LINEAR - explained[(i, j)]),
            noise: (dot(&fit.misfit, &fit.misfit) / count as f64 * fit.prior.noise).sqrt(),
            centre_noise,
            true_rises: self.sample.values.iter().zip(&multipliers).map(denoised).collect(),
        }
    }
}
