//! The directions that move none of some constraints.

use super::{Cholesky, Matrix, dot, moved, norm, scaled};

/// Gram–Schmidt on the constraints' normals. Each that is kept has a dual: a way that moves it and no other.
pub(crate) struct NullSpace<T> {
    basis: Vec<Vec<f64>>,
    pub kept: Vec<(T, Vec<f64>)>,
}

impl<T> NullSpace<T> {
    pub fn new() -> Self {
        Self { basis: Vec::new(), kept: Vec::new() }
    }

    pub fn rest_of(&self, v: &[f64]) -> Vec<f64> {
        self.basis.iter().chain(&self.basis).fold(v.to_vec(), |v, q| moved(&v, -dot(q, &v), q))
    }

    /// Takes a constraint, whose normal has left this `rest`.
    pub fn keep(&mut self, constraint: T, normal: &[f64], rest: &[f64]) {
        let dual = scaled(1.0 / dot(rest, rest), rest);
        self.kept.iter_mut().for_each(|(_, other)| *other = moved(other, -dot(other, normal), &dual));
        self.basis.push(scaled(1.0 / norm(rest), rest));
        self.kept.push((constraint, dual));
    }

    /// The Hessian's eigenvectors among those directions, the steepest first.
    pub fn tangents(&self, hessian: &Matrix) -> Option<Matrix> {
        let (cpu, n) = (hessian.cpu, hessian.rows());
        let mut projector = Matrix::diagonal(cpu, &vec![1.0; n]);
        self.basis.iter().for_each(|q| projector.add_outer(-1.0, q));
        let (_, vectors) = projector.eigen().filter(|_| self.basis.len() < n)?;
        let free = Matrix::from_fn(cpu, n - self.basis.len(), n, |k, i| vectors[(k, i)]);
        Some(hessian.congruent(&free.transposed()).eigen().map_or(free.clone(), |(_, turn)| turn.times(&free)))
    }
}

impl Matrix {
    /// `P·self·P`, for a symmetric matrix and the projection P that takes the `normals` out. `None` if they are dependent.
    pub fn projected_off(&self, mut normals: Self) -> Option<Self> {
        Cholesky::of(&normals.transposed().gram())?.whiten_columns(&mut normals);
        // With orthonormal rows Q, it is self − QᵀV − VᵀQ.
        let (mut projected, mut v) = (self.clone(), normals.times(self));
        v.add_multiple(-0.5, &v.times(&normals.transposed()).times(&normals));
        projected.add_symmetric_product(&normals, |_| -1.0, &v);
        projected.add_symmetric_product(&v, |_| -1.0, &normals);
        Some(projected)
    }
}
