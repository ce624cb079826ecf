//! Products of a matrix with vectors and with other matrices.

use std::ops::Range;

use super::{Cpu, Extent, Grid, GridMut, Matrix, Pack, SimdBase, Start, Vector, dot, kernel, sweep};

/// About this many numbers stay in the nearest cache.
const BAND: usize = 3400;

impl<C: Cpu, R: Extent, K: Extent> Matrix<C, R, K> {
    /// `sum ← start ⊕ Σ_r weights_r·(row r)`: the transpose times `weights`.
    #[inline(always)]
    pub fn combine_rows(&self, weights: &[f64], start: Start, sum: &mut Vector<C, K>) {
        combine_rows(self.on(), self.grid(), 0..self.rows(), weights, start, sum.padded_mut());
    }

    /// `combine_rows` for two vectors, in one pass.
    #[inline(always)]
    pub fn combine_rows_twice(&self, [a, b]: [&[f64]; 2], start: Start, [sum_a, sum_b]: [&mut Vector<C, K>; 2]) {
        let weights = [&a[..self.rows()], &b[..self.rows()]];
        combine_rows_twice(self.on(), self.grid(), weights, start, [sum_a.padded_mut(), sum_b.padded_mut()]);
    }

    /// `products_r = Σ_c self_rc·v_c`: the matrix times `v`.
    #[inline(always)]
    pub fn row_products(&self, v: &Vector<C, K>, products: &mut Vector<C, R>) {
        if R::MOST <= 3 {
            products.iter_mut().zip(self.rows_from(0)).for_each(|(product, row)| *product = dot(v, row));
        } else {
            row_products(self.on(), self.grid(), v.padded(), products.packs(), products.padded_mut());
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
            row_products(self.on(), self.grid(), v.padded(), groups.clone(), weights.padded_mut());
            for group in groups.clone() {
                weights.put(group, factors.at(group) * weights.at(group));
            }
            let rows = first * C::LANES..self.rows().min(groups.end * C::LANES);
            combine_rows(self.on(), self.grid(), rows, weights, Start::Output, sum.padded_mut());
        }
    }
}

/// The left factor of a product. Its entry `(r, k)` is `numbers[r·steps[0] + k·steps[1]]`, times `scales[k]` if there
/// are any.
#[derive(Clone, Copy)]
pub struct Weights<'a> {
    numbers: &'a [f64],
    steps: [usize; 2],
    scales: Option<&'a [f64]>,
}

impl<'a> Weights<'a> {
    #[inline(always)]
    pub fn of(grid: Grid<'a>) -> Self {
        Self { numbers: grid.numbers, steps: [grid.stride, 1], scales: None }
    }

    #[inline(always)]
    pub fn of_transposed(grid: Grid<'a>) -> Self {
        Self { numbers: grid.numbers, steps: [1, grid.stride], scales: None }
    }

    #[inline(always)]
    pub fn scaled(self, scales: &'a [f64]) -> Self {
        Self { scales: Some(scales), ..self }
    }

    #[inline(always)]
    fn at(self, row: usize, k: usize) -> f64 {
        let entry = self.numbers[row * self.steps[0] + k * self.steps[1]];
        if let Some(scales) = self.scales { scales[k] * entry } else { entry }
    }
}

kernel! {
    /// `(row r of sum) ← (row r of sum) ⊕ Σ_k weights(r, k)·(row k of terms)`, for `shape[0]` rows and `shape[1]` terms.
    pub fn add_product(on, sum: GridMut, weights: Weights, terms: Grid, shape: [usize; 2]) {
        let (mut sum, [rows, count], mut first) = (sum, shape, 0);
        while !Columns::<C, K>::ARE_FEW && first + 4 <= rows {
            sweep(
                on,
                [terms],
                0..count,
                Start::Output,
                sum.rows::<4>(first),
                #[inline(always)]
                |k| [weights.at(first, k), weights.at(first + 1, k), weights.at(first + 2, k), weights.at(first + 3, k)],
                #[inline(always)]
                |[a, b, c, d], [term], w| [a + term * w[0], b + term * w[1], c + term * w[2], d + term * w[3]],
            );
            first += 4;
        }
        for row in first..rows {
            sweep(
                on,
                [terms],
                0..count,
                Start::Output,
                sum.rows::<1>(row),
                #[inline(always)]
                |k| [weights.at(row, k)],
                #[inline(always)]
                |[sum], [term], [weight]| [sum + term * weight],
            );
        }
    }
}

kernel! {
    pub(super) fn combine_rows(on, grid: Grid, rows: Range<usize>, weights: &[f64], start: Start, sum: &mut [f64]) {
        let weights = &weights[..rows.end];
        sweep(
            on,
            [grid],
            rows,
            start,
            [sum],
            |row| [weights[row]],
            #[inline(always)]
            |[sum], [entry], [weight]| [sum + entry * weight],
        );
    }
}

kernel! {
    fn combine_rows_twice(on, grid: Grid, weights: [&[f64]; 2], start: Start, sums: [&mut [f64]; 2]) {
        let (a, b) = (weights[0], &weights[1][..weights[0].len()]);
        sweep(
            on,
            [grid],
            0..a.len(),
            start,
            sums,
            |row| [a[row], b[row]],
            #[inline(always)]
            |[sum_a, sum_b], [entry], [a, b]| [sum_a + entry * a, sum_b + entry * b],
        );
    }
}

kernel! {
    /// Here the sums run along the rows, so square blocks of terms are transposed in registers. Each group of rows gives
    /// a pack of the products. Two groups at a time hide the latency of the additions.
    fn row_products(on, grid: Grid, v: &[f64], groups: Range<usize>, products: &mut [f64]) {
        let mut group = groups.start;
        while K::MOST > 40 && group + 2 <= groups.end {
            group_products::<C, K, 2>(on.cpu, grid, v, group, products);
            group += 2;
        }
        for group in group..groups.end {
            group_products::<C, K, 1>(on.cpu, grid, v, group, products);
        }
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "plain counted loops unroll, and keep the arrays in registers")]
fn group_products<C: Cpu, K: Extent, const GROUPS: usize>(
    cpu: C,
    grid: Grid,
    v: &[f64],
    first: usize,
    products: &mut [f64],
) {
    let (v, mut all_rows) = (&v[..grid.stride], grid.rows_from(first * C::LANES));
    let mut rows = [[v; 8]; GROUPS];
    for group in 0..GROUPS {
        for lane in 0..C::LANES {
            rows[group][lane] = all_rows.next().unwrap_or(v);
        }
    }
    let mut sums = [cpu.splat(0.0); GROUPS];
    for pack in 0..grid.stride / C::LANES {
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
        cpu.store(products, first + group, sums[group]);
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
