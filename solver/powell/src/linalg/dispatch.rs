//! The choice of instruction set and storage, made once for each run. The method is compiled once for each choice.

use std::marker::PhantomData;

use fearless_simd::{Level, prelude::*};

use super::Cpu;
use super::storage::{Align64, Boxed, Extent, Heap, Inline};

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
    type General = Unit<S, Any>;

    #[inline(always)]
    fn general(self) -> Self::General {
        unit(self.0)
    }
}

// Each shape costs 100 KB of code and seconds of the build, so only the commonest have their own, and only for AVX2
// and NEON. The smallest problems get exact ones for the usual m = 2n + 1.
type Exactly<const LENGTH: usize, const ROOM: usize> = Inline<LENGTH, LENGTH, ROOM>;
type Table<const ROOM: usize> = Inline<1, ROOM, ROOM>;
type TwoFive = (Exactly<2, 4>, Exactly<5, 8>, Exactly<2, 4>, Table<20>);
type ThreeSeven = (Exactly<3, 4>, Exactly<7, 8>, Exactly<3, 4>, Table<28>);
type FourNine = (Exactly<4, 4>, Exactly<9, 12>, Exactly<4, 4>, Table<48>);
type FiveEleven = (Exactly<5, 8>, Exactly<11, 12>, Exactly<5, 8>, Table<88>);
// The next ones are ranges in which a vector of n numbers has a known number of packs, or nearly so.
type Wide<const LEAST: usize, const MOST: usize> = Inline<LEAST, MOST, MOST, Align64>;
type UpToEight = (Wide<1, 8>, Wide<3, 24>, Wide<1, 24>, Heap);
type UpToSixteen = (Wide<9, 16>, Wide<11, 40>, Wide<1, 32>, Heap);
type Medium = (Boxed<6>, Boxed<12>, Boxed<12>, Heap);
type Any = (Heap, Heap, Heap, Heap);

fn unit<Shape, S>(simd: S) -> Unit<S, Shape> {
    Unit(simd, PhantomData)
}

/// Work that is generic over the instruction set.
pub trait WithCpu {
    type Output;
    fn with<C: Cpu>(self, cpu: C) -> Self::Output;
}

/// Proof that an instruction set is there.
#[derive(Clone, Copy)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    Baseline(Baseline),
}

#[cfg(target_arch = "x86_64")]
type Baseline = fearless_simd::Sse2;
#[cfg(target_arch = "aarch64")]
type Baseline = fearless_simd::Neon;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
type Baseline = fearless_simd::Fallback;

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
    /// The width that this CPU really runs when this one is allowed.
    pub fn in_use(self) -> Self {
        struct Lanes;

        impl WithCpu for Lanes {
            type Output = usize;

            fn with<C: Cpu>(self, _: C) -> usize {
                C::LANES
            }
        }
        match self.dispatch_for_any_size(Lanes) {
            8 => Self::Bits512,
            4 => Self::Bits256,
            _ => Self::Bits128,
        }
    }

    /// Does `work`, on `n` variables and `m` points as in (1.2), with the best that this CPU has.
    pub fn dispatch<W: WithCpu>(self, n: usize, m: usize, work: W) -> W::Output {
        if cfg!(feature = "compact") {
            return self.dispatch_for_any_size(work);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = Level::new().as_avx512().filter(|_| self >= Self::Bits512 && (n > 16 || m > 40)) {
            return work.with(unit::<Any, _>(avx512));
        } else if let Some(avx2) = Level::new().as_avx2().filter(|_| self >= Self::Bits256) {
            return with_any_shape(avx2, n, m, work);
        }
        // Nearly every x86-64 CPU since 2013 has AVX2, so the others get no special shapes.
        if cfg!(target_arch = "x86_64") {
            work.with(unit::<Any, _>(baseline()))
        } else {
            with_any_shape(baseline(), n, m, work)
        }
    }

    pub fn dispatch_for_any_size<W: WithCpu>(self, work: W) -> W::Output {
        match self.instructions() {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512(simd) => work.with(unit::<Any, _>(simd)),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2(simd) => work.with(unit::<Any, _>(simd)),
            Instructions::Baseline(simd) => work.with(unit::<Any, _>(simd)),
        }
    }

    /// The best that this CPU has.
    #[inline]
    pub fn instructions(self) -> Instructions {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = Level::new().as_avx512().filter(|_| self >= Self::Bits512) {
            return Instructions::Avx512(avx512);
        } else if let Some(avx2) = Level::new().as_avx2().filter(|_| self >= Self::Bits256) {
            return Instructions::Avx2(avx2);
        }
        Instructions::Baseline(baseline())
    }
}

fn with_any_shape<S: Simd, W: WithCpu>(simd: S, n: usize, m: usize, work: W) -> W::Output {
    match (n, m) {
        (2, 5) => work.with(unit::<TwoFive, _>(simd)),
        (3, 7) => work.with(unit::<ThreeSeven, _>(simd)),
        (4, 9) => work.with(unit::<FourNine, _>(simd)),
        (5, 11) => work.with(unit::<FiveEleven, _>(simd)),
        (..=8, ..=24) => work.with(unit::<UpToEight, _>(simd)),
        (9..=16, ..=40) => work.with(unit::<UpToSixteen, _>(simd)),
        (..=48, ..=96) => work.with(unit::<Medium, _>(simd)),
        _ => work.with(unit::<Any, _>(simd)),
    }
}

#[inline]
fn baseline() -> Baseline {
    #[cfg(target_arch = "x86_64")]
    return Level::baseline().as_sse2().expect("every x86-64 CPU has SSE2");
    #[cfg(target_arch = "aarch64")]
    return Level::baseline().as_neon().expect("every aarch64 CPU has NEON");
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    return fearless_simd::Fallback::new();
}
