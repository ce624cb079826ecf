//! The trust-region step of section 3: truncated conjugate gradients with an active set.

use crate::linalg::{Cpu, OutOfMemory, PerPoint, Select, SimdBase, SimdMask, Vector, dot, simd};
use crate::model::{Candidate, Model};

/// The step's arithmetic left the range of finite numbers.
pub(crate) struct Overflow;

/// What `sides` holds.
pub(super) const FREE: f64 = 0.0;
pub(super) const AT_LOWER: f64 = -1.0;
pub(super) const AT_UPPER: f64 = 1.0;

pub(crate) struct TrustRegion<C: Cpu> {
    /// The model's gradient at the end of the step.
    pub gradient: Vector<C>,
    /// The least positive curvature along a direction that no bound cut short, for (6.10).
    pub least_curvature: Option<f64>,
    /// The active set, and its complement's size.
    pub(super) sides: Vector<C>,
    pub(super) free_count: usize,
    /// `P(d)`, `P(∇Q)` and `s`. They are zero on fixed variables, so plain sums run over the free ones.
    pub(super) step: Vector<C>,
    pub(super) free_gradient: Vector<C>,
    pub(super) direction: Vector<C>,
    /// The Hessian times `P(d)`, and times `s`.
    pub(super) curved_step: Vector<C>,
    pub(super) curved_direction: Vector<C>,
    pub(super) weights: [PerPoint<C>; 2],
    /// `Q(p) − Q(p + d)` so far.
    pub(super) reduction: f64,
}

enum Search {
    Ended,
    MetBound { axis: usize },
    MetBoundary,
}

impl<C: Cpu> TrustRegion<C> {
    #[inline(always)]
    pub fn new(cpu: C, n: usize, m: usize) -> Result<Self, OutOfMemory> {
        let vector = || Vector::zeros(cpu, n);
        Ok(Self {
            gradient: vector()?,
            least_curvature: None,
            sides: vector()?,
            free_count: 0,
            step: vector()?,
            free_gradient: vector()?,
            direction: vector()?,
            curved_step: vector()?,
            curved_direction: vector()?,
            weights: [Vector::zeros(cpu, m)?, Vector::zeros(cpu, m)?],
            reduction: 0.0,
        })
    }

    /// Sets `candidate` to a step within `delta` and the bounds that reduces the model, and returns its squared
    /// length. A `tilt` is a multiple of a vector to add to the model's gradient.
    #[simd]
    pub fn solve(
        &mut self,
        cpu: C,
        model: &Model<C>,
        tilt: Option<(f64, &Vector<C>)>,
        delta: f64,
        candidate: &mut Candidate<C>,
    ) -> Result<f64, Overflow> {
        self.begin(cpu, model, tilt);
        let mut room = delta * delta;
        let is_on_boundary = loop {
            match self.conjugate_gradients(cpu, model, room)? {
                Search::Ended => break false,
                Search::MetBoundary => break true,
                Search::MetBound { axis } => {
                    room -= self.step[axis] * self.step[axis];
                    self.fix(axis, AT_UPPER.copysign(self.direction[axis]));
                    if room <= 0.0 {
                        break true;
                    }
                }
            }
        };
        if is_on_boundary {
            self.least_curvature = None;
            self.go_round_boundary(cpu, model);
        }
        let Model { frame, points, .. } = model;
        for i in self.step.packs() {
            let (side, free) = (self.sides.at(i), frame.clamp(i, points.best_point.at(i) + self.step.at(i)));
            let off_lower = side.simd_eq(AT_UPPER).select(frame.upper.at(i), free);
            candidate.point.put(i, side.simd_eq(AT_LOWER).select(frame.lower.at(i), off_lower));
        }
        candidate.derive_step(points);
        let squared_length = dot(&candidate.step, &candidate.step);
        if squared_length.is_finite() { Ok(squared_length) } else { Err(Overflow) }
    }

    /// `d = 0`, with the active set (3.3). The padding counts as fixed, since its bounds are zero.
    #[inline(always)]
    fn begin(&mut self, cpu: C, model: &Model<C>, tilt: Option<(f64, &Vector<C>)>) {
        let (frame, zero) = (&model.frame, cpu.splat(0.0));
        self.gradient.assign(model.quadratic.gradient.padded());
        if let Some((multiple, vector)) = tilt {
            self.gradient.add_multiple(multiple, vector);
        }
        (self.free_count, self.reduction, self.least_curvature) = (0, 0.0, None);
        for i in self.step.packs() {
            let (p, g) = (model.points.best_point.at(i), self.gradient.at(i));
            let if_on_lower = g.simd_ge(0.0).select(cpu.splat(AT_LOWER), zero);
            let if_off_lower = (p.simd_ge(frame.upper.at(i)) & g.simd_le(0.0)).select(cpu.splat(AT_UPPER), zero);
            let side = p.simd_le(frame.lower.at(i)).select(if_on_lower, if_off_lower);
            self.sides.put(i, side);
            self.free_count += side.simd_eq(FREE).to_bitmask().count_ones() as usize;
            self.free_gradient.put(i, side.simd_eq(FREE).select(g, zero));
            self.step.put(i, zero);
        }
    }

    #[inline(always)]
    pub(super) fn fix(&mut self, axis: usize, side: f64) {
        self.sides.set(axis, side);
        self.step.set(axis, 0.0);
        self.free_gradient.set(axis, 0.0);
        self.free_count = self.free_count.saturating_sub(1);
    }

    /// Searches with one active set. `room` is the squared radius that the free variables have.
    #[inline(always)]
    fn conjugate_gradients(&mut self, cpu: C, model: &Model<C>, room: f64) -> Result<Search, Overflow> {
        let (mut gamma, mut memory, mut steps_left) = (0.0, 0.0, 0);
        for i in self.step.packs() {
            self.direction.put(i, -self.free_gradient.at(i));
        }
        loop {
            let (mut ss, mut sd, mut spare) = (0.0, 0.0, room);
            for (s, d) in self.direction.iter().zip(self.step.iter()) {
                (ss, sd, spare) = (ss + s * s, sd + s * d, spare - d * d);
            }
            if memory == 0.0 {
                (gamma, steps_left) = (ss, self.free_count);
            }
            if ss == 0.0 || gamma * room <= 1e-4 * self.reduction * self.reduction {
                return Ok(Search::Ended); // (3.4)
            }
            if spare <= 0.0 {
                return Ok(Search::MetBoundary);
            }
            let root = (ss * spare + sd * sd).sqrt();
            let to_boundary = if sd < 0.0 { (root - sd) / ss } else { spare / (root + sd) };
            model.quadratic.hessian_times(
                &model.points,
                &self.direction,
                &mut self.weights[0],
                &mut self.curved_direction,
            );
            let curvature = dot(&self.direction, &self.curved_direction);
            if !(curvature + to_boundary).is_finite() {
                return self.after_overflow(room);
            }
            let unbounded =
                if curvature > 0.0 && gamma / curvature < to_boundary { gamma / curvature } else { to_boundary };
            let blocking = self.first_bound_within(model, unbounded);
            let alpha = blocking.map_or(unbounded, |(_, alpha)| alpha);

            let (old_gamma, mut gain) = (gamma, 0.0);
            if alpha > 0.0 {
                steps_left = steps_left.saturating_sub(1);
                if blocking.is_none() && curvature / ss > 0.0 {
                    self.least_curvature = Some(self.least_curvature.map_or(curvature / ss, |c| c.min(curvature / ss)));
                }
                gamma = self.advance(cpu, alpha);
                gain = (alpha * (old_gamma - 0.5 * alpha * curvature)).max(0.0);
                self.reduction += gain;
            }
            if let Some((axis, _)) = blocking {
                return Ok(Search::MetBound { axis });
            } else if alpha >= to_boundary {
                return Ok(Search::MetBoundary);
            } else if steps_left == 0 || gain <= 0.01 * self.reduction {
                return Ok(Search::Ended);
            }
            memory = gamma / old_gamma;
            for i in self.step.packs() {
                self.direction.put(i, self.direction.at(i) * memory - self.free_gradient.at(i));
            }
        }
    }

    /// Moves `alpha` times the direction, and returns `‖P(∇Q)‖²` there.
    #[inline(always)]
    fn advance(&mut self, cpu: C, alpha: f64) -> f64 {
        for i in self.step.packs() {
            let g = self.gradient.at(i) + self.curved_direction.at(i) * alpha;
            self.gradient.put(i, g);
            self.free_gradient.put(i, self.sides.at(i).simd_eq(FREE).select(g, cpu.splat(0.0)));
            self.step.put(i, self.step.at(i) + self.direction.at(i) * alpha);
        }
        dot(&self.free_gradient, &self.free_gradient)
    }

    /// The first bound that the direction meets before `limit`, and the multiple of the direction that reaches it.
    #[inline(always)]
    fn first_bound_within(&self, model: &Model<C>, limit: f64) -> Option<(usize, f64)> {
        let (mut first, mut least) = (None, limit);
        for i in self.step.packs() {
            let s = self.direction.at(i);
            let bound = s.simd_gt(0.0).select(model.frame.upper.at(i), model.frame.lower.at(i));
            let gap = bound - (model.points.best_point.at(i) + self.step.at(i));
            // The margin outweighs rounding, so the division is needed only near a bound.
            let ahead = s.simd_gt(0.0).select(gap, -gap);
            let mut is_near = (s.simd_ne(0.0) & ahead.simd_le(s.abs() * (1.001 * limit))).to_bitmask();
            while is_near != 0 {
                let lane = is_near.trailing_zeros() as usize;
                if gap[lane] / s[lane] < least {
                    (first, least) = (Some(i * C::LANES + lane), gap[lane] / s[lane]);
                }
                is_near &= is_near - 1;
            }
        }
        first.map(|axis| (axis, least))
    }

    /// When only the curvature overflows, the 2009 release ends the search. That is kept where it does no harm:
    /// where the step along this direction would have been negligible.
    #[cold]
    fn after_overflow(&self, room: f64) -> Result<Search, Overflow> {
        let (length, shrink) = (dot(&self.direction, &self.direction).sqrt(), libm::scalbn(1.0, -500));
        let pairs = self.direction.iter().zip(self.curved_direction.iter());
        let curvature = pairs.fold(0.0, |sum, (s, h)| sum + s * (h * shrink)) / length / length / shrink;
        let is_negligible = curvature.is_finite() && length <= 1e-4 * room.sqrt() * curvature;
        if is_negligible { Ok(Search::Ended) } else { Err(Overflow) }
    }
}
