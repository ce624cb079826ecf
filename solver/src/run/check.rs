//! The evaluation that checks a journal against the objective.

use crate::value::{Brief, Record};

/// After so many failures at a point that once had a value, the objective is taken to have changed.
const MOST_FAILURES: usize = 3;

pub struct Check {
    number: usize,
    recorded: f64,
    /// How far a value may be from the recorded one if it is noisy, and whether it is known to be.
    slack: f64,
    is_noisy: bool,
    earlier: Option<f64>,
    failures: usize,
}

pub enum Finding {
    Agrees,
    /// The same point is to be evaluated once more.
    Again,
    /// The text completes "the journal ...".
    Stale(String),
}

/// Whether two evaluations at one point agree, apart from what a different order of summation would change.
pub fn values_agree(a: f64, b: f64) -> bool {
    let has_failed = |f: f64| f.is_nan() || f == f64::INFINITY;
    a == b || (has_failed(a) && has_failed(b)) || (a - b).abs() <= 1e-12 * a.abs().min(b.abs())
}

/// A change of the objective may not show at the start or at a minimum. So this is an early record, whose point has
/// left the start in as many variables as any.
pub(crate) fn telling_record(records: &[Record], start: &[f64]) -> Option<usize> {
    let moved = |x: &[f64]| x.iter().zip(start).filter(|(x, start)| x != start).count();
    (0..records.len()).rev().max_by_key(|&k| (records[k].value.f.is_finite(), moved(&records[k].x)))
}

impl Check {
    pub fn new(records: &[Record], number: usize, is_noisy: bool) -> Self {
        let recorded = records[number].value.fingerprint();
        let least =
            records.iter().map(|record| record.value.fingerprint()).filter(|f| f.is_finite()).fold(recorded, f64::min);
        let noise = records.iter().fold(0.0, |most, record| record.noise.max(most));
        let slack = (0.5 * recorded.abs().max(recorded - least)).max(6.0 * noise);
        Self { number, recorded, slack, is_noisy, earlier: None, failures: 0 }
    }

    /// Two new values that differ from each other show noise, whether or not the run had found it.
    pub fn judge(&mut self, f: f64) -> Finding {
        let (gap, has_failed) = ((f - self.recorded).abs(), f.is_nan() || f == f64::INFINITY);
        self.failures += usize::from(has_failed);
        let spread = self.earlier.filter(|&earlier| !values_agree(earlier, f)).map(|earlier| (earlier - f).abs());
        let is_noise = gap.is_finite()
            && (self.is_noisy || spread.is_some())
            && gap <= self.slack.max(30.0 * spread.unwrap_or(0.0));
        let (number, recorded) = (self.number + 1, Brief(self.recorded));
        if values_agree(f, self.recorded) || is_noise {
            Finding::Agrees
        } else if has_failed && self.failures >= MOST_FAILURES {
            Finding::Stale(format!(
                "is stale or cannot be checked, since evaluation {number} has now failed {MOST_FAILURES} times"
            ))
        } else if has_failed || self.earlier.replace(f).is_none() {
            Finding::Again
        } else {
            let f = Brief(f);
            Finding::Stale(format!(
                "is stale, since the objective now gives {f} for evaluation {number} and not {recorded}"
            ))
        }
    }
}
