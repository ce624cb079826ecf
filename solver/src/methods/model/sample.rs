//! The points near the centre, in local coordinates.

use super::metric::Metric;
use crate::dense::{Cpu, Matrix, blank_list, median};
use crate::memory::expect_lists;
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
        expect_lists(working.len(), 0);
        let (n, shrink) = (origin.len(), 1.0 / metric.radius);
        // With a column for each point.
        let mut offsets = Matrix::blank(cpu, n, working.len());
        for (a, &k) in working.iter().enumerate() {
            archive[k]
                .x
                .iter()
                .zip(origin)
                .enumerate()
                .for_each(|(i, (x, origin))| offsets[(i, a)] = (x - origin) * shrink);
        }
        let (local, mut squares) = (metric.to_local.times(&offsets), blank_list(working.len()));
        local.each_row().for_each(|row| squares.iter_mut().zip(row).for_each(|(square, z)| *square += z * z));
        squares.iter_mut().for_each(|square| *square = square.min(f64::INFINITY));
        let mut ranking = nearest_first(&squares);
        ranking.retain(|&a| working[a] != centre);
        if is_noisy {
            ranking = thinned(&ranking, &squares, size / INNER_SHARE);
        }

        // Halves cannot overflow.
        let rise = |a: usize| 0.5 * archive[working[a]].value.f - 0.5 * centre_value;
        let growth = |a: usize| NEAR_GROWTH + squares[a].sqrt() + squares[a];
        let is_in_sight = |&a: &usize| (1.0 / HORIZON..HORIZON).contains(&squares[a]);
        let mut slopes = Vec::with_capacity(size.min(ranking.len()));
        for a in ranking.iter().copied().filter(|a| is_in_sight(a) && archive.is_usable(working[*a])).take(size) {
            slopes.extend(Some(rise(a).abs() / growth(a)).filter(|&slope| slope > 0.0));
        }
        let usual = median(slopes).unwrap_or(1.0);
        let is_usable = |a: usize| archive.is_usable_beside(working[a], 2.0 * usual * growth(a));
        let mut members = Vec::with_capacity(size.min(ranking.len()));
        members.extend(ranking.iter().copied().filter(|a| is_in_sight(a) && is_usable(*a)).take(size));
        let has_failed = |&a: &usize| squares[a] < FAILURE_REACH * FAILURE_REACH && !is_usable(a);
        let failures =
            (0..working.len()).filter(has_failed).map(|a| local.each_row().map(|row| row[a]).collect()).collect();
        let points = Matrix::from_fn(cpu, members.len(), n, |row, i| local[(i, members[row])]);
        let values = members.iter().map(|&a| (rise(a) / usual).min(VAST)).collect();
        members.iter_mut().chain(&mut ranking).for_each(|a| *a = working[*a]);
        let unit = (2.0 * usual).min(f64::MAX);
        (!members.is_empty()).then_some(Self { centre, centre_value, members, points, values, unit, failures, ranking })
    }
}

/// The places of the squared distances, in the order of their first seven digits. The low bits of each key hold its place.
fn nearest_first(squares: &[f64]) -> Vec<usize> {
    const PLACE: u64 = (1 << 29) - 1;
    let mut keys: Vec<u64> =
        squares.iter().zip(0..PLACE).map(|(square, place)| square.to_bits() & !PLACE | place).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| (key & PLACE) as usize).collect()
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
