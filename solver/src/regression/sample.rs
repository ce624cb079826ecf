//! The points near the centre, in local coordinates.

use super::history::History;
use super::metric::Metric;
use crate::linalg::{Cpu, Matrix, dot};

/// Beyond this squared distance a point says nothing about the centre.
const HORIZON: f64 = 1e24;

pub(super) struct Sample<C: Cpu> {
    /// The usable points other than the centre, nearest first: their places in the history, and their coordinates.
    pub members: Vec<usize>,
    pub points: Matrix<C>,
    /// Their values less the centre's, in units of `unit`.
    pub values: Vec<f64>,
    pub unit: f64,
    pub from_axes: Matrix<C>,
    pub to_axes: Matrix<C>,
    /// The failures and penalties, oldest first.
    pub failures: Vec<Vec<f64>>,
    /// Every point other than the centre, nearest first.
    pub ranking: Vec<usize>,
}

impl<C: Cpu> Sample<C> {
    /// Takes up to `size` points. `None` if there are no usable ones.
    pub fn gather(cpu: C, history: &History, metric: &Metric<C>, size: usize) -> Option<Self> {
        let (centre, n) = (history.centre_point(), history.centre_point().len());
        let offsets = Matrix::from_fn(cpu, history.len(), n, |k, i| (history.point(k)[i] - centre[i]) / metric.radius);
        let local = offsets.times(&metric.to_local.transposed());
        let squares: Vec<f64> = local.rows_from(0).map(|z| dot(z, z)).map(|s| if s.is_nan() { f64::INFINITY } else { s }).collect();
        let mut ranking: Vec<usize> = (0..history.len()).filter(|&k| k != history.centre).collect();
        ranking.sort_by(|&a, &b| squares[a].total_cmp(&squares[b]));

        let rise = |k: usize| 0.5 * history.values[k] - 0.5 * history.centre_value();
        let steepness = |k: usize| rise(k).abs() / (0.1 + squares[k].sqrt() + squares[k]);
        let near = || ranking.iter().copied().filter(|&k| squares[k] < HORIZON && squares[k] > 1e-24);
        let usable = || near().filter(|&k| !history.is_unusable(history.values[k]));
        let mut steepnesses: Vec<f64> = usable().take(size).map(steepness).filter(|&s| s > 0.0).collect();
        steepnesses.sort_by(f64::total_cmp);
        let usual = steepnesses.get(steepnesses.len().saturating_sub(1) / 2).copied().unwrap_or(1.0);
        let is_penalty = |k: usize| steepness(k) > knob!(PEN, 1e4) * usual && history.badness(history.values[k]) > 1.0;

        let members: Vec<usize> = usable().filter(|&k| !is_penalty(k)).take(size).collect();
        let has_failed = |&k: &usize| squares[k] < 100.0 && (history.is_unusable(history.values[k]) || is_penalty(k));
        (!members.is_empty()).then(|| Self {
            points: Matrix::from_fn(cpu, members.len(), n, |a, i| local[(members[a], i)]),
            values: members.iter().map(|&k| (rise(k) / usual).min(1e100)).collect(),
            unit: (2.0 * usual).min(f64::MAX),
            failures: (0..history.len()).filter(has_failed).map(|k| local.row(k)[..n].to_vec()).collect(),
            to_axes: { let col: Vec<f64> = (0..n).map(|i| (0..n).fold(0.0, |s, k| s + metric.to_local[(k, i)].powi(2)).sqrt()).collect();
              let sc: Vec<f64> = (0..n).map(|i| { let r = metric.radius / metric.reach(i); libm::pow(col[i], knob!(AXP, 0.5)) * libm::pow(r, 1.0 - knob!(AXP, 0.5)) }).collect();
              Matrix::from_fn(cpu, n, n, |i, k| sc[i] * metric.from_local[(i, k)]) },
            from_axes: { let col: Vec<f64> = (0..n).map(|i| (0..n).fold(0.0, |s, k| s + metric.to_local[(k, i)].powi(2)).sqrt()).collect();
              let sc: Vec<f64> = (0..n).map(|i| { let r = metric.radius / metric.reach(i); libm::pow(col[i], knob!(AXP, 0.5)) * libm::pow(r, 1.0 - knob!(AXP, 0.5)) }).collect();
              Matrix::from_fn(cpu, n, n, |k, i| metric.to_local[(k, i)] / sc[i]) },
            members,
            ranking: ranking.clone(),
        })
    }
}
