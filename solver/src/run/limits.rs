//! The budget and the target.

use super::Stop;
use super::ledger::Ledger;
use crate::problem::Problem;

pub(crate) struct Limits {
    pub budget: u64,
    pub target: f64,
    /// Unless the caller has set the budget, it ends this many evaluations after noise has begun to limit the run.
    patience: Option<u64>,
    noisy_since: Option<u64>,
}

impl Limits {
    pub fn new(problem: &Problem) -> Self {
        // A run needs some hundreds of rounds however many workers fill them.
        let (size, workers) = (problem.start.len() as u64 + 1, problem.workers as u64);
        Self {
            budget: problem.max_evaluations.unwrap_or(1000 * size.max(workers)).max(1),
            target: problem.target,
            patience: problem.max_evaluations.is_none().then_some((100 * size).max(20 * workers)),
            noisy_since: None,
        }
    }

    pub fn check_value(&self, ledger: &Ledger) -> Result<(), Stop> {
        match ledger.best.value.f {
            _ if !ledger.best.is_feasible() => Ok(()),
            f64::NEG_INFINITY => Err(Stop::Unbounded),
            f if f <= self.target && f < f64::INFINITY => Err(Stop::Target),
            _ => Ok(()),
        }
    }

    pub fn note_noise(&mut self, ledger: &Ledger, is_limiting: bool) {
        let Some(patience) = self.patience else { return };
        self.noisy_since = self.noisy_since.or(Some(ledger.evaluations)).filter(|_| is_limiting);
        if self.noisy_since.is_some_and(|since| ledger.evaluations >= since + patience) {
            self.budget = ledger.evaluations;
        }
    }

    /// How many more points may be opened.
    pub fn room(&self, ledger: &Ledger) -> usize {
        let left = self.budget.saturating_sub(ledger.evaluations + ledger.unsettled() as u64);
        usize::try_from(left).unwrap_or(usize::MAX)
    }
}
