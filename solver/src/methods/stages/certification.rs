//! The evidence for a smooth minimum: the Lagrangian is seen to rise from the point along n independent lines, and
//! between them.

use bobyqa_powell::search::uniform;

use super::line::{LineTest, Reading, Shape};
use super::{Finding, Next, Pending, Stage, gather};
use crate::dense::{Matrix, NullSpace, moved, norm, scaled};
use crate::methods::context::Context;
use crate::methods::step::{Face, Line};
use crate::methods::tuning::*;
use crate::spread::Spread;
use crate::strategy::{Certificate, Obstacle, Proof};

/// That a point is a minimum, to a tolerance.
pub(crate) struct Claim {
    pub centre: usize,
    pub face: Face,
    pub tolerance: f64,
    /// Whether the search only wants to know if it has run into a kink.
    pub is_tentative: bool,
}

pub(crate) struct Certification {
    claim: Claim,
    level: f64,
    /// The precision as it was known at the claim.
    resolution: f64,
    /// For each variable, the greatest step of any line.
    reaches: Vec<f64>,
    /// One for each of the face's lines, to which those between them are added.
    readings: Vec<Option<Reading>>,
    has_crossings: bool,
    /// How many points it may spend on pairs of lines.
    spare: usize,
    /// Whether one rise that agrees with the model proves a line, and whether the model may be far off.
    trusts_model: bool,
    excuses_model: bool,
}

impl Certification {
    pub fn new(seen: &Context, mut claim: Claim, trusts_model: bool, excuses_model: bool) -> Self {
        let (lines, f) = (&mut claim.face.lines, seen.archive[claim.centre].value.f);
        let reach = |i: usize| lines.iter().fold(f64::MIN_POSITIVE, |most, line| line.way[i].abs().max(most));
        let reaches = (0..seen.n()).map(reach).collect();
        if claim.is_tentative {
            *lines = lines.iter().rfind(|line| !line.is_one_sided).cloned().into_iter().collect();
        }
        let rounding = (LEVEL_OVER_VALUE * f.abs())
            .min(LOOSEST_SHARE * seen.relief())
            .max((SHARE_OF_FIT_RELIEF * seen.relief()).min(SMALL_VALUE))
            .max(f64::MIN_POSITIVE);
        // Coarse values need long lines, and a valley hides between those however easy the run has been.
        let is_coarse = LEVEL * seen.resolution() > LOOSEST_SHARE * seen.relief();
        let beyond_easy = seen.archive.len().saturating_sub(EASY_RUN.0 * (seen.n() + 1));
        Self {
            level: (LEVEL * claim.tolerance).max(rounding),
            resolution: seen.resolution(),
            reaches,
            readings: vec![None; lines.len()],
            has_crossings: claim.is_tentative,
            spare: if is_coarse { seen.archive.len() } else { beyond_easy / EASY_RUN.1 },
            trusts_model: trusts_model && !claim.is_tentative,
            excuses_model,
            claim,
        }
    }

    fn read_lines(&self) -> impl Iterator<Item = (&Line, &Reading)> + Clone {
        self.claim.face.lines.iter().zip(&self.readings).filter_map(|(line, reading)| Some((line, reading.as_ref()?)))
    }

    fn test<'a>(&'a self, seen: &'a Context, line: &'a Line) -> LineTest<'a> {
        let Self { claim: Claim { centre, face, .. }, level, reaches, .. } = self;
        LineTest { seen, centre: *centre, lagrangian: &face.lagrangian, line, level: *level, reaches }
    }

    /// A saddle may hide between lines that have next to no slope and no curvature, so their sums are tried too. And a
    /// variable that they may not have tested gets a line of its own.
    fn crossings(&self, seen: &Context) -> Vec<Line> {
        let is_weak = |(line, reading): &(&Line, &Reading)| {
            let has_slope = reading.shape == Shape::Predicted
                && line.slope * reading.length * line.transform.1 > 0.5 * reading.rise;
            reading.shape == Shape::Flat || (line.is_one_sided && !has_slope && reading.length != 0.0)
        };
        let weak: Vec<_> = self.read_lines().filter(is_weak).collect();
        let own_line =
            |i: usize| Line::straight((0..seen.n()).map(|j| f64::from(i == j) * self.reaches[i]).collect(), 0.0, false);
        let sum = |other_sign: f64| {
            let signs = weak
                .iter()
                .enumerate()
                .map(|(k, (line, _))| if line.is_one_sided || k % 2 == 0 { 1.0 } else { other_sign });
            combined(&weak, &unit(&signs.collect::<Vec<_>>()), 1.0)
        };
        let sums = [1.0, -1.0].into_iter().filter(|_| weak.len() > 1).map(sum);
        // What is left of the gradient points along the valley, if there is one that the model has missed.
        let bowls = self.bowls();
        let downhill = |k: usize| TINY_SHARE * (uniform(0, k as u64) - 0.5) - bowls[k].1.slope / bowls[k].1.bend();
        let valley = (bowls.len() > 1)
            .then(|| combined(&bowls, &unit(&(0..bowls.len()).map(downhill).collect::<Vec<_>>()), 1.0));
        (0..seen.n()).filter(|&i| self.is_untested(seen, i)).map(own_line).chain(sums).chain(valley).collect()
    }

    /// The model may only have guessed that a variable matters. And a line has shown nothing if bounds that the model has
    /// missed bar it on both sides. Off active constraints, though, even a minimum's Lagrangian may fall.
    fn is_untested(&self, seen: &Context, i: usize) -> bool {
        let bars_it =
            |(line, reading): (&Line, &Reading)| !line.is_one_sided && reading.length == 0.0 && line.way[i] != 0.0;
        let is_free = self.claim.face.lagrangian.multipliers.iter().all(|&y| y == 0.0);
        seen.unmeasured.contains(&i) || (is_free && self.read_lines().any(bars_it))
    }

    /// The lines that have risen on both sides, or would.
    fn bowls(&self) -> Vec<(&Line, &Reading)> {
        self.read_lines().filter(|(line, reading)| is_bowl(line, reading)).collect()
    }

    /// A valley may run between lines that are not conjugate. A point for each pair shows that, and gives better lines.
    /// Only a long run, or one with coarse values, is worth so many points.
    fn conjugated(&self, seen: &Context, slots: usize) -> Pending<Vec<Line>> {
        let bowls = self.bowls();
        let (count, root) = (bowls.len(), |k: usize| bowls[k].1.bend().sqrt());
        let mut cosines = Matrix::diagonal(seen.cpu, &vec![1.0; count]);
        if count < 2 || count * (count - 1) / 2 > self.spare {
            return Ok(Vec::new());
        }
        let pairs: Vec<_> = (0..count).flat_map(|j| (0..j).map(move |k| (j, k))).collect();
        let wanted = gather(seen, slots, &mut vec![None; pairs.len()], |pair| {
            let (j, k) = pairs[pair];
            let rise = self.test(seen, &combined(&[bowls[j], bowls[k]], &[1.0; 2], 1.0)).rise(1.0)?;
            let cosine = 0.5 * (rise - bowls[j].1.rise - bowls[k].1.rise) / root(j) / root(k);
            [cosines[(j, k)], cosines[(k, j)]] = [if cosine.is_finite() { cosine } else { 0.0 }; 2];
            Ok(())
        });
        if !wanted.is_empty() {
            return Err(wanted);
        }
        let skewed = cosines.eigen().filter(|(values, _)| values[count - 1] < FLATTER);
        let Some((values, vectors)) = skewed else { return Ok(Vec::new()) };
        let line = |k: usize| {
            let weights: Vec<f64> = (0..count).map(|j| vectors[(k, j)] * self.level.sqrt() / root(j)).collect();
            combined(&bowls, &weights, values[k].max(FLATTEST_CURVATURE))
        };
        let others = self.read_lines().filter(|(line, reading)| !is_bowl(line, reading));
        Ok((0..count).rev().map(line).chain(others.map(|(line, _)| line.clone())).collect())
    }

    /// What may be left to gain, by the lines that have been seen from both sides.
    fn left(&self) -> f64 {
        self.read_lines().filter(|(_, reading)| reading.shape == Shape::Bowl).map(|(_, reading)| reading.left()).sum()
    }

    /// n independent lines, each at the length over which F would rise by 1. Those across the equalities are axes.
    fn outline(&self, seen: &Context) -> Spread {
        let (mut outline, mut space, n) = (Spread::default(), NullSpace::new(), seen.n());
        let mut is_new = |way: &[f64]| {
            let local: Vec<f64> =
                way.iter().zip(&self.reaches).map(|(part, reach)| part / reach.max(ROUNDING * norm(way))).collect();
            let rest = space.rest_of(&local);
            let is_new = space.kept.len() < n && norm(&rest) > MET * norm(&local);
            is_new.then(|| space.keep((), &local, &rest)).is_some()
        };
        for (line, reading) in self.read_lines().filter(|(line, _)| is_new(&line.way)) {
            let length = if reading.length == 0.0 { 1.0 } else { reading.length };
            let bend = 0.5 * (line.rise(length) + line.rise(-length));
            let (kind, rise) = match reading.rise {
                0.0 => (&mut outline.free, self.level),
                rise if line.is_one_sided => (&mut outline.held, rise.min(rise * rise / seen.relief() + bend.abs())),
                _ => (&mut outline.steps, reading.bend().max(SMALL_SHARE * reading.rise)),
            };
            kind.push(scaled(length / rise.max(f64::MIN_POSITIVE).sqrt(), &line.way));
        }
        let length = |i: usize| seen.lengths[i] / seen.relief().max(self.level).sqrt();
        let axis = |i: usize| (0..n).map(|j| f64::from(i == j) * length(i)).collect::<Vec<_>>();
        outline.held.extend((0..n).map(axis).filter(|axis| is_new(axis)));
        outline
    }

    /// Notes which variables do not matter, and the shape of the minimum.
    fn conclude(&self, seen: &mut Context) -> Certificate {
        let flat = || self.read_lines().filter(|(_, reading)| reading.shape == Shape::Flat);
        let is_idle = |&i: &usize| flat().any(|(line, _)| norm(&line.way) == line.way[i].abs());
        seen.idle = seen.unmeasured.iter().copied().filter(is_idle).collect();
        let is_for_hessian = seen.owes_error_bars() && seen.task.residuals == 0;
        seen.certified = is_for_hessian.then(|| (self.claim.centre, self.outline(seen)));
        let left = self.read_lines().map(|(_, reading)| reading.left()).sum::<f64>() + self.claim.face.gap;
        Certificate { proof: Proof::Lines, left: left.max(seen.resolution()).max(seen.granularity) }
    }

    /// What the lines have shown against the claim.
    fn obstacle(&self, seen: &Context, is_complete: bool) -> Option<Obstacle> {
        let readings = || self.read_lines().map(|(_, reading)| reading);
        let is_off = |reading: &Reading, limit: f64| !(1.0 / limit..limit).contains(&reading.misjudgement);
        if let Some(descent) = readings().find(|reading| reading.shape == Shape::Blocked(Obstacle::Slope)) {
            return Some(if is_off(descent, MISSCALED * MISSCALED) { Obstacle::Misscaled } else { Obstacle::Slope });
        }
        let worst = readings()
            .filter_map(|reading| if let Shape::Blocked(obstacle) = reading.shape { Some(obstacle) } else { None })
            .max();
        let archive = &seen.archive;
        let is_misjudged =
            readings().take(seen.n()).any(|reading| reading.shape == Shape::Bowl && is_off(reading, MISSCALED));
        let is_flatter = |(line, reading): (&Line, &Reading)| {
            !line.is_one_sided && reading.rise > 0.0 && reading.bend() < FLATTER * line.rise(reading.length)
        };
        let negligible = FALL * self.level + seen.rounding_allowance();
        if worst.is_some() || !is_complete || self.claim.is_tentative {
            worst
        } else if archive.merit_of(archive.incumbent()) < archive.merit_of(self.claim.centre) - self.level
            || self.claim.face.gap > negligible
        {
            Some(Obstacle::Slope)
        } else if !self.excuses_model && is_misjudged {
            Some(Obstacle::Misscaled)
        } else if !self.excuses_model && (self.left() > negligible || self.read_lines().any(is_flatter)) {
            Some(Obstacle::Slope)
        } else if self.has_crossings
            && !self.readings.is_empty()
            && readings().all(|reading| reading.shape == Shape::Flat)
            && archive.merit.penalty == 0.0
        {
            Some(Obstacle::Plateau)
        } else {
            // Between the flat sides of two lines a kink may hide a way down.
            (!self.trusts_model && readings().any(|reading| reading.shape == Shape::Flat)).then_some(Obstacle::Kink)
        }
    }
}

fn is_bowl(line: &Line, reading: &Reading) -> bool {
    !line.is_one_sided && reading.rise > 0.0
}

fn unit(v: &[f64]) -> Vec<f64> {
    scaled(1.0 / norm(v), v)
}

/// A sum of lines, each at the length where it was read. Its curvature is this `share` of what conjugate ones would give.
fn combined(parts: &[(&Line, &Reading)], weights: &[f64], share: f64) -> Line {
    let (mut way, mut bend) = (vec![0.0; parts[0].0.way.len()], 0.0);
    for ((line, reading), weight) in parts.iter().zip(weights) {
        way = moved(&way, weight * reading.length, &line.way);
        bend += weight * weight * reading.bend();
    }
    Line::straight(way, 2.0 * share * bend, parts.iter().any(|(line, _)| line.is_one_sided))
}

impl Stage for Certification {
    fn name(&self) -> &'static str {
        "certification"
    }

    fn shares_workers(&self) -> bool {
        self.claim.is_tentative
    }

    fn step(&mut self, seen: &mut Context, slots: usize) -> Next {
        let mut readings = self.readings.clone();
        let wanted =
            gather(seen, slots, &mut readings, |k| self.test(seen, &self.claim.face.lines[k]).read(self.trusts_model));
        self.readings = readings;
        match self.obstacle(seen, wanted.is_empty()) {
            // The search has only asked about a kink, and gets past the others by itself.
            Some(Obstacle::Slope | Obstacle::Misscaled | Obstacle::Roughness) if self.claim.is_tentative => {
                Next::Done(Finding::Clear)
            }
            Some(obstacle) => Next::Done(Finding::Blocked(obstacle)),
            None if !wanted.is_empty() => Next::Ask(wanted),
            None if self.claim.is_tentative => Next::Done(Finding::Clear),
            None if !self.has_crossings => {
                match self.conjugated(seen, slots) {
                    Err(wanted) => return Next::Ask(wanted),
                    Ok(lines) if lines.is_empty() => {
                        let crossings = self.crossings(seen);
                        self.claim.face.lines.extend(crossings);
                        self.has_crossings = true;
                    }
                    Ok(lines) => {
                        self.spare /= 2;
                        (self.claim.face.lines, self.readings) = (lines, Vec::new());
                    }
                }
                self.readings.resize(self.claim.face.lines.len(), None);
                Next::Ask(Vec::new())
            }
            // The lines' own values may show that a grid was chance.
            None if self.resolution > PRECISION_MARGIN * seen.renewed_tolerance() => Next::Done(Finding::Clear),
            None => Next::Done(Finding::Certified(self.conclude(seen))),
        }
    }
}
