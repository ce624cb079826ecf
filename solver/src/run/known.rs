//! Values that need not be paid for: the journal's, and those that the caller has given.

use super::{Solver, or_failure};
use crate::journal::{Journal, key};

impl Solver {
    /// Fills in the values that are known or recorded.
    pub(super) fn recall(&mut self) {
        if self.known.is_empty() && self.journal.as_ref().is_none_or(Journal::is_replayed) {
            return;
        }
        let mut recalled = Vec::new();
        for k in 0..self.round.len() {
            let x = self.round.point(k);
            if let Some(&f) = self.known.get(&key(x)) {
                self.round.set(k, or_failure(f));
            } else if let Some(f) = self.journal.as_mut().and_then(|journal| journal.recall(x)) {
                self.evaluations += 1;
                self.best.offer(x, f, self.round.ticket(k));
                recalled.push((x.to_vec(), f));
                self.round.set(k, or_failure(f));
            }
        }
        // A new point while records are left: the journal was written by a run that chose other points.
        let others =
            self.journal.as_mut().filter(|_| !self.round.is_complete()).map(Journal::take_rest).unwrap_or_default();
        if !others.is_empty() {
            self.evaluations += others.len() as u64;
            for (x, f) in recalled.iter().chain(&others) {
                self.known.insert(key(x), *f);
                self.learn(x, *f);
            }
            self.round.clear();
        }
    }

    /// Takes a value that the method has not asked for, unless its point is outside the bounds.
    pub(super) fn learn(&mut self, x: &[f64], f: f64) {
        if let Some(point) = self.space.reduce(x) {
            if or_failure(f) < self.best.f {
                self.best.offer(x, f, 0);
            }
            if f != f64::NEG_INFINITY {
                self.method.learn(&point, or_failure(f));
            }
        }
    }
}
