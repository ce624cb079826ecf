//! What F does along one line through the point that is claimed to be a minimum.

use crate::dense::{largest, moved};
use crate::methods::tuning::*;
use crate::strategy::{Obstacle, Task};

/// A direction, with the model's slope and curvature for one step of it.
pub(crate) struct Axis {
    pub way: Vec<f64>,
    /// What is added for the square of the multiple, if anything.
    pub bend: Vec<f64>,
    pub slope: f64,
    pub curvature: f64,
    /// Whether it leads away from a bound, so that F need only rise.
    pub is_one_sided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    /// F rises as it would from a smooth minimum, or from a bound.
    Bowl,
    /// F does not change, however far the step.
    Flat,
    Downhill,
    Blocked(Obstacle),
}

#[derive(Clone, Copy)]
enum Stage {
    /// Finds the length at which F rises by about the level.
    Gauge { predicted: Option<f64> },
    /// The other side, after this rise. It is +∞ for a failure.
    Opposite { rise: f64 },
    /// Farther out on the first side, where a parabola would rise this much.
    Farther { predicted: f64 },
    /// Ever farther, while F falls below this.
    Descend { rise: f64 },
}

pub(super) struct Line {
    pub axis: Axis,
    /// A change of F that stands well above the tolerance, and the multiple of the axis that is thought to give it.
    pub level: f64,
    pub length: f64,
    /// The change of F at that length.
    pub rise: f64,
    /// The multiples between which the right length lies, and the most that is worth trying.
    bracket: (f64, f64),
    longest: f64,
    stage: Stage,
    pub tries: usize,
    descents: usize,
    has_turned: bool,
    /// Whether F is flat on one side and rises on the other, as in a corner of a greatest error.
    pub is_lopsided: bool,
    /// How often a failed point may still be tried again a little nearer, since failures may strike at random.
    pub retries: usize,
    /// The sign of the multiple at which F last failed.
    pub fails_towards: Option<f64>,
    pub shape: Option<Shape>,
    pub is_out: bool,
}

impl Axis {
    pub fn of_variable(task: &Task, centre: &[f64], i: usize, length: f64, slope: f64, curvature: f64) -> Self {
        let (below, above) = (centre[i] - task.lower[i], task.upper[i] - centre[i]);
        let (mut way, sign) = (vec![0.0; centre.len()], if above >= below.min(length) { 1.0 } else { -1.0 });
        way[i] = sign * length;
        Self { way, bend: Vec::new(), slope: sign * slope, curvature, is_one_sided: below.min(above) <= length }
    }

    fn turn(&mut self) {
        self.way.iter_mut().for_each(|w| *w = -*w);
        self.slope = -self.slope;
    }

    fn rise(&self, t: f64) -> f64 {
        t * (self.slope + 0.5 * t * self.curvature)
    }

    /// The greatest multiple, of this sign, that stays within the bounds.
    fn room(&self, task: &Task, centre: &[f64], sign: f64) -> f64 {
        let bound = |i: usize, w: f64| if sign * w > 0.0 { task.upper[i] } else { task.lower[i] };
        let rooms = self
            .way
            .iter()
            .enumerate()
            .filter(|(_, w)| **w != 0.0)
            .map(|(i, &w)| ((bound(i, w) - centre[i]) / w).abs());
        rooms.fold(task.polytope.room(centre, &self.way, sign), f64::min)
    }

    /// The multiple at which some variable has moved by its `size`.
    fn multiple_for(&self, size: impl Fn(usize) -> f64) -> f64 {
        self.way.iter().enumerate().fold(f64::MAX, |least, (i, w)| least.min(size(i) / w.abs()))
    }
}

impl Line {
    pub fn new(task: &Task, centre: &[f64], mut axis: Axis, level: f64) -> Self {
        // A line along a bound must not be stopped by a rounding error.
        let length = largest(&axis.way);
        let is_on_bound = |i: usize| (centre[i] - task.lower[i]).min(task.upper[i] - centre[i]) <= MET * length;
        (0..centre.len())
            .filter(|&i| is_on_bound(i))
            .for_each(|i| axis.way[i] *= f64::from(axis.way[i].abs() > MET * length));
        let size = |i: usize| {
            centre[i].abs().max(task.initial_radius).max(if task.has_guessed_units { task.ones[i] } else { 0.0 })
        };
        let longest = FARTHEST_PROBE * axis.multiple_for(size);
        let resolved = axis.multiple_for(|i| (NEAREST_PROBE * centre[i].abs()).max(f64::MIN_POSITIVE));
        let asked =
            if task.has_final_radius { axis.multiple_for(|_| FINAL_RADII_PER_PROBE * task.final_radius) } else { 0.0 };
        let by_slope = if axis.is_one_sided && axis.slope > 0.0 { level / axis.slope } else { f64::MAX };
        let by_model =
            by_slope.min(if axis.curvature > 0.0 { (2.0 * level / axis.curvature).sqrt() } else { f64::MAX });
        let shortest = resolved.max(asked);
        let length = if by_model < longest { by_model } else { longest.min(1.0) }.max(shortest);
        if !axis.is_one_sided && axis.room(task, centre, 1.0) < (FARTHER * length).min(axis.room(task, centre, -1.0)) {
            axis.turn();
        }
        let length = length.min(axis.room(task, centre, 1.0));
        let predicted = Some(axis.rise(length)).filter(|&rise| {
            rise > 0.5 * level && (axis.is_one_sided || (axis.slope * length).abs() < AGREEMENT * rise)
        });
        let shape = (length == 0.0).then_some(Shape::Bowl);
        let (bracket, stage) = ((shortest, f64::INFINITY), Stage::Gauge { predicted });
        Self {
            axis,
            level,
            length,
            rise: level,
            bracket,
            longest,
            stage,
            tries: 0,
            descents: 0,
            has_turned: false,
            is_lopsided: false,
            retries: RETRIES,
            fails_towards: None,
            shape,
            is_out: false,
        }
    }

    /// A rise that agrees with the model's proves nothing by itself where there are kinks.
    pub fn distrust_model(&mut self) {
        self.stage = Stage::Gauge { predicted: None };
    }

    fn multiple(&self) -> f64 {
        self.length
            * match self.stage {
                Stage::Gauge { .. } => 1.0,
                Stage::Opposite { .. } => -1.0,
                Stage::Farther { .. } | Stage::Descend { .. } => FARTHER,
            }
    }

    pub fn point(&self, task: &Task, centre: &[f64]) -> Vec<f64> {
        let (t, straight) = (self.multiple(), moved(centre, self.multiple(), &self.axis.way));
        task.admit(if self.axis.bend.is_empty() { straight } else { moved(&straight, t * t, &self.axis.bend) })
    }

    /// Takes the value at `point`, less the centre's. It is +∞ for a failure.
    pub fn observe(&mut self, task: &Task, centre: &[f64], rise: f64) {
        self.is_out = false;
        if rise == f64::INFINITY && self.retries > 0 && !matches!(self.stage, Stage::Descend { .. }) {
            (self.retries, self.length) = (self.retries - 1, RETRY_LENGTH * self.length);
            return;
        }
        self.tries += 1;
        // A long descent may well end in a failure that is far from the centre.
        let is_near = !matches!(self.stage, Stage::Descend { .. }) || self.descents <= 1;
        self.fails_towards =
            (rise == f64::INFINITY && is_near).then(|| self.multiple().signum()).or(self.fails_towards);
        let (ahead, behind) = (self.axis.room(task, centre, self.length), self.axis.room(task, centre, -self.length));
        let (t, falls) = (self.length.abs(), rise < -FALL * self.level);
        if let Stage::Opposite { rise: first } = self.stage {
            self.is_lopsided |= (first < VISIBLE * self.level) != (rise < VISIBLE * self.level)
                && first.abs().min(rise.abs()) < FLAT_SIDE * self.level;
        }
        self.shape = match self.stage {
            Stage::Descend { rise: before }
                if rise >= before || t * FARTHER > ahead || self.tries > MOST_PROBES || task.sides.len() > 0 =>
            {
                Some(Shape::Downhill)
            }
            Stage::Descend { .. } | Stage::Farther { .. } if falls => self.descend(FARTHER, rise),
            Stage::Descend { .. } => Some(Shape::Downhill),
            Stage::Gauge { .. } if falls => self.descend(1.0, rise),
            Stage::Opposite { .. } if falls => self.descend(-1.0, rise),
            Stage::Gauge { predicted: Some(predicted) } if (rise / predicted - 1.0).abs() < AGREEMENT => {
                self.rise = rise;
                Some(Shape::Bowl)
            }
            Stage::Gauge { .. } => self.gauge(rise, ahead, behind),
            // On the flat side of a step, the way down may lie anywhere between here and the far point.
            Stage::Opposite { rise: first }
                if first < VISIBLE * self.level && rise > STEEP * self.level && !self.has_turned =>
            {
                self.axis.turn();
                (self.has_turned, self.tries, self.bracket, self.fails_towards) = (true, 1, (0.0, t), None);
                (self.length, self.stage) = (0.5 * t, Stage::Gauge { predicted: None });
                None
            }
            Stage::Opposite { rise: first } if first.max(rise) == f64::INFINITY => self.after_failure(first.min(rise)),
            Stage::Opposite { rise: first } if first.max(rise) < VISIBLE * self.level => Some(Shape::Flat),
            Stage::Opposite { rise: first } if first < VISIBLE * self.level || t * FARTHER > ahead => Some(Shape::Bowl),
            Stage::Opposite { rise: first } => {
                let (slope, bend) = (0.5 * (first - rise), 0.5 * (first + rise));
                self.stage = Stage::Farther { predicted: FARTHER * (slope + FARTHER * bend) };
                // A jump on one side is no parabola, however well it passes for one.
                (rise > LOPSIDED * first).then_some(Shape::Blocked(Obstacle::Roughness))
            }
            Stage::Farther { .. } if rise == f64::INFINITY => Some(Shape::Blocked(Obstacle::Edge)),
            Stage::Farther { predicted } if rise > QUADRATIC_GROWTH * predicted => Some(Shape::Bowl),
            Stage::Farther { .. } if rise > 0.5 * FARTHER * self.rise => Some(Shape::Blocked(Obstacle::Kink)),
            Stage::Farther { .. } => Some(Shape::Blocked(Obstacle::Roughness)),
        };
    }

    fn descend(&mut self, factor: f64, rise: f64) -> Option<Shape> {
        self.descents += 1;
        (self.length, self.rise, self.stage) = (factor * self.length, rise, Stage::Descend { rise });
        None
    }

    fn gauge(&mut self, rise: f64, ahead: f64, behind: f64) -> Option<Shape> {
        let (t, (short, long)) = (self.length, &mut self.bracket);
        let (is_faint, is_steep) = (rise < VISIBLE * self.level, rise > STEEP * self.level);
        let guess = t * (self.level / rise.abs()).sqrt().clamp(1.0 / MOST_STRETCH, MOST_STRETCH);
        let longest = self.longest.min(ahead);
        self.rise = rise;
        let has_tries = self.tries < MOST_PROBES;
        if self.has_turned {
            *if is_faint { &mut *short } else { &mut *long } = t;
            if (is_faint || is_steep) && self.tries < BISECTIONS {
                self.length = 0.5 * (*short + *long);
                return None;
            }
            return Some(Shape::Bowl);
        } else if is_faint && t < longest && *long > FARTHER * t && has_tries {
            (*short, self.length) = (t, guess.max(FARTHER * t).min((t * *long).sqrt()).min(longest));
        } else if is_steep && t > FARTHER * *short && has_tries && (rise.is_finite() || self.tries > 1) {
            (*long, self.length) = (
                t,
                guess
                    .max(if self.tries > 1 { (t * *short).sqrt().min(0.5 * t).min(guess * 30.0) } else { 0.0 })
                    .max(*short),
            );
        } else if is_faint && !self.axis.is_one_sided && behind < t && behind > 0.0 {
            (self.length, self.stage) = (behind, Stage::Opposite { rise });
            return None;
        } else if self.axis.is_one_sided || behind < t {
            let shape = if is_faint { Shape::Flat } else { Shape::Bowl };
            return Some(if rise == f64::INFINITY { Shape::Blocked(Obstacle::Edge) } else { shape });
        } else {
            // At the least length that is allowed, the level is what F does there.
            self.level = if is_steep && rise.is_finite() && self.tries == 1 { rise } else { self.level };
            self.stage = Stage::Opposite { rise };
            return None;
        }
        self.stage = Stage::Gauge { predicted: None };
        None
    }

    /// One side has failed. If F does not change on the other, the failure bounds a direction that does not matter.
    fn after_failure(&mut self, other: f64) -> Option<Shape> {
        self.rise = other;
        Some(if other < VISIBLE * self.level && self.bracket.0 >= self.longest / MOST_STRETCH {
            Shape::Flat
        } else {
            Shape::Blocked(Obstacle::Edge)
        })
    }
}
