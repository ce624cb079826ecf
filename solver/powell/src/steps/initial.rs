//! Section 2: the first points, the first model and the first H.

use std::f64::consts::SQRT_2;

use super::stencil::Place;
use crate::linalg::{Cpu, OutOfMemory, Vector, simd};
use crate::model::{Frame, Model, Points};

pub(crate) struct FirstPoints<C: Cpu> {
    /// The steps of (2.10).
    alpha: Vector<C>,
    beta: Vector<C>,
    /// How many values are in.
    count: usize,
}

impl<C: Cpu> FirstPoints<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { alpha: Vector::zeros(cpu, n)?, beta: Vector::zeros(cpu, n)?, count: 0 })
    }

    /// (2.2).
    pub fn begin(&mut self, frame: &Frame<C>, rho: f64) {
        self.count = 0;
        for i in 0..self.alpha.len() {
            (self.alpha[i], self.beta[i]) = match (frame.lower[i], frame.upper[i]) {
                (0.0, upper) => (rho, upper.min(2.0 * rho)),
                (lower, 0.0) => (-rho, lower.max(-2.0 * rho)),
                _ => (rho, -rho),
            };
        }
    }

    /// How many points, from the next one on, do not depend on values still to come. Zero when all are in.
    pub fn known_ahead(&self, m: usize) -> usize {
        let on_axes = m.min(2 * self.alpha.len() + 1);
        if self.count < on_axes { on_axes - self.count } else { m - self.count }
    }

    /// The point that lies `ahead` of the next one.
    #[inline(always)]
    pub fn point(&self, ahead: usize, point: &mut Vector<C>) {
        point.clear();
        for (i, step) in Place::of(self.count + ahead, point.len()).steps(&self.alpha, &self.beta) {
            point.set(i, step);
        }
    }

    /// Takes the value of the next point, in the caller's units, and +∞ for a failure.
    #[inline(always)]
    pub fn record(&mut self, points: &mut Points<C>, value: f64) {
        let (k, place) = (self.count, Place::of(self.count, self.alpha.len()));
        self.count += 1;
        points.values[k] = value;
        for (i, step) in place.steps(&self.alpha, &self.beta) {
            points.set_coordinate(k, i, step);
        }
        if k == 0 || value < points.best_value() {
            points.best = k;
        }
        // The lower of two opposite points comes first, so that the pairs lean downhill.
        if let Place::Second(i) = place
            && (self.alpha[i] < 0.0) != (self.beta[i] < 0.0)
            && value < points.values[i + 1]
        {
            std::mem::swap(&mut self.alpha[i], &mut self.beta[i]);
            points.values.swap(i + 1, k);
            points.set_coordinate(i + 1, i, self.alpha[i]);
            points.set_coordinate(k, i, self.beta[i]);
            if points.best == k {
                points.best = i + 1;
            }
        }
    }

    /// Builds the model and H, which hold zeros, from all the values.
    #[simd]
    pub fn build(&self, cpu: C, model: &mut Model<C>, rho: f64) {
        let Model { points, quadratic, inverse, .. } = model;
        let ((n, m), f) = (points.shape(), &points.values);
        for (i, (&alpha, &beta)) in self.alpha.iter().zip(self.beta.iter()).enumerate() {
            let to_alpha = (f[i + 1] - f[0]) / alpha;
            if n + i + 1 >= m {
                quadratic.gradient[i] = to_alpha;
                inverse.set_linear_axis(i, alpha);
                continue;
            }
            let to_beta = (f[n + i + 1] - f[0]) / beta;
            quadratic.explicit[(i, i)] = 2.0 * (to_beta - to_alpha) / (beta - alpha);
            quadratic.gradient[i] = (to_alpha * beta - to_beta * alpha) / (beta - alpha);
            let summing_to_zero = |centre: f64, second: f64| [centre, -centre - second, second];
            let xi = summing_to_zero(-(alpha + beta) / (alpha * beta), -0.5 / alpha);
            inverse.set_quadratic_axis(i, xi, summing_to_zero(SQRT_2 / (alpha * beta), 0.5_f64.sqrt() / (rho * rho)));
        }
        for k in 2 * n + 1..m {
            let Place::Pair(p, q) = Place::of(k, n) else { unreachable!("the points on the axes come first") };
            let (low, high) = (p.min(q), p.max(q));
            let mixed = (f[0] - f[high + 1] - f[low + 1] + f[k]) / (self.alpha[high] * self.alpha[low]);
            (quadratic.explicit[(p, q)], quadratic.explicit[(q, p)]) = (mixed, mixed);
            inverse.set_pair(k, (p, q), 1.0 / (rho * rho));
        }
        model.leave_origin(cpu);
    }
}
