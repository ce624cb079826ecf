//! The second phase of the trust-region step: moves round the boundary, (3.5) and (3.6).
//!
//! An angle θ is measured by `t = tan(θ/2)`, up to `t = 1`.

use super::trust_region::{AT_LOWER, AT_UPPER, FREE, TrustRegion};
use crate::linalg::{Cpu, Select, SimdBase, SimdMask, dot};
use crate::model::Model;

/// Each move gains over 1% of the total, so only broken arithmetic could come near this many.
const MOST_MOVES: usize = 100_000;

#[derive(Clone, Copy)]
struct Bound {
    axis: usize,
    side: f64,
}

enum Limit {
    /// The step is on this bound already.
    Touching(Bound),
    /// The greatest `t`, and the bound that sets it.
    Angle(f64, Option<Bound>),
}

/// The model on the circle through `P(d)` and `s`.
struct Arc {
    /// `<P(d), ∇Q>` and `−<s, ∇Q>`.
    outward_slope: f64,
    descent: f64,
    /// The Hessian's entries in the plane.
    dd: f64,
    ds: f64,
    ss: f64,
}

/// The reduction of the model at `t`, for a number or a pack.
macro_rules! gain {
    ($arc:expr, $t:expr) => {{
        let (arc, t) = ($arc, $t);
        let sin = (t + t) / (t * t + 1.0);
        sin * (t * arc.outward_slope + arc.descent - sin * 0.5 * (t * (t * arc.dd - arc.ds - arc.ds) + arc.ss))
    }};
}

impl Arc {
    /// The best `t` up to `limit`, from equally spaced samples and a parabola, and whether that is the last sample.
    #[inline(always)]
    fn best_angle<C: Cpu>(&self, cpu: C, limit: f64) -> Option<(f64, bool)> {
        let count = ((17.0 * limit + 3.1) as usize).min(20);
        let (mut gains, mut greatest) = ([0.0; 24], cpu.splat(0.0));
        let (last, packs) = (count as i64 as f64, count / C::LANES + 1);
        for pack in 0..packs {
            let gain = gain!(self, cpu.positions(pack) * limit / last);
            greatest = (cpu.positions(pack).simd_le(last) & gain.simd_gt(greatest)).select(gain, greatest);
            cpu.store(&mut gains, pack, gain);
        }
        let greatest = greatest.reduce_max();
        if greatest <= 0.0 {
            return None;
        }
        let mut is_greatest = 0;
        for pack in 0..packs {
            is_greatest |= cpu.load(&gains, pack).simd_eq(greatest).to_bitmask() << (pack * C::LANES);
        }
        let best = is_greatest.trailing_zeros() as usize;
        if best >= count {
            return Some((limit * last / last, true));
        }
        let (before, after) = (gains[best - 1], gains[best + 1]);
        let offset = (after - before) / (greatest + greatest - before - after);
        Some((limit * (best as i64 as f64 + 0.5 * offset) / last, false))
    }
}

impl<C: Cpu> TrustRegion<C> {
    #[inline(always)]
    pub(super) fn go_round_boundary(&mut self, cpu: C, model: &Model<C>) {
        while self.free_count >= 2 {
            match self.move_until_bound(cpu, model) {
                Some(bound) => self.fix(bound.axis, bound.side),
                None => return,
            }
        }
    }

    /// Moves with one active set. Returns the bound that must join it, if the search is to go on.
    #[inline(always)]
    fn move_until_bound(&mut self, cpu: C, model: &Model<C>) -> Option<Bound> {
        let Model { quadratic, points, .. } = model;
        let squared_length = dot(&self.step, &self.step);
        for moves in 0..MOST_MOVES {
            let (mut outward_slope, mut gamma) = (0.0, 0.0);
            for (d, g) in self.step.iter().zip(self.free_gradient.iter()) {
                (outward_slope, gamma) = (outward_slope + d * g, gamma + g * g);
            }
            let area = gamma * squared_length - outward_slope * outward_slope;
            let descent = (area > 1e-4 * self.reduction * self.reduction).then(|| area.sqrt())?; // (3.5)
            for i in self.step.packs() {
                let s = self.step.at(i) * outward_slope - self.free_gradient.at(i) * squared_length;
                self.direction.put(i, s / descent);
            }
            let (limit, bound) = match self.angle_limit(model) {
                Limit::Touching(bound) => return Some(bound),
                Limit::Angle(limit, bound) => (limit, bound),
            };

            if moves == 0 {
                let products = [&mut self.curved_step, &mut self.curved_direction];
                quadratic.hessian_times_two(points, [&self.step, &self.direction], &mut self.weights, products);
            } else {
                quadratic.hessian_times(points, &self.direction, &mut self.weights[0], &mut self.curved_direction);
            }
            let mut arc = Arc { outward_slope, descent, dd: 0.0, ds: 0.0, ss: 0.0 };
            let curved = self.curved_step.iter().zip(self.curved_direction.iter());
            for ((d, s), (hd, hs)) in self.step.iter().zip(self.direction.iter()).zip(curved) {
                (arc.dd, arc.ds, arc.ss) = (arc.dd + d * hd, arc.ds + d * hs, arc.ss + s * hs);
            }
            let (t, is_at_limit) = arc.best_angle(cpu, limit)?;
            let gain = Some(gain!(&arc, t)).filter(|&gain| gain > 0.0)?;
            self.turn(cpu, t);
            self.reduction += gain;
            if is_at_limit && bound.is_some() {
                return bound;
            } else if gain <= 0.01 * self.reduction {
                break;
            }
        }
        None
    }

    /// (3.6).
    #[inline(always)]
    fn turn(&mut self, cpu: C, t: f64) {
        let (cos, sin) = ((1.0 - t * t) / (1.0 + t * t), (t + t) / (1.0 + t * t));
        for i in self.step.packs() {
            let (hd, hs) = (self.curved_step.at(i), self.curved_direction.at(i));
            let g = self.gradient.at(i) + hd * (cos - 1.0) + hs * sin;
            self.gradient.put(i, g);
            self.free_gradient.put(i, self.sides.at(i).simd_eq(FREE).select(g, cpu.splat(0.0)));
            self.step.put(i, self.step.at(i) * cos + self.direction.at(i) * sin);
            self.curved_step.put(i, hd * cos + hs * sin);
        }
    }

    /// `θ_B`. Only variables whose circle reaches a bound are visited one by one.
    #[inline(always)]
    fn angle_limit(&self, model: &Model<C>) -> Limit {
        let (mut limit, mut limiting) = (1.0, None);
        for i in self.step.packs() {
            let (p, d, s) = (model.points.best_point.at(i), self.step.at(i), self.direction.at(i));
            let (lower, upper, reach) = (model.frame.lower.at(i), model.frame.upper.at(i), d * d + s * s);
            let (below, above) = (p + d - lower, upper - p - d);
            let (past_lower, past_upper) = (reach - (p - lower) * (p - lower), reach - (upper - p) * (upper - p));
            let is_near = below.simd_le(0.0) | above.simd_le(0.0) | past_lower.simd_gt(0.0) | past_upper.simd_gt(0.0);
            let mut visits = (is_near & self.sides.at(i).simd_eq(FREE)).to_bitmask();
            while visits != 0 {
                let lane = visits.trailing_zeros() as usize;
                visits &= visits - 1;
                let axis = i * C::LANES + lane;
                let sides = [(AT_LOWER, below[lane], past_lower[lane]), (AT_UPPER, above[lane], past_upper[lane])];
                if let Some(&(side, ..)) = sides.iter().find(|(_, room, _)| *room <= 0.0) {
                    return Limit::Touching(Bound { axis, side });
                }
                for (side, room, past) in sides.into_iter().filter(|(.., past)| *past > 0.0) {
                    let speed = past.sqrt() + side * s[lane];
                    if limit * speed > room {
                        (limit, limiting) = (room / speed, Some(Bound { axis, side }));
                    }
                }
            }
        }
        Limit::Angle(limit, limiting)
    }
}
