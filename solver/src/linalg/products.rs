//! Products of a matrix with vectors and with other matrices.

use super::{Cpu, Matrix, Pack, SimdBase, Start, Vector, simd, sweep};

impl<C: Cpu> Matrix<C> {
    /// `sum ← start ⊕ Σ_r weights_r·(row r)`: the transpose times `weights`.
    #[inline(always)]
    pub fn combine_rows(&self, weights: &[f64], start: Start, sum: &mut Vector<C>) {
        combine_rows(self.cpu, self, weights, start, sum.padded_mut());
    }

    /// `products_r = Σ_c self_rc·v_c`: the matrix times `v`.
    #[inline(always)]
    pub fn row_products(&self, v: &Vector<C>, products: &mut Vector<C>) {
        row_products(self.cpu, self, v, products);
    }

    /// `(row r) ← (row r) ⊕ Σ_k weight(r, k)·(row k of terms)`, for the first `rows` rows and `count` terms.
    #[inline(always)]
    pub fn add_product(&mut self, rows: usize, terms: &Self, count: usize, weight: impl Fn(usize, usize) -> f64) {
        let mut first = 0;
        while first + 4 <= rows {
            sweep(
                [terms],
                count,
                Start::Output,
                self.rows_mut::<4>(first),
                #[inline(always)]
                |k| [weight(first, k), weight(first + 1, k), weight(first + 2, k), weight(first + 3, k)],
                #[inline(always)]
                |[a, b, c, d], [term], w| [a + term * w[0], b + term * w[1], c + term * w[2], d + term * w[3]],
            );
            first += 4;
        }
        for row in first..rows {
            sweep(
                [terms],
                count,
                Start::Output,
                [self.row_mut(row)],
                |k| [weight(row, k)],
                #[inline(always)]
                |[sum], [term], [weight]| [sum + term * weight],
            );
        }
    }
}

#[simd]
fn combine_rows<C: Cpu>(_: C, matrix: &Matrix<C>, weights: &[f64], start: Start, sum: &mut [f64]) {
    sweep(
        [matrix],
        weights.len(),
        start,
        [sum],
        |row| [weights[row]],
        #[inline(always)]
        |[sum], [entry], [weight]| [sum + entry * weight],
    );
}

/// Here the sums run along the rows, so square blocks of terms are transposed in registers.
#[simd]
fn row_products<C: Cpu>(cpu: C, matrix: &Matrix<C>, v: &Vector<C>, products: &mut Vector<C>) {
    let (packs, last_row) = (matrix.packs(), matrix.rows() - 1);
    let v = &v.padded()[..packs * C::LANES];
    for group in products.packs() {
        let mut rows = [v; 8];
        for (lane, row) in rows.iter_mut().enumerate().take(C::LANES) {
            *row = matrix.row(last_row.min(group * C::LANES + lane));
        }
        let mut sum = cpu.splat(0.0);
        for pack in 0..packs {
            let mut block = [cpu.load(v, pack); 8];
            for lane in 0..C::LANES {
                block[lane] *= cpu.load(rows[lane], pack);
            }
            for terms in transposed::<C>(block).into_iter().take(C::LANES) {
                sum += terms;
            }
        }
        products.put(group, sum);
    }
    products.clear_padding();
}

/// Transposes the square of numbers in the first `C::LANES` packs, by repeated perfect shuffles.
#[inline(always)]
fn transposed<C: Cpu>(mut block: [Pack<C>; 8]) -> [Pack<C>; 8] {
    let half = C::LANES / 2;
    for _ in 0..C::LANES.ilog2() {
        let before = block;
        for i in 0..half {
            (block[2 * i], block[2 * i + 1]) = before[i].interleave(before[i + half]);
        }
    }
    block
}
