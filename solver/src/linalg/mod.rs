//! Vectors, matrices and the few kernels that do the work.
//!
//! Lanes always run across independent results, and every sum adds its terms one at a time in increasing index,
//! without fused multiply-add. So each result has the same bits at every vector width.

mod cholesky;
mod cpu;
mod dense;
mod dispatch;
mod grid;
mod homes;
mod matrix;
mod products;
mod spares;
mod storage;
mod sweep;
#[cfg(test)]
mod tests;
mod tiles;
mod updates;
mod vector;

pub(crate) use cholesky::Cholesky;
pub(crate) use cpu::{Cpu, Pack, greater, lesser};
pub(crate) use dense::norm;
pub use dispatch::VectorWidth;
pub(crate) use dispatch::WithCpu;
pub(crate) use fearless_simd::prelude::*;
pub(crate) use fearless_simd_macros::simd;
pub(crate) use grid::{Columns, Grid, GridMut, kernel};
pub(crate) use homes::{Home, Part};
pub(crate) use matrix::{Matrix, PointRows};
pub(crate) use products::{Weights, add_product};
pub(crate) use spares::{Loan, Spares};
pub(crate) use storage::{Extent, Heap, OutOfMemory, boxed};
pub(crate) use sweep::{Start, sweep};
pub(crate) use vector::{PerPoint, Vector, dot};
