//! The evidence for a minimum: F is seen to rise from the point along each of n independent lines.

use bobyqa_powell::penalty::{TOWERING, towers_over};
use bobyqa_powell::search::uniform;

use super::Survey;
use super::line::{Axis, Line, Shape};
use crate::dense::{largest, moved, scaled};
use crate::methods::tuning::*;
use crate::strategy::{Obstacle, Task};

pub(super) enum Finding {
    Minimum,
    /// A lower point was found, where the model might have found it too.
    Downhill,
    /// The model was far from the truth, so its lines prove nothing. The lengths of the variables have been measured.
    Misled,
    Blocked(Obstacle),
}

pub(super) struct Audit {
    pub centre: Vec<f64>,
    pub value: f64,
    pub level: f64,
    /// The ordinary range of F, beside which a penalty stands out.
    range: f64,
    /// The model's lines, and then any along the variables themselves.
    lines: Vec<Line>,
    first_lengths: Vec<f64>,
    has_variables: bool,
    pub needs_variables: bool,
    extras: u64,
}

impl Audit {
    pub fn new(task: &Task, (centre, value): (&[f64], f64), axes: Vec<Axis>, level: f64, range: f64) -> Self {
        // The variables' own lines would run into the constraints.
        let has_variables = task.is_constrained()
            || axes
                .iter()
                .enumerate()
                .all(|(i, axis)| axis.way.iter().enumerate().all(|(j, w)| (i == j) == (*w != 0.0)));
        let lines: Vec<Line> = axes.into_iter().map(|axis| Line::new(task, centre, axis, level)).collect();
        let first_lengths = lines.iter().map(|line| line.length).collect();
        Self {
            centre: centre.to_vec(),
            value,
            level,
            range,
            lines,
            first_lengths,
            has_variables,
            needs_variables: false,
            extras: 0,
        }
    }

    /// Takes every failure at its word.
    pub fn without_retries(mut self) -> Self {
        self.lines.iter_mut().for_each(|line| line.retries = 0);
        self
    }

    pub fn distrust_model(&mut self) {
        self.lines.iter_mut().for_each(Line::distrust_model);
    }

    pub fn has_met(&self, obstacle: Obstacle) -> bool {
        self.lines.iter().any(|line| line.shape == Some(Shape::Blocked(obstacle)))
    }

    pub fn has_corner(&self) -> bool {
        self.lines.iter().any(|line| line.is_lopsided || line.shape == Some(Shape::Flat))
    }

    /// A smooth function may level off along one line, but seldom along two.
    pub fn has_two_corners(&self) -> bool {
        self.lines.iter().filter(|line| line.is_lopsided).count() > 1
    }

    /// A point and its line. A spare worker gets a point between the lines, where a kink may hide a way down.
    pub fn propose(&mut self, task: &Task) -> (Vec<f64>, Option<usize>) {
        if let Some(k) = self.lines.iter().position(|line| line.shape.is_none() && !line.is_out) {
            self.lines[k].is_out = true;
            return (self.lines[k].point(task, &self.centre), Some(k));
        }
        self.extras += 1;
        let share = |k: usize| FARTHER * (2.0 * uniform(self.extras, k as u64) - 1.0);
        let add = |x: Vec<f64>, (k, line): (usize, &Line)| moved(&x, share(k) * self.first_lengths[k], &line.axis.way);
        let point = self.lines.iter().take(self.centre.len()).enumerate().fold(self.centre.clone(), add);
        (task.admit(point), None)
    }

    pub fn is_one_sided(&self, line: usize) -> bool {
        self.lines[line].axis.is_one_sided
    }

    pub fn observe(&mut self, task: &Task, line: usize, f: f64) {
        let is_penalty = f >= LEAST_PENALTY && towers_over(f, self.value, TOWERING, self.range.max(self.value.abs()));
        if self.lines[line].shape.is_some() {
            return;
        }
        self.lines[line].observe(task, &self.centre, if is_penalty { f64::INFINITY } else { f - self.value });
    }

    /// `None` while more values are needed. If `trusts_model`, the first way down ends the audit.
    pub fn finding(&mut self, task: &Task, least: f64, trusts_model: bool) -> Option<Finding> {
        let has = |shape: Shape| self.lines.iter().any(|line| line.shape == Some(shape));
        let is_off = |(line, first): (&Line, &f64)| {
            let is_telling = match line.shape {
                Some(Shape::Downhill) => {
                    !(first / (MISSCALED * MISSCALED)..first * MISSCALED * MISSCALED).contains(&line.length.abs())
                }
                Some(Shape::Bowl) => !line.axis.is_one_sided,
                _ => false,
            };
            line.fails_towards.is_some()
                || (is_telling && !(1.0 / MISSCALED..MISSCALED).contains(&(line.length.abs() / first)))
        };
        let is_misled = self.lines.iter().zip(&self.first_lengths).any(is_off);
        let is_complete = self.lines.iter().all(|line| line.shape.is_some());
        // Rounding may keep the lines from moving some variable at all.
        let is_unmoved = |i: usize| self.reach(i) < RESOLVED_STEP * self.centre[i].abs();
        let is_misled = is_misled || (is_complete && !self.has_variables && (0..self.centre.len()).any(is_unmoved));
        let level = self.lines.iter().fold(self.level, |most, line| line.level.max(most));
        let has_fallen = has(Shape::Downhill) || (is_complete && least < self.value - level);
        let obstacles = self
            .lines
            .iter()
            .filter_map(|line| if let Shape::Blocked(obstacle) = line.shape? { Some(obstacle) } else { None });
        let worst = obstacles.reduce(|a, b| if b > a { b } else { a }).or((is_complete
            && !has(Shape::Bowl)
            && !task.is_constrained()
            && !has_fallen)
            .then_some(Obstacle::Plateau));
        if has_fallen && !is_misled && !self.needs_variables && trusts_model && self.lines.len() <= self.centre.len() {
            return Some(Finding::Downhill);
        } else if (has_fallen || (is_complete && (is_misled || self.needs_variables) && worst.is_none()))
            && !self.has_variables
        {
            self.add_variables(task);
            return None;
        }
        is_complete.then_some(match worst {
            _ if has_fallen => Finding::Misled,
            Some(obstacle) => Finding::Blocked(obstacle),
            None if is_misled && trusts_model => Finding::Misled,
            None => Finding::Minimum,
        })
    }

    fn reach(&self, i: usize) -> f64 {
        self.lines.iter().fold(f64::MIN_POSITIVE, |most, line| (line.length * line.axis.way[i]).abs().max(most))
    }

    /// For each variable, how far the lines have moved it to see F rise.
    pub fn telling_steps(&self, task: &Task) -> Vec<f64> {
        let least = |i: usize| COLLAPSE * self.centre[i].abs().max(task.initial_radius);
        let rising = || self.lines.iter().filter(|line| line.tries > 0 && line.shape == Some(Shape::Bowl));
        (0..self.centre.len())
            .map(|i| rising().fold(least(i), |most, line| (line.length * line.axis.way[i]).abs().max(most)))
            .collect()
    }

    fn add_variables(&mut self, task: &Task) {
        let axes: Vec<Axis> =
            (0..self.centre.len()).map(|i| Axis::of_variable(task, &self.centre, i, self.reach(i), 0.0, 0.0)).collect();
        self.lines.iter_mut().for_each(|line| line.shape = line.shape.or(Some(Shape::Bowl)));
        self.lines.extend(axes.into_iter().map(|axis| Line::new(task, &self.centre, axis, self.level)));
        self.has_variables = true;
    }

    /// For each variable, a step over which F changes by about what has been gained, and the side on which it fails.
    pub fn survey(&self, task: &Task, least: f64) -> Survey {
        let gain = (self.value - least).max(self.level).min(self.range.max(self.level));
        if task.is_constrained() {
            let reaches: Vec<f64> = (0..self.centre.len()).map(|i| self.reach(i) / task.units[i]).collect();
            return Survey::of_lengths(scaled(
                (largest(&reaches) * (gain / self.level).sqrt().min(MOST_STRETCH)).min(task.initial_radius),
                &task.units,
            ));
        }
        let lines = self.lines[self.lines.len() - self.centre.len()..].iter().enumerate();
        let length = |(i, line): (usize, &Line)| {
            let stretch =
                (gain / if line.rise.is_finite() { line.rise.abs().max(line.level) } else { line.level }).sqrt();
            let multiple = if line.shape == Some(Shape::Flat) {
                1.0 / (FARTHEST_PROBE * FARTHER)
            } else {
                stretch.clamp(1.0, MOST_STRETCH * MOST_STRETCH)
            };
            (multiple * if line.length == 0.0 { 1.0 } else { line.length } * line.axis.way[i]).abs()
        };
        let edge = |(i, line): (usize, &Line)| line.fails_towards.map_or(0.0, |sign| sign * line.axis.way[i].signum());
        Survey { lengths: lines.clone().map(length).collect(), edges: lines.map(edge).collect() }
    }
}
