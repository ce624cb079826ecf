//! One of a global search's local searches, and the race that may set it aside.

use super::distance;
use super::starts::Starts;
use crate::methods::archive::Evaluation;
use crate::methods::context::Context;
use crate::methods::searcher::{Nested, Searcher};
use crate::methods::tuning::*;
use crate::strategy::{Ending, Estimate, Task};

pub(super) struct Descent {
    pub nested: Nested,
    /// The length of its first steps.
    share: f64,
    /// F at its incumbent, after each evaluation.
    history: Vec<f64>,
    /// It is not raced until it has so many values.
    respite: usize,
    is_resumed: bool,
}

/// What a descent is raced against.
pub(super) struct Field<'a> {
    /// The least feasible value.
    pub least: f64,
    /// Where earlier descents have come to.
    pub ends: &'a [Estimate],
    pub starts: &'a Starts,
}

/// Why a descent asks for no more points.
#[derive(Clone, Copy, Debug)]
pub(super) enum Halt {
    Ended(Ending),
    /// What it has gained of late would not bring it to the best value.
    Behind,
    /// It gains only digits now, which can wait.
    Settled,
    /// It is on its way to where another has been.
    Repeat,
}

impl Descent {
    /// With first steps of this share of the box.
    pub fn new(outer: &Context, start: Vec<f64>, share: f64, workers: usize) -> Box<Self> {
        let units = (0..outer.n()).map(|i| share * outer.task.width(i) / outer.task.initial_radius).collect();
        let is_asynchronous = outer.task.is_asynchronous && workers > 1;
        let task = Task { start, units, has_guessed_units: false, workers, is_asynchronous, ..outer.task.clone() };
        let (seen, respite) = (Context::new(outer.cpu, task), outer.n() + 2 + window(outer));
        let plan = crate::methods::descent(&seen);
        Box::new(Self {
            nested: Nested::new(Searcher::new(seen, plan, true), None),
            share,
            history: Vec::new(),
            respite,
            is_resumed: false,
        })
    }

    pub fn has(&self, x: &[f64]) -> bool {
        !self.nested.searcher.seen.archive.is_new(x)
    }

    pub fn best(&self) -> Option<&Estimate> {
        self.nested.searcher.seen.archive.leading.as_ref()
    }

    /// Lets it go on for a while, however little it gains.
    pub fn reprieve(&mut self) {
        self.is_resumed = true;
        self.respite = self.respite.max(self.history.len() + REPRIEVE * self.nested.searcher.seen.n());
    }

    pub fn step(&mut self, outer: &Context, slots: usize, field: &Field) -> Result<Vec<Vec<f64>>, Halt> {
        self.nested.collect(outer);
        if self.history.is_empty() && self.nested.searcher.seen.archive.has_incumbent() {
            self.borrow_points(outer, field.starts);
        }
        let archive = &self.nested.searcher.seen.archive;
        if archive.has_incumbent() && self.history.len() < archive.len() {
            self.history.resize(archive.len(), archive.best().value.f);
            self.race(field)?;
        }
        self.nested.step(outer, slots).map_err(Halt::Ended)
    }

    /// If enough points are known round its start, they take the place of its opening. A better one would lure it away.
    fn borrow_points(&mut self, outer: &Context, starts: &Starts) {
        let (searcher, n) = (&mut self.nested.searcher, outer.n());
        let start = searcher.seen.archive.best();
        let near =
            starts.near(&start.x, self.share).into_iter().filter_map(|x| Some(&outer.archive[outer.archive.find(x)?]));
        let is_wanted = |point: &&Evaluation| point.value.f > start.value.f && searcher.seen.archive.is_new(&point.x);
        let points: Vec<&Evaluation> = near.filter(is_wanted).take(BORROWED_POINTS * n + 1).collect();
        if points.len() > n {
            self.respite += points.len() - n;
            points.into_iter().for_each(|point| searcher.learn(&point.x, &point.value));
        }
    }

    fn race(&self, field: &Field) -> Result<(), Halt> {
        let (seen, count) = (&self.nested.searcher.seen, self.history.len());
        let (x, f) = (&seen.archive.best().x, seen.archive.best().value.f);
        let is_below = |end: &Estimate| seen.archive.merit.rule.holds(&end.value) && end.value.f <= f;
        // Once it has been resumed, it has an end of its own.
        let is_other = |end: &Estimate| !(self.is_resumed && self.has(&end.x));
        let is_ahead = |end: &Estimate| is_below(end) && distance(&seen.task, &end.x, x) < SAME_BASIN && is_other(end);
        if count > seen.n() + 1 && field.ends.iter().any(is_ahead) {
            return Err(Halt::Repeat);
        } else if count < self.respite {
            return Ok(());
        }
        let (gain, spread) = ((self.history[count - 1 - window(seen)] - f).abs(), field.starts.spread());
        if f - field.least > (RACE_HOPE * gain).max(LEVEL_SHARE * spread) {
            Err(Halt::Behind)
        } else if gain <= WORTHY_GAIN * spread && seen.is_feasible() {
            Err(Halt::Settled)
        } else {
            Ok(())
        }
    }
}

/// The evaluations over which a gain is measured.
fn window(seen: &Context) -> usize {
    (RACE_WINDOW * seen.n() as f64) as usize + 1 + seen.task.workers
}
