//! A local search as a run's strategy: tickets on one side, and the archive on the other.

use bobyqa_powell::search::uniform;

use super::context::Context;
use super::local::LocalSearch;
use super::stages::sensitivity_of_model;
use super::tuning::*;
use crate::constraints::Feasibility;
use crate::dense::moved;
use crate::spread::Sensitivity;
use crate::strategy::{Accuracy, Arrival, Derivatives, Ending, Estimate, Strategy, Ticket, Value};

pub(super) struct Driver {
    seen: Context,
    local: LocalSearch,
    out: Vec<(Ticket, Vec<f64>)>,
    /// Whether workers that the stage cannot use get points too.
    fills_slots: bool,
    spares: u64,
    has_converged: bool,
}

impl Driver {
    pub fn new(seen: Context, local: LocalSearch, fills_slots: bool) -> Self {
        Self { seen, local, out: Vec::new(), fills_slots, spares: 0, has_converged: false }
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
        let centre =
            if self.seen.archive.has_incumbent() { &self.seen.archive.best().x } else { &self.seen.task.start }.clone();
        let offsets: Vec<Vec<f64>> = wanted.iter().map(|x| moved(x, -1.0, &centre)).collect();
        let (n, frame) = (centre.len(), self.local.search.frame(&self.seen));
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

    fn with_incumbent(&self) -> Option<&Context> {
        self.seen.archive.has_incumbent().then_some(&self.seen)
    }
}

impl Strategy for Driver {
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        let mut round = Vec::new();
        if self.seen.archive.is_new(&self.seen.task.start) && self.spares == 0 && self.fills_slots {
            let start = self.seen.task.start.clone();
            self.send_out(&mut round, slots, start);
        }
        // Known points are free, so the budget would not end a search that kept coming back to them.
        for _ in 0..MOST_IDLE_STEPS {
            if round.len() == slots {
                break;
            }
            let wanted = self.local.step(&mut self.seen, slots - round.len());
            self.has_converged = matches!(wanted, Err(Ending::Converged(_)));
            let wanted = wanted?;
            if wanted.iter().any(|x| self.seen.archive.find(x).is_none()) {
                wanted.iter().for_each(|x| self.send_out(&mut round, slots, x.clone()));
                if self.fills_slots && self.local.verdict.is_none() {
                    self.fill(&mut round, slots, &wanted);
                }
                break;
            }
        }
        self.spares += 1;
        self.out.extend((first..).zip(round.iter().cloned()));
        if self.out.is_empty() { Err(Ending::Rounding) } else { Ok(round) }
    }

    fn observe(&mut self, arrivals: &[Arrival]) {
        for Arrival { ticket, value } in arrivals {
            if let Ok(place) = self.out.binary_search_by_key(ticket, |(ticket, _)| *ticket) {
                self.seen.archive.record(&self.out.remove(place).1, value);
            }
        }
    }

    fn learn(&mut self, point: &[f64], value: &Value) {
        self.out.drain(..).for_each(|(_, x)| self.seen.archive.call_off(&x));
        self.seen.archive.record(point, value);
        self.local.take_bearings(&mut self.seen);
    }

    fn version(&self) -> u32 {
        self.local.search.version()
    }

    fn radius(&self) -> f64 {
        self.local.search.radius()
    }

    fn stage(&self) -> &'static str {
        self.local.stage()
    }

    fn accuracy(&self) -> Option<Accuracy> {
        self.with_incumbent().map(|seen| Accuracy { tolerance: seen.tolerance(), precision: seen.resolution() })
    }

    fn relaxed_answer(&self) -> Option<(Feasibility, Estimate)> {
        let rule = Some(&self.with_incumbent()?.archive.merit.rule);
        let rule = rule
            .filter(|rule| rule.tolerances.iter().any(|&tolerance| tolerance > self.seen.task.constraint_tolerance))?;
        self.seen
            .archive
            .answer(rule)
            .map(|best| (rule.clone(), Estimate { x: best.x.clone(), value: best.value.clone() }))
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.local.search.limiting_noise()
    }

    fn estimate(&self) -> Option<Estimate> {
        self.local.search.estimate(self.with_incumbent()?)
    }

    fn trend(&self) -> Option<Estimate> {
        self.seen
            .trend
            .map(|k| Estimate { x: self.seen.archive[k].x.clone(), value: self.seen.archive[k].value.clone() })
    }

    fn multipliers(&self) -> Option<Vec<f64>> {
        self.local.search.multipliers(self.with_incumbent()?)
    }

    fn verdict(&self) -> Option<Ending> {
        self.local.verdict
    }

    fn sensitivity(&self) -> Option<Sensitivity> {
        let measured = self.seen.measured.as_ref().map(|(sensitivity, _)| sensitivity.clone());
        let is_fit = self.seen.task.residuals > 0;
        measured.or_else(|| {
            let seen = self.with_incumbent().filter(|_| is_fit)?;
            let model = sensitivity_of_model(seen, &*self.local.search)?;
            // A caller who has not said whether to measure gets the model's word, where that is as a rule right.
            let is_trusted = self.has_converged && seen.task.wants_covariance.is_none() && seen.seems_exact();
            Some(Sensitivity { check: is_trusted.then(|| model.spread.clone()), ..model })
        })
    }

    fn model(&mut self) -> Option<Derivatives> {
        let measured = self.with_incumbent()?.measured.as_ref().and_then(|(_, derivatives)| derivatives.clone());
        measured.or_else(|| self.local.search.derivatives(&self.seen))
    }
}
