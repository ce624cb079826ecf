//! What kernels work on. It has no shape in its type, so that all the larger shapes can share one copy of a kernel.

use std::marker::PhantomData;

use super::{Cpu, Extent};

/// The rows of a matrix, each padded to `stride` numbers.
#[derive(Clone, Copy)]
pub struct Grid<'a> {
    pub numbers: &'a [f64],
    pub stride: usize,
}

pub struct GridMut<'a> {
    pub numbers: &'a mut [f64],
    pub stride: usize,
}

impl<'a> Grid<'a> {
    #[inline(always)]
    pub fn at(self, row: usize, column: usize) -> f64 {
        self.numbers[row * self.stride + column]
    }

    #[inline(always)]
    pub fn row(self, row: usize) -> &'a [f64] {
        &self.numbers[row * self.stride..][..self.stride]
    }

    #[inline(always)]
    pub fn rows_from(self, first: usize) -> impl Iterator<Item = &'a [f64]> {
        // `chunks_exact` would begin with a division.
        let mut rest = &self.numbers[first * self.stride..];
        std::iter::from_fn(move || rest.split_off(..self.stride))
    }
}

impl GridMut<'_> {
    #[inline(always)]
    pub fn at(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.numbers[row * self.stride + column]
    }

    #[inline(always)]
    pub fn rows_from(&mut self, first: usize) -> impl Iterator<Item = &mut [f64]> {
        let (stride, mut rest) = (self.stride, &mut self.numbers[first * self.stride..]);
        std::iter::from_fn(move || rest.split_off_mut(..stride))
    }

    /// `N` consecutive rows.
    #[inline(always)]
    pub fn rows<const N: usize>(&mut self, first: usize) -> [&mut [f64]; N] {
        let mut rows = self.rows_from(first);
        std::array::from_fn(|_| rows.next().expect("the rows exist"))
    }

    #[inline(never)]
    pub fn swap_rows(&mut self, a: usize, b: usize) {
        (0..self.stride).for_each(|column| self.numbers.swap(a * self.stride + column, b * self.stride + column));
    }

    #[inline(never)]
    pub fn swap_columns(&mut self, a: usize, b: usize) {
        self.rows_from(0).for_each(|row| row.swap(a, b));
    }

    /// Makes the upper triangle the mirror image of the lower.
    #[inline(always)]
    pub fn mirror_lower_triangle(&mut self, order: usize) {
        for i in 0..order {
            for j in 0..i {
                self.numbers[j * self.stride + i] = self.numbers[i * self.stride + j];
            }
        }
    }
}

/// An instruction set, and the extent of a grid's columns.
pub struct Columns<C, K> {
    pub cpu: C,
    extent: PhantomData<fn() -> K>,
}

impl<C: Cpu, K: Extent> Columns<C, K> {
    /// For short rows a call would cost as much as the work.
    pub const ARE_FEW: bool = K::MOST <= 40;

    #[inline(always)]
    pub fn new(cpu: C) -> Self {
        Self { cpu, extent: PhantomData }
    }
}

impl<C: Copy, K> Copy for Columns<C, K> {}

impl<C: Copy, K> Clone for Columns<C, K> {
    fn clone(&self) -> Self {
        *self
    }
}

/// Defines a function that is inlined where the columns are few, and is otherwise compiled once for each instruction set.
macro_rules! kernel {
    ($(#[$meta:meta])* $visibility:vis fn $name:ident($on:ident, $($argument:ident: $kind:ty),* $(,)?) $body:block) => {
        $(#[$meta])*
        #[inline(always)]
        $visibility fn $name<C: $crate::linalg::Cpu, K: $crate::linalg::Extent>(
            on: $crate::linalg::Columns<C, K>,
            $($argument: $kind),*
        ) {
            use $crate::linalg::{Columns, Cpu, Extent, Heap, simd};

            #[inline(always)]
            fn inlined<C: Cpu, K: Extent>($on: Columns<C, K>, $($argument: $kind),*) $body

            #[simd]
            fn shared<C: Cpu>(cpu: C, $($argument: $kind),*) {
                inlined(Columns::<C, Heap>::new(cpu), $($argument),*);
            }

            if Columns::<C, K>::ARE_FEW { inlined(on, $($argument),*) } else { shared(on.cpu.general(), $($argument),*) }
        }
    };
}
pub(crate) use kernel;
