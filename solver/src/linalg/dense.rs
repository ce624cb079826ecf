//! Whole-matrix operations, for the default method. Unlike the kernels, these allocate their results.

use nalgebra::{DMatrix, SymmetricEigen};

use super::{Cpu, Loan, Matrix, Spares, Start, dot, simd, sweep};

impl<C: Cpu> Matrix<C> {
    /// Zeros. These matrices are small, so a failure to allocate ends the run like an internal error.
    pub fn blank(cpu: C, rows: usize, columns: usize) -> Self {
        Self::zeros(cpu, rows, columns).expect("out of memory")
    }

    pub fn from_fn(cpu: C, rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut matrix = Self::blank(cpu, rows, columns);
        for (i, row) in matrix.rows_from_mut(0).enumerate() {
            row[..columns].iter_mut().enumerate().for_each(|(j, slot)| *slot = entry(i, j));
        }
        matrix
    }

    pub fn diagonal(cpu: C, entries: &[f64]) -> Self {
        Self::from_fn(cpu, entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.cpu, self.columns(), self.rows(), |i, j| self[(j, i)])
    }

    pub fn times(&self, other: &Self) -> Self {
        product(self.cpu, self, other)
    }

    /// `self·selfᵀ`, at least on and below the diagonal.
    pub fn lower_gram<'a>(&self, spares: &'a Spares<C>) -> Loan<'a, C> {
        let mut product = spares.lend(self.rows(), self.rows());
        lower_product(self.cpu, self, &self.transposed(), &mut product);
        product
    }

    /// `Tᵀ·self·T`.
    pub fn congruent(&self, t: &Self) -> Self {
        t.transposed().times(&self.times(t))
    }

    /// `self·v`.
    pub fn apply(&self, v: &[f64]) -> Vec<f64> {
        self.rows_from(0).map(|row| dot(row, v)).collect()
    }

    /// `selfᵀ·v`.
    pub fn apply_transposed(&self, v: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.columns()];
        for (row, weight) in self.rows_from(0).zip(v) {
            sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
        }
        sum
    }

    /// The eigenvalues of a symmetric matrix, greatest first, and their eigenvectors as rows.
    pub fn eigen(&self) -> Option<(Vec<f64>, Self)> {
        let n = self.rows();
        let matrix = DMatrix::from_fn(n, n, |i, j| self[(i, j)]);
        let is_finite = matrix.iter().all(|entry| entry.is_finite());
        let eigen = is_finite.then(|| SymmetricEigen::try_new(matrix, f64::EPSILON, 100 * n))??;
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let vectors = Self::from_fn(self.cpu, n, n, |k, i| eigen.eigenvectors[(i, order[k])]);
        let values = order.iter().map(|&k| eigen.eigenvalues[k]).collect();
        vectors.numbers().iter().all(|entry| entry.is_finite()).then_some((values, vectors))
    }
}

#[simd]
fn product<C: Cpu>(cpu: C, a: &Matrix<C>, b: &Matrix<C>) -> Matrix<C> {
    let mut product = Matrix::blank(cpu, a.rows(), b.columns());
    super::add_product(b.on(), product.grid_mut(), super::Weights::of(a.grid()), b.grid(), [a.rows(), b.rows()]);
    product
}

#[simd]
fn lower_product<C: Cpu>(_: C, a: &Matrix<C>, b: &Matrix<C>, product: &mut Matrix<C>) {
    if a.rows() < 4 {
        return product.numbers_mut().copy_from_slice(a.times(b).numbers());
    }
    let (numbers, stride) = (a.numbers(), a.stride());
    // The last four rows may overlap the ones before.
    for first in (0..a.rows()).step_by(4).map(|first| first.min(a.rows() - 4)) {
        let ([w, x, y, z], width) = (product.rows_mut(first), (first + 4).next_multiple_of(C::LANES));
        sweep(
            b.on(),
            [b.grid()],
            0..b.rows(),
            Start::Zero,
            [&mut w[..width], x, y, z],
            #[inline(always)]
            |k| {
                let at = first * stride + k;
                [numbers[at], numbers[at + stride], numbers[at + 2 * stride], numbers[at + 3 * stride]]
            },
            #[inline(always)]
            |[w, x, y, z], [b], a| [w + b * a[0], x + b * a[1], y + b * a[2], z + b * a[3]],
        );
    }
}

pub(crate) fn norm(v: &[f64]) -> f64 {
    dot(v, v).sqrt()
}
