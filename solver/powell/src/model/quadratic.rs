//! The quadratic model (4.7), with its Hessian in the form (4.6).

use super::Points;
use crate::linalg::{Cpu, Extent, Matrix, OutOfMemory, PerPoint, Start, Vector};

/// With more coordinates than this, a second copy of the points costs more to fetch than one costs to transpose.
const MANY_COORDINATES: usize = 10_000;

pub(crate) struct Quadratic<C: Cpu> {
    /// The gradient at the best point.
    pub gradient: Vector<C>,
    /// `M`, which is exactly symmetric.
    pub explicit: Matrix<C>,
    /// `μ`: the Hessian is `M + Σ μ_k·y_k·y_kᵀ`.
    pub implicit: PerPoint<C>,
}

impl<C: Cpu> Quadratic<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            gradient: Vector::zeros(cpu, n)?,
            explicit: Matrix::zeros(cpu, n, n)?,
            implicit: Vector::zeros(cpu, m)?,
        })
    }

    /// `product = ∇²Q·v`.
    #[inline(always)]
    pub fn hessian_times(&self, points: &Points<C>, v: &Vector<C>, weights: &mut PerPoint<C>, product: &mut Vector<C>) {
        self.explicit.combine_rows(v, Start::Zero, product);
        if const { C::Variables::MOST.saturating_mul(C::Points::MOST) > MANY_COORDINATES }
            && v.len() * weights.len() > MANY_COORDINATES
        {
            return points.rows.add_gram_product(&self.implicit, v, weights, product);
        }
        points.project(v, weights);
        for k in weights.packs() {
            weights.put(k, self.implicit.at(k) * weights.at(k));
        }
        points.rows.combine_rows(weights, Start::Output, product);
    }

    /// `hessian_times` for two vectors, in one pass over each matrix.
    #[inline(always)]
    pub fn hessian_times_two(
        &self,
        points: &Points<C>,
        vs: [&[f64]; 2],
        weights: &mut [PerPoint<C>; 2],
        [a, b]: [&mut Vector<C>; 2],
    ) {
        self.explicit.combine_rows_twice(vs, Start::Zero, [a, b]);
        points.columns.combine_rows_twice(vs, Start::Zero, weights.each_mut());
        for weights in &mut *weights {
            for k in weights.packs() {
                weights.put(k, self.implicit.at(k) * weights.at(k));
            }
        }
        points.rows.combine_rows_twice([&weights[0], &weights[1]], Start::Output, [a, b]);
    }

    /// Takes the gradient `step` further on, given `along_k = <y_k, step>`.
    #[inline(always)]
    pub fn move_gradient(&mut self, points: &Points<C>, step: &[f64], along: &PerPoint<C>, weights: &mut PerPoint<C>) {
        for k in weights.packs() {
            weights.put(k, self.implicit.at(k) * along.at(k));
        }
        self.explicit.combine_rows(step, Start::Output, &mut self.gradient);
        points.rows.combine_rows(weights, Start::Output, &mut self.gradient);
    }

    /// `Q(p + step) − Q(p)`, given `along_k = <y_k, step>`. It is one running sum.
    #[inline(always)]
    pub fn change(&self, step: &[f64], along: &[f64]) -> f64 {
        let mut change = 0.0;
        for (j, (&d_j, g_j)) in step.iter().zip(self.gradient.iter()).enumerate() {
            let row = self.explicit.row(j);
            change += d_j * g_j;
            for (entry, d_i) in row.iter().zip(&step[..j]) {
                change += entry * (d_i * d_j);
            }
            change += row[j] * (0.5 * (d_j * d_j));
        }
        for (mu, along) in self.implicit.iter().zip(along) {
            change += 0.5 * mu * (along * along);
        }
        change
    }

    /// A diagonal entry of the Hessian.
    #[inline(always)]
    pub fn curvature_along_axis(&self, points: &Points<C>, i: usize) -> f64 {
        let terms = self.implicit.iter().zip(points.columns.row(i));
        terms.fold(self.explicit[(i, i)], |sum, (mu, y)| sum + mu * (y * y))
    }

    /// Moves point `t`'s share of the Hessian into `M`, so that the point can be replaced.
    #[inline(always)]
    pub fn make_explicit(&mut self, t: usize, points: &Points<C>, weighted: &mut Vector<C>) {
        let mu = self.implicit[t];
        if mu != 0.0 {
            weighted.assign(points.rows.row(t));
            for i in weighted.packs() {
                weighted.put(i, weighted.at(i) * mu);
            }
            self.explicit.add_mirrored_outer((points.rows.row(t), weighted.padded()));
            self.implicit.set(t, 0.0);
        }
    }

    pub fn rescale(&mut self, length: i32, value: i32) {
        self.gradient.rescale(value - length);
        self.explicit.rescale(value - 2 * length);
        self.implicit.rescale(value - 4 * length);
    }
}
