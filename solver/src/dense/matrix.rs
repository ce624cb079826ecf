//! A matrix stored by rows.

use std::ops::{Index, IndexMut};

use bobyqa_powell::linalg::Grid;

use super::{Cpu, MatrixPool, dot, largest};
use crate::memory::{or_unwind, reserve};

/// The kernel takes four rows at a time, in packs of up to this many numbers. Both ways there are zeros to fill up.
pub(super) const PACK: usize = 8;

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
        let mut copy = Self::blank(self.cpu, self.rows, self.columns);
        copy.numbers.copy_from_slice(&self.numbers);
        copy
    }
}

impl Matrix {
    pub fn blank(cpu: Cpu, rows: usize, columns: usize) -> Self {
        Self::pooled(cpu, None, rows, columns)
    }

    #[inline(never)]
    pub fn pooled(cpu: Cpu, pool: Option<&MatrixPool>, rows: usize, columns: usize) -> Self {
        let (stride, mut numbers) =
            (columns.max(1).next_multiple_of(PACK), pool.map(MatrixPool::lend).unwrap_or_default());
        let length = rows.next_multiple_of(4).saturating_mul(stride);
        or_unwind(reserve(&mut numbers, length));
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
        largest(&self.numbers)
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

    /// Makes the upper triangle the mirror image of the lower.
    pub fn mirror_lower_triangle(&mut self) {
        (0..self.rows).for_each(|i| (0..i).for_each(|j| self[(j, i)] = self[(i, j)]));
    }

    #[inline(never)]
    pub fn transposed(&self) -> Self {
        Self::from_fn(self.cpu, self.columns, self.rows, |i, j| self[(j, i)])
    }

    pub fn times(&self, other: &Self) -> Self {
        self.product(other, false, None)
    }

    /// `self·selfᵀ`, at least on and below the diagonal.
    pub fn lower_gram(&self, pool: Option<&MatrixPool>) -> Self {
        self.product(&self.transposed(), true, pool)
    }

    #[inline(never)]
    fn product(&self, other: &Self, is_lower: bool, pool: Option<&MatrixPool>) -> Self {
        let (mut product, mut weights) = (Self::pooled(self.cpu, pool, self.rows, other.columns), Vec::new());
        or_unwind(reserve(&mut weights, other.rows));
        for first in (0..self.rows).step_by(4) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|r| &self.row(first + r)[..other.rows]);
            weights.clear();
            weights.extend((0..other.rows).map(|k| [a[k], b[k], c[k], d[k]]));
            let width = if is_lower { other.columns.min(first + 4) } else { other.columns };
            self.cpu.add_panel(product.panel(first, width), other.grid(), &weights);
        }
        product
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
