//! Searches along each variable in turn, from bound to bound, through the best point. When that moves along one line,
//! the others are kept, as if F were a sum of functions of one variable.

use super::distance;
use crate::dense::median;
use crate::methods::context::Context;
use crate::methods::tuning::*;
use crate::strategy::Task;

/// Coordinates in rising order, each with F's rise over the best point.
#[derive(Clone, Default)]
struct Line(Vec<(f64, f64)>);

impl Line {
    /// A point that has no value counts as the highest.
    fn insert(&mut self, t: f64, rise: Option<f64>) {
        let rise = rise.unwrap_or_else(|| self.0.iter().fold(0.0, |most, (_, rise)| rise.max(most)));
        self.0.retain(|(other, _)| *other != t);
        self.0.insert(self.0.partition_point(|(other, _)| *other < t), (t, rise));
    }

    /// The points that are below their neighbours.
    fn dips(&self) -> impl Iterator<Item = (f64, f64)> {
        let is_below = |k: usize, other: Option<usize>| {
            other.and_then(|other| self.0.get(other)).is_none_or(|other| self.0[k].1 < other.1)
        };
        (0..self.0.len()).filter(move |&k| is_below(k, k.checked_sub(1)) && is_below(k, Some(k + 1))).map(|k| self.0[k])
    }

    /// The least point of a parabola through three neighbours, if that promises much. Otherwise the middle of an interval
    /// that is long for its height, much as in the STEP method of Swarzberg, Seront and Bersini.
    fn next(&self, task: &Task, i: usize) -> Option<f64> {
        // A descent will see to the best point's own dip.
        let new = |t: f64, rise: f64, gap: f64| {
            let t = task.lattice[i].as_ref().map_or(t, |axis| axis.snapped(t));
            let gap = if rise == 0.0 { SCAN_GAP_AT_BEST } else { gap } * task.width(i);
            self.0.iter().all(|(other, _)| (other - t).abs() > gap).then_some(t)
        };
        let margin = if task.lattice[i].is_some() { 0.0 } else { BOX_MARGIN * task.width(i) };
        let end = [task.lower[i] + margin, task.upper[i] - margin].into_iter().find_map(|t| new(t, 0.0, 0.0));
        let vertex = |&[(a, fa), (b, fb), (c, fc)]: &[(f64, f64); 3]| {
            let (left, right) = ((fb - fa) / (b - a), (fc - fb) / (c - b));
            let bend = (right - left) / (c - a);
            let t = 0.5 * (a + b) - 0.5 * left / bend;
            let least = fb + (t - b) * (left + bend * (t - a));
            let is_promising = left < 0.0 && right > 0.0 && least < PROMISING_DIP * fb;
            Some((new(is_promising.then_some(t)?, fb, SCAN_GAP / WELL_OVER)?, least))
        };
        let goal = LEVEL_SHARE * median(self.0.iter().map(|(_, rise)| *rise).collect::<Vec<_>>())?;
        let middle = |&[(a, fa), (b, fb)]: &[(f64, f64); 2]| {
            let height = |rise: f64| libm::pow((rise + goal).max(0.0), SCAN_POWER);
            Some((new(0.5 * (a + b), fa.min(fb), SCAN_GAP)?, (height(fa) + height(fb)) / (b - a)))
        };
        let least = |a: &(f64, f64), b: &(f64, f64)| a.1.total_cmp(&b.1);
        let dip = || self.0.array_windows().filter_map(vertex).min_by(least);
        end.or_else(|| Some(dip().or_else(|| self.0.array_windows().filter_map(middle).min_by(least))?.0))
    }
}

#[derive(Default)]
pub(super) struct Scan {
    /// The point that the lines go through, and F there.
    base: Vec<f64>,
    f: f64,
    lines: Vec<Line>,
    turn: usize,
    given: Vec<(usize, f64)>,
    /// For each point that is out: its line, the point, and F at the base that it left from.
    out: Vec<(usize, Vec<f64>, f64)>,
}

impl Scan {
    /// Says whether a better point has been found, well away from the last.
    pub fn take_arrivals(&mut self, seen: &Context) -> bool {
        let (archive, mut has_leapt) = (&seen.archive, false);
        for (i, x, from) in self.out.extract_if(.., |(_, x, _)| !archive.is_out(x)).collect::<Vec<_>>() {
            let Some(place) = archive.find(&x) else { continue };
            let value =
                Some(&archive[place].value).filter(|value| archive.is_usable(place) && archive.merit.rule.holds(value));
            self.lines[i].insert(x[i], value.map(|value| value.f - from));
            if let Some(value) = value.filter(|value| value.f < self.f) {
                self.lines[i].0.iter_mut().for_each(|(_, rise)| *rise += from - value.f);
                has_leapt |= (x[i] - self.base[i]).abs() > LEAP * seen.task.width(i);
                (self.base, self.f) = (x, value.f);
            }
        }
        has_leapt
    }

    /// The lowest dip of any line that is away from the best point, and from the dips that have been given.
    fn dip(&self, task: &Task) -> Option<(usize, f64)> {
        let is_new = |i: usize, t: f64| {
            let given = self.given.iter().filter(|(line, _)| *line == i).map(|(_, t)| t);
            given.chain([&self.base[i]]).all(|other| (other - t).abs() > DIP_GAP * task.width(i))
        };
        let dips = self.lines.iter().enumerate().flat_map(|(i, line)| line.dips().map(move |(t, rise)| (i, t, rise)));
        dips.filter(|&(i, t, _)| is_new(i, t)).min_by(|a, b| a.2.total_cmp(&b.2)).map(|(i, t, _)| (i, t))
    }

    pub fn has_dip(&self, task: &Task) -> bool {
        self.dip(task).is_some()
    }

    pub fn take_dip(&mut self, task: &Task) -> Vec<f64> {
        let (mut x, dip) = (self.base.clone(), self.dip(task));
        dip.iter().for_each(|&(i, t)| x[i] = t);
        self.given.extend(dip);
        task.admit(x, &|i| task.width(i))
    }

    /// At most one on each line.
    pub fn points(&mut self, seen: &Context, slots: usize) -> Vec<Vec<f64>> {
        let (Some(best), task, n) = (&seen.archive.leading, &seen.task, seen.n()) else { return Vec::new() };
        if best.x != self.base {
            if self.base.is_empty() || distance(task, &best.x, &self.base) > LEAP {
                (self.lines, self.out, self.given) = (vec![Line::default(); n], Vec::new(), Vec::new());
            }
            (self.base, self.f) = (best.x.clone(), best.value.f);
            self.lines.iter_mut().zip(&best.x).for_each(|(line, &t)| line.insert(t, Some(0.0)));
        }
        let mut points = Vec::new();
        for _ in 0..n {
            let i = self.turn % n;
            if points.len() == slots {
                break;
            }
            self.turn += 1;
            let is_free = self.out.iter().all(|(line, ..)| *line != i);
            let Some(t) = is_free.then(|| self.lines[i].next(task, i)).flatten() else { continue };
            let x = [&self.base[..i], &[t], &self.base[i + 1..]].concat();
            if task.polytope.contains(&x) {
                self.out.push((i, x.clone(), self.f));
                points.push(x);
            } else {
                self.lines[i].insert(t, None);
            }
        }
        points
    }
}
