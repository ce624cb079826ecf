//! Products of a matrix with vectors and with other matrices.

use std::ops::Range;

use super::{Cpu, Extent, Matrix, Pack, SimdBase, Start, Vector, dot, simd, sweep};

/// About this many numbers stay in the nearest cache.
const BAND: usize = 3400;

impl<C: Cpu, R: Extent, K: Extent> Matrix<C, R, K> {
    /// For a small matrix a call would cost as much as the work.
    const IS_SMALL: bool = R::MOST <= 40 && K::MOST <= 40;

    /// `sum ← start ⊕ Σ_r weights_r·(row r)`: the transpose times `weights`.
    #[inline(always)]
    pub fn combine_rows(&self, weights: &[f64], start: Start, sum: &mut Vector<C, K>) {
        if Self::IS_SMALL {
            combine_rows(self, 0..self.rows(), weights, start, sum);
        } else {
            call_combine_rows(self.cpu, self, 0..self.rows(), weights, start, sum);
        }
    }

    /// `combine_rows` for two vectors, in one pass.
    #[inline(always)]
    pub fn combine_rows_twice(&self, [a, b]: [&[f64]; 2], start: Start, [sum_a, sum_b]: [&mut Vector<C, K>; 2]) {
        let (a, b) = (&a[..self.rows()], &b[..self.rows()]);
        sweep(
            [self],
            0..self.rows(),
            start,
            [sum_a.padded_mut(), sum_b.padded_mut()],
            |row| [a[row], b[row]],
            #[inline(always)]
            |[sum_a, sum_b], [entry], [a, b]| [sum_a + entry * a, sum_b + entry * b],
        );
    }

    /// `products_r = Σ_c self_rc·v_c`: the matrix times `v`.
    #[inline(always)]
    pub fn row_products(&self, v: &Vector<C, K>, products: &mut Vector<C, R>) {
        if R::MOST <= 3 {
            products.iter_mut().zip(self.rows_from(0)).for_each(|(product, row)| *product = dot(v, row));
        } else if Self::IS_SMALL {
            row_products(self, v, products.packs(), products);
        } else {
            call_row_products(self.cpu, self, v, products.packs(), products);
        }
        products.clear_padding();
    }

    /// `sum ← sum ⊕ Σ_r (factors_r·<row r, v>)·(row r)`. Each band of rows is used twice while it is in the nearest
    /// cache.
    #[inline(always)]
    pub fn add_gram_product(
        &self,
        factors: &Vector<C, R>,
        v: &Vector<C, K>,
        weights: &mut Vector<C, R>,
        sum: &mut Vector<C, K>,
    ) {
        let band = (BAND / (self.stride() * 2 * C::LANES)).max(1) * 2;
        for first in factors.packs().step_by(band) {
            let groups = first..factors.packs().end.min(first + band);
            call_row_products(self.cpu, self, v, groups.clone(), weights);
            for group in groups.clone() {
                weights.put(group, factors.at(group) * weights.at(group));
            }
            let rows = first * C::LANES..self.rows().min(groups.end * C::LANES);
            call_combine_rows(self.cpu, self, rows, weights, Start::Output, sum);
        }
    }

    /// `(row r) ← (row r) ⊕ Σ_k weight(r, k)·(row k of terms)`, for the first `rows` rows and `count` terms.
    #[inline(always)]
    pub fn add_product<T: Extent>(
        &mut self,
        rows: usize,
        terms: &Matrix<C, T, K>,
        count: usize,
        weight: impl Fn(usize, usize) -> f64,
    ) {
        let mut first = 0;
        while !Self::IS_SMALL && first + 4 <= rows {
            sweep(
                [terms],
                0..count,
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
                0..count,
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
fn call_combine_rows<C: Cpu, R: Extent, K: Extent>(
    _: C,
    matrix: &Matrix<C, R, K>,
    rows: Range<usize>,
    weights: &[f64],
    start: Start,
    sum: &mut Vector<C, K>,
) {
    combine_rows(matrix, rows, weights, start, sum);
}

#[inline(always)]
fn combine_rows<C: Cpu, R: Extent, K: Extent>(
    matrix: &Matrix<C, R, K>,
    rows: Range<usize>,
    weights: &[f64],
    start: Start,
    sum: &mut Vector<C, K>,
) {
    let weights = &weights[..rows.end];
    sweep(
        [matrix],
        rows,
        start,
        [sum.padded_mut()],
        |row| [weights[row]],
        #[inline(always)]
        |[sum], [entry], [weight]| [sum + entry * weight],
    );
}

#[simd]
fn call_row_products<C: Cpu, R: Extent, K: Extent>(
    _: C,
    matrix: &Matrix<C, R, K>,
    v: &Vector<C, K>,
    groups: Range<usize>,
    products: &mut Vector<C, R>,
) {
    row_products(matrix, v, groups, products);
}

/// Here the sums run along the rows, so square blocks of terms are transposed in registers. Each group of rows gives
/// a pack of the products. Two groups at a time hide the latency of the additions.
#[inline(always)]
fn row_products<C: Cpu, R: Extent, K: Extent>(
    matrix: &Matrix<C, R, K>,
    v: &Vector<C, K>,
    groups: Range<usize>,
    products: &mut Vector<C, R>,
) {
    let mut group = groups.start;
    while K::MOST > 40 && group + 2 <= groups.end {
        group_products::<C, R, K, 2>(matrix, v, group, products);
        group += 2;
    }
    for group in group..groups.end {
        group_products::<C, R, K, 1>(matrix, v, group, products);
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "plain counted loops unroll, and keep the arrays in registers")]
fn group_products<C: Cpu, R: Extent, K: Extent, const GROUPS: usize>(
    matrix: &Matrix<C, R, K>,
    v: &Vector<C, K>,
    first: usize,
    products: &mut Vector<C, R>,
) {
    let (cpu, packs) = (matrix.cpu, matrix.packs());
    let (v, mut all_rows) = (&v.padded()[..packs * C::LANES], matrix.rows_from(first * C::LANES));
    let mut rows = [[v; 8]; GROUPS];
    for group in 0..GROUPS {
        for lane in 0..C::LANES {
            rows[group][lane] = all_rows.next().unwrap_or(v);
        }
    }
    let mut sums = [cpu.splat(0.0); GROUPS];
    for pack in 0..packs {
        for group in 0..GROUPS {
            let mut block = [cpu.load(v, pack); 8];
            for lane in 0..C::LANES {
                block[lane] *= cpu.load(rows[group][lane], pack);
            }
            let block = transposed::<C>(block);
            for lane in 0..C::LANES {
                if K::MOST > 40 || pack * C::LANES + lane < K::MOST {
                    sums[group] += block[lane];
                }
            }
        }
    }
    for group in 0..GROUPS {
        products.put(first + group, sums[group]);
    }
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
