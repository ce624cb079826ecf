//! Measures each output's precision by a table of differences, after Moré and Wild, *Estimating computational noise*.
//!
//! Kinks and waves show in such a table too. But they are continuous, so their traces vanish when an interval is halved
//! again and again, and errors do not.

use super::{Finding, Next, Pending, Stage, gather, look_up_usable};
use crate::dense::{dot, moved, norm, scaled};
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::strategy::Obstacle;

/// The places in the table. They are uneven, so that they do not fall into step with a ripple or a grid.
const PLACES: [f64; 7] = [0.0, 0.131, 0.353, 0.487, 0.659, 0.877, 1.0];
/// So many neighbours give one difference, of the third order.
const WINDOW: usize = 4;

/// A place in the table, and its evaluation's in the archive.
type Entry = (f64, usize);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    First,
    /// Among smaller values, since errors may fall with them.
    Nearer,
    /// Across a fit's standard errors. Whatever is irregular there is an error, even if it is continuous.
    Wide,
}

/// What a table shows.
struct Errors {
    /// For each output, or 0 if it has none.
    deviations: Vec<f64>,
    /// Whether F is constant between its jumps. Unless its digits do that, the variables are rounded within it. The jumps
    /// then shrink towards a minimum, and are no errors.
    is_staircase: bool,
}

pub(crate) struct Differences {
    /// Where the table starts, which is well away from the incumbent, and its span towards that.
    anchor: Vec<f64>,
    span: Vec<f64>,
    /// What errors would explain.
    obstacle: Option<Obstacle>,
    kind: Kind,
    /// For a fit, a step of about a standard error in every direction.
    pub across_errors: Option<Vec<f64>>,
    /// The place in the archive of a value that is being repeated.
    first_draw: Option<usize>,
}

impl Differences {
    /// One that would show errors of about this size.
    pub fn new(seen: &Context, error: f64, obstacle: Option<Obstacle>) -> Self {
        let (archive, best, least) =
            (&seen.archive, seen.archive.best(), seen.archive.merit_of(seen.archive.incumbent()));
        let goal = TABLE_RISE * error.max(ROUNDING * best.value.f.abs());
        let shares = archive.usable().map(|k| ((archive.merit_of(k) - least).abs() / goal, &archive[k].x));
        let (share, other) =
            shares.min_by(|(a, _), (b, _)| (a + 1.0 / a).total_cmp(&(b + 1.0 / b))).expect("the incumbent is usable");
        let way = moved(other, -1.0, &best.x);
        let anchor = if share > FAR_OVER && share.is_finite() {
            moved(&best.x, 1.0 / share.sqrt(), &way)
        } else {
            other.clone()
        };
        let back = moved(&best.x, -1.0, &anchor);
        // What varies over a good part of a first step is no error.
        let in_lengths = seen.in_lengths(|i| back[i]);
        Self {
            span: scaled(TABLE_SPAN / in_lengths.max(1.0), &back),
            anchor,
            obstacle,
            kind: Kind::First,
            across_errors: None,
            first_draw: None,
        }
    }

    /// The table that follows one with bumps, which may be only the least of the errors.
    fn wide(&self, seen: &Context) -> Option<Self> {
        let (step, x) = (scaled(SOUNDING_SHIFT, self.across_errors.as_ref()?), &seen.archive.best().x);
        // Where the data hardly fix the variables, a longer table would take the model's own shape for errors.
        let step = scaled((FIRST_RADIUS * seen.multiple_within_size(&step)).min(1.0), &step);
        let has_room = [1.0, -1.0].iter().all(|&sign| seen.task.room(x, &step, sign, &seen.lengths) >= 1.0);
        let has_bumps = self.entries(seen, 1, &PLACES, 1.0).is_ok();
        let (anchor, span) = (moved(x, -1.0, &step), scaled(2.0, &step));
        (has_room && has_bumps).then_some(Self {
            anchor,
            span,
            kind: Kind::Wide,
            across_errors: None,
            first_draw: None,
            ..*self
        })
    }

    /// Usable entries at about these places, if there are any within this `slack`.
    fn entries(&self, seen: &Context, slots: usize, places: &[f64], slack: f64) -> Pending<Vec<Entry>> {
        let mut results = vec![None; places.len()];
        let wanted = gather(seen, slots, &mut results, |j| {
            let point = |shift: f64| {
                seen.task.admit(moved(&self.anchor, places[j] + shift * slack, &self.span), &|i| seen.lengths[i])
            };
            Ok(look_up_usable(seen, point)?.map(|(shift, k)| (places[j] + shift * slack, k)))
        });
        if wanted.is_empty() { Ok(results.into_iter().flatten().flatten().collect()) } else { Err(wanted) }
    }

    /// Rounding the variables to their formats moves the entries off the line, by this share of their way from the incumbent.
    fn shift_by_rounding(&self, seen: &Context) -> f64 {
        let x = &seen.archive.best().x;
        seen.in_lengths(|i| seen.task.spacing(i, &self.anchor)) / seen.in_lengths(|i| self.anchor[i] - x[i])
    }

    fn errors(&self, seen: &Context, slots: usize) -> Pending<Errors> {
        let plain = |deviations: Vec<f64>| Ok(Errors { deviations, is_staircase: false });
        let (first, count) = (self.entries(seen, slots, &PLACES[..WINDOW], 1.0)?, seen.task.outputs().count());
        let output = |j: usize| seen.archive[first[0].1].value.output(j);
        // A table for an obstacle lies as near as that does, so there the variables' rounding explains it like any error.
        let shift = if self.obstacle.is_none() { self.shift_by_rounding(seen) } else { 0.0 };
        let best = &seen.archive.best().value;
        let is_known = |j: usize, deviation: f64| {
            seen.precision.is_of_grid(j, ERROR_OVER_DEVIATION * deviation, output(j))
                || deviation <= WELL_OVER * ROUNDING * output(j).abs()
                || deviation < WELL_OVER * shift * (output(j) - best.output(j)).abs()
        };
        // A parabola's differences of the third order are far below those of the second. After an obstacle that is no
        // comfort: errors of a few tolerances are enough to have caused it.
        let is_smooth = first.len() < WINDOW || {
            let (second, third) = (difference(seen, &first[..WINDOW - 1]), difference(seen, &first));
            let is_parabola = |j: usize| self.obstacle.is_none() && third[j].abs() <= TINY_SHARE * second[j].abs();
            let rounding = |j: usize| FAR_OVER * ROUNDING * output(j).abs();
            (0..count)
                .all(|j| is_parabola(j) || third[j].abs() <= rounding(j) || is_known(j, WELL_OVER * third[j].abs()))
        };
        if is_smooth {
            return plain(vec![0.0; count]);
        }
        let table = self.entries(seen, slots, &PLACES, 1.0)?;
        let differences: Vec<Vec<f64>> = table.windows(WINDOW).map(|window| difference(seen, window)).collect();
        let deviation = |j: usize| {
            let column: Vec<f64> = differences.iter().map(|row| row[j]).collect();
            let changes_sign = column.iter().any(|&d| d > 0.0) && column.iter().any(|&d| d < 0.0);
            let deviation = norm(&column) / (column.len() as f64).sqrt();
            if changes_sign && !is_known(j, deviation) { deviation } else { 0.0 }
        };
        let deviations: Vec<f64> = (0..count).map(deviation).collect();
        if self.kind == Kind::Wide {
            // A smooth function's differences point the same way from one window to the next.
            let m = seen.task.residuals;
            let is_irregular = differences.windows(2).any(|pair| dot(&pair[0][..m], &pair[1][..m]) < 0.0);
            return plain(if is_irregular { deviations } else { vec![0.0; count] });
        }
        let (jumps, is_staircase) = self.jumps(seen, slots, &table, &deviations)?;
        // The halving follows one output's jump. The residuals come from one program, so that stands for them all.
        let (has_jump, residuals) = (|j: usize| jumps[j] > JUMP * deviations[j], seen.task.residuals);
        let is_fit_rough = (0..residuals).any(has_jump);
        let deviation = |j: usize| if has_jump(j) || (j < residuals && is_fit_rough) { deviations[j] } else { 0.0 };
        Ok(Errors { deviations: (0..count).map(deviation).collect(), is_staircase })
    }

    /// Halves the interval over which the outputs depart most from their trend, and gives what is left of that, and
    /// whether F has been constant over any part.
    fn jumps(&self, seen: &Context, slots: usize, table: &[Entry], deviations: &[f64]) -> Pending<(Vec<f64>, bool)> {
        let output = |(_, k): Entry, j: usize| seen.archive[k].value.output(j);
        let slope = |a: Entry, b: Entry, j: usize| (output(b, j) - output(a, j)) / (b.0 - a.0);
        let (left, middle, right) = (table[0], table[table.len() / 2], table[table.len() - 1]);
        let departure = |(a, b): (Entry, Entry), j: usize| {
            let bend = (slope(middle, right, j) - slope(left, middle, j)) / (right.0 - left.0);
            ((slope(a, b, j) - slope(left, middle, j) - bend * (a.0 + b.0 - left.0 - middle.0)) * (b.0 - a.0)).abs()
        };
        let rough = || (0..deviations.len()).filter(|&j| deviations[j] > 0.0);
        let size = |pair: &(Entry, Entry)| rough().map(|j| departure(*pair, j) / deviations[j]).sum::<f64>();
        let (mut pairs, mut jumps) =
            (table.windows(2).map(|pair| (pair[0], pair[1])).collect::<Vec<_>>(), vec![0.0_f64; deviations.len()]);
        let mut is_staircase = has_tread(seen, &pairs);
        for halvings in 1..=HALVINGS {
            let Some((a, b)) = pairs.into_iter().max_by(|a, b| size(a).total_cmp(&size(b))) else { break };
            if size(&(a, b)) <= JUMP / WELL_OVER {
                break;
            }
            let between = self.entries(seen, slots, &[a.0 + (PLACES[2] + SMALL_SHARE) * (b.0 - a.0)], b.0 - a.0)?;
            pairs = between.into_iter().flat_map(|between| [(a, between), (between, b)]).collect();
            is_staircase |= has_tread(seen, &pairs);
            for j in rough().filter(|_| halvings + 1 >= HALVINGS) {
                jumps[j] = pairs.iter().fold(jumps[j], |most, &pair| departure(pair, j).max(most));
            }
        }
        Ok((jumps, is_staircase))
    }

    /// Two values at one point, which differ if they are random. Chaos is the same on a repeat, and differs over a tiny
    /// step. It is worth averaging only if it is coarse.
    fn twins(&mut self, seen: &mut Context, slots: usize, is_coarse: bool) -> Pending<Vec<Entry>> {
        let resolved =
            self.span.iter().zip(&self.anchor).map(|(w, x)| NEAREST_PROBE * (x / w).abs()).fold(1.0, f64::min);
        let (place, distance) = (PLACES[1], resolved.max(TWIN_DISTANCE));
        if is_coarse || seen.is_nested {
            return self.entries(seen, slots, &[place, place + distance], distance);
        }
        let latest = self.entries(seen, slots, &[place], 1.0)?;
        match (self.first_draw, latest.first()) {
            (None, Some(&(_, k))) => {
                let x = seen.archive[k].x.clone();
                self.first_draw = Some(k);
                seen.archive.allow_repeat(&x);
                Err(vec![x])
            }
            (first, _) => Ok(first.map(|k| (0.0, k)).into_iter().chain(latest).collect()),
        }
    }

    fn measure(&mut self, seen: &mut Context, slots: usize) -> Pending<()> {
        let (Errors { deviations, is_staircase }, objective) = (self.errors(seen, slots)?, seen.task.residuals.max(1));
        let Some(&(_, anchor)) = self.entries(seen, slots, &[0.0], 1.0)?.first() else { return Ok(()) };
        let (value, noise) = (seen.archive[anchor].value.clone(), norm(&deviations[..objective]));
        let [size, relief] = [value.f.abs(), seen.relief()].map(|f| if seen.task.residuals > 0 { f.sqrt() } else { f });
        if noise > COARSE_NOISE * size && noise > SHARE_OF_VALUE * relief {
            let coarse = if seen.task.residuals > 0 { COARSE_FIT_CHAOS } else { COARSE_CHAOS };
            let twins = self.twins(seen, slots, noise > coarse * size)?;
            seen.precision.is_random |= norm(&difference(seen, &twins)[..objective]) > TWIN_CHANGE * noise;
            if is_staircase && !seen.precision.is_random && seen.task.residuals == 0 {
                self.obstacle = Some(Obstacle::Plateau);
                return Ok(());
            }
        }
        for (j, &deviation) in deviations.iter().enumerate().filter(|(_, deviation)| **deviation > 0.0) {
            seen.precision.note_error(j, ERROR_OVER_DEVIATION * deviation, value.output(j));
        }
        let least = seen.archive.best().value.f;
        seen.precision.holds_within = (least, (value.f - least).abs().max(TABLE_RISE * seen.resolution()));
        seen.measure(false);
        Ok(())
    }
}

/// Whether F has the very same value at both ends of one of these intervals.
fn has_tread(seen: &Context, pairs: &[(Entry, Entry)]) -> bool {
    pairs.iter().any(|(a, b)| a.1 != b.1 && seen.archive[a.1].value.f == seen.archive[b.1].value.f)
}

/// For each output, the divided difference of some entries, scaled so that independent errors keep their size.
fn difference(seen: &Context, entries: &[Entry]) -> Vec<f64> {
    let weight = |(a, _): &Entry| entries.iter().filter(|(b, _)| a != b).fold(1.0, |weight, (b, _)| weight / (a - b));
    let weights: Vec<f64> = entries.iter().map(weight).collect();
    let change = |k: usize, j: usize| seen.archive[k].value.output(j) - seen.archive[entries[0].1].value.output(j);
    let sum = |j: usize| entries.iter().zip(&weights).map(|(&(_, k), weight)| weight * change(k, j)).sum::<f64>();
    (0..seen.task.outputs().count()).map(|j| sum(j) / norm(&weights)).collect()
}

impl Stage for Differences {
    fn name(&self) -> &'static str {
        "differences"
    }

    fn shares_workers(&self) -> bool {
        self.obstacle.is_none()
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        let (old_tolerance, old_resolution, was_random) =
            (seen.tolerance(), seen.resolution(), seen.precision.is_random);
        if let Err(wanted) = self.measure(seen, slots) {
            return Next::Ask(wanted);
        }
        // Errors that were measured among far larger values may or may not fall with them.
        let anchor = seen.archive.find(&self.anchor).filter(|&k| seen.archive.is_usable(k));
        let there = anchor.map_or(0.0, |k| seen.precision.of_objective(&seen.archive[k].value));
        let is_remote = there > FAR_OVER * seen.resolution().max(old_tolerance) && !seen.precision.is_random;
        // They say nothing of values that are not well above them, now or after F has fallen.
        let headroom = seen.archive.best().value.f.abs() - FAR_OVER * there;
        if is_remote && headroom > 0.0 {
            seen.precision.holds_within.1 = seen.precision.holds_within.1.min(headroom);
        } else if is_remote && self.kind == Kind::First {
            *self = Self { kind: Kind::Nearer, ..Self::new(seen, there / FAR_OVER, self.obstacle) };
            return Next::Ask(Vec::new());
        }
        // Errors explain an obstacle if they have raised the tolerance, and are well above those that were known.
        let has_new_errors =
            seen.resolution().min(seen.tolerance()) > old_tolerance.max(PRECISION_MARGIN * old_resolution);
        let explains = has_new_errors || seen.precision.is_random != was_random;
        self.obstacle = self.obstacle.filter(|_| !explains);
        if let Some(wide) = self.wide(seen) {
            *self = wide;
            return Next::Ask(Vec::new());
        }
        Next::Done(self.obstacle.map_or(Finding::Clear, Finding::Blocked))
    }
}
