//! Cholesky factorisation. It is our own because the fast ones in crates give different bits on different CPUs.

use super::{Cpu, Loan, Matrix, Spares, Start, dot, simd, sweep};

/// `K = Rᵀ·R`, and `R⁻ᵀ·B` for some right-hand sides `B`.
///
/// The pivots are taken from the last to the first, and `B` stands to the left of `K`, so the part of a row that is
/// still being worked on always starts the row. Row s of the factor belongs to pivot `order − 1 − s`.
pub(crate) struct Cholesky<'a, C: Cpu> {
    factor: Loan<'a, C>,
    sides: usize,
}

impl<'a, C: Cpu> Cholesky<'a, C> {
    /// Row i of `system` has row i of `B` and then row i of `K` up to its diagonal. `None` unless `K` is positive
    /// definite.
    pub fn new(spares: &'a Spares<C>, system: &mut Matrix<C>) -> Option<Self> {
        let mut factor = spares.lend(system.rows(), system.columns());
        Self::eliminate(spares.cpu, system, &mut factor)?;
        Some(Self { factor, sides: system.columns() - system.rows() })
    }

    #[simd]
    fn eliminate(_: C, system: &mut Matrix<C>, factor: &mut Matrix<C>) -> Option<()> {
        let (order, sides) = (system.rows(), system.columns() - system.rows());
        let (stride, mut done) = (factor.stride(), 0);
        while done < order {
            // The first block is the odd one, since it has no earlier rows to take off.
            let block = if done == 0 { (order - 1) % 4 + 1 } else { 4 };
            let first = order - done - block;
            if done > 0 {
                let width = (sides + first + 4).next_multiple_of(C::LANES);
                let [a, b, c, d] = system.rows_mut(first);
                let numbers = factor.numbers();
                sweep(
                    factor.on(),
                    [factor.grid()],
                    0..done,
                    Start::Output,
                    [&mut a[..width], b, c, d],
                    #[inline(always)]
                    |s| *numbers[s * stride + sides + first..].first_chunk::<4>().expect("four columns follow"),
                    #[inline(always)]
                    |[a, b, c, d], [r], w| [a - r * w[0], b - r * w[1], c - r * w[2], d - r * w[3]],
                );
            }
            for i in (first..first + block).rev() {
                let (pivot, row) = (system[(i, sides + i)], factor.row_mut(done));
                if !(pivot > 0.0 && pivot.is_finite()) {
                    return None;
                }
                let (row, scale) = (&mut row[..=sides + i], 1.0 / pivot.sqrt());
                row.iter_mut().zip(system.row(i)).for_each(|(r, entry)| *r = entry * scale);
                for j in first..i {
                    let weight = row[sides + j];
                    system.row_mut(j).iter_mut().zip(&*row).for_each(|(entry, r)| *entry -= r * weight);
                }
                done += 1;
            }
        }
        Some(())
    }

    fn order(&self) -> usize {
        self.factor.rows()
    }

    /// Entry `(s, side)` of `R⁻ᵀ·B`.
    pub fn whitened(&self, s: usize, side: usize) -> f64 {
        self.factor[(s, side)]
    }

    pub fn whitened_side(&self, side: usize) -> Vec<f64> {
        (0..self.order()).map(|s| self.whitened(s, side)).collect()
    }

    /// The diagonal entry of `R` for row i of `K`.
    pub fn pivot(&self, i: usize) -> f64 {
        self.factor[(self.order() - 1 - i, self.sides + i)]
    }

    /// `R⁻ᵀ·b`.
    pub fn whiten(&self, mut b: Vec<f64>) -> Vec<f64> {
        self.factor.cpu.run(
            #[inline(always)]
            || {
                for (row, i) in self.factor.rows_from(0).zip((0..self.order()).rev()) {
                    let entry = b[i] / row[self.sides + i];
                    b[..i].iter_mut().zip(&row[self.sides..]).for_each(|(b, r)| *b -= entry * r);
                    b[i] = entry;
                }
            },
        );
        b.reverse();
        b
    }

    /// `R⁻¹·whitened`, which is `K⁻¹·b` for a whitened b.
    pub fn solve(&self, whitened: &[f64]) -> Vec<f64> {
        let mut x = Vec::with_capacity(self.order());
        for (i, s) in (0..self.order()).rev().enumerate() {
            let row = &self.factor.row(s)[self.sides..];
            x.push((whitened[s] - dot(&x, row)) / row[i]);
        }
        x
    }
}
