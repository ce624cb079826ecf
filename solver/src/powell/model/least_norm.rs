//! The interpolant with the least Hessian, which replaces a model whose second derivatives are far too large.

use super::Model;
use crate::linalg::{Cpu, OutOfMemory, PerPoint, Select, SimdBase, Start, Vector, dot, greater, lesser, simd, sweep};

pub(crate) struct LeastNorm<C: Cpu> {
    gradient: Vector<C>,
    implicit: PerPoint<C>,
    differences: PerPoint<C>,
}

impl<C: Cpu> LeastNorm<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            gradient: Vector::zeros(cpu, n)?,
            implicit: Vector::zeros(cpu, m)?,
            differences: Vector::zeros(cpu, m)?,
        })
    }

    /// Fits it, and says whether its projected gradient is much smaller than the model's (6.12). Only then is the fit
    /// complete.
    #[simd]
    pub fn is_much_flatter(&mut self, cpu: C, model: &mut Model<C>) -> bool {
        self.fit_hessian(model);
        let all = self.gradient.packs().end;
        let own = projected_square(cpu, model, None, all);
        // Usually it is far steeper, which its first few components show.
        let mut packs = if all > 2 { all.div_ceil(8) } else { all };
        loop {
            self.fit_gradient(model, packs);
            if own < 10.0 * projected_square(cpu, model, Some(&self.gradient), packs) {
                return false;
            } else if packs == all {
                return true;
            }
            packs = all;
        }
    }

    #[simd]
    pub fn fit(&mut self, _: C, model: &mut Model<C>) {
        self.fit_hessian(model);
        self.fit_gradient(model, self.gradient.packs().end);
    }

    #[inline(always)]
    fn fit_hessian(&mut self, model: &mut Model<C>) {
        let Model { points, inverse, weights, .. } = model;
        for k in self.differences.packs() {
            self.differences.put(k, points.values.at(k) - points.best_value());
        }
        self.differences.clear_padding();
        inverse.omega_times(&self.differences, &mut self.implicit);
        for k in weights.packs() {
            weights.put(k, points.along_best.at(k) * self.implicit.at(k));
        }
    }

    /// The first `packs` packs of the gradient.
    #[inline(always)]
    fn fit_gradient(&mut self, model: &Model<C>, packs: usize) {
        let differences = &self.differences[..];
        let weights = &model.weights[..differences.len()];
        sweep(
            [&model.inverse.gradients, &model.points.rows],
            0..differences.len(),
            Start::Zero,
            [&mut self.gradient.padded_mut()[..packs * C::LANES]],
            |k| [differences[k], weights[k]],
            #[inline(always)]
            |[sum], [b, y], [difference, weight]| [sum + b * difference + y * weight],
        );
    }

    #[inline(always)]
    pub fn install(&self, model: &mut Model<C>) {
        model.quadratic.gradient.assign(self.gradient.padded());
        model.quadratic.implicit.assign(self.implicit.padded());
        model.quadratic.explicit.clear();
    }
}

/// `‖Pg‖²` over the first `packs` packs, for this gradient or else the model's.
#[inline(always)]
fn projected_square<C: Cpu>(cpu: C, model: &mut Model<C>, gradient: Option<&Vector<C>>, packs: usize) -> f64 {
    let Model { frame, points, quadratic, sum: projected, .. } = model;
    let gradient = gradient.unwrap_or(&quadratic.gradient);
    for i in 0..packs {
        let (g, p, zero) = (gradient.at(i), points.best_point.at(i), cpu.splat(0.0));
        let off_lower = p.simd_eq(frame.upper.at(i)).select(greater(g, zero), g);
        projected.put(i, p.simd_eq(frame.lower.at(i)).select(lesser(g, zero), off_lower));
    }
    dot(&projected.padded()[..packs * C::LANES], projected)
}
