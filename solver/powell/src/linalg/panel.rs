//! The one kernel behind the default method's matrix products and factorisations.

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
