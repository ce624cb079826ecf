//! The point `x⁺ = p + d` that may be evaluated next, and the choice of the point that it replaces.

use super::{Model, Newcomer, Points};
use crate::linalg::{Cpu, OutOfMemory, PerPoint, Select, SimdBase, Vector, dot, greater, simd};

pub(crate) struct Candidate<C: Cpu> {
    pub point: Vector<C>,
    pub step: Vector<C>,
    /// `<y_k, d>` and `Hw`, after `assess`.
    pub along_step: PerPoint<C>,
    pub newcomer: Newcomer<C>,
    /// `<y_k, x⁺>` and `‖y_k − x⁺‖²`, after `measure`.
    pub along_point: PerPoint<C>,
    pub distances: PerPoint<C>,
    merits: PerPoint<C>,
}

impl<C: Cpu> Candidate<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            point: Vector::zeros(cpu, n)?,
            step: Vector::zeros(cpu, n)?,
            along_step: Vector::zeros(cpu, m)?,
            newcomer: Newcomer::new(cpu, n, m)?,
            along_point: Vector::zeros(cpu, m)?,
            distances: Vector::zeros(cpu, m)?,
            merits: Vector::zeros(cpu, m)?,
        })
    }

    /// `d ← x⁺ − p`.
    #[inline(always)]
    pub fn derive_step(&mut self, points: &Points<C>) {
        for i in self.step.packs() {
            self.step.put(i, self.point.at(i) - points.best_point.at(i));
        }
    }

    /// Forms the parameters (4.11), for every point that the candidate might replace.
    #[simd]
    pub fn assess(&mut self, cpu: C, model: &mut Model<C>) {
        let (points, d) = (&model.points, &self.step);
        points.project(d, &mut self.along_step);
        for k in self.along_step.packs() {
            let along = self.along_step.at(k);
            self.newcomer.w.put(k, along * (along * 0.5 + points.along_best.at(k)));
        }
        let (dd, dp, pp) = (dot(d, d), dot(d, &points.best_point), points.along_best[points.best]);
        let lead = dp * dp + dd * (pp + dp + dp + 0.5 * dd);
        model.inverse.assess(cpu, &mut self.newcomer, d, lead, points.best);
    }

    /// The change that the model predicts.
    #[inline(always)]
    pub fn predicted_change(&self, model: &Model<C>) -> f64 {
        model.quadratic.change(&self.step, &self.along_step)
    }

    #[inline(always)]
    pub fn measure(&mut self, cpu: C, points: &Points<C>) {
        points.measure(cpu, &self.point, &mut self.along_point, &mut self.distances);
    }

    /// (6.1): the point to drop, with a preference for those far from the best, unless (5.2) forbids it.
    #[inline(always)]
    pub fn point_to_drop(&mut self, cpu: C, points: &Points<C>, delta: f64) -> Option<usize> {
        choose(cpu, &self.newcomer, &points.distances, delta, Some(points.best), &mut self.merits)
    }

    /// The same choice once the candidate is known to be the best point, and has been measured.
    #[inline(always)]
    pub fn point_to_drop_as_best(&mut self, cpu: C, delta: f64) -> Option<usize> {
        choose(cpu, &self.newcomer, &self.distances, delta, None, &mut self.merits)
    }

    /// Whether the denominator for point `t` escapes (5.2).
    #[inline(always)]
    pub fn can_replace(&self, t: usize) -> bool {
        let tau = self.newcomer.lagrange[t];
        self.newcomer.denominator(t) > 0.5 * (tau * tau)
    }
}

/// The weight is the square of the one in (6.1), as in the 2009 release.
#[simd]
fn choose<C: Cpu>(
    cpu: C,
    new: &Newcomer<C>,
    distances: &PerPoint<C>,
    delta: f64,
    kept: Option<usize>,
    merits: &mut PerPoint<C>,
) -> Option<usize> {
    let kept = kept.map_or(-1.0, |k| k as i64 as f64);
    let mut yardstick = cpu.splat(0.0);
    for k in merits.packs() {
        let (ratio, tau) = (distances.at(k) / (delta * delta), new.lagrange.at(k));
        let weight = greater(ratio * ratio, cpu.splat(1.0));
        let weight = cpu.positions(k).simd_eq(kept).select(cpu.splat(0.0), weight);
        merits.put(k, weight * (new.diagonal.at(k) * new.beta + tau * tau));
        yardstick = greater(weight * (tau * tau), yardstick);
    }
    merits.first_greatest_above(0.5 * yardstick.reduce_max()).map(|(t, _)| t)
}
