//! A matrix stored by rows, so that lanes run along a row.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use super::{Columns, Cpu, Extent, Grid, GridMut, OutOfMemory, SimdBase, greater};

/// A row for each interpolation point, and a column for each variable.
pub type PointRows<C> = Matrix<C, <C as Cpu>::Points>;

/// Each row is padded with zeros to a whole number of packs. By default there is a row and a column for each variable.
pub struct Matrix<C: Cpu, R: Extent = <C as Cpu>::Variables, K: Extent = <C as Cpu>::Variables> {
    storage: C::Table,
    rows: usize,
    columns: usize,
    pub(super) cpu: C,
    extents: PhantomData<fn() -> (R, K)>,
}

impl<C: Cpu, R: Extent, K: Extent> Matrix<C, R, K> {
    #[inline(always)]
    pub fn zeros(cpu: C, rows: usize, columns: usize) -> Result<Self, OutOfMemory> {
        assert!(R::known(rows) == rows && K::known(columns) == columns);
        let length = rows.checked_mul(columns.next_multiple_of(C::LANES)).ok_or(OutOfMemory)?;
        assert!(length <= C::Table::MOST);
        Ok(Self { storage: C::Table::zeroed(length)?, rows, columns, cpu, extents: PhantomData })
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        R::known(self.rows)
    }

    #[inline(always)]
    pub fn columns(&self) -> usize {
        K::known(self.columns)
    }

    /// The number of packs in a row.
    #[inline(always)]
    pub fn packs(&self) -> usize {
        self.columns().div_ceil(C::LANES)
    }

    /// The distance from one row to the next.
    #[inline(always)]
    pub fn stride(&self) -> usize {
        self.packs() * C::LANES
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[f64] {
        &self.storage.numbers()[..self.rows() * self.stride()]
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [f64] {
        let length = self.rows() * self.stride();
        &mut self.storage.numbers_mut()[..length]
    }

    #[inline(always)]
    pub fn grid(&self) -> Grid<'_> {
        Grid { numbers: self.numbers(), stride: self.stride() }
    }

    #[inline(always)]
    pub fn grid_mut(&mut self) -> GridMut<'_> {
        GridMut { stride: self.stride(), numbers: self.numbers_mut() }
    }

    /// What a kernel needs to know of the rows.
    #[inline(always)]
    pub fn on(&self) -> Columns<C, K> {
        Columns::new(self.cpu)
    }

    /// A row with its padding.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        &self.numbers()[row * self.stride()..][..self.stride()]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        let stride = self.stride();
        &mut self.numbers_mut()[row * stride..][..stride]
    }

    /// The rows from `first` on, with their padding.
    #[inline(always)]
    pub fn rows_from(&self, first: usize) -> impl Iterator<Item = &[f64]> {
        self.grid().rows_from(first)
    }

    #[inline(always)]
    pub fn rows_from_mut(&mut self, first: usize) -> impl Iterator<Item = &mut [f64]> {
        let stride = self.stride();
        let mut rest = &mut self.numbers_mut()[first * stride..];
        std::iter::from_fn(move || rest.split_off_mut(..stride))
    }

    /// `N` consecutive rows.
    #[inline(always)]
    pub fn rows_mut<const N: usize>(&mut self, first: usize) -> [&mut [f64]; N] {
        let mut rows = self.rows_from_mut(first);
        std::array::from_fn(|_| rows.next().expect("the rows exist"))
    }

    /// Two rows, of which `upper` comes first.
    #[inline(always)]
    pub fn two_rows_mut(&mut self, upper: usize, lower: usize) -> (&mut [f64], &mut [f64]) {
        let stride = self.stride();
        let (above, below) = self.numbers_mut().split_at_mut(lower * stride);
        (&mut above[upper * stride..][..stride], &mut below[..stride])
    }

    #[inline(always)]
    pub fn set_row(&mut self, row: usize, padded: &[f64]) {
        let (cpu, packs) = (self.cpu, self.packs());
        let row = self.row_mut(row);
        for i in 0..packs {
            cpu.store(row, i, cpu.load(padded, i));
        }
    }

    #[inline(always)]
    pub fn set_column(&mut self, column: usize, values: &[f64]) {
        let cpu = self.cpu;
        for (&value, row) in values.iter().zip(self.rows_from_mut(0)) {
            cpu.set(row, column, value);
        }
    }

    pub fn swap_rows(&mut self, a: usize, b: usize) {
        self.grid_mut().swap_rows(a, b);
    }

    pub fn swap_columns(&mut self, a: usize, b: usize) {
        self.grid_mut().swap_columns(a, b);
    }

    #[inline(always)]
    pub fn mirror_lower_triangle(&mut self) {
        let rows = self.rows();
        self.grid_mut().mirror_lower_triangle(rows);
    }

    /// The greatest modulus.
    #[inline(always)]
    pub fn largest(&self) -> f64 {
        let mut largest = self.cpu.splat(0.0);
        for pack in 0..self.rows() * self.packs() {
            largest = greater(self.cpu.load(self.numbers(), pack).abs(), largest);
        }
        largest.reduce_max()
    }

    pub fn clear(&mut self) {
        self.numbers_mut().fill(0.0);
    }

    /// Multiplies by `2^exponent`.
    pub fn rescale(&mut self, exponent: i32) {
        super::vector::rescale(self.numbers_mut(), exponent);
    }
}

impl<C: Cpu, R: Extent, K: Extent> Index<(usize, usize)> for Matrix<C, R, K> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.numbers()[row * self.stride() + column]
    }
}

impl<C: Cpu, R: Extent, K: Extent> IndexMut<(usize, usize)> for Matrix<C, R, K> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        let stride = self.stride();
        &mut self.numbers_mut()[row * stride + column]
    }
}
