//! The regression is linear in the data, so the quadratic part of any output's model is a combination of its values.

use super::design::Design;
use super::regression::Regression;
use crate::dense::{Cholesky, Matrix, dot};
use crate::methods::tuning::LINEAR;

pub(crate) struct Smoother {
    points: Matrix,
    to_axes: Matrix,
    /// For each point, each `u_i²` and then `|z|²`, times its coefficient in the covariance.
    squares: Matrix,
    /// It takes the covariances of something with the data to the weights of its estimate.
    factor: Cholesky,
    noise: f64,
}

impl Smoother {
    pub(super) fn new(Regression { design, fit, .. }: Regression) -> Self {
        let Design { structure, to_axes, points, in_axes, squares, .. } = design;
        let n = points.columns();
        let square = |a: usize, i: usize| {
            if i < n { structure.squares * in_axes[(a, i)] * in_axes[(a, i)] } else { structure.bowl * squares[a] }
        };
        let squares = Matrix::from_fn(points.cpu, points.rows(), n + 1, square);
        Self { points, to_axes, squares, factor: fit.factor, noise: fit.prior.noise }
    }

    /// One row, for the change from the centre's value, which has its noise, to the true value at `z`.
    pub fn for_change(&self, z: &[f64]) -> Matrix {
        let u = self.to_axes.apply(z);
        let squares = u.iter().map(|u| u * u).chain([dot(z, z)]);
        let (s, special) = (self.points.apply(z), self.squares.apply(&squares.collect::<Vec<_>>()));
        let mut row = Matrix::from_fn(self.points.cpu, 1, s.len(), |_, a| {
            s[a] * (LINEAR + 0.25 * s[a]) + special[a] + self.noise
        });
        self.factor.solve(row.row_mut(0));
        row
    }

    /// A row for the slope along each local axis at `z`.
    pub fn for_slopes(&self, z: &[f64]) -> Matrix {
        let (cpu, n, u, s) = (self.points.cpu, z.len(), self.to_axes.apply(z), self.points.apply(z));
        let slope = |k: usize, i: usize| 2.0 * if k < n { u[k] * self.to_axes[(k, i)] } else { z[i] };
        let special = self.squares.times(&Matrix::from_fn(cpu, n + 1, n, slope));
        let mut columns =
            Matrix::from_fn(cpu, s.len(), n, |a, i| self.points[(a, i)] * (LINEAR + 0.5 * s[a]) + special[(a, i)]);
        self.factor.whiten_columns(&mut columns);
        self.factor.substitute_back_columns(&mut columns);
        columns.transposed()
    }
}
