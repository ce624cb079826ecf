//! The interpolation points, the quadratic model and the inverse matrix H, kept consistent with each other.

mod candidate;
mod frame;
mod inverse;
mod least_norm;
mod points;
mod quadratic;
mod shift;
mod snapshot;

pub(crate) use candidate::Candidate;
pub(crate) use frame::Frame;
pub(crate) use inverse::{Inverse, Newcomer};
pub(crate) use least_norm::LeastNorm;
pub(crate) use points::Points;
pub(crate) use quadratic::Quadratic;
pub use snapshot::Snapshot;

use crate::linalg::{Cpu, Matrix, OutOfMemory, PerPoint, PointRows, Start, Vector, dot, simd};

pub(crate) struct Model<C: Cpu> {
    pub frame: Frame<C>,
    pub points: Points<C>,
    pub quadratic: Quadratic<C>,
    pub inverse: Inverse<C>,
    /// Scratch: a weight for each point, a sum for each variable, and a row for each point.
    weights: PerPoint<C>,
    sum: Vector<C>,
    table: PointRows<C>,
}

impl<C: Cpu> Model<C> {
    #[inline(always)]
    pub fn new(cpu: C, lower: &[f64], upper: &[f64], m: usize) -> Result<Self, OutOfMemory> {
        let n = lower.len();
        Ok(Self {
            frame: Frame::new(cpu, lower, upper)?,
            points: Points::new(cpu, n, m)?,
            quadratic: Quadratic::new(cpu, n, m)?,
            inverse: Inverse::new(cpu, n, m)?,
            weights: Vector::zeros(cpu, m)?,
            sum: Vector::zeros(cpu, n)?,
            table: Matrix::zeros(cpu, m, n)?,
        })
    }

    /// Section 4: the candidate, where F is `value` and the model is wrong by `error`, replaces point `t`.
    /// If it is the new best point, the candidate has been `measured`.
    #[simd]
    pub fn replace(&mut self, cpu: C, t: usize, candidate: &mut Candidate<C>, value: f64, error: f64) {
        let Self { points, quadratic, inverse, weights, sum, .. } = self;
        inverse.replace(cpu, t, &mut candidate.newcomer);
        quadratic.make_explicit(t, points, sum);
        let is_best = value < points.best_value();
        points.replace(t, &candidate.point, value);

        // (4.3), (4.8): add `error` times the new Lagrange function of point t, whose λ is Z_t1 times column 1.
        let (column, leading) = (inverse.factor.row(0), inverse.factor[(0, t)]);
        for k in weights.packs() {
            let entry = cpu.load(column, k);
            quadratic.implicit.put(k, quadratic.implicit.at(k) + entry * (error * leading));
            weights.put(k, entry * leading * points.along_best.at(k));
        }
        sum.assign(inverse.gradients.row(t));
        points.rows.combine_rows(weights, Start::Output, sum);
        quadratic.gradient.add_multiple(error, sum);

        if is_best {
            points.move_best(t, &candidate.along_point, &candidate.distances);
            candidate.along_step.set(t, dot(&candidate.point, &candidate.step));
            quadratic.move_gradient(points, &candidate.step, &candidate.along_step, weights);
        }
    }

    /// Moves the model's gradient from the origin to the best point, after the points have been set one by one.
    #[simd]
    pub fn leave_origin(&mut self, cpu: C) {
        let Self { points, quadratic, weights, .. } = self;
        points.refresh(cpu);
        quadratic.move_gradient(points, &points.best_point, &points.along_best, weights);
    }

    /// `Quadratic::make_explicit`, with scratch.
    #[simd]
    pub fn make_explicit(&mut self, _: C, t: usize) {
        self.quadratic.make_explicit(t, &self.points, &mut self.sum);
    }

    /// Back to zeros, for a new start.
    pub fn clear(&mut self) {
        let Self { points, quadratic, inverse, .. } = self;
        inverse.clear();
        points.rows.clear();
        points.columns.clear();
        points.values.clear();
        quadratic.gradient.clear();
        quadratic.explicit.clear();
        quadratic.implicit.clear();
    }

    /// Multiplies all lengths by `2^length` and all values by `2^value`, which changes no other bit.
    #[cold]
    pub fn rescale(&mut self, length: i32, value: i32) {
        self.frame.rescale(length, value);
        self.points.rescale(length, value);
        self.quadratic.rescale(length, value);
        self.inverse.rescale(length);
    }
}
