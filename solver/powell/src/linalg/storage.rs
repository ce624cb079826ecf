//! Memory for numbers. Every allocation may fail without aborting the process.

use bytemuck::{Pod, Zeroable};

use super::homes::{Apart, Home, InPlace};

/// An allocation failed.
#[derive(Clone, Copy, Debug)]
pub struct OutOfMemory;

/// The widest vector register, and a cache line, hold this many numbers.
const LINE: usize = 8;

/// The range that a length lies in, and zeroed, aligned room for that many numbers. A narrow range lets the compiler
/// unroll loops and drop index checks.
pub trait Extent: Sized + Send + 'static {
    const LEAST: usize;
    const MOST: usize;
    /// Where to keep a part of the machine that has many vectors of this kind.
    type Home<T: Send>: Home<T>;

    /// The same length, in a form from which the compiler learns its range.
    #[inline(always)]
    fn known(length: usize) -> usize {
        length.clamp(Self::LEAST, Self::MOST)
    }

    fn zeroed(length: usize) -> Result<Self, OutOfMemory>;
    fn numbers(&self) -> &[f64];
    fn numbers_mut(&mut self) -> &mut [f64];
}

/// For small problems, where allocation and indexing would cost as much as the arithmetic. `ROOM` is `MOST` with the
/// padding.
pub struct Inline<const LEAST: usize, const MOST: usize, const ROOM: usize, A = Align32>([f64; ROOM], [A; 0]);

pub trait Alignment: Send + 'static {
    type Home<T: Send>: Home<T>;
}

#[repr(align(32))]
pub struct Align32;
#[repr(align(64))]
pub struct Align64;

impl Alignment for Align32 {
    type Home<T: Send> = InPlace<T>;
}

impl Alignment for Align64 {
    type Home<T: Send> = Apart<T>;
}

impl<const LEAST: usize, const MOST: usize, const ROOM: usize, A: Alignment> Extent for Inline<LEAST, MOST, ROOM, A> {
    const LEAST: usize = LEAST;
    const MOST: usize = MOST;
    type Home<T: Send> = A::Home<T>;

    #[inline(always)]
    fn zeroed(_: usize) -> Result<Self, OutOfMemory> {
        Ok(Self([0.0; ROOM], []))
    }

    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        &self.0
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([f64; LINE]);

/// For middling problems, which have up to `LINES` lines.
pub struct Boxed<const LINES: usize>(Box<[Line; LINES]>);

impl<const LINES: usize> Extent for Boxed<LINES> {
    const LEAST: usize = 1;
    const MOST: usize = LINES * LINE;
    type Home<T: Send> = InPlace<T>;

    #[inline(always)]
    fn zeroed(_: usize) -> Result<Self, OutOfMemory> {
        lines(LINES)?.try_into().map(Self).map_err(|_| OutOfMemory)
    }

    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        bytemuck::cast_slice(&*self.0)
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut *self.0)
    }
}

/// For any length.
pub struct Heap(Box<[Line]>);

impl Extent for Heap {
    const LEAST: usize = 1;
    const MOST: usize = isize::MAX as usize / 16;
    type Home<T: Send> = InPlace<T>;

    #[inline(always)]
    fn zeroed(length: usize) -> Result<Self, OutOfMemory> {
        lines(length.div_ceil(LINE)).map(Self)
    }

    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        bytemuck::cast_slice(&self.0)
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

#[inline(never)]
fn lines(count: usize) -> Result<Box<[Line]>, OutOfMemory> {
    bytemuck::allocation::try_zeroed_slice_box(count).map_err(|()| OutOfMemory)
}

/// `Box::new`, but fallible. Stable Rust offers that only through `Vec`, hence the array.
#[inline(always)]
pub fn boxed<T>(value: T) -> Result<Box<[T; 1]>, OutOfMemory> {
    let mut home = Vec::new();
    home.try_reserve_exact(1).map_err(|_| OutOfMemory)?;
    home.push(value);
    home.try_into().map_err(|_| OutOfMemory)
}
