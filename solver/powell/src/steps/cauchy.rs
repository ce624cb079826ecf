//! The Cauchy steps of a Lagrange function and of its negative, (3.13) to (3.15).

use std::f64::consts::SQRT_2;

use super::alternative::Lagrange;
use crate::linalg::{Cpu, OutOfMemory, PerPoint, Select, SimdBase, SimdMask, Vector, dot};
use crate::model::Model;

pub(super) struct Cauchy<C: Cpu> {
    /// The end of the better step.
    pub point: Vector<C>,
    step: Vector<C>,
    first_step: Vector<C>,
    /// The gradient on the variables that are still free, and zero on the others.
    free_gradient: Vector<C>,
}

impl<C: Cpu> Cauchy<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize) -> Result<Self, OutOfMemory> {
        let vector = || Vector::zeros(cpu, n);
        Ok(Self { point: vector()?, step: vector()?, first_step: vector()?, free_gradient: vector()? })
    }

    /// Sets `point`, and returns the square of the Lagrange function there, or 0 if either way is barred.
    #[inline(always)]
    pub fn search(
        &mut self,
        cpu: C,
        model: &Model<C>,
        lagrange: &Lagrange<C>,
        radius: f64,
        along: &mut PerPoint<C>,
    ) -> f64 {
        let (mut greatest, mut curvature) = (0.0, 0.0);
        for sign in [1.0, -1.0] {
            if !self.solve_linear_part(cpu, model, lagrange, sign, radius) {
                return 0.0;
            }
            // Away from the bounds the second step is the first reversed, with the same curvature.
            if sign > 0.0 || !self.step.is_opposite_of(&self.first_step) {
                model.points.project(&self.step, along);
                curvature = lagrange.implicit.iter().zip(along.iter()).fold(0.0, |sum, (l, a)| sum + l * a * a);
                self.first_step.assign(self.step.padded());
            }
            let (slope, curvature) = (sign * dot(&lagrange.gradient, &self.step), sign * curvature);
            let turns_early = -slope < curvature && curvature < -(1.0 + SQRT_2) * slope;
            let share = turns_early.then(|| -slope / curvature);
            let value = share.map_or(slope + 0.5 * curvature, |share| 0.5 * slope * share);
            if value * value >= greatest {
                greatest = value * value;
                self.set_point(model, lagrange, sign, share);
            }
        }
        greatest
    }

    /// (3.13), for `sign` times the function. Returns false if no variable can move.
    #[inline(always)]
    fn solve_linear_part(&mut self, cpu: C, model: &Model<C>, lagrange: &Lagrange<C>, sign: f64, radius: f64) -> bool {
        let (frame, p) = (&model.frame, &model.points.best_point);
        for i in p.packs() {
            let (g, p) = (lagrange.gradient.at(i) * sign, p.at(i));
            let is_free =
                (g.simd_gt(0.0) & p.simd_gt(frame.lower.at(i))) | (g.simd_lt(0.0) & p.simd_lt(frame.upper.at(i)));
            self.free_gradient.put(i, is_free.select(g, cpu.splat(0.0)));
        }
        self.step.clear();
        let (mut gamma, mut used, mut multiplier) = (dot(&self.free_gradient, &self.free_gradient), 0.0, 0.0);
        if gamma == 0.0 {
            return false;
        }
        while gamma > 0.0 && radius * radius - used > 0.0 {
            multiplier = ((radius * radius - used) / gamma).sqrt();
            let used_before = used;
            for i in p.packs() {
                let (g, lower, upper) = (self.free_gradient.at(i), frame.lower.at(i), frame.upper.at(i));
                let end = p.at(i) - g * multiplier;
                let stops = g.simd_ne(0.0) & (end.simd_le(lower) | end.simd_ge(upper));
                if stops.any_true() {
                    let step = stops.select(end.simd_le(lower).select(lower, upper) - p.at(i), cpu.splat(0.0));
                    used = step.as_slice().iter().fold(used, |used, s| used + s * s);
                    self.step.put(i, stops.select(step, self.step.at(i)));
                    self.free_gradient.put(i, stops.select(cpu.splat(0.0), g));
                }
            }
            gamma = if used > used_before { dot(&self.free_gradient, &self.free_gradient) } else { 0.0 };
        }
        for i in p.packs() {
            let g = self.free_gradient.at(i);
            self.step.put(i, g.simd_ne(0.0).select(g * -multiplier, self.step.at(i)));
        }
        true
    }

    /// Takes a `share` of the step, or else all of it, with the stopped variables exactly on their bounds.
    #[inline(always)]
    fn set_point(&mut self, model: &Model<C>, lagrange: &Lagrange<C>, sign: f64, share: Option<f64>) {
        let frame = &model.frame;
        for i in self.point.packs() {
            let (p, s) = (model.points.best_point.at(i), self.step.at(i));
            let point = if let Some(share) = share {
                frame.clamp(i, p + s * share)
            } else {
                let bound = (lagrange.gradient.at(i) * sign).simd_gt(0.0).select(frame.lower.at(i), frame.upper.at(i));
                self.free_gradient.at(i).simd_ne(0.0).select(frame.clamp(i, p + s), s.simd_eq(0.0).select(p, bound))
            };
            self.point.put(i, point);
        }
    }
}
