//! The choice of instruction set and storage, made once for each run.

use std::marker::PhantomData;

use fearless_simd::{Level, prelude::*};

use super::storage::{Align64, Extent, Heap, Inline};

/// As many numbers as one vector register holds.
pub(crate) type Pack<C> = <<C as ExtractToken>::S as Simd>::f64s;

/// Proof that an instruction set is there, and what is known of the problem's size.
pub(crate) trait Cpu: ExtractToken + Copy + Send + 'static {
    /// The extents of n, of m, and of the m − n − 1 columns of Z.
    type Variables: Extent;
    type Points: Extent;
    type Columns: Extent;
    /// Room for any matrix of those extents.
    type Table: Extent;
    const LANES: usize = <Pack<Self> as SimdBase<Self::S>>::LEN;
    /// How many registers a kernel may fill with running sums.
    const ACCUMULATORS: usize = if Self::LANES == 8 { 24 } else { 12 };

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
pub(crate) fn greater<S: Simd, P: SimdFloat<S>>(a: P, b: P) -> P {
    a.simd_gt(b).select(a, b)
}

/// The lesser in each lane; `b` if either is NaN, on every instruction set.
#[inline(always)]
pub(crate) fn lesser<S: Simd, P: SimdFloat<S>>(a: P, b: P) -> P {
    a.simd_lt(b).select(a, b)
}

struct Unit<S, M>(S, PhantomData<fn() -> M>);

impl<S: Copy, M> Copy for Unit<S, M> {}

impl<S: Copy, M> Clone for Unit<S, M> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<S: Simd, M> ExtractToken for Unit<S, M> {
    type S = S;

    #[inline(always)]
    fn token(&self) -> S {
        self.0
    }
}

impl<S: Simd, N: Extent, M: Extent, Z: Extent, T: Extent> Cpu for Unit<S, (N, M, Z, T)> {
    type Variables = N;
    type Points = M;
    type Columns = Z;
    type Table = T;
}

// The smallest problems get code of their own: for the usual m = 2n + 1, and for any other m.
type Exactly<const LENGTH: usize, const ROOM: usize> = Inline<LENGTH, LENGTH, ROOM>;
type Table<const ROOM: usize> = Inline<1, ROOM, ROOM>;
type TwoFour = (Exactly<2, 4>, Exactly<4, 4>, Exactly<1, 4>, Table<16>);
type TwoFive = (Exactly<2, 4>, Exactly<5, 8>, Exactly<2, 4>, Table<20>);
type TwoSix = (Exactly<2, 4>, Exactly<6, 8>, Exactly<3, 4>, Table<24>);
type ThreeSeven = (Exactly<3, 4>, Exactly<7, 8>, Exactly<3, 4>, Table<28>);
type FourNine = (Exactly<4, 4>, Exactly<9, 12>, Exactly<4, 4>, Table<48>);
type FiveEleven = (Exactly<5, 8>, Exactly<11, 12>, Exactly<5, 8>, Table<88>);
type Three = (Exactly<3, 4>, Inline<5, 10, 12>, Inline<1, 6, 8>, Table<72>);
type Four = (Exactly<4, 4>, Inline<6, 15, 16>, Inline<1, 10, 12>, Heap);
type Five = (Exactly<5, 8>, Inline<7, 21, 24>, Inline<1, 15, 16>, Heap);
type Few = (Inline<1, 16, 16, Align64>, Inline<3, 40, 40, Align64>, Inline<1, 32, 32, Align64>, Heap);
type Any = (Heap, Heap, Heap, Heap);

fn unit<Shape, S>(simd: S) -> Unit<S, Shape> {
    Unit(simd, PhantomData)
}

/// Work that is generic over the instruction set.
pub(crate) trait WithCpu {
    type Output;
    fn with<C: Cpu>(self, cpu: C) -> Self::Output;
}

/// The widest vector registers that a run may use. The results do not depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum VectorWidth {
    /// SSE2 or NEON.
    Bits128,
    /// AVX2.
    Bits256,
    /// AVX-512.
    #[default]
    Bits512,
}

impl VectorWidth {
    /// Does `work`, on `n` variables and `m` points as in (1.2), with the best that this CPU has.
    pub(crate) fn dispatch<W: WithCpu>(self, n: usize, m: usize, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        let simd = Level::new().as_avx2().filter(|_| self >= Self::Bits256);
        #[cfg(not(target_arch = "x86_64"))]
        let simd = Some(baseline());
        let Some(simd) = simd else { return self.dispatch_for_any_size(work) };
        match (n, m) {
            (2, 4) => work.with(unit::<TwoFour, _>(simd)),
            (2, 5) => work.with(unit::<TwoFive, _>(simd)),
            (2, 6) => work.with(unit::<TwoSix, _>(simd)),
            (3, 7) => work.with(unit::<ThreeSeven, _>(simd)),
            (4, 9) => work.with(unit::<FourNine, _>(simd)),
            (5, 11) => work.with(unit::<FiveEleven, _>(simd)),
            (3, _) => work.with(unit::<Three, _>(simd)),
            (4, _) => work.with(unit::<Four, _>(simd)),
            (5, _) => work.with(unit::<Five, _>(simd)),
            (..=16, ..=40) if m - n - 1 <= 32 => {
                #[cfg(target_arch = "x86_64")]
                if let Some(avx512) = Level::new().as_avx512().filter(|_| self >= Self::Bits512) {
                    return work.with(unit::<Few, _>(avx512));
                }
                work.with(unit::<Few, _>(simd))
            }
            _ => self.dispatch_for_any_size(work),
        }
    }

    pub(crate) fn dispatch_for_any_size<W: WithCpu>(self, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = Level::new().as_avx512().filter(|_| self >= Self::Bits512) {
            return work.with(unit::<Any, _>(avx512));
        } else if let Some(avx2) = Level::new().as_avx2().filter(|_| self >= Self::Bits256) {
            return work.with(unit::<Any, _>(avx2));
        }
        work.with(unit::<Any, _>(baseline()))
    }
}

fn baseline() -> impl Simd {
    #[cfg(target_arch = "x86_64")]
    return Level::baseline().as_sse2().expect("every x86-64 CPU has SSE2");
    #[cfg(target_arch = "aarch64")]
    return Level::baseline().as_neon().expect("every aarch64 CPU has NEON");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    return fearless_simd::Fallback::new();
}
