//! The interpolant with the least Hessian, which replaces a model whose second derivatives are far too large.

use super::Model;
use crate::linalg::{
    Cpu, Grid, OutOfMemory, PerPoint, Select, SimdBase, Start, Vector, dot, greater, kernel, lesser, simd, sweep,
};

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

    /// Fits it, and says whether its projected gradient is much smaller than the model's (6.12). Unless `is_wanted`,
    /// only then is the fit complete.
    #[simd]
    pub fn fit(&mut self, cpu: C, model: &mut Model<C>, is_wanted: bool) -> bool {
        self.fit_hessian(model);
        let all = self.gradient.packs().end;
        let own = projected_square(cpu, model, None, all);
        // Usually it is far steeper, which its first few components show.
        let mut packs = if all > 2 && !is_wanted { all.div_ceil(8) } else { all };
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
        let (xi, y) = (&model.inverse.gradients, &model.points.rows);
        let gradient = &mut self.gradient.padded_mut()[..packs * C::LANES];
        combine_both(y.on(), [xi.grid(), y.grid()], [&self.differences, &model.weights], gradient);
    }

    #[inline(always)]
    pub fn install(&self, model: &mut Model<C>) {
        model.quadratic.gradient.assign(self.gradient.padded());
        model.quadratic.implicit.assign(self.implicit.padded());
        model.quadratic.explicit.clear();
    }
}

kernel! {
    /// The sum of the combinations of two grids' rows, term by term.
    fn combine_both(on, grids: [Grid; 2], weights: [&[f64]; 2], sum: &mut [f64]) {
        let (first, second) = (weights[0], &weights[1][..weights[0].len()]);
        sweep(
            on,
            grids,
            0..first.len(),
            Start::Zero,
            [sum],
            |k| [first[k], second[k]],
            #[inline(always)]
            |[sum], [a, b], [first, second]| [sum + a * first + b * second],
        );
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
