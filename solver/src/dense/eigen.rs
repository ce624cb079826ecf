//! The eigenvalues and eigenvectors of a symmetric matrix: Householder's reduction, and then QR steps with Wilkinson's
//! shift. All the work is on whole rows.

use super::{Matrix, blank_list, dot, scaled};

/// For one eigenvalue, which usually takes two.
const MOST_STEPS: usize = 60;

/// `Qᵀ·T·Q`, for a tridiagonal T. `beside[i]` joins i and i + 1.
struct Tridiagonal {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    q: Matrix,
}

impl Tridiagonal {
    fn of(mut a: Matrix) -> Self {
        let n = a.rows();
        let (mut beside, mut w) = (blank_list(n), blank_list(n));
        // Row i is left with the v of the reflection I − v·vᵀ that clears it.
        for i in (1..n).rev() {
            let (above, v) = a.split_at_row(i);
            let v = &mut v[..i];
            let length = Some(dot(v, v)).filter(|&square| square > 1e-290).unwrap_or(0.0).sqrt().copysign(v[i - 1]);
            v[i - 1] += length;
            let factor = if length == 0.0 { 0.0 } else { 1.0 / (length * v[i - 1]).sqrt() };
            v.iter_mut().for_each(|v| *v *= factor);
            let (w, stride) = (&mut w[..i], above.len() / i);
            beside[i - 1] = -length;
            w.fill(0.0);
            above.chunks(stride).zip(&*v).for_each(|(row, v)| w.iter_mut().zip(row).for_each(|(w, a)| *w += v * a));
            let half = 0.5 * dot(w, v);
            w.iter_mut().zip(&*v).for_each(|(w, v)| *w -= half * v);
            for (k, row) in above.chunks_mut(stride).enumerate() {
                let (own_v, own_w) = (v[k], w[k]);
                row.iter_mut().zip(v.iter().zip(&*w)).for_each(|(a, (v, w))| *a -= own_v * w + own_w * v);
            }
        }
        let mut columns = Matrix::blank(a.cpu, n, n);
        columns.add_to_diagonal(1.0);
        for i in 1..n {
            let (v, w) = (&a.row(i)[..i], &mut w[..i]);
            w.fill(0.0);
            v.iter().enumerate().for_each(|(k, v)| w.iter_mut().zip(columns.row(k)).for_each(|(w, q)| *w += v * q));
            v.iter()
                .enumerate()
                .for_each(|(k, v)| columns.row_mut(k).iter_mut().zip(&*w).for_each(|(q, w)| *q -= v * w));
        }
        w.iter_mut().enumerate().for_each(|(i, entry)| *entry = a[(i, i)]);
        (0..n).for_each(|i| a.row_mut(i).iter_mut().enumerate().for_each(|(j, entry)| *entry = columns[(j, i)]));
        Self { diagonal: w, beside, q: a }
    }

    fn is_split_after(&self, i: usize) -> bool {
        self.beside[i].abs() <= f64::EPSILON * (self.diagonal[i].abs() + self.diagonal[i + 1].abs()) + 1e-100
    }

    /// Chases a bulge from `first` down to `last`.
    fn step(&mut self, first: usize, last: usize) {
        let Self { diagonal: d, beside: e, q } = self;
        let (half, square) = (0.5 * (d[last - 1] - d[last]), e[last - 1] * e[last - 1]);
        let shift = d[last] - square / (half + (half * half + square).sqrt().copysign(half));
        let (mut x, mut bulge) = (d[first] - shift, e[first]);
        for k in first..last {
            let length = (x * x + bulge * bulge).sqrt();
            let (c, s) = if length > 1e-150 { (x / length, bulge / length) } else { (1.0, 0.0) };
            if k > first {
                e[k - 1] = length;
            }
            let turn = s * (d[k + 1] - d[k]) + 2.0 * c * e[k];
            (d[k], d[k + 1], e[k]) = (d[k] + s * turn, d[k + 1] - s * turn, c * turn - e[k]);
            if k + 1 < last {
                (x, bulge, e[k + 1]) = (e[k], s * e[k + 1], c * e[k + 1]);
            }
            let (above, lower) = q.split_at_row(k + 1);
            let upper = &mut above[k * lower.len()..];
            upper.iter_mut().zip(lower).for_each(|(a, b)| (*a, *b) = (c * *a + s * *b, c * *b - s * *a));
        }
    }
}

impl Matrix {
    /// Nearly the first eigenvector of a covariance, by so many steps of the power method.
    pub fn leading_direction(&self, steps: usize) -> Vec<f64> {
        let first = (0..self.rows()).fold(0, |best, i| if self[(i, i)] > self[(best, best)] { i } else { best });
        (0..steps).fold((0..self.rows()).map(|i| f64::from(i == first)).collect(), |v, _| {
            let next = self.apply_transposed(&v);
            Some(super::norm(&next)).filter(|length| length.is_normal()).map_or(v, |length| scaled(1.0 / length, &next))
        })
    }

    /// The eigenvalues of a symmetric matrix, greatest first, and their eigenvectors as rows.
    pub fn eigen(&self) -> Option<(Vec<f64>, Self)> {
        let (n, unit) = (self.rows(), self.largest().max(f64::MIN_POSITIVE));
        let a = Self::from_fn(self.cpu, n, n, |i, j| self[(i.max(j), i.min(j))] / unit);
        let mut t = Tridiagonal::of(Some(a).filter(Self::is_finite)?);
        for last in (1..n).rev() {
            let mut steps = 0..MOST_STEPS;
            while !t.is_split_after(last - 1) {
                steps.next()?;
                t.step((1..last).rev().find(|&i| t.is_split_after(i - 1)).unwrap_or(0), last);
            }
        }
        let Tridiagonal { diagonal: mut values, q: mut vectors, .. } = t;
        for k in 0..n {
            let greatest = (k..n).fold(k, |best, j| if values[j] > values[best] { j } else { best });
            values.swap(k, greatest);
            vectors.swap_rows(k, greatest);
            values[k] *= unit;
        }
        values.iter().all(|value| value.is_finite()).then_some((values, vectors))
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;
    use crate::dense::Cpu;

    #[test]
    fn it_gives_the_matrix_back_even_if_that_is_sparse_singular_or_graded() {
        for seed in 0..200 {
            let (n, cpu) = (1 + seed as usize % 23, Cpu::default());
            let entry = |i: usize, j: usize| match (seed % 5, uniform(seed, (i.max(j) * n + i.min(j)) as u64) - 0.5) {
                (0, random) => (4.0 * random).trunc(),
                (1, random) => random * libm::exp10(-9.0 * (i + j) as f64),
                (2, _) => 1e200,
                (3, _) => f64::from(i.abs_diff(j) == 1),
                (_, random) => random,
            };
            let a = Matrix::from_fn(cpu, n, n, entry);
            let (values, vectors) = a.eigen().unwrap();
            let (mut error, mut skew) =
                (Matrix::diagonal(cpu, &values).congruent(&vectors), vectors.times(&vectors.transposed()));
            error.add_multiple(-1.0, &a);
            skew.add_multiple(-1.0, &Matrix::diagonal(cpu, &vec![1.0; n]));
            assert!(error.largest() <= 1e-13 * a.largest() && skew.largest() < 1e-13, "seed {seed}");
            assert!(values.is_sorted_by(|a, b| a >= b));
        }
        assert!(Matrix::diagonal(Cpu::default(), &[1.0, f64::NAN]).eigen().is_none());
    }
}
