//! The alternative step of section 3, which moves one point to where its Lagrange function is large.

use super::cauchy::Cauchy;
use super::lines::Lines;
use crate::linalg::{Cpu, OutOfMemory, PerPoint, Start, Vector, simd};
use crate::model::{Candidate, Model};

/// A Lagrange function in the form (4.17).
pub(super) struct Lagrange<C: Cpu> {
    /// The point at which it is 1.
    pub t: usize,
    /// The gradient at the best point.
    pub gradient: Vector<C>,
    /// `λ` of (4.16). Its entry `t` is `H_tt`.
    pub implicit: PerPoint<C>,
}

pub(crate) struct Alternative<C: Cpu> {
    lagrange: Lagrange<C>,
    lines: Lines<C>,
    cauchy: Cauchy<C>,
    weights: PerPoint<C>,
}

impl<C: Cpu> Alternative<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            lagrange: Lagrange { t: 0, gradient: Vector::zeros(cpu, n)?, implicit: Vector::zeros(cpu, m)? },
            lines: Lines::new(cpu, m)?,
            cauchy: Cauchy::new(cpu, n)?,
            weights: Vector::zeros(cpu, m)?,
        })
    }

    /// Sets `candidate` to a new place for point `t`, within `radius` and the bounds, and assesses it.
    #[simd]
    pub fn solve(&mut self, cpu: C, model: &mut Model<C>, t: usize, radius: f64, candidate: &mut Candidate<C>) {
        let Self { lagrange, lines, cauchy, weights } = self;
        lagrange.t = t;
        model.inverse.lagrange_weights(t, &mut lagrange.implicit);
        for k in weights.packs() {
            weights.put(k, lagrange.implicit.at(k) * model.points.along_best.at(k));
        }
        lagrange.gradient.assign(model.inverse.gradients.row(t));
        model.points.rows.combine_rows(weights, Start::Output, &mut lagrange.gradient);

        lines.search(cpu, model, lagrange, radius, &mut candidate.point);
        let cauchy_value = cauchy.search(cpu, model, lagrange, radius, weights);
        candidate.derive_step(&model.points);
        candidate.assess(cpu, model);
        if cauchy_value > 0.0 && cauchy_value > candidate.newcomer.denominator(t) {
            // (3.12)
            candidate.point.assign(cauchy.point.padded());
            candidate.derive_step(&model.points);
            candidate.assess(cpu, model);
        }
    }
}
