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

use crate::dense::lanes::*;
use crate::methods::tuning::*;

/// What the likelihood tunes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Prior {
    /// c.
    pub roughness: f64,
    /// The variance of the noise, over the squared amplitude.
    pub noise: f64,
}

/// The covariances of eight pairs of points, as the coefficients of 1, c and c². They serve for every prior.
pub(super) type Terms = [Pack; 3];

impl Prior {
    /// Every value is measured from the centre's, so all share the centre's noise.
    #[inline(always)]
    pub(super) fn covariances<S: Simd>(self, simd: S, &[plain, cubic, quartic]: &Terms) -> Lanes<S> {
        (lanes(simd, quartic) * self.roughness + lanes(simd, cubic)) * self.roughness + lanes(simd, plain) + self.noise
    }

    /// The variance of a value, from its covariance with itself and `|z|²`. What the series leaves out grows with
    /// distance, and is taken to be independent.
    #[inline(always)]
    pub(super) fn variance(self, covariance: f64, s: f64) -> f64 {
        let Self { roughness: c, noise } = self;
        (covariance + noise + UNEXPLAINED * c * s * s * s * (1.0 + UNEXPLAINED_GROWTH * c * s * s)) * (1.0 + NUGGET)
    }
}

/// The coefficients of `|z|²·|z'|²` and of t².
#[derive(Clone, Copy)]
pub(super) struct Structure {
    pub bowl: f64,
    pub squares: f64,
}

impl Structure {
    /// The entries of a large convex Hessian are small beside its diagonal, or some eigenvalue would be negative. The
    /// diagonal is like a bowl's only if the variables are about evenly scaled.
    pub fn new(n: usize, evenness: f64) -> Self {
        let (size, small) = (n as f64, smallness(n));
        let trace = (TRACE * small).max(TRACE_PER_VARIABLE * (evenness * evenness * evenness) * (1.0 - small) * size);
        Self { bowl: 0.25 * trace, squares: 0.25 * SQUARES.max(SQUARES_PER_VARIABLE * size) }
    }

    /// From s, the sums of t², t³ and t⁴, and `|z|²·|z'|²`.
    #[inline(always)]
    pub fn terms<S: Simd>(self, [s, squares, cubes, fourths]: [Lanes<S>; 4], lengths: Lanes<S>) -> Terms {
        let square = s * s;
        let plain = s * LINEAR + square * 0.25 + lengths * self.bowl + squares * self.squares;
        [plain.into(), (square * s + cubes * CUBES).into(), (square * square * QUARTIC + fourths * FOURTHS).into()]
    }
}

/// 1 for a small problem, falling to 0 for a large one. There the points fix only a small part of a Hessian, and what is
/// guessed about the rest would confirm itself if it were trusted as much.
pub(crate) fn smallness(n: usize) -> f64 {
    ((SMALL_PROBLEM * SMALL_PROBLEM) as f64 / (n * n) as f64).min(1.0)
}
