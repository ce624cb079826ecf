//! A matrix stored by rows.

use std::ops::{Index, IndexMut};

use bobyqa_powell::linalg::Grid;

use super::{Cpu, MatrixPool, dot, largest};
use crate::memory::{expect_vectors, or_unwind, reserve};

/// The kernel takes four rows at a time, in packs of up to this many numbers. Both ways there are zeros to fill up.
pub(super) const PACK: usize = 8;

/// The allocator keeps the memory of a smaller matrix at hand by itself.
const POOLED: usize = 4096;
/// The headroom that each step checks for covers matrices of so many numbers.
const SMALL: usize = 512;

pub(crate) struct Matrix {
    numbers: Vec<f64>,
    rows: usize,
    columns: usize,
    stride: usize,
    pub cpu: Cpu,
    /// Where its memory goes back to.
    pub(super) pool: Option<MatrixPool>,
}

impl Drop for Matrix {
    fn drop(&mut self) {
        if let Some(pool) = &self.pool {
            pool.take_back(std::mem::take(&mut self.numbers));
        }
    }
}

impl Clone for Matrix {
    fn clone(&self) -> Self {
        let mut numbers = Vec::new();
        or_unwind(reserve(&mut numbers, self.numbers.len()));
        expect_vectors(self.rows.max(self.columns));
        numbers.extend(&self.numbers);
        Self { numbers, pool: None, ..*self }
    }
}

impl Matrix {
    pub fn blank(cpu: Cpu, rows: usize, columns: usize) -> Self {
        Self::pooled(cpu, None, rows, columns)
    }

    #[inline(never)]
    pub fn pooled(cpu: Cpu, pool: Option<&MatrixPool>, rows: usize, columns: usize) -> Self {
        let (stride, mut numbers) = (columns.max(1).next_multiple_of(PACK), Vec::new());
        let length = rows.next_multiple_of(4).saturating_mul(stride);
        let pool = pool.filter(|_| length > POOLED).inspect(|pool| numbers = pool.lend());
        if length > SMALL {
            or_unwind(reserve(&mut numbers, length));
            expect_vectors(rows.max(columns));
        } else {
            numbers = Vec::with_capacity(length);
        }
        numbers.resize(length, 0.0);
        Self { numbers, rows, columns, stride, cpu, pool: pool.cloned() }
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

    pub fn row(&self, i: usize) -> &[f64] {
        &self.numbers[i * self.stride..][..self.columns]
    }

    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.numbers[i * self.stride..][..self.columns]
    }

    /// All the rows before row i, and that row, each with its padding.
    pub(super) fn split_at_row(&mut self, i: usize) -> (&mut [f64], &mut [f64]) {
        self.numbers[..(i + 1) * self.stride].split_at_mut(i * self.stride)
    }

    pub fn each_row(&self) -> impl Iterator<Item = &[f64]> {
        (0..self.rows).map(|i| self.row(i))
    }

    pub fn grid(&self) -> Grid<'_> {
        Grid { numbers: &self.numbers, stride: self.stride }
    }

    /// Four rows from `first` on, of which the first is cut to the packs that hold `width` numbers.
    pub(super) fn panel(&mut self, first: usize, width: usize) -> [&mut [f64]; 4] {
        let (a, rest) = self.numbers[first * self.stride..].split_at_mut(self.stride);
        let (b, rest) = rest.split_at_mut(self.stride);
        let (c, d) = rest.split_at_mut(self.stride);
        [&mut a[..width.next_multiple_of(PACK)], b, c, d]
    }

    pub fn largest(&self) -> f64 {
        self.each_row().fold(0.0, |most, row| largest(row).max(most))
    }

    pub fn is_finite(&self) -> bool {
        dot(&self.numbers, &self.numbers).is_finite()
    }

    pub fn scale(&mut self, factor: f64) {
        (0..self.rows).for_each(|i| self.row_mut(i).iter_mut().for_each(|entry| *entry *= factor));
    }

    pub fn add_multiple(&mut self, factor: f64, other: &Self) {
        self.numbers.iter_mut().zip(&other.numbers).for_each(|(entry, other)| *entry += factor * other);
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
        self.numbers.resize(self.rows.next_multiple_of(4) * self.stride, 0.0);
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

    pub fn transposed(&self) -> Self {
        let mut other = Self::blank(self.cpu, self.columns, self.rows);
        for (first, rows) in (0..).step_by(4).zip(self.numbers.chunks(4 * self.stride)) {
            let row = |r: usize| &rows[r * self.stride..][..self.columns];
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            for (i, column) in other.numbers.chunks_mut(other.stride).take(self.columns).enumerate() {
                column[first..first + 4].copy_from_slice(&[a[i], b[i], c[i], d[i]]);
            }
        }
        other
    }

    #[inline(never)]
    pub fn times(&self, other: &Self) -> Self {
        let (mut product, mut weights) = (Self::blank(self.cpu, self.rows, other.columns), Vec::new());
        or_unwind(reserve(&mut weights, other.rows));
        for first in (0..self.rows).step_by(4) {
            let row = |r: usize| &self.row(first + r)[..other.rows];
            let (a, b, c, d) = (row(0), row(1), row(2), row(3));
            weights.clear();
            weights.extend((0..other.rows).map(|k| [a[k], b[k], c[k], d[k]]));
            self.cpu.add_panel(product.panel(first, other.columns), other.grid(), &weights);
        }
        product
    }

    /// `selfᵀ·W·self`, for a diagonal W.
    #[inline(never)]
    pub fn weighted_gram(&self, diagonal: &[f64]) -> Self {
        let (mut gram, mut weights) = (Self::blank(self.cpu, self.columns, self.columns), Vec::new());
        for first in (0..self.columns).step_by(4) {
            let four =
                |(row, w): (&[f64], &f64)| [w * row[first], w * row[first + 1], w * row[first + 2], w * row[first + 3]];
            weights.clear();
            weights.extend(self.numbers.chunks(self.stride).zip(diagonal).map(four));
            self.cpu.add_panel(gram.panel(first, self.columns.min(first + 4)), self.grid(), &weights);
        }
        gram.mirror_lower_triangle();
        gram
    }

    /// `selfᵀ·self`.
    pub fn gram(&self) -> Self {
        self.weighted_gram(&vec![1.0; self.rows])
    }

    /// `Tᵀ·self·T`.
    pub fn congruent(&self, t: &Self) -> Self {
        t.transposed().times(&self.times(t))
    }

    /// `self·v`.
    #[inline(never)]
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        self.each_row().map(|row| dot(row, v)).collect()
    }

    /// `selfᵀ·v`.
    #[inline(never)]
    pub fn apply_transposed(&self, v: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns];
        for (row, weight) in self.each_row().zip(v) {
            sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
        }
        sum
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.numbers[row * self.stride + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.numbers[row * self.stride + column]
    }
}
