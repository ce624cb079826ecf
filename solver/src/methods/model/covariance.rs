//! The prior: a Taylor series whose terms are independent and Gaussian.
//!
//! With `s = <z, z'>`, and u for z in the variables' own axes, the covariance of two values is an amplitude times
//!
//! ```text
//! LINEAR·s + s²/4 + c·s³ + QUARTIC·c²·s⁴                    any function
//!   + TRACE·|z|²·|z'|²/4                                    a bowl of the region's shape
//!   + Σ_i (SQUARES·t²/4 + CUBES·c·t³ + FOURTHS·c²·t⁴)       a sum of functions of one variable, with t = u_i·u'_i
//! ```
//!
//! Powell's least-norm update is the first line with c = 0 and a free linear part. The higher terms let far points count
//! for less, so that many more can take part. The other lines let a few points give the main part of a Hessian.

use bobyqa_powell::linalg::Moments;

use crate::dense::{Matrix, dot, sum_of_pairs};
use crate::methods::tuning::*;

/// What the likelihood tunes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Prior {
    /// c.
    pub roughness: f64,
    /// The variance of the noise, over the squared amplitude.
    pub noise: f64,
}

/// A point as z and as u.
pub(crate) type Place<'a> = (&'a [f64], &'a [f64]);

#[derive(Clone, Copy)]
pub(crate) struct Covariance {
    pub prior: Prior,
    /// The coefficients of `|z|²·|z'|²`, and of t², t³ and t⁴.
    pub bowl: f64,
    pub of_axes: [f64; 3],
}

/// The coordinates of some points, with a row for each axis.
pub(crate) struct Columns {
    pub z: Matrix,
    pub u: Matrix,
    /// `|z|²`.
    pub squares: Vec<f64>,
}

impl Covariance {
    pub fn new(prior: Prior, n: usize) -> Self {
        // In a large Hessian the diagonal outweighs the other entries.
        let (c, squares) = (prior.roughness, SQUARES.max(SQUARES_PER_VARIABLE * n as f64));
        Self { prior, bowl: 0.25 * TRACE * smallness(n), of_axes: [0.25 * squares, CUBES * c, FOURTHS * c * c] }
    }

    /// Every value is measured from the centre's, so all share the centre's noise.
    #[inline(always)]
    fn series(&self, s: f64) -> f64 {
        let c = self.prior.roughness;
        self.prior.noise + s * (LINEAR + s * (0.25 + s * (c + s * (QUARTIC * c * c))))
    }

    #[inline(always)]
    fn along_axis(&self, t: f64) -> f64 {
        (t * t) * (self.of_axes[0] + t * (self.of_axes[1] + t * self.of_axes[2]))
    }

    /// `squares` is `|z|²·|z'|²`.
    pub fn between(&self, (z, u): Place, (other_z, other_u): Place, squares: f64) -> f64 {
        self.series(dot(z, other_z)) + self.bowl * squares + sum_of_pairs(u, other_u, |a, b| self.along_axis(a * b))
    }

    /// What the series leaves out grows with distance, and is taken to be independent.
    pub fn variance(&self, place: Place) -> f64 {
        let (s, Prior { roughness: c, noise }) = (dot(place.0, place.0), self.prior);
        self.between(place, place, s * s) + noise + UNEXPLAINED * c * s * s * s * (1.0 + UNEXPLAINED_GROWTH * c * s * s)
    }

    /// With as many of the `others` as the `row` has room for. The `scratch` has room for all, twice.
    #[inline(always)]
    pub fn with_each(&self, (z, u): Place, others: &Columns, scratch: &mut [f64], row: &mut [f64]) {
        let (products, rest) =
            scratch[..2 * row.len().max(1).next_multiple_of(8)].split_at_mut(row.len().max(1).next_multiple_of(8));
        let (grids, bowl) = ([others.z.grid(), others.u.grid()], self.bowl * dot(z, z));
        others.z.cpu.find_moments(Moments { sums: [products, rest], grids, point: [z, u], coefficients: self.of_axes });
        for (entry, ((&s, rest), square)) in row.iter_mut().zip(products.iter().zip(&*rest).zip(&others.squares)) {
            *entry = self.series(s) + bowl * square + rest;
        }
    }
}

/// 1 for a small problem, falling to 0 for a large one. There the points fix only a small part of a Hessian, and what is
/// guessed about the rest would confirm itself if it were trusted as much.
pub(super) fn smallness(n: usize) -> f64 {
    ((SMALL_PROBLEM * SMALL_PROBLEM) as f64 / (n * n) as f64).min(1.0)
}
