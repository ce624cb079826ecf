//! Memory for numbers. Every allocation may fail without aborting the process.

use super::homes::{Apart, Home, InPlace};

/// An allocation failed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OutOfMemory;

/// The widest vector register, and a cache line, hold this many numbers.
const LINE: usize = 8;

/// The range that a length lies in, and zeroed, aligned room for that many numbers. A narrow range lets the compiler
/// unroll loops and drop index checks.
pub(crate) trait Extent: Sized + Send + 'static {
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
pub(crate) struct Inline<const LEAST: usize, const MOST: usize, const ROOM: usize, A = Align32>([f64; ROOM], [A; 0]);

pub(crate) trait Alignment: Send + 'static {
    type Home<T: Send>: Home<T>;
}

#[repr(align(32))]
pub(crate) struct Align32;
#[repr(align(64))]
pub(crate) struct Align64;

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

/// For middling problems. `ROOM` is `MOST` with the padding and with a line to spare, for alignment by hand.
pub(crate) struct Boxed<const MOST: usize, const ROOM: usize>(Box<[f64; ROOM]>);

impl<const MOST: usize, const ROOM: usize> Extent for Boxed<MOST, ROOM> {
    const LEAST: usize = 1;
    const MOST: usize = MOST;
    type Home<T: Send> = InPlace<T>;

    #[inline(never)]
    fn zeroed(_: usize) -> Result<Self, OutOfMemory> {
        zeros(ROOM)?.try_into().map(Self).map_err(|_| OutOfMemory)
    }

    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        &self.0[distance_to_line(&*self.0)..][..ROOM - LINE]
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        let start = distance_to_line(&*self.0);
        &mut self.0[start..][..ROOM - LINE]
    }
}

#[inline(always)]
fn distance_to_line(block: &[f64]) -> usize {
    (block.as_ptr() as usize / size_of::<f64>()).wrapping_neg() % LINE
}

/// For any length. It is aligned by hand, because aligned allocation is slow and touches every page.
pub(crate) struct Heap {
    block: Vec<f64>,
    start: u8,
}

impl Extent for Heap {
    const LEAST: usize = 1;
    const MOST: usize = isize::MAX as usize / 16;
    type Home<T: Send> = InPlace<T>;

    #[inline(never)]
    fn zeroed(length: usize) -> Result<Self, OutOfMemory> {
        let block = zeros(length.checked_add(2 * LINE).ok_or(OutOfMemory)?)?;
        let start = distance_to_line(&block);
        Ok(Self { block, start: start as u8 })
    }

    #[inline(always)]
    fn numbers(&self) -> &[f64] {
        &self.block[usize::from(self.start)..]
    }

    #[inline(always)]
    fn numbers_mut(&mut self) -> &mut [f64] {
        &mut self.block[usize::from(self.start)..]
    }
}

/// `vec![0; length]`, but fallible.
pub(crate) fn zeros<T: bytemuck::Zeroable + Copy>(length: usize) -> Result<Vec<T>, OutOfMemory> {
    if length > 128 {
        return bytemuck::allocation::try_zeroed_vec(length).map_err(|()| OutOfMemory);
    }
    // Unlike calloc, malloc serves small blocks from a per-thread cache.
    let mut block = Vec::new();
    block.try_reserve_exact(length).map_err(|_| OutOfMemory)?;
    block.resize(length, T::zeroed());
    Ok(block)
}

/// `Box::new`, but fallible. Stable Rust offers that only through `Vec`, hence the array.
#[inline(always)]
pub(crate) fn boxed<T>(value: T) -> Result<Box<[T; 1]>, OutOfMemory> {
    let mut home = Vec::new();
    home.try_reserve_exact(1).map_err(|_| OutOfMemory)?;
    home.push(value);
    home.try_into().map_err(|_| OutOfMemory)
}
