//! What the Lagrangian does along one line through a point that is claimed to be a minimum.

use super::{Wanted, look_up_usable, parabola};
use crate::dense::{moved, multiple_within, norm, scaled};
use crate::methods::context::Context;
use crate::methods::step::{Lagrangian, Line};
use crate::methods::tuning::*;
use crate::strategy::Obstacle;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// It rises as the model has said.
    Predicted,
    /// It rises as it would from a smooth minimum, or from a bound.
    Bowl,
    /// It does not change on one side at least, however far the step.
    Flat,
    Blocked(Obstacle),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub shape: Shape,
    /// The multiple of the line at which that was seen, over the model's guess for it, and the change there.
    pub length: f64,
    pub misjudgement: f64,
    pub rise: f64,
    /// The part of that which is odd in the multiple, as far as both sides are known.
    pub slope: f64,
}

impl Reading {
    /// The part of the rise that is even in the multiple.
    pub fn bend(&self) -> f64 {
        self.rise - self.slope
    }

    /// What may be left to gain on the line.
    pub fn left(&self) -> f64 {
        if self.slope == 0.0 { 0.0 } else { 0.25 * self.slope * (self.slope / self.bend()) }
    }
}

/// One side of a line: a multiple, and the change there.
#[derive(Clone, Copy)]
enum Side {
    Rises(f64, f64),
    Falls(f64, f64),
    Flat(f64),
    /// There is no room for a telling step.
    Barred,
    Blocked(Obstacle, f64),
}

pub(super) struct LineTest<'a> {
    pub seen: &'a Context,
    pub centre: usize,
    pub lagrangian: &'a Lagrangian,
    pub line: &'a Line,
    /// The rise that it looks for.
    pub level: f64,
    /// How far all the lines together move each variable.
    pub reaches: &'a [f64],
}

impl LineTest<'_> {
    fn origin(&self) -> &[f64] {
        &self.seen.archive[self.centre].x
    }

    /// The multiple at which some variable has moved by its `size`.
    fn multiple_for(&self, size: impl Fn(usize) -> f64) -> f64 {
        multiple_within(&self.line.way, size)
    }

    /// Below this, rounding would bend the line, or the caller does not care.
    fn shortest(&self) -> f64 {
        let task = &self.seen.task;
        let asked = if task.has_final_radius { PRECISION_MARGIN * task.final_radius } else { 0.0 };
        let written = |i: usize| WELL_OVER * task.spacing(i, self.origin());
        self.multiple_for(|i| (NEAREST_PROBE * self.origin()[i].abs()).max(written(i)).max(f64::MIN_POSITIVE))
            .max(self.multiple_for(|_| asked))
    }

    /// If nothing has changed there, the direction does not matter.
    fn longest(&self) -> f64 {
        FARTHEST_PROBE * self.seen.multiple_within_size(&self.line.way)
    }

    /// Along a variable that has never changed F: how much farther a step must go to show what exact values would, with no
    /// constant added to them.
    fn blindness(&self) -> f64 {
        let is_unmeasured = |(i, &step): (usize, &f64)| step == 0.0 || self.seen.unmeasured.contains(&i);
        let relief = self.seen.relief();
        let exact = ROUNDING * if relief > 0.0 { relief } else { self.seen.archive[self.centre].value.f.abs() };
        if self.line.way.iter().enumerate().all(is_unmeasured) {
            (self.seen.resolution() / exact).min(1.0 / ROUNDING)
        } else {
            1.0
        }
    }

    fn room(&self, sign: f64) -> f64 {
        self.seen.task.room(self.origin(), &self.line.way, sign, self.reaches)
    }

    /// The archive's place for the point at a multiple, unless F fails there.
    fn place(&self, multiple: f64) -> Result<Option<usize>, Wanted> {
        let found = look_up_usable(self.seen, |shift| {
            let t = multiple * (1.0 - shift);
            let straight = moved(self.origin(), t, &self.line.way);
            let x = if self.line.bend.is_empty() { straight } else { moved(&straight, t * t, &self.line.bend) };
            self.seen.task.admit(x, &|i| self.reaches[i])
        })?;
        Ok(found.map(|(_, place)| place))
    }

    /// The change at a multiple, which is +∞ for a failure.
    pub fn rise(&self, multiple: f64) -> Result<f64, Wanted> {
        let value = |k: usize| self.lagrangian.of(&self.seen.archive[k].value, self.line.is_one_sided);
        Ok(self.place(multiple)?.map_or(f64::INFINITY, |place| value(place) - value(self.centre)))
    }

    fn is_fall(&self, change: f64) -> bool {
        change < -FALL * self.level
    }

    /// From the length `t` on, finds one at which the side of this sign rises by about the level.
    fn gauge(&self, sign: f64, t: f64) -> Result<Side, Wanted> {
        let (room, shortest, far, level) = (self.room(sign), self.shortest(), self.longest() / VASTLY_OVER, self.level);
        let (mut t, mut short, mut long, mut has_failed) = (t.min(room), 0.0_f64, f64::INFINITY, false);
        for _ in 0..MOST_PROBES {
            let rise = self.rise(sign * t)?;
            let guess = t * (level / rise.abs()).sqrt().clamp(1.0 / VASTLY_OVER, VASTLY_OVER);
            let longest = self.longest()
                * self.blindness().max(if rise.abs() > self.seen.resolution() { VASTLY_OVER } else { 1.0 });
            if self.is_fall(rise) {
                return self.descend(sign * t, rise);
            } else if rise > FAR_OVER * level && t > shortest {
                (long, has_failed) = (t, rise.is_infinite());
                let nearer = if has_failed { FAILED_PROBE_SHRINK * t } else { guess };
                t = if short > 0.0 { (short * long).sqrt() } else { nearer }.max(shortest);
            } else if rise.is_infinite() {
                return Ok(Side::Blocked(Obstacle::Edge, sign * t));
            } else if rise >= FALL * level {
                return Ok(Side::Rises(sign * t, rise));
            } else if t >= room.min(longest) && short == 0.0 && INNER_PROBE * t > shortest {
                // One far value may match the centre's because F is symmetric or periodic.
                t *= INNER_PROBE;
            } else if t >= room {
                let is_flat = rise.abs() <= self.seen.resolution()
                    && t > SMALL_SHARE * self.multiple_for(|i| self.seen.lengths[i]);
                return Ok(if is_flat { Side::Flat(sign * t) } else { Side::Barred });
            } else if t >= longest {
                return Ok(Side::Flat(sign * t));
            } else {
                (short, t) = (t, guess.min((t * long).sqrt()).min(longest).min(room));
            }
            // A near jump needs no more looking at, but a way down may lie between a plateau and a far rise.
            let is_bracketed = long < short * if short < far { 2.0 } else { 1.0 + FINEST_BISECTION };
            if is_bracketed || (has_failed && short == 0.0 && t < SMALL_SHARE * self.first_length()) {
                break;
            }
        }
        // A failure or a jump that is far away bounds a direction that does not matter.
        let obstacle = if has_failed { Obstacle::Edge } else { Obstacle::Roughness };
        Ok(if short < far { Side::Blocked(obstacle, sign * long) } else { Side::Flat(sign * short) })
    }

    /// Ever farther, while it falls. Off the constraints the Lagrangian may do so for ever.
    fn descend(&self, mut t: f64, mut rise: f64) -> Result<Side, Wanted> {
        for _ in 0..MOST_PROBES {
            if FARTHER * t.abs() > self.room(t.signum()) || self.lagrangian.multipliers.iter().any(|&y| y != 0.0) {
                break;
            }
            match self.rise(FARTHER * t)? {
                next if next < rise => (t, rise) = (FARTHER * t, next),
                _ => break,
            }
        }
        Ok(Side::Falls(t, rise))
    }

    fn first_length(&self) -> f64 {
        let (by_model, longest) = (self.line.length_for(self.level), self.longest());
        if by_model < longest { by_model } else { longest.min(1.0) }.max(self.shortest())
    }

    /// If it `trusts_model`, one rise that agrees with the model's is enough.
    pub fn read(&self, trusts_model: bool) -> Result<Reading, Wanted> {
        let (line, first) = (self.line, self.first_length());
        let is_turned = !line.is_one_sided && self.room(1.0) < (FARTHER * first).min(self.room(-1.0));
        let sign = if is_turned { -1.0 } else { 1.0 };
        let reading = |shape, length: f64, rise, slope| Reading {
            shape,
            length,
            misjudgement: (length / first).abs(),
            rise,
            slope,
        };

        let t = sign * first.min(self.room(sign));
        let (predicted, opposite) = (line.rise(t), line.rise(-t));
        let is_centred = line.is_one_sided || (predicted - opposite).abs() < 2.0 * AGREEMENT * predicted;
        if trusts_model && predicted > 0.5 * self.level && is_centred {
            let rise = self.rise(t)?;
            let (misfit, bend) = ((rise / predicted - 1.0).abs(), 0.5 * (predicted + opposite));
            if misfit < if line.is_one_sided { AGREEMENT } else { CLOSE_AGREEMENT } {
                return Ok(reading(Shape::Predicted, t, rise, if line.is_one_sided { 0.0 } else { rise - bend }));
            } else if misfit < 1.0 - SMALL_SHARE && !line.is_one_sided && self.room(-sign) >= t.abs() {
                let other = self.rise(-t)?;
                if (0.5 * (rise + other) / bend - 1.0).abs() < AGREEMENT && other > FALL * self.level {
                    return Ok(reading(Shape::Bowl, t, rise, 0.5 * (rise - other)));
                }
            }
        }

        let ahead = self.gauge(sign, first)?;
        let behind = match ahead {
            Side::Rises(t, _) | Side::Flat(t) | Side::Blocked(_, t) if !line.is_one_sided => {
                self.gauge(-sign, t.abs())?
            }
            Side::Barred if !line.is_one_sided => self.gauge(-sign, first)?,
            _ => Side::Barred,
        };
        Ok(match (ahead, behind) {
            (Side::Falls(t, rise), _) | (_, Side::Falls(t, rise)) => {
                reading(Shape::Blocked(Obstacle::Slope), t, rise, 0.0)
            }
            (Side::Blocked(obstacle, t), _) | (_, Side::Blocked(obstacle, t)) => {
                reading(Shape::Blocked(obstacle), t, 0.0, 0.0)
            }
            (Side::Rises(t, rise), Side::Rises(back, other)) => {
                reading(self.growth((t, rise), (back, other))?, t, rise, parabola((1.0, rise), (back / t, other)).0)
            }
            (Side::Flat(t), _) | (_, Side::Flat(t)) => reading(Shape::Flat, t, 0.0, 0.0),
            (Side::Rises(t, rise), _) | (_, Side::Rises(t, rise)) => match self.obstacle_behind(t, rise)? {
                Some((obstacle, t)) => reading(Shape::Blocked(obstacle), t, 0.0, 0.0),
                None => Reading { misjudgement: 1.0, ..reading(Shape::Bowl, t, rise, 0.0) },
            },
            (Side::Barred, Side::Barred) => Reading { misjudgement: 1.0, ..reading(Shape::Bowl, 0.0, 0.0, 0.0) },
        })
    }

    /// A rise on one side only is doubted if it is well above the model's. Gives what a nearer point shows, and where.
    fn obstacle_behind(&self, t: f64, rise: f64) -> Result<Option<(Obstacle, f64)>, Wanted> {
        let nearer = INNER_PROBE * t;
        if rise < OVERSHOOT * self.line.rise(t) || nearer.abs() < self.shortest() {
            return Ok(None);
        }
        let inner = self.rise(nearer)?;
        let (slope, bend) = parabola((INNER_PROBE, inner), (1.0, rise));
        let least = -0.5 * slope / bend;
        Ok(if inner.is_infinite() {
            Some((Obstacle::Edge, nearer))
        } else if self.is_fall(inner) {
            Some((Obstacle::Slope, nearer))
        } else if slope < 0.0 && self.is_fall(0.5 * slope * least) {
            self.is_fall(self.rise(least * t)?).then_some((Obstacle::Slope, least * t))
        } else if slope > 0.5 * rise && !self.line.is_one_sided {
            self.obstacle_along_bounds(t)?.map(|obstacle| (obstacle, t))
        } else {
            None
        })
    }

    /// F would fall towards the multiple −t, but for bounds that the model has missed. It must not fall along them.
    fn obstacle_along_bounds(&self, t: f64) -> Result<Option<Obstacle>, Wanted> {
        let (task, whole) = (&self.seen.task, scaled(-t, &self.line.way));
        let has_room = |i: usize| (task.lower[i]..=task.upper[i]).contains(&(self.origin()[i] + whole[i]));
        let way: Vec<f64> = (0..whole.len()).map(|i| if has_room(i) { whole[i] } else { 0.0 }).collect();
        if way == whole || norm(&way) == 0.0 {
            return Ok(None);
        }
        let reading = LineTest { line: &Line::straight(way, 0.0, false), ..*self }.read(false)?;
        Ok(if let Shape::Blocked(obstacle) = reading.shape { Some(obstacle) } else { None })
    }

    /// Farther out, a bowl rises with the square of the distance, a kink with the distance, and roughness not at all.
    fn growth(&self, ahead: (f64, f64), behind: (f64, f64)) -> Result<Shape, Wanted> {
        // Rounding the variables to their formats may have added to the near rises.
        let least = |(t, rise): (f64, f64)| (t, (rise - self.seen.rounding_allowance()).max(0.5 * rise));
        let ((slope, bend), t) = (parabola(least(ahead), least(behind)), FARTHER * ahead.0);
        if t.abs() > self.room(t.signum()) {
            return Ok(Shape::Bowl);
        }
        let far = self.rise(t)?;
        let rough = if far > 0.5 * FARTHER * ahead.1 { Obstacle::Kink } else { Obstacle::Roughness };
        Ok(match far {
            f64::INFINITY => Shape::Blocked(Obstacle::Edge),
            rise if rise > QUADRATIC_GROWTH * t * (slope + t * bend) => Shape::Bowl,
            _ => self.smooth_shape(ahead.0 / FARTHER, behind.0 / FARTHER, bend)?.unwrap_or(Shape::Blocked(rough)),
        })
    }

    /// The shape at these nearer multiples, if they show the same `bend`. A smooth function does, though it may level
    /// off far out.
    fn smooth_shape(&self, ahead: f64, behind: f64, bend: f64) -> Result<Option<Shape>, Wanted> {
        let (rise, other) = (self.rise(ahead)?, self.rise(behind)?);
        let nearer = parabola((ahead, rise), (behind, other)).1;
        let has_dip = rise.min(other) <= -SMALL_SHARE * FALL * self.level;
        let shape = if has_dip { Shape::Blocked(Obstacle::Slope) } else { Shape::Bowl };
        Ok(((nearer / bend - 1.0).abs() < AGREEMENT).then_some(shape))
    }
}
