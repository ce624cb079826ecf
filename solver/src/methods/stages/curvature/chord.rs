//! Every output's first two derivatives along one line, from a point on each side, or from two on one.

use super::site::Site;
use crate::dense::{moved, norm, scaled};
use crate::methods::context::Context;
use crate::methods::stages::{Pending, Wanted, gather, look_up, parabola};
use crate::methods::tuning::*;

/// The multiples of a line at which it is evaluated, the best pair first.
const NODES: [[f64; 2]; 3] = [[1.0, -1.0], [1.0, 2.0], [-1.0, -2.0]];

/// At `t·way` each output has changed by `t·slope + t²·bend`.
#[derive(Clone)]
pub(super) struct Chord {
    pub way: Vec<f64>,
    pub slopes: Vec<f64>,
    pub bends: Vec<f64>,
}

#[derive(Clone, Copy)]
pub(super) struct Prober<'a> {
    pub seen: &'a Context,
    pub site: &'a Site,
    pub reaches: &'a [f64],
    /// Which node is asked for first. A procedure runs once with each, so that both points go out together.
    pub lead: usize,
}

/// Two for each line: one for each lead. A line that has no chord has `Some(None)`.
pub(super) type Chords = Vec<Option<Option<Chord>>>;

/// How much farther than a variable's size a fit must step, to see through the errors of its residuals.
pub(super) fn blindness(seen: &Context) -> f64 {
    let best = &seen.archive.best().value;
    let exact = VASTLY_OVER * ROUNDING * seen.relief().max(best.f).sqrt();
    (seen.precision.of_residuals(best) / exact.max(f64::MIN_POSITIVE)).clamp(1.0, MOST_BLINDNESS)
}

impl Prober<'_> {
    pub fn room(&self, way: &[f64], sign: f64) -> f64 {
        self.seen.task.room(&self.seen.archive[self.site.centre].x, way, sign, self.reaches)
    }

    /// The archive's place for the point at a multiple, unless F fails there.
    pub fn point(&self, way: &[f64], t: f64) -> Result<Option<usize>, Wanted> {
        let x = moved(&self.seen.archive[self.site.centre].x, t, way);
        let place = look_up(self.seen, self.seen.task.admit(x, &|i| self.reaches[i]))?;
        Ok(self.seen.archive.is_usable(place).then_some(place))
    }

    pub fn change(&self, place: usize, j: usize) -> f64 {
        self.seen.archive[place].value.output(j) - self.seen.archive[self.site.centre].value.output(j)
    }

    /// `None` if there is no room, or F fails on both sides.
    pub fn chord(&self, way: &[f64]) -> Result<Option<Chord>, Wanted> {
        for nodes in NODES.iter().filter(|nodes| nodes.iter().all(|t| t.abs() <= self.room(way, t.signum()))) {
            let Some(first) = self.point(way, nodes[self.lead])? else { continue };
            let Some(second) = self.point(way, nodes[1 - self.lead])? else { continue };
            let [ahead, other] = if self.lead == 0 { [first, second] } else { [second, first] };
            let of_output =
                |j: usize| parabola((1.0, self.change(ahead, j)), (nodes[1] / nodes[0], self.change(other, j)));
            let (slopes, bends) = (0..self.seen.task.outputs().count()).map(of_output).unzip();
            return Ok(Some(Chord { way: scaled(nodes[0], way), slopes, bends }));
        }
        Ok(None)
    }

    /// The part of F's rise along a chord that grows with the square of its length.
    fn rise(&self, Chord { slopes, bends, .. }: &Chord) -> f64 {
        match self.seen.task.residuals {
            0 => {
                // Across a constraint F may be a plane, and then the relief sets the scale.
                let steepness =
                    slopes[0] * (slopes[0] / self.seen.relief().max(slopes[0].abs()).max(f64::MIN_POSITIVE));
                Site::lagrangian(&self.site.curves, |j| bends[j]).abs() + steepness
            }
            m => (norm(&slopes[..m]) + norm(&bends[..m])).powi(2),
        }
    }

    /// In the variables' sizes: how far a line may go that has given this chord.
    fn farthest(&self, chord: &Chord) -> f64 {
        let (seen, m) = (self.seen, self.seen.task.residuals);
        let (bend, noise) = (norm(&chord.bends[..m]), seen.precision.of_residuals(&seen.archive.best().value));
        match m {
            0 if self.rise(chord) > FAR_OVER * seen.resolution() => VASTLY_OVER,
            1.. if bend < SMALL_SHARE * norm(&chord.slopes[..m]) => VASTLY_OVER.max(blindness(seen)),
            1.. if bend < noise => blindness(seen),
            _ => 1.0,
        }
    }

    /// The chord over which F rises by about the `goal`, or else the longest that makes sense.
    pub fn gauge(&self, way: &[f64], goal: f64) -> Result<Option<Chord>, Wanted> {
        let [ahead, behind] = [1.0, -1.0].map(|sign| self.room(way, sign));
        let room = (1.0 - TINY_SHARE) * ahead.min(behind).max(0.5 * ahead.max(behind));
        let (mut t, mut short, mut long, mut last) = (room.min(1.0), 0.0_f64, f64::INFINITY, None);
        for _ in 0..MOST_GAUGINGS {
            let chord = self.chord(&scaled(t, way))?;
            let rise = chord.as_ref().map_or(f64::INFINITY, |chord| self.rise(chord));
            let sizes = chord.as_ref().map_or(1.0, |chord| self.farthest(chord));
            let longest = room.min(self.seen.multiple_within_size(way) * sizes);
            let stretch = if chord.is_some() { (goal / rise).sqrt() } else { FAILED_PROBE_SHRINK };
            last = chord.or(last);
            if stretch < 1.0 / WELL_OVER {
                long = t;
            } else if stretch > WELL_OVER && 2.0 * t < longest {
                short = t;
            } else {
                break;
            }
            let guess = (t * stretch.clamp(1.0 / VASTLY_OVER, VASTLY_OVER)).min(longest);
            t = if short > 0.0 && long.is_finite() { (short * long).sqrt() } else { guess };
        }
        Ok(last)
    }

    /// Runs a procedure for each line that has no result in `known` yet. `None` if any has no chord.
    pub fn each(
        &self,
        slots: usize,
        known: &mut Chords,
        procedure: impl Fn(&Prober, usize) -> Result<Option<Chord>, Wanted>,
    ) -> Pending<Option<Vec<Chord>>> {
        let wanted = gather(self.seen, slots, known, |k| procedure(&Prober { lead: k % 2, ..*self }, k / 2));
        if wanted.is_empty() { Ok(known.iter().step_by(2).flatten().cloned().collect()) } else { Err(wanted) }
    }
}
