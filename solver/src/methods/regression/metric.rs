//! The shape of the trust region, which follows the objective's curvature.

use crate::dense::{Cpu, Matrix, norm};

/// Local coordinates `z = M·(x − centre)/radius`, in which the trust region is the unit ball. `det M = ±1`.
pub(super) struct Metric {
    pub radius: f64,
    pub to_local: Matrix,
    pub from_local: Matrix,
}

impl Metric {
    pub fn new(cpu: Cpu, n: usize, radius: f64) -> Self {
        let identity = || Matrix::diagonal(cpu, &vec![1.0; n]);
        Self { radius, to_local: identity(), from_local: identity() }
    }

    pub fn local(&self, centre: &[f64], x: &[f64]) -> Vec<f64> {
        self.to_local.apply(&x.iter().zip(centre).map(|(x, c)| (x - c) / self.radius).collect::<Vec<_>>())
    }

    /// How far the region reaches along variable i, in radii.
    pub fn reach(&self, i: usize) -> f64 {
        norm(self.from_local.row(i))
    }

    /// The local length of a step of one radius in variable i alone.
    fn cost(&self, i: usize) -> f64 {
        (0..self.to_local.rows()).fold(0.0, |sum, k| sum + self.to_local[(k, i)] * self.to_local[(k, i)]).sqrt()
    }

    /// Maps local coordinates to the variables themselves, each in a unit that suits the region.
    pub fn to_axes(&self, cpu: Cpu) -> Matrix {
        let n = self.to_local.rows();
        let units: Vec<f64> = (0..n).map(|i| (self.cost(i) / self.reach(i)).sqrt()).collect();
        Matrix::from_fn(cpu, n, n, |i, k| units[i] * self.from_local[(i, k)])
    }

    /// Turns the coordinates to the rows of `axes`, and then stretches each by its factor. Their product is 1.
    pub fn turned(&self, cpu: Cpu, axes: &Matrix, factors: &[f64]) -> Self {
        let n = factors.len();
        Self {
            radius: self.radius,
            to_local: Matrix::from_fn(cpu, n, n, |k, i| factors[k] * axes[(k, i)]).times(&self.to_local),
            from_local: self.from_local.times(&Matrix::from_fn(cpu, n, n, |i, k| axes[(k, i)] / factors[k])),
        }
    }

    /// Stretches each variable by its factor. Their product is 1.
    pub fn rescaled(&self, cpu: Cpu, factors: &[f64]) -> Self {
        let n = factors.len();
        Self {
            radius: self.radius,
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
        (skewness / 1e5).max(self.from_local.largest() * self.to_local.largest() / 1e12)
    }
}
