//! A plan with what it has seen. One may lie within another, whose archive then gives it its values.

use bobyqa_powell::search::uniform;

use super::context::Context;
use super::local::LocalSearch;
use super::tuning::*;
use crate::dense::{Matrix, moved};
use crate::problem::Reduction;
use crate::strategy::{Ending, Estimate, Value};

/// A loop that chooses points: a local search, the same with discrete variables, or a global one.
pub(super) trait Plan: Send {
    /// The points that it wants next, of which some may be known or out. It may also just have moved on.
    fn step(&mut self, seen: &mut Context, slots: usize) -> Result<Vec<Vec<f64>>, Ending>;
    /// After a point that it has not chosen.
    fn take_bearings(&mut self, seen: &mut Context);
    fn stage(&self) -> &'static str;
    /// The search in continuous variables that has the best point, if any has.
    fn leader<'a>(&'a self, seen: &'a Context) -> Option<Leader<'a>>;
    /// The edges of the region in which spare workers get points, if they do.
    fn spare_frame(&self, _: &Context) -> Option<Matrix> {
        None
    }
    /// How it has ended, if it has only gone on to measure the error bars.
    fn verdict(&self) -> Option<Ending> {
        None
    }
    /// Those that it has certified, the best first, if it seeks several.
    fn minima(&self) -> Option<Vec<Estimate>> {
        None
    }
}

#[derive(Clone, Copy)]
pub(super) struct Leader<'a> {
    pub seen: &'a Context,
    pub local: &'a LocalSearch,
    /// How its variables lie among all, if some are held.
    pub reduction: Option<&'a Reduction>,
}

pub(super) struct Searcher {
    pub seen: Context,
    pub plan: Box<dyn Plan>,
    /// Whether it begins with the start, and workers that the plan cannot use get points too.
    fills_slots: bool,
    spares: u64,
}

impl Searcher {
    pub fn new(seen: Context, plan: Box<dyn Plan>, fills_slots: bool) -> Self {
        Self { seen, plan, fills_slots, spares: 0 }
    }

    /// New points, which are then out. There are none if it must wait.
    pub fn propose(&mut self, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        let mut round = Vec::new();
        if self.spares == 0 && self.fills_slots {
            let start = self.seen.task.start.clone();
            self.send_out(&mut round, slots, start);
        }
        // Known points are free, so the budget would not end a search that kept coming back to them.
        for _ in 0..MOST_IDLE_STEPS {
            if round.len() == slots {
                break;
            }
            let wanted = self.plan.step(&mut self.seen, slots - round.len())?;
            if wanted.iter().any(|x| self.seen.archive.find(x).is_none()) {
                wanted.iter().for_each(|x| self.send_out(&mut round, slots, x.clone()));
                if round.len() < slots && self.fills_slots {
                    self.fill(&mut round, slots, &wanted);
                }
                break;
            }
        }
        self.spares += 1;
        if self.seen.archive.is_waiting() { Ok(round) } else { Err(Ending::Rounding) }
    }

    /// Takes a value that it has not asked for.
    pub fn learn(&mut self, x: &[f64], value: &Value) {
        self.seen.archive.record(x, value);
        self.plan.take_bearings(&mut self.seen);
    }

    fn send_out(&mut self, round: &mut Vec<Vec<f64>>, slots: usize, x: Vec<f64>) {
        if round.len() < slots && self.seen.archive.is_new(&x) {
            self.seen.archive.send_out(&x);
            round.push(x);
        }
    }

    /// Spare workers take the other sides of the points that are wanted, and then points between them, which show how
    /// the variables interact.
    fn fill(&mut self, round: &mut Vec<Vec<f64>>, slots: usize, wanted: &[Vec<f64>]) {
        let Some(frame) = self.plan.spare_frame(&self.seen) else { return };
        let centre =
            if self.seen.archive.has_incumbent() { &self.seen.archive.best().x } else { &self.seen.task.start }.clone();
        let offsets: Vec<Vec<f64>> = wanted.iter().map(|x| moved(x, -1.0, &centre)).collect();
        let n = centre.len();
        let (mut mirrors, mut width) =
            (offsets.iter().map(|offset| moved(&centre, -1.0, offset)), WELL_OVER / (n as f64).sqrt());
        while round.len() < slots && width < VAST {
            self.spares += 1;
            let (random, before) =
                ((0..n).map(|i| uniform(self.spares, i as u64) - 0.5).collect::<Vec<_>>(), round.len());
            let x = mirrors.next().unwrap_or_else(|| moved(&centre, width, &frame.apply_transposed(&random)));
            self.send_out(round, slots, self.seen.task.admit(x, &|i| self.seen.lengths[i]));
            // The region may be too small to hold another point.
            width *= if round.len() == before && mirrors.len() == 0 { 2.0 } else { 1.0 };
        }
    }
}

/// A searcher within another's plan.
pub(super) struct Nested {
    pub searcher: Searcher,
    reduction: Option<Reduction>,
    /// Its points that have no value yet, each in its own variables and in the outer ones.
    out: Vec<[Vec<f64>; 2]>,
}

impl Nested {
    pub fn new(mut searcher: Searcher, reduction: Option<Reduction>) -> Self {
        searcher.seen.is_nested = true;
        Self { searcher, reduction, out: Vec::new() }
    }

    fn outer(&self, x: &[f64]) -> Vec<f64> {
        self.reduction.as_ref().map_or(x.to_vec(), |reduction| reduction.expand(x))
    }

    /// Takes the values that have come, and says how many points are still out.
    pub fn collect(&mut self, outer: &Context) -> usize {
        let archive = &mut self.searcher.seen.archive;
        self.out.retain(|[own, x]| {
            match outer.archive.find(x) {
                Some(place) => archive.record(own, &outer.archive[place].value),
                None if outer.archive.is_new(x) => archive.call_off(own),
                None => return true,
            }
            false
        });
        self.out.len()
    }

    /// The points that it wants, in the outer variables, with those that are out.
    pub fn step(&mut self, outer: &Context, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        if self.collect(outer) == 0 || outer.task.is_asynchronous {
            for own in self.searcher.propose(slots)? {
                let x = self.outer(&own);
                self.out.push([own, x]);
            }
        }
        Ok(self.out.iter().map(|[_, x]| x.clone()).collect())
    }

    /// Only if it has the outer best point.
    pub fn leader(&self, outer: &Context) -> Option<Leader<'_>> {
        let (Searcher { seen, plan, .. }, best) = (&self.searcher, outer.archive.leading.as_ref()?);
        let own = self.reduction.as_ref().map_or(best.x.clone(), |reduction| reduction.select(&best.x));
        let leader = plan.leader(seen).filter(|_| !seen.archive.is_new(&own) && self.outer(&own) == best.x)?;
        Some(Leader { reduction: self.reduction.as_ref().or(leader.reduction), ..leader })
    }
}
