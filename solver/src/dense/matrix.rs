//! A matrix stored by rows.

use std::ops::{Index, IndexMut};

use bobyqa_powell::linalg::Grid;

use super::lanes::*;
use super::{Cpu, dot, largest};
use crate::memory::{expect_vectors, or_unwind, reserve};

/// The headroom that each step checks for covers matrices of so many numbers.
const SMALL: usize = 1024;

/// The kernels take four rows at a time, in packs of eight numbers. Both ways there are zeros to fill up.
pub(crate) struct Matrix {
    pub(super) numbers: Vec<Pack>,
    rows: usize,
    columns: usize,
    /// In packs.
    pub(super) stride: usize,
    pub cpu: Cpu,
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        let mut numbers = room_for(self.numbers.len(), self.rows.max(self.columns));
        numbers.extend_from_slice(&self.numbers);
        Self { numbers, ..*self }
    }

    fn clone_from(&mut self, other: &Self) {
        if (self.rows, self.columns) == (other.rows, other.columns) {
            self.numbers.copy_from_slice(&other.numbers);
        } else {
            *self = other.clone();
        }
    }
}

fn room_for(packs: usize, longest_side: usize) -> Vec<Pack> {
    if packs <= SMALL / LANES {
        return Vec::with_capacity(packs);
    }
    let mut numbers = Vec::new();
    or_unwind(reserve(&mut numbers, packs));
    expect_vectors(longest_side);
    numbers
}

impl Matrix {
    #[inline(never)]
    pub fn blank(cpu: Cpu, rows: usize, columns: usize) -> Self {
        // With an odd stride a long column does not crowd into a few sets of the cache.
        let stride = columns.max(1).div_ceil(LANES) | usize::from(columns > LANES * LANES);
        let length = rows.next_multiple_of(4).saturating_mul(stride);
        let mut numbers = room_for(length, rows.max(columns));
        numbers.resize(length, [0.0; LANES]);
        Self { numbers, rows, columns, stride, cpu }
    }

    pub fn from_fn(cpu: Cpu, rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::blank(cpu, rows, columns);
        for i in 0..rows {
            matrix.row_mut(i).iter_mut().enumerate().for_each(|(j, slot)| *slot = entry(i, j));
        }
        matrix
    }

    /// There is at least one row.
    pub fn of_rows(cpu: Cpu, rows: &[Vec<f64>]) -> Self {
        Self::from_fn(cpu, rows.len(), rows[0].len(), |i, j| rows[i][j])
    }

    pub fn diagonal(cpu: Cpu, entries: &[f64]) -> Self {
        let mut matrix = Self::blank(cpu, entries.len(), entries.len());
        entries.iter().enumerate().for_each(|(i, &entry)| matrix[(i, i)] = entry);
        matrix
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.numbers[i * self.stride..].as_flattened()[..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.numbers[i * self.stride..].as_flattened_mut()[..self.columns]
    }

    #[inline(always)]
    pub fn pack(&self, i: usize, pack: usize) -> Pack {
        self.numbers[i * self.stride + pack]
    }

    #[inline(always)]
    pub(super) fn set_pack(&mut self, i: usize, pack: usize, entries: Pack) {
        self.numbers[i * self.stride + pack] = entries;
    }

    /// All the rows before row i, and that row, each with its padding.
    #[inline(always)]
    pub(super) fn split_at_row(&mut self, i: usize) -> (&mut [f64], &mut [f64]) {
        self.numbers[..(i + 1) * self.stride].as_flattened_mut().split_at_mut(i * self.stride * LANES)
    }

    pub fn each_row(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.rows).map(|i| self.row(i))
    }

    pub fn grid(&self) -> Grid<'_> {
        Grid { numbers: self.numbers.as_flattened(), stride: self.stride * LANES }
    }

    pub fn largest(&self) -> f64 {
        self.each_row().fold(0.0, |most, row| largest(row).max(most))
    }

    pub fn is_finite(&self) -> bool {
        let numbers = self.numbers[..self.rows * self.stride].as_flattened();
        dot(numbers, numbers).is_finite()
    }

    pub fn scale(&mut self, factor: f64) {
        self.scale_rows(|_| factor);
    }

    pub fn scale_rows(&mut self, factor: impl Fn(usize) -> f64) {
        for i in 0..self.rows {
            let factor = factor(i);
            self.row_mut(i).iter_mut().for_each(|entry| *entry *= factor);
        }
    }

    pub fn scale_columns(&mut self, factor: impl Fn(usize) -> f64) {
        (0..self.rows).for_each(|i| self.row_mut(i).iter_mut().enumerate().for_each(|(j, entry)| *entry *= factor(j)));
    }

    pub fn add_multiple(&mut self, factor: f64, other: &Self) {
        let pairs = self.numbers.as_flattened_mut().iter_mut().zip(other.numbers.as_flattened());
        pairs.for_each(|(entry, other)| *entry += factor * other);
    }

    pub fn add_to_diagonal(&mut self, term: f64) {
        (0..self.rows).for_each(|i| self[(i, i)] += term);
    }

    /// Adds `factor·v·vᵀ`.
    pub fn add_outer(&mut self, factor: f64, v: &[f64]) {
        for (i, own) in v.iter().enumerate() {
            self.row_mut(i).iter_mut().zip(v).for_each(|(entry, other)| *entry += factor * (own * other));
        }
    }

    pub fn push_row(&mut self, row: &[f64]) {
        self.rows += 1;
        or_unwind(reserve(&mut self.numbers, 4 * self.stride));
        self.numbers.resize(self.rows.next_multiple_of(4) * self.stride, [0.0; LANES]);
        self.row_mut(self.rows - 1).copy_from_slice(row);
    }

    /// Makes the upper triangle the mirror image of the lower.
    pub fn mirror_lower_triangle(&mut self) {
        (0..self.rows).for_each(|i| (0..i).for_each(|j| self[(j, i)] = self[(i, j)]));
    }

    /// By Gauss–Jordan elimination with partial pivoting. `None` if it is singular.
    #[inline(never)]
    pub fn inverse(&self) -> Option<Self> {
        let n = self.rows();
        let mut rows: Vec<Vec<f64>> = (0..n)
            .map(|i| (0..2 * n).map(|j| if j < n { self[(i, j)] } else { f64::from(j == n + i) }).collect())
            .collect();
        for k in 0..n {
            let best = (k..n).max_by(|&a, &b| rows[a][k].abs().total_cmp(&rows[b][k].abs()))?;
            rows.swap(k, best);
            let pivot = super::scaled(1.0 / rows[k][k], &rows[k]);
            rows.iter_mut().for_each(|row| *row = super::moved(row, -row[k], &pivot));
            rows[k] = pivot;
        }
        Some(Self::from_fn(self.cpu, n, n, |i, j| rows[i][n + j])).filter(Self::is_finite)
    }

    pub(super) fn swap_rows(&mut self, i: usize, j: usize) {
        (0..self.stride).for_each(|pack| self.numbers.swap(i * self.stride + pack, j * self.stride + pack));
    }

    pub fn transposed(&self) -> Self {
        let mut other = Self::blank(self.cpu, self.columns, self.rows);
        for first in (0..self.rows).step_by(4) {
            let (a, b, c, d) = (self.row(first), self.row(first + 1), self.row(first + 2), self.row(first + 3));
            for i in 0..self.columns {
                other.numbers[i * other.stride + first / LANES][first % LANES..][..4]
                    .copy_from_slice(&[a[i], b[i], c[i], d[i]]);
            }
        }
        other
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.numbers.as_flattened()[row * self.stride * LANES + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.numbers.as_flattened_mut()[row * self.stride * LANES + column]
    }
}
