//! What generic code knows of the CPU.

use fearless_simd::prelude::*;

use super::Extent;

/// As many numbers as one vector register holds.
pub type Pack<C> = <<C as ExtractToken>::S as Simd>::f64s;

/// Proof that an instruction set is there, and what is known of the problem's size.
pub trait Cpu: ExtractToken + Copy + Send + 'static {
    /// The extents of n, of m, and of the m − n − 1 columns of Z.
    type Variables: Extent;
    type Points: Extent;
    type Columns: Extent;
    /// Room for any matrix of those extents.
    type Table: Extent;
    /// The same instruction set, for any size. Code that takes this is compiled once for all shapes.
    type General: Cpu<S = Self::S>;
    const LANES: usize = <Pack<Self> as SimdBase<Self::S>>::LEN;
    /// How many registers a kernel may fill with running sums.
    const ACCUMULATORS: usize = if Self::LANES == 8 { 24 } else { 12 };

    fn general(self) -> Self::General;

    /// Compiles `work`, which must be inlined, for this instruction set. `#[simd]` does that for a whole function.
    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        self.token().vectorize(work)
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Pack<Self> {
        Pack::<Self>::splat(self.token(), value)
    }

    /// Pack number `index` of `numbers`.
    #[inline(always)]
    fn load(self, numbers: &[f64], index: usize) -> Pack<Self> {
        Pack::<Self>::from_slice(self.token(), &numbers[index * Self::LANES..][..Self::LANES])
    }

    #[inline(always)]
    fn store(self, numbers: &mut [f64], index: usize, pack: Pack<Self>) {
        pack.store_slice(&mut numbers[index * Self::LANES..][..Self::LANES]);
    }

    /// The position of each lane of pack number `index`.
    #[inline(always)]
    fn positions(self, index: usize) -> Pack<Self> {
        self.load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], 0) + (index * Self::LANES) as i64 as f64
    }

    /// Writes one number through its whole pack: a wide load just after a narrow store would stall.
    #[inline(always)]
    fn set(self, numbers: &mut [f64], position: usize, value: f64) {
        let index = position / Self::LANES;
        let here = self.positions(0).simd_eq((position % Self::LANES) as f64);
        let pack = here.select(self.splat(value), self.load(numbers, index));
        self.store(numbers, index, pack);
    }
}

/// The greater in each lane; `b` if either is NaN, on every instruction set.
#[inline(always)]
pub fn greater<S: Simd, P: SimdFloat<S>>(a: P, b: P) -> P {
    a.simd_gt(b).select(a, b)
}

/// The lesser in each lane; `b` if either is NaN, on every instruction set.
#[inline(always)]
pub fn lesser<S: Simd, P: SimdFloat<S>>(a: P, b: P) -> P {
    a.simd_lt(b).select(a, b)
}
