//! The legal points of a task with discrete variables: those on their values, and within the linear constraints.

use crate::constraints::nearest;
use crate::dense::{Cpu, HalfSpace};
use crate::problem::Axis;
use crate::strategy::Task;

/// For each variable: how many moves to a next value may be made to mend a rounded point.
const MENDING_MOVES: usize = 4;
/// The most choices of a value in one look for a point.
const LISTING_STEPS: usize = 10_000;

/// The points that differ from `x` by a next value in one of these variables.
fn beside<'a>(x: &[f64], axes: impl Iterator<Item = (usize, &'a Axis)>) -> impl Iterator<Item = Vec<f64>> {
    let sides = axes.flat_map(|(i, axis)| [-1.0, 1.0].map(|sign| Some((i, axis.beside(x[i], sign)?))));
    sides.flatten().map(|(i, next)| [&x[..i], &[next], &x[i + 1..]].concat())
}

impl Task {
    pub fn discrete(&self) -> impl Iterator<Item = (usize, &Axis)> {
        self.lattice.iter().enumerate().filter_map(|(i, axis)| Some((i, axis.as_ref()?)))
    }

    pub fn has_continuous(&self) -> bool {
        self.lattice.iter().any(Option::is_none)
    }

    /// The distance from `x` to a next value of variable i, which is 0 if that may take any.
    pub fn spacing(&self, i: usize, x: &[f64]) -> f64 {
        self.lattice[i].as_ref().or(self.rounded[i].as_ref()).map_or(0.0, |axis| axis.spacing(x[i]))
    }

    pub fn neighbours<'a>(&'a self, x: &'a [f64]) -> impl Iterator<Item = Vec<f64>> {
        beside(x, self.discrete())
    }

    /// The point itself, or with its continuous variables moved, if that meets the linear constraints.
    pub fn completed(&self, x: Vec<f64>, length: &dyn Fn(usize) -> f64) -> Option<Vec<f64>> {
        if self.polytope.contains(&x) {
            return Some(self.as_written(x));
        } else if !self.has_continuous() {
            return None;
        }
        let lengths: Vec<f64> = (0..x.len()).map(|i| if self.lattice[i].is_some() { 0.0 } else { length(i) }).collect();
        let can_move = |row: &HalfSpace| row.normal.iter().zip(&lengths).any(|(a, length)| a * length != 0.0);
        let rows = self.polytope.rows.iter().cloned().chain(HalfSpace::of_box(&self.lower, &self.upper));
        let rows: Vec<HalfSpace> = rows.filter(can_move).collect();
        let project = |x: &Vec<f64>| {
            let moved = nearest(Cpu::default(), &rows, x, &lengths);
            Some((0..x.len()).map(|i| if lengths[i] > 0.0 { self.confine(i, moved[i]) } else { x[i] }).collect())
        };
        let mut tries = std::iter::successors(Some(x), project).take(MENDING_MOVES);
        tries.find(|x: &Vec<f64>| self.polytope.contains(x)).map(|x| self.as_written(x))
    }

    /// `None` if a few moves find no such point within the constraints.
    pub fn on_lattice(&self, mut x: Vec<f64>, length: &dyn Fn(usize) -> f64) -> Option<Vec<f64>> {
        self.discrete().for_each(|(i, axis)| x[i] = axis.snapped(x[i]));
        for _ in 0..MENDING_MOVES * x.len() {
            if let Some(legal) = self.completed(x.clone(), length) {
                return Some(legal);
            }
            x = self.neighbours(&x).min_by(|a, b| self.violation(a).total_cmp(&self.violation(b)))?;
        }
        None
    }

    fn violation(&self, x: &[f64]) -> f64 {
        self.polytope.rows.iter().map(|row| row.excess(x).max(0.0)).sum()
    }

    fn with_few_digits(&self) -> impl Iterator<Item = (usize, &Axis)> {
        self.rounded.iter().enumerate().filter_map(|(i, axis)| Some((i, axis.as_ref()?)))
    }

    /// Rounds the variables that have few digits, away from the linear constraints that would otherwise be violated.
    pub fn as_written(&self, mut x: Vec<f64>) -> Vec<f64> {
        self.with_few_digits().for_each(|(i, axis)| x[i] = axis.snapped(x[i]));
        self.with_last_digits_mended(x, &|x| if self.polytope.contains(x) { 0.0 } else { self.violation(x) })
    }

    /// Moves them to next values, while that brings an `excess` nearer to 0.
    pub fn with_last_digits_mended(&self, mut x: Vec<f64>, excess: &dyn Fn(&[f64]) -> f64) -> Vec<f64> {
        for _ in 0..MENDING_MOVES * self.with_few_digits().count() {
            let Some(present) = Some(excess(&x)).filter(|&present| present > 0.0) else { break };
            let nexts = beside(&x, self.with_few_digits()).map(|next| (excess(&next), next));
            let Some((_, next)) = nexts.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < present) else {
                break;
            };
            x = next;
        }
        x
    }
}

/// Goes through the legal points of a task that has only discrete variables, depth first and again and again.
#[derive(Default)]
pub(crate) struct Listing {
    /// The values that have been chosen, of the first variables.
    chosen: Vec<f64>,
    has_found: bool,
    /// Whether a whole pass has found no point that is wanted.
    pub is_exhausted: bool,
}

impl Listing {
    /// `None` if it is exhausted, has found nothing in good time, or some variable is continuous.
    pub fn next(&mut self, task: &Task, is_wanted: impl Fn(&[f64]) -> bool) -> Option<Vec<f64>> {
        let axes: Vec<&Axis> = task.lattice.iter().map(Option::as_ref).collect::<Option<_>>()?;
        for _ in 0..LISTING_STEPS {
            if self.chosen.len() < axes.len() && self.may_meet_rows(task) {
                self.chosen.push(task.lower[self.chosen.len()]);
            } else if let Some(next) = self.backtrack(&axes) {
                self.chosen.push(next);
            } else if !std::mem::take(&mut self.has_found) {
                self.is_exhausted = true;
                break;
            }
            if self.chosen.len() == axes.len() && task.polytope.contains(&self.chosen) && is_wanted(&self.chosen) {
                self.has_found = true;
                return Some(self.chosen.clone());
            }
        }
        None
    }

    /// Drops choices until one has a next value.
    fn backtrack(&mut self, axes: &[&Axis]) -> Option<f64> {
        loop {
            let last = self.chosen.pop()?;
            if let Some(next) = axes[self.chosen.len()].beside(last, 1.0) {
                return Some(next);
            }
        }
    }

    fn may_meet_rows(&self, task: &Task) -> bool {
        task.polytope.rows.iter().all(|row| {
            let kindest = |i: usize| if row.normal[i] > 0.0 { task.lower[i] } else { task.upper[i] };
            let rest = (self.chosen.len()..task.start.len()).map(kindest);
            task.polytope.meets(row, &self.chosen.iter().copied().chain(rest).collect::<Vec<_>>())
        })
    }
}
