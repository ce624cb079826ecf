//! What is known of the problem, for every stage to read: the evaluations, their precision, and the scales.

use super::archive::{Archive, Evaluation};
use super::merit::Merit;
use super::precision::Precision;
use super::tuning::*;
use crate::constraints::Feasibility;
use crate::dense::{Cpu, median, multiple_within, scaled};
use crate::spread::{Sensitivity, Spread};
use crate::strategy::{Derivatives, Task};

pub(crate) struct Context {
    pub cpu: Cpu,
    pub task: Task,
    pub archive: Archive,
    pub precision: Precision,
    /// What rounding the variables to their formats may change F by, at the incumbent.
    pub granularity: f64,
    /// The least that a step of the caller's final radius changes it by, as the last claim has found.
    pub final_change: f64,
    /// The length of a first step in each variable, as the opening has measured it.
    pub lengths: Vec<f64>,
    /// The variables in which it saw no change.
    pub unmeasured: Vec<usize>,
    /// Those that have been seen not to matter at the answer.
    pub idle: Vec<usize>,
    /// For a likelihood's errors: the place in the archive of the point that has been certified, and the lines that did so.
    pub certified: Option<(usize, Spread)>,
    /// What has been measured for the error bars, with a likelihood's derivatives.
    pub measured: Option<(Sensitivity, Option<Derivatives>)>,
    /// The place of a fit's answer, if that is not the incumbent, whose value is luck.
    pub trend: Option<usize>,
    /// Whether its values come from an outer archive, which would answer a repeat with the first value.
    pub is_nested: bool,
    /// How much F changes within a first step of the incumbent, and the size of the archive when that was found.
    relief: (f64, usize),
}

impl Context {
    pub fn new(cpu: Cpu, task: Task) -> Self {
        let archive = Archive::new(Merit::new(Feasibility::new(task.sides.clone(), task.constraint_tolerance)));
        let (precision, lengths) = (Precision::new(&task), scaled(task.initial_radius, &task.units));
        let (unmeasured, idle) = (Vec::new(), Vec::new());
        Self {
            cpu,
            archive,
            precision,
            granularity: 0.0,
            final_change: 0.0,
            lengths,
            unmeasured,
            idle,
            certified: None,
            measured: None,
            trend: None,
            is_nested: false,
            relief: (0.0, 0),
            task,
        }
    }

    pub fn n(&self) -> usize {
        self.lengths.len()
    }

    /// Brings the precision, and all that rests on it, up to date. The relief changes slowly, so it may wait.
    pub fn measure(&mut self, is_thorough: bool) {
        self.precision.read_digits(&self.archive);
        // Coarse ripples have minima of their own, so they are an obstacle and no precision.
        let (best, (of_value, of_relief)) = (&self.archive.best().value, COARSE_RIPPLE);
        let of_value = if self.task.residuals > 0 { COARSE_FIT_RIPPLE } else { of_value };
        if !self.precision.is_random
            && self.precision.of_objective(best) > of_value * best.f.abs() + of_relief * self.relief()
        {
            self.precision.forget_measurements();
        }
        for k in 0..self.task.sides.len() {
            let precision = self.precision.of_constraint(&self.archive.best().value, k);
            self.archive.merit.rule.tolerances[k] = self.task.constraint_tolerance.max(FEASIBLE_ERROR * precision);
        }
        if is_thorough || 8 * self.archive.len() >= 9 * self.relief.1 {
            self.relief = (self.find_relief(), self.archive.len());
        }
    }

    /// A long step in variable i, by any of the clues to its scale.
    pub fn size(&self, i: usize) -> f64 {
        let unit = if self.task.has_guessed_units { self.task.ones[i] } else { self.task.initial_radius };
        self.archive.best().x[i].abs().max(self.lengths[i]).max(unit)
    }

    /// The multiple of a step at which some variable has moved by its size.
    pub fn multiple_within_size(&self, step: &[f64]) -> f64 {
        multiple_within(step, |i| self.size(i))
    }

    /// Of a step with this `part` in each variable: the greatest, as a share of that variable's first step.
    pub fn in_lengths(&self, part: impl Fn(usize) -> f64) -> f64 {
        self.lengths.iter().enumerate().fold(0.0, |most, (i, length)| (part(i).abs() / length).max(most))
    }

    /// How much of a difference between two values may come from rounding the variables to their formats.
    pub fn rounding_allowance(&self) -> f64 {
        PRECISION_MARGIN * self.granularity
    }

    pub fn relief(&self) -> f64 {
        self.relief.0
    }

    /// From the points whose distance is nearest to a first step, as if F were a bowl.
    fn find_relief(&self) -> f64 {
        let (Self { archive, task, .. }, best) = (self, self.archive.best());
        let travel = |i: usize| FIRST_RADIUS * (best.x[i] - task.start[i]).abs();
        let length = |i: usize| self.lengths[i].max(task.initial_radius * task.units[i]).max(travel(i));
        let shrinks: Vec<f64> = (0..self.n()).map(|i| 1.0 / length(i)).collect();
        let mut nearest: Vec<(f64, f64)> = Vec::with_capacity(RELIEF_POINTS + 1);
        for Evaluation { x, value, .. } in
            archive.usable().map(|k| &archive[k]).filter(|other| other.value.f != best.value.f)
        {
            let steps = x.iter().zip(&best.x).zip(&shrinks).map(|((x, best), shrink)| ((x - best) * shrink).abs());
            let distance = steps.fold(0.0, |most, step| if step > most { step } else { most });
            let remoteness = distance.max(1.0 / distance);
            if nearest.get(RELIEF_POINTS - 1).is_none_or(|last| remoteness < last.0) {
                let rise = (value.f - best.value.f).abs() / (distance * distance);
                nearest.insert(nearest.partition_point(|other| other.0 <= remoteness), (remoteness, rise));
                nearest.truncate(RELIEF_POINTS);
            }
        }
        let rises = nearest.into_iter().map(|(_, rise)| rise);
        let relief = median(rises.collect::<Vec<_>>())
            .map_or(0.0, |relief| (relief / (FIRST_RADIUS * FIRST_RADIUS)).min(f64::MAX));
        // The first steps may have been far too long. The start shows that, unless it was at the answer.
        relief.min((archive.first_value() - best.value.f).abs().max(LEAST_FALL * relief))
    }

    /// The precision of what is minimised, at the incumbent.
    pub fn resolution(&self) -> f64 {
        self.precision.of_lagrangian(&self.archive.best().value, &self.archive.merit.multipliers)
    }

    /// How much may be left to gain at the end. Random values are averaged, so their noise does not raise it.
    pub fn tolerance(&self) -> f64 {
        let (task, size) = (&self.task, self.archive.best().value.f.abs());
        let wanted = if task.has_final_radius || task.tolerances != [0.0; 2] {
            let loosest = Some(LOOSEST_SHARE * self.relief()).filter(|&share| share > 0.0).unwrap_or(f64::MAX);
            // The model may have missed a valley, so the final radius excuses no more than a usual run would.
            let by_radius = self.final_change.min(self.usual_tolerance().max(SHARE_OF_RELIEF * self.relief()));
            task.tolerances[0].max(task.tolerances[1] * size).min(loosest).max(by_radius)
        } else {
            self.usual_tolerance()
        };
        wanted.max(GRANULAR_SHARE * self.granularity).max(if self.precision.is_random {
            ROUNDING * size
        } else {
            self.resolution()
        })
    }

    /// The same with the digits of the latest values.
    pub fn renewed_tolerance(&mut self) -> f64 {
        self.precision.read_digits(&self.archive);
        self.tolerance()
    }

    /// The same if the caller has set none, and the values are exact.
    pub fn usual_tolerance(&self) -> f64 {
        let (size, relief) = (self.archive.best().value.f.abs(), self.relief());
        // The error bars of a fit rest on its sum of squares, however small that is.
        let share = if self.task.residuals > self.n() { SHARE_OF_FIT_RELIEF } else { SHARE_OF_RELIEF };
        (SHARE_OF_VALUE * size.min(relief)).max((share * relief).min(SMALL_VALUE))
    }

    /// Whether no errors have been found in the values that would matter to that.
    pub fn seems_exact(&self) -> bool {
        let best = &self.archive.best().value;
        let tolerance = self.usual_tolerance().max(SHARE_OF_VALUE * best.f.abs());
        // The errors of a residual that is near zero hardly show in F, but they spoil its slopes.
        self.resolution() < TINY_SHARE * tolerance
            && VASTLY_OVER * self.precision.of_residuals(best) <= tolerance.sqrt()
    }

    /// Whether the run is to end by measuring them. A fit with few digits needs that for its verdict too.
    pub fn owes_error_bars(&self) -> bool {
        self.task.wants_covariance.unwrap_or_else(|| self.task.residuals > 0 && !self.seems_exact())
    }

    /// Differences of F that a search round an obstacle need not resolve, since it converges only linearly.
    pub fn coarse_tolerance(&self) -> f64 {
        let size = if self.task.tolerances == [0.0; 2] { self.archive.best().value.f.abs().max(1.0) } else { 0.0 };
        self.tolerance().max(COARSE_SHARE * size.min(self.relief()))
    }

    /// Whether the incumbent has gone so far that F is taken to have no least value.
    pub fn has_run_off(&self) -> bool {
        let Task { start, ones, lower, upper, .. } = &self.task;
        let is_off = |(i, x): (usize, &f64)| {
            (x - start[i]).abs() > RUNAWAY * start[i].abs().max(ones[i]).max(self.lengths[i])
                && if *x > 0.0 { upper[i] } else { lower[i] }.is_infinite()
        };
        self.archive.best().x.iter().enumerate().any(is_off) && self.is_feasible()
    }

    pub fn is_feasible(&self) -> bool {
        self.archive.merit.rule.holds(&self.archive.best().value)
    }
}
