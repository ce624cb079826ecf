//! The choice of instruction set and storage, made once for each run.

use std::marker::PhantomData;

use fearless_simd::{Level, prelude::*};

use super::storage::{Heap, Inline, Storage};

/// As many numbers as one vector register holds.
pub(crate) type Pack<C> = <<C as ExtractToken>::S as Simd>::f64s;

/// Proof that an instruction set is there, and the storage that goes with it.
pub(crate) trait Cpu: ExtractToken + Copy + Send + 'static {
    type Storage: Storage;
    const LANES: usize = <Pack<Self> as SimdBase<Self::S>>::LEN;
    /// No vector is longer.
    const LONGEST: usize = Self::Storage::CAPACITY;
    /// How many registers a kernel may fill with running sums.
    const ACCUMULATORS: usize = if Self::LANES == 8 { 16 } else { 8 };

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

impl<S: Simd, M: Storage> Cpu for Unit<S, M> {
    type Storage = M;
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
    /// Does `work`, whose vectors are no longer than `longest`, with the best that this CPU has.
    pub(crate) fn dispatch<W: WithCpu>(self, longest: usize, work: W) -> W::Output {
        if longest > Inline::CAPACITY {
            return self.dispatch_for_any_length(work);
        }
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = Level::new().as_avx2().filter(|_| self >= Self::Bits256) {
            return work.with(Unit::<_, Inline>(avx2, PhantomData));
        }
        work.with(Unit::<_, Inline>(baseline(), PhantomData))
    }

    pub(crate) fn dispatch_for_any_length<W: WithCpu>(self, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx512) = Level::new().as_avx512().filter(|_| self >= Self::Bits512) {
            return work.with(Unit::<_, Heap>(avx512, PhantomData));
        } else if let Some(avx2) = Level::new().as_avx2().filter(|_| self >= Self::Bits256) {
            return work.with(Unit::<_, Heap>(avx2, PhantomData));
        }
        work.with(Unit::<_, Heap>(baseline(), PhantomData))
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
