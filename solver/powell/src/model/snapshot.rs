//! The model as the caller may see it.

use super::Model;
use crate::linalg::Cpu;

/// The state of a run, in the caller's units and the paper's terms.
pub struct Snapshot<'a> {
    origin: &'a [f64],
    points: &'a [f64],
    values: &'a [f64],
    gradient: &'a [f64],
    explicit: &'a [f64],
    implicit: &'a [f64],
    stride: usize,
    length_exponent: i32,
    value_exponent: i32,
    /// The index of the best point.
    pub best: usize,
}

impl<C: Cpu> Model<C> {
    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            origin: &self.frame.origin,
            points: self.points.rows.numbers(),
            values: &self.points.values,
            gradient: &self.quadratic.gradient,
            explicit: self.quadratic.explicit.numbers(),
            implicit: &self.quadratic.implicit,
            stride: self.points.rows.stride(),
            length_exponent: self.frame.length_exponent,
            value_exponent: self.frame.value_exponent,
            best: self.points.best,
        }
    }
}

impl Snapshot<'_> {
    /// A number whose dimension is `value^values · length^lengths`.
    #[inline]
    fn convert(&self, number: f64, values: i32, lengths: i32) -> f64 {
        match values * self.value_exponent + lengths * self.length_exponent {
            0 => number,
            exponent => libm::scalbn(number, exponent),
        }
    }

    /// `x₀`.
    pub fn origin(&self) -> &[f64] {
        self.origin
    }

    /// Coordinate `i` of `y_k − x₀`.
    #[inline]
    pub fn point(&self, k: usize, i: usize) -> f64 {
        self.convert(self.points[k * self.stride + i], 0, 1)
    }

    /// `F(y_k)`.
    #[inline]
    pub fn value(&self, k: usize) -> f64 {
        self.convert(self.values[k], 1, 0)
    }

    /// The model's gradient at the best point.
    #[inline]
    pub fn gradient(&self, i: usize) -> f64 {
        self.convert(self.gradient[i], 1, -1)
    }

    /// `M_ij` of (4.6).
    #[inline]
    pub fn explicit(&self, i: usize, j: usize) -> f64 {
        self.convert(self.explicit[j * self.stride + i], 1, -2)
    }

    /// `μ_k` of (4.6).
    #[inline]
    pub fn implicit(&self, k: usize) -> f64 {
        self.convert(self.implicit[k], 1, -4)
    }

    /// An entry of the whole Hessian.
    pub fn hessian(&self, i: usize, j: usize) -> f64 {
        let terms = self.implicit.iter().zip(self.points.chunks(self.stride));
        self.convert(terms.fold(self.explicit[j * self.stride + i], |sum, (mu, y)| sum + mu * (y[i] * y[j])), 1, -2)
    }
}
