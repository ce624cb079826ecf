//! The points near the centre, in local coordinates.

use super::history::History;
use super::metric::Metric;
use crate::dense::{Cpu, Matrix, dot};

/// Beyond this squared distance a point says nothing about the centre, and within its reciprocal nothing new.
const HORIZON: f64 = 1e24;
/// A bad value that lies this many times more steeply above the centre than is usual is a penalty.
const PENALTY_STEEPNESS: f64 = 1e4;

pub(super) struct Sample {
    /// The usable points other than the centre, nearest first: their places in the history, and their coordinates.
    pub members: Vec<usize>,
    pub points: Matrix,
    /// Their values less the centre's, in units of `unit`, which is the usual change over one radius.
    pub values: Vec<f64>,
    pub unit: f64,
    /// The failures and penalties within ten radii, oldest first.
    pub failures: Vec<Vec<f64>>,
    /// Every point other than the centre, nearest first.
    pub ranking: Vec<usize>,
}

impl Sample {
    /// Takes up to `size` points. `None` if there are no usable ones.
    pub fn gather(cpu: Cpu, history: &History, metric: &Metric, size: usize) -> Option<Self> {
        let (centre, n) = (history.centre_point(), history.centre_point().len());
        let offsets = Matrix::from_fn(cpu, history.len(), n, |k, i| (history.point(k)[i] - centre[i]) / metric.radius);
        let local = offsets.times(&metric.to_local.transposed());
        let squares: Vec<f64> = local.each_row().map(|z| dot(z, z).min(f64::INFINITY)).collect();
        let mut ranking: Vec<usize> = (0..history.len()).filter(|&k| k != history.centre).collect();
        ranking.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));

        // Halves cannot overflow.
        let rise = |k: usize| 0.5 * history.values[k] - 0.5 * history.centre_value();
        let steepness = |k: usize| rise(k).abs() / (0.1 + squares[k].sqrt() + squares[k]);
        let near = || ranking.iter().copied().filter(|&k| (1.0 / HORIZON..HORIZON).contains(&squares[k]));
        let usable = || near().filter(|&k| !history.is_unusable(history.values[k]));
        let mut steepnesses: Vec<f64> = usable().take(size).map(steepness).filter(|&s| s > 0.0).collect();
        steepnesses.sort_by(f64::total_cmp);
        let usual = steepnesses.get(steepnesses.len().saturating_sub(1) / 2).copied().unwrap_or(1.0);
        let is_penalty = |k: usize| steepness(k) > PENALTY_STEEPNESS * usual && history.is_bad(history.values[k]);

        let members: Vec<usize> = usable().filter(|&k| !is_penalty(k)).take(size).collect();
        let has_failed = |&k: &usize| squares[k] < 100.0 && (history.is_unusable(history.values[k]) || is_penalty(k));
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
