//! A journal's records, to be found by their points.

use crate::value::{Record, key};

pub struct Recorded {
    pub(super) records: Vec<Record>,
    /// The records' numbers, sorted by their points.
    index: Vec<usize>,
    pub(super) is_used: Vec<bool>,
    last_recalled: Option<usize>,
}

/// The numbers `0..count`, sorted by their points and then by themselves.
pub(super) fn index_by_point<'a>(count: usize, point: &dyn Fn(usize) -> &'a [f64]) -> Vec<usize> {
    let mut index: Vec<usize> = (0..count).collect();
    index.sort_unstable_by(|&a, &b| key(point(a)).cmp(key(point(b))).then(a.cmp(&b)));
    index
}

/// The part of such an index that is at `x`.
pub(super) fn find<'i, 'a>(index: &'i [usize], point: &dyn Fn(usize) -> &'a [f64], x: &[f64]) -> &'i [usize] {
    let rest = &index[index.partition_point(|&k| key(point(k)).lt(key(x)))..];
    &rest[..rest.partition_point(|&k| point(k) == x)]
}

impl Recorded {
    pub fn new(records: Vec<Record>) -> Self {
        let index = index_by_point(records.len(), &|k| &records[k].x);
        Self { index, is_used: vec![false; records.len()], last_recalled: None, records }
    }

    pub(super) fn at(&self, x: &[f64]) -> &[usize] {
        find(&self.index, &|k| &self.records[k].x, x)
    }

    pub(super) fn take(&mut self, number: usize) -> &Record {
        (self.is_used[number], self.last_recalled) = (true, Some(number));
        &self.records[number]
    }

    /// The first record at this point that has not been recalled.
    pub fn recall(&mut self, x: &[f64]) -> Option<&Record> {
        let number = self.at(x).iter().copied().find(|&k| !self.is_used[k])?;
        Some(self.take(number))
    }

    pub fn last_recalled(&self) -> Option<usize> {
        self.last_recalled
    }
}
