//! The shape of the trust region, which follows the objective's curvature.

use crate::dense::{Cpu, Matrix, norm, scaled};
use crate::methods::tuning::*;

/// Local coordinates `z = M·(x − centre)/radius`, in which the trust region is the unit ball.
#[derive(Clone)]
pub(crate) struct Metric {
    pub radius: f64,
    pub to_local: Matrix,
    pub from_local: Matrix,
    /// The ratio of the longest axis to the shortest, when the metric was set.
    first_spread: f64,
}

impl Metric {
    /// A region with these half-widths.
    pub fn of_lengths(cpu: Cpu, lengths: &[f64]) -> Self {
        let radius = lengths.iter().fold(f64::MIN_POSITIVE, |most, length| length.max(most)).min(1e300);
        let shares: Vec<f64> = lengths.iter().map(|length| (length / radius).clamp(1.0 / VAST, 1.0)).collect();
        let mean = libm::exp(shares.iter().map(|&share| libm::log(share)).sum::<f64>() / shares.len() as f64);
        let to_local = Matrix::diagonal(cpu, &shares.iter().map(|share| mean / share).collect::<Vec<_>>());
        let from_local = Matrix::diagonal(cpu, &scaled(1.0 / mean, &shares));
        let first_spread = from_local.largest() * to_local.largest();
        Self { radius: (radius * mean).max(f64::MIN_POSITIVE), to_local, from_local, first_spread }
    }

    pub fn local(&self, centre: &[f64], x: &[f64]) -> Vec<f64> {
        self.to_local.apply(&x.iter().zip(centre).map(|(x, c)| (x - c) / self.radius).collect::<Vec<_>>())
    }

    /// How far the region reaches along variable i, in radii.
    pub fn reach(&self, i: usize) -> f64 {
        norm(self.from_local.row(i))
    }

    /// The local length of a step of one radius in variable i alone.
    pub fn cost(&self, i: usize) -> f64 {
        (0..self.to_local.rows()).fold(0.0, |sum, k| sum + self.to_local[(k, i)] * self.to_local[(k, i)]).sqrt()
    }

    /// Maps local coordinates to the variables themselves, each in a unit that suits the region.
    pub fn to_axes(&self, cpu: Cpu) -> Matrix {
        let n = self.to_local.rows();
        let units: Vec<f64> = (0..n).map(|i| (self.cost(i) / self.reach(i)).sqrt()).collect();
        Matrix::from_fn(cpu, n, n, |i, k| units[i] * self.from_local[(i, k)])
    }

    /// Turns the coordinates to the rows of `axes`.
    pub fn turned(&self, axes: &Matrix) -> Self {
        Self { to_local: axes.times(&self.to_local), from_local: self.from_local.times(&axes.transposed()), ..*self }
    }

    /// Stretches each coordinate by its factor. Their product is 1.
    pub fn stretched(&self, factors: &[f64]) -> Self {
        let (cpu, n) = (self.to_local.cpu, factors.len());
        Self {
            to_local: Matrix::from_fn(cpu, n, n, |k, i| factors[k] * self.to_local[(k, i)]),
            from_local: Matrix::from_fn(cpu, n, n, |i, k| self.from_local[(i, k)] / factors[k]),
            ..*self
        }
    }

    /// Stretches each variable by its factor. Their product is 1.
    pub fn rescaled(&self, cpu: Cpu, factors: &[f64]) -> Self {
        let n = factors.len();
        Self {
            radius: self.radius,
            first_spread: self.first_spread,
            to_local: Matrix::from_fn(cpu, n, n, |k, i| self.to_local[(k, i)] * factors[i]),
            from_local: Matrix::from_fn(cpu, n, n, |i, k| self.from_local[(i, k)] / factors[i]),
        }
    }

    /// For each variable alone, the curvature in local terms, given the curvatures along the local axes.
    pub fn curvatures_of_variables(&self, curvatures: &[f64]) -> Vec<f64> {
        let along = |i: usize| {
            curvatures.iter().enumerate().map(|(k, h)| h * self.to_local[(k, i)] * self.to_local[(k, i)]).sum::<f64>()
        };
        (0..curvatures.len()).map(|i| along(i) / (self.cost(i) * self.cost(i))).collect()
    }

    /// Above 1, M is too ill-conditioned. Steps lose digits as the square of the part that no scaling of the variables
    /// would remove.
    pub fn distortion(&self) -> f64 {
        let skewness = (0..self.to_local.rows()).fold(0.0, |most, i| (self.cost(i) * self.reach(i)).max(most));
        (skewness / MOST_SKEWNESS)
            .max(self.from_local.largest() * self.to_local.largest() / (MOST_SPREAD * self.first_spread))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_metric_is_its_own_inverse_and_has_its_lengths() {
        let metric = Metric::of_lengths(Cpu::default(), &[1e-6, 100.0])
            .turned(&Matrix::from_fn(Cpu::default(), 2, 2, |i, j| [[0.6, 0.8], [-0.8, 0.6]][i][j]))
            .stretched(&[1.0, 1.0]);
        assert!((norm(&metric.local(&[0.0, 0.0], &[1e-6, 0.0])) - 1.0).abs() < 1e-12);
        assert!((metric.to_local.times(&metric.from_local)[(1, 1)] - 1.0).abs() < 1e-12 && metric.distortion() <= 1.0);
    }
}
