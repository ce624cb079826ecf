//! Matrices of any size, for the default method. Every sum adds its terms in one order, so the bits are the same on
//! every CPU.

mod cholesky;
mod eigen;
mod matrix;
mod null_space;
mod pool;
mod program;

pub(crate) use bobyqa_powell::linalg::VectorWidth as Cpu;
pub(crate) use cholesky::Cholesky;
pub(crate) use matrix::Matrix;
pub(crate) use null_space::NullSpace;
pub(crate) use pool::MatrixPool;
pub(crate) use program::{HalfSpace, Program, Solution};

/// `Σ term(a_i, b_i)`, in four running sums.
#[inline(always)]
pub(crate) fn sum_of_pairs(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let length = a.len().min(b.len());
    let ((a, last_a), (b, last_b), mut sums) = (a[..length].as_chunks::<4>(), b[..length].as_chunks::<4>(), [0.0; 4]);
    for (a, b) in a.iter().zip(b) {
        sums = [
            sums[0] + term(a[0], b[0]),
            sums[1] + term(a[1], b[1]),
            sums[2] + term(a[2], b[2]),
            sums[3] + term(a[3], b[3]),
        ];
    }
    last_a.iter().zip(last_b).take(3).fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, (&a, &b)| sum + term(a, b))
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_of_pairs(a, b, |a, b| a * b)
}

/// Also where the squares would overflow or vanish.
pub(crate) fn norm(v: &[f64]) -> f64 {
    let square = dot(v, v);
    if square.is_normal() { square.sqrt() } else { v.iter().fold(0.0, |length, &entry| libm::hypot(length, entry)) }
}

/// The greatest modulus. NaN is passed over.
pub(crate) fn largest(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |most, entry| if entry.abs() > most { entry.abs() } else { most })
}

/// `base + factor·way`.
pub(crate) fn moved(base: &[f64], factor: f64, way: &[f64]) -> Vec<f64> {
    base.iter().zip(way).map(|(base, way)| base + factor * way).collect()
}

pub(crate) fn scaled(factor: f64, v: &[f64]) -> Vec<f64> {
    v.iter().map(|entry| factor * entry).collect()
}

/// The places of the numbers, from the least up. Equal ones keep their order.
#[inline(never)]
pub(crate) fn ranked(numbers: &[f64]) -> Vec<usize> {
    let mut keys: Vec<u128> =
        numbers.iter().zip(0..).map(|(&number, place)| u128::from(ordinal(number)) << 64 | place).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key as usize).collect()
}

/// Integers in the order of `total_cmp`.
fn ordinal(number: f64) -> u64 {
    number.to_bits() ^ ((number.to_bits() as i64 >> 63) as u64 | 1 << 63)
}

/// The lower of the middle numbers.
pub(crate) fn median(mut numbers: Vec<f64>) -> Option<f64> {
    let middle = numbers.len().checked_sub(1)? / 2;
    Some(*numbers.select_nth_unstable_by_key(middle, |&number| ordinal(number)).1)
}

/// `log(1 + x)` to about 1e-15, for finite x above −1. It has no branch, so loops of it use vectors.
#[inline(always)]
pub(crate) fn log_1p(x: f64) -> f64 {
    let (sum, root_half) = (1.0 + x, std::f64::consts::FRAC_1_SQRT_2.to_bits());
    let biased = (sum.to_bits() + (1.0_f64.to_bits() - root_half)) >> 52;
    let mantissa = f64::from_bits(sum.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let exponent = f64::from_bits(biased | 0x433 << 52) - ((1_u64 << 52) + 1023) as f64;
    // Twice the inverse hyperbolic tangent of s.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let series = [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0].iter().fold(0.0, |sum, k| sum * (s * s) + 2.0 / k);
    exponent * std::f64::consts::LN_2 + s * series + (x - (sum - 1.0)) / sum
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_logarithm_is_accurate_at_every_size() {
        let sizes = (-3000..3000).map(|k| libm::exp(0.1 * f64::from(k)));
        for x in sizes.clone().chain(sizes.filter(|&x| x < 1.0).map(|x| -x)) {
            assert!((super::log_1p(x) / libm::log1p(x) - 1.0).abs() < 3e-15, "{x}");
        }
    }
}
