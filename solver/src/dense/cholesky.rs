//! Cholesky factorisation. It is our own because the fast ones in crates give different bits on different CPUs.

use super::{Matrix, dot};

/// `K = Rᵀ·R`, and `R⁻ᵀ·B` for some right-hand sides `B`.
///
/// The pivots are taken from the last to the first, and `B` stands to the left of `K`, so the part of a row that is
/// still being worked on always starts the row. Row s of the factor belongs to pivot `order − 1 − s`.
pub(crate) struct Cholesky {
    factor: Matrix,
    sides: usize,
}

impl Cholesky {
    /// Row i of `system` has row i of `B` and then row i of `K` up to its diagonal. `None` unless `K` is positive
    /// definite.
    pub fn new(system: Matrix) -> Option<Self> {
        system.cpu.widely(
            #[inline(always)]
            || Self::factorise(system),
        )
    }

    #[inline(always)]
    fn factorise(mut system: Matrix) -> Option<Self> {
        let (cpu, order, sides) = (system.cpu, system.rows(), system.columns() - system.rows());
        let (mut factor, mut weights, mut done) =
            (Matrix::pooled(cpu, system.pool.as_ref(), order, order + sides), Vec::with_capacity(order), 0);
        while done < order {
            // The first block is the odd one, since it has no earlier rows to take off.
            let block = if done == 0 { (order - 1) % 4 + 1 } else { 4 };
            let first = order - done - block;
            if done > 0 {
                let four = |s: usize| {
                    let w = &factor.row(s)[sides + first..][..4];
                    [-w[0], -w[1], -w[2], -w[3]]
                };
                weights.clear();
                weights.extend((0..done).map(four));
                cpu.add_panel(system.panel(first, sides + first + 4), factor.grid(), &weights);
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
        Some(Self { factor, sides })
    }

    fn order(&self) -> usize {
        self.factor.rows()
    }

    /// Entry `(s, side)` of `R⁻ᵀ·B`.
    pub fn whitened(&self, s: usize, side: usize) -> f64 {
        self.factor[(s, side)]
    }

    /// `R⁻ᵀ·B`.
    pub fn whitened_sides(&self) -> Matrix {
        Matrix::from_fn(self.factor.cpu, self.order(), self.sides, |s, i| self.whitened(s, i))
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
        self.factor.cpu.widely(
            #[inline(always)]
            || {
                let (row, mut left) =
                    (|i: usize| &self.factor.row(self.order() - 1 - i)[self.sides..=self.sides + i], b.len());
                // Four pivots at a time, so that b is read and written a quarter as often.
                while left > 0 {
                    let first = left.saturating_sub(4);
                    for i in (first..left).rev() {
                        b[i] = (i + 1..left).fold(b[i], |rest, k| rest - b[k] * row(k)[i]) * (1.0 / row(i)[i]);
                    }
                    if let (rest, &mut [w, x, y, z]) = b[..left].split_at_mut(first) {
                        let part = |k: usize| &row(first + k)[..first];
                        let (p, q, r, s) = (part(0), part(1), part(2), part(3));
                        (0..first).for_each(|j| rest[j] -= (w * p[j] + x * q[j]) + (y * r[j] + z * s[j]));
                    }
                    left = first;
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
            x.push((whitened[s] - dot(&x, row)) * (1.0 / row[i]));
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use bobyqa_powell::search::uniform;

    use super::*;
    use crate::dense::Cpu;

    fn solved(cpu: Cpu, order: usize) -> Vec<f64> {
        let root = Matrix::from_fn(cpu, order, order + 3, |i, j| uniform(i as u64, j as u64) - 0.5);
        let (k, b) = (root.times(&root.transposed()), (0..order).map(|i| i as f64 - 2.5).collect::<Vec<_>>());
        let system =
            |sign: f64| Matrix::from_fn(cpu, order, order + 1, |i, j| if j == 0 { b[i] } else { sign * k[(i, j - 1)] });
        assert!(Cholesky::new(system(-1.0)).is_none());
        let factor = Cholesky::new(system(1.0)).unwrap();
        let x = factor.solve(&factor.whitened_side(0));
        (0..order).for_each(|i| assert!((dot(&x, k.row(i)) - b[i]).abs() < 1e-8, "order {order}"));
        assert!(factor.whitened_side(0).iter().zip(factor.whiten(b)).all(|(ours, again)| (ours - again).abs() < 1e-8));
        let gram = root.transposed().gram();
        (0..order).for_each(|i| assert_eq!(gram.row(i)[..=i], k.row(i)[..=i], "order {order}"));
        x
    }

    #[test]
    fn it_solves_with_the_same_bits_at_every_width() {
        for order in (1..20).chain([45, 130]) {
            let [narrow, middle, wide] = [Cpu::Bits128, Cpu::Bits256, Cpu::Bits512].map(|cpu| solved(cpu, order));
            assert!(narrow == middle && middle == wide, "order {order}");
        }
    }
}
