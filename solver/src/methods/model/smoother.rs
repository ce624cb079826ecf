//! The regression is linear in the data, so the quadratic part of any output's model is a combination of its values.

use super::regression::{Factorised, Regression};
use crate::dense::{Matrix, dot};
use crate::methods::tuning::LINEAR;

pub(crate) struct Smoother {
    points: Matrix,
    to_axes: Matrix,
    /// For each point, each `u_i²` and then `|z|²`, times its coefficient in the covariance.
    squares: Matrix,
    fit: Factorised,
}

impl Smoother {
    pub(super) fn new(regression: Regression, fit: Factorised) -> Self {
        let (points, columns) = (regression.sample.points.clone(), &regression.columns);
        let (n, covariance) = (points.columns(), fit.covariance);
        let square = |a: usize, i: usize| {
            if i < n {
                covariance.of_axes[0] * columns.u[(i, a)] * columns.u[(i, a)]
            } else {
                covariance.bowl * columns.squares[a]
            }
        };
        Self {
            squares: Matrix::from_fn(points.cpu, points.rows(), n + 1, square),
            points,
            to_axes: regression.to_axes,
            fit,
        }
    }

    /// From the covariances of something with the data, the weights of its estimate.
    fn weights(&self, covariances: impl Iterator<Item = f64>) -> Vec<f64> {
        let Factorised { factor, weights, .. } = &self.fit;
        let whitened = factor.whiten(covariances.zip(weights).map(|(k, w)| k * w).collect());
        factor.solve(&whitened).iter().zip(weights).map(|(y, w)| y * w).collect()
    }

    /// One row, for the change from the centre's value, which has its noise, to the true value at `z`.
    pub fn for_change(&self, z: &[f64]) -> Matrix {
        let u = self.to_axes.apply(z);
        let squares = u.iter().map(|u| u * u).chain([dot(z, z)]);
        let (special, noise) = (self.squares.apply(&squares.collect::<Vec<_>>()), self.fit.covariance.prior.noise);
        let weights = self.weights(
            self.points.apply(z).iter().zip(special).map(|(s, special)| s * (LINEAR + 0.25 * s) + special + noise),
        );
        Matrix::from_fn(self.points.cpu, 1, weights.len(), |_, a| weights[a])
    }

    /// A row for the slope along each local axis at `z`.
    pub fn for_slopes(&self, z: &[f64]) -> Matrix {
        let (cpu, n, u, s) = (self.points.cpu, z.len(), self.to_axes.apply(z), self.points.apply(z));
        let slope = |k: usize, i: usize| 2.0 * if k < n { u[k] * self.to_axes[(k, i)] } else { z[i] };
        let special = self.squares.times(&Matrix::from_fn(cpu, n + 1, n, slope));
        let mut rows = Matrix::blank(cpu, n, s.len());
        for i in 0..n {
            let covariances =
                s.iter().enumerate().map(|(a, s)| self.points[(a, i)] * (LINEAR + 0.5 * s) + special[(a, i)]);
            rows.row_mut(i).copy_from_slice(&self.weights(covariances));
        }
        rows
    }
}
