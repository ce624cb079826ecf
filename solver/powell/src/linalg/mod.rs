//! Vectors, matrices and the few kernels that do the work.
//!
//! Lanes always run across independent results, and every sum adds its terms one at a time in increasing index,
//! without fused multiply-add. So each result has the same bits at every vector width.

mod cpu;
mod dispatch;
mod grid;
mod homes;
mod matrix;
mod products;
mod storage;
mod sweep;
#[cfg(test)]
mod tests;
mod tiles;
mod updates;
mod vector;

pub use cpu::{Cpu, Pack, greater, lesser};
pub use dispatch::{Instructions, VectorWidth, WithCpu};
pub use fearless_simd::prelude::*;
pub use fearless_simd::{f64x8, u64x8};
pub use fearless_simd_macros::simd;
pub(crate) use grid::kernel;
pub use grid::{Columns, Grid, GridMut};
pub use homes::{Home, Part};
pub use matrix::{Matrix, PointRows};
pub use products::{Weights, add_product};
pub use storage::{Extent, Heap, OutOfMemory, boxed};
pub use sweep::{Start, sweep};
pub use vector::{PerPoint, Vector, dot};
