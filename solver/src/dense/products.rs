//! Products of matrices and vectors.

use super::lanes::*;
use super::{Matrix, blank_list};

/// A product takes so many terms of each sum at a time, so that they stay in the cache.
const BLOCK: usize = 64;
/// The same for a product with a vector: as many rows as the CPU can fetch ahead.
const SHORT_BLOCK: usize = 16;

impl Matrix {
    /// Adds to one pack of each of the four rows from `first` on.
    #[inline(always)]
    fn add_to_tile<S: Simd>(&mut self, first: usize, pack: usize, sums: [Lanes<S>; 4]) {
        for (i, sum) in (first..).zip(sums) {
            self.set_pack(i, pack, (lanes(sum.simd, self.pack(i, pack)) + sum).into());
        }
    }

    #[inline(never)]
    pub fn times(&self, other: &Self) -> Self {
        let mut product = Self::blank(self.cpu, self.rows(), other.columns());
        widely!(self.cpu, |simd| {
            for start in (0..other.rows()).step_by(BLOCK) {
                let count = BLOCK.min(other.rows() - start);
                for first in (0..self.rows()).step_by(4) {
                    let row = |r: usize| &self.row(first + r)[start..][..count];
                    let (a, b, c, d) = (row(0), row(1), row(2), row(3));
                    for pack in 0..other.columns().div_ceil(LANES) {
                        let mut sums = [zeros(simd); 4];
                        for k in 0..count {
                            sums =
                                add_multiples(sums, lanes(simd, other.pack(start + k, pack)), [a[k], b[k], c[k], d[k]]);
                        }
                        product.add_to_tile(first, pack, sums);
                    }
                }
            }
        });
        product
    }

    /// Adds `Σ_a weight(a)·row_a·row_aᵀ` to a symmetric matrix.
    pub fn add_gram(&mut self, rows: &Self, weight: impl Fn(usize) -> f64) {
        self.add_symmetric_product(rows, weight, rows);
    }

    /// Adds the lower triangle of `leftᵀ·W·right`, for a diagonal W, and its mirror image to a symmetric matrix.
    pub fn add_symmetric_product(&mut self, left: &Self, weight: impl Fn(usize) -> f64, right: &Self) {
        let mut weights = [0.0; BLOCK];
        for start in (0..left.rows()).step_by(BLOCK) {
            let weights = &mut weights[..BLOCK.min(left.rows() - start)];
            weights.iter_mut().zip(start..).for_each(|(slot, a)| *slot = weight(a));
            self.add_to_lower_triangle(left, right, start, weights);
        }
        self.mirror_lower_triangle();
    }

    #[inline(never)]
    fn add_to_lower_triangle(&mut self, left: &Self, right: &Self, start: usize, weights: &[f64]) {
        widely!(self.cpu, |simd| {
            for pack in 0..self.stride {
                for first in (LANES * pack..self.rows()).step_by(4) {
                    let (mut sums, fours) = ([zeros(simd); 4], left.numbers.as_flattened().as_chunks().0);
                    for (a, &weight) in (start..).zip(weights) {
                        let term = lanes(simd, right.pack(a, pack)) * weight;
                        sums = add_multiples(sums, term, fours[a * left.stride * 2 + first / 4]);
                    }
                    self.add_to_tile(first, pack, sums);
                }
            }
        });
    }

    /// `selfᵀ·W·self`, for a diagonal W.
    pub fn weighted_gram(&self, diagonal: &[f64]) -> Self {
        let mut gram = Self::blank(self.cpu, self.columns(), self.columns());
        gram.add_gram(self, |a| diagonal[a]);
        gram
    }

    /// `selfᵀ·self`.
    pub fn gram(&self) -> Self {
        let mut gram = Self::blank(self.cpu, self.columns(), self.columns());
        gram.add_gram(self, |_| 1.0);
        gram
    }

    /// `Tᵀ·self·T`, for a symmetric matrix.
    pub fn congruent(&self, t: &Self) -> Self {
        let mut product = Self::blank(self.cpu, t.columns(), t.columns());
        product.add_symmetric_product(t, |_| 1.0, &self.times(t));
        product
    }

    /// `self·v`.
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        let mut product = blank_list(self.rows());
        self.add_product(v, &mut product);
        product
    }

    /// `selfᵀ·v`.
    pub fn apply_transposed(&self, v: &[f64]) -> Vec<f64> {
        let mut product = blank_list(self.columns());
        self.add_transposed_product(v, &mut product);
        product
    }

    /// Adds `self·v` to the sums.
    #[inline(never)]
    pub fn add_product(&self, v: &[f64], sums: &mut [f64]) {
        widely!(self.cpu, |simd| {
            let (whole, rest) = v[..v.len().min(self.columns())].as_chunks::<LANES>();
            let last = lanes(simd, pack_of(rest));
            for (i, sum) in (0..self.rows()).zip(sums) {
                let row = &self.numbers[i * self.stride..][..self.stride];
                let mut terms = lanes(simd, row[whole.len().min(row.len() - 1)]) * last;
                for (&entries, &factors) in row.iter().zip(whole) {
                    terms += lanes(simd, entries) * lanes(simd, factors);
                }
                *sum += terms.reduce_sum();
            }
        })
    }

    /// One pack of `Σ_k v_k·(row first + k)`.
    #[inline(always)]
    fn combine<S: Simd>(&self, simd: S, first: usize, v: &[f64], pack: usize) -> Lanes<S> {
        let mut sum = zeros(simd);
        for (i, &weight) in (first..self.rows()).zip(v) {
            sum += lanes(simd, self.pack(i, pack)) * weight;
        }
        sum
    }

    /// Adds `selfᵀ·v` to the sums.
    #[inline(never)]
    pub fn add_transposed_product(&self, v: &[f64], sums: &mut [f64]) {
        widely!(self.cpu, |simd| {
            let (whole, rest) = sums[..self.columns()].as_chunks_mut::<LANES>();
            for (first, v) in (0..).step_by(SHORT_BLOCK).zip(v.chunks(SHORT_BLOCK)) {
                for (pack, sum) in whole.iter_mut().enumerate() {
                    *sum = (lanes(simd, *sum) + self.combine(simd, first, v, pack)).into();
                }
                if !rest.is_empty() {
                    let terms: Pack = self.combine(simd, first, v, whole.len()).into();
                    rest.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                }
            }
        })
    }

    /// `<v, self·v>`.
    #[inline(never)]
    pub fn form(&self, v: &[f64]) -> f64 {
        widely!(self.cpu, |simd| {
            let mut terms = zeros(simd);
            for (pack, part) in (0..self.stride).zip(v.chunks(LANES)) {
                terms += self.combine(simd, 0, v, pack) * lanes(simd, pack_of(part));
            }
            terms.reduce_sum()
        })
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;
    use crate::dense::Cpu;

    /// Small whole numbers, whose sums are exact in any order.
    fn whole(cpu: Cpu, rows: usize, columns: usize) -> Matrix {
        Matrix::from_fn(cpu, rows, columns, |i, j| (9.0 * uniform((rows + i) as u64, j as u64)).floor() - 4.0)
    }

    #[test]
    fn each_is_its_plain_sum_at_every_size_and_width() {
        let sizes = [(1, 1), (3, 8), (9, 5), (16, 17), (70, 33), (21, 80)];
        for (cpu, (m, n)) in
            [Cpu::Bits128, Cpu::Bits256, Cpu::Bits512].into_iter().flat_map(|cpu| sizes.map(|size| (cpu, size)))
        {
            let (a, b) = (whole(cpu, m, n), whole(cpu, n, m));
            let (v, weights) = (a.row(0), b.row(0));
            let sum = |count: usize, term: &dyn Fn(usize) -> f64| (0..count).map(term).sum::<f64>();
            let (product, gram) = (a.times(&b), a.weighted_gram(weights));
            assert!((0..m * m).all(|e| product[(e / m, e % m)] == sum(n, &|k| a[(e / m, k)] * b[(k, e % m)])));
            assert!(
                (0..n * n).all(|e| gram[(e / n, e % n)] == sum(m, &|k| weights[k] * a[(k, e / n)] * a[(k, e % n)]))
            );
            assert_eq!(a.apply(v), (0..m).map(|i| sum(n, &|k| a[(i, k)] * v[k])).collect::<Vec<_>>());
            assert_eq!(a.apply_transposed(weights), a.transposed().apply(weights));
            assert_eq!(gram.form(v), sum(n * n, &|e| gram[(e / n, e % n)] * v[e / n] * v[e % n]));
            assert_eq!(gram.congruent(&b).row(m - 1), b.transposed().times(&gram).times(&b).row(m - 1));
        }
    }
}
