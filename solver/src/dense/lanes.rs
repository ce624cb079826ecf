//! Eight numbers that go through the same arithmetic, in one vector register or a few. It is the same eight on every
//! CPU, so the bits are the same too.

pub(crate) use bobyqa_powell::linalg::{Bytes, Instructions, Select, Simd, SimdBase, SimdFrom, f64x8 as Lanes, u64x8};

pub(crate) const LANES: usize = 8;

/// Lanes as they are stored.
pub(crate) type Pack = [f64; LANES];

/// Compiles a closure for each instruction set, and calls the one for this CPU. All that it calls must be inlined.
macro_rules! widely {
    ($cpu:expr, |$simd:ident| $work:expr) => {{
        use $crate::dense::lanes::{Instructions, Simd};
        match $cpu.instructions() {
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx512($simd) => $simd.vectorize(
                #[inline(always)]
                || $work,
            ),
            #[cfg(target_arch = "x86_64")]
            Instructions::Avx2($simd) => $simd.vectorize(
                #[inline(always)]
                || $work,
            ),
            Instructions::Baseline($simd) => $simd.vectorize(
                #[inline(always)]
                || $work,
            ),
        }
    }};
}
pub(crate) use widely;

#[inline(always)]
pub(crate) fn lanes<S: Simd>(simd: S, pack: Pack) -> Lanes<S> {
    Lanes::simd_from(simd, pack)
}

#[inline(always)]
pub(crate) fn zeros<S: Simd>(simd: S) -> Lanes<S> {
    Lanes::splat(simd, 0.0)
}

/// The first eight numbers. Zeros stand in for any that are missing.
#[inline(always)]
pub(crate) fn pack_of(numbers: &[f64]) -> Pack {
    let entry = |lane: usize| numbers.get(lane).copied().unwrap_or(0.0);
    match numbers.first_chunk() {
        Some(&whole) => whole,
        None => [entry(0), entry(1), entry(2), entry(3), entry(4), entry(5), entry(6), 0.0],
    }
}

/// The heart of every product of matrices: adds `term·weights_r` to sum r.
#[inline(always)]
pub(super) fn add_multiples<S: Simd>([a, b, c, d]: [Lanes<S>; 4], term: Lanes<S>, weights: [f64; 4]) -> [Lanes<S>; 4] {
    [a + term * weights[0], b + term * weights[1], c + term * weights[2], d + term * weights[3]]
}

/// To about 1e-15, for normal positive numbers. An infinite one gives NaN.
#[inline(always)]
pub(crate) fn logs<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let bits: u64x8<S> = x.bitcast();
    let biased = (bits + (1.0_f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits())) >> 52;
    let mantissa: Lanes<S> = (bits - ((biased - 1023) << 52)).bitcast();
    let exponent = (biased | 0x433 << 52).bitcast::<Lanes<S>>() - ((1_u64 << 52) + 1023) as f64;
    // Twice the inverse hyperbolic tangent of s.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let (t, u) = (s * s, (s * s) * (s * s));
    let even = 2.0 + u * (2.0 / 5.0 + u * (2.0 / 9.0 + u * (2.0 / 13.0 + u * (2.0 / 17.0))));
    let odd = 2.0 / 3.0 + u * (2.0 / 7.0 + u * (2.0 / 11.0 + u * (2.0 / 15.0)));
    (exponent * std::f64::consts::LN_2 + 0.0 * x) + s * (even + t * odd)
}

/// The same for `log(1 + x)`.
#[inline(always)]
pub(crate) fn logs_1p<S: Simd>(x: Lanes<S>) -> Lanes<S> {
    let sum = x + 1.0;
    logs(sum) + (x - (sum - 1.0)) / sum
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dense::Cpu;

    #[test]
    fn the_logarithm_is_accurate_at_every_size_and_the_same_at_every_width() {
        let sizes = (-3000..3000).map(|k| libm::exp(0.1 * f64::from(k)));
        for x in sizes.clone().chain(sizes.filter(|&x| x < 1.0).map(|x| -x)) {
            let all =
                [Cpu::Bits128, Cpu::Bits256, Cpu::Bits512].map(|cpu| widely!(cpu, |simd| logs_1p(zeros(simd) + x)[5]));
            assert!((all[0] / libm::log1p(x) - 1.0).abs() < 3e-15 && all == [all[0]; 3], "{x}");
        }
    }
}
