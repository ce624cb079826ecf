//! The kernels behind the default method's matrix products, factorisations and covariances.

use super::{Columns, Cpu, Grid, Heap, Start, VectorWidth, WithCpu, sweep};

struct Panel<'a> {
    sums: [&'a mut [f64]; 4],
    terms: Grid<'a>,
    weights: &'a [[f64; 4]],
}

impl WithCpu for Panel<'_> {
    type Output = ();

    #[inline(always)]
    fn with<C: Cpu>(self, cpu: C) {
        let Self { sums, terms, weights } = self;
        cpu.run(
            #[inline(always)]
            || {
                sweep(
                    Columns::<C, Heap>::new(cpu),
                    [terms],
                    0..weights.len(),
                    Start::Output,
                    sums,
                    #[inline(always)]
                    |k| weights[k],
                    #[inline(always)]
                    |[a, b, c, d], [term], w| [a + term * w[0], b + term * w[1], c + term * w[2], d + term * w[3]],
                );
            },
        );
    }
}

impl VectorWidth {
    /// `sums_r ← sums_r ⊕ Σ_k weights_kr·(row k of terms)`, as far as the first of the sums goes. Its length and the
    /// stride are multiples of 8.
    #[inline(never)]
    pub fn add_panel<'a>(self, sums: [&'a mut [f64]; 4], terms: Grid<'a>, weights: &'a [[f64; 4]]) {
        if !weights.is_empty() {
            self.dispatch_for_any_size(Panel { sums, terms, weights });
        }
    }
}

/// For each column of the grids, the sums over their rows i of `z_i·Z_i`, and of `t²·(a + b·t + c·t²)` with `t = u_i·U_i`.
pub struct Moments<'a> {
    /// As long as is wanted, in multiples of 8.
    pub sums: [&'a mut [f64]; 2],
    /// Z and U, z and u, and a, b and c.
    pub grids: [Grid<'a>; 2],
    pub point: [&'a [f64]; 2],
    pub coefficients: [f64; 3],
}

impl WithCpu for Moments<'_> {
    type Output = ();

    #[inline(always)]
    fn with<C: Cpu>(self, cpu: C) {
        let Self { sums, grids, point: [z, u], coefficients: [a, b, c] } = self;
        cpu.run(
            #[inline(always)]
            || {
                sweep(
                    Columns::<C, Heap>::new(cpu),
                    grids,
                    0..z.len(),
                    Start::Zero,
                    sums,
                    #[inline(always)]
                    |i| [z[i], u[i], a, b, c],
                    #[inline(always)]
                    |[products, rest], [other_z, other_u], [z, u, a, b, c]| {
                        let t = other_u * u;
                        [products + other_z * z, rest + t * t * (t * (t * c + b) + a)]
                    },
                );
            },
        );
    }
}

struct Plain<F>(F);

impl<R, F: FnOnce() -> R> WithCpu for Plain<F> {
    type Output = R;

    #[inline(always)]
    fn with<C: Cpu>(self, cpu: C) -> R {
        cpu.run(self.0)
    }
}

impl VectorWidth {
    #[inline(never)]
    pub fn find_moments(self, moments: Moments) {
        self.dispatch_for_any_size(moments);
    }

    /// Compiles plain loops, which must be inlined, for each instruction set. The compiler reorders no sum.
    #[inline(always)]
    pub fn widely<R>(self, work: impl FnOnce() -> R) -> R {
        self.dispatch_for_any_size(Plain(work))
    }
}
