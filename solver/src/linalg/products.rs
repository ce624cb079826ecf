//! Products of a matrix with vectors and with other matrices.

use super::{Cpu, Extent, Matrix, Pack, SimdBase, Start, Vector, dot, simd, sweep};

impl<C: Cpu, R: Extent, K: Extent> Matrix<C, R, K> {
    /// For a small matrix a call would cost as much as the work.
    const IS_SMALL: bool = R::MOST <= 24 && K::MOST <= 24;

    /// `sum ← start ⊕ Σ_r weights_r·(row r)`: the transpose times `weights`.
    #[inline(always)]
    pub fn combine_rows(&self, weights: &[f64], start: Start, sum: &mut Vector<C, K>) {
        if Self::IS_SMALL {
            combine_rows(self, weights, start, sum);
        } else {
            call_combine_rows(self.cpu, self, weights, start, sum);
        }
    }

    /// `products_r = Σ_c self_rc·v_c`: the matrix times `v`.
    #[inline(always)]
    pub fn row_products(&self, v: &Vector<C, K>, products: &mut Vector<C, R>) {
        if R::MOST <= 3 {
            products.iter_mut().zip(self.rows_from(0)).for_each(|(product, row)| *product = dot(v, row));
        } else if Self::IS_SMALL {
            row_products(self, v, products);
        } else {
            call_row_products(self.cpu, self, v, products);
        }
    }

    /// `(row r) ← (row r) ⊕ Σ_k weight(r, k)·(row k of terms)`, for the first `rows` rows and `count` terms.
    #[inline(always)]
    pub fn add_product<T: Extent>(&mut self, rows: usize, terms: &Matrix<C, T, K>, count: usize, weight: impl Fn(usize, usize) -> f64) {
        let mut first = 0;
        while !Self::IS_SMALL && first + 4 <= rows {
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
fn call_combine_rows<C: Cpu, R: Extent, K: Extent>(_: C, matrix: &Matrix<C, R, K>, weights: &[f64], start: Start, sum: &mut Vector<C, K>) {
    combine_rows(matrix, weights, start, sum);
}

#[inline(always)]
fn combine_rows<C: Cpu, R: Extent, K: Extent>(matrix: &Matrix<C, R, K>, weights: &[f64], start: Start, sum: &mut Vector<C, K>) {
    let weights = &weights[..R::known(weights.len())];
    sweep(
        [matrix],
        weights.len(),
        start,
        [sum.padded_mut()],
        |row| [weights[row]],
        #[inline(always)]
        |[sum], [entry], [weight]| [sum + entry * weight],
    );
}

#[simd]
fn call_row_products<C: Cpu, R: Extent, K: Extent>(_: C, matrix: &Matrix<C, R, K>, v: &Vector<C, K>, products: &mut Vector<C, R>) {
    row_products(matrix, v, products);
}

/// Here the sums run along the rows, so square blocks of terms are transposed in registers.
#[inline(always)]
fn row_products<C: Cpu, R: Extent, K: Extent>(matrix: &Matrix<C, R, K>, v: &Vector<C, K>, products: &mut Vector<C, R>) {
    let (cpu, packs) = (matrix.cpu, matrix.packs());
    let (v, mut all_rows) = (&v.padded()[..packs * C::LANES], matrix.rows_from(0));
    for group in products.packs() {
        let mut rows = [v; 8];
        for row in &mut rows[..C::LANES] {
            *row = all_rows.next().unwrap_or(v);
        }
        let mut sum = cpu.splat(0.0);
        for pack in 0..packs {
            let mut block = [cpu.load(v, pack); 8];
            for lane in 0..C::LANES {
                block[lane] *= cpu.load(rows[lane], pack);
            }
            let block = transposed::<C>(block);
            for (lane, &terms) in block[..C::LANES].iter().enumerate() {
                if pack * C::LANES + lane < K::MOST {
                    sum += terms;
                }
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
