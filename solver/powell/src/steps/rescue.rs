//! Section 5: H is built afresh round the best point, and as many old points as is safe are taken back.

use std::f64::consts::SQRT_2;

use super::stencil::Place;
use crate::linalg::{Cpu, Grid, GridMut, OutOfMemory, PerPoint, Vector, dot, simd};
use crate::model::{Candidate, Model, Newcomer, Quadratic};

pub(crate) struct Rescue<C: Cpu> {
    /// The steps of (5.4).
    alpha: Vector<C>,
    beta: Vector<C>,
    /// For each slot, the number in the pattern of the provisional point that it holds, or `SETTLED`.
    provisional: PerPoint<C>,
    /// `ψ`. A negative score marks an old point that has been refused since the last one was taken back.
    scores: PerPoint<C>,
    /// The best point on entry, which is the origin.
    centre: usize,
}

const SETTLED: f64 = -1.0;

/// The provisional points. This has no shape in its type, so its sums are compiled once.
#[derive(Clone, Copy)]
struct Pattern<'a> {
    alpha: &'a [f64],
    beta: &'a [f64],
    provisional: &'a [f64],
}

impl Pattern<'_> {
    /// The steps from the origin to slot `k`'s provisional point, if it has one.
    fn steps(self, k: usize) -> Option<impl Iterator<Item = (usize, f64)> + Clone + use<>> {
        let number = Some(self.provisional[k]).filter(|&number| number != SETTLED)?;
        Some(Place::of(number as usize, self.alpha.len()).steps(self.alpha, self.beta))
    }

    /// (5.6): turns the products of `y` with the old points into the first part of `w`.
    fn weigh(self, y: &[f64], w: &mut [f64]) {
        for (k, w) in w.iter_mut().enumerate() {
            let product = self.steps(k).map_or(*w, |steps| steps.fold(0.0, |sum, (i, step)| sum + y[i] * step));
            *w = 0.5 * product * product;
        }
    }

    fn next_slot(self, point: &mut [f64]) -> Option<usize> {
        let (t, steps) = (0..self.provisional.len()).find_map(|k| Some((k, self.steps(k)?)))?;
        point.fill(0.0);
        steps.for_each(|(i, step)| point[i] = step);
        Some(t)
    }

    /// The model's value at slot `t`'s point, given its `value` at the origin.
    fn model_at(self, t: usize, mut value: f64, gradient: &[f64], explicit: Grid, implicit: &[f64], rows: Grid) -> f64 {
        let steps = self.steps(t).into_iter().flatten();
        for (i, z) in steps.clone() {
            value += z * (gradient[i] + 0.5 * z * explicit.at(i, i));
        }
        if let Some(((p, z_p), (q, z_q))) = steps.clone().zip(steps.clone().skip(1)).next() {
            value += z_p * z_q * explicit.at(p, q);
        }
        for (k, mu) in implicit.iter().enumerate() {
            let product = steps.clone().fold(0.0, |sum, (i, z)| sum + z * rows.at(k, i));
            value += 0.5 * mu * product * product;
        }
        value
    }

    /// Adds `error` times the Hessian of the Lagrange function with these weights to the model's.
    fn add_hessian(self, error: f64, weights: &[f64], mut explicit: GridMut, implicit: &mut [f64]) {
        for (k, lambda) in weights.iter().enumerate() {
            // A provisional point is not among the points yet, so its share goes straight into M.
            let Some(steps) = self.steps(k) else {
                implicit[k] += error * lambda;
                continue;
            };
            steps.clone().for_each(|(i, z)| *explicit.at(i, i) += error * lambda * (z * z));
            if let Some(((p, z_p), (q, z_q))) = steps.clone().zip(steps.skip(1)).next() {
                *explicit.at(p, q) += error * lambda * z_p * z_q;
                *explicit.at(q, p) = *explicit.at(p, q);
            }
        }
    }
}

impl<C: Cpu> Rescue<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            alpha: Vector::zeros(cpu, n)?,
            beta: Vector::zeros(cpu, n)?,
            provisional: Vector::zeros(cpu, m)?,
            scores: Vector::zeros(cpu, m)?,
            centre: 0,
        })
    }

    fn pattern(&self) -> Pattern<'_> {
        Pattern { alpha: &self.alpha, beta: &self.beta, provisional: &self.provisional }
    }

    /// Everything up to the first evaluation. The candidate serves as scratch.
    #[simd]
    pub fn begin(&mut self, cpu: C, model: &mut Model<C>, delta: f64, scratch: &mut Candidate<C>) {
        model.shift_origin(cpu, true);
        self.centre = model.points.best;
        self.scores.assign(model.points.distances.padded());
        let penalty = self.scores.largest();
        self.set_pattern(model, delta);
        self.give_back(model, self.centre, 0, &mut scratch.newcomer);

        while let Some(old) = self.nearest_waiting() {
            scratch.step.assign(model.points.rows.row(old));
            if let Some(slot) = self.safest_slot(cpu, model, scratch) {
                self.give_back(model, old, slot, &mut scratch.newcomer);
                model.inverse.replace(cpu, old, &mut scratch.newcomer);
                self.scores.iter_mut().for_each(|score| *score = score.abs());
            } else {
                self.scores[old] = -self.scores[old] - penalty;
            }
        }
    }

    /// (5.4), (5.5), and the H of those points.
    fn set_pattern(&mut self, model: &mut Model<C>, delta: f64) {
        let (n, m) = model.points.shape();
        model.inverse.clear();
        for i in 0..n {
            let (up, down) = (delta.min(model.frame.upper[i]), (-delta).max(model.frame.lower[i]));
            let (alpha, beta) = if up + down < 0.0 { (down, up) } else { (up, down) };
            let beta = if beta.abs() < 0.5 * alpha.abs() { 0.5 * alpha } else { beta };
            (self.alpha[i], self.beta[i]) = (alpha, beta);
            if n + i + 1 < m {
                let (q, centre) = (1.0 / (alpha - beta), SQRT_2 / (alpha * beta).abs());
                let (first, second) = (-q + 1.0 / alpha, q + 1.0 / beta);
                let z = [centre, centre * beta * q, -centre * alpha * q];
                model.inverse.set_quadratic_axis(i, [-first - second, first, second], z);
            } else {
                model.inverse.set_linear_axis(i, alpha);
            }
        }
        for k in 0..m {
            self.provisional[k] = k as f64;
            if let Place::Pair(p, q) = Place::of(k, n) {
                model.inverse.set_pair(k, (p, q), 1.0 / (self.alpha[p] * self.alpha[q]));
            }
        }
    }

    /// Old point `old` is to replace the provisional point in `slot`. Renumbers, so that it gets its own slot back.
    fn give_back(&mut self, model: &mut Model<C>, old: usize, slot: usize, newcomer: &mut Newcomer<C>) {
        model.inverse.swap_points(old, slot, newcomer);
        self.provisional[slot] = self.provisional[old];
        (self.provisional[old], self.scores[old]) = (SETTLED, 0.0);
    }

    fn nearest_waiting(&self) -> Option<usize> {
        let waiting = self.scores.iter().enumerate().filter(|(_, score)| **score > 0.0);
        waiting.min_by(|a, b| a.1.total_cmp(b.1)).map(|(k, _)| k)
    }

    /// (5.6), (5.7): the provisional point that the old point `old.step` can replace most safely, if safely enough.
    #[inline(always)]
    fn safest_slot(&self, cpu: C, model: &mut Model<C>, old: &mut Candidate<C>) -> Option<usize> {
        let Candidate { step: y, newcomer, .. } = old;
        model.points.project(y, &mut newcomer.w);
        self.pattern().weigh(y, &mut newcomer.w);
        let square = dot(y, y);
        model.inverse.assess(cpu, newcomer, y, 0.5 * square * square, self.centre);
        let largest = newcomer.lagrange.largest();
        let (mut safest, mut greatest) = (None, 0.01 * (largest * largest));
        for k in (0..self.scores.len()).filter(|&k| self.provisional[k] != SETTLED) {
            if newcomer.denominator(k) > greatest {
                (safest, greatest) = (Some(k), newcomer.denominator(k));
            }
        }
        safest
    }

    /// The first slot whose point still needs its value. That point is put in `point`.
    pub fn next_slot(&self, point: &mut Vector<C>) -> Option<usize> {
        self.pattern().next_slot(point)
    }

    /// Puts slot `t`'s provisional `point` among the points, and returns the model's value there.
    pub fn admit(&self, cpu: C, model: &mut Model<C>, t: usize, point: &[f64]) -> f64 {
        model.make_explicit(cpu, t);
        point.iter().enumerate().for_each(|(i, &y)| model.points.set_coordinate(t, i, y));
        let Model { points, quadratic: Quadratic { gradient, explicit, implicit, .. }, .. } = &*model;
        self.pattern().model_at(t, points.values[self.centre], gradient, explicit.grid(), implicit, points.rows.grid())
    }

    /// (5.12): makes the model take `value` at point `t`, where it is wrong by `error`.
    pub fn interpolate(&mut self, cpu: C, model: &mut Model<C>, t: usize, value: f64, error: f64) {
        let Model { points, quadratic, inverse, .. } = model;
        points.values[t] = value;
        if value < points.best_value() {
            points.best = t;
        }
        quadratic.gradient.iter_mut().zip(inverse.gradients.row(t)).for_each(|(g, b)| *g += error * b);
        cpu.run(
            #[inline(always)]
            || inverse.lagrange_weights(t, &mut self.scores),
        );
        self.pattern().add_hessian(error, &self.scores, quadratic.explicit.grid_mut(), &mut quadratic.implicit);
        self.provisional[t] = SETTLED;
    }
}
