//! The shape of the trust region, which follows the objective's curvature.

use crate::linalg::{Cpu, Matrix};

/// Local coordinates `z = M·(x − centre)/radius`, in which the trust region is the unit ball. `det M = ±1`.
pub(super) struct Metric<C: Cpu> {
    pub radius: f64,
    pub to_local: Matrix<C>,
    pub from_local: Matrix<C>,
}

impl<C: Cpu> Metric<C> {
    pub fn new(cpu: C, n: usize, radius: f64) -> Self {
        let identity = || Matrix::diagonal(cpu, &vec![1.0; n]);
        Self { radius, to_local: identity(), from_local: identity() }
    }

    pub fn local(&self, centre: &[f64], x: &[f64]) -> Vec<f64> {
        self.to_local.apply(&x.iter().zip(centre).map(|(x, c)| (x - c) / self.radius).collect::<Vec<_>>())
    }

    /// How far the region reaches along variable i.
    pub fn reach(&self, i: usize) -> f64 {
        self.radius * crate::linalg::norm(self.from_local.row(i))
    }

    /// Turns the coordinates to the rows of `axes`, and then stretches each by its factor. Their product is 1.
    pub fn turn_and_stretch(&mut self, cpu: C, axes: &Matrix<C>, factors: &[f64]) {
        let n = factors.len();
        self.to_local = Matrix::from_fn(cpu, n, n, |k, i| factors[k] * axes[(k, i)]).times(&self.to_local);
        self.from_local = self.from_local.times(&Matrix::from_fn(cpu, n, n, |i, k| axes[(k, i)] / factors[k]));
    }

    /// About the condition number of M once each variable has its best scale. Steps lose digits as its square.
    pub fn skewness(&self) -> f64 {
        let n = self.to_local.rows();
        let column = |i: usize| (0..n).fold(0.0, |sum, k| sum + self.to_local[(k, i)] * self.to_local[(k, i)]).sqrt();
        (0..n).fold(0.0, |most, i| (column(i) * self.reach(i) / self.radius).max(most))
    }
}
