//! The points near the centre, in local coordinates.

use super::history::History;
use super::metric::Metric;
use crate::dense::{Cpu, Matrix, dot, median, ranked};
use crate::memory::{check_room, or_unwind};
use crate::methods::tuning::*;

pub(super) struct Sample {
    /// The usable points other than the centre, nearest first: their places in the history, and their coordinates.
    pub members: Vec<usize>,
    pub points: Matrix,
    /// Their values less the centre's, in units of `unit`, which is the usual change over one radius.
    pub values: Vec<f64>,
    pub unit: f64,
    /// The failures and penalties nearby, oldest first.
    pub failures: Vec<Vec<f64>>,
    /// Every point other than the centre, nearest first.
    pub ranking: Vec<usize>,
}

impl Sample {
    pub fn empty(cpu: Cpu, unit: f64) -> Self {
        Self {
            members: Vec::new(),
            points: Matrix::blank(cpu, 0, 0),
            values: Vec::new(),
            unit,
            failures: Vec::new(),
            ranking: Vec::new(),
        }
    }

    /// Takes up to `size` points. `None` if there are no usable ones.
    pub fn gather(cpu: Cpu, history: &History, metric: &Metric, size: usize, is_noisy: bool) -> Option<Self> {
        let (centre, n) = (history.centre_point(), history.centre_point().len());
        or_unwind(check_room(64 * history.len()));
        let offsets = Matrix::from_fn(cpu, history.len(), n, |k, i| (history.point(k)[i] - centre[i]) / metric.radius);
        let local = offsets.times(&metric.to_local.transposed());
        let squares: Vec<f64> = local.each_row().map(|z| dot(z, z).min(f64::INFINITY)).collect();
        let mut ranking: Vec<usize> = ranked(&squares);
        ranking.retain(|&k| k != history.centre);
        if is_noisy {
            // The points at the model's least point would crowd out those that show the curvature. The oldest give way.
            let inner = ranking.partition_point(|&k| squares[k] < INNER_DISTANCE * INNER_DISTANCE);
            let mut by_age = ranking[..inner].to_vec();
            by_age.sort_unstable();
            let oldest_kept = by_age.get(inner.saturating_sub(size / INNER_SHARE)).copied().unwrap_or(0);
            let (kept, spare): (Vec<usize>, Vec<usize>) = ranking[..inner].iter().partition(|&&k| k >= oldest_kept);
            ranking = [&kept, &ranking[inner..], &spare].concat();
        }

        // Halves cannot overflow.
        let rise = |k: usize| 0.5 * history.values[k] - 0.5 * history.centre_value();
        let steepness: Vec<f64> =
            squares.iter().enumerate().map(|(k, square)| rise(k).abs() / (0.1 + square.sqrt() + square)).collect();
        let mut members = ranking.clone();
        members.retain(|&k| (1.0 / HORIZON..HORIZON).contains(&squares[k]) && !history.is_unusable(history.values[k]));
        let mut slopes: Vec<f64> = members.iter().take(size).map(|&k| steepness[k]).collect();
        slopes.retain(|&slope| slope > 0.0);
        let usual = median(slopes).unwrap_or(1.0);
        let is_penalty = |k: usize| steepness[k] > PENALTY_STEEPNESS * usual && history.is_bad(history.values[k]);
        members.retain(|&k| !is_penalty(k));
        members.truncate(size);
        let has_failed = |&k: &usize| {
            squares[k] < FAILURE_REACH * FAILURE_REACH && (history.is_unusable(history.values[k]) || is_penalty(k))
        };
        let failures = (0..history.len()).filter(has_failed).map(|k| local.row(k)[..n].to_vec()).collect();
        (!members.is_empty()).then(|| Self {
            points: Matrix::from_fn(cpu, members.len(), n, |a, i| local[(members[a], i)]),
            values: members.iter().map(|&k| (rise(k) / usual).min(1e100)).collect(),
            unit: (2.0 * usual).min(f64::MAX),
            failures,
            members,
            ranking,
        })
    }
}
