//! The evaluation that checks a journal against the objective.

use crate::dense::{median, norm};
use crate::problem::Space;
use crate::value::{Brief, Record, Value};

/// After so many failures at a point that once had a value, the objective is taken to have changed.
const MOST_FAILURES: usize = 3;
/// The share of a value that a different order of summation may change.
const REORDERING: f64 = 1e-12;

pub struct Check {
    number: usize,
    recorded: Value,
    gauges: Vec<Gauge>,
    is_noisy: bool,
    values: usize,
    failures: usize,
}

/// One of the numbers that are compared.
struct Gauge {
    recorded: f64,
    /// How far a value may be from the recorded one by rounding, and if it is noisy.
    rounding: f64,
    slack: f64,
    earlier: Option<f64>,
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
    a == b || (has_failed(a) && has_failed(b)) || (a - b).abs() <= REORDERING * a.abs().min(b.abs())
}

/// A change of the objective may not show at the start or at a minimum. So this is an early record, whose point has
/// left the start in as many variables as any. The bounds may have changed, so the point must still be in the `space`.
pub(crate) fn telling_record(records: &[Record], start: &[f64], space: &Space) -> Option<usize> {
    let moved = |x: &[f64]| x.iter().zip(start).filter(|(x, start)| x != start).count();
    let legal = (0..records.len()).rev().filter(|&k| space.reduce(&records[k].x).is_some());
    legal.max_by_key(|&k| (records[k].value.f.is_finite(), moved(&records[k].x)))
}

/// F, a number that any change of the residuals raises, and the constraints.
fn readings(value: &Value, recorded: &Value) -> Vec<f64> {
    let length = norm(recorded.residuals.as_deref().unwrap_or(&[])) + value.shift_from(recorded).unwrap_or(0.0);
    [&[value.f, length], &value.constraints[..]].concat()
}

impl Gauge {
    /// Two new values that differ from each other show noise, whether or not the run had found it.
    fn accepts(&mut self, value: f64, is_noisy: bool) -> bool {
        let (gap, earlier) = ((value - self.recorded).abs(), self.earlier.replace(value));
        let spread = earlier.map(|earlier| (earlier - value).abs()).filter(|&spread| spread > self.rounding);
        let noise = spread.map_or(f64::from(is_noisy) * self.slack, |spread| self.slack.max(30.0 * spread));
        values_agree(value, self.recorded) || (gap.is_finite() && gap <= self.rounding.max(noise))
    }
}

impl Check {
    pub fn new(records: &[Record], number: usize, is_noisy: bool) -> Self {
        let recorded = records[number].value.clone();
        let usable = || records.iter().map(|record| &record.value).filter(|value| value.f.is_finite());
        let least = usable().fold(recorded.f, |least, value| value.f.min(least));
        let noise = records.iter().fold(0.0, |most, record| record.noise.max(most));
        let gauge = |(k, recorded): (usize, f64)| {
            // A constraint is often near zero, where its own value says nothing of its errors.
            let usual = |k: usize| median(usable().map(|value| value.constraints[k].abs()).collect::<Vec<_>>());
            let size = recorded.abs().max(k.checked_sub(2).and_then(usual).unwrap_or(0.0));
            let slack = if k == 0 { (0.5 * size.max(recorded - least)).max(6.0 * noise) } else { 0.5 * size };
            Gauge { recorded, rounding: REORDERING * size, slack, earlier: None }
        };
        let gauges = readings(&recorded, &recorded).into_iter().enumerate().map(gauge).collect();
        Self { number, recorded, gauges, is_noisy, values: 0, failures: 0 }
    }

    pub fn judge(&mut self, value: &Value) -> Finding {
        let number = self.number + 1;
        if value.has_failed() {
            self.failures += 1;
            return match self.failures {
                _ if self.recorded.has_failed() => Finding::Agrees,
                ..MOST_FAILURES => Finding::Again,
                _ => Finding::Stale(format!(
                    "is stale or cannot be checked, since evaluation {number} has now failed {MOST_FAILURES} times"
                )),
            };
        }
        if self.recorded.has_failed() {
            return Finding::Stale(format!(
                "is stale, since it has only failures and evaluation {number} now works; delete it to start anew"
            ));
        }
        self.values += 1;
        let readings = readings(value, &self.recorded);
        let are_accepted: Vec<bool> =
            self.gauges.iter_mut().zip(&readings).map(|(gauge, &new)| gauge.accepts(new, self.is_noisy)).collect();
        let Some(k) = are_accepted.iter().position(|is_accepted| !is_accepted) else { return Finding::Agrees };
        let change =
            format!("gives {} for evaluation {number} and not {}", Brief(readings[k]), Brief(self.gauges[k].recorded));
        match k {
            _ if self.values == 1 => Finding::Again,
            0 => Finding::Stale(format!("is stale, since the objective now {change}")),
            1 => Finding::Stale(format!("is stale, since evaluation {number} now has other residuals")),
            _ => Finding::Stale(format!("is stale, since constraint {} now {change}", k - 2)),
        }
    }
}
