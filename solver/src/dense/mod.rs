//! Matrices of any size, for the default method. Every sum adds its terms in one order, so the bits are the same on
//! every CPU.

mod cholesky;
mod eigen;
pub(crate) mod lanes;
mod matrix;
mod null_space;
mod products;
mod program;

pub(crate) use bobyqa_powell::linalg::VectorWidth as Cpu;
pub(crate) use cholesky::Cholesky;
pub(crate) use matrix::Matrix;
pub(crate) use null_space::NullSpace;
pub(crate) use program::{HalfSpace, NO_BOUND, Program, Solution};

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

/// The multiple of a step at which some variable has moved by its `size`.
pub(crate) fn multiple_within(step: &[f64], size: impl Fn(usize) -> f64) -> f64 {
    step.iter().enumerate().fold(f64::MAX, |least, (i, part)| least.min(size(i) / part.abs()))
}

/// Zeros. `vec!` would ask the allocator for them, which takes a slower path.
#[inline(never)]
pub(crate) fn blank_list(length: usize) -> Vec<f64> {
    let mut list = std::hint::black_box(Vec::with_capacity(length));
    list.resize(length, 0.0);
    list
}

/// Adds `factor·way`.
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, way: &[f64]) {
    sum.iter_mut().zip(way).for_each(|(sum, way)| *sum += factor * way);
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
pub(crate) fn median(mut numbers: impl AsMut<[f64]>) -> Option<f64> {
    let numbers = numbers.as_mut();
    let middle = numbers.len().checked_sub(1)? / 2;
    Some(*numbers.select_nth_unstable_by_key(middle, |&number| ordinal(number)).1)
}
