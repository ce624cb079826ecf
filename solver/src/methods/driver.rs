//! A searcher as a run's strategy: tickets on one side, and the archive on the other.

use super::searcher::{Leader, Searcher};
use super::stages::sensitivity_of_model;
use crate::constraints::Feasibility;
use crate::dense::Matrix;
use crate::spread::{Sensitivity, Spread};
use crate::strategy::{Accuracy, Arrival, Derivatives, Ending, Estimate, Strategy, Ticket, Value};

pub(super) struct Driver {
    searcher: Searcher,
    version: u32,
    out: Vec<(Ticket, Vec<f64>)>,
}

impl Driver {
    pub fn new(searcher: Searcher, version: u32) -> Self {
        Self { searcher, version, out: Vec::new() }
    }

    fn leader(&self) -> Option<Leader<'_>> {
        self.searcher.plan.leader(&self.searcher.seen).filter(|leader| leader.seen.archive.has_incumbent())
    }
}

impl Leader<'_> {
    fn estimate(self, x: &[f64], value: &Value) -> Estimate {
        Estimate { x: self.reduction.map_or(x.to_vec(), |reduction| reduction.expand(x)), value: value.clone() }
    }

    /// The place among its own of one of all the variables.
    fn place_of(self, i: usize) -> Option<usize> {
        self.reduction.map_or(Some(i), |reduction| reduction.kept.binary_search(&i).ok())
    }

    fn sensitivity(self) -> Option<Sensitivity> {
        let Self { seen, local, .. } = self;
        seen.measured.as_ref().map(|(sensitivity, _)| sensitivity.clone()).or_else(|| {
            let model = (seen.task.residuals > 0).then(|| sensitivity_of_model(seen, &*local.search))??;
            // A caller who has not said whether to measure gets the model's word, where that is as a rule right.
            let is_trusted = local.has_converged && seen.task.wants_covariance.is_none() && seen.seems_exact();
            Some(Sensitivity { check: is_trusted.then(|| model.spread.clone()), ..model })
        })
    }
}

impl Strategy for Driver {
    fn propose(&mut self, first: Ticket, slots: usize) -> Result<Vec<Vec<f64>>, Ending> {
        let round = self.searcher.propose(slots)?;
        self.out.extend((first..).zip(round.iter().cloned()));
        Ok(round)
    }

    fn observe(&mut self, arrivals: &[Arrival]) {
        for Arrival { ticket, value } in arrivals {
            if let Ok(place) = self.out.binary_search_by_key(ticket, |(ticket, _)| *ticket) {
                self.searcher.seen.archive.record(&self.out.remove(place).1, value);
            }
        }
    }

    fn learn(&mut self, point: &[f64], value: &Value) {
        self.searcher.learn(point, value);
    }

    fn call_off(&mut self) {
        self.out.drain(..).for_each(|(_, x)| self.searcher.seen.archive.call_off(&x));
    }

    fn version(&self) -> u32 {
        self.version
    }

    fn radius(&self) -> f64 {
        let Searcher { seen, plan, .. } = &self.searcher;
        plan.leader(seen).map_or(seen.task.initial_radius, |leader| leader.local.search.radius())
    }

    fn stage(&self) -> &'static str {
        self.searcher.plan.stage()
    }

    fn accuracy(&self) -> Option<Accuracy> {
        self.leader().map(|Leader { seen, .. }| Accuracy {
            tolerance: seen.tolerance(),
            precision: seen.resolution(),
            relief: seen.relief(),
        })
    }

    fn relaxed_answer(&self) -> Option<(Feasibility, Estimate)> {
        let leader = self.leader()?;
        let (archive, tolerance) = (&leader.seen.archive, leader.seen.task.constraint_tolerance);
        let rule = Some(&archive.merit.rule).filter(|rule| rule.tolerances.iter().any(|&own| own > tolerance))?;
        archive.answer(rule).map(|best| (rule.clone(), leader.estimate(&best.x, &best.value)))
    }

    fn limiting_noise(&self) -> Option<f64> {
        self.leader()?.local.search.limiting_noise()
    }

    fn estimate(&self) -> Option<Estimate> {
        let leader = self.leader()?;
        leader.local.search.estimate(leader.seen).map(|own| leader.estimate(&own.x, &own.value))
    }

    fn trend(&self) -> Option<Estimate> {
        let leader = self.leader()?;
        leader.seen.trend.map(|k| leader.estimate(&leader.seen.archive[k].x, &leader.seen.archive[k].value))
    }

    fn multipliers(&self) -> Option<Vec<f64>> {
        let (Leader { seen, local, reduction }, task) = (self.leader()?, &self.searcher.seen.task);
        let mut multipliers = local.search.multipliers(seen)?;
        if let Some(reduction) = reduction {
            let of_rows = multipliers.split_off(task.sides.len());
            multipliers.extend(reduction.multipliers(&of_rows, task.polytope.rows.len()));
        }
        Some(multipliers)
    }

    fn verdict(&self) -> Option<Ending> {
        self.searcher.plan.verdict()
    }

    fn sensitivity(&self) -> Option<Sensitivity> {
        let n = self.searcher.seen.n();
        if !self.searcher.seen.task.has_continuous() {
            return Some(Sensitivity { spread: Spread::default(), check: Some(Spread::default()), jacobian: None });
        }
        let leader = self.leader()?;
        let (Sensitivity { spread, check, jacobian }, reduction) = (leader.sensitivity()?, leader.reduction);
        let expand = |step: &[f64]| reduction.map_or(step.to_vec(), |reduction| reduction.expand_step(step));
        let jacobian = jacobian.map(|own| {
            Matrix::from_fn(own.cpu, n, own.columns(), |i, j| leader.place_of(i).map_or(f64::NAN, |k| own[(k, j)]))
        });
        Some(Sensitivity { spread: spread.mapped(expand), check: check.map(|check| check.mapped(expand)), jacobian })
    }

    fn minima(&self) -> Option<Vec<Estimate>> {
        self.searcher.plan.minima()
    }

    fn model(&mut self, needs_hessian: bool) -> Option<Derivatives> {
        let (leader @ Leader { seen, local, .. }, n) = (self.leader()?, self.searcher.seen.n());
        let measured = seen.measured.as_ref().and_then(|(_, derivatives)| derivatives.clone());
        let own = measured.or_else(|| local.search.derivatives(seen, needs_hessian))?;
        let entry = |i: usize, j: usize| Some(own.hessian[leader.place_of(i)? * seen.n() + leader.place_of(j)?]);
        Some(Derivatives {
            centre: leader.estimate(&own.centre, &Value::FAILED).x,
            gradient: (0..n).map(|i| leader.place_of(i).map_or(0.0, |k| own.gradient[k])).collect(),
            hessian: (0..n * n).map(|k| entry(k / n, k % n).unwrap_or(0.0)).collect(),
        })
    }
}
