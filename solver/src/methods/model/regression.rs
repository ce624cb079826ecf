//! Bayesian regression of the values near the centre, with the prior of `covariance.rs`.

use super::covariance::{Columns, Covariance, Prior};
use super::posterior::{Posterior, Quadratic, Transform};
use super::sample::Sample;
use crate::dense::{Cholesky, Cpu, Matrix, MatrixPool, dot, sum_of_pairs};
use crate::methods::tuning::*;

/// The data.
pub(crate) struct Regression<'a> {
    cpu: Cpu,
    pool: &'a MatrixPool,
    pub sample: &'a Sample,
    /// What is modelled. If there are sketches, the likelihood is theirs.
    values: &'a [f64],
    sketches: &'a [Vec<f64>],
    pub to_axes: Matrix,
    /// The prior's Hessian, and what it adds to each value.
    pub expected: Matrix,
    bends: Vec<f64>,
    /// What the values' known errors add to any prior's noise.
    pub least_noise: f64,
    /// A row for each point, in the variables' own axes.
    pub in_axes: Matrix,
    pub columns: Columns,
}

/// The covariance of the data, factorised.
pub(crate) struct Factorised {
    pub covariance: Covariance,
    pub log_likelihood: f64,
    pub transform: Transform,
    pub factor: Cholesky,
    /// Each datum was multiplied by this, to give the covariance a unit diagonal.
    pub weights: Vec<f64>,
    /// The data, whitened.
    pub misfit: Vec<f64>,
}

impl<'a> Regression<'a> {
    pub fn new(
        pool: &'a MatrixPool,
        sample: &'a Sample,
        values: &'a [f64],
        sketches: &'a [Vec<f64>],
        to_axes: Matrix,
        expected: Matrix,
    ) -> Self {
        let (cpu, z) = (expected.cpu, &sample.points);
        let bends = z.times(&expected).each_row().zip(z.each_row()).map(|(bent, z)| 0.5 * dot(bent, z)).collect();
        let (by_axis, squares) = (z.transposed(), z.each_row().map(|z| dot(z, z)).collect());
        let columns = Columns { u: to_axes.times(&by_axis), z: by_axis, squares };
        Self {
            cpu,
            pool,
            sample,
            values,
            sketches,
            to_axes,
            expected,
            bends,
            least_noise: 0.0,
            in_axes: columns.u.transposed(),
            columns,
        }
    }

    pub fn count(&self) -> usize {
        self.bends.len()
    }

    /// Takes a transform, or else the rung from which to search for one. `None` if rounding has made the covariance
    /// indefinite.
    pub fn fit(&self, prior: Prior, transform: Result<Transform, &mut usize>) -> Option<Factorised> {
        let (count, n) = (self.count(), self.expected.rows());
        let (covariance, place) =
            (Covariance::new(Prior { noise: prior.noise + self.least_noise, ..prior }, n), |a: usize| {
                (self.sample.points.row(a), self.in_axes.row(a))
            });
        let weights: Vec<f64> = (0..count).map(|a| 1.0 / covariance.variance(place(a)).sqrt()).collect();
        let (mut system, mut scratch) =
            (Matrix::pooled(self.cpu, Some(self.pool), count, n + count), vec![0.0; 2 * count + 16]);
        self.cpu.widely(
            #[inline(always)]
            || {
                for (a, own) in weights.iter().enumerate() {
                    let (sides, row) = system.row_mut(a)[..=n + a].split_at_mut(n);
                    sides.iter_mut().zip(place(a).0).for_each(|(side, z)| *side = LINEAR * z * own);
                    covariance.with_each(place(a), &self.columns, &mut scratch, &mut row[..a]);
                    row.iter_mut().zip(&weights[..a]).for_each(|(entry, other)| *entry *= own * other);
                    row[a] = 1.0 + NUGGET;
                }
            },
        );
        let factor = Cholesky::new(system)?;
        let four = |first: usize| {
            (first..count.min(first + 4)).fold(1.0, |product, a| product * (factor.pivot(a) / weights[a]))
        };
        let spread = (0..count).step_by(4).fold(0.0, |sum, first| sum + libm::log(four(first)));
        let (score, transform, misfit) = self.best_transform(&factor, &weights, transform);
        let log_likelihood = score - spread;
        log_likelihood.is_finite().then_some(Factorised {
            covariance,
            log_likelihood,
            transform,
            factor,
            weights,
            misfit,
        })
    }

    /// The transform of the values that the covariance explains best, with its share of the log-likelihood at the best
    /// amplitude, and the whitened data.
    fn best_transform(
        &self,
        factor: &Cholesky,
        weights: &[f64],
        given: Result<Transform, &mut usize>,
    ) -> (f64, Transform, Vec<f64>) {
        let (values, count) = (self.values, weights.len());
        let judge = |transform: Transform| {
            let mut data = values.to_vec();
            self.cpu.widely(
                #[inline(always)]
                || data.iter_mut().for_each(|value| *value = transform.apply(*value)),
            );
            let slopes = transform.log_slopes(&data);
            data.iter_mut().zip(&self.bends).zip(weights).for_each(|((y, bend), w)| *y = (*y - bend) * w);
            let misfit = factor.whiten(data);
            let score = slopes - 0.5 * count as f64 * libm::log(dot(&misfit, &misfit) + 1e-300);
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
        }
        let rung = match given {
            Ok(transform) => return judge(transform),
            Err(rung) => rung,
        };
        let (plain, floor) = (judge(Transform::NONE), values.iter().fold(LEAST_DEPTH, |floor, v| floor.max(-2.0 * v)));
        let deepest = GREATEST_DEPTH * values.iter().fold(0.0, |most: f64, &v| most.max(v));
        let depth = |k: usize| (0..k).fold(deepest, |depth, _| depth / DEPTH_STEP);
        let rungs = (0..DEPTHS).take_while(|&k| depth(k) > floor).count();
        if rungs == 0 || count <= self.expected.rows() + 1 {
            return plain;
        }
        let first = (*rung).min(rungs - 1);
        let mut best = judge(Transform { depth: depth(first) });
        *rung = first;
        for way in [1, -1] {
            while let Some(next) =
                rung.checked_add_signed(way).filter(|&next| next < rungs && (way > 0 || *rung <= first))
            {
                let other = judge(Transform { depth: depth(next) });
                if other.0 <= best.0 || other.0.is_nan() {
                    break;
                }
                (best, *rung) = (other, next);
            }
        }
        if best.0 > plain.0 { best } else { plain }
    }

    fn hessian_for(&self, fit: &Factorised, multipliers: &[f64]) -> Matrix {
        let (n, Covariance { bowl, of_axes, .. }) = (self.expected.rows(), fit.covariance);
        let bend = |u: &[f64]| 2.0 * of_axes[0] * sum_of_pairs(u, multipliers, |u, y| u * u * y);
        let mut hessian = self.to_axes.weighted_gram(&self.columns.u.each_row().map(bend).collect::<Vec<_>>());
        hessian.add_multiple(0.5, &self.sample.points.weighted_gram(multipliers));
        hessian.add_multiple(1.0, &self.expected);
        let bowl = 2.0 * bowl * dot(&self.columns.squares, multipliers);
        (0..n).for_each(|i| hessian[(i, i)] += bowl);
        hessian
    }

    /// The quadratic for another output, from its value at the centre and its changes. The prior has no Hessian.
    pub fn quadratic(&self, fit: &Factorised, value: f64, changes: &[f64]) -> Quadratic {
        let misfit = fit.factor.whiten(changes.iter().zip(&fit.weights).map(|(y, w)| y * w).collect());
        let multipliers: Vec<f64> = fit.factor.solve(&misfit).iter().zip(&fit.weights).map(|(y, w)| y * w).collect();
        let slope =
            |i: usize| misfit.iter().enumerate().fold(0.0, |sum, (s, misfit)| sum + fit.factor.whitened(s, i) * misfit);
        Quadratic {
            value,
            gradient: (0..self.expected.rows()).map(slope).collect(),
            hessian: self.hessian_for(fit, &multipliers),
        }
    }

    pub fn posterior(&self, fit: &Factorised) -> Posterior {
        let (cpu, count, n) = (self.cpu, self.bends.len(), self.expected.rows());
        let slopes = fit.factor.whitened_sides();
        let explained = slopes.gram();
        let multipliers: Vec<f64> =
            fit.factor.solve(&fit.misfit).iter().zip(&fit.weights).map(|(y, w)| y * w).collect();

        let hessian = self.hessian_for(fit, &multipliers);

        let centre_noise = -fit.covariance.prior.noise * multipliers.iter().sum::<f64>();
        let denoised =
            |(&value, multiplier)| fit.transform.apply(value) - fit.covariance.prior.noise * multiplier + centre_noise;
        Posterior {
            gradient: slopes.apply_transposed(&fit.misfit),
            hessian,
            transform: fit.transform,
            uncertainty: Matrix::from_fn(cpu, n, n, |i, j| f64::from(i == j) * LINEAR - explained[(i, j)]),
            noise: (dot(&fit.misfit, &fit.misfit) / count as f64 * fit.covariance.prior.noise).sqrt(),
            centre_noise,
            true_rises: self
                .values
                .iter()
                .zip(&multipliers)
                .take_while(|_| fit.covariance.prior.noise > 0.0)
                .map(denoised)
                .collect(),
        }
    }
}
