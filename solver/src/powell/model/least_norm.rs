//! The interpolant with the least Hessian, which replaces a model whose second derivatives are far too large.

use super::Model;
use crate::linalg::{PerPoint, Cpu, OutOfMemory, Select, SimdBase, Start, Vector, dot, greater, lesser, simd, sweep};

pub(crate) struct LeastNorm<C: Cpu> {
    gradient: Vector<C>,
    implicit: PerPoint<C>,
    differences: PerPoint<C>,
}

impl<C: Cpu> LeastNorm<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { gradient: Vector::zeros(cpu, n)?, implicit: Vector::zeros(cpu, m)?, differences: Vector::zeros(cpu, m)? })
    }

    #[simd]
    pub fn fit(&mut self, _: C, model: &mut Model<C>) {
        let Model { points, inverse, weights, .. } = model;
        for k in self.differences.packs() {
            self.differences.put(k, points.values.at(k) - points.best_value());
        }
        self.differences.clear_padding();
        inverse.omega_times(&self.differences, &mut self.implicit);
        for k in weights.packs() {
            weights.put(k, points.along_best.at(k) * self.implicit.at(k));
        }
        let differences = &self.differences[..];
        let weights = &weights[..differences.len()];
        sweep(
            [&inverse.gradients, &points.rows],
            0..differences.len(),
            Start::Zero,
            [self.gradient.padded_mut()],
            |k| [differences[k], weights[k]],
            #[inline(always)]
            |[sum], [b, y], [difference, weight]| [sum + b * difference + y * weight],
        );
    }

    /// (6.12): whether the projected gradient is much smaller than the model's.
    #[inline(always)]
    pub fn is_much_flatter(&self, cpu: C, model: &mut Model<C>) -> bool {
        let Model { frame, points, quadratic, sum: projected, .. } = model;
        let mut squares = [0.0; 2];
        for (square, gradient) in squares.iter_mut().zip([&quadratic.gradient, &self.gradient]) {
            for i in projected.packs() {
                let (g, p, zero) = (gradient.at(i), points.best_point.at(i), cpu.splat(0.0));
                let off_lower = p.simd_eq(frame.upper.at(i)).select(greater(g, zero), g);
                projected.put(i, p.simd_eq(frame.lower.at(i)).select(lesser(g, zero), off_lower));
            }
            *square = dot(projected, projected);
        }
        squares[0] >= 10.0 * squares[1]
    }

    #[inline(always)]
    pub fn install(&self, model: &mut Model<C>) {
        model.quadratic.gradient.assign(self.gradient.padded());
        model.quadratic.implicit.assign(self.implicit.padded());
        model.quadratic.explicit.clear();
    }
}
