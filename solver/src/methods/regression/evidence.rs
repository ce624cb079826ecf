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
use super::smallness;
use super::smoother::Smoother;
use super::surrogate::Quadratic;
use crate::dense::{Cholesky, Cpu, Matrix, MatrixPool, dot};
use crate::methods::tuning::*;

/// What the likelihood tunes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Prior {
    /// c.
    pub roughness: f64,
    /// The variance of the noise, over the squared amplitude.
    pub noise: f64,
}

/// The data, and the parts of their covariance that do not depend on the prior.
pub(super) struct Evidence<'a> {
    cpu: Cpu,
    pool: &'a MatrixPool,
    sample: &'a Sample,
    /// What is modelled. If there are sketches, the likelihood is theirs.
    values: &'a [f64],
    sketches: &'a [Vec<f64>],
    to_axes: Matrix,
    /// The prior's Hessian, and what it adds to each value.
    expected: Matrix,
    bends: Vec<f64>,
    /// For each point, each `u_i²/2` and then `|z|²/2`, times the prior's deviation for that term.
    squares: Matrix,
    /// s, and the last two lines' coefficients of 1, c and c².
    products: Matrix,
    structure: [Matrix; 3],
}

/// The covariance of the data, factorised.
pub(super) struct Fit {
    pub prior: Prior,
    pub log_likelihood: f64,
    pub transform: Transform,
    pub factor: Cholesky,
    /// Each datum was multiplied by this, to give the covariance a unit diagonal.
    pub weights: Vec<f64>,
    /// The data, whitened.
    misfit: Vec<f64>,
}

/// The prior's deviation for term i of `squares`. In a large Hessian the diagonal outweighs the other entries.
fn deviation(i: usize, n: usize) -> f64 {
    if i < n { SQUARES.max(SQUARES_PER_VARIABLE * n as f64) } else { TRACE * smallness(n) }.sqrt()
}

impl<'a> Evidence<'a> {
    pub fn new(
        pool: &'a MatrixPool,
        sample: &'a Sample,
        values: &'a [f64],
        sketches: &'a [Vec<f64>],
        to_axes: Matrix,
        expected: Matrix,
    ) -> Self {
        let (cpu, z, count, n) = (expected.cpu, &sample.points, sample.members.len(), expected.rows());
        let bends = z.times(&expected).each_row().zip(z.each_row()).map(|(bent, z)| 0.5 * dot(bent, z)).collect();
        let u = z.times(&to_axes.transposed());
        let square = |a: usize, i: usize| if i < n { u[(a, i)] * u[(a, i)] } else { dot(z.row(a), z.row(a)) };
        let squares = Matrix::from_fn(cpu, count, n + 1, |a, i| 0.5 * deviation(i, n) * square(a, i));
        let cubes = Matrix::from_fn(cpu, count, n, |a, i| CUBES.sqrt() * square(a, i) * u[(a, i)]);
        let fourths = Matrix::from_fn(cpu, count, n, |a, i| FOURTHS.sqrt() * square(a, i) * square(a, i));
        let structure = [&squares, &cubes, &fourths].map(|features| features.lower_gram(Some(pool)));
        Self {
            cpu,
            pool,
            sample,
            values,
            sketches,
            to_axes,
            expected,
            bends,
            squares,
            products: z.lower_gram(Some(pool)),
            structure,
        }
    }

    /// Unless a transform is given, takes the best. `None` if rounding has made the covariance indefinite.
    pub fn fit(&self, prior: Prior, transform: Option<Transform>) -> Option<Fit> {
        let (count, n, c) = (self.bends.len(), self.expected.rows(), prior.roughness);
        // Every value is measured from the centre's, so all share the centre's noise.
        let covariance = |s: f64, [second, third, fourth]: [f64; 3]| {
            prior.noise
                + s * (LINEAR + s * (0.25 + s * (c + s * (QUARTIC * c * c))))
                + second
                + c * (third + c * fourth)
        };
        // What the series leaves out grows with distance, and is taken to be independent.
        let unexplained = |s: f64| prior.noise + UNEXPLAINED * c * s * s * s * (1.0 + UNEXPLAINED_GROWTH * c * s * s);
        let variance = |a: usize| {
            let s = self.products[(a, a)];
            covariance(s, self.structure.each_ref().map(|part| part[(a, a)])) + unexplained(s)
        };
        let weights: Vec<f64> = (0..count).map(|a| 1.0 / variance(a).sqrt()).collect();
        let mut system = Matrix::pooled(self.cpu, Some(self.pool), count, n + count);
        for a in 0..count {
            let (sides, row) = system.row_mut(a)[..=n + a].split_at_mut(n);
            sides.iter_mut().zip(self.sample.points.row(a)).for_each(|(side, z)| *side = LINEAR * z * weights[a]);
            let [second, third, fourth] = &self.structure;
            let (second, third, fourth) = (&second.row(a)[..a], &third.row(a)[..a], &fourth.row(a)[..a]);
            let (s, others) = (&self.products.row(a)[..a], &weights[..a]);
            for (b, entry) in row[..a].iter_mut().enumerate() {
                *entry = covariance(s[b], [second[b], third[b], fourth[b]]) * weights[a] * others[b];
            }
            row[a] = 1.0 + NUGGET;
        }
        let factor = Cholesky::new(system)?;
        let spread = (0..count).fold(0.0, |sum, a| sum + libm::log(factor.pivot(a) / weights[a]));
        let (score, transform, misfit) = self.best_transform(&factor, &weights, transform);
        let log_likelihood = score - spread;
        log_likelihood.is_finite().then_some(Fit { prior, log_likelihood, transform, factor, weights, misfit })
    }

    /// The transform of the values that the covariance explains best, with its share of the log-likelihood at the best
    /// amplitude, and the whitened data.
    fn best_transform(
        &self,
        factor: &Cholesky,
        weights: &[f64],
        given: Option<Transform>,
    ) -> (f64, Transform, Vec<f64>) {
        let (values, count) = (self.values, weights.len());
        let judge = |transform: Transform| {
            let data: Vec<f64> = values.iter().map(|&value| transform.apply(value)).collect();
            let misfit = factor.whiten((0..count).map(|a| (data[a] - self.bends[a]) * weights[a]).collect());
            let score = -0.5 * count as f64 * libm::log(dot(&misfit, &misfit) + 1e-300) + transform.log_slopes(&data);
            (if transform.depth.is_finite() { score - TRANSFORM_MARGIN } else { score }, transform, misfit)
        };
        if !self.sketches.is_empty() {
            let spread = |data: &Vec<f64>| {
                let misfit = factor.whiten(data.iter().zip(weights).map(|(y, w)| y * w).collect());
                dot(&misfit, &misfit) + 1e-300
            };
            // The roughest output sets the prior.
            let score = -0.5 * count as f64 * libm::log(self.sketches.iter().map(spread).sum::<f64>());
            return (score, Transform::NONE, judge(Transform::NONE).2);
        } else if let Some(transform) = given {
            return judge(transform);
        }
        let (least, greatest) = values.iter().fold((0.0, 0.0), |(low, high): (f64, f64), &v| (low.min(v), high.max(v)));
        let is_tried = |&depth: &f64| count > self.expected.rows() + 1 && depth > (-2.0 * least).max(LEAST_DEPTH);
        let depths = std::iter::successors(Some(GREATEST_DEPTH * greatest), |depth| Some(depth / DEPTH_STEP))
            .take_while(is_tried);
        let candidates = depths.take(DEPTHS).map(|depth| judge(Transform { depth }));
        candidates.fold(judge(Transform::NONE), |best, next| if next.0 > best.0 { next } else { best })
    }

    fn hessian_for(&self, multipliers: &[f64]) -> Matrix {
        let (cpu, n, points) = (self.cpu, self.expected.rows(), &self.sample.points);
        let general =
            Matrix::from_fn(cpu, n, multipliers.len(), |i, a| 0.5 * multipliers[a] * points[(a, i)]).times(points);
        let mut special = self.squares.apply_transposed(multipliers);
        special.iter_mut().enumerate().for_each(|(i, coefficient)| *coefficient *= deviation(i, n));
        let along_axes = Matrix::diagonal(cpu, &special[..n]).congruent(&self.to_axes);
        let rest = |i: usize, j: usize| if i == j { special[n] } else { 0.0 } + self.expected[(i, j)];
        let mut hessian = Matrix::from_fn(cpu, n, n, |i, j| general[(i, j)] + along_axes[(i, j)] + rest(i, j));
        hessian.mirror_lower_triangle();
        hessian
    }

    /// The quadratic for another output, from its value at the centre and its changes. The prior has no Hessian.
    pub fn quadratic(&self, fit: &Fit, value: f64, changes: &[f64]) -> Quadratic {
        let misfit = fit.factor.whiten(changes.iter().zip(&fit.weights).map(|(y, w)| y * w).collect());
        let multipliers: Vec<f64> = fit.factor.solve(&misfit).iter().zip(&fit.weights).map(|(y, w)| y * w).collect();
        let slope =
            |i: usize| misfit.iter().enumerate().fold(0.0, |sum, (s, misfit)| sum + fit.factor.whitened(s, i) * misfit);
        Quadratic {
            value,
            gradient: (0..self.expected.rows()).map(slope).collect(),
            hessian: self.hessian_for(&multipliers),
        }
    }

    /// The weights that give the quadratic part of any output's model from its data.
    pub fn into_smoother(self, fit: Fit) -> Smoother {
        let n = self.expected.rows();
        let deviations = (0..=n).map(|i| deviation(i, n)).collect();
        Smoother { points: self.sample.points.clone(), to_axes: self.to_axes, squares: self.squares, deviations, fit }
    }

    pub fn posterior(&self, fit: &Fit) -> Posterior {
        let (cpu, count, n) = (self.cpu, self.bends.len(), self.expected.rows());
        let slopes = Matrix::from_fn(cpu, count, n, |s, i| fit.factor.whitened(s, i));
        let explained = slopes.transposed().times(&slopes);
        let multipliers: Vec<f64> =
            fit.factor.solve(&fit.misfit).iter().zip(&fit.weights).map(|(y, w)| y * w).collect();

        let hessian = self.hessian_for(&multipliers);

        let centre_noise = -fit.prior.noise * multipliers.iter().sum::<f64>();
        let denoised = |(&value, multiplier)| fit.transform.apply(value) - fit.prior.noise * multiplier + centre_noise;
        Posterior {
            gradient: slopes.apply_transposed(&fit.misfit),
            hessian,
            transform: fit.transform,
            uncertainty: Matrix::from_fn(cpu, n, n, |i, j| f64::from(i == j) * LINEAR - explained[(i, j)]),
            noise: (dot(&fit.misfit, &fit.misfit) / count as f64 * fit.prior.noise).sqrt(),
            centre_noise,
            true_rises: self.values.iter().zip(&multipliers).map(denoised).collect(),
        }
    }
}
