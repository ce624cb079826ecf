//! Matrices of any size, for the default method. Every sum adds its terms in one order, so the bits are the same on
//! every CPU.

mod cholesky;
mod eigen;
mod matrix;
mod pool;
mod program;

pub(crate) use bobyqa_powell::linalg::{VectorWidth as Cpu, dot};
pub(crate) use cholesky::Cholesky;
pub(crate) use matrix::Matrix;
pub(crate) use pool::MatrixPool;
pub(crate) use program::{HalfSpace, Program, Solution};

pub(crate) fn norm(v: &[f64]) -> f64 {
    dot(v, v).sqrt()
}

/// The greatest modulus. NaN is passed over.
pub(crate) fn largest(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |most, entry| entry.abs().max(most))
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
    let mut places: Vec<usize> = (0..numbers.len()).collect();
    places.sort_unstable_by(|&a, &b| numbers[a].total_cmp(&numbers[b]).then(a.cmp(&b)));
    places
}

/// The lower of the middle numbers.
pub(crate) fn median(numbers: &[f64]) -> Option<f64> {
    ranked(numbers).get(numbers.len().saturating_sub(1) / 2).map(|&k| numbers[k])
}
