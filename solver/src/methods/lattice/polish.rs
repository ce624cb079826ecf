//! A search in the continuous variables, with the discrete ones held.

use crate::methods::context::Context;
use crate::methods::local::LocalSearch;
use crate::methods::searcher::{Nested, Searcher};
use crate::methods::tuning::*;
use crate::problem::Reduction;
use crate::strategy::{Certificate, Ending, Obstacle, Proof, Task};

pub(super) struct Polish {
    /// Where it starts.
    x: Vec<f64>,
    /// `None` if nothing is left to move.
    pub nested: Option<Nested>,
    pub ending: Option<Ending>,
    /// The size of the outer archive when it began.
    since: usize,
    /// F at its incumbent, after each evaluation.
    history: Vec<f64>,
}

impl Polish {
    /// In a region of these half-widths.
    pub fn new(seen: &Context, x: Vec<f64>, lengths: &[f64]) -> Self {
        let units = lengths.iter().map(|length| HOLDING_STEPS * length / seen.task.initial_radius).collect();
        let mut task = Task { units, ..seen.task.clone() };
        let reduction = task.has_continuous().then(|| Reduction::of_holding(seen.cpu, &mut task, &x)).flatten();
        let nested = reduction.filter(|reduction| !reduction.kept.is_empty()).map(|reduction| {
            let own = Context::new(seen.cpu, Task { start: reduction.select(&x), ..task });
            let plan = Box::new(LocalSearch::of_regression(&own));
            Nested::new(Searcher::new(own, plan, true), Some(reduction))
        });
        let ending = match seen.is_feasible() {
            true if seen.task.is_noisy => Ending::Stalled(Obstacle::Roughness),
            true => Ending::Converged(Certificate { proof: Proof::Neighbours, left: 0.0 }),
            false => Ending::Stalled(Obstacle::Infeasibility),
        };
        Self { x, ending: nested.is_none().then_some(ending), nested, since: seen.archive.len(), history: Vec::new() }
    }

    /// Whether `x` has its discrete values.
    pub fn holds(&self, task: &Task, x: &[f64]) -> bool {
        task.discrete().all(|(i, _)| self.x[i] == x[i])
    }

    /// `None` once it has ended.
    pub fn step(&mut self, seen: &mut Context, slots: usize) -> Option<Vec<Vec<f64>>> {
        let step = self.nested.as_mut().filter(|_| self.ending.is_none())?.step(seen, slots);
        self.ending = step.as_ref().err().copied();
        if self.ending.is_some() {
            // Its points lie close together, and would crowd out those that tell of the discrete variables.
            let (kept, best) =
                (self.since + seen.n(), seen.archive.leading.as_ref().and_then(|best| seen.archive.find(&best.x)));
            seen.archive.narrow(|k| k < kept || Some(k) == best);
        }
        step.ok()
    }

    /// Whether, at the pace that it has had of late, it would not come below `f` in good time.
    pub fn is_hopeless(&mut self, seen: &Context, f: f64) -> bool {
        let Some(nested) = &mut self.nested else { return true };
        nested.collect(seen);
        let (own, history) = (&nested.searcher.seen, &mut self.history);
        let (window, latest) =
            (own.n() + 1 + own.task.workers, own.archive.has_incumbent().then(|| own.archive.best().value.f));
        history.resize(own.archive.len(), latest.unwrap_or(f64::INFINITY));
        let is_slow = |latest: f64| latest - f > WELL_OVER * (history[history.len() - 1 - window] - latest).abs();
        history.len() > VISIT_WINDOWS * window || (history.len() > 2 * window && latest.is_none_or(is_slow))
    }
}
