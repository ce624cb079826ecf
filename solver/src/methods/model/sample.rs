//! The points near the centre, in local coordinates.

use super::metric::Metric;
use crate::dense::{Cpu, Matrix, dot, median, ranked};
use crate::memory::{check_room, or_unwind};
use crate::methods::archive::Archive;
use crate::methods::tuning::*;

pub(crate) struct Sample {
    /// The centre's place in the archive, and F there.
    pub centre: usize,
    pub centre_value: f64,
    /// The usable points other than the centre, nearest first: their places, and their coordinates.
    pub members: Vec<usize>,
    pub points: Matrix,
    /// Their values less the centre's, in units of `unit`, which is the usual change over one radius.
    pub values: Vec<f64>,
    pub unit: f64,
    /// The failures and penalties nearby, oldest first.
    pub failures: Vec<Vec<f64>>,
    /// The whole working set but the centre, nearest first.
    pub ranking: Vec<usize>,
}

impl Sample {
    pub fn empty(cpu: Cpu, archive: &Archive, unit: f64) -> Self {
        Self {
            centre: archive.incumbent(),
            centre_value: archive.best().value.f,
            members: Vec::new(),
            points: Matrix::blank(cpu, 0, 0),
            values: Vec::new(),
            unit,
            failures: Vec::new(),
            ranking: Vec::new(),
        }
    }

    /// Takes up to `size` points. `None` if there are no usable ones.
    pub fn gather(archive: &Archive, centre: usize, metric: &Metric, size: usize, is_noisy: bool) -> Option<Self> {
        let (cpu, working, origin, centre_value) =
            (metric.to_local.cpu, archive.working(), &archive[centre].x, archive[centre].value.f);
        or_unwind(check_room(64 * working.len()));
        let n = origin.len();
        let mut offsets = Matrix::blank(cpu, working.len(), n);
        for (a, &k) in working.iter().enumerate() {
            let steps = archive[k].x.iter().zip(origin).map(|(x, origin)| (x - origin) / metric.radius);
            offsets.row_mut(a).iter_mut().zip(steps).for_each(|(entry, step)| *entry = step);
        }
        let local = offsets.times(&metric.to_local.transposed());
        let squares: Vec<f64> = local.each_row().map(|z| dot(z, z).min(f64::INFINITY)).collect();
        let mut ranking: Vec<usize> = ranked(&squares);
        ranking.retain(|&a| working[a] != centre);
        if is_noisy {
            ranking = thinned(&ranking, &squares, size / INNER_SHARE);
        }

        // Halves cannot overflow.
        let rise = |a: usize| 0.5 * archive[working[a]].value.f - 0.5 * centre_value;
        let growth = |a: usize| NEAR_GROWTH + squares[a].sqrt() + squares[a];
        let mut members = ranking.clone();
        members.retain(|&a| (1.0 / HORIZON..HORIZON).contains(&squares[a]) && archive.is_usable(working[a]));
        let slopes = members.iter().take(size).map(|&a| rise(a).abs() / growth(a)).filter(|&slope| slope > 0.0);
        let usual = median(slopes.collect()).unwrap_or(1.0);
        let is_usable = |a: usize| archive.is_usable_beside(working[a], 2.0 * usual * growth(a));
        members.retain(|&a| is_usable(a));
        members.truncate(size);
        let has_failed = |&a: &usize| squares[a] < FAILURE_REACH * FAILURE_REACH && !is_usable(a);
        (!members.is_empty()).then(|| Self {
            centre,
            centre_value,
            points: Matrix::from_fn(cpu, members.len(), n, |row, i| local[(members[row], i)]),
            values: members.iter().map(|&a| (rise(a) / usual).min(VAST)).collect(),
            unit: (2.0 * usual).min(f64::MAX),
            failures: (0..working.len()).filter(has_failed).map(|a| local.row(a)[..n].to_vec()).collect(),
            members: members.iter().map(|&a| working[a]).collect(),
            ranking: ranking.iter().map(|&a| working[a]).collect(),
        })
    }
}

/// Under noise the points at the model's least point would crowd out those that show the curvature. So all but the
/// latest `most` of them go to the end.
fn thinned(ranking: &[usize], squares: &[f64], most: usize) -> Vec<usize> {
    let (inner, outer) = ranking.split_at(ranking.partition_point(|&a| squares[a] < INNER_DISTANCE * INNER_DISTANCE));
    let mut by_age = inner.to_vec();
    by_age.sort_unstable();
    let oldest_kept = by_age.get(inner.len().saturating_sub(most)).copied().unwrap_or(0);
    let (kept, spare): (Vec<usize>, Vec<usize>) = inner.iter().partition(|&&a| a >= oldest_kept);
    [&kept, outer, &spare].concat()
}
