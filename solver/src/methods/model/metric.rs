//! The shape of the trust region, which follows the objective's curvature.

use crate::dense::{Cpu, Matrix, blank_list, norm, ranked, scaled};
use crate::methods::tuning::*;

/// Local coordinates `z = M·(x − centre)/radius`, in which the trust region is the unit ball.
#[derive(Clone)]
pub(crate) struct Metric {
    pub radius: f64,
    pub to_local: Matrix,
    pub from_local: Matrix,
    /// `MᵀM`.
    pub shape: Matrix,
    /// For each variable, its reach and its cost.
    extents: Vec<(f64, f64)>,
    /// The ratio of the longest axis to the shortest, now and when the metric was set.
    elongation: f64,
    first_elongation: f64,
}

impl Metric {
    fn new(radius: f64, to_local: Matrix, from_local: Matrix, first_elongation: Option<f64>) -> Self {
        let (shape, elongation) = (to_local.gram(), from_local.largest() * to_local.largest());
        let extents = (0..shape.rows()).map(|i| (norm(from_local.row(i)), shape[(i, i)].sqrt())).collect();
        Self {
            radius,
            to_local,
            from_local,
            shape,
            extents,
            elongation,
            first_elongation: first_elongation.unwrap_or(elongation),
        }
    }

    /// A region with these half-widths.
    pub fn of_lengths(cpu: Cpu, lengths: &[f64]) -> Self {
        let radius = lengths.iter().fold(f64::MIN_POSITIVE, |most, length| length.max(most)).min(1e300);
        let shares: Vec<f64> = lengths.iter().map(|length| (length / radius).clamp(1.0 / VAST, 1.0)).collect();
        let mean = libm::exp(shares.iter().map(|&share| libm::log(share)).sum::<f64>() / shares.len() as f64);
        let to_local = Matrix::diagonal(cpu, &shares.iter().map(|share| mean / share).collect::<Vec<_>>());
        let from_local = Matrix::diagonal(cpu, &scaled(1.0 / mean, &shares));
        Self::new((radius * mean).max(f64::MIN_POSITIVE), to_local, from_local, None)
    }

    pub fn local(&self, centre: &[f64], x: &[f64]) -> Vec<f64> {
        // One allocation serves for both.
        let mut both = blank_list(2 * x.len());
        let (z, offset) = both.split_at_mut(x.len());
        offset.iter_mut().zip(x.iter().zip(centre)).for_each(|(offset, (x, c))| *offset = (x - c) / self.radius);
        self.to_local.add_product(offset, z);
        both.truncate(x.len());
        both
    }

    /// How far the region reaches along variable i, in radii.
    pub fn reach(&self, i: usize) -> f64 {
        self.extents[i].0
    }

    /// The local length of a step of one radius in variable i alone.
    pub fn cost(&self, i: usize) -> f64 {
        self.extents[i].1
    }

    /// Of a local gradient's slopes along the variables: the median over the upper decile, as a share of what normal numbers
    /// would give. Bad scales bring it near 0.
    pub fn evenness(&self, gradient: &[f64]) -> f64 {
        const OF_NORMAL_NUMBERS: f64 = 0.41;
        let mut slopes = self.to_local.apply_transposed(gradient);
        slopes.iter_mut().enumerate().for_each(|(i, slope)| *slope = slope.abs() / self.cost(i));
        let order = ranked(&slopes);
        let [usual, steep] = [5, 9].map(|tenths| slopes[order[tenths * order.len() / 10]]);
        (usual / (OF_NORMAL_NUMBERS * steep + f64::MIN_POSITIVE)).min(1.0)
    }

    /// Maps local coordinates to the variables themselves, each in a unit that suits the region.
    pub fn to_axes(&self) -> Matrix {
        let mut to_axes = self.from_local.clone();
        to_axes.scale_rows(|i| (self.cost(i) / self.reach(i)).sqrt());
        to_axes
    }

    /// Moves towards a Hessian with these eigenvectors and positive eigenvalues. The `rates` are the powers of the curvature
    /// by which it stretches along those, and along each variable. Gives `None` if that would distort it too much.
    pub fn moved_towards(&self, axes: &Matrix, curvatures: &[f64], [turning, scaling]: [f64; 2]) -> Option<Self> {
        let (mut to_local, mut from_local) = (axes.times(&self.to_local), self.from_local.times(&axes.transposed()));
        if scaling > 0.0 {
            let along = |i: usize| {
                let terms = curvatures.iter().enumerate().map(|(k, h)| h * to_local[(k, i)] * to_local[(k, i)]);
                terms.sum::<f64>() / self.shape[(i, i)]
            };
            let factors = stretches((0..curvatures.len()).map(along), scaling);
            to_local.scale_columns(|i| factors[i]);
            from_local.scale_rows(|i| 1.0 / factors[i]);
        }
        let factors = stretches(curvatures.iter().copied(), turning);
        to_local.scale_rows(|k| factors[k]);
        from_local.scale_columns(|k| 1.0 / factors[k]);
        let moved = Self::new(self.radius, to_local, from_local, Some(self.first_elongation));
        (moved.distortion() <= self.distortion().max(1.0)).then_some(moved)
    }

    /// Above 1, M is too ill-conditioned. Steps lose digits as the square of the part that no scaling of the variables
    /// would remove.
    fn distortion(&self) -> f64 {
        let skewness = self.extents.iter().fold(0.0, |most, (reach, cost)| (reach * cost).max(most));
        (skewness / MOST_SKEWNESS).max(self.elongation / (MOST_SPREAD * self.first_elongation))
    }
}

/// Factors with a product of 1 that make these curvatures a little more alike.
fn stretches(curvatures: impl Iterator<Item = f64>, rate: f64) -> Vec<f64> {
    let mut logs: Vec<f64> = curvatures.map(|h| rate * libm::log(h)).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    logs.iter_mut().for_each(|log| *log = libm::exp(*log - mean));
    logs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_metric_is_its_own_inverse_and_has_its_lengths() {
        let axes = Matrix::from_fn(Cpu::default(), 2, 2, |i, j| [[0.6, 0.8], [-0.8, 0.6]][i][j]);
        let metric =
            Metric::of_lengths(Cpu::default(), &[1e-6, 100.0]).moved_towards(&axes, &[2.0, 2.0], [0.5; 2]).unwrap();
        assert!((norm(&metric.local(&[0.0, 0.0], &[1e-6, 0.0])) - 1.0).abs() < 1e-12);
        assert!((metric.to_local.times(&metric.from_local)[(1, 1)] - 1.0).abs() < 1e-12 && metric.distortion() <= 1.0);
        let moved = metric.moved_towards(&axes, &[9.0, 1.0], [0.3, 0.2]).unwrap();
        assert!((moved.to_local.times(&moved.from_local)[(0, 0)] - 1.0).abs() < 1e-12);
    }
}
